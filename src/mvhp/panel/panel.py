"""A checked panel: floats on an unbroken calendar, with the labels to give results back under."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.dates import lookup
from mvhp.dates.calendar import Calendar, Timeline
from mvhp.dates.index import continued, is_doubtful, timeline_of
from mvhp.errors import DataError, DataWarning, MvhpWarning, listing, remark
from mvhp.panel import logs
from mvhp.panel.container import Container, Data, unpack

# Zeros are rare if there is at most one for so many values, and no more than a lockdown's months.
_VALUES_PER_ZERO = 20
_MOST_ZEROS = 6


@dataclass(frozen=True, eq=False)
class Panel:
    values: Array  # (N, d); NaN in missing values, and in periods that the caller's rows skip
    rows: Indices | slice  # where the caller's rows are, in order of date
    dates: Timeline | None
    container: Container
    logged: Mask  # the series that are 100 times their natural log
    log_reasons: Mapping[str, str] = field(default_factory=dict)  # by name, if logs were chosen
    notes: tuple[MvhpWarning, ...] = ()  # on how the data was understood
    slower: Mapping[object, str] = field(default_factory=dict)  # as `mvhp.read` set them up

    @classmethod
    def of(
        cls, data: Data, log: logs.Log = False, lenient: bool = False, as_laid: bool = False
    ) -> Self:
        """Check, sort and copy the caller's data; ``log`` takes 100 times the natural log.

        Where the dates make no calendar, ``lenient`` counts the rows instead, with a note. See
        `unpack` for ``as_laid``.
        """
        frame, container = unpack(data, as_laid)
        if not frame.size:
            raise DataError(
                f"The data is empty: {len(frame)} periods of {frame.shape[1]} series. "
                "Check the selection of series and dates."
            )
        try:
            dates, remarks = _calendar(frame.index, container)
        except DataError as error:
            if not lenient:
                raise
            problem = str(error).partition(". ")[0]
            dates = None
            remarks = [f"{problem}. So the rows count as successive periods."]
        limits.check_cells(dates.length if dates else len(frame), frame.shape[1])
        panel = cls(
            np.empty((0, frame.shape[1])),
            slice(None),
            dates,
            container,
            np.zeros(frame.shape[1], bool),
            notes=tuple(map(remark, filter(None, [container.remark, *remarks]))),
        )
        repeated = [name for name, count in Counter(panel.names).items() if count > 1]
        if repeated:
            raise DataError(f"Several series are named {listing(repeated)}. Rename or drop one.")
        panel = panel._holding(panel._floats(frame))
        panel._refuse(
            np.isinf(panel.values), "Not a finite number", "Correct it, or make it a missing value."
        )
        slower = {
            k: how
            for k, how in getattr(data, "attrs", {}).get("aggregate", {}).items()
            if k in frame
        }
        return replace(panel, slower=slower).in_logs(log)

    def in_logs(self, log: logs.Log, fixed: Mapping[str, bool] = {}) -> Self:
        """Return the panel with the logs that ``log`` asks for. "auto" obeys the ``fixed``."""
        if log is False:
            return self
        if not logs.is_auto(log):
            return self.with_logs(logs.chosen(log, self.names))
        year = max(round(self.calendar.per_year or 1), 1)
        columns = zip(self.names, self.values.T, strict=True)
        verdicts = {name: logs.verdict(name, series, year) for name, series in columns}
        for name in verdicts.keys() & fixed.keys():
            verdicts[name] = logs.Verdict(fixed[name], "log= says so")
        logged = np.array([verdict.is_logged for verdict in verdicts.values()])
        return self.with_logs(logged, {name: verdict.reason for name, verdict in verdicts.items()})

    def with_logs(
        self, logged: Mask, reasons: Mapping[str, str] = {}, skip_zeros: bool = False
    ) -> Self:
        """Return the panel with 100 times the natural log of these series.

        With ``skip_zeros``, a series' rare zeros become missing values, and a note names them.
        """
        values = self.values.copy()
        zeros = np.zeros(values.shape, bool)
        if skip_zeros:
            zeros = (values == 0) & logged & self.may_take_logs
        remedy = "Drop log=True (--log), name the series to log (--log-only), or use --exclude."
        self._refuse((values <= 0) & logged & ~zeros, "Cannot take logs", remedy)
        values[zeros] = np.nan
        values[:, logged] = 100 * np.log(values[:, logged])
        notes = [
            DataWarning(
                f"{self.names[k]!r} is 0 in {', '.join(self.labels(np.flatnonzero(zeros[:, k])))}. "
                "The series is modelled in logs, so that counts as a missing value. If it is no "
                "error, give log=False (--no-log)."
            )
            for k in np.flatnonzero(zeros.any(axis=0))
        ]
        return replace(
            self, values=values, logged=logged, log_reasons=reasons, notes=(*self.notes, *notes)
        )

    @property
    def may_take_logs(self) -> Mask:
        """The series that are positive but for rare zeros."""
        zeros = (self.values == 0).sum(axis=0)
        positive = (self.values > 0).sum(axis=0)
        are_rare = zeros <= np.minimum(positive / _VALUES_PER_ZERO, _MOST_ZEROS)
        return are_rare & ~(self.values < 0).any(axis=0)

    @property
    def chose_logs(self) -> bool:
        """Whether the choice of logs was left to the data."""
        return bool(self.log_reasons)

    def in_own_units(self, values: Array) -> Array:
        out = values.copy()
        out[:, self.logged] = np.exp(values[:, self.logged] / 100)
        return out

    def in_percent(self, series: int, differences: Any) -> Any:
        """Return differences on the model's scale in percent, if the series is in logs."""
        return logs.percent(differences) if self.logged[series] else differences

    def on_model_scale(self, levels: Array) -> Array:
        """Undo `in_own_units`. A level that has no log becomes NaN."""
        out = levels.copy()
        positive = np.where(levels[:, self.logged] > 0, levels[:, self.logged], np.nan)
        out[:, self.logged] = 100 * np.log(positive)
        return out

    @property
    def log(self) -> bool | list[object]:
        return logs.described(self.logged, self.columns)

    @cached_property
    def is_complete(self) -> bool:
        return not np.isnan(self.values).any()

    @cached_property
    def names(self) -> list[str]:
        """The series' names as text, for messages, tables and figures."""
        columns = self.columns
        if columns is None:
            return [f"series {k + 1}" for k in range(self.values.shape[1])]
        return [
            " / ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in columns.tolist()
        ]

    @cached_property
    def columns(self) -> pd.Index | None:
        """The caller's own names, where the series had any."""
        columns = self.container.columns
        return None if columns is None or columns[0] is None else columns

    @property
    def keys(self) -> pd.Index:
        """The series' names for a table's cells."""
        return pd.Index(self.names) if self.columns is None else self.columns.to_flat_index()

    @property
    def calendar(self) -> Calendar:
        return self.dates.calendar if self.dates else Calendar()

    def labels(self, positions: Indices) -> list[str]:
        """Periods as text; positions may lie past the end."""
        positions = np.asarray(positions, dtype=np.int64)
        if self.is_fiscal:
            return list(map(str, self.date_at(positions)))
        if self.dates and (self.calendar.is_timed or self.container.index.dtype.kind in "iuf"):
            return self.calendar.labels(self.dates.at(positions))
        return list(map(str, (positions + 1).tolist()))

    def date_at(self, positions: Indices) -> pd.Index:
        """Periods as the caller labels them; as text where their rows have no label for one."""
        index = self.container.index
        places = np.arange(len(self.values))[self.rows]
        if isinstance(index, pd.PeriodIndex) and not (
            self.calendar.skips_days or self.calendar.pattern
        ):
            ordinals = index.asi8[0] + (positions - places[0]) * self.period_step
            return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq)
        entries = np.searchsorted(places, positions).clip(max=len(places) - 1)
        return (
            index[entries]
            if (places[entries] == positions).all()
            else pd.Index(self.labels(positions))
        )

    @property
    def period_step(self) -> int:
        """The distance between the ordinals of a PeriodIndex."""
        return int(np.gcd.reduce(np.diff(self.container.index.asi8))) or 1

    @property
    def is_fiscal(self) -> bool:
        """Whether the caller's years or quarters end in another month than December."""
        index = self.container.index
        return (
            isinstance(index, pd.PeriodIndex)
            and index.freqstr[0] in "YAQ"
            and index.freqstr[-3:] != "DEC"
        )

    def first_months(self) -> Indices:
        """Of each period of a calendar of months, quarters or years, counted from 1970."""
        assert self.dates is not None
        positions = np.arange(len(self.values))
        if self.is_fiscal:
            return self.date_at(positions).asfreq("M", "start").asi8
        return self.calendar.days(self.dates.at(positions)).astype("M8[M]").astype(np.intp)

    def extents(self) -> tuple[Indices, Indices]:
        """The first and the last day of each period, counted from 1970."""
        assert self.dates is not None
        months = self.calendar.months
        if months:
            first, after = (
                (self.first_months() + k).astype("M8[M]").astype("M8[D]") for k in (0, months)
            )
            return first.astype(np.intp), after.astype(np.intp) - 1
        return lookup.extent(self.calendar, self.dates.at(np.arange(len(self.values))))

    def on_weekdays(self) -> Self:
        """Where an index's own frequency skips holidays: with those as missing values."""
        index = self.container.index
        if self.calendar.unit != "P" or getattr(index, "freq", None) is None:
            return self
        index = pd.DatetimeIndex(index, freq=None)
        bare = replace(
            self, dates=timeline_of(index), container=replace(self.container, index=index)
        )
        return bare._holding(self.values)

    def label(self, position: int) -> str:
        text = self.labels(np.array([position]))[0]
        return text if self.calendar.is_timed else f"period {text}"

    def wrap(self, values: Array, suffix: str = "", copy: bool = True) -> Data:
        """Values on the calendar, given back in the caller's rows and container."""
        return self.container.wrap(values[self.rows], suffix, copy)

    def wrap_as(self, values: Array, names: pd.Index | None) -> Data:
        """As `wrap`, for other columns than the series."""
        return self.container.relabelled(names).wrap(values[self.rows])

    def wrap_one(self, values: Array, name: str) -> Data:
        """As `wrap`, for one value a date."""
        container = replace(self.container.relabelled(pd.Index([name])), flat=True)
        return container.wrap(values[self.rows, None])

    def ahead(self, horizon: int) -> Container:
        """The caller's container, for the next periods."""
        return self.container.with_index(continued(self.container.index, self.dates, horizon))

    def select(self, series: Indices) -> Self:
        columns = self.container.columns
        container = self.container.series(series)
        slower = {
            name: how
            for name, how in self.slower.items()
            if columns is not None and name in columns[series]
        }
        values = self.values[:, series]
        logged = self.logged[series]
        selected = replace(self, values=values, logged=logged, container=container, slower=slower)
        if not self.chose_logs:
            return selected
        reasons = (self.log_reasons[self.names[k]] for k in series)
        return replace(selected, log_reasons=dict(zip(selected.names, reasons, strict=True)))

    def padded(self, before: int, after: int) -> Self:
        """With empty periods added at each end; or, for a negative count, periods cut off."""
        periods = len(self.values)
        values = np.full((max(before + periods + after, 0), self.values.shape[1]), np.nan)
        places = np.arange(periods) + before
        inside = (places >= 0) & (places < len(values))
        values[places[inside]] = self.values[inside]
        rows = places[self.rows]
        kept = np.flatnonzero((rows >= 0) & (rows < len(values)))
        dates = self.dates and self.dates._replace(
            ordinals=self.dates.at(np.arange(len(values)) - before)
        )
        return replace(
            self, values=values, rows=rows[kept], dates=dates, container=self.container.rows(kept)
        )

    def _floats(self, frame: pd.DataFrame) -> Array:
        values = frame.to_numpy()
        if values.dtype.kind in "fiu":
            return values.astype(float)
        values = np.empty(frame.shape)
        for k, (_, column) in enumerate(frame.items()):
            try:
                numbers = pd.to_numeric(column.astype(object), errors="coerce")
            except OverflowError:
                raise DataError(f"{self.names[k]!r} has too large a number. Correct it.") from None
            wrong = (numbers.isna() | (numbers.dtype.kind not in "fiu")) & column.notna()
            if wrong.any():
                row = int(wrong.to_numpy().argmax())
                date = self.label(int(self.dates.positions[row]) if self.dates else row)
                raise DataError(
                    f"Not a number: {self.names[k]!r} is {str(column.iloc[row])!r} in {date}. "
                    "Correct it, make it a missing value (NaN), or leave the column out."
                )
            values[:, k] = numbers.to_numpy(dtype=float, na_value=np.nan)
        return values

    def _holding(self, values: Array) -> Self:
        """Lay the caller's rows on the calendar."""
        if self.dates is None or (np.diff(positions := self.dates.positions) == 1).all():
            return replace(self, values=values)
        order = np.argsort(positions, kind="stable")
        rows = positions[order]
        laid = np.full((self.dates.length, values.shape[1]), np.nan)
        laid[rows] = values[order]
        return replace(self, values=laid, rows=rows, container=self.container.rows(order))

    def _refuse(self, wrong: np.ndarray, problem: str, remedy: str) -> None:
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            others = np.delete(self.names, column)[np.delete(wrong.any(axis=0), column)]
            also = f" The same goes for {listing(others)}." if len(others) else ""
            raise DataError(
                f"{problem}: {self.names[column]!r} is {self.values[row, column]:g} in "
                f"{self.label(row)}.{also} {remedy}"
            )


def _calendar(index: pd.Index, container: Container) -> tuple[Timeline | None, list[str]]:
    """The periods of the rows, each once and evenly spaced, with any remarks on them."""
    if is_doubtful(index):
        return None, [
            f"Took the index, {index[0]} to {index[-1]}, for row numbers, so the rows count as "
            "successive periods. If it holds years, sort it, or name it 'year'."
        ]
    dates = timeline_of(index)
    if dates is None or (np.diff(dates.positions) == 1).all():
        return dates, [dates.calendar.remark] if dates else []
    remedy = "count the rows as periods with reset_index(drop=True), or leave the dates out"
    again = pd.Index(dates.ordinals).duplicated()
    if again.any():
        first, second = np.flatnonzero(dates.ordinals == dates.ordinals[again.argmax()])[:2]
        label = dates.calendar.labels(dates.ordinals[[first]])[0]
        raise DataError(
            f"The date {index[first] if isinstance(index, pd.PeriodIndex) else label} is repeated, "
            f"in rows {first + 1} and {second + 1}. Keep one row a period, or {remedy}."
        )
    by_rows = container.layout is None or container.layout.by_date
    return dates, dates.doubts(lambda entry: f" (row {entry + 1})" * by_rows, remedy)
