"""The titles of columns, from however many rows stand above the data."""

import numpy as np

from mvhp.core.arrays import Indices
from mvhp.dates import spelling
from mvhp.reader.numbers import EMPTY, NUMBER
from mvhp.reader.options import Log
from mvhp.reader.rows import Body

_MOST = 60  # header rows


def titles(body: Body, numeric: Indices, log: Log) -> dict[int, str]:
    """The title of each column. ``numeric`` are those whose titles must tell series apart."""
    grid = body.grid
    columns = body.columns.tolist()
    block = _block(body, numeric)
    if not block:
        return dict.fromkeys(columns, "")
    lines = {row: {column: grid.text(row, column) for column in columns} for row in block}
    worded = [row for row in block if not (grid.kinds[row, numeric] == NUMBER).all()]

    def distinguishes(row: int) -> bool:
        return len({lines[row][column] for column in numeric} - {""}) == len(numeric)

    def likelihood(row: int) -> int:
        """A row that titles the dates too is best; a sentence there is a title cut at a comma."""
        if grid.across or not body.time_columns:
            return 0
        corner = grid.text(row, body.time_columns[0])
        return 1 if spelling.is_time_title(corner) else -1 if len(corner) > 20 else 0

    whole = [row for row in (worded or block) if distinguishes(row)]
    used = [max(whole, key=likelihood)] if whole else _varying(lines, worded or block, numeric)
    names = {tuple(lines[row][column] for row in used) for column in numeric}
    if grid.across and len(names) < len(numeric):  # Line numbers may tell namesakes apart.
        used = sorted({*used, *[row for row in block if distinguishes(row)][:1]})
    log.facts["names"] = "from " + " and ".join(grid.row_name(row) for row in used)
    others = [row for row in body.above if row not in used and grid.kinds[row].any()]
    if others:
        log.skipped.append(
            "titles, units or codes in " + ", ".join(map(grid.row_name, others[:20]))
        )
    if len(used) > 1:
        for row in used[:-1]:
            _carry_right(lines[row])
    by_column = {c: " / ".join(filter(None, (lines[row][c] for row in used))) for c in columns}
    return (
        _simplified(by_column, numeric)
        if "\\" in grid.text(used[0], (*body.time_columns, 0)[0])
        else by_column
    )


def labels(body: Body) -> dict[str, list[str]]:
    """Where time runs across: each column of labels by its title, with a label for every series.

    Eurostat packs several into one, under a title such as ``unit,geo\\TIME_PERIOD``.
    """
    grid = body.grid
    by_column = {}
    for row in body.above[-_MOST:]:
        title = grid.text(row, body.time_columns[0])
        cells = [grid.text(row, column) for column in body.columns]
        parts = title.partition("\\")[0].split(",") if "\\" in title else [title]
        for k, part in enumerate(parts):
            split = (cell.split(",") if len(parts) > 1 else [cell] for cell in cells)
            by_column[part] = [pieces[k] if k < len(pieces) else "" for pieces in split]
    return by_column


def _block(body: Body, numeric: Indices) -> list[int]:
    """The unbroken run of rows over the numbers, nearest the data."""
    grid = body.grid
    block = list[int]()
    for row in body.above[::-1][:_MOST].tolist():
        if (grid.kinds[row, numeric] != EMPTY).any():
            block.insert(0, row)
        elif not grid.across and not grid.kinds[row].any() and block:
            named = (grid.kinds[block][:, numeric] != NUMBER).any()
            if named and len({tuple(grid.codes[block, column]) for column in numeric}) == len(
                numeric
            ):
                break
    return block


def _varying(lines: dict[int, dict[int, str]], rows: list[int], numeric: Indices) -> list[int]:
    """The fewest rows, from the top, that tell the columns apart as well as all do."""

    def distinct(chosen: list[int]) -> int:
        filled = [_carry_right(dict(lines[row])) for row in chosen[:-1]] + [lines[chosen[-1]]]
        return len({tuple(line[column] for line in filled) for column in numeric})

    varied = [row for row in rows if len({lines[row][column] for column in numeric}) > 1]
    chosen = varied or rows[-1:]
    for row in reversed(chosen):
        rest = [other for other in chosen if other != row]
        if rest and distinct(rest) >= distinct(chosen):
            chosen = rest
    return chosen


def _carry_right(line: dict[int, str]) -> dict[int, str]:
    """A merged heading is stored in its first cell only."""
    last = ""
    for column, text in line.items():
        line[column] = last = text or last
    return line


def _simplified(by_column: dict[int, str], numeric: Indices) -> dict[int, str]:
    """Of packed labels such as ``M,MCBY,AT``, keep the parts that vary."""
    pieces = [by_column[column].split(",") for column in numeric]
    if len(set(map(len, pieces))) != 1:
        return by_column
    varies = np.array([len(set(part)) > 1 for part in zip(*pieces, strict=True)])
    varies[-1] |= not varies.any()
    return {
        column: " / ".join(
            part for part, kept in zip(title.split(","), varies, strict=False) if kept
        )
        for column, title in by_column.items()
    }
