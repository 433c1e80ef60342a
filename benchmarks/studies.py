"""Monte Carlo studies of accuracy and coverage. Every draw has its own seed."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from designs import DESIGNS, Design, draw, ragged
from harness import Figure, real_data
from joblib import Parallel, delayed
from numpy.random import Generator

import mvhp
from mvhp.core.arrays import Array

METHODS = ("univariate", "meta", "ml", "factor", "auto")
NOISE = np.array([[1, 0.4, 0.2], [0.4, 1.5, -0.3], [0.2, -0.3, 0.8]])
SLOPE = np.array([[0.3, 0.1, 0.02], [0.1, 0.15, 0.01], [0.02, 0.01, 0.05]])


def _repeat(trial: Callable[[Generator], object], draws: int) -> Array:
    def quietly(seed: int) -> object:
        with warnings.catch_warnings(action="ignore", category=mvhp.MvhpWarning):
            return trial(np.random.default_rng([2014, seed]))

    return np.array(Parallel(n_jobs=-1)(delayed(quietly)(seed) for seed in range(draws)))


def _trend_errors(design: Design, rng: Generator) -> list[float]:
    noise, slope = design.covariances(rng, design.series)
    y, trend = draw(rng, noise, slope, design.periods, design.df)
    y = ragged(rng, y) if design.ragged else y
    trends = [mvhp.Model(noise, slope).decompose(y).trend]
    for method in METHODS:
        # With gaps, joint ML of many series takes minutes.
        tried = design.periods >= design.series + 4 and not (design.ragged and design.series > 8)
        trends.append(mvhp.fit(y, method).trend if tried or method != "ml" else np.nan)
    return [((found - trend) ** 2 / np.diag(noise))[~np.isnan(y)].mean() for found in trends]


def accuracy() -> Iterator[Figure]:
    """Mean squared trend error, each series over its noise variance, relative to the true model."""
    for design in DESIGNS:
        errors = _repeat(partial(_trend_errors, design), design.draws)
        ratios = dict(zip(METHODS, errors[:, 1:].mean(axis=0) / errors[:, 0].mean(), strict=True))
        se = (
            (errors[:, -1] - ratios["auto"] * errors[:, 0]).std()
            / errors[:, 0].mean()
            / design.draws**0.5
        )
        detail = " ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
        limit = min(design.target or np.inf, 1.05 * ratios["univariate"])
        what = f"auto on {design.name}, {design.series} x {design.periods}"
        yield Figure(
            what,
            ratios["auto"],
            high=limit,
            detail=f"(s.e. {se:.3f}, {design.draws} draws; {detail})",
        )


def _band_covers(share_missing: float, rng: Generator) -> float:
    model = mvhp.datasets.paper_model()
    y, trend = (part.to_numpy(copy=True) for part in model.simulate(200, rng))
    y[rng.random(y.shape) < share_missing] = np.nan
    result = model.decompose(y)
    return (np.abs(result.trend - trend) < 1.96 * result.trend_se).mean()


def band_coverage() -> Iterator[Figure]:
    for share in (0, 0.2):
        covered = _repeat(partial(_band_covers, share), 400).mean()
        yield Figure(f"95% bands with {share:.0%} missing cover", covered, 0.94, 0.96)


def _squared_error(method: str, periods: int, rng: Generator) -> float:
    model = mvhp.fit(draw(rng, NOISE, SLOPE, periods)[0], method).model
    return ((model.noise_cov - NOISE) ** 2).sum() + ((model.slope_cov - SLOPE) ** 2).sum()


def _intervals_cover(method: str, df: float | None, rng: Generator) -> list[Array]:
    errors = mvhp.fit(draw(rng, NOISE, SLOPE, 2000, df)[0], method).inference()
    truths = {"noise_cov": NOISE, "slope_cov": SLOPE}
    bounds = ((truth, *errors.interval(name)) for name, truth in truths.items())
    return [(lower <= truth) & (truth <= upper) for truth, lower, upper in bounds]


def intervals() -> Iterator[Figure]:
    for method in ("meta", "ml"):
        lengths = [500, 2000, 8000]
        errors = [np.sqrt(_repeat(partial(_squared_error, method, n), 300).mean()) for n in lengths]
        power = np.polyfit(np.log(lengths), np.log(errors), 1)[0]
        yield Figure(
            f"{method}: errors shrink as N to the", power, -0.55, -0.45, str(np.round(errors, 4))
        )
        for df in (None, 6):
            covered = _repeat(partial(_intervals_cover, method, df), 1500).mean(axis=0)
            what = f"{method}, {'t(6)' if df else 'Gaussian'}: 95% intervals cover"
            yield Figure(f"{what} at least", covered.min(), 0.92, 0.98)
            yield Figure(f"{what} at most", covered.max(), 0.92, 0.98)


def _bootstrap_covers(method: str, df: float | None, periods: int, rng: Generator) -> Array:
    trend = draw(rng, 0 * NOISE, SLOPE / 5, periods)[1]
    shocks = (
        rng.standard_t(df, trend.shape) * np.sqrt(1 - 2 / df)
        if df
        else rng.normal(size=trend.shape)
    )
    result = mvhp.fit(trend + shocks @ np.linalg.cholesky(NOISE).T, method)
    errors = result.inference("bootstrap", draws=100, seed=int(rng.integers(2**32)), n_jobs=1)
    truths = {"noise_cov": NOISE, "slope_cov": SLOPE / 5}
    bounds = ((truth, *errors.interval(name)) for name, truth in truths.items())
    return np.array([((low <= truth) & (truth <= high)).diagonal() for truth, low, high in bounds])


def bootstrap_intervals() -> Iterator[Figure]:
    for method, df, periods in (("meta", None, 240), ("meta", 4, 480), ("ml", 5, 240)):
        covered = _repeat(partial(_bootstrap_covers, method, df, periods), 200).mean(axis=0)
        what = f"{method}, {periods} periods, {f't({df})' if df else 'Gaussian'} noise"
        detail = f"(on average {covered.mean():.3f})"
        yield Figure(f"{what}: each variance is covered", covered.min(), 0.88, detail=detail)


def _rank_found(rng: Generator) -> int:
    loadings = np.array([[0.3, 0.25, 0.2, 0.3, 0.1], [0.15, -0.1, 0.1, -0.15, 0.2]]).T
    y = draw(rng, 0.7 * np.eye(5) + 0.3, loadings @ loadings.T, 400)[0]
    return mvhp.common_trends(y, draws=19, seed=int(rng.integers(2**32))).rank


def rank() -> Iterator[Figure]:
    """With 19 draws a 5% test has its exact size; more draws only add power."""
    found = _repeat(_rank_found, 400)
    yield Figure("the true rank, 2 of 5, is rejected", (found[found >= 2] > 2).mean(), 0.02, 0.08)
    yield Figure("the true rank is found", (found == 2).mean(), 0.85)


def _filling_errors(y: Array, country: int) -> list[Array]:
    hidden = y.copy()
    hidden[-3:, country] = np.nan
    return [
        mvhp.fit(hidden, m).filled[-3:, country] - y[-3:, country] for m in ("auto", "univariate")
    ]


def filling() -> Iterator[Figure]:
    """Hide each country's last three months, at every sixth end date from month 180 on."""
    if (path := real_data("oecd_ip8.csv")) is None:
        print("       skipped: needs oecd_ip8.csv in the folder that MVHP_DATA names")
        return
    y = mvhp.read(path).to_numpy()
    cases = [(y[:end], k) for end in range(len(y), 180, -6) for k in range(8)]
    errors = np.array(Parallel(n_jobs=-1)(delayed(_filling_errors)(*case) for case in cases))
    auto, alone = np.sqrt((errors**2).mean(axis=(0, 2)))
    better = np.diff((errors**2).sum(axis=2)).ravel() > 0
    detail = (
        f"({auto:.2f} against {alone:.2f}; better in {better.mean():.0%} of {len(cases)} cases)"
    )
    yield Figure(
        "root mean square filling error, auto over univariate", auto / alone, detail=detail
    )


ALL = [accuracy, band_coverage, intervals, bootstrap_intervals, rank, filling]
