"""From a date that the user gives, or another panel's dates, to rows of a panel."""

import datetime
from contextlib import suppress
from numbers import Integral

import numpy as np
import pandas as pd

from mvhp.core.arrays import Indices
from mvhp.dates import lookup
from mvhp.errors import DataError
from mvhp.panel.panel import Panel


def rows(panel: Panel, date: object, what: str) -> range:
    """The periods that a date touches, which may lie outside the sample."""
    row = _by_label(panel, date)
    if row is not None:
        return range(row, row + 1)
    days = lookup.days_of(date, panel.calendar)
    calendar = panel.calendar
    if days is None or panel.dates is None or not calendar.unit:
        raise DataError(
            f"{what} {str(date)!r} is no period of the data. Spell it like "
            f"{panel.date_at(np.array([len(panel.values) - 1]))[0]}."
        )
    first, last = (calendar.ordinals(np.array(days)) - panel.dates.ordinals.min()) // calendar.step
    return range(first, last + 1)


def row(panel: Panel, date: object, what: str, future: bool = False) -> int:
    """The one period that a date names, by its own label or by its first or last day."""
    touched = rows(panel, date, what)
    last = len(panel.values) - 1
    if (
        _by_label(panel, date) is None
        and panel.dates
        and (days := lookup.days_of(date, panel.calendar))
    ):
        edges = np.ravel(lookup.extent(panel.calendar, panel.dates.at(np.array([touched[0]]))))
        if len(touched) > 1 or not set(days) <= set(edges.tolist()):
            raise DataError(
                f"{what} {date} is off the data's calendar, which is {panel.calendar.name}. Name "
                f"one period, such as {panel.label(touched[0])}."
            )
    if touched[0] < 0 or (touched[0] > last and not future):
        raise outside(panel, date, what)
    return touched[0]


def outside(panel: Panel, date: object, what: str) -> DataError:
    return DataError(
        f"{what} {date} is outside the sample, {panel.label(0)} to "
        f"{panel.label(len(panel.values) - 1)}. Correct the date, or drop it."
    )


def offset(panel: Panel, other: Panel, what: str) -> int:
    """The row of ``panel`` at which the other starts. Without dates, they start together."""
    if panel.dates is None or other.dates is None:
        first = other.container.index[0]
        index = panel.container.index
        return _by_label(panel, first) or 0 if index.dtype == other.container.index.dtype else 0
    ours = panel.calendar
    theirs = other.calendar
    if len(other.values) > 2 and ours.name != theirs.name:
        raise DataError(
            f"{what}: its dates are {theirs.name}, and the data's are {ours.name}. Give both at "
            "one frequency; mvhp.read averages with to= (--to)."
        )
    if ours == theirs:
        return int(other.dates.ordinals.min() - panel.dates.ordinals.min()) // ours.step
    return rows(panel, other.date_at(np.zeros(1, np.intp))[0], what)[0]


def by_text(panel: Panel, labels: list[str]) -> Indices:
    """The row of each of the panel's own labels, or -1."""
    if not labels:
        return np.zeros(0, np.intp)
    return pd.Index(panel.labels(np.arange(len(panel.values)))).get_indexer(labels)


def _by_label(panel: Panel, date: object) -> int | None:
    index = panel.container.index
    places = np.arange(len(panel.values))[panel.rows]
    if (
        isinstance(index, pd.DatetimeIndex)
        and index.freq is not None
        and isinstance(date, datetime.date)
    ):
        with suppress(TypeError):  # A label that a forecast would give.
            ahead = pd.date_range(index[-1], date, freq=index.freq)
            if len(ahead) and ahead[-1] == pd.Timestamp(date):
                return int(places[-1]) + len(ahead) - 1
    if isinstance(index, pd.PeriodIndex):
        with suppress(ValueError, TypeError):
            period = pd.Period(str(date), index.freq)
            if str(period) == str(date) and index.freqstr != "D":
                return int(places[0] + (period - index[0]).n // panel.period_step)
        return None
    if isinstance(date, str) and isinstance(index, pd.DatetimeIndex) and panel.calendar.unit:
        return None
    if index.dtype.kind in "iu" and str(date).removeprefix("-").isdecimal():
        date = int(str(date))
    with suppress(KeyError, TypeError, pd.errors.InvalidIndexError):
        position = index.get_loc(date)
        if isinstance(position, Integral):
            return int(places[int(position)])
    if isinstance(date, Integral) and index.dtype.kind in "iu" and not panel.calendar.unit:
        return int(places[-1] + (int(date) - index[-1]) // panel.calendar.step)
    return None
