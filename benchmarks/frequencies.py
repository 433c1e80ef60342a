"""Months beside quarters."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Figure, faster, needed, peak_bytes, rms, seconds, within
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


def nowcast() -> Iterator[Figure]:
    """Of quarterly GDP growth from 1990 to 2019, each model fitted on 1960 to 1989."""
    gdp = 100 * np.log(mvhp.read(needed("fred/GDPC1.csv")).loc["1960":"2019"])
    monthly = 100 * np.log(
        mvhp.read(needed("fred/fred_md.csv"), columns=MONTHLY).loc["1960":"2019"]
    )
    panel, growth = mvhp.read([gdp, monthly], to="M"), gdp.diff()

    def theirs(end: str) -> object:
        model = DynamicFactorMQ(monthly.diff().loc[:end], endog_quarterly=growth.loc[:end])
        return model.fit(disp=False)

    models = {
        "mvhp": mvhp.fit(panel.loc[:"1989"]).model,
        "with a cycle": mvhp.fit(panel.loc[:"1989"], cycle=True).model,
    }
    peer, quarters = theirs("1989"), growth.loc["1990":].index
    for count in (1, 2, 3):
        errors: dict[str, list[float]] = {name: [] for name in (*models, "DynamicFactorMQ")}
        for quarter in quarters:
            last, known = quarter.asfreq("M"), panel.loc[: quarter.asfreq("M")].copy()
            known.loc[last, "GDPC1"] = np.nan
            known.loc[last - 2 + count :] = np.nan
            for name, model in models.items():
                errors[name].append(
                    model.decompose(known).filled["GDPC1"].iloc[-3:].mean()
                    - gdp.loc[quarter, "GDPC1"]
                )
            applied = peer.apply(
                known[MONTHLY].diff(),
                endog_quarterly=growth.loc[: quarter - 1],
                retain_standardization=True,
            )
            guess = (
                applied.get_prediction(last, information_set="smoothed")
                .predicted_mean["GDPC1"]
                .iloc[0]
            )
            errors["DynamicFactorMQ"].append(guess - growth.loc[quarter, "GDPC1"])
        others = ", ".join(
            f"{name} {rms(own):.3f}" for name, own in errors.items() if name != "mvhp"
        )
        yield Figure(f"error after {count} months", rms(errors["mvhp"]), detail=f"({others})")
    yield Figure(
        "that of the past mean", rms((growth - growth.expanding().mean().shift()).loc["1990":])
    )


def mixed_speed() -> Iterator[Figure]:
    gdp = 100 * np.log(mvhp.read(needed("fred/GDPC1.csv")).loc["1960":"2019"])
    monthly = 100 * np.log(
        mvhp.read(needed("fred/fred_md.csv"), columns=MONTHLY).loc["1960":"2019"]
    )
    panel, model = (
        mvhp.read([gdp, monthly], to="M"),
        DynamicFactorMQ(monthly.diff(), endog_quarterly=gdp.diff()),
    )
    long, short = (partial(_filled, panel.loc[first:]) for first in ("1960", "2005"))
    ours = seconds(long, 3)
    yield faster("60 years with a cycle", ours, seconds(lambda: model.fit(disp=False), 2), 5)
    yield within("60 years over 15", ours, seconds(short, 3), 6)
    yield Figure("peak GB allocated", peak_bytes(long) / 1e9, high=1)


def _filled(panel: pd.DataFrame) -> pd.DataFrame:
    return mvhp.fit(panel, cycle=True).filled


ALL = [months, nowcast, mixed_speed]
