"""From a whole column of labels or numbers to periods on a calendar."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvhp.core.arrays import Array, Mask
from mvhp.dates import spelling
from mvhp.dates.calendar import MONTHS, Calendar, Ordinals, Timeline, distinct
from mvhp.dates.pattern import DAY
from mvhp.dates.spacing import NO_ZONE, from_days, from_times
from mvhp.errors import DataError

_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)
_MONTHS_IN = MONTHS | {"T": 4}
_EXCEL_EPOCH = 25569  # Excel's number for 1970-01-01
_FRACTIONS = [
    ("tenth", 10, 0, 4, 1e-6),
    ("iso", 100, 0, 12, 1e-6),
    ("M", 12, 1, 12, 0.065),
    ("M", 12, 0.5, 12, 0.065),
]


class Stamps(NamedTuple):
    """The fields of `spelling.Stamp` for a column; ``form`` is empty where there is no period."""

    form: NDArray[np.str_]
    year: Ordinals
    first: Ordinals
    second: Ordinals
    clock: Ordinals
    zone: Ordinals

    @classmethod
    def of(cls, form: NDArray[np.str_], year: Ordinals, *parts: Ordinals) -> "Stamps":
        """Without times of day."""
        first, second = (*parts, np.ones_like(year), np.ones_like(year))[:2]
        return cls(form.astype("U7"), year, first, second, 0 * year, np.full_like(year, NO_ZONE))

    def take(self, which: NDArray[np.intp] | Mask) -> "Stamps":
        return Stamps._make(field[which] for field in self)


class BadDate(DataError):
    """One entry of a column is no date; a caller that knows its place adds that."""

    def __init__(self, message: str, entry: int = 0) -> None:
        super().__init__(message)
        self.entry = entry


def from_labels(labels: Sequence[str]) -> Stamps:
    if len(labels) > 200 and (days := _iso_days(labels[50:-50])) is not None:
        parts = from_labels(labels[:50]), days, from_labels(labels[-50:])
        return Stamps._make(np.concatenate(field) for field in zip(*parts, strict=True))
    stamps = [spelling.parse(label) or spelling.Stamp("", 0) for label in labels]
    fields = np.array([stamp[1:] for stamp in stamps], dtype=np.int64).reshape(-1, 5)
    return Stamps(np.array([stamp[0] for stamp in stamps], dtype="U7"), *fields.T)


def from_numbers(values: Array) -> Iterator[Stamps]:
    """Every way in which bare numbers might be periods, the likeliest first."""
    if (values > 366).mean() < 0.8:
        return
    values = np.where(np.abs(values) < 1e8, values, 0)
    whole = np.floor(values).astype(np.int64)
    fraction = values - whole

    def stamps(form: str, valid: Mask, year: Ordinals, *parts: Ordinals) -> Iterator[Stamps]:
        valid = valid & (year >= (1 if form == "AD" else 1000)) & (year <= 9999)
        if not valid.any() or not 1500 < np.median(year[valid]) < 2200:
            return
        # Whole years may stand among their parts.
        annual = exact & ~valid & (whole >= year[valid].min()) & (whole <= year[valid].max())
        if valid.sum() + min(annual.sum(), valid.sum()) > 0.8 * np.count_nonzero(values):
            forms = np.where(valid, form, np.where(annual, "Y", ""))
            yield Stamps.of(
                forms, np.where(annual, whole, year), *(p * ~annual + annual for p in parts)
            )

    def within(part: Ordinals, most: int) -> Mask:
        return (part >= 1) & (part <= most)

    exact = fraction == 0
    month = whole // 100 % 100
    day = whole % 100
    yield from stamps("AD", exact, whole)
    yield from stamps("iso", exact & within(day, 53), whole // 100, day)  # 202001
    yield from stamps("D", exact & within(month, 12) & within(day, 31), whole // 10000, month, day)
    yield from stamps("tenth", exact & within(whole % 10, 4), whole // 10, whole % 10)  # 20201
    later = _of_days(_days(whole // 1000, 0 * whole + 1, whole % 1000))
    yield from stamps("D", exact & (later.year == whole // 1000), *later[1:4])  # 2020366
    # 2020.1 is a quarter and 2020.01 a month. 2020.25 is a fraction of a year, and so is 2020.042,
    # at the middle of its month; those may be rounded to two places.
    for form, scale, shift, most, error in () if exact.all() else _FRACTIONS:
        part = np.rint(fraction * scale + shift).astype(np.int64)
        near = np.abs(fraction * scale + shift - part) < error
        if shift or (fraction > 0).mean() > 0.8:
            yield from stamps(form, near & within(part, most), whole, part)
    if (whole > 366).all():
        yield from stamps("D", whole < 80_000, *_of_days(whole - _EXCEL_EPOCH)[1:4])


def resolve(
    stamps: Stamps, unit: str | None = None, dayfirst: bool | None = None
) -> tuple[Timeline, Mask]:
    """Settle what the labels left open. Returns the timeline, and which entries are on it."""
    stamps = _with_units(_with_centuries(stamps))
    form = stamps.form
    is_day = np.isin(form, ("D", "slashed", "dotted"))
    present = [key for key in "YHTQMW" if (form == key).any()]
    if is_day.any() and "M" in present:  # A spreadsheet turns some months into dates, not others.
        present.remove("M")
        is_day |= form == "M"
    kinds = present + ["D"] * bool(is_day.any())
    annual = form == "Y"
    summed = (
        len(kinds) == 2 and "Y" in kinds and unit is None and 2 * annual.sum() <= (~annual).sum()
    )
    summed = summed and bool(np.isin(stamps.year[annual], stamps.year[~annual]).all())
    if summed:
        kinds.remove("Y")
    if len(kinds) > 1 and unit not in kinds:
        names = [Calendar("M", 4).name if k == "T" else Calendar(k).name for k in kinds]
        counts = [
            f"{name} ({(is_day if k == 'D' else form == k).sum()})"
            for name, k in zip(names, kinds, strict=True)
        ]
        raise DataError(
            f"The periods are of several frequencies: {', '.join(counts)}. "
            f"Choose one with freq= (--freq): {', '.join(kinds)}."
        )
    kind = unit if unit in kinds else kinds[0]
    kept = is_day if kind == "D" else form == kind
    try:
        calendar, ordinals = _timeline(stamps.take(kept), str(kind), unit, dayfirst)
    except BadDate as error:
        raise BadDate(str(error), int(np.flatnonzero(kept)[error.entry])) from None
    if summed:
        remark = f"Left out the whole years among the {calendar.noun}s. For those, give freq='Y'."
        calendar = replace(calendar, remark=remark)
    return Timeline(calendar, ordinals), kept


def are_whole_years(months: Ordinals) -> bool:
    """Return whether a thirteenth month is how these years give their totals, and no slip."""
    return bool(2 * (months == 13).sum() > max((months == 12).sum(), 2) and months.max() == 13)


def _timeline(stamps: Stamps, kind: str, unit: str | None, dayfirst: bool | None) -> Timeline:
    if kind == "D":
        return _ordered(stamps, unit, dayfirst)
    if kind == "W":
        return from_days(_week_ends(stamps), unit)
    months = (stamps.year - 1970) * 12 + (stamps.first - 1) * _MONTHS_IN[kind]
    days = Calendar("M").days(months).astype(np.int64)
    if unit is None and len(distinct(days)) < 3 and kind != "T":
        unit = kind
    return from_days(days, unit)


def _week_ends(stamps: Stamps) -> Ordinals:
    """By ISO 8601, unless the years have other numbers of weeks: then counted on from the first."""
    years = np.arange(stamps.year.min(), stamps.year.max() + 2)
    week = stamps.first
    fourth = _days(years, 0 * years + 1, 0 * years + 4)  # always in ISO week 1
    mondays = fourth - (fourth + 3) % 7
    own = stamps.year - years[0]
    counts = np.zeros(len(years) - 1, np.int64)
    iso = np.diff(mondays) // 7
    np.maximum.at(counts, own, week)
    counts = np.where(counts >= 52, counts, iso)
    return mondays[0] + 7 * ((counts.cumsum() - counts)[own] + week) - 1


def _ordered(stamps: Stamps, unit: str | None, dayfirst: bool | None) -> Timeline:
    """Decide between day first and month first, by which makes the fuller calendar."""
    open_ = np.isin(stamps.form, ("slashed", "dotted"))
    readings = {}
    failures = []

    def laid(days: Ordinals, unit: str | None) -> Timeline:
        zone = np.where(stamps.zone == NO_ZONE, NO_ZONE, 1_000_000 * stamps.zone)
        return from_times(days * DAY + 1_000_000 * stamps.clock, zone, unit)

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
        lengths = {order: laid(days, None).length for order, days in readings.items()}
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
        return laid(readings[lengths[True] <= lengths[False]], unit)
    return laid(next(iter(readings.values())), unit)


def _with_units(stamps: Stamps) -> Stamps:
    """Settle 2020:1, 2000-01, 20201 and 2020-T1 by the largest part in the column."""
    form = stamps.form.copy()
    first = stamps.first.copy()
    terms = (form == "T") | (form == "tenth")
    if terms.any():
        # Until a second year starts, nothing shows how many parts a year has.
        most = first[terms].max() if np.ptp(stamps.year[terms]) else 4
        form[terms] = {2: "H" if "tenth" in form else "Q", 3: "T"}.get(most, "Q")
    open_ = (form == "part") | (form == "iso")
    if not open_.any():
        return stamps._replace(form=form)
    parts = first[open_]
    years = stamps.year[open_]
    if len(parts) > 1 and (parts == (years + 1) % 100).all():
        form[open_] = "Y"
        first[open_] = 1
        return stamps._replace(form=form, first=first)
    form[open_] = unit = "W" if (parts > 13).mean() > 0.25 else "M"
    # Three years of 2020-01 to 2020-04 with nothing between are quarters too.
    if np.ptp(years) >= (2 if (stamps.form == "iso").any() else 1) and 2 <= parts.max() <= 4:
        form[open_] = "HTQ"[parts.max() - 2]
    if unit == "M" and are_whole_years(parts):
        is_year = open_ & (first == 13)
        form[is_year] = "Y"
        first[is_year] = 1
    wrong = open_ & ((first < 1) | (first > (53 if unit == "W" else 12)))
    if wrong.any():
        raise BadDate("is no period. Correct it.", int(wrong.argmax()))
    return stamps._replace(form=form, first=first)


def _with_centuries(stamps: Stamps) -> Stamps:
    """Two-digit years make one unbroken run, which ends at most ten years from now."""
    year = stamps.year
    in_full = stamps.form == "AD"
    short = (year < 100) & ~in_full
    if short.any():
        used = distinct(year[short])
        last = used[np.diff(used, append=used[0] + 100).argmax()]
        latest = datetime.date.today().year + 10
        end = latest - (latest - last) % 100
        year = np.where(short, end - (last - year) % 100, year)
    return stamps._replace(form=np.where(in_full, "Y", stamps.form), year=year)


def _days(year: Ordinals, month: Ordinals, day: Ordinals) -> Ordinals:
    return Calendar("M").days((year - 1970) * 12 + month - 1).astype(np.int64) + day - 1


def _of_days(days: Ordinals) -> Stamps:
    months = Calendar("M").ordinals(days)
    day = days - Calendar("M").days(months).astype(np.int64) + 1
    return Stamps.of(np.full(len(days), "D"), months // 12 + 1970, months % 12 + 1, day)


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
    return Stamps.of(np.where(valid, "D", ""), year, month, day)
