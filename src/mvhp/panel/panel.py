"""A checked panel: floats on an unbroken calendar, with the labels to give results back under."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.arrays import Array, Indices
from mvhp.dates.calendar import Calendar, Timeline
from mvhp.dates.index import continued, timeline_of
from mvhp.errors import DataError, listing
from mvhp.panel.container import Container, Data, unpack


@dataclass(frozen=True, eq=False)
class Panel:
    values: Array  # (N, d); NaN in gaps, and in periods that the caller's rows skip
    rows: Indices | slice  # where the caller's rows are, in order of date
    dates: Timeline | None
    container: Container
    log: bool = False

    @classmethod
    def of(cls, data: Data, log: bool = False) -> Self:
        """Check, sort and copy the caller's data; ``log`` takes 100 times the natural log."""
        frame, container = unpack(data)
        if not frame.size:
            raise DataError(
                f"The data is empty: {len(frame)} periods of {frame.shape[1]} series. "
                "Check the selection of series and dates."
            )
        dates = timeline_of(frame.index)
        limits.check_cells(dates.length if dates else len(frame), frame.shape[1])
        panel = cls(np.empty((0, frame.shape[1])), slice(None), dates, container)
        if repeated := [name for name, count in Counter(panel.names).items() if count > 1]:
            raise DataError(f"Several series are named {listing(repeated)}. Rename or drop one.")
        panel = panel._holding(panel._floats(frame))
        panel._refuse(
            np.isinf(panel.values), "Not a finite number", "Correct it, or make it a gap."
        )
        return panel.in_logs() if log else panel

    def in_logs(self) -> Self:
        remedy = "Drop log=True (--log), or leave the series out (--exclude)."
        self._refuse(self.values <= 0, "Cannot take logs", remedy)
        return replace(self, values=100 * np.log(self.values), log=True)

    @cached_property
    def names(self) -> list[str]:
        """The series' names as text, for messages, tables and figures."""
        columns = self.container.columns
        if columns is None or columns[0] is None:
            return [f"series {k + 1}" for k in range(self.values.shape[1])]
        return [
            " / ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in columns.tolist()
        ]

    @property
    def columns(self) -> pd.Index | None:
        """The caller's own names, where the series had any."""
        columns = self.container.columns
        return None if columns is None or columns[0] is None else columns

    @property
    def calendar(self) -> Calendar:
        return self.dates.calendar if self.dates else Calendar()

    def labels(self, positions: Indices) -> list[str]:
        """Periods as text; positions may lie past the end."""
        positions = np.asarray(positions, dtype=np.int64)
        if self.dates and (self.calendar.unit or self.container.index.dtype.kind in "iu"):
            return self.calendar.labels(self.dates.at(positions))
        return list(map(str, (positions + 1).tolist()))

    def label(self, position: int) -> str:
        return ("" if self.calendar.unit else "period ") + self.labels(np.array([position]))[0]

    def wrap(self, values: Array, suffix: str = "") -> Data:
        """Values on the calendar, given back in the caller's rows and container."""
        return self.container.wrap(values[self.rows], suffix)

    def ahead(self, horizon: int) -> Container:
        """The caller's container, for the next periods."""
        return replace(self.container, index=continued(self.container.index, self.dates, horizon))

    def select(self, series: Indices) -> Self:
        columns = self.container.columns
        container = replace(self.container, columns=None if columns is None else columns[series])
        return replace(self, values=self.values[:, series], container=container)

    def _floats(self, frame: pd.DataFrame) -> Array:
        values = frame.to_numpy()
        if values.dtype.kind in "fiu":
            return values.astype(float)
        values = np.empty(frame.shape)
        for k, (_, column) in enumerate(frame.items()):
            numbers = pd.to_numeric(column.astype(object), errors="coerce")
            wrong = (numbers.isna() | (numbers.dtype.kind not in "fiu")) & column.notna()
            if wrong.any():
                row = int(wrong.to_numpy().argmax())
                date = self.label(int(self.dates.positions[row]) if self.dates else row)
                raise DataError(
                    f"Not a number: {self.names[k]!r} is {str(column.iloc[row])!r} in {date}. "
                    "Correct it, make it a gap (NaN), or leave the column out."
                )
            values[:, k] = numbers.to_numpy(dtype=float, na_value=np.nan)
        return values

    def _holding(self, values: Array) -> Self:
        """Lay the caller's rows on the calendar."""
        if self.dates is None or (np.diff(positions := self.dates.positions) == 1).all():
            return replace(self, values=values)
        order = np.argsort(positions, kind="stable")
        rows = positions[order]
        if len(again := np.flatnonzero(np.diff(rows) == 0)):
            first, second = order[again[0] : again[0] + 2] + 1
            raise DataError(
                f"The date {self.label(int(rows[again[0]]))} is repeated, in rows {first} and "
                f"{second}. Keep one row a period."
            )
        self.dates.check_plausible(lambda entry: f" (row {entry + 1})")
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
