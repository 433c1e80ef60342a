"""Why there are these engines: the general one beside a banded solver, and each fast path beside
it."""

from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np
from designs import draw, ragged, three_trends
from harness import Figure, eight_countries, faster, needed, seconds
from scipy import linalg, sparse

import mvhp
from mvhp.engines import choice
from mvhp.engines.decoupled import Decoupled
from mvhp.engines.spectral import Spectral
from mvhp.engines.state_space import StateSpace
from mvhp.engines.wide_filter import WideFilter
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample


def _case(d: int, periods: int, *more: str, **fixed: object) -> tuple[Sample, Parts]:
    rng = np.random.default_rng(0)
    covs = {
        name: np.cov(rng.normal(size=(d, 3 * d + 5))).reshape(d, d)
        for name in ("noise", "slope", *more)
    }
    parts = Parts.of(**covs, **fixed)
    return Sample.of(parts.simulate(periods, rng)[0]), parts


def _banded(y: np.ndarray, parts: Parts, inverse: bool) -> np.ndarray:
    """Chan and Jeliazkov's smoothed trends and cycles. A gradient also needs the band of the
    ``inverse`` of their precision, which comes by Takahashi's recursion."""
    (periods, d), (a, b), unit = y.shape, parts.cycle_ar, np.eye(2)
    noise, slope, cycle = (np.linalg.inv(parts.covs[name]) for name in ("noise", "slope", "cycle"))
    steps = (
        sparse.diags_array(w, offsets=[0, 1, 2], shape=(periods - 2, periods))
        for w in ([1.0, -2, 1], [-b, -a, 1])
    )
    over_time = [
        *(step.T @ step for step in steps),
        sparse.diags_array(1.0 * (np.arange(periods) < 2)),
        sparse.eye_array(periods),
    ]
    across = [
        np.kron(np.diag(unit[0]), slope),
        np.kron(np.diag(unit[1]), cycle),
        np.kron(np.diag(unit[1]), cycle) / 20,
        np.kron(np.ones((2, 2)), noise),
    ]
    m, blocks = 2 * d, np.zeros((periods, 4, 2 * d, 2 * d))
    for lag in range(3):
        weights = np.array([matrix.diagonal(lag) for matrix in over_time])
        blocks[: periods - lag, lag] = np.tensordot(weights.T, across, 1)
    rows, columns = np.arange(3 * m)[:, None] + np.arange(m), np.arange(m)
    band = blocks.reshape(periods, 4 * m, m)[:, rows, columns].transpose(1, 0, 2).reshape(3 * m, -1)
    factor = linalg.cholesky_banded(band, lower=True, check_finite=False)
    if inverse:
        blocks.reshape(periods, 4 * m, m)[:, rows, columns] = factor.reshape(
            3 * m, periods, m
        ).transpose(1, 0, 2)
        own, later = np.linalg.inv(np.tril(blocks[:, 0])), np.zeros((3 * m, 3 * m))
        gains, squares = blocks[:, 1:3].reshape(periods, 2 * m, m) @ own, own.swapaxes(1, 2) @ own
        for gain, square in zip(gains[::-1], squares[::-1], strict=True):
            later[m:, m:] = later[: 2 * m, : 2 * m]
            later[m:, :m] = crossed = -later[m:, m:] @ gain
            later[:m, m:], later[:m, :m] = crossed.T, square - gain.T @ crossed
    return linalg.cho_solve_banded((factor, True), np.tile(y @ noise, 2).ravel()).reshape(
        periods, m
    )


def filter_or_bands() -> Iterator[Figure]:
    for d, periods in ((2, 240), (5, 720)):
        sample, parts = _case(d, periods, "cycle", cycle_ar=(1.5, -0.6))
        engine = StateSpace(sample, parts)
        trend = engine.smooth(parts, sample.y[None], ("trend",), {}).means["trend"][0]
        apart = np.abs(_banded(sample.y, parts, False)[:, :d] - trend)[80:].max()
        yield Figure(
            f"{d} x {periods}: distance between their trends, away from the start", apart, high=1e-2
        )
        for what, ours, inverse in (
            ("likelihood", engine.loglik, False),
            ("gradient", engine.score, True),
        ):
            banded = seconds(partial(_banded, sample.y, parts, inverse), 20)
            yield faster(
                f"  the compiled filter's {what}",
                seconds(partial(ours, parts), 20),
                banded,
                1 if inverse else -np.inf,
            )


def fast_paths() -> Iterator[Figure]:
    """Each fast path must make some whole job twice as fast as it is without."""
    retail = mvhp.read(needed("us_retail.csv"), exclude="total")[:"2019"]
    rng = np.random.default_rng(0)
    wide = ragged(rng, draw(rng, *three_trends(rng, 200), 200)[0])
    countries = eight_countries()
    jobs = {
        "joint ML, 8 x 479": (Decoupled, lambda: mvhp.fit(countries, "ml").trend),
        "factors with a seasonal, 13 x 336": (
            Spectral,
            lambda: mvhp.fit(retail, "factor", log=True, seasonal=True).adjusted,
        ),
        "the default fit with its table, ragged 200 x 200": (
            WideFilter,
            lambda: mvhp.fit(wide).to_frame(),
        ),
    }
    for what, (kind, job) in jobs.items():
        others = tuple(engine for engine in choice.ENGINES if engine is not kind)
        with mock.patch.object(choice, "ENGINES", others):
            without = seconds(job, 1)
        yield faster(f"{kind.__name__}: {what}", seconds(job, 1), without, 2)


ALL = [filter_or_bands, fast_paths]
