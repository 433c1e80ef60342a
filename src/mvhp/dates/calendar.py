"""Calendars, and periods on them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mvhp.dates.pattern import DAY, Pattern
from mvhp.errors import DataError, OptionError, listing, plural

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
MONTHS = {"Y": 12, "H": 6, "Q": 3, "M": 1}


@dataclass(frozen=True)
class Calendar:
    """Periods of one unit, counted from 1970, of which every ``step``-th is used.

    The unit is a key of ``_UNITS``, or P for a pattern of days. It is empty for periods that are
    merely counted, and for a pattern of times within the day.
    """

    unit: str = ""
    step: int = 1
    week_end: int = 3  # the day on which weeks end, as an index of _WEEKDAYS
    pattern: Pattern | None = None
    remark: str = field(default="", compare=False)  # on a reading that the user should know of

    @property
    def name(self) -> str:
        if not self.unit:
            return "finer than daily" if self.pattern else "frequency unknown"
        if self.pattern:
            return f"{self.pattern.per_year:.0f} times a year"
        adjective, noun, _ = _UNITS[self.unit]
        return adjective if self.step == 1 else f"every {self.step} {noun}s"

    @property
    def noun(self) -> str:
        return _UNITS[self.unit][1] if self.unit in _UNITS and self.step == 1 else "period"

    @property
    def per_year(self) -> float | None:
        if not self.unit:
            return None
        return self.pattern.per_year if self.pattern else _UNITS[self.unit][2] / self.step

    @property
    def is_timed(self) -> bool:
        """Whether its periods are dates or times, and not merely counted."""
        return bool(self.unit or self.pattern)

    @property
    def skips_days(self) -> bool:
        """Whether its periods are some days and not others."""
        return self.unit in ("B", "P")

    @property
    def months(self) -> int | None:
        """The length of a step, where that is a whole number of months."""
        return MONTHS[self.unit] * self.step if self.unit in MONTHS else None

    def ordinals(self, days: Ordinals) -> Ordinals:
        """The period that holds each day."""
        if self.pattern:
            return self.pattern.ordinals(days * DAY)
        if self.unit in MONTHS:
            return days.astype("M8[D]").astype("M8[M]").astype(np.int64) // MONTHS[self.unit]
        if self.unit == "B":
            return np.busday_count(np.datetime64(0, "D"), days.astype("M8[D]")).astype(np.int64)
        return -((self.week_end - days) // 7) if self.unit == "W" else days

    def days(self, ordinals: Ordinals) -> NDArray[np.datetime64]:
        """A day to stand for each period: its first, but a week's last."""
        if self.pattern:
            return (self.pattern.times(ordinals) // DAY).astype("M8[D]")
        if self.unit in MONTHS:
            return (ordinals * MONTHS[self.unit]).astype("M8[M]").astype("M8[D]")
        if self.unit == "B":
            return np.busday_offset(np.datetime64(0, "D"), ordinals)
        return (7 * ordinals + self.week_end if self.unit == "W" else ordinals).astype("M8[D]")

    def labels(self, ordinals: Ordinals) -> list[str]:
        """Each period as mvhp writes it: 2020, 2020-H1, 2020Q1, 2020-01 or 2020-01-31."""
        if not self.unit and self.pattern:
            return list(map(str, self.index(ordinals)))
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
        if not self.unit and self.pattern:
            return pd.DatetimeIndex(self.pattern.times(ordinals).astype("M8[us]"), name="date")
        if not self.unit:
            return pd.Index(ordinals, name="period")
        unit = self.unit
        step = self.step
        if unit == "H":
            unit = "Q"
            step = 2 * step
            ordinals = 2 * ordinals
        elif self.skips_days:
            unit = "D"
            step = 1
            ordinals = self.days(ordinals).astype(np.int64)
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

    @property
    def is_sparse(self) -> bool:
        """Whether few of its periods follow one another."""
        steps = self.steps
        return len(steps) > 5 and bool((steps == 1).mean() < 0.25)

    def at(self, positions: Ordinals) -> Ordinals:
        return self.ordinals.min() + positions * self.calendar.step

    def doubts(self, place: Callable[[int], str], remedy: str | None) -> list[str]:
        """Refuse dates that would make a calendar mostly of missing values, and remark on many
        missing values.

        ``place`` names an entry. Without a ``remedy`` to offer, the user has named the calendar.
        """
        steps = self.steps
        periods = distinct(self.ordinals)
        calendar = self.calendar
        remarks = [calendar.remark] if calendar.remark else []
        if len(steps) < 2:
            return remarks

        def pair(k: int, word: str) -> str:
            entries = [int((self.ordinals == period).argmax()) for period in periods[k : k + 2]]
            labels = calendar.labels(periods[k : k + 2])
            return f"{labels[0]}{place(entries[0])} {word} {labels[1]}{place(entries[1])}"

        k = int(steps.argmax())
        jump = steps[k]
        rest = steps.sum() - steps[k]
        stranded = min(k + 1, len(steps) - k) <= 2
        if remedy and jump > max(50, rest if stranded else 20 * rest):
            raise DataError(
                f"The dates jump by {jump:,} {calendar.noun}s, from {pair(k, 'to')}. Correct the "
                f"mistyped date. If it is right, {remedy}."
            )
        if remedy and self.is_sparse:
            raise DataError(
                f"The dates are not evenly spaced: {pair(int(steps.argmin()), 'and')} are "
                f"{plural(int(steps.min()), calendar.noun)} apart, but others lie further. Correct "
                f"the odd date. If they are right, {remedy}."
            )
        holes = self.length - len(periods)
        if holes >= max(5, self.length / 3):
            remarks.append(
                f"Read as {calendar.name if calendar.unit else 'evenly spaced'}, the dates skip "
                f"{holes:,} of {self.length:,} periods, most from {pair(k, 'to')}. Those count as "
                "missing values: check the dates and their frequency."
            )
        return remarks


def distinct(values: Ordinals) -> Ordinals:
    if (values[1:] >= values[:-1]).all():
        return values[np.diff(values, prepend=values[:1] - 1) > 0]
    return np.sort(pd.unique(values))


def spaced(unit: str, ordinals: Ordinals, week_end: int = 3) -> Timeline:
    """A timeline whose step is the longest that fits all the periods."""
    steps = np.diff(distinct(ordinals))
    step = int(np.gcd.reduce(steps)) if len(steps) > 1 else 1
    return Timeline(Calendar(unit, step, week_end), ordinals)


def unit_named(name: str) -> str:
    """The unit for a user's ``freq``: a letter, or a word such as 'monthly'."""
    words = {key: unit for unit, (word, *_) in _UNITS.items() for key in (unit.lower(), word)}
    words |= {"a": "Y", "yearly": "Y", "s": "H", "2q": "H", "6m": "H", "business": "B"}
    words |= {unit.lower() + edge: unit for unit in "YQM" for edge in "se"}
    unit = words.get(str(name).lower())
    if unit is None:
        raise OptionError(f"There is no frequency {name!r}. Choose from {listing(_UNITS, 7)}.")
    return unit
