"""Tables to bytes, and files to disk whole or not at all."""

import io
import os
import re
import unicodedata
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from mvhp.errors import DataError, MvhpError
from mvhp.reader.containers import parquet_library

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # on Windows
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe; the reader drops it."""
    safe = table.set_axis([_defused(str(name)) for name in table.columns], axis=1)
    for k, dtype in enumerate(table.dtypes):
        if dtype.kind == "O" and (k or table.columns[0] != "period"):
            safe.isetitem(k, table.iloc[:, k].map(_defused, na_action="ignore"))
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
    return table.to_parquet(index=False)


def file_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """A harmless name for each, distinct even on a disk that ignores case."""
    used, out = set(taken), []
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", name)).strip("_-")[:50]
        stem = f"_{stem}" if not stem or _RESERVED.fullmatch(stem) else stem
        unique, count = stem, 1
        while unique.casefold() in used:
            unique = f"{stem}-{(count := count + 1)}"
        used.add(unique.casefold())
        out.append(unique)
    return out


def write(files: Mapping[Path, bytes], keep: Iterable[Path] = ()) -> None:
    """Write every file beside its place, then move them all in. Never replace one of ``keep``."""
    inputs = [path for path in keep if path.is_file()]
    staged: dict[Path, Path] = {}
    made: list[Path] = []
    path = Path()
    try:
        for path in files:
            if path.is_dir():
                raise MvhpError(f"Cannot write {path}: it is a folder. Choose another place.")
            if path.exists() and any(map(path.samefile, inputs)):
                raise MvhpError(
                    f"{path} is the input, and would be overwritten. Choose another -o."
                )
        for path, content in files.items():
            made += [folder for folder in reversed(path.parents) if not folder.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            staged[path].write_bytes(content)
        for path, draft in staged.items():
            draft.replace(path)
        made.clear()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise MvhpError(f"Cannot write {path}: {reason}. Choose another place.") from error
    finally:
        for leftover in (*staged.values(), *reversed(made)):
            with suppress(OSError):
                leftover.rmdir() if leftover.is_dir() else leftover.unlink()


def _defused(text: object) -> object:
    return f"'{text}" if isinstance(text, str) and _FORMULA.match(text) else text
