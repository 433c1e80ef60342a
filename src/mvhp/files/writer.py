"""Tables to bytes, and files to disk whole or not at all."""

import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from mvhp.errors import DataError
from mvhp.files import transaction
from mvhp.reader.containers import parquet_library

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # on Windows
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe; the reader drops it."""
    safe = table.set_axis([defused(str(name)) for name in table.columns], axis=1)
    for k, dtype in enumerate(table.dtypes):
        if dtype.kind == "O" and (k or table.columns[0] != "period"):
            safe.isetitem(k, table.iloc[:, k].map(defused, na_action="ignore"))
    return safe.to_csv(index=False, lineterminator="\n").encode()


def as_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for title, table in sheets.items():
            if len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
                raise DataError(
                    f"The table {title!r} is too large for a workbook. Use --format csv."
                )
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, table.shape[1], 13)
            for column, (name, cells) in enumerate(table.items()):
                sheet.write_string(0, column, str(name), bold)
                for row, cell in enumerate(cells.tolist(), 1):
                    if isinstance(cell, str) or cell in (float("inf"), float("-inf")):
                        sheet.write_string(row, column, str(cell))
                    elif not pd.isna(cell):
                        sheet.write(row, column, cell)
    return buffer.getvalue()


def as_parquet(table: pd.DataFrame) -> bytes:
    parquet_library()
    names = pd.Series(table.columns.map(str))  # A series may be named like the column of dates.
    repeats = names.groupby(names).cumcount()
    return table.set_axis(
        names.where(repeats == 0, names + "." + repeats.astype(str)), axis=1
    ).to_parquet(index=False)


def file_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """A harmless name for each, distinct even on a disk that ignores case."""
    used = set(taken)
    out = []
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", name)).strip("_-")[:50]
        stem = f"_{stem}" if not stem or _RESERVED.fullmatch(stem) else stem
        unique = stem
        count = 1
        while unique.casefold() in used:
            count = count + 1
            unique = f"{stem}-{count}"
        used.add(unique.casefold())
        out.append(unique)
    return out


def resolved(path: str | os.PathLike[str]) -> Path:
    """A path as every call understands it: ``~`` is the home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111  (Path's raises on an unknown user)


def write(files: Mapping[Path, bytes], keep: Iterable[str] = ()) -> None:
    """Write all the files or none, and never over one of the inputs in ``keep``."""
    transaction.write(files, [status for name in keep if (status := _status(name))])


def _status(name: str) -> os.stat_result | None:
    """Of an input, which may have come as standard input."""
    with suppress(OSError, ValueError):
        return os.fstat(sys.stdin.fileno()) if name == "-" else resolved(name).stat()
    return None


def defused(text: object) -> object:
    """Return a cell as a CSV file has it."""
    return f"'{text}" if isinstance(text, str) and _FORMULA.match(text) else text
