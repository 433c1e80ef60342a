"""The days that one date, in any spelling, stands for."""

import datetime

import numpy as np
import pandas as pd

from mvhp.dates import timeline
from mvhp.dates.calendar import Calendar, Ordinals
from mvhp.errors import DataError


def days_of(date: object) -> tuple[int, int] | None:
    """The first and the last, counted from 1970; None if it is no clear date."""
    if isinstance(date, pd.Period):
        return date.asfreq("D", "start").ordinal, (date + 1).asfreq("D", "start").ordinal - 1
    if isinstance(date, datetime.date | np.datetime64):
        day = pd.Period(pd.Timestamp(date).date(), "D").ordinal
        return day, day
    stamps = timeline.from_labels([str(date)])
    try:
        calendar, ordinals = timeline.resolve(stamps)[0] if stamps.form[0] else (None, None)
    except DataError:
        return None
    if calendar is None or ordinals is None:
        return None
    first, last = extent(calendar, ordinals)
    return int(first[0]), int(last[0])


def extent(calendar: Calendar, ordinals: Ordinals) -> tuple[Ordinals, Ordinals]:
    """The first and the last day of each period."""
    days = calendar.days(ordinals).astype(np.int64)
    if calendar.months:
        return days, calendar.days(ordinals + calendar.step).astype(np.int64) - 1
    return days - 6 * (calendar.unit == "W"), days
