"""Which rows of a grid hold data, and what stands above and below them."""

import re
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Indices
from mvhp.dates.calendar import Calendar, Timeline
from mvhp.errors import DataError, plural
from mvhp.reader import year_parts
from mvhp.reader.axis import Axis, is_of_other_dates
from mvhp.reader.grid import Grid
from mvhp.reader.numbers import EMPTY, NUMBER, TEXT
from mvhp.reader.options import Log, Options

_TOTAL = re.compile(
    r"(^|\W)((sub)?totals?|totale|totaal|sum|summe|average|mean|(ins)?gesamt|合[计計]|总计|計|平均)(\W|$)",
    re.IGNORECASE,
)


class Body(NamedTuple):
    """The data rows of a grid, with time running down."""

    grid: Grid
    rows: Indices
    timeline: Timeline
    time_columns: tuple[int, ...]  # none where the rows are merely counted
    columns: Indices  # all the others
    above: Indices  # rows that may hold headers


def dated(time_axis: Axis, log: Log, is_named: bool = False) -> Body:
    """Return the rows along an axis, whose columns the user may have named."""
    grid = time_axis.grid
    time = time_axis.columns
    if isinstance(time_axis.timeline, DataError):
        raise time_axis.timeline
    columns = np.setdiff1d(np.arange(max(time) * grid.across, grid.codes.shape[1]), time)
    others = np.delete(np.arange(len(grid.codes)), time_axis.dated)
    first, last = time_axis.rows[[0, -1]]
    kinds = grid.kinds[others][:, columns]
    above = others[others < first]
    totals = []
    for row in others[(kinds == NUMBER).any(axis=1)].tolist():
        label = " ".join(grid.text(row, column) for column in sorted(time)).strip()
        if (first < row and _repeats(grid, row, above)) or (
            grid.framed and not row and not grid.across
        ):
            continue
        words = (grid.text(row, k) for k in np.flatnonzero(grid.kinds[row] == TEXT)[:8].tolist())
        if row >= first - 1 and len(above) and (total := next(filter(_TOTAL.search, words), "")):
            totals.append(f"{grid.row_name(row)} ({total})")
            continue
        digits = len(re.findall(r"\d", label))
        mistyped = digits > 1 and len(label) < 3 * digits + 6 and not grid.across
        unlabelled = not label and row == last + 1 and grid.cut_row != row and not grid.across
        if first < row < last or unlabelled or (mistyped and row >= first - 1):
            raise DataError(
                f"{label!r} ({grid.place(row, time[-1])}) is no period, yet has numbers beside it. "
                "Correct it, or delete that " + ("column." if grid.across else "row.")
            )
        if row > last or (row == first - 1 and len(above) > 1 and not grid.across):
            log.notices.append(
                f"Left out {grid.row_name(row)} ({label or 'unnamed'}): it has numbers but no date."
            )
    if totals:
        more = f" and {len(totals) - 3} more" * (len(totals) > 3)
        log.notices.append(f"Left out {', '.join(totals[:3])}{more}: a total has no date.")
    if is_of_other_dates(time_axis):
        log.notices.append(
            f"The only dates are in {grid.column_name(time[0])}, whose title does not speak of the "
            "periods observed. Check that they are those."
        )
    if not is_named:
        log.notices += year_parts.doubts(grid, time_axis.rows, time[1:], are_time=True)
    below = int((kinds[others > last] != EMPTY).any(axis=1).sum())
    if below:
        log.skipped.append(f"{plural(below, 'line')} after the data")
    dropped = len(time_axis.dated) - len(time_axis.rows)
    if dropped:
        log.skipped.append(f"{plural(dropped, 'period')} without values, or of another frequency")
    where = " and ".join(grid.column_name(column) for column in time)
    log.facts["time"] = f"{'across' if grid.across else 'down'}, in {where}"
    return Body(grid, time_axis.rows, time_axis.timeline, time, columns, above)


def undated(grid: Grid, options: Options, log: Log) -> Body:
    """Rows in the file's order, unless a column of text may be dates that were not understood."""
    numeric = grid.kinds == NUMBER
    text = grid.kinds == TEXT
    series = numeric.sum(axis=0) > text.sum(axis=0)
    rows = np.flatnonzero(numeric[:, series].any(axis=1))
    if len(rows) > 2 and series.sum() > 1:
        heading = [grid.text(rows[0], column) for column in np.flatnonzero(series).tolist()]
        counting = [cell for cell in heading if cell] == list(
            map(str, range(sum(map(bool, heading))))
        )
        titled = text[: rows[0], series].all(axis=1).any()
        rows = rows[1:] if counting or (text[rows[0], series].any() and not titled) else rows
    if len(rows):  # Text like a value, next to the values, is a faulty one and no title or footer.
        ends = [row for row in (rows[0] - 1, rows[-1] + 1) if 0 < row < len(text)]
        columns = np.flatnonzero(series).tolist()
        faulty = [r for r in ends if any(re.search(r"\d[.,]\d", grid.text(r, k)) for k in columns)]
        rows = np.union1d(
            rows, [r for r in faulty if grid.kinds[: rows[0] - 1].any() or r > rows[0]]
        ).astype(np.intp)
    if grid.framed:
        rows = np.arange(1, len(grid.codes))
    if not len(rows):
        raise DataError(
            "Found no table of numbers with periods. Check that this is the data file and that it "
            "is whole; the reader takes series down columns, or across rows under a row of dates."
        )
    inside = np.arange(rows[0], rows[-1] + 1)
    rows = inside[(grid.kinds[inside] != EMPTY).any(axis=1) | grid.framed]
    if options.time is None and len(labels := np.flatnonzero(~series & text[rows].any(axis=0))):
        column = int(labels[0])
        row = rows[text[rows, column].argmax()]
        raise DataError(
            f"Cannot read {grid.text(row, column)!r} ({grid.place(row, column)}) as a period or a "
            "number. Spell periods like 2020, 2020Q1, 2020-01 or 2020-01-31, or use time=False "
            "(--no-time)."
        )
    if options.time is None:
        log.notices.append("Found no dates, so the rows count as successive periods, oldest first.")
    blank = len(inside) - len(rows)
    if blank:
        log.notices.append(
            f"Passed over {plural(blank, 'empty row')}. Write NA to mark a missing value."
        )
    log.facts["time"] = "no dates"
    timeline = Timeline(Calendar(), np.arange(len(rows)))
    return Body(grid, rows, timeline, (), np.arange(grid.codes.shape[1]), np.arange(rows[0]))


def _repeats(grid: Grid, row: int, headers: Indices) -> bool:
    return bool((grid.codes[headers] == grid.codes[row]).all(axis=1).any())
