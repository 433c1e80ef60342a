"""Take any supported container apart, and put results back into one like it."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.arrays import Array, Indices
from mvhp.errors import DataError
from mvhp.panel.layout import Layout, arranged
from mvhp.reader import frames

# An array, a pandas Series or DataFrame, a polars Series or DataFrame, or an Arrow table.
Data = Any


@dataclass(frozen=True, eq=False)
class Container:
    """How the caller's data was held."""

    index: pd.Index
    columns: pd.Index | None  # None for an array
    flat: bool = False  # one series, without a second axis
    time_column: Hashable | None = None  # the dates were a column, not an index
    foreign: Any = None  # an empty frame of the caller's library, where that is not pandas
    layout: Layout | None = None  # of a frame that is not simply periods by series
    remark: str = ""

    def rows(self, order: Indices) -> Self:
        layout = self.layout and self.layout.taken(order, slice(None))
        return replace(self, index=self.index[order], layout=layout)

    def series(self, chosen: Indices) -> Self:
        layout = self.layout and self.layout.taken(slice(None), chosen)
        columns = None if self.columns is None else self.columns[chosen]
        return replace(self, columns=columns, layout=layout)

    def with_index(self, index: pd.Index) -> Self:
        """For other periods than the caller's, and so as periods by series."""
        flat = self.flat and (self.columns is None or len(self.columns) == 1)
        return replace(self, index=index, layout=None, flat=flat)

    def relabelled(self, columns: pd.Index | None) -> Self:
        if self.columns is not None and columns is None:
            columns = pd.Index(["series 1"])
        return replace(
            self, columns=None if self.columns is None else columns, flat=False, layout=None
        )

    def wrap(self, values: Array, suffix: str = "", copy: bool = True) -> Data:
        """``(rows, series)`` values, held and labelled as the data was."""
        if self.columns is None:
            return (np.array if copy else np.asarray)(values[:, 0] if self.flat else values)
        frame = None if self.layout is None else self.layout.filled(values)
        if self.flat:
            name = self.columns[0] if frame is None else frame.columns[0]
            if suffix:
                name = suffix if name is None else f"{name}_{suffix}"
            if self.foreign is not None:
                return self.table({str(name): values[:, 0]})[str(name)]
            if frame is not None:
                return frame.iloc[:, 0].rename(name)
            return pd.Series(values[:, 0], self.index, name=name, copy=copy)
        if frame is not None:
            return (
                frame
                if self.foreign is None
                else self.table(dict(frame.items()), *self.layout.frame if self.layout else ())
            )
        if self.foreign is None:
            frame = pd.DataFrame(values, self.index, self.columns, copy=copy)
            return frame if self.time_column is None else frame.reset_index()
        dates = {} if self.time_column is None else {self.time_column: self.index}
        return self.table(dates | dict(zip(map(str, self.columns), values.T, strict=True)), *dates)

    def table(self, columns: dict[Any, Any], *labels: Hashable) -> Data:
        """A frame of the caller's library; the columns of ``labels`` get the types of theirs."""
        if self.foreign is None:
            return pd.DataFrame(columns)
        import narwhals as nw

        template = nw.from_native(self.foreign, eager_only=True)
        frame = nw.from_dict(
            {name: _portable(column) for name, column in columns.items()},
            backend=template.implementation,
        )
        floats = [name for name, dtype in frame.schema.items() if dtype.is_float()]
        frame = frame.with_columns(nw.col(*floats).fill_nan(None)) if floats else frame
        for name in map(str, labels):
            dtype = template.schema.get(name if name in template.schema else str(self.time_column))
            if name in frame.columns and dtype not in (None, nw.Unknown):
                with suppress(Exception):  # Each library has errors of its own for a failed cast.
                    frame = frame.with_columns(frame.get_column(name).cast(dtype))
        return frame.to_native()


def unpack(data: Data, as_laid: bool = False) -> tuple[pd.DataFrame, Container]:
    """The data as a pandas frame of series only, with any dates as its index.

    With ``as_laid``, every column under an index of dates is a series, whatever it looks like.
    """
    if isinstance(data, pd.Series):
        titles = pd.Index([data.name], dtype=object, tupleize_cols=False)
        return _arranged(data.to_frame().set_axis(titles, axis=1), flat=True)
    if isinstance(data, pd.DataFrame | dict):
        try:
            frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
        except ValueError:
            raise DataError("The mapping makes no table. Give series of one length.") from None
        if as_laid and isinstance(frame.index, pd.PeriodIndex | pd.DatetimeIndex):
            return frame, Container(frame.index, frame.columns)
        return _arranged(frame)
    if frames.is_foreign(data):
        foreign, flat = frames.foreign_frame(data)
        return _arranged(frames.as_pandas(data), flat, foreign.head(0).to_native())
    if hasattr(data, "collect"):
        raise DataError("The frame is lazy. Call its collect() first.")
    try:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMA(data) else np.asarray(data)
    except ValueError:
        raise DataError("The rows are of unequal length. Mark missing values with NaN.") from None
    if array.ndim not in (1, 2):
        hint = " Read a file with mvhp.read first." if array.ndim == 0 else ""
        raise DataError(
            f"The data must have periods down and series across, not {array.ndim} axes.{hint}"
        )
    limits.check_cells(len(array), array.shape[1] if array.ndim == 2 else 1)
    frame = pd.DataFrame(array, copy=False)
    return frame, Container(frame.index, None, array.ndim == 1)


def _arranged(
    frame: pd.DataFrame, flat: bool = False, foreign: Data = None
) -> tuple[pd.DataFrame, Container]:
    limits.check_cells(*frame.shape)
    frame, layout, by_column, remark = arranged(frame)
    dated = by_column or (layout is not None and foreign is not None)
    time_column = (frame.index.name or "date") if dated else None
    index = frame.index.rename(time_column) if dated else frame.index
    return frame, Container(index, frame.columns, flat, time_column, foreign, layout, remark)


def _portable(column: Sequence[Any] | Array | pd.Index) -> Any:
    """A column in a form that polars and Arrow both take."""
    if isinstance(getattr(column, "dtype", None), pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    if (
        getattr(getattr(column, "dtype", None), "tz", None) is None
        and np.asarray(column).dtype.kind != "O"
    ):
        array = np.array(column)
        return array.astype("M8[us]") if array.dtype.kind == "M" else array
    return [None if cell is None or cell != cell else cell for cell in column]
