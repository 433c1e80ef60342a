"""Periods that are spread over several columns: the year, its month or quarter, and the day."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from mvhp.core.arrays import Indices
from mvhp.dates import spelling, timeline
from mvhp.dates.timeline import Stamps
from mvhp.reader.grid import LOOK, Grid
from mvhp.reader.numbers import EMPTY, TEXT
from mvhp.reader.options import Options

_COUNTS = {"H": 2, "Q": 4, "M": 12, "W": 53, "D": 31}
_PART_TITLES = {
    "M": re.compile(
        r"(?<![a-z])(month|monat|mois|mes|mese|maand|mon|mo|m|miesiac|mesic|mesiac|mj?esec|honap"
        r"|manad|maa?ned|kuukausi|kuu|luna|ay|bulan|thang|menuo|menesis)(?![a-z])"
        rf"|月|м[еі]с[яе]ц|μηνας|شهر|{spelling.plain('월')}"
    ),
    "Q": re.compile(
        r"(?<![a-z])(quarter|quartal|qtr|trimestr[eu]|kwartaal|q|k[vw]arta[lł]|ctvrtleti|stvrtrok"
        r"|negyedev|(vuosi)?neljannes|ceyrek|triwulan)(?![a-z])"
        rf"|季|四半期|квартал|τριμηνο|{spelling.plain('분기')}"
    ),
    "W": re.compile(r"(?<![a-z])(week|woche|semaine|semana)(?![a-z])"),
    "D": re.compile(r"(?<![a-z])(day|tag|jour|dia|giorno|dag|d)(?![a-z])|^日$"),
}


def is_titled(grid: Grid, column: int) -> bool:
    """Whether a column's title speaks of time."""
    return any(map(spelling.is_time_title, grid.titles(column)))


def joined(
    grid: Grid, column: int, rows: Indices, years: Indices, options: Options
) -> tuple[Indices, Stamps, tuple[int, ...]] | None:
    """Join years with a column of months or quarters, and one of days. A year carries down."""
    below = np.arange(rows[0], len(grid.codes))
    above = np.searchsorted(rows, below, side="right") - 1
    has_year = (rows[above] == below) | (grid.kinds[below, column] == EMPTY)
    below = below[has_year]
    year = years[above[has_year]]
    numeric = grid.has_numbers([column])[below]
    repeats = bool(pd.Index(year[numeric]).has_duplicates)
    near = [column + k for k in (1, -1, 2, -2, 3, -3, 4) if 0 <= column + k < grid.codes.shape[1]]
    named = [other for title in (options.time or ())[1:] for other in grid.titled(title)]
    tried = [*named, *near, *_spelled_columns(grid, below[numeric])] if repeats else named
    parts = {other: _parts(grid, below, other, other in named) for other in tried}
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
            valid = unit != ""
            value = np.maximum(value, 1)
            return below[valid], Stamps.of(unit, year, value).take(valid), (other,)
        valid &= (unit == "M") & (parts[day][0] == "D")
        return (
            below[valid],
            Stamps.of(parts[day][0], year, value, parts[day][1]).take(valid),
            (other, day),
        )
    return None


def doubts(grid: Grid, rows: Indices, columns: Iterable[int], are_time: bool = False) -> list[str]:
    """Say how each column was taken that counts to 4 or 12 under a title that does not say what."""
    notices = []
    for column in columns:
        titles = grid.titles(column)[-1:]
        if grid.across or not titles or is_titled(grid, column) or _is_label(grid, column):
            continue
        numbers = np.unique(grid.numbers(rows, column)).tolist()
        noun = {4: "quarters", 12: "months"}.get(len(numbers))
        if _unit_in_title(grid, column) or not noun or numbers != [*range(1, len(numbers) + 1)]:
            continue
        taken, other = (noun, "series") if are_time else ("series", noun)
        notices.append(
            f"Took the numbers in {titles[0]!r} for {taken}. If they are {other}, title the column "
            f"{other.removesuffix('s') if other == noun else other!r}."
        )
    return notices


def _spelled_columns(grid: Grid, rows: Indices) -> Iterator[int]:
    """Those that spell every month or quarter, however far from the year. Q1 may be a question."""
    for column in np.flatnonzero(grid.kinds[rows[-1]] == TEXT)[:LOOK].tolist():
        last = grid.text(rows[-1], column)
        if spelling.parse_part(last) and (len(last) > 2 or is_titled(grid, column)):
            shown = grid.factorize(rows, column)[1][:LOOK]
            spelled_parts = filter(
                None, {spelling.parse_part(grid.text(row, column)) for row in shown}
            )
            counts = Counter(unit for unit, _ in spelled_parts)
            if counts["M"] == 12 or counts["Q"] == 4:
                yield column


def _parts(grid: Grid, rows: Indices, column: int, named: bool) -> tuple[np.ndarray, np.ndarray]:
    """The unit and number of the part of a year in each row; no unit where there is none."""
    ids, shown = grid.factorize(rows, column)
    if len(shown) > 200:
        return np.full(len(rows), ""), np.zeros(len(rows), np.int64)
    spelled = [spelling.parse_part(grid.text(row, column)) or ("", 0) for row in shown]
    unit, value = (np.array(field)[ids] for field in zip(*spelled, strict=True))
    numbers = np.nan_to_num(grid.numbers(rows, column))
    counts = (numbers >= 1) & (numbers <= 53) & (numbers % 1 == 0)
    if (unit != "").any():
        bare = any(grid.text(row, column).upper() == "II" for row in shown)  # as sectors are too
        fifths = any(grid.text(row, column).upper() == "Q5" for row in shown)
        named_parts = [part for part in spelled if part[0]]
        if not named and not _are_parts(grid, column, named_parts, bare, fifths):
            unit = np.full(len(rows), "")
    elif counts.sum() > 0.9 * np.count_nonzero(numbers):
        value = np.where(counts, numbers, 0).astype(np.int64)
        own = _unit_in_title(grid, column)
        moves = np.abs(np.diff(value[counts]))
        cycles = np.isin(moves, (1, value.max() - 1)).sum() > 0.8 * len(moves) and value.max() > 2
        # Under a word of any language, numbers that run to twelve in each year are its months.
        may_be_time = not grid.titles(column) or (value.max() == 12 and not _is_label(grid, column))
        if not own and (named or is_titled(grid, column) or (cycles and may_be_time)):
            own = {2: "H", 4: "Q", 12: "M", 52: "W", 53: "W"}.get(int(value.max()), "")
        unit = np.where(counts & (value <= _COUNTS.get(own, 0)), own, "")
        if own == "M" and timeline.are_whole_years(value):
            unit[value == 13] = "Y"
            value = np.where(value == 13, 1, value)
    return unit.astype("U7"), value


def _unit_in_title(grid: Grid, column: int) -> str:
    heading = " ".join(spelling.plain(title) for title in grid.titles(column)[-1:])
    return next((unit for unit, pattern in _PART_TITLES.items() if pattern.search(heading)), "")


def _is_label(grid: Grid, column: int) -> bool:
    return any(map(spelling.is_label_title, grid.titles(column)[-1:]))


def _are_parts(
    grid: Grid, column: int, named_parts: list[tuple[str, int]], bare: bool, fifths: bool
) -> bool:
    """MAR is Morocco and M2 is money, unless the title speaks of time or the year is covered."""
    titles = [title for title in grid.titles(column) if not spelling.parse_part(title)][-1:]
    if not titles or is_titled(grid, column):
        return True
    if fifths or re.search("qu(ar|in|an)til", titles[0].lower()):
        return False
    unit = max(named_parts, key=lambda part: _COUNTS.get(part[0], 0))[0]
    numbers = sorted({number for own, number in named_parts if own == unit})
    steps = set(np.diff(numbers, append=numbers[0] + _COUNTS.get(unit, 0)).tolist())
    covered = len(numbers) > 5 or (len(numbers) > 1 and len(steps) == 1)
    whole = (
        len(numbers) == _COUNTS.get(unit, 0) > 2
        and not bare
        and all(own in (unit, "Y") for own, _ in named_parts)
    )
    # Every month, or every quarter, is no accident under any title.
    return whole or (covered and not spelling.is_label_title(titles[0]))
