"""Many series that are fitted apart, and a nowcast from many indicators."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Figure, faster, needed, seconds, within
from statsmodels.tsa.api import DynamicFactorMQ

import mvhp

HERE = Path(__file__).parent
_MONTHS = pd.period_range("2010-01", periods=120, freq="M")
_WHOLE_JOB = """
import resource, sys, time, warnings
import mvhp, throughput
warnings.simplefilter("ignore")
panel = throughput.stretches(int(sys.argv[1]))
mvhp.forecast(panel.iloc[:, :2], 12)
began = time.perf_counter()
mvhp.forecast(panel, 12)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def stretches(count: int) -> pd.DataFrame:
    """Stretches of ten years, from real unadjusted series of retail sales and production."""
    tables = [
        mvhp.read(needed("us_retail.csv"), exclude="total"),
        mvhp.read(needed("eu_production.csv")),
    ]
    pool = [series.dropna().to_numpy() for table in tables for _, series in table.items()]
    rng = np.random.default_rng(0)
    columns = []
    for k in range(count):
        series = pool[k % len(pool)]
        first = rng.integers(len(series) - len(_MONTHS))
        noise = np.exp(rng.normal(0, 0.001, len(_MONTHS)))  # so that no two are the same
        columns.append(series[first : first + len(_MONTHS)] * noise)
    return pd.DataFrame(np.transpose(columns), _MONTHS).add_prefix("s")


def against_autoets() -> Iterator[Figure]:
    python = Path(os.environ.get("MVHP_STATSFORECAST", HERE.parent / ".venv/rival/bin/python"))
    if not python.exists():
        raise FileNotFoundError("skipped: it needs statsforecast, which make bench sets up")
    panel = stretches(200)
    ours = seconds(lambda: mvhp.forecast(panel, 12), 2)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "panel.npy"), panel.to_numpy())
        theirs = float(subprocess.check_output([python, HERE / "autoets.py", path]))
    yield faster("fit and forecast 200 x 120, beside AutoETS", ours, theirs, 3)


def many_indicators() -> Iterator[Figure]:
    """The first release of 2018Q2, with 25 years of data. The peer has one factor."""
    releases = pd.read_csv(needed("vintages/us_indicators.csv.gz"), index_col=["quarter", "date"])
    release = releases.loc["2018Q2"].dropna(axis=1, how="all")
    panel = release.set_axis(pd.PeriodIndex(release.index, freq="M"))
    gdp = panel["gdp"].dropna()
    quarterly = gdp.set_axis(gdp.index.asfreq("Q")).diff().to_frame()
    peer = DynamicFactorMQ(panel.drop(columns="gdp").diff()[1:], endog_quarterly=quarterly[1:])
    ours = seconds(
        lambda: mvhp.nowcast(panel, log=False, cycle="gdp", aggregate={"gdp": "mean"}), 3
    )
    what = f"a nowcast from {panel.shape[1] - 1} indicators, beside DynamicFactorMQ"
    yield faster(what, ours, seconds(lambda: peer.fit(disp=False), 2), 2)


def thousands() -> Iterator[Figure]:
    """Each is a process of its own, for its peak of resident memory."""
    (few, _), (many, memory) = (
        map(
            float,
            subprocess.check_output([sys.executable, "-c", _WHOLE_JOB, count], cwd=HERE).split(),
        )
        for count in ("200", "2000")
    )
    yield within("2,000 series over 200", many, few, 11)
    yield Figure("their peak GB resident", memory, high=1)


def two_workers() -> Iterator[Figure]:
    forecast = partial(mvhp.forecast, stretches(1000), 12)
    times = []
    for n_jobs in (1, 2):
        began = time.perf_counter()
        forecast(n_jobs=n_jobs)
        times.append(time.perf_counter() - began)
    yield faster("1,000 series on two workers, start-up included", times[1], times[0], 1.7)


ALL = [against_autoets, many_indicators, thousands, two_workers]
