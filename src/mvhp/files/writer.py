"""Tables to bytes, and files to disk whole or not at all."""

import errno
import io
import os
import re
import shutil
import sys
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
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384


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
    """Write all the files or none, through any links and with their modes. Never one of ``keep``.

    Each is written beside its place. Then the old ones are moved aside and the new ones in, and
    if any move fails they all go back.
    """
    inputs = [status for name in keep if (status := _status(name))]
    drafts: dict[Path, Path] = {}
    moves: list[tuple[Path, Path]] = []
    litter: list[Path] = []
    path = Path()
    try:
        for path in files:
            if path.is_dir():
                raise MvhpError(f"Cannot write {path}: it is a folder. Choose another place.")
            if path.is_file() and any(os.path.samestat(path.stat(), each) for each in inputs):
                raise MvhpError(
                    f"{path} is the input, and would be overwritten. Choose another -o."
                )
            if path.exists() and not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, "")
        for path, content in files.items():
            target = Path(os.path.realpath(path))
            if path.exists() and not path.is_file():  # a device or a pipe
                path.write_bytes(content)
                continue
            litter += [folder for folder in reversed(target.parents) if not folder.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".{uuid.uuid4().hex}.part")
            litter.append(draft)
            draft.touch(0o600 if target.exists() else 0o666)
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            drafts[target] = draft
        for path, draft in drafts.items():
            aside = [(path, draft.with_suffix(".old"))] if path.exists() and len(drafts) > 1 else []
            for source, place in (*aside, (draft, path)):
                source.replace(place)
                moves.append((source, place))
        litter = [place for _, place in moves if place not in drafts]
        moves = []
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise MvhpError(f"Cannot write {path}: {reason}. Choose another place.") from error
    finally:
        for source, place in reversed(moves):
            with suppress(OSError):
                place.replace(source)
        for leftover in reversed(litter):
            with suppress(OSError):
                leftover.rmdir() if leftover.is_dir() else leftover.unlink()


def _status(name: str) -> os.stat_result | None:
    """Of an input, which may have come as standard input."""
    with suppress(OSError, ValueError):
        return os.fstat(sys.stdin.fileno()) if name == "-" else resolved(name).stat()
    return None


def _defused(text: object) -> object:
    return f"'{text}" if isinstance(text, str) and _FORMULA.match(text) else text
