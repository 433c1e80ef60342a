"""The days that one date, in any spelling, stands for."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mvhp.dates import spelling, timeline
from mvhp.dates.calendar import Calendar, Ordinals
from mvhp.errors import DataError

_RANGE = re.compile(r"\s*(?:\.\.+|\bto\b|[-–/:])\s*")


def days_of(date: object, calendar: Calendar | None = None) -> tuple[int, int] | None:
    """The first and the last, counted from 1970; None if it is no clear date or range of dates.

    The data's ``calendar`` settles what a whole column would: 2020:2 may be a quarter or a month.
    """
    if isinstance(date, pd.Period):
        return date.asfreq("D", "start").ordinal, (date + 1).asfreq("D", "start").ordinal - 1
    if isinstance(date, datetime.date | np.datetime64):
        day = pd.Period(pd.Timestamp(date).date(), "D").ordinal if not pd.isna(date) else None
        return None if day is None else (day, day)
    text = str(date).strip()
    unit = calendar.unit if calendar else ""
    whole = _period(text, unit)
    if whole and (unit == "Y" or not re.fullmatch(r"\d{4}\D+\d{4}", text)):
        return whole  # Among years, 2020-2021 is a fiscal one.
    for mark in _RANGE.finditer(text):
        first = _period(text[: mark.start()], unit)
        last = _period(text[mark.end() :], unit)
        if first and last and first <= last:
            return first[0], last[1]
    return None


def in_iso(labels: Sequence[str], dayfirst: bool | None) -> list[str]:
    """With each day such as 01/02/2020 in ISO 8601. Any one of them may settle the order."""
    stamps = [spelling.parse(label) for label in labels]
    open_ = {
        k: each for k, each in enumerate(stamps) if each and each.form in ("slashed", "dotted")
    }
    if dayfirst is None:
        orders = {each.first > 12 for each in open_.values() if max(each[2:4]) > 12}
        dayfirst = orders.pop() if len(orders) == 1 else None
    rewritten = list(labels)
    for k in open_:
        try:
            readings = timeline.resolve(timeline.from_labels([labels[k]]), "D", dayfirst)
            calendar, ordinals = readings[0]
        except DataError as error:
            raise DataError(f"The date {labels[k]!r} {error}") from None
        rewritten[k] = calendar.labels(ordinals)[0]
    return rewritten


def serial_days(labels: Sequence[str]) -> list[str] | None:
    """In ISO 8601, if the labels are a column of a spreadsheet's numbers for days."""
    if all(re.fullmatch(r"\d{5}(\.\d+)?", label) for label in labels):
        stamps = next(timeline.from_numbers(np.array(labels, float)), None)
        if stamps and (stamps.form == "D").all():
            return [f"{y}-{m:02}-{d:02}" for y, m, d in zip(*stamps[1:4], strict=True)]
    return None


def _period(text: str, unit: str) -> tuple[int, int] | None:
    stamps = timeline.from_labels([text])
    if re.fullmatch(r"\d{5,8}|\d{4}\.\d+", text):  # as a file's column of numbers may hold them
        forms = {"Q": ("tenth",), "M": ("iso",), "W": ("iso",)}.get(unit, ())
        readings = timeline.from_numbers(np.array([float(text)]))
        exact = (
            s
            for s in readings
            if s.form[0] in (*forms, "D") and (s.form[0] != "D" or len(text) == 8)
        )
        stamps = next(exact, stamps)
    if not stamps.form[0]:
        return None
    if stamps.form[0] in ("part", "iso"):
        # 2020-02 is a month, unless the data is weekly and no month has that number.
        own = (
            unit
            if unit in ("H", "Q", "W") and (stamps.form[0] == "part" or stamps.first[0] > 12)
            else "M"
        )
        if not 1 <= stamps.first[0] <= {"H": 2, "Q": 4, "M": 12, "W": 53}[own]:
            return None
        stamps = stamps._replace(form=np.array([own], "U7"))
    try:
        first, last = extent(*timeline.resolve(stamps)[0])
    except DataError:
        return None
    return int(first[0]), int(last[0])


def extent(calendar: Calendar, ordinals: Ordinals) -> tuple[Ordinals, Ordinals]:
    """The first and the last day of each period."""
    days = calendar.days(ordinals).astype(np.int64)
    if calendar.months:
        return days, calendar.days(ordinals + calendar.step).astype(np.int64) - 1
    return days - 6 * (calendar.unit == "W"), days
