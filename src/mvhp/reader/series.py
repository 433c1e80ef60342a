"""Which series a body of rows holds. A wide table is a long one with a single group of rows."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Indices, Mask
from mvhp.dates import spelling
from mvhp.dates.calendar import distinct
from mvhp.errors import DataError, listing, unknown
from mvhp.reader import keys, sdmx, year_parts
from mvhp.reader.numbers import NO_VALUE, NUMBER, TRUTH
from mvhp.reader.options import Log, Options
from mvhp.reader.table import Table

_VALUE = re.compile(r"(obs|observation|data)?[ _]?(value|valeur|wert|valor|valore|waarde)(:.*)?")
_CALENDAR = re.compile(r"date|time|period|time.period|year|quarter|month|week|day|yr|qtr|t|obs")
_COUNTER = re.compile(r"|unnamed: 0|index|row|rownames|id|no\.?|nr\.?|#")


class Catalogue(NamedTuple):
    """Series (g, c) is column ``columns[c]`` in the body's rows ``entries`` of group g."""

    entries: Indices
    group_of: Indices
    groups: list[str]
    columns: Indices
    headings: list[str]


def catalogue(table: Table, options: Options, log: Log) -> Catalogue:
    grid = table.body.grid
    titles = table.titles
    body = table.body
    selected = _where(table, options.where) & sdmx.in_force(table, log)
    columns = body.columns[selected] if grid.across else body.columns
    entries = np.arange(len(body.rows)) if grid.across else np.flatnonzero(selected)
    rows = body.rows[entries]
    used = [] if grid.across else [table.column(title) for title in options.where]
    free = [c for c in columns.tolist() if c not in used and not is_bookkeeping(table, c, log)]
    labels = [c for c in free if table.texts[c] > 4 * table.numbers[c]]

    if options.value:
        values = [table.column(title) for title in options.value]
    else:
        named = [
            c for c in free if table.numbers[c] and _VALUE.fullmatch(spelling.plain(titles[c]))
        ]
        values = named if len(named) == 1 and not grid.across else []
        # Beside it, numbers are mostly codes; but a column that varies as data does is data too.
        if values and not titles[values[0]].startswith("OBS_VALUE"):  # SDMX has one measure.
            others = [c for c in free if c not in labels + values]
            values = sorted(values + [c for c in others if _varies(table, c, labels, rows)])
    periods = body.timeline.positions[entries]
    repeats = len(periods) > 1.2 * len(distinct(periods))
    known = bool(options.value or (values and (repeats or labels)))
    if not known and not repeats:
        # In a wide table one number makes a series, whose text is a fault.
        labels = [c for c in labels if not table.numbers[c]]
    if known:
        candidates = [c for c in free if c not in values and (repeats or c in labels)]
        # Another measure would tell the rows apart too. The last of the candidates go first.
        candidates = [c for c in candidates if c in labels or not _varies(table, c, labels, rows)]
        candidates.sort(key=lambda c: c not in labels)
    else:
        # A title with no cells is a series without values, unless it is a footer below them all.
        end = max((c for c in free if table.numbers[c]), default=0) if grid.across else np.inf
        values = [c for c in free if c not in labels and (table.numbers[c] or titles[c])]
        values = [c for c in values if c <= end or grid.kinds[body.rows, c].any()]
        candidates = labels if repeats and not grid.across else []
    numeric = values if repeats and not known else []
    codes = [c for c in values if not options.value and keys.is_code(table, c, labels, rows)]
    codes = codes if len(codes) < len(values) else []
    key_columns = keys.find(table, rows, periods, candidates, numeric, log)
    values = [c for c in values if c not in key_columns.columns + codes]
    if (
        key_columns.columns
    ):  # A long table's empty column is no measure, unless it is part of the year.
        values = [c for c in values if table.numbers[c] or spelling.parse_part(titles[c])] or values

    if len(key_columns.columns) and body.timeline.calendar.unit == "Y":
        log.notices += year_parts.doubts(grid, rows, key_columns.columns)
    by = listing(titles[c] for c in key_columns.columns)
    log.facts["layout"] = f"long, series by {by}" if by else "wide"
    rest = [
        c
        for c in free
        if c not in values + key_columns.columns and table.numbers[c] + table.texts[c]
    ]
    names = [titles[c] or grid.column_name(c) for c in rest if not grid.across]
    if names:
        log.skipped.append(f"labels, codes or flags in {listing(names, 12)}")
    varying = [c for c in rest if titles[c] and not grid.across and not by]
    varying = [c for c in varying if grid.factorize(rows, c)[0].any()]
    names = [titles[c] for c in varying if re.match(r"\W*\d", grid.text(rows[-1], c))]
    if names:
        log.notices.append(f"Left out {listing(names)}: not numbers, or not the column of values.")
    for c in (
        c for c in rest if titles[c] and not grid.across and not keys.is_attribute(titles[c])
    ):
        ends = [grid.text(row, c) for row in rows[[0, -1]]]
        if all(text.lower() in TRUTH for text in ends) and c in varying:
            log.notices.append(
                f"Left out {titles[c]!r}: it holds {ends[-1]!r} and the like. Write 1 and 0 to "
                "make it a series."
            )
        elif all(text == NO_VALUE or text.startswith("#") for text in ends):
            log.notices.append(
                f"Left out {titles[c]!r}: its cells hold {ends[-1]!r}. Recalculate the sheet, and "
                "save it again."
            )
    for c in rest:
        if titles[c].startswith("UNIT_MULT") and not keys.is_fixed(
            grid, rows, c, key_columns.group_of
        ):
            log.notices.append(
                "UNIT_MULT changes within a series, and was not applied. Check them."
            )
    columns = np.array(values, np.intp)
    return Catalogue(
        entries, key_columns.group_of, key_columns.names, columns, _headings(table, values)
    )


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


def is_bookkeeping(table: Table, column: int, log: Log) -> bool:
    """A second column of dates, or row numbers."""
    body = table.body
    title = spelling.plain(table.titles[column])
    if body.grid.across:
        return False
    is_calendar_part = bool(body.time_columns and _CALENDAR.fullmatch(title)) and len(title) > 1
    if table.texts[column] > table.numbers[column]:
        ends = [body.grid.text(row, column) for row in body.rows[[0, -1]]]
        parts = len(body.time_columns) > 1 or spelling.is_time_title(title)
        spelled = all(map(spelling.parse, ends)) or (parts and all(map(spelling.parse_part, ends)))
        is_calendar_part |= spelled and not spelling.is_label_title(title)
        is_calendar_part = is_calendar_part or (
            len(body.time_columns) > 1 and _goes_with_time(table, column, spelled)
        )
    elif _COUNTER.fullmatch(title) or _CALENDAR.fullmatch(title):
        numbers = body.grid.numbers(body.rows, column)
        is_calendar_part &= bool((numbers == numbers.round()).all())
        is_calendar_part |= bool((np.diff(numbers) == 1).all()) and len(body.columns) > 1
    is_calendar_part = is_calendar_part or (len(body.columns) > 1 and restates_time(table, column))
    if is_calendar_part:
        log.skipped.append(f"dates or row numbers in {body.grid.column_name(column)}")
    return is_calendar_part


def _goes_with_time(table: Table, column: int, spelled: bool) -> bool:
    """Whether a label says the period again, under any title: a month's name beside its code.

    One that is ``spelled`` as a time may also be coarser, as quarters are beside months.
    """
    grid = table.body.grid
    every = table.body.rows
    for place, time in enumerate(table.body.time_columns):
        for rows in (every[:: len(every) // 500 + 1], every):  # a quick look first
            groups, times = grid.factorize(rows, time)
            labels = grid.factorize(rows, column)[1]
            enough = len(labels) == len(times) > 3 or (spelled and place and len(labels) > 1)
            if not (enough and keys.is_fixed(grid, rows, column, groups)):
                break
        else:
            return True
    return False


def restates_time(table: Table, column: int) -> bool:
    """Whether a column of numbers only says the period again: 2018.042, 201801, or the month."""
    calendar, ordinals = table.body.timeline
    body = table.body
    titled = spelling.is_time_title(table.titles[column])
    first = body.grid.numbers(body.rows[:1], column)[0]
    if not calendar.unit or not (titled or first > 1000) or table.numbers[column] < len(ordinals):
        return False
    for some in (slice(None, None, len(ordinals) // 8 + 1), slice(None)):  # a quick look first
        numbers = body.grid.numbers(body.rows[some], column)
        months = calendar.days(ordinals[some]).astype("M8[M]").astype(np.int64)
        scale = 10 ** np.round(np.log10(np.maximum(np.abs(numbers), 1) / 2000))
        as_year = (
            np.abs(numbers / scale - 0.5 - 1970 - months / 12) <= 1.5
        ).all() and scale.min() >= 1
        if not titled and not (as_year and np.ptp(months) >= 36):
            return False
    # Under a title of time, also a fixed distance a period, or one number for each season.
    seasons = months % 12 + 12 * numbers
    seasonal = len(np.unique(seasons)) == len(np.unique(months % 12)) < len(np.unique(months))
    with np.errstate(all="ignore"):
        counting = np.corrcoef(numbers, ordinals)[0, 1] > 1 - 1e-6 and len(numbers) > 5
    small = (numbers % 1 == 0).all() and 1 <= numbers.min() < numbers.max() <= 12
    return bool(as_year or counting or (seasonal and small))


def _varies(table: Table, column: int, labels: list[int], rows: Indices) -> bool:
    """Whether a column of numbers keeps changing among rows of the same labels."""
    if keys.is_attribute(table.titles[column]):
        return False
    ids = [table.body.grid.factorize(rows, c)[0] for c in (*labels, column)]
    groups, cells = (keys.combined(part, len(rows)).max() + 1 for part in (ids[:-1], ids))
    return bool(cells > max(len(rows) / 2, 3 * groups))


def _headings(table: Table, values: list[int]) -> list[str]:
    """Titles for the columns of values. One without a title, beside others, is suspect."""
    grid = table.body.grid
    rows = table.body.rows
    headings = [table.titles[c] for c in values]
    last = max((k for k, heading in enumerate(headings) if heading), default=len(values))
    for column in values[last + 1 :]:
        row = rows[(grid.kinds[rows, column] == NUMBER).argmax()]
        raise DataError(
            f"{grid.text(row, column)!r} ({grid.place(row, column)}) stands under no name. If a "
            "number was split at a comma, quote it; otherwise name the series."
        )
    return [heading or grid.column_name(c) for heading, c in zip(headings, values, strict=True)]
