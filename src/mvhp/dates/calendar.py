"""Calendars, and how to tell which one a set of dates lies on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mvhp.errors import DataError, OptionError, listing

Ordinals = NDArray[np.int64]

_WEEKDAYS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # 1970-01-01 was a Thursday
_UNITS = {
    "Y": ("annual", "year", 1),
    "H": ("half-yearly", "half-year", 2),
    "Q": ("quarterly", "quarter", 4),
    "M": ("monthly", "month", 12),
    "W": ("weekly", "week", 52),
    "B": ("business-daily", "business day", 261),
    "D": ("daily", "day", 365),
}
_MONTHS = {"Y": 12, "H": 6, "Q": 3, "M": 1}


@dataclass(frozen=True)
class Calendar:
    """Periods of one unit, counted from 1970, of which every ``step``-th is used.

    The unit is a key of ``_UNITS``, or empty for periods that are merely counted.
    """

    unit: str = ""
    step: int = 1
    week_end: int = 3  # the day on which weeks end, as an index of _WEEKDAYS

    @property
    def name(self) -> str:
        if not self.unit:
            return "frequency unknown"
        adjective, noun, _ = _UNITS[self.unit]
        return adjective if self.step == 1 else f"every {self.step} {noun}s"

    @property
    def noun(self) -> str:
        return _UNITS[self.unit][1] if self.unit and self.step == 1 else "period"

    @property
    def per_year(self) -> float | None:
        return _UNITS[self.unit][2] / self.step if self.unit else None

    @property
    def months(self) -> int | None:
        """The length of a step, where that is a whole number of months."""
        return _MONTHS[self.unit] * self.step if self.unit in _MONTHS else None

    def ordinals(self, days: Ordinals) -> Ordinals:
        """The period that holds each day."""
        if self.unit in _MONTHS:
            return days.astype("M8[D]").astype("M8[M]").astype(np.int64) // _MONTHS[self.unit]
        if self.unit == "B":
            return np.busday_count(np.datetime64(0, "D"), days.astype("M8[D]")).astype(np.int64)
        return -((self.week_end - days) // 7) if self.unit == "W" else days

    def days(self, ordinals: Ordinals) -> NDArray[np.datetime64]:
        """A day to stand for each period: its first, but a week's last."""
        if self.unit in _MONTHS:
            return (ordinals * _MONTHS[self.unit]).astype("M8[M]").astype("M8[D]")
        if self.unit == "B":
            return np.busday_offset(np.datetime64(0, "D"), ordinals)
        return (7 * ordinals + self.week_end if self.unit == "W" else ordinals).astype("M8[D]")

    def labels(self, ordinals: Ordinals) -> list[str]:
        """Each period as mvhp writes it: 2020, 2020-H1, 2020Q1, 2020-01 or 2020-01-31."""
        if not self.unit:
            return list(map(str, ordinals.tolist()))
        if self.unit in "HQ":
            count, mark = (2, "-H") if self.unit == "H" else (4, "Q")
            return [f"{1970 + k // count}{mark}{k % count + 1}" for k in ordinals.tolist()]
        days = self.days(ordinals)
        return (
            days.astype(f"M8[{self.unit}]" if self.unit in "YM" else "M8[D]").astype(str).tolist()
        )

    def index(self, ordinals: Ordinals) -> pd.Index:
        """The periods in pandas, which has no half-years and is giving up business days."""
        if not self.unit:
            return pd.Index(ordinals, name="period")
        unit, step = self.unit, self.step
        if unit == "H":
            unit, step, ordinals = "Q", 2 * step, 2 * ordinals
        elif unit == "B":
            unit, step, ordinals = "D", 1, self.days(ordinals).astype(np.int64)
        elif unit == "W":
            unit = f"W-{_WEEKDAYS[self.week_end]}"
            ordinals = ordinals + pd.Period(self.days(np.zeros(1, np.int64))[0], unit).ordinal
        return pd.PeriodIndex.from_ordinals(ordinals, freq=f"{step}{unit}", name="date")


class Timeline(NamedTuple):
    """Periods on a calendar, in any order, repeats allowed."""

    calendar: Calendar
    ordinals: Ordinals

    @property
    def steps(self) -> Ordinals:
        """The distances between neighbouring distinct periods."""
        return np.diff(distinct(self.ordinals)) // self.calendar.step

    @property
    def length(self) -> int:
        return int(np.ptp(self.ordinals)) // self.calendar.step + 1

    @property
    def positions(self) -> Ordinals:
        return (self.ordinals - self.ordinals.min()) // self.calendar.step

    def at(self, positions: Ordinals) -> Ordinals:
        return self.ordinals.min() + positions * self.calendar.step

    def check_plausible(self, place: Callable[[int], str], regular: bool = True) -> None:
        """Refuse dates that would make a calendar mostly of gaps; ``place`` names an entry."""
        steps, periods = self.steps, distinct(self.ordinals)
        if len(steps) < 2:
            return

        def named(k: int) -> str:
            entry = int(np.flatnonzero(self.ordinals == periods[k])[0])
            return self.calendar.labels(periods[k : k + 1])[0] + place(entry)

        k = int(steps.argmax())
        jump, rest = steps[k], steps.sum() - steps[k]
        stranded = min(k + 1, len(steps) - k) <= 2
        if jump > max(50, rest if stranded else 20 * rest):
            raise DataError(
                f"The dates jump by {jump:,} {self.calendar.noun}s, from {named(k)} to "
                f"{named(k + 1)}. Correct the mistyped date or, if the gap is real, give it "
                "empty rows."
            )
        if regular and len(steps) > 5 and (steps == 1).mean() < 0.25:
            k = int(steps.argmin())
            raise DataError(
                f"The dates are not evenly spaced: {named(k)} and {named(k + 1)} would make them "
                f"{self.calendar.name}, but most lie further apart. Correct the odd date, or give "
                "every period a row."
            )


def distinct(values: Ordinals) -> Ordinals:
    if (values[1:] >= values[:-1]).all():
        return values[np.diff(values, prepend=values[:1] - 1) > 0]
    return np.sort(pd.unique(values))


def spaced(unit: str, ordinals: Ordinals, week_end: int = 3) -> Timeline:
    """A timeline whose step is the longest that fits all the periods."""
    steps = np.diff(distinct(ordinals))
    step = int(np.gcd.reduce(steps)) if len(steps) > 1 else 1
    return Timeline(Calendar(unit, step, week_end), ordinals)


def from_days(days: Ordinals, unit: str | None = None) -> Timeline:
    """Lay days on the calendar of ``unit``, or else on the coarsest that keeps them apart."""
    unique = distinct(days)
    weekdays = np.bincount(unique % 7, minlength=7)
    # A weekly figure moves by a day around holidays; then only whole weeks keep the dates apart.
    week_end = int(weekdays.argmax()) if weekdays.max() == len(unique) else 3
    if unit == "B" and weekdays[2:4].any():
        weekend = unique[np.isin(unique % 7, (2, 3))][0].astype("M8[D]")
        raise DataError(f"{weekend} is not a business day. Correct it, or use freq='D'.")
    calendar = Calendar(unit or _coarsest(unique, weekdays), week_end=week_end)
    if unit or calendar.unit == "B":
        return Timeline(calendar, calendar.ordinals(days))
    return spaced(calendar.unit, calendar.ordinals(days), week_end)


def unit_named(name: str) -> str:
    """The unit for a user's ``freq``: a letter, or a word such as 'monthly'."""
    words = {key: unit for unit, (word, *_) in _UNITS.items() for key in (unit.lower(), word)}
    words |= {"a": "Y", "yearly": "Y", "s": "H", "2q": "H", "6m": "H", "business": "B"}
    words |= {unit.lower() + edge: unit for unit in "YQM" for edge in "se"}
    if (unit := words.get(str(name).lower())) is None:
        raise OptionError(f"There is no frequency {name!r}. Choose from {listing(_UNITS, 7)}.")
    return unit


def _coarsest(days: Ordinals, weekdays: Ordinals) -> str:
    apart = np.diff(days)
    if not len(apart):
        return "D"
    months = np.diff(Calendar("M").ordinals(days))
    if months.all() and np.median(apart) >= 27:
        return next(unit for unit, size in _MONTHS.items() if not (months % size).any())
    if not (apart % 7).any() or (
        np.median(apart) == 7 and np.diff(Calendar("W").ordinals(days)).all()
    ):
        return "W"
    return "B" if not weekdays[2:4].any() and 1 in apart and apart.max() > 2 else "D"
