"""Whole downloads, and wide panels with gaps."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from designs import draw, ragged, three_trends
from harness import Figure, needed, peak_bytes, seconds, within
from statsmodels.tsa.api import DynamicFactorMQ, UnobservedComponents

import mvhp

# A process inherits its parent's peak memory, so a small one starts the command.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _positive() -> pd.DataFrame:
    table = mvhp.read(needed("fred/fred_md.csv")).loc["1960":"2019"].dropna(axis=1)
    return 100 * np.log(table.loc[:, (table > 0).all()])


@cache
def _peer() -> tuple[float, object]:
    """Eight factors of order 2 and AR(1) errors, on growth rates to 2009."""
    model = DynamicFactorMQ(
        _positive().diff().loc["1960-02":"2009"],
        factors=1,
        factor_multiplicities=8,
        factor_orders=2,
    )
    began = time.perf_counter()
    fitted = model.fit(disp=False)
    return time.perf_counter() - began, fitted


def _command(path: Path) -> tuple[float, float]:
    """The seconds that ``mvhp fit`` takes, and its peak in resident GB."""
    with tempfile.TemporaryDirectory() as folder:
        call = [sys.executable, "-m", "mvhp", "fit", "--no-report", path, "-o", folder]
        began = time.perf_counter()
        peak = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *call])
        return time.perf_counter() - began, int(peak) / 1e6


def _beside_a_loop(name: str, path: Path) -> Iterator[Figure]:
    (ours, memory), columns = _command(path), mvhp.read(path).to_numpy().T
    theirs = seconds(
        lambda: [UnobservedComponents(x, "smooth trend").fit(disp=False) for x in columns], 1
    )
    yield within(f"mvhp fit {name}, in loops of statsmodels", ours, theirs, max(1, 10 / theirs))
    yield Figure("its peak GB resident", memory, high=1)


def downloads() -> Iterator[Figure]:
    for name in ("fred/fred_md", "fred/fred_qd", "commodity_prices"):
        yield from _beside_a_loop(name, needed(f"{name}.csv"))


def half_empty() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    y = draw(rng, *three_trends(rng, 150), 1800)[0]
    y[np.arange(1800)[:, None] < np.append(0, rng.integers(1750, size=149))] = np.nan
    with tempfile.TemporaryDirectory() as folder:
        dates = pd.period_range("1871-01", periods=1800, freq="M")
        pd.DataFrame(y, dates).add_prefix("s").to_csv(path := Path(folder, "wide.csv"))
        yield from _beside_a_loop("of 150 x 1,800, half empty", path)


def ragged_cost() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    y = draw(rng, *three_trends(rng, 60), 300)[0]
    whole, cut = (seconds(partial(_trend, x), 3) for x in (y, ragged(rng, y)))
    yield within("auto, 60 x 300 ragged, in complete fits", cut, whole, 5)
    y = ragged(rng, draw(rng, *three_trends(rng, 300), 300)[0])
    began, model = time.perf_counter(), mvhp.fit(y).model
    fit, bands = time.perf_counter() - began, lambda: model.decompose(y).trend_se
    yield within("bands of 300 x 300 ragged, in fits", seconds(bands, 1), fit, 1)
    yield Figure("their peak GB allocated", peak_bytes(bands) / 1e9, high=1)


def _trend(y: np.ndarray) -> np.ndarray:
    return mvhp.fit(y).trend


def newest_values() -> Iterator[Figure]:
    """Three in ten of each month's values are hidden; errors are over a drifting random walk's."""
    table, rng = _positive(), np.random.default_rng(0)
    model = mvhp.fit(table.loc[:"2009"]).model
    peer = _peer()[1]
    drift = table.loc[:"2009"].diff().mean()
    errors: dict[str, list[pd.Series]] = {
        name: [] for name in ("walk", "filled", "trend", "DynamicFactorMQ")
    }
    for month in table.loc["2010":].index:
        known, hidden = table.loc[month - 239 : month].copy(), rng.random(table.shape[1]) < 0.3
        known.loc[month, hidden] = np.nan
        result = model.decompose(known)
        theirs = peer.apply(known.diff().iloc[-36:], retain_standardization=True)
        growth = theirs.get_prediction(month, information_set="smoothed").predicted_mean.iloc[0]
        guesses = (
            known.iloc[-2] + drift,
            result.filled.iloc[-1],
            result.trend.iloc[-1],
            known.iloc[-2] + growth,
        )
        for own, guess in zip(errors.values(), guesses, strict=True):
            own.append((guess - table.loc[month]).where(hidden))
    sizes = {name: (pd.DataFrame(own) ** 2).mean() ** 0.5 for name, own in errors.items()}
    for name in list(sizes)[1:]:
        ratios = sizes[name] / sizes["walk"]
        more = f"(mean {ratios.mean():.3f}, median {ratios.median():.3f})"
        yield Figure(
            f"{name}, geometric mean",
            np.exp(np.log(ratios).mean()),
            high=0.75 if name == "filled" else np.inf,
            detail=more,
        )


ALL = [ragged_cost, downloads, half_empty, newest_values]
