"""What forecasters publish: levels and growth, by period or by longer ones, each with its band.

A level of a series in logs is its median. Sums and growth take their bands from the joint
distribution: exactly for a series in levels, and by the delta method for sums of logs.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices
from mvhp.errors import DataError, OptionError
from mvhp.panel.names import position_of
from mvhp.results import joint
from mvhp.results.analysis import Z_95
from mvhp.results.prediction import Prediction
from mvhp.specification import arguments, spans

MONTHS = {"M": 1, "Q": 3, "Y": 12}  # of each longer period
NOUNS = {"M": "month", "Q": "quarter", "Y": "year"}
Aggregates = str | Mapping[object, str] | None


class _Periods(NamedTuple):
    """A series' periods: first those that are only the base of growth, then those to show."""

    rows: list[Indices]  # of each period; empty for a base that the sample does not hold whole
    dates: pd.Index  # of those to show


class _Totals(NamedTuple):
    """The periods' values, with errors that are ``root`` times independent standard normals."""

    value: Array
    known: Array  # the part that is published already
    root: Array


def table(
    prediction: Prediction, per: str | None, growth_over: int, aggregate: Aggregates = None
) -> pd.DataFrame:
    """Return the table of `Forecast.table`."""
    panel = prediction.analysis.panel
    lag = arguments.whole("growth_over", growth_over, 1)
    if per is not None:
        _check_per(prediction, per)
    hows = _hows(prediction, aggregate)
    periods = [_periods(prediction, series, per, lag) for series in range(len(hows))]
    if not any(len(each.dates) for each in periods):
        raise DataError(
            f"The forecast ends in {panel.label(prediction.rows.stop - 1)}, before its first "
            f"{NOUNS[per or 'Y']} does. Take a longer horizon."
        )
    first = min(rows[0] for each in periods for rows in each.rows if len(rows))

    tables = {}
    for block in joint.blocks(prediction.longer, prediction.unknown(first)):
        for series in block.members.tolist():
            totals = _totals(prediction, block, series, periods[series].rows, hows[series])
            columns = _columns(totals, lag, panel.logged[series], prediction.floors[series])
            dates = periods[series].dates
            labels = {"date": dates, "series": panel.keys[[series]].repeat(len(dates))}
            said = {"aggregate": hows[series]} if per else {}
            tables[series] = pd.DataFrame(labels | columns | said, copy=False)
    shown = [tables[series] for series in sorted(tables) if len(tables[series])]
    whole = pd.concat(shown, ignore_index=True)
    if prediction.scenario:
        baseline = table(prediction.baseline, per, growth_over, aggregate)["value"]
        whole = whole.assign(baseline=baseline, difference=whole["value"] - baseline)
    return whole


def longer_periods(prediction: Prediction) -> list[str]:
    """Return which of quarters and years are longer than the data's, and end within the horizon."""
    calendar = prediction.analysis.panel.calendar
    if not calendar.unit:
        return []
    rows = prediction.rows
    return [
        per
        for per in ("Q", "Y")
        if MONTHS[per] > (calendar.months or 0)
        and np.ptp(_period_numbers(prediction, per)[rows.start + 1 : rows.stop + 2])
    ]


def _check_per(prediction: Prediction, per: str) -> None:
    calendar = prediction.analysis.panel.calendar
    arguments.choice("period for per=", per, tuple(MONTHS))
    if not calendar.unit or MONTHS[per] % (calendar.months or 1):
        problem = f"is {calendar.name}" if calendar.unit else "has no dates"
        raise OptionError(f"The data {problem}, so it makes no {NOUNS[per]}s. Drop per=.")


def _hows(prediction: Prediction, aggregate: Aggregates) -> list[str]:
    """Return how each series' periods make a longer one: as asked, as fitted, or by their mean."""
    names = prediction.analysis.panel.names
    hows = ["mean"] * len(names)
    for slower in prediction.analysis.terms.aggregates:
        hows[slower.series] = slower.how
    if not isinstance(aggregate, Mapping):
        aggregate = {} if aggregate is None else dict.fromkeys(names, aggregate)
    options = prediction.analysis.specification.options
    fitted = (options and options.longer_periods) or {}
    for name, how in {**fitted, **aggregate}.items():
        hows[position_of(name, names, "aggregate=")] = arguments.choice(
            "aggregate", how, spans.HOWS
        )
    return hows


def _periods(prediction: Prediction, series: int, per: str | None, lag: int) -> _Periods:
    """Return the periods that end ahead and within the horizon, after ``lag`` earlier ones."""
    longer = prediction.longer
    start, stop = prediction.rows.start, prediction.rows.stop
    rows = longer.own_rows(series, stop)
    slower = next((each for each in longer.terms.aggregates if each.series == series), None)
    if slower:  # Its next period may end before the panel does.
        start = int(np.flatnonzero(~np.isnan(prediction.analysis.y[:, series]))[-1]) + 1
    per_year = (longer.panel.calendar.per_year or 1) / (slower.span if slower else 1)

    if per and round(per_year * MONTHS[per] / 12) >= 1:
        numbers = _period_numbers(prediction, per)
        rows = rows[~np.isin(numbers[rows + 1], numbers[[0, stop + 1]])]  # Keep whole periods.
        distinct, firsts = np.unique(numbers[rows + 1], return_index=True)
        groups = np.split(rows, firsts)[1:]
        count = sum(group[-1] >= start for group in groups)
        dates = pd.PeriodIndex.from_ordinals(distinct[len(distinct) - count :], freq=per)
    else:
        groups = list(rows[:, None])
        ahead = rows[rows >= start]
        if slower:
            ends = (spans.firsts(longer.panel, slower) + spans.lengths(longer.panel, slower))[ahead]
            dates = spans.own_periods(longer.panel, ends - 1, slower.span, slower.months)
        else:
            dates = prediction.analysis.panel.ahead(prediction.horizon).index
    wanted = len(dates) + lag
    lacking = [rows[:0]] * max(wanted - len(groups), 0)
    return _Periods([*lacking, *groups[-wanted:]], dates)


def _period_numbers(prediction: Prediction, per: str) -> Indices:
    """Return the longer period of each row's middle, from the row before the first to one after."""
    middles = np.sum(prediction.longer.panel.padded(1, 1).extents(), axis=0) // 2
    return middles.astype("M8[D]").astype("M8[M]").astype(np.intp) // MONTHS[per]


def _totals(
    prediction: Prediction, block: joint.Block, series: int, periods: list[Indices], how: str
) -> _Totals:
    weights = np.zeros((len(periods), len(prediction.longer.y)))
    for of_period, rows in zip(weights, periods, strict=True):
        counted = {"first": rows[:1], "last": rows[-1:]}.get(how, rows)
        of_period[counted] = 1 / max(len(counted), 1) if how == "mean" else 1

    levels = prediction.levels[:, series]
    is_known = ~np.isnan(prediction.longer.y[:, series])
    at = block.series == series
    rows = block.rows[at]
    slopes = levels[rows] / 100 if prediction.analysis.panel.logged[series] else 1
    value = np.where(weights.any(axis=1), weights @ levels, np.nan)
    return _Totals(value, weights @ (levels * is_known), weights[:, rows] * slopes @ block.root[at])


def _columns(totals: _Totals, lag: int, is_logged: bool, floor: float) -> dict[str, Array]:
    value, known, root = (each[lag:] for each in totals)
    base, _, base_root = (each[:-lag] for each in totals)
    signs = np.array([[-1], [1]])
    half = Z_95 * np.linalg.norm(root, axis=1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if is_logged:
            ahead = value - known
            band = known + ahead * np.exp(signs * np.where(half > 0, half / ahead, 0))
            errors = root / value[:, None] - base_root / base[:, None]
            ratios = value / base * np.exp(signs * Z_95 * np.linalg.norm(errors, axis=1))
        else:
            band = np.maximum(value + signs * half, known + floor)
            ratios = np.maximum(_ratio_band(value, root, base, base_root), floor)
        percent = np.where(base > 0, 100 * np.vstack([value / base, ratios]) - 100, np.nan)
    return {
        "value": value,
        "lower": band[0],
        "upper": band[1],
        "growth": percent[0],
        "growth_lower": percent[1],
        "growth_upper": percent[2],
    }


def _ratio_band(value: Array, root: Array, base: Array, base_root: Array) -> Array:
    """Return Fieller's (1954) band of a ratio of normals; NaN where the base may be zero."""
    ratio = value / base
    errors = root - ratio[:, None] * base_root  # of the value less the ratio times the base
    square = base**2 - Z_95**2 * (base_root**2).sum(axis=1)
    shift = -(Z_95**2) * (errors * base_root).sum(axis=1)
    half = np.sqrt(shift**2 + square * Z_95**2 * (errors**2).sum(axis=1))
    return np.where(square > 0, ratio + np.array([shift - half, shift + half]) / square, np.nan)
