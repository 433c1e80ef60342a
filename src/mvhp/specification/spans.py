"""Slower series: which periods each of their values covers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Indices
from mvhp.errors import DataError, OptionError
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel

HOWS = ("mean", "sum", "first", "last")
_MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Aggregate(NamedTuple):
    """Days and weeks do not nest in months. Then a span is the periods that end in its months."""

    series: int
    how: str
    span: int  # the usual number of periods
    months: int = 0  # of each span, if the periods do not nest
    first_month: int = 0  # of one of them, from 0 for January

    @property
    def is_stock(self) -> bool:
        return self.how in ("first", "last")


def found_in(panel: Panel, given: Mapping[object, str]) -> tuple[Aggregate, ...]:
    """Return the slower series. Each span is the usual distance between the series' values."""
    if not isinstance(given, Mapping):
        raise OptionError("aggregate= takes a mapping such as {'GDP': 'mean'}.")
    aggregates = []
    for name, how in given.items():
        series = position_of(name, panel.names, "aggregate=")
        if how not in HOWS:
            raise OptionError(
                f"aggregate= takes 'mean', 'sum', 'first' or 'last' for {name!r}, not {how!r}."
            )
        rows = np.flatnonzero(~np.isnan(panel.values[:, series]))
        span = usual_span(panel, series)
        if span < 2:
            raise DataError(
                f"{panel.names[series]!r} has values in adjacent periods, so it is no slower "
                "series. Give each value once, in the last period of its span, or drop aggregate=."
            )
        aggregates.append(_by_months(panel, Aggregate(series, how, span), rows))
    return tuple(sorted(aggregates))


def usual_span(panel: Panel, series: int) -> int:
    """Return the most common distance between a series' values, in periods."""
    rows = np.flatnonzero(~np.isnan(panel.values[:, series]))
    return int(np.bincount(np.diff(rows), minlength=2).argmax())


def firsts(panel: Panel, aggregate: Aggregate) -> Indices:
    """Return the row at which each row's span starts, which may be before the panel."""
    rows = np.arange(len(panel.values))
    if aggregate.months:
        before = aggregate.span * 2
        which = (_months(panel.padded(before, 0)) - aggregate.first_month) // aggregate.months
        return (np.searchsorted(which, which) - before)[before:]
    value = int(np.isnan(panel.values[:, aggregate.series]).argmin())
    return rows - (rows - value - (aggregate.how != "first")) % aggregate.span


def lengths(panel: Panel, aggregate: Aggregate) -> Indices:
    """Return the length of the whole span that each row lies in."""
    starts = firsts(panel.padded(0, 2 * aggregate.span), aggregate)
    return (np.searchsorted(starts, starts, "right") - starts)[: len(panel.values)]


def containing(panel: Panel, aggregate: Aggregate, row: int) -> range:
    """Return the rows of the span that a row lies in."""
    longer = panel.padded(0, max(row + 1 - len(panel.values), 0))
    first = int(firsts(longer, aggregate)[row])
    return range(first, first + int(lengths(longer, aggregate)[row]))


def own_periods(panel: Panel, ends: Indices, span: int, months: int = 0) -> pd.Index:
    """Return the spans that end in these rows, as quarters or years where they are such."""
    months = months or span * (panel.calendar.months or 0)
    if months not in (1, 3, 12) or (
        span == 1 and isinstance(panel.container.index, pd.PeriodIndex)
    ):
        if (
            isinstance(panel.container.index, pd.PeriodIndex)
            or not panel.calendar.unit
            or panel.dates is None
        ):
            return panel.date_at(ends)
        return panel.calendar.index(panel.dates.at(ends))
    last = _months(panel.padded(0, max(int(ends.max()) + 1 - len(panel.values), 0)))[ends]
    name = _MONTH_NAMES[11 - (11 - last[0]) % months]
    freq = {1: "M", 3: f"Q-{name}", 12: f"Y-{name}"}[months]
    return pd.PeriodIndex.from_ordinals(last, freq="M").asfreq(freq)


def laid(panel: Panel, aggregates: Iterable[Aggregate]) -> Panel:
    """Check that each value ends a span, and add the periods that the first ones cover.

    A stock at a span's first date is moved there.
    """
    lead = 0
    moves = dict[int, tuple[Indices, Indices]]()
    for aggregate in aggregates:
        rows = np.flatnonzero(~np.isnan(panel.values[:, aggregate.series]))
        if not len(rows):
            continue
        starts, ends = _bounds(panel, aggregate, rows)
        if aggregate.how == "first" and (rows == starts).all():
            continue
        stray = np.flatnonzero(rows != ends)
        if len(stray):
            raise DataError(
                f"{panel.names[aggregate.series]!r} has a value in {panel.label(rows[stray[0]])}, "
                f"inside a span of {ends[stray[0]] + 1 - starts[stray[0]]} {panel.calendar.noun}s. "
                f"Give each span's value in its last period, {panel.label(ends[stray[0]])}."
            )
        if aggregate.how != "last":
            lead = max(lead, -int(starts[0]))
        if aggregate.how == "first":
            moves[aggregate.series] = rows, starts
    panel = panel.padded(lead, 0) if lead else panel
    values = panel.values.copy()
    for series, (rows, starts) in moves.items():
        values[rows + lead, series] = np.nan
        values[starts + lead, series] = panel.values[rows + lead, series]
    return replace(panel, values=values) if moves else panel


def _bounds(panel: Panel, aggregate: Aggregate, rows: Indices) -> tuple[Indices, Indices]:
    """Return the first and the last row of the spans that the calendar puts these values in."""
    if aggregate.months:
        starts = firsts(panel, aggregate)[rows]
        return starts, starts + lengths(panel, aggregate)[rows] - 1
    span = aggregate.span
    months = panel.calendar.months
    phase = int(np.bincount(rows % span, minlength=1).argmax())
    if months and 12 % (span * months) == 0:
        # Years may be fiscal; but a value in January or in mid-quarter ends no span.
        december = -(int(panel.first_months()[0]) // months + 1) % span
        fiscal = span * months == 12 and phase != (december + 1) % span
        phase = phase if fiscal or panel.is_fiscal else december
    ends = rows + (phase - rows) % span
    return ends + 1 - span, ends


def _by_months(panel: Panel, aggregate: Aggregate, rows: Indices) -> Aggregate:
    if panel.calendar.months or not panel.calendar.unit:
        return aggregate
    value_months = _months(panel)[rows]
    steps = np.diff(rows)
    months = int(np.bincount(np.diff(value_months)).argmax())
    usual = months * (panel.calendar.per_year or 0) / 12
    # Weeks in fours or thirteens that keep their count whatever the months are spans of their own.
    at_edges = (
        np.mean(_months(panel.padded(1, 1))[rows + 2 * (aggregate.how != "first")] != value_months)
        == 1
    )
    if (
        not months
        or 12 % months
        or abs(np.median(steps) / usual - 1) > 0.2
        or (not (steps % aggregate.span).any() and not at_edges)
    ):
        return aggregate
    starts_span = aggregate.how == "first" and at_edges
    phase = int(np.bincount((value_months + (not starts_span)) % months).argmax())
    return aggregate._replace(months=months, first_month=phase)


def _months(panel: Panel) -> Indices:
    return panel.extents()[1].astype("M8[D]").astype("M8[M]").astype(np.intp)
