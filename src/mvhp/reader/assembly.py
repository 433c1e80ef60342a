"""Lay the chosen series of a table on their calendar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.arrays import Array, Indices, span
from mvhp.dates import lookup, spacing, spelling
from mvhp.dates.calendar import Calendar, Timeline
from mvhp.errors import DataError, OptionError, listing, plural, unknown
from mvhp.reader import series, values
from mvhp.reader.options import Log, Options
from mvhp.reader.series import Catalogue
from mvhp.reader.table import Table


class NothingChosen(DataError):
    """The selection leaves no series of this file."""


@dataclass(frozen=True, eq=False)
class Reading:
    """A panel as read: one row for each period of ``dates``, in order and unbroken."""

    values: Array
    names: list[str]
    dates: Timeline
    counted: bool  # The file had no dates, not even numbers for its periods.
    log: Log
    slower: Mapping[str, str] = field(default_factory=dict)  # series that are means of spans
    fiscal: str | None = None  # the frequency to label the periods by
    fiscal_label: str = ""  # one of the file's labels, if they suggest a year of other months

    def frame(self) -> pd.DataFrame:
        calendar, ordinals = self.dates
        index = pd.RangeIndex(len(ordinals)) if self.counted else calendar.index(ordinals)
        index = (
            index.asfreq(self.fiscal, "start" if calendar.unit == "Y" else "end")
            if self.fiscal and calendar.step == 1
            else index
        )
        frame = pd.DataFrame(self.values, index, self.names, copy=False)
        if self.slower:
            frame.attrs["aggregate"] = dict(self.slower)
        return frame

    def between(self, start: str | None, end: str | None) -> Self:
        """The periods from ``start`` to ``end``, which may be of any frequency."""
        ordinals = self.dates.ordinals
        first = ordinals[0] if start is None else self._ordinal(start, last=False)
        last = ordinals[-1] if end is None else self._ordinal(end, last=True)
        kept = (ordinals >= first) & (ordinals <= last)
        if not kept.any():
            covered = " to ".join(self.dates.calendar.labels(ordinals[[0, -1]] + self.counted))
            raise DataError(f"No period lies between --start and --end. The data covers {covered}.")
        dates = self.dates._replace(ordinals=ordinals[kept])
        return replace(self, values=self.values[kept], dates=dates).with_at_least(1)

    def with_at_least(self, least: int) -> Self:
        """Leave out series with fewer values, with a notice, and empty periods at either end."""
        seen = ~np.isnan(self.values)
        kept = seen.sum(axis=0) >= least
        fault = "no values" if least == 1 else f"fewer than {least} values"
        if not kept.any():
            raise DataError(f"Every series has {fault}. Check the selection of series and dates.")
        reading = self
        if not kept.all():
            names = np.array(self.names, dtype=object)
            gone = listing(names[~kept], 8 if least == 1 else len(names))
            self.log.notices.append(f"Left out {(~kept).sum()} series with {fault}: {gone}.")
            reading = replace(self, values=self.values[:, kept], names=list(names[kept]))
        rows = span(np.any(seen if kept.all() else seen[:, kept], axis=1))
        if self.slower:  # The first span starts before its value.
            rows = slice(0, rows.stop)
        dates = self.dates._replace(ordinals=self.dates.ordinals[rows])
        return replace(reading, values=reading.values[rows], dates=dates)

    def _ordinal(self, label: str, last: bool) -> int:
        calendar = self.dates.calendar
        if not calendar.unit and label.isdecimal():
            return int(label) - self.counted
        if not calendar.unit or (days := lookup.days_of(label, calendar)) is None:
            like = (
                "2020, 2020Q1, 2020-01 or 2020-01-31" if calendar.unit else "40: there are no dates"
            )
            raise OptionError(f"{label!r} is no period. Spell it like {like}.")
        day = np.array([days[last]])
        if calendar.unit == "B" and last:
            return int(calendar.ordinals(day + 1)[0]) - 1
        return int(calendar.ordinals(day)[0])


def assemble(table: Table, options: Options, log: Log) -> Reading:
    grid = table.body.grid
    body = table.body
    catalogue = series.catalogue(table, options, log)
    dates = body.timeline._replace(ordinals=body.timeline.ordinals[catalogue.entries])
    rows = body.rows[catalogue.entries]
    if grid.cut_row is not None and grid.cut_row in (catalogue.columns if grid.across else rows):
        raise DataError(
            f"Line {grid.cut_row + 1} stops short, so the file seems cut off. Download it again, "
            "or delete that line."
        )
    dates = _as_years(dates, catalogue, options)
    catalogue, parts = folded(catalogue, dates, options, log)
    names = names_of(catalogue, parts)
    log.offered += names
    chosen = chosen_among(names, options)
    width = len(catalogue.columns)
    wanted = np.zeros((len(catalogue.groups), width), dtype=bool)
    wanted[np.divmod(chosen, width) if not parts else chosen] = True

    groups, columns = (np.flatnonzero(wanted.any(axis=k)) for k in (1, 0))
    group_of = catalogue.group_of
    if len(groups) < len(catalogue.groups):
        inside = np.any(wanted, axis=1)[group_of]
        rows = rows[inside]
        group_of = group_of[inside]
        dates = dates._replace(ordinals=dates.ordinals[inside])
    chosen_rows = len(rows) < len(body.rows) and not (parts or options.freq)
    if chosen_rows and dates.calendar.unit and dates.is_sparse:  # They may be of a slower series.
        dates = spacing.from_days(dates.calendar.days(dates.ordinals).astype(np.int64))
    remedy = (
        "name their frequency with freq= (--freq), or count the rows with time=False (--no-time)"
    )
    log.notices += dates.doubts(
        lambda k: f" ({grid.row_name(rows[k])})", None if options.freq else remedy
    )
    limits.check_cells(dates.length, len(groups) * len(columns))
    positions = dates.positions
    slots = positions * len(groups) + np.searchsorted(groups, group_of)

    def when(entry: int) -> str:
        label = dates.calendar.labels(
            dates.at(positions[entry : entry + 1]) + (not body.time_columns)
        )
        return label[0] if dates.calendar.is_timed else f"period {label[0]}"

    def describe(entry: int, column: int) -> str:
        name = names[group_of[entry] if parts else group_of[entry] * width + columns[column]]
        return f"{name!r} in {when(entry)}"

    if np.bincount(slots).max() > 1:
        again = int(pd.Index(slots).duplicated().argmax())
        places = [grid.row_name(row) for row in rows[slots == slots[again]][:2]]
        whose = f" for {catalogue.groups[group_of[again]]!r}" if len(catalogue.groups) > 1 else ""
        raise DataError(
            f"The date {when(again)} is repeated{whose}, in {' and '.join(places)}. Keep one of "
            "them; or, in a long table, name its values (--value) or select rows (--where)."
        )
    cells = wanted[:, columns][group_of] if len(groups) > 1 else np.ones((1, 1), dtype=bool)
    numbers = values.read(grid, rows, catalogue.columns[columns], cells, options, describe, log)
    if not np.array_equal(slots, np.arange(dates.length * len(groups))):
        listed = numbers
        numbers = np.full((dates.length * len(groups), len(columns)), np.nan)
        numbers[slots] = listed
    skipped = dates.length - len(dates.steps) - 1
    if skipped:
        log.skipped.append(
            f"nothing for {plural(skipped, 'period')} that the file skips: missing values"
        )
    dates = dates._replace(ordinals=dates.at(np.arange(dates.length)))

    if parts:
        laid = numbers.reshape(-1, len(groups), width).swapaxes(1, 2).reshape(-1, len(groups))
        dates = Timeline(Calendar(parts), dates.ordinals[0] * width + np.arange(len(laid)))
        order = np.searchsorted(groups, chosen)
    else:
        laid = numbers.reshape(dates.length, -1)
        group, column = np.divmod(chosen, width)
        order = np.searchsorted(groups, group) * len(columns) + np.searchsorted(columns, column)
    laid = values.block(laid, np.arange(len(laid)), order)
    reading = Reading(laid, [names[k] for k in chosen], dates, not body.time_columns, log)
    reading = replace(reading, fiscal=grid.fiscal).with_at_least(1)
    if not grid.fiscal and len(body.time_columns) == 1 and dates.calendar.months in (3, 12):
        labels = (grid.text(row, body.time_columns[0]) for row in rows[[0, -1]])
        odd = (text for text in labels if spelling.may_be_fiscal(text, dates.calendar.months or 0))
        reading = replace(reading, fiscal_label=next(odd, ""))
    repeated = pd.Index(reading.names)
    if repeated.has_duplicates:
        raise DataError(
            f"Several series are named {listing(repeated[repeated.duplicated()].unique())}. "
            "Rename or delete one."
        )
    return reading


def folded(
    catalogue: Catalogue, dates: Timeline, options: Options, log: Log
) -> tuple[Catalogue, str]:
    """Years against months or quarters make one series: keep those columns, and give their unit."""
    if dates.calendar != Calendar("Y"):
        return catalogue, ""
    parts, numbered = _parts_of_years(catalogue, options)
    if numbered and not options.freq:
        log.notices.append(
            "Took the columns 1 to 12 for the months of each year. If they are series, give "
            "freq='Y' (--freq Y)."
            if numbered == "M"
            else "Took the columns 1 to 4 for four series. "
            "If they are quarters, give freq='Q' (--freq Q)."
        )
    for unit, count in (("M", 12), ("Q", 4)):
        year = [(unit, k + 1) for k in range(count)]
        # A summary column may be titled like a month, beside the unbroken run of them.
        runs = [
            list(range(k, k + count)) for k in range(len(parts)) if parts[k : k + count] == year
        ]
        if unit == "Q" and "q5" in map(spelling.plain, catalogue.headings):  # quintiles
            continue
        if len(runs) == 1 or all(parts.count(part) == 1 for part in year):
            order = runs[0] if runs else [parts.index(part) for part in year]
            rest = [heading for k, heading in enumerate(catalogue.headings) if k not in order]
            if rest:
                log.skipped.append(f"{listing(rest)}, beside the parts of the year")
            log.facts["layout"] = f"years against {Calendar(unit).noun}s"
            return catalogue._replace(columns=catalogue.columns[order]), unit
    return catalogue, ""


def _parts_of_years(
    catalogue: Catalogue, options: Options
) -> tuple[list[tuple[str, int] | None], str]:
    """Of each heading; and the unit, if the headings merely count 1 to 12 or 1 to 4."""
    counts = [int(heading) for heading in catalogue.headings if heading.isdecimal()]
    numbered = (
        {12: "M", 4: "Q"}.get(len(counts), "") if counts == [*range(1, len(counts) + 1)] else ""
    )
    taken = numbered == (options.freq or "M")
    return [
        (numbered, int(heading)) if taken and heading.isdecimal() else spelling.parse_part(heading)
        for heading in catalogue.headings
    ], numbered


def _as_years(dates: Timeline, catalogue: Catalogue, options: Options) -> Timeline:
    """Where the frequency that the user named is that of the columns, the rows are still years."""
    count = {"M": 12, "Q": 4}.get(options.freq or "", 0)
    if not count or dates.calendar.unit != options.freq or (dates.ordinals % count).any():
        return dates
    named = {
        part for part in _parts_of_years(catalogue, options)[0] if part and part[0] == options.freq
    }
    return Timeline(Calendar("Y"), dates.ordinals // count) if len(named) == count else dates


def names_of(catalogue: Catalogue, parts: str) -> list[str]:
    if not len(catalogue.columns):
        raise DataError("Found no column of values. Name it with value= (--value).")
    if parts or (len(catalogue.columns) == 1 and len(catalogue.groups) > 1):
        return [group or "value" for group in catalogue.groups]
    limits.check_cells(len(catalogue.groups), len(catalogue.columns))
    return [
        f"{group} / {h}" if group else h for group in catalogue.groups for h in catalogue.headings
    ]


def chosen_among(names: list[str], options: Options) -> Indices:
    def numbers(wanted: Sequence[str]) -> list[int]:
        """Names match exactly, else whatever their case, else as a list with commas."""
        matches = []
        for name in wanted:
            same = [k for k, own in enumerate(names) if own == name]
            same = same or [k for k, own in enumerate(names) if own.casefold() == name.casefold()]
            if not same and "," not in name and not options.shared:
                raise DataError(unknown("series", name, names))
            parts = [part.strip() for part in name.split(",") if part.strip()]
            matches += same or (numbers(parts) if "," in name else [])
        return matches

    chosen = range(len(names)) if options.columns is None else numbers(options.columns)
    excluded = set(numbers(options.exclude))
    kept = [k for k in dict.fromkeys(chosen) if k not in excluded]
    if not kept:
        raise NothingChosen("No series is left. Check columns= (--columns) and --exclude.")
    return np.array(kept)
