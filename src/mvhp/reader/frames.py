"""A frame of pandas, polars or Arrow as a grid, so that it is read as a file would be."""

from typing import Any

import pandas as pd

from mvhp import limits
from mvhp.dates.index import timeline_of
from mvhp.errors import DataError
from mvhp.reader.grid import Grid, of_frame


def is_foreign(data: object) -> bool:
    return type(data).__module__.partition(".")[0] in ("polars", "pyarrow") and hasattr(
        data, "shape"
    )


def foreign_frame(data: Any) -> tuple[Any, bool]:
    """Return polars' or Arrow's data as a frame of narwhals, and whether it was a single series."""
    import narwhals as nw

    if type(data).__name__ == "RecordBatch":
        import pyarrow

        data = pyarrow.Table.from_batches([data])
    try:
        native = nw.from_native(data, eager_only=True, allow_series=True)
    except nw.exceptions.DuplicateError:
        raise DataError("Several columns have one name. Rename or drop one.") from None
    except TypeError:
        raise DataError(f"Cannot take a {type(data).__name__}. Give a table or a frame.") from None
    return (native.to_frame(), True) if isinstance(native, nw.Series) else (native, False)


def as_pandas(data: Any) -> pd.DataFrame | None:
    """None for what is no frame."""
    if isinstance(data, pd.Series):
        return data.to_frame("value" if data.name is None else data.name)
    if not is_foreign(data):
        return data if isinstance(data, pd.DataFrame) else None
    import narwhals as nw

    frame, _ = foreign_frame(data)
    limits.check_cells(*frame.shape)
    columns = {}
    for column in frame.iter_columns():
        if column.dtype == nw.Unknown:  # Arrow's date64, or a pandas period
            columns[column.name] = column.to_native().to_pandas().array
            continue
        if column.dtype.is_nested():
            columns[column.name] = [
                None if cell is None else str(cell) for cell in column.to_list()
            ]
            continue
        values = (column.cast(nw.Float64) if column.dtype.is_decimal() else column).to_numpy()
        zone = getattr(column.dtype, "time_zone", None)
        columns[column.name] = (
            pd.DatetimeIndex(values, tz="UTC").tz_convert(zone) if zone else values
        )
    return pd.DataFrame(columns)


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """With the index as the first columns, unless it holds only row numbers."""
    index = frame.index
    if index.name is None and index.dtype.kind in "iu":
        try:
            dates = timeline_of(index)
            if not dates or dates.calendar.remark:
                return frame
        except DataError:
            return frame
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    titles = ["" if level.name is None else level.name for level in levels]
    labels = pd.DataFrame(dict(enumerate(level.array for level in levels)), index)
    whole = pd.concat([labels, frame.set_axis(range(frame.shape[1]), axis=1)], axis=1)
    return whole.set_axis(
        pd.Index([*titles, *frame.columns], dtype=object, tupleize_cols=False), axis=1
    )


def grid(frame: pd.DataFrame) -> Grid:
    limits.check_cells(len(frame), frame.shape[1], "The table")
    return of_frame(flattened(frame))
