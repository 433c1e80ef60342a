"""Every estimated series by name, and all of them as one long table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvhp.analysis import Z_95, Analysis, Outlook
from mvhp.core.arrays import Array
from mvhp.panel.panel import Panel

LOG_SCALE = "100 x log"


def estimates(
    analysis: Analysis, lamb: float | None, one_sided: bool, se: Array | None = None
) -> dict[str, Array]:
    """``lamb`` is that of the business cycle, and ``se`` replaces the trend's standard error."""
    se = analysis.trend_se if se is None else se
    found = {"data": analysis.y, "trend": analysis.trend, "cycle": analysis.cycle}
    found |= _band(analysis.trend, se)
    if lamb is not None:
        split = analysis.split(lamb)
        found |= {"long_run_trend": split.long_run, "business_cycle": split.cycle}
    if one_sided:
        trend, variance, _ = analysis.filtered
        found |= {"one_sided_trend": trend, "one_sided_cycle": analysis.y - trend}
        found["one_sided_trend_se"] = np.sqrt(variance)
    return found


def forecasts(outlook: Outlook) -> dict[str, Array]:
    mean, se, trend_se = outlook
    return {"forecast": mean, "forecast_se": se, "trend": mean} | _band(mean, trend_se)


def long(
    panel: Panel, dates: pd.Index, past: Mapping[str, Array], ahead: Mapping[str, Array] = {}
) -> dict[str, Any]:
    """Columns with a row for each series and date; ``ahead`` fills the last dates."""
    d = len(panel.names)
    names = pd.Index(panel.names) if panel.columns is None else panel.columns.to_flat_index()
    table = {
        "date": dates.to_flat_index()[np.tile(np.arange(len(dates)), d)],
        "series": names.repeat(len(dates)),
    }
    for name in {**past, **ahead}:
        column = np.full((d, len(dates)), np.nan)
        if name in past:
            column[:, : len(past[name])] = past[name].T
        if name in ahead:
            column[:, -len(ahead[name]) :] = ahead[name].T
        table[name] = column.ravel()
    table["scale"] = pd.Index([LOG_SCALE if panel.log else "level"]).repeat(d * len(dates))
    return table


def _band(trend: Array, se: Array) -> dict[str, Array]:
    return {"trend_se": se, "trend_lower": trend - Z_95 * se, "trend_upper": trend + Z_95 * se}
