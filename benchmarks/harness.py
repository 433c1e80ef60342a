"""Timing, memory, real data and the lines that a benchmark prints."""

import os
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from designs import draw, papers

import mvhp


class Figure(NamedTuple):
    """A measurement, and the range that its target allows."""

    what: str
    value: float
    low: float = -np.inf
    high: float = np.inf
    detail: str = ""

    @property
    def met(self) -> bool:
        return bool(self.low <= self.value <= self.high)

    def __str__(self) -> str:
        limits = {">=": self.low, "<=": self.high}
        bounds = [f"{sign} {limit:.4g}" for sign, limit in limits.items() if np.isfinite(limit)]
        verdict = "" if not bounds else "ok" if self.met else "MISSED"
        return f"{verdict:<7}{self.what}: {self.value:.4g}  {' and '.join(bounds)}  {self.detail}"


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against(ours: float, theirs: float) -> str:
    return f"({ours:.3g} s against {theirs:.3g} s)"


def real_data(name: str) -> Path | None:
    """A file in the folder that MVHP_DATA names, or in the tests' folder, if it is there."""
    path = Path(os.environ.get("MVHP_DATA", Path(__file__).parents[2] / "shared/data"), name)
    return path if path.is_file() else None


def needed(name: str) -> Path:
    if path := real_data(name):
        return path
    raise FileNotFoundError(f"skipped: it needs {name} in the folder that MVHP_DATA names")


def faster(what: str, ours: float, theirs: float, target: float) -> Figure:
    return Figure(f"{what}, times faster", theirs / ours, target, detail=against(ours, theirs))


def within(what: str, ours: float, theirs: float, target: float) -> Figure:
    return Figure(what, ours / theirs, high=target, detail=against(ours, theirs))


def rms(values: object) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def simulated(periods: int, seed: int = 0) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    return pd.DataFrame(draw(rng, *papers(rng, 8), periods)[0], columns=list("abcdefgh"))


def eight_countries() -> pd.DataFrame:
    """The OECD's panel, or without it a draw of the same size from the paper's model."""
    if path := real_data("oecd_ip8.csv"):
        return mvhp.read(path)
    return simulated(479).set_axis(pd.period_range("1974-05", periods=479, freq="M"))
