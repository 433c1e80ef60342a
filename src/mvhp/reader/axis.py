"""Find the time axis of a grid: every column and row that could be one competes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mvhp.core.arrays import Indices, Mask
from mvhp.dates import spelling, timeline
from mvhp.dates.calendar import Timeline, spaced
from mvhp.dates.timeline import BadDate, Stamps
from mvhp.errors import DataError, unknown
from mvhp.reader.grid import TYPED, Grid
from mvhp.reader.numbers import EMPTY, NUMBER, TEXT
from mvhp.reader.options import Options

_LOOK = 80  # columns and rows in which the axis, and its title, are sought
_SPREADSHEET_1950 = 18264
_NUMBER_LIKE_DATE = re.compile(r"\d{4}|\d\d?\.(19|20)\d\d")
_PART_TITLES = {
    "M": re.compile(r"\b(month|monat|mois|mes|mese|maand|mon|mo|m)\b"),
    "Q": re.compile(r"\b(quarter|quartal|qtr|trimestre|kwartaal|q)\b"),
    "W": re.compile(r"\b(week|woche|semaine|semana)\b"),
    "D": re.compile(r"\b(day|tag|jour|dia|giorno|dag|d)\b"),
}


@dataclass(frozen=True, eq=False)
class Axis:
    """Periods down a grid, which has been transposed if they ran across."""

    grid: Grid
    columns: tuple[int, ...]  # one, or the year and its parts
    dated: Indices  # every row that names a period
    rows: Indices  # those on the timeline
    timeline: Timeline | DataError  # an error counts only if this axis wins
    score: float


def find(grid: Grid, options: Options) -> Axis | None:
    """The likeliest time axis, or None where the grid has no dates."""
    if options.time is False or not grid.codes.size:
        return None
    found = [
        axis
        for view in (grid, grid.transposed())
        for column in _columns_to_try(view, options)
        for axis in _readings(view, column, options)
    ]
    if options.time and not found:
        titles = [grid.texts[code] for code in np.unique(grid.codes[:_LOOK, :_LOOK]) if code > 0]
        if options.time[0].casefold() not in map(str.casefold, titles):
            raise DataError(unknown("column", options.time[0], titles))
        raise DataError(
            f"{options.time[0]!r} holds no periods that mvhp can read. Spell them like 2020, "
            "2020Q1, 2020-01 or 2020-01-31."
        )
    return max(found, key=lambda axis: axis.score, default=None)


def titles(grid: Grid, column: int) -> list[str]:
    """The texts at the top of a column, down to where its numbers are under way."""
    kinds = grid.kinds[:_LOOK, column]
    rows = np.flatnonzero((kinds == TEXT) & ((kinds == NUMBER).cumsum() < 3))
    return [grid.text(row, column) for row in rows[:30]]


def is_titled(grid: Grid, column: int) -> bool:
    return any(map(spelling.is_time_title, titles(grid, column)))


def _columns_to_try(grid: Grid, options: Options) -> list[int]:
    width = grid.codes.shape[1]
    if options.time:
        wanted = [text.casefold() == options.time[0].casefold() for text in grid.texts]
        return np.flatnonzero(np.array([*wanted, False])[grid.codes[:_LOOK]].any(axis=0)).tolist()
    if grid.across:  # The row of periods lies above the numbers.
        numeric = (grid.kinds[:, :_LOOK] == NUMBER).sum(axis=0) > 2
        return np.flatnonzero(numeric.cumsum() <= 4).tolist()
    return [*range(min(width, _LOOK)), *range(max(width - 2, _LOOK), width)]


def _readings(grid: Grid, column: int, options: Options) -> Iterator[Axis]:
    """Each way in which a column holds periods."""
    kinds = grid.kinds[:, column]
    filled = np.flatnonzero(kinds != EMPTY)
    sample = filled[:: len(filled) // 100 + 1]
    if len(filled) < 2:
        return
    # A column of the file's own numbers is not worth spelling out.
    typed = (grid.codes[sample, column] == TYPED).mean() > 0.9 and len(filled) > 1000
    spelled = np.zeros(len(sample), bool) if typed else _spelled(grid, sample, column).form != ""
    if (spelled & (kinds[sample] == TEXT)).any() or (
        spelled.mean() > 0.8 and "." in grid.text(sample[spelled][0], column)
    ):
        ids, shown = grid.factorize(filled, column)
        ids, stamps = _with_years_carried(grid, column, shown, ids, _spelled(grid, shown, column))
        if (stamps.form != "")[ids].sum() > (kinds == NUMBER).sum() / 2:
            yield from _scored(grid, column, filled, ids, stamps, options, bare=False)
            return
    values = grid.numbers(sample[kinds[sample] == NUMBER], column)
    if len(values) < 2:
        return
    numeric = np.flatnonzero(kinds == NUMBER)
    if next(timeline.from_numbers(values), None):
        ids, shown = grid.factorize(numeric, column)
        for rank, stamps in enumerate(timeline.from_numbers(grid.numbers(shown, column))):
            for axis in _scored(grid, column, numeric, ids, stamps, options, bare=True):
                yield replace(axis, score=axis.score - rank / 100)
    if (
        (values == values.round()).all()
        and not grid.across
        and (options.time or is_titled(grid, column))
    ):
        counts = grid.numbers(numeric, column).clip(-1e15, 1e15).astype(np.int64)
        yield Axis(grid, (column,), numeric, numeric, spaced("", counts), 1.0)


def _spelled(grid: Grid, rows: Indices, column: int) -> Stamps:
    codes = np.where(grid.kinds[rows, column] == TEXT, grid.codes[rows, column], 0)
    labels = list(map(grid.texts.__getitem__, codes.tolist()))
    fractional = np.modf(grid.typed[rows, column])[0] > 0
    for k in np.flatnonzero((grid.kinds[rows, column] == NUMBER) & ~fractional):
        if _NUMBER_LIKE_DATE.fullmatch(label := grid.text(rows[k], column)):
            labels[k] = label
    return timeline.from_labels(labels)


def _with_years_carried(
    grid: Grid, column: int, shown: Indices, ids: Indices, stamps: Stamps
) -> tuple[Indices, Stamps]:
    """In 2019 Jan, Feb, Mar the later months take the year from above."""
    unread = np.flatnonzero(stamps.form == "")[:200].tolist()
    parts = {k: part for k in unread if (part := spelling.parse_part(grid.text(shown[k], column)))}
    if len(parts) < 3:
        return ids, stamps
    stamps, last = stamps.take(ids), None
    for row, k in enumerate(ids.tolist()):
        if k in parts and last is not None and parts[k][0] != "Y":
            stamps.form[row], stamps.first[row] = parts[k]
            stamps.year[row] = stamps.year[last]
        last = row if stamps.form[row] else last
    return np.arange(len(ids)), stamps


def _scored(
    grid: Grid,
    column: int,
    rows: Indices,
    ids: Indices,
    stamps: Stamps,
    options: Options,
    bare: bool,
) -> Iterator[Axis]:
    """Score by the number of adjacent periods. Row ``rows[k]`` holds stamp ``ids[k]``."""
    valid, columns = stamps.form != "", [column]
    rows, ids = rows[valid[ids]], ids[valid[ids]]
    annual = valid.any() and (stamps.form[valid] == "Y").all()
    if annual and (joined := _with_parts(grid, column, rows, stamps.year[ids], options)):
        rows, stamps, parts = joined
        ids, columns = np.arange(len(rows)), [column, *parts]
    if len(dated := rows) < 2:
        return
    # A date in a title or a footer has no numbers beside it.
    inside = _between(_has_numbers(grid, columns)[rows])
    if inside.sum() < 2:
        return
    used = np.bincount(ids[inside], minlength=len(stamps.form)) > 0
    rows, ids, stamps = rows[inside], (used.cumsum() - 1)[ids[inside]], stamps.take(used)
    titled = bool(options.time) or is_titled(grid, column)
    dates: Timeline | DataError
    try:
        distinct, kept = timeline.resolve(stamps, options.freq, options.dayfirst)
    except DataError as error:
        if bare and not titled and len(columns) == 1:
            return
        dates, score = error, len(stamps.form)
        if isinstance(error, BadDate):
            cell = rows[(ids == error.entry).argmax()], columns[-1]
            dates = DataError(f"{grid.text(*cell)!r} ({grid.place(*cell)}) {error}")
    else:
        rows, ids = (
            (rows, ids) if kept.all() else (rows[kept[ids]], (kept.cumsum() - 1)[ids[kept[ids]]])
        )
        dates, steps = distinct._replace(ordinals=distinct.ordinals[ids]), distinct.steps
        if bare and not _like_a_calendar(grid, columns, rows, dates, titled):
            return
        score = int((steps == 1).sum()) + 1 if len(steps) else 0
    if score or titled:
        yield Axis(grid, tuple(columns), dated, rows, dates, (score + 0.5) * (2 if titled else 1))


def _like_a_calendar(
    grid: Grid, columns: list[int], rows: Indices, dates: Timeline, titled: bool
) -> bool:
    """Whether bare numbers are periods, and not a series that happens to lie near 2000."""
    calendar, steps, column = dates.calendar, dates.steps, columns[0]
    # Nearly any count would do as a spreadsheet's day numbers; believe only recent ones.
    if (
        calendar.unit == "D"
        and len(columns) == 1
        and grid.numbers(rows[:1], column)[0] < _SPREADSHEET_1950
    ):
        return False
    if titled:
        return True
    orderly = (np.abs(np.diff(dates.positions)) <= 1).sum() >= 0.6 * (len(rows) - 1)
    leftmost = not grid.across and not grid.kinds[rows, :column].any() and (steps == 1).all()
    regular = len(steps) > 1 and (steps == 1).mean() >= 0.5 and calendar.step <= 10
    return bool(regular and (orderly or leftmost))


def _has_numbers(grid: Grid, axis: list[int]) -> Mask:
    numeric = grid.kinds == NUMBER
    numeric[:, axis] = False
    if grid.across:
        numeric[:, : max(axis)] = False
    return numeric.any(axis=1)


def _between(mask: Mask) -> Mask:
    return np.logical_or.accumulate(mask) & np.logical_or.accumulate(mask[::-1])[::-1]


def _with_parts(
    grid: Grid, column: int, rows: Indices, years: Indices, options: Options
) -> tuple[Indices, Stamps, tuple[int, ...]] | None:
    """Join years with a column of months or quarters, and one of days. A year carries down."""
    below = np.arange(rows[0], len(grid.codes))
    above = np.searchsorted(rows, below, side="right") - 1
    has_year = (rows[above] == below) | (grid.kinds[below, column] == EMPTY)
    below, year = below[has_year], years[above[has_year]]
    numeric = _has_numbers(grid, [column])[below]
    repeats = pd.Index(year[numeric]).has_duplicates
    near = [column + k for k in (1, -1, 2, -2, 3, -3, 4) if 0 <= column + k < grid.codes.shape[1]]
    for title in options.time[1:] if options.time else ():
        near = _columns_to_try(grid, replace(options, time=[title])) + near
    parts = {other: _parts(grid, below, other) for other in near} if repeats else {}
    day = next((other for other, (unit, _) in parts.items() if (unit == "D").any()), None)
    for other, (unit, value) in parts.items():
        valid = unit != ""
        if other == day or valid.sum() < max(
            2, 0.8 * (grid.kinds[below, other] != EMPTY).sum() - 2
        ):
            continue
        if day is None:
            # A year alone, with numbers, is the year's total among its parts.
            unit[numeric & (grid.kinds[below, other] == EMPTY) & np.isin(below, rows)] = "Y"
            valid, value = unit != "", np.maximum(value, 1)
            return below[valid], Stamps(unit, year, value, np.ones_like(year)).take(valid), (other,)
        valid &= (unit == "M") & (parts[day][0] == "D")
        return (
            below[valid],
            Stamps(parts[day][0], year, value, parts[day][1]).take(valid),
            (other, day),
        )
    return None


def _parts(grid: Grid, rows: Indices, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The unit and number of the part of a year in each row; no unit where there is none."""
    ids, shown = grid.factorize(rows, column)
    if len(shown) > 200:
        return np.full(len(rows), ""), np.zeros(len(rows), np.int64)
    spelled = [spelling.parse_part(grid.text(row, column)) or ("", 0) for row in shown]
    unit, value = (np.array(field)[ids] for field in zip(*spelled, strict=True))
    numbers = np.nan_to_num(grid.numbers(rows, column))
    counts = (numbers >= 1) & (numbers <= 53) & (numbers % 1 == 0)
    if not (unit != "").any() and counts.sum() > 0.9 * np.count_nonzero(numbers):
        value = np.where(counts, numbers, 0).astype(np.int64)
        heading = " ".join(spelling.plain(title) for title in titles(grid, column)[-1:])
        named = next((u for u, pattern in _PART_TITLES.items() if pattern.search(heading)), "")
        moves = np.abs(np.diff(value[counts]))
        cycles = np.isin(moves, (1, value.max() - 1)).sum() > 0.8 * len(moves) and value.max() > 2
        if not named and (is_titled(grid, column) or (cycles and not heading)):
            named = {2: "H", 4: "Q", 12: "M", 52: "W", 53: "W"}.get(int(value.max()), "")
        most = {"H": 2, "Q": 4, "M": 12, "W": 53, "D": 31}.get(named, 0)
        unit = np.where(counts & (value <= most), named, "")
    return unit.astype("U7"), value
