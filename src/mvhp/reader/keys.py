"""The columns of a long table that tell its series apart, and the series that they make."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Indices
from mvhp.dates import spelling
from mvhp.reader.grid import Grid
from mvhp.reader.numbers import EMPTY
from mvhp.reader.options import Log
from mvhp.reader.table import Table

_ATTRIBUTE = re.compile(
    r"flag|status|footnote|\bnotes?\b|comment|conf\b|updat|^obs[_ ]|decimals|symbol$"
    r"|^unit_mult|^action$"
)
_CODE = re.compile(r"(^|[^a-z])(id|iso\d?n?|fips|m49|key)($|[^a-z])|code($|[^a-z])")


class Groups(NamedTuple):
    columns: list[int]
    group_of: Indices  # for each row
    names: list[str]


def is_attribute(title: str) -> bool:
    """Whether a column so titled says something of a value, and not whose it is."""
    return bool(_ATTRIBUTE.search(title.lower()))


def is_code(table: Table, column: int, labels: list[int], rows: Indices) -> bool:
    """Whether a column of whole numbers merely goes with the labels, as a country's number does."""
    grid = table.body.grid
    titled = _CODE.search(spelling.plain(table.titles[column]))
    if grid.across or not (labels or titled) or (grid.numbers(rows[:50], column) % 1 != 0).any():
        return False
    groups = combined([grid.factorize(rows, c)[0] for c in labels], len(rows))
    several = 1 < groups.max() + 1 <= len(rows) / 3
    return bool(several or titled) and is_fixed(grid, rows, column, groups)


def is_fixed(grid: Grid, rows: Indices, column: int, groups: Indices) -> bool:
    """Whether a column is the same throughout each group."""
    ids = grid.factorize(rows, column)[0]
    return bool(combined([groups, ids], len(rows)).max() == groups.max())


def find(
    table: Table, rows: Indices, periods: Indices, labels: list[int], numeric: list[int], log: Log
) -> Groups:
    """The fewest columns that separate the series, without flags or a code's twin in words."""
    grid = table.body.grid
    labels = [c for c in labels if not is_attribute(table.titles[c])]
    ids = {}
    shown = {}
    for column in labels:
        ids[column], shown[column] = grid.factorize(rows, column)

    def separated(columns: list[int]) -> int:
        cells = combined([ids[c] for c in columns], len(rows)) * (periods.max() + 1) + periods
        small = cells.max() < 10 * len(rows)
        return int(np.count_nonzero(np.bincount(cells)) if small else len(pd.unique(cells)))

    keys = [c for c in labels if ids[c].any()]
    best = separated(keys)
    for column in keys if best < len(rows) else ():  # A label may be written once for its rows.
        written = ids[column]
        filled = np.where(grid.kinds[rows, column] != EMPTY, np.arange(len(rows)), 0)
        ids[column] = written[np.maximum.accumulate(filled)]
    if keys and best < len(rows) and (best := separated(keys)) < len(rows):
        ids |= {column: grid.factorize(rows, column)[0] for column in keys}
        best = separated(keys)
    for column in numeric[:-1] if best < len(rows) else ():  # Where words fail, numbers may do.
        ids[column], shown[column] = grid.factorize(rows, column)
        few = best < len(rows) and 3 * ids[column].max() < len(rows)
        if few and not (grid.numbers(rows, column) % 1).any() and separated([*keys, column]) > best:
            keys = [*keys, column]
            best = separated(keys)

    for column in keys:
        texts = [grid.text(row, column) for row in shown[column]]
        written = ids[column]
        usual = _usual_spellings(texts, written)
        if usual is not None:
            ids[column] = usual[written]
            if separated(keys) < best:
                ids[column] = written
                continue
            odd = int((usual != np.arange(len(usual))).argmax())
            log.notices.append(
                f"Took {texts[odd]!r} for {texts[usual[odd]]!r}, and any like it, as their dates "
                "never overlap. If they are two series, rename one."
            )
    for column in reversed(keys):
        rest = [c for c in keys if c != column]
        # The last varying label stays even if dates never repeat: series may follow one another.
        stays = not rest and grid.kinds[rows, column].all() and len(shown[column]) < len(rows)
        if separated(rest) == best and (
            not stays or _describes_dates(table, column, rows, periods, log)
        ):
            keys = rest

    keys = sorted(keys)
    group_of = pd.factorize(combined([ids[c] for c in keys], len(rows)))[0]
    members = np.empty(group_of.max() + 1, np.intp)
    members[group_of] = np.arange(len(rows))
    parts = ([grid.text(shown[c][ids[c][k]], c) for c in keys] for k in members)
    return Groups(keys, group_of, [" / ".join(filter(None, own)) for own in parts])


def combined(ids: list[Indices], length: int) -> Indices:
    joint_ids = ids[0] if ids else np.zeros(length, np.intp)
    for more in ids[1:]:
        joint_ids = pd.factorize(joint_ids * (more.max() + 1) + more)[0]
    return joint_ids


def _describes_dates(table: Table, column: int, rows: Indices, periods: Indices, log: Log) -> bool:
    """Whether labels keep taking turns, as weekdays do, where series would follow one another."""
    grid = table.body.grid
    title = table.titles[column]
    ids, shown = grid.factorize(rows, column)
    if np.count_nonzero(np.diff(ids[np.argsort(periods)])) < 2 * len(shown):
        return False
    if all(spelling.parse_part(grid.text(row, column)) for row in shown):
        return True
    if spelling.is_label_title(title):
        return False
    log.notices.append(
        f"Took all rows for one series, whatever their {title!r}, as no date repeats. To read the "
        "rows of one label, use where= (--where)."
    )
    return True


def _usual_spellings(texts: list[str], ids: Indices) -> Indices | None:
    """For each label, the commonest that differs only in case, accents, spaces or points."""
    alike = pd.factorize(pd.Index([re.sub(r"[\s._]", "", spelling.plain(t)) for t in texts]))[0]
    if alike.max() + 1 == len(texts):
        return None
    order = np.argsort(-np.bincount(ids, minlength=len(texts)), kind="stable")[::-1]
    usual = np.empty(alike.max() + 1, np.intp)
    usual[alike[order]] = order
    return usual[alike]
