"""Workbooks (xlsx, xls, ods), read by calamine once they are known to be of a sane size."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from mvhp import limits
from mvhp.errors import DataError, unknown
from mvhp.reader.grid import Builder, Grid

_CELL = re.compile(rb"""<(?:\w+:)?c\b[^<>]*?\br=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>""")
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>]* t="e"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>(#[^<]*)</v>')
_ODS = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?>")
_REPEATED = re.compile(rb"""-repeated=["'](\d{1,18})""")
# calamine lays out the whole rectangle of a sheet, at 32 bytes a cell, however empty it is.
_MOSTLY_EMPTY = 5_000_000


def sheets(data: bytes, wanted: str | int | None) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    errors = _survey(zipfile.ZipFile(io.BytesIO(data))) if data.startswith(b"PK") else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids = []
    for name in _chosen(book.sheet_names, wanted):
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        builder = Builder(len(rows), max(map(len, rows), default=0))
        # calamine gives an error cell as an empty one, which would pass for a gap.
        for row, column, text in errors.get(name, ()):
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        builder.put_cells(0, rows)
        grids.append(builder.grid(name))
    return grids


def _chosen(names: list[str], wanted: str | int | None) -> list[str]:
    if wanted is None:
        return names
    if matches := [name for name in names if name.casefold() == str(wanted).casefold()]:
        return matches
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return [names[int(wanted)]]
    raise DataError(unknown("sheet", wanted, names))


def _survey(archive: zipfile.ZipFile) -> dict[str, list[tuple[int, int, str]]]:
    """Check the extent of each sheet, and return the error cells of each."""
    errors: dict[str, list[tuple[int, int, str]]] = {}
    titles = _sheet_titles(archive)
    for member in archive.namelist():
        if member == "content.xml":
            _check_ods(_pieces(archive, member))
            continue
        rows = columns = filled = 0
        for piece in _pieces(archive, member):
            if cells := _CELL.findall(piece):
                letters, numbers = zip(*cells, strict=True)
                rows, filled = max(rows, *map(int, set(numbers))), filled + len(cells)
                columns = max(columns, *map(_column_number, set(letters)))
                _check_extent(rows, columns, filled)
            for column, row, text in _ERROR.findall(piece) if b't="e"' in piece else ():
                found = int(row) - 1, _column_number(column) - 1, text.decode()
                errors.setdefault(titles.get(member.rpartition("/")[2], ""), []).append(found)
    return errors


def _sheet_titles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each xlsx sheet's name, by the name of its file."""
    try:
        book, links = map(archive.read, ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"))
    except KeyError:
        return {}
    files = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
    return {
        files.get(value, "").rpartition("/")[2]: sheet.get("name", "")
        for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A member in pieces that do not end inside a tag."""
    rest = b""
    with archive.open(member) as stream:
        while block := stream.read(2**22):
            piece = rest + block
            cut = max(piece.rfind(b"<c "), piece.rfind(b"<table:"), len(piece) - 10_000, 0)
            piece, rest = piece[:cut], piece[cut:]
            yield piece
    yield rest


def _check_ods(pieces: Iterator[bytes]) -> None:
    """An ods file can ask for any row or cell to be repeated."""
    rows = column = columns = filled = 0
    for piece in pieces:
        for tag, attributes in _ODS.findall(piece):
            times = int(found[1]) if (found := _REPEATED.search(attributes)) else 1
            if tag == b"table":
                rows = columns = filled = 0
            elif tag == b"table-row":
                rows, column = rows + times, 0
            else:
                column += times
                if b"value" in attributes:
                    columns, filled = max(columns, column), filled + 1
                    _check_extent(rows, columns, filled)


def _check_extent(rows: int, columns: int, filled: int) -> None:
    limits.check_cells(rows, columns, "The sheet")
    if rows * columns > max(_MOSTLY_EMPTY, 50 * filled):
        raise DataError(
            f"The sheet spans {rows:,} x {columns:,} cells but is nearly empty, past the limit of "
            "5 million for such a sheet. Delete the stray cells far from the table."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
