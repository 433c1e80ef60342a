"""Frames that are not simply periods by series: the reader finds their time and their series."""

import datetime
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices
from mvhp.dates import spelling
from mvhp.dates.calendar import Calendar, Timeline, distinct
from mvhp.dates.index import timeline_of
from mvhp.errors import DataError
from mvhp.reader import assembly, axis, frames, rows, series
from mvhp.reader.grid import of_frame
from mvhp.reader.options import Log, Options
from mvhp.reader.table import Table, survey

_INDEX = "(the index)"
_FIRST_YEAR = 1500  # A range of titles that starts lower only counts the columns.
_NO_DATES = (
    "No level of the index holds periods, so the rows count as successive ones. If a level tells "
    "series apart, unstack it."
)
_DATES_AS_NAMES = (
    "The columns are titled like periods, but were taken as series. If time runs across, give the "
    "frame transposed (.T)."
)


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each period of each series lies in the caller's frame."""

    frame: pd.DataFrame  # its columns that hold no values: dates and labels
    columns: pd.Index  # the titles of those that do
    cells: Indices  # (periods, series): a row times the number of columns, plus a column; or -1
    by_date: bool  # A row is a period, and results come sorted.

    def taken(self, periods: Indices | slice, chosen: Indices | slice) -> Self:
        return replace(self, cells=self.cells[periods][:, chosen])

    def filled(self, values: Array) -> pd.DataFrame:
        """The caller's frame with these values, less any rows and columns that get none."""
        used = self.cells >= 0
        width = len(self.columns)
        table = np.full(len(self.frame) * width, np.nan)
        table[self.cells[used]] = values[used]
        own_rows, own_columns = np.divmod(self.cells[used], width)
        kept = (pd.unique if self.by_date else np.unique)(own_rows)
        columns = np.unique(own_columns)
        labels = self.frame.iloc[kept]
        numbers = pd.DataFrame(
            table.reshape(-1, width)[kept][:, columns], labels.index, self.columns[columns]
        )
        return pd.concat([labels, numbers], axis=1) if labels.shape[1] else numbers


class Arranged(NamedTuple):
    """Periods by series."""

    frame: pd.DataFrame
    layout: Layout | None = None
    dated_by_column: bool = False
    remark: str = ""


def arranged(frame: pd.DataFrame) -> Arranged:
    dated = _is_dated(frame.index)
    if not frame.size or not (isinstance(frame.index, pd.MultiIndex) or _has_more(frame, dated)):
        return Arranged(frame)
    flat = frames.flattened(frame)
    levels = flat.shape[1] - frame.shape[1]
    log = Log()
    by_index = dated and frame.index.dtype.kind not in "iu"  # No column outranks such an index.
    grid = of_frame(flat.set_axis([_INDEX, *flat.columns[1:]], axis=1) if by_index else flat)
    try:
        time_axis = axis.find(grid, Options(time=[_INDEX] if by_index else None))
        if time_axis is None:
            return Arranged(frame, remark=_NO_DATES * isinstance(frame.index, pd.MultiIndex))
        if (
            time_axis.grid.across
            and not levels
            and len(frame) > frame.shape[1]
            and all(t.kind in "fiu" for t in frame.dtypes)
        ):
            return Arranged(frame, remark=_DATES_AS_NAMES)
        table = survey(rows.dated(time_axis, log), log)
        catalogue = _catalogue(table, flat, levels, log)
    except DataError:
        if dated:
            return Arranged(frame)
        raise
    return _laid_out(frame, flat, table, catalogue, log)


def _is_dated(index: pd.Index) -> bool:
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return True
    try:
        return timeline_of(index) is not None
    except DataError:
        return True


def _has_more(frame: pd.DataFrame, dated: bool) -> bool:
    """Whether any column may hold something else than a series, or the titles may be periods."""
    if any(dtype.kind not in "fiu" for dtype in set(frame.dtypes.tolist())):
        return True
    titles = frame.columns.tolist()
    are_counted = isinstance(frame.columns, pd.RangeIndex) and frame.columns.min() < _FIRST_YEAR
    if not dated and not are_counted and len(titles) > 2:
        last = titles[-1][0] if isinstance(titles[-1], tuple) else titles[-1]
        if isinstance(last, datetime.date | pd.Period) or spelling.parse(str(last)):
            return True
    if len(titles) > 3 and spelling.parse_part(str(titles[3])):
        return True
    edges = [*titles[:8], *titles[-2:]]
    if any(isinstance(title, str) and spelling.is_time_title(title) for title in edges):
        return True
    if dated:
        return False
    # Without a title or an index to say so, time can only be a column that keeps rising.
    first = frame.iloc[:12].to_numpy(float, na_value=np.nan)[:, :3]
    return bool(((first[0] > 1500) & (np.diff(first, axis=0) >= 0).all(axis=0)).any())


def _catalogue(table: Table, flat: pd.DataFrame, levels: int, log: Log) -> series.Catalogue:
    """Where each period has one row, every column is a series but for dates and fixed labels."""
    body = table.body
    if body.grid.across or len(distinct(body.timeline.ordinals)) < len(body.rows):
        return series.catalogue(table, Options(), log)
    kept = [
        k
        for k in body.columns.tolist()
        if k >= levels
        and not series.restates_time(table, k)
        and not (
            table.texts[k] == len(flat)
            and (
                not body.grid.factorize(body.rows, k)[0].any()
                or series.is_bookkeeping(table, k, log)
            )
        )
    ]
    everything = np.arange(len(body.rows))
    headings = [table.titles[k] for k in kept]
    return series.Catalogue(everything, 0 * everything, [""], np.array(kept, np.intp), headings)


def _laid_out(
    frame: pd.DataFrame, flat: pd.DataFrame, table: Table, catalogue: series.Catalogue, log: Log
) -> Arranged:
    body = table.body
    levels = flat.shape[1] - frame.shape[1]
    grid = body.grid
    calendar, ordinals = body.timeline
    if len(body.rows) < len(flat) and not grid.across:
        row = int(np.setdiff1d(np.arange(len(flat)), body.rows - 1)[0])
        raise DataError(f"Row {row + 1} has no date like the others. Give it one, or drop the row.")
    catalogue, unit = assembly.folded(catalogue, body.timeline, Options(freq="Y"), log)
    names = pd.Index(assembly.names_of(catalogue, unit))
    width = len(catalogue.columns)

    # The place of each value in the flattened frame, and its period and its series.
    down, across = np.broadcast_arrays(body.rows[catalogue.entries][:, None], catalogue.columns)
    row, column = (across - 1, down) if grid.across else (down - 1, across)
    period, own = np.broadcast_arrays(
        ordinals[catalogue.entries][:, None], catalogue.group_of[:, None] * width + np.arange(width)
    )
    if unit:
        calendar = Calendar(unit)
        period = period * width + np.arange(width)
        own = own // width
    periods, first, place = np.unique(period, return_index=True, return_inverse=True)

    by_date = not (unit or grid.across) and len(catalogue.groups) == 1
    if by_date:  # The caller's rows stay as they are, so that faults are named by them.
        periods = period[:, 0]
        first = width * np.arange(len(period))
        place = row
        names = frame.columns[catalogue.columns - levels]
    elif grid.across and not unit and levels == body.rows[0] and frame.index.is_unique:
        names = frame.index[catalogue.columns - 1]
    index = _labels(flat, table, Timeline(calendar, periods), first // width, bool(unit))

    valued = np.unique(column[column >= levels]) - levels
    cells = np.full((len(periods), len(names)), -1)
    cells[place.reshape(own.shape), own] = row * len(valued) + np.searchsorted(
        valued, column - levels
    )
    if (cells >= 0).sum() < own.size:
        again = pd.Index(place.ravel() * len(names) + own.ravel()).duplicated().argmax()
        date = index[place.ravel()[again]]
        name = names[own.ravel()[again]]
        raise DataError(
            f"The date {date} is repeated for {name!r}, in {grid.row_name(down.ravel()[again])}. "
            "Keep one row a period."
        )
    values = np.append(frame.iloc[:, valued].to_numpy(na_value=np.nan).ravel(), np.nan)[cells]
    others = frame.iloc[:, np.setdiff1d(np.arange(frame.shape[1]), valued)]
    layout = Layout(others, frame.columns[valued], cells, by_date)
    by_column = by_date and min(body.time_columns) >= levels
    if unit == "Q":
        log.notices.append(
            "Took Q1 to Q4 for the quarters of a series. If they are series, rename them."
        )
    remark = " ".join([*log.notices, calendar.remark * (len(body.time_columns) > 1)]).strip()
    return Arranged(pd.DataFrame(values, index, names), layout, by_column, remark)


def _labels(
    flat: pd.DataFrame, table: Table, dates: Timeline, entries: Indices, folded: bool
) -> pd.Index:
    """The caller's own labels for the periods, where one label says it all."""
    time, *parts = table.body.time_columns
    body = table.body
    if not folded and not parts:
        places = body.rows[entries]
        if body.grid.across:
            own = pd.Index(list(flat.columns[places]), tupleize_cols=False)
        else:
            title = flat.columns[time]
            own = pd.Index(flat.iloc[places - 1, time].array, name=title if title else None)
        told = timeline_of(own)
        if told and (told.calendar.unit or not dates.calendar.unit):
            return own
        return dates.calendar.index(dates.ordinals).rename(own.name or "date")
    return dates.calendar.index(dates.ordinals)
