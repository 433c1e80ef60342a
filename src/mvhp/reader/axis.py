"""Find the time axis of a grid: every column and row that could be one competes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mvhp.core.arrays import Indices, Mask
from mvhp.dates import spelling, timeline
from mvhp.dates.calendar import Timeline, spaced
from mvhp.dates.timeline import BadDate, Stamps
from mvhp.errors import DataError, unknown
from mvhp.reader import year_parts
from mvhp.reader.grid import LOOK, TYPED, Grid
from mvhp.reader.numbers import EMPTY, NUMBER, TEXT
from mvhp.reader.options import Options

_SPREADSHEET_1950 = 18264
_NUMBER_LIKE_DATE = re.compile(r"\d{4}|\d\d?\.(19|20)\d\d")


@dataclass(frozen=True, eq=False)
class Axis:
    """Periods down a grid, which has been transposed if they ran across."""

    grid: Grid
    columns: tuple[int, ...]  # one, or the year and its parts
    dated: Indices  # every row that names a period
    rows: Indices  # those on the timeline
    timeline: Timeline | DataError  # an error counts only if this axis wins
    score: float
    bare: bool = False  # of numbers, under no title that speaks of time


def find(grid: Grid, options: Options) -> Axis | None:
    """The likeliest time axis, or None where the grid has no dates."""
    if options.time is False or not grid.codes.size:
        return None
    candidates = [
        axis
        for view in (grid, grid.transposed())
        for column in _columns_to_try(view, options)
        for axis in _readings(view, column, options)
    ]
    if options.time and not candidates:
        titles = [grid.texts[code] for code in np.unique(grid.codes[:LOOK, :LOOK]) if code > 0]
        if options.time[0].casefold() not in map(str.casefold, titles):
            raise DataError(unknown("column", options.time[0], titles))
        raise DataError(
            f"{options.time[0]!r} holds no periods that mvhp can read. Spell them like 2020, "
            "2020Q1, 2020-01 or 2020-01-31."
        )
    return max(candidates, key=lambda axis: (_credit(axis, candidates), axis.score), default=None)


def is_of_other_dates(axis: Axis) -> bool:
    """Whether its title speaks of releases, revisions or the like."""
    grid = axis.grid
    column, *_ = axis.columns
    above = [row for row in range(max(axis.dated[0] - 3, 0), axis.dated[0]) if not grid.across]
    titles = [grid.text(row, column) for row in above if grid.kinds[row, column] == TEXT]
    return any(map(spelling.is_other_date_title, titles[-1:]))


def _credit(axis: Axis, candidates: list[Axis]) -> int:
    """Dates of something else, and row numbers that look like years, are a last resort."""
    rivals = [
        other
        for other in candidates
        if not other.bare and other.grid is axis.grid and len(other.dated) > len(axis.dated) / 2
    ]
    if axis.bare and any(not is_of_other_dates(other) for other in rivals):
        return 0
    return 1 if is_of_other_dates(axis) else 2


def _columns_to_try(grid: Grid, options: Options) -> list[int]:
    width = grid.codes.shape[1]
    if options.time:
        return grid.titled(options.time[0])
    if grid.across and grid.framed:
        return [0]
    if grid.across:  # The row of periods lies above the numbers.
        numeric = (grid.kinds[:, :LOOK] == NUMBER).sum(axis=0) > 2
        return np.flatnonzero(numeric.cumsum() <= 4).tolist()
    return [*range(min(width, LOOK)), *range(max(width - 2, LOOK), width)]


def _readings(grid: Grid, column: int, options: Options) -> Iterator[Axis]:
    """Each way in which a column holds periods."""
    kinds = grid.kinds[:, column]
    if grid.framed and not grid.across:  # The first row holds titles.
        kinds = np.r_[np.int8(EMPTY), kinds[1:]]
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
            # Nearly any count would do as a spreadsheet's day numbers; believe only recent ones.
            if "D" in stamps.form and values[0] < _SPREADSHEET_1950:
                continue
            for axis in _scored(grid, column, numeric, ids, stamps, options, bare=True):
                yield replace(axis, score=axis.score - rank / 100)
    if (
        (values == values.round()).all()
        and not grid.across
        and (options.time or year_parts.is_titled(grid, column))
    ):
        counts = grid.numbers(numeric, column).clip(-1e15, 1e15).astype(np.int64)
        yield Axis(grid, (column,), numeric, numeric, spaced("", counts), 1.0)


def _spelled(grid: Grid, rows: Indices, column: int) -> Stamps:
    codes = np.where(grid.kinds[rows, column] == TEXT, grid.codes[rows, column], 0)
    labels = list(map(grid.texts.__getitem__, codes.tolist()))
    fractional = np.modf(grid.typed[rows, column])[0] > 0
    for k in np.flatnonzero((grid.kinds[rows, column] == NUMBER) & ~fractional):
        label = grid.text(rows[k], column)
        if _NUMBER_LIKE_DATE.fullmatch(label):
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
    stamps = stamps.take(ids)
    last = None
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
    valid = stamps.form != ""
    columns = [column]
    rows = rows[valid[ids]]
    ids = ids[valid[ids]]
    annual = valid.any() and np.isin(stamps.form[valid], ("Y", "AD")).all()
    if annual and (joined := year_parts.joined(grid, column, rows, stamps.year[ids], options)):
        rows, stamps, parts = joined
        ids = np.arange(len(rows))
        columns = [column, *parts]
    dated = rows
    if len(dated) < 2:
        return
    inside = _with_data(grid, columns, rows)
    if inside.sum() < 2:
        return
    used = np.bincount(ids[inside], minlength=len(stamps.form)) > 0
    rows = rows[inside]
    ids = (used.cumsum() - 1)[ids[inside]]
    stamps = stamps.take(used)
    titled = bool(options.time) or year_parts.is_titled(grid, column)
    dates: Timeline | DataError
    try:
        distinct, kept = timeline.resolve(stamps, options.freq, options.dayfirst)
    except DataError as error:
        if bare and not titled and len(columns) == 1:
            return
        dates = error
        score = len(stamps.form)
        if isinstance(error, BadDate):
            cell = rows[(ids == error.entry).argmax()], columns[-1]
            dates = DataError(f"{grid.text(*cell)!r} ({grid.place(*cell)}) {error}")
    else:
        rows, ids = (
            (rows, ids) if kept.all() else (rows[kept[ids]], (kept.cumsum() - 1)[ids[kept[ids]]])
        )
        dates = distinct._replace(ordinals=distinct.ordinals[ids])
        steps = distinct.steps
        if bare and not _like_a_calendar(grid, columns, rows, dates, titled):
            return
        score = int((steps == (np.gcd.reduce(steps) if options.freq else 1)).sum()) + bool(
            len(steps)
        )
    if score or titled:
        weighted = (score + 0.5) * (2 if titled else 1)
        yield Axis(
            grid,
            tuple(columns),
            dated,
            rows,
            dates,
            weighted,
            bare and not titled and len(columns) == 1,
        )


def _like_a_calendar(
    grid: Grid, columns: list[int], rows: Indices, dates: Timeline, titled: bool
) -> bool:
    """Whether bare numbers are periods, and not a series that happens to lie near 2000."""
    calendar = dates.calendar
    steps = dates.steps
    column = columns[0]
    if titled:
        return True
    orderly = (np.abs(np.diff(dates.positions)) <= 1).sum() >= 0.6 * (len(rows) - 1)
    leftmost = not grid.across and not grid.kinds[rows, :column].any() and (steps == 1).all()
    regular = len(steps) > 1 and (steps == 1).mean() >= 0.5 and calendar.step <= 10
    return bool(regular and (orderly or leftmost))


def _with_data(grid: Grid, columns: list[int], rows: Indices) -> Mask:
    """From the first dated row with data to the last. A date in a title or a footer has none."""
    if grid.framed:
        return np.ones(len(rows), bool)
    inside = _between(grid.has_numbers(columns)[rows])
    if inside.all() or not inside.any():
        return inside
    # Text where the numbers belong is a faulty value, if its row adjoins theirs below a title.
    kinds = grid.kinds[rows[inside][:: inside.sum() // 200 + 1]]
    numeric = np.setdiff1d(
        np.flatnonzero((kinds == NUMBER).sum(axis=0) > (kinds == TEXT).sum(axis=0)), columns
    )
    outside = np.flatnonzero(~inside)
    worded = outside[(grid.kinds[rows[outside]][:, numeric] == TEXT).any(axis=1)]
    for k in worded.tolist():
        edge = int(np.flatnonzero(inside)[-1 if k > inside.argmax() else 0])
        below_title = k > edge or bool(grid.kinds[: rows[k], numeric].any())
        inside[k] = abs(rows[k] - rows[edge]) == abs(k - edge) and below_title
    return _between(inside)


def _between(mask: Mask) -> Mask:
    return np.logical_or.accumulate(mask) & np.logical_or.accumulate(mask[::-1])[::-1]
