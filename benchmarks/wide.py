"""Whole downloads, and wide panels with gaps."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
from designs import draw, ragged, three_trends
from harness import Figure, needed, peak_bytes, seconds, within
from statsmodels.tsa.api import DynamicFactorMQ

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


def downloads() -> Iterator[Figure]:
    runs = {}
    for name in ("fred_md", "fred_qd"):
        with tempfile.TemporaryDirectory() as folder:
            call = [
                sys.executable,
                "-m",
                "mvhp",
                "fit",
                "--no-report",
                needed(f"fred/{name}.csv"),
                "-o",
                folder,
            ]
            began = time.perf_counter()
            peak = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *call])
            runs[name] = time.perf_counter() - began, int(peak) / 1e6
    for name, (took, memory) in runs.items():
        yield within(f"mvhp fit {name}, in DynamicFactorMQ fits", took, _peer()[0], 0.5)
        yield Figure("its peak GB resident", memory, high=2)


def ragged_cost() -> Iterator[Figure]:
    for d, target, repeats in ((60, 25, 3), (1000, 10, 1)):
        rng = np.random.default_rng(0)
        y = draw(rng, *three_trends(rng, d), 300)[0]
        whole, cut = (partial(_trend, x) for x in (y, ragged(rng, y)))
        began, peak = time.perf_counter(), peak_bytes(cut)
        traced = time.perf_counter() - began  # The large fit runs once, for time and memory alike.
        ours = seconds(cut, repeats) if repeats > 1 else traced
        yield within(
            f"auto, {d} x 300 ragged, in complete fits", ours, seconds(whole, repeats), target
        )
        yield Figure("its peak GB allocated", peak / 1e9, high=2)


def _trend(y: np.ndarray) -> np.ndarray:
    return mvhp.fit(y).trend


def newest_values() -> Iterator[Figure]:
    """Three in ten of each month's values are hidden; errors are over a drifting random walk's."""
    table, rng = _positive(), np.random.default_rng(0)
    model, peer, drift = (
        mvhp.fit(table.loc[:"2009"]).model,
        _peer()[1],
        table.loc[:"2009"].diff().mean(),
    )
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


ALL = [ragged_cost, downloads, newest_values]
