"""Months beside quarters."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Figure, faster, needed, peak_bytes, rms, seconds, within
from scipy import signal
from scipy.interpolate import CubicSpline
from statsmodels.tsa.api import DynamicFactorMQ

import mvhp
from mvhp.core.arrays import Array

INDICATORS = {
    "INDPRO": ["MANEMP", "AWHMAN", "CMRMTSPLx", "PAYEMS"],
    "PAYEMS": ["MANEMP", "USCONS", "CE16OV", "INDPRO"],
    "DPCERA3M086SBEA": ["RETAILx", "CMRMTSPLx", "W875RX1"],
}
MONTHLY = ["INDPRO", "PAYEMS", "DPCERA3M086SBEA", "W875RX1"]


def _fernandez(means: Array, indicators: Array) -> Array:
    """Generalised least squares on the indicators and a line, with random-walk errors."""
    t, averaging = np.arange(1.0, len(indicators) + 1), np.kron(np.eye(len(means)), np.ones(3) / 3)
    x, crossed = np.column_stack([indicators, t, t**0]), np.minimum.outer(t, t) @ averaging.T
    inverse, seen = np.linalg.inv(averaging @ crossed), averaging @ x
    weights = np.linalg.solve(seen.T @ inverse @ seen, seen.T @ inverse @ means)
    return x @ weights + crossed @ inverse @ (means - seen @ weights)


def months() -> Iterator[Figure]:
    """Errors of the recovered months, over those of a cubic spline through the running sum."""
    table, ratios = mvhp.read(needed("fred/fred_md.csv")).loc["1975":"2019"], []
    for name, indicators in INDICATORS.items():
        panel = 100 * np.log(table[[name, *indicators]])
        truth, t = panel[name].to_numpy(), np.arange(len(panel) + 1)
        means = truth.reshape(-1, 3).mean(axis=1)
        spline = np.diff(CubicSpline(t[::3], np.append(0, 3 * means.cumsum()))(t))
        panel[name] = np.where(t[1:] % 3, np.nan, means.repeat(3))
        ours = mvhp.fit(panel, aggregate={name: "mean"}).filled[name]
        peer = _fernandez(means, panel[indicators].to_numpy())
        ratios.append([rms(path - truth) / rms(spline - truth) for path in (ours, peer)])
        yield Figure(name, ratios[-1][0], detail=f"(Fernandez {ratios[-1][1]:.3f})")
    mean, peers = np.mean(ratios, axis=0)
    yield Figure("their mean", mean, high=min(0.85, peers), detail=f"(Fernandez {peers:.3f})")


def swiss_sales() -> Iterator[Figure]:
    """Quarters from yearly sums and exports: the root mean square error in percent."""
    years, quarters = (
        mvhp.read(needed(f"disaggregation/swisspharma_{name}.csv"))
        for name in ("annual", "quarterly")
    )
    panel = mvhp.read([years, quarters[["exports"]]], to="Q")
    truth = quarters["sales"]["1975":"2010"]
    result = mvhp.fit(panel["1975":"2010"], log=True, aggregate={"sales": "sum"})
    denton = mvhp.read(needed("../reference/swisspharma_tempdisagg.csv"))["dencho_ind_p_1"]
    ours, peer = (100 * np.log(path / truth) for path in (result.levels.filled["sales"], denton))
    detail = (
        f"(worst {ours.abs().max():.1f}, {ours.abs().idxmax()}; Denton-Cholette {rms(peer):.2f})"
    )
    yield Figure("Swiss sales", rms(ours), high=3.49, detail=detail)


def yearly_means() -> Iterator[Figure]:
    """Simulated months from their yearly means and an indicator that shares their cycle."""
    months, inside = pd.period_range("2005-01", periods=180, freq="M"), []
    for seed in range(60):
        e, t = np.random.default_rng(seed).normal(size=(3, 180)), np.arange(180)
        cycle = signal.lfilter([0.4], [1, -1.3, 0.35], e[0])
        truth = pd.Series(500 + 0.6 * t + 3 * cycle + 0.3 * e[1], months)
        panel = pd.DataFrame(
            {
                "index": 100 + 0.2 * t + cycle + 0.1 * e[2],
                "GDP": truth.rolling(12).mean().where(months.month == 12),
            }
        )
        fits = (mvhp.fit(panel, cycle=on, aggregate={"GDP": "mean"}) for on in (True, False))
        inside.append(
            [((f.filled["GDP"] - truth).abs() < 1.96 * f.filled_se["GDP"]).mean() for f in fits]
        )
    for what, shares in zip(("with", "without"), np.transpose(inside), strict=True):
        yield Figure(
            f"inside the band, {what} a cycle",
            shares.mean(),
            0.88,
            detail=f"(worst draw {shares.min():.2f})",
        )


def weeks_under_quarters() -> Iterator[Figure]:
    weeks = pd.period_range("2000-01-08", periods=1043, freq="W-SAT")
    e = np.random.default_rng(0).normal(size=(1043, 4))
    panel = pd.DataFrame(
        (0.05 + 0.2 * e[:, :1]).cumsum(axis=0) + 0.3 * e[:, 1:], weeks, list("abc")
    )
    quarters = weeks.asfreq("Q")
    slower = panel.assign(
        a=panel["a"].groupby(quarters).transform("mean").mask(quarters.duplicated("last"))
    )
    for cycle in (False, True):
        ours = seconds(
            lambda on=cycle: mvhp.fit(slower, cycle=on, aggregate={"a": "mean"}).filled, 3
        )
        plain = seconds(lambda on=cycle: mvhp.fit(panel, cycle=on).filled, 3)
        yield within(f"20 years, over no slower series, cycle={cycle}", ours, plain, 3)


def mixed_speed() -> Iterator[Figure]:
    gdp = 100 * np.log(mvhp.read(needed("fred/GDPC1.csv")).loc["1960":"2019"])
    monthly = 100 * np.log(
        mvhp.read(needed("fred/fred_md.csv"), columns=MONTHLY).loc["1960":"2019"]
    )
    panel = mvhp.read([gdp, monthly], to="M")
    model = DynamicFactorMQ(monthly.diff(), endog_quarterly=gdp.diff())
    long, short = (partial(_filled, panel.loc[first:]) for first in ("1960", "2005"))
    ours = seconds(long, 3)
    yield faster("60 years with a cycle", ours, seconds(lambda: model.fit(disp=False), 2), 5)
    yield within("60 years over 15", ours, seconds(short, 3), 6)
    yield Figure("peak GB allocated", peak_bytes(long) / 1e9, high=1)


def _filled(panel: pd.DataFrame) -> pd.DataFrame:
    return mvhp.fit(panel, cycle=True).filled


ALL = [months, swiss_sales, yearly_means, mixed_speed, weeks_under_quarters]
