"""Take any supported container apart, and put results back into one like it."""

import datetime
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.arrays import Array, Indices
from mvhp.dates import spelling
from mvhp.errors import DataError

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

    def rows(self, order: Indices) -> Self:
        return replace(self, index=self.index[order])

    def relabelled(self, columns: pd.Index | None) -> Self:
        if self.columns is not None and columns is None:
            columns = pd.Index(["series 1"])
        return replace(self, columns=None if self.columns is None else columns, flat=False)

    def wrap(self, values: Array, suffix: str = "", copy: bool = True) -> Data:
        """``(rows, series)`` values, held and labelled as the data was."""
        if self.columns is None:
            return (np.array if copy else np.asarray)(values[:, 0] if self.flat else values)
        if self.flat:
            name = self.columns[0]
            if suffix:
                name = suffix if name is None else f"{name}_{suffix}"
            if self.foreign is not None:
                return self.table({str(name): values[:, 0]})[str(name)]
            return pd.Series(values[:, 0], self.index, name=name, copy=copy)
        if self.foreign is None:
            frame = pd.DataFrame(values, self.index, self.columns, copy=copy)
            return frame if self.time_column is None else frame.reset_index()
        dates = {} if self.time_column is None else {self.time_column: self.index}
        return self.table(dates | dict(zip(self.columns, values.T, strict=True)), self.time_column)

    def table(self, columns: dict[Any, Any], dates: Hashable | None = None) -> Data:
        """A frame of the caller's library; the column ``dates`` gets the type that theirs had."""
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
        if dates is not None and self.time_column is not None:
            dtype = template.schema[str(self.time_column)]
            frame = frame.with_columns(frame.get_column(str(dates)).cast(dtype))
        return frame.to_native()


def unpack(data: Data) -> tuple[pd.DataFrame, Container]:
    """The data as a pandas frame of series only, with any dates as its index."""
    if isinstance(data, pd.Series):
        return data.to_frame(), Container(data.index, pd.Index([data.name], dtype=object), True)
    if isinstance(data, pd.DataFrame):
        return _without_dates(data, None)
    if isinstance(data, dict):
        return _without_dates(pd.DataFrame(data), None)
    if type(data).__module__.partition(".")[0] in ("polars", "pyarrow") and hasattr(data, "shape"):
        return _from_foreign(data)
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


def _from_foreign(data: Data) -> tuple[pd.DataFrame, Container]:
    import narwhals as nw

    native = nw.from_native(data, eager_only=True, allow_series=True)
    frame = native.to_frame() if isinstance(native, nw.Series) else native
    limits.check_cells(*frame.shape)
    columns = {}
    for column in frame.iter_columns():
        values = (column.cast(nw.Float64) if column.dtype.is_decimal() else column).to_numpy()
        zone = getattr(column.dtype, "time_zone", None)
        columns[column.name] = (
            pd.DatetimeIndex(values, tz="UTC").tz_convert(zone) if zone else values
        )
    table, container = _without_dates(pd.DataFrame(columns), frame.head(0).to_native())
    return table, replace(container, flat=isinstance(native, nw.Series))


def _without_dates(frame: pd.DataFrame, foreign: Data) -> tuple[pd.DataFrame, Container]:
    """Move a column of dates to the index, unless the index is more than row numbers."""
    time_column = None
    if frame.index.name is None and frame.index.dtype.kind == "i" and frame.columns.is_unique:
        others = (name for name, dtype in frame.dtypes.items() if dtype.kind != "f")
        time_column = next((name for name in others if _holds_dates(name, frame[name])), None)
    if time_column is not None:
        frame = frame.set_index(time_column)
    return frame, Container(frame.index, frame.columns, False, time_column, foreign)


def _holds_dates(name: Hashable, column: pd.Series) -> bool:
    if not len(column):
        return False
    if column.dtype.kind in "iu":
        return spelling.plain(str(name)) in ("year", "date", "time", "period")
    first = column.iloc[0]
    if isinstance(first, str):
        stamp = spelling.parse(first)
        return stamp is not None and (stamp.form != "Y" or spelling.is_time_title(str(name)))
    return isinstance(first, datetime.date | pd.Period)


def _portable(column: Sequence[Any] | Array | pd.Index) -> Any:
    """A column in a form that polars and Arrow both take."""
    if getattr(column, "tz", None) is None and np.asarray(column).dtype.kind != "O":
        array = np.array(column)
        return array.astype("M8[us]") if array.dtype.kind == "M" else array
    return list(column)
