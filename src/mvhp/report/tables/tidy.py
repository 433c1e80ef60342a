"""Every estimated series by name, and all of them as one long table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array
from mvhp.panel.panel import Panel
from mvhp.results import shocks
from mvhp.results.analysis import Z_95, Analysis
from mvhp.results.prediction import Prediction
from mvhp.specification.terms import KINDS

LOG_SCALE = "100 x log"


def estimates(
    analysis: Analysis, lamb: float | None, one_sided: bool, se: Array | None = None
) -> dict[str, Array]:
    """``lamb`` is that of the business cycle, and ``se`` replaces the trend's standard error."""
    se = analysis.trend_se if se is None else se
    terms = analysis.terms
    columns = {"data": analysis.y, "trend": analysis.trend, "cycle": analysis.cycle}
    columns |= _band(analysis.trend, se)
    if analysis.has_cycle:
        columns |= {"cycle_se": analysis.cycle_se_with(se), "revision_se": analysis.revision_se}
        columns |= {"trend_growth": analysis.growth, "trend_growth_se": analysis.growth_se}
        columns["filled_cycle"] = analysis.filled_cycle
        columns["filled_cycle_se"] = analysis.filled_cycle_se
    if terms.tails:
        columns["shock_scale"] = np.broadcast_to(analysis.shock_scale[:, None], analysis.y.shape)
    if lamb is not None or analysis.has_cycle:
        split = analysis.split(lamb)
        columns |= {"long_run_trend": split.long_run, "business_cycle": split.cycle}
    if analysis.parts.periods:
        columns["seasonal"] = analysis.seasonal
    if (
        analysis.is_effect("regressor", "calendar", "temporary").any()
        or analysis.specification.has_calendar
    ):
        columns["effects"] = analysis.effects
    if analysis.is_adjusted:
        columns["adjusted"] = analysis.adjusted
        columns["adjusted_se"] = analysis.adjusted_se
        columns["adjusted_level"] = analysis.levels.adjusted
    columns |= {"filled": analysis.filled, "filled_se": analysis.filled_se}
    if analysis.panel.logged.any():
        columns |= {"trend_level": analysis.levels.trend, "filled_level": analysis.levels.filled}
    if one_sided:
        columns |= {
            f"one_sided_{name}": values for name, values in analysis.real_time._asdict().items()
        }
    return columns


def marks(analysis: Analysis) -> dict[str, np.ndarray]:
    """The kind of event in each cell, where the model has any."""
    names = [
        " and ".join(k for bit, k in enumerate(KINDS) if code >> bit & 1) for code in range(1, 8)
    ]
    codes = np.tensordot([1, 2, 4], analysis.terms.marks(analysis.panel), 1)
    kinds = np.array([None, *names])[codes]
    for rows, series, kind, *_ in shocks.large(analysis):
        kinds[rows, series] = kind
    return {"event": kinds} if analysis.terms.events or kinds.any() else {}


def forecasts(prediction: Prediction) -> dict[str, Array]:
    """Return the columns of the dates ahead. Those named "level" are in the data's own units."""
    outlook = prediction.outlook
    columns = {"forecast": outlook.mean, "forecast_se": outlook.se, "trend": outlook.trend}
    columns |= _band(outlook.trend, outlook.trend_se)
    if outlook.cycle.any():
        columns["cycle"] = outlook.cycle
    if outlook.seasonal.any():
        columns["seasonal"] = outlook.seasonal
    columns["forecast_level"] = prediction.level()
    columns["forecast_level_lower"] = prediction.level(-Z_95)
    columns["forecast_level_upper"] = prediction.level(Z_95)
    if prediction.analysis.is_adjusted:
        columns["forecast_factors"] = prediction.factors
    return columns


def long(
    panel: Panel, dates: pd.Index, past: Mapping[str, Array], ahead: Mapping[str, Array] = {}
) -> dict[str, Any]:
    """Columns with a row for each series and date; ``ahead`` fills the last dates."""
    d = len(panel.names)
    table = {
        "date": dates.to_flat_index()[np.tile(np.arange(len(dates)), d)],
        "series": panel.keys.repeat(len(dates)),
    }
    for name in {**past, **ahead}:
        column = np.full((d, len(dates)), None if name == "event" else np.nan)
        if name in past:
            column[:, : len(past[name])] = past[name].T
        if name in ahead:
            column[:, -len(ahead[name]) :] = ahead[name].T
        table[name] = column.ravel()
    table["scale"] = pd.Index(np.where(panel.logged, LOG_SCALE, "level")).repeat(len(dates))
    return table


def _band(trend: Array, se: Array) -> dict[str, Array]:
    return {"trend_se": se, "trend_lower": trend - Z_95 * se, "trend_upper": trend + Z_95 * se}
