"""Which series a body of rows holds. A wide table is a long one with a single group of rows."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Indices, Mask
from mvhp.dates import spelling
from mvhp.dates.calendar import distinct
from mvhp.errors import DataError, listing, unknown
from mvhp.reader import headers
from mvhp.reader.numbers import NUMBER, TEXT
from mvhp.reader.options import Log, Options
from mvhp.reader.rows import Body
from mvhp.reader.values import block

_VALUE = re.compile(r"(obs|observation|data)?[ _]?(value|valeur|wert|valor|valore|waarde)(:.*)?")
_ATTRIBUTE = re.compile(
    r"flag|status|footnote|\bnotes?\b|comment|conf\b|updat|^obs[_ ]|decimals|symbol$"
)
_CALENDAR = re.compile(r"date|time|period|time.period|year|quarter|month|week|day|yr|qtr|t|obs")
_COUNTER = re.compile(r"|unnamed: 0|index|row|rownames|id|no\.?|nr\.?|#")


class Table(NamedTuple):
    """A body with its columns named and sorted by what they hold."""

    body: Body
    titles: dict[int, str]
    numbers: dict[int, int]  # how many cells of each column are numbers
    texts: dict[int, int]  # and how many are other text

    def column(self, title: str) -> int:
        for same in (str, str.casefold):
            for column, own in self.titles.items():
                if same(own) == same(title):
                    return column
        raise DataError(unknown("column", title, filter(None, self.titles.values())))

    def labels(self, title: str) -> tuple[Indices, list[str]]:
        """A label for each row or, where time runs across, each series: numbers and texts."""
        grid = self.body.grid
        if grid.across:
            known = headers.labels(self.body)
            match = next((key for key in known if key.casefold() == title.casefold()), None)
            if match is None:
                raise DataError(unknown("column", title, known))
            ids, texts = pd.factorize(np.array(known[match], dtype=object))
            return ids, list(texts)
        column = self.column(title)
        ids, shown = grid.factorize(self.body.rows, column)
        return ids, [grid.text(row, column) for row in shown]


class Catalogue(NamedTuple):
    """Series (g, c) is column ``columns[c]`` in the body's rows ``entries`` of group g."""

    entries: Indices
    group_of: Indices
    groups: list[str]
    columns: Indices
    headings: list[str]


def survey(body: Body, log: Log) -> Table:
    kinds = block(body.grid.kinds, body.rows, body.columns)
    numbers, texts = ((kinds == kind).sum(axis=0) for kind in (NUMBER, TEXT))
    # A column that is mostly text holds labels, though some of them may be numbers.
    numeric = body.columns[(numbers > 0) & (4 * numbers >= texts)]
    if not len(numeric):
        raise DataError("Found periods but no column of numbers. Check that this is the data file.")
    titles = headers.titles(body, numeric, log)
    counts = (dict(zip(body.columns.tolist(), c.tolist(), strict=True)) for c in (numbers, texts))
    return Table(body, titles, *counts)


def catalogue(table: Table, options: Options, log: Log) -> Catalogue:
    body, titles, grid = table.body, table.titles, table.body.grid
    selected = _where(table, options.where)
    columns = body.columns[selected] if grid.across else body.columns
    entries = np.arange(len(body.rows)) if grid.across else np.flatnonzero(selected)
    rows = body.rows[entries]
    used = [] if grid.across else [table.column(title) for title in options.where]
    free = [c for c in columns.tolist() if c not in used and not _is_bookkeeping(table, c, log)]
    labels = [c for c in free if table.texts[c] > 4 * table.numbers[c]]

    if options.value:
        values = [table.column(title) for title in options.value]
    else:
        named = [
            c for c in free if table.numbers[c] and _VALUE.fullmatch(spelling.plain(titles[c]))
        ]
        values = named if len(named) == 1 and not grid.across else []
        # Beside it, numbers are mostly codes; but a column that varies as data does is data too.
        if values:
            others = [c for c in free if c not in labels + values]
            values = sorted(values + [c for c in others if _varies(table, c, labels, rows)])
    periods = body.timeline.positions[entries]
    repeats = len(periods) > 1.2 * len(distinct(periods))
    known = bool(options.value or (values and (repeats or labels)))
    if (
        not known and not repeats
    ):  # In a wide table one number makes a series, whose text is a fault.
        labels = [c for c in labels if not table.numbers[c]]
    if known:
        candidates = [c for c in free if c not in values and (repeats or c in labels)]
    else:
        # A title with no cells is a series without values, unless it is a footer below them all.
        end = max((c for c in free if table.numbers[c]), default=0) if grid.across else np.inf
        values = [c for c in free if c not in labels and (table.numbers[c] or titles[c])]
        values = [c for c in values if c <= end or grid.kinds[body.rows, c].any()]
        candidates = labels if repeats and not grid.across else []
    keys = _keys(table, rows, periods, candidates, values if repeats and not known else [])
    values = [c for c in values if c not in keys]

    log.facts["layout"] = "long, series by " + listing(titles[c] for c in keys) if keys else "wide"
    rest = [c for c in free if c not in values + keys and table.numbers[c] + table.texts[c]]
    if names := [titles[c] or grid.column_name(c) for c in rest if not grid.across]:
        log.skipped.append(f"labels or flags in {listing(names, 12)}")
    doubtful = [c for c in rest if titles[c] and not keys and not grid.across]
    doubtful = [c for c in doubtful if grid.factorize(rows, c)[0].any()]
    if names := [titles[c] for c in doubtful if re.match(r"\W*\d", grid.text(rows[-1], c))]:
        log.notices.append(f"Left out {listing(names)}: not numbers, or not the column of values.")

    group_of = _combined([grid.factorize(rows, c)[0] for c in keys], len(rows))
    shown = np.empty(group_of.max() + 1, np.intp)
    shown[group_of] = rows
    groups = [" / ".join(filter(None, (grid.text(row, c) for c in keys))) for row in shown]
    return Catalogue(entries, group_of, groups, np.array(values, np.intp), _headings(table, values))


def _where(table: Table, where: Mapping[str, Sequence[str]]) -> Mask:
    body = table.body
    selected = np.ones(len(body.columns if body.grid.across else body.rows), dtype=bool)
    for title, wanted in where.items():
        ids, texts = table.labels(title)
        chosen = []
        for text in wanted:
            same = [k for k, own in enumerate(texts) if own == text]
            chosen += same or [
                k for k, own in enumerate(texts) if own.casefold() == text.casefold()
            ]
            if text.casefold() not in map(str.casefold, texts):
                raise DataError(unknown(title, text, texts))
        selected &= np.isin(ids, chosen)
    if not selected.any():
        raise DataError("Nothing meets all the conditions of where= (--where). Drop one.")
    return selected


def _is_bookkeeping(table: Table, column: int, log: Log) -> bool:
    """A second column of dates, or row numbers."""
    body, title = table.body, spelling.plain(table.titles[column])
    if body.grid.across:
        return False
    found = bool(body.time_columns and _CALENDAR.fullmatch(title)) and len(title) > 1
    if table.texts[column] > table.numbers[column]:
        ends = [body.grid.text(row, column) for row in body.rows[[0, -1]]]
        found |= all(map(spelling.parse, ends))
        found |= len(body.time_columns) > 1 and all(map(spelling.parse_part, ends))
    elif _COUNTER.fullmatch(title) or _CALENDAR.fullmatch(title):
        numbers = body.grid.numbers(body.rows, column)
        found &= bool((numbers == numbers.round()).all())
        found |= bool((np.diff(numbers) == 1).all()) and len(body.columns) > 1
    if found:
        log.skipped.append(f"dates or row numbers in {body.grid.column_name(column)}")
    return found


def _varies(table: Table, column: int, labels: list[int], rows: Indices) -> bool:
    """Whether a column of numbers keeps changing among rows of the same labels."""
    if _ATTRIBUTE.search(table.titles[column].lower()):
        return False
    ids = [table.body.grid.factorize(rows, c)[0] for c in (*labels, column)]
    groups, cells = (_combined(part, len(rows)).max() + 1 for part in (ids[:-1], ids))
    return bool(cells > max(len(rows) / 2, 3 * groups))


def _keys(
    table: Table, rows: Indices, periods: Indices, labels: list[int], numeric: list[int]
) -> list[int]:
    """The columns that tell series apart, without flags and without a code's twin in words."""
    grid = table.body.grid
    ids = {c: grid.factorize(rows, c)[0] for c in labels}

    def separated(columns: list[int]) -> int:
        cells = _combined([ids[c] for c in columns], len(rows)) * (periods.max() + 1) + periods
        small = cells.max() < 10 * len(rows)
        return int(np.count_nonzero(np.bincount(cells)) if small else len(pd.unique(cells)))

    keys = [c for c in labels if ids[c].any() and not _ATTRIBUTE.search(table.titles[c].lower())]
    best = separated(keys)
    for column in numeric[:-1]:  # Where words do not suffice, codes that are numbers may.
        if best < len(rows):
            ids[column] = grid.factorize(rows, column)[0]
            whole = (grid.numbers(rows, column) % 1 == 0).all()
            if whole and 3 * ids[column].max() < len(rows) and separated([*keys, column]) > best:
                best = separated(keys := [*keys, column])
    for column in reversed(keys):
        rest = [c for c in keys if c != column]
        # The last varying label stays even if dates never repeat: series may follow one another.
        if (rest or not grid.kinds[rows, column].all()) and separated(rest) == best:
            keys = rest
    return sorted(keys)


def _combined(ids: list[Indices], length: int) -> Indices:
    combined = ids[0] if ids else np.zeros(length, np.intp)
    for more in ids[1:]:
        combined = pd.factorize(combined * (more.max() + 1) + more)[0]
    return combined


def _headings(table: Table, values: list[int]) -> list[str]:
    """Titles for the columns of values. One without a title, beside others, is suspect."""
    grid, rows = table.body.grid, table.body.rows
    headings = [table.titles[c] for c in values]
    last = max((k for k, heading in enumerate(headings) if heading), default=len(values))
    for column in values[last + 1 :]:
        row = rows[(grid.kinds[rows, column] == NUMBER).argmax()]
        raise DataError(
            f"{grid.text(row, column)!r} ({grid.place(row, column)}) stands under no name. If a "
            "number was split at a comma, quote it; otherwise name the series."
        )
    return [heading or grid.column_name(c) for heading, c in zip(headings, values, strict=True)]
