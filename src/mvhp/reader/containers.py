"""From bytes to grids: unpack, tell the format by its content, and hand over to its library."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pandas as pd

from mvhp import limits
from mvhp.errors import DataError, MvhpError, listing
from mvhp.reader import cubes, frames, text, workbook
from mvhp.reader.grid import Grid
from mvhp.reader.options import Log, Options

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_OLD_STATA = [bytes([release, order, 1, 0]) for release in range(104, 116) for order in (1, 2)]


def grids(data: bytes, options: Options, log: Log) -> list[Grid]:
    """Every sheet of the file, or the one asked for."""
    with _damage("compressed file"):
        data = _unpacked(data, log)
    if not data or data.isspace():
        raise DataError("The file is empty. Download or save it again.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        log.facts["format"] = "workbook"
        with _damage("workbook"):
            return workbook.sheets(data, options.sheet, log)
    if options.sheet is not None:
        raise DataError("This is no workbook, so it has no sheets. Drop sheet= (--sheet).")
    if data.startswith((b"<stata_dta>", *_OLD_STATA)):
        log.facts["format"] = "Stata"
        with _damage("Stata file"):
            return [frames.grid(_stata(data))]
    if data.startswith(b"PAR1"):
        log.facts["format"] = "Parquet"
        with _damage("Parquet file"):
            return [frames.grid(_parquet(data))]
    if cubes.is_json_stat(data):
        log.facts["format"] = "JSON-stat"
        with _damage("JSON-stat file"):
            return [frames.grid(cubes.json_stat(data))]
    if cubes.is_pc_axis(data):
        log.facts["format"] = "PC-Axis"
        with _damage("PC-Axis file"):
            return [frames.grid(cubes.pc_axis(data, options.encoding))]
    return [text.read(data, options, log)]


def parquet_library() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise MvhpError(
            "Parquet needs pyarrow. In the mvhp folder, run: pip install '.[parquet]'"
        ) from None
    return pyarrow.parquet


@contextmanager
def _damage(what: str) -> Iterator[None]:
    """A library meets a damaged file with any error at all, and Rust's panics are no Exception."""
    try:
        yield
    except (MvhpError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise DataError(
            f"The {what} is damaged, cut short or locked ({str(error)[:100] or repr(error)}). "
            "Download or save it again."
        ) from error


def _unpacked(data: bytes, log: Log) -> bytes:
    for magic, opener in _COMPRESSED.items():
        if data.startswith(magic):
            size = 0
            stream = opener(io.BytesIO(data))
            while block := stream.read(2**24):  # Count before keeping any of it.
                size = size + len(block)
                limits.check_bytes(size)
            data = opener(io.BytesIO(data)).read()
    if not data.startswith(b"PK\x03\x04"):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_bytes(sum(member.file_size for member in archive.infolist()))
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        return data
    largest, *others = sorted(archive.infolist(), key=lambda member: -member.file_size)
    if others:
        log.notices.append(
            f"Read {largest.filename!r}, the largest file in the archive, and left out "
            f"{listing(member.filename for member in others)}."
        )
    return _unpacked(inner, log) if (inner := archive.read(largest)) != data else b""


def _parquet(data: bytes) -> pd.DataFrame:
    file = parquet_library().ParquetFile(io.BytesIO(data))
    about = file.metadata
    limits.check_cells(about.num_rows, about.num_columns, "The table")
    limits.check_bytes(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
    return file.read().to_pandas()


def _stata(data: bytes) -> pd.DataFrame:
    """With value labels in place of codes, where each code has a label of its own."""
    try:
        return pd.read_stata(io.BytesIO(data))
    except ValueError:
        return pd.read_stata(io.BytesIO(data), convert_categoricals=False)
