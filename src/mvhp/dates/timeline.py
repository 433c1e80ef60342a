"""From a whole column of labels or numbers to periods on a calendar."""

import datetime
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvhp.core.arrays import Array, Mask
from mvhp.dates import spelling
from mvhp.dates.calendar import Calendar, Ordinals, Timeline, distinct, from_days
from mvhp.errors import DataError

_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)
_MONTHS_IN = {"Y": 12, "H": 6, "Q": 3, "M": 1}
_EXCEL_EPOCH = 25569  # Excel's number for 1970-01-01


class Stamps(NamedTuple):
    """The fields of `spelling.Stamp` for a column; ``form`` is empty where there is no period."""

    form: NDArray[np.str_]
    year: Ordinals
    first: Ordinals
    second: Ordinals

    def take(self, which: NDArray[np.intp] | Mask) -> "Stamps":
        return Stamps(self.form[which], self.year[which], self.first[which], self.second[which])


class BadDate(DataError):
    """One entry of a column is no date; a caller that knows its place adds that."""

    def __init__(self, message: str, entry: int = 0) -> None:
        super().__init__(message)
        self.entry = entry


def from_labels(labels: Sequence[str]) -> Stamps:
    if len(labels) > 200 and (days := _iso_days(labels[50:-50])) is not None:
        parts = from_labels(labels[:50]), days, from_labels(labels[-50:])
        return Stamps._make(np.concatenate(field) for field in zip(*parts, strict=True))
    stamps = [spelling.parse(label) or ("", 0, 1, 1) for label in labels]
    fields = np.array([stamp[1:] for stamp in stamps], dtype=np.int64).reshape(-1, 3)
    return Stamps(np.array([stamp[0] for stamp in stamps], dtype="U7"), *fields.T)


def from_numbers(values: Array) -> Iterator[Stamps]:
    """Every way in which bare numbers might be periods, the likeliest first."""
    if (values > 366).mean() < 0.8:
        return
    values = np.where(np.abs(values) < 1e8, values, 0)
    whole = np.floor(values).astype(np.int64)
    fraction, one = values - whole, np.ones(len(values), np.int64)

    def stamps(form: str, valid: Mask, year: Ordinals, *parts: Ordinals) -> Iterator[Stamps]:
        valid = valid & (year >= 1000) & (year <= 9999)
        if valid.sum() > 0.8 * np.count_nonzero(values) and 1500 < np.median(year[valid]) < 2200:
            yield Stamps(np.where(valid, form, "").astype("U7"), year, *(*parts, one, one)[:2])

    def within(part: Ordinals, most: int) -> Mask:
        return (part >= 1) & (part <= most)

    exact, month, day = fraction == 0, whole // 100 % 100, whole % 100
    yield from stamps("Y", exact, whole)
    yield from stamps("M", exact & within(day, 12), whole // 100, day)  # 202001
    yield from stamps("D", exact & within(month, 12) & within(day, 31), whole // 10000, month, day)
    yield from stamps("Q", exact & within(whole % 10, 4), whole // 10, whole % 10)  # 20201
    # 2020.1 is a quarter and 2020.01 a month; 2020.25 and 2020.083 are fractions of a year.
    for form, scale, shift, most in (("Q", 10, 0, 4), ("M", 100, 0, 12), ("M", 12, 1, 12)):
        part = np.rint(fraction * scale).astype(np.int64)
        near = np.abs(fraction * scale - part) < (0.05 if shift else 1e-6)
        if not exact.all():
            yield from stamps(form, near & within(part + shift, most), whole, part + shift)
    if (whole > 366).all():
        yield from stamps("D", whole < 80_000, *_of_days(whole - _EXCEL_EPOCH)[1:])


def resolve(
    stamps: Stamps, unit: str | None = None, dayfirst: bool | None = None
) -> tuple[Timeline, Mask]:
    """Settle what the labels left open. Returns the timeline, and which entries are on it."""
    stamps = _with_units(stamps._replace(year=_with_centuries(stamps.year)))
    form = stamps.form
    is_day = np.isin(form, ("D", "slashed", "dotted"))
    found = [key for key in "YHQMW" if (form == key).any()]
    if is_day.any() and "M" in found:  # A spreadsheet turns some months into dates, not others.
        found.remove("M")
        is_day |= form == "M"
    kinds = found + ["D"] * bool(is_day.any())
    if len(kinds) > 1 and unit not in kinds:
        counts = [
            f"{Calendar(k).name} ({(is_day if k == 'D' else form == k).sum()})" for k in kinds
        ]
        raise DataError(
            f"The periods are of several frequencies: {', '.join(counts)}. "
            f"Choose one with freq= (--freq): {', '.join(kinds)}."
        )
    kind = unit if unit in kinds else kinds[0]
    kept = is_day if kind == "D" else form == kind
    try:
        return _timeline(stamps.take(kept), str(kind), unit, dayfirst), kept
    except BadDate as error:
        raise BadDate(str(error), int(np.flatnonzero(kept)[error.entry])) from None


def _timeline(stamps: Stamps, kind: str, unit: str | None, dayfirst: bool | None) -> Timeline:
    if kind == "D":
        return _ordered(stamps, unit, dayfirst)
    if kind == "W":
        fourth = _days(stamps.year, stamps.second, 4 * stamps.second)  # always in ISO week 1
        return from_days(fourth - (fourth + 3) % 7 + 7 * stamps.first - 1, unit)
    months = (stamps.year - 1970) * 12 + (stamps.first - 1) * _MONTHS_IN[kind]
    days = Calendar("M").days(months).astype(np.int64)
    if unit is None and len(distinct(days)) < 3:
        unit = kind
    return from_days(days, unit)


def _ordered(stamps: Stamps, unit: str | None, dayfirst: bool | None) -> Timeline:
    """Decide between day first and month first, by which makes the fuller calendar."""
    open_ = np.isin(stamps.form, ("slashed", "dotted"))
    readings, failures = {}, []
    for order in (True, False) if dayfirst is None and open_.any() else (bool(dayfirst),):
        swap = open_ & order
        month = np.where(swap, stamps.second, stamps.first)
        day = np.where(swap, stamps.first, stamps.second)
        days = _days(stamps.year, month, day)
        wrong = np.flatnonzero((month > 12) | (_of_days(days).second != day))
        if len(wrong):
            failures.append(wrong)
        else:
            readings[order] = days
    if not readings:
        how = " in the day-month order of the others" if open_.any() else ""
        raise BadDate(f"is no date{how}. Correct it.", int(min(failures, key=len)[0]))
    if len(readings) == 2 and not np.array_equal(readings[True], readings[False]):
        lengths = {order: from_days(days, None).length for order, days in readings.items()}
        if unit is not None:  # The right order keeps the periods apart.
            lengths = {
                order: -len(distinct(Calendar(unit).ordinals(days))) or lengths[order]
                for order, days in readings.items()
            }
        if lengths[True] == lengths[False] and not (stamps.form == "dotted").any():
            raise BadDate(
                "could have the day or the month first. Say which with dayfirst= "
                "(--dayfirst or --monthfirst).",
                int((readings[True] != readings[False]).argmax()),
            )
        return from_days(readings[lengths[True] <= lengths[False]], unit)
    return from_days(next(iter(readings.values())), unit)


def _with_units(stamps: Stamps) -> Stamps:
    """Settle 2020:1 and 2000-01 by the largest part in the column."""
    form, first = stamps.form.copy(), stamps.first.copy()
    open_ = (form == "part") | (form == "iso")
    if not open_.any():
        return stamps
    parts, years = first[open_], stamps.year[open_]
    if len(parts) > 1 and (parts == (years + 1) % 100).all():
        form[open_], first[open_] = "Y", 1
        return stamps._replace(form=form, first=first)
    usual = np.quantile(parts, 0.9)
    form[open_] = unit = "W" if usual > 12 and np.median(parts) > 12 else "M"
    # Three years of 2020-01 to 2020-04 with nothing between are quarters too.
    if np.ptp(years) >= (2 if (stamps.form == "iso").any() else 1) and parts.max() in (2, 4):
        form[open_] = "H" if parts.max() == 2 else "Q"
    wrong = open_ & ((first < 1) | (first > (53 if unit == "W" else 12)))
    if wrong.any():
        raise BadDate("is no period. Correct it.", int(wrong.argmax()))
    return stamps._replace(form=form)


def _with_centuries(year: Ordinals) -> Ordinals:
    """Two-digit years make one unbroken run, which ends at most ten years from now."""
    short = year < 100
    if not short.any():
        return year
    used = distinct(year[short])
    last = used[np.diff(used, append=used[0] + 100).argmax()]
    latest = datetime.date.today().year + 10
    end = latest - (latest - last) % 100
    return np.where(short, end - (last - year) % 100, year)


def _days(year: Ordinals, month: Ordinals, day: Ordinals) -> Ordinals:
    return Calendar("M").days((year - 1970) * 12 + month - 1).astype(np.int64) + day - 1


def _of_days(days: Ordinals) -> Stamps:
    months = Calendar("M").ordinals(days)
    day = days - Calendar("M").days(months).astype(np.int64) + 1
    return Stamps(np.full(len(days), "D", dtype="U7"), months // 12 + 1970, months % 12 + 1, day)


def _iso_days(labels: Sequence[str]) -> Stamps | None:
    """The quick way through a long column of ISO dates."""
    text = "\n".join(labels).encode() + b"\n"
    if len(text) != 11 * len(labels) or text.translate(_ZEROED) != b"0000-00-00\n" * len(labels):
        return None
    digits = np.frombuffer(text, np.uint8).reshape(-1, 11).T - np.uint8(ord("0"))
    year, month, day = (
        reduce(lambda total, digit: 10 * total + digit, part, np.zeros(len(labels), np.int64))
        for part in (digits[:4], digits[5:7], digits[8:10])
    )
    valid = (year >= 100) & (month >= 1) & (month <= 12)
    return Stamps(np.where(valid, "D", "").astype("U7"), year, month, day)
