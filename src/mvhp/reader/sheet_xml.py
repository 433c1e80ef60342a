"""What calamine does not tell of an xlsx or ods sheet: its extent, and its error cells."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from mvhp import limits
from mvhp.errors import DataError
from mvhp.reader.numbers import NO_VALUE

Cells = dict[tuple[int, int], str]

_CELL = re.compile(rb"""<(?:\w+:)?c\b[^<>]*?\br=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>""")
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]|type=["']error""")
_ODS = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?>")
_REPEATED = re.compile(rb"""-repeated=["'](\d{1,18})""")
# calamine lays out the whole rectangle of a sheet, at 32 bytes a cell, however empty it is.
_MOSTLY_EMPTY = 5_000_000


def survey(archive: zipfile.ZipFile, sheet: str) -> Cells:
    """Check the sheet's extent, and give a text for each error and each formula without a value."""
    if "content.xml" in archive.namelist():
        suspect = any(map(_ERROR_OR_FORMULA.search, _pieces(archive, "content.xml")))
        return _ods_errors(archive, sheet) if suspect else {}
    error_cells: Cells = {}
    for member in _members(archive, sheet):
        rows = columns = filled = 0
        suspect = False
        for piece in _pieces(archive, member):
            cells = _CELL.findall(piece)
            if cells:
                letters, numbers = zip(*cells, strict=True)
                rows = max(rows, *map(int, set(numbers)))
                filled = filled + len(cells)
                columns = max(columns, *map(_column_number, set(letters)))
                _check_extent(rows, columns, filled)
            suspect = suspect or bool(_ERROR_OR_FORMULA.search(piece))
        error_cells |= _xlsx_errors(archive, member) if suspect and member.endswith(".xml") else {}
    return error_cells


def check_ods(archive: zipfile.ZipFile) -> None:
    """An ods file can ask for any row or cell to be repeated."""
    rows = column = columns = filled = 0
    for piece in _pieces(archive, "content.xml"):
        for tag, attributes in _ODS.findall(piece):
            times = int(match[1]) if (match := _REPEATED.search(attributes)) else 1
            if tag == b"table":
                rows = columns = filled = 0
            elif tag == b"table-row":
                rows = rows + times
                column = 0
            else:
                column += times
                if b"value" in attributes:
                    columns = max(columns, column)
                    filled = filled + 1
                    _check_extent(rows, columns, filled)


def _members(archive: zipfile.ZipFile, sheet: str) -> list[str]:
    """The file of an xlsx sheet; every file, where the workbook does not say which."""
    try:
        book, links = map(archive.read, ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"))
    except KeyError:
        return archive.namelist()
    targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
    ends = tuple(
        "/" + targets.get(value, "").rpartition("/")[2]
        for each in ElementTree.fromstring(book).iterfind(".//{*}sheet")
        for key, value in each.items()
        if key.endswith("}id") and each.get("name") == sheet
    )
    return [member for member in archive.namelist() if member.endswith(ends or "")]


def _xlsx_errors(archive: zipfile.ZipFile, member: str) -> Cells:
    """Rows and cells may leave out their places, and then follow one another."""
    error_cells = Cells()
    formulas = Cells()
    row = 0
    for element in _elements(archive, member, "row"):
        row = int(element.get("r", row + 1))
        column = 0
        for cell in element.iterfind("{*}c"):
            place = re.match("[A-Z]+", cell.get("r", ""))
            column = _column_number(place[0].encode()) if place else column + 1
            value = cell.findtext("{*}v")
            kind = cell.get("t")
            if kind == "e":
                error_cells[row - 1, column - 1] = value or "#ERROR"
            elif cell.find("{*}f") is not None and kind not in ("str", "inlineStr"):
                formulas[row - 1, column - 1] = value or ""
    # Programs that cannot calculate write nothing, or else 0 and a request to calculate on opening.
    zeros = set(formulas.values()) == {"0"} and b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
    return error_cells | {
        place: NO_VALUE for place, value in formulas.items() if zeros or not value
    }


def _ods_errors(archive: zipfile.ZipFile, sheet: str) -> Cells:
    error_cells = Cells()
    for table in _elements(archive, "content.xml", "table"):
        row = 0
        for line in table.iterfind(".//{*}table-row") if _own(table)["name"] == sheet else ():
            column = 0
            for cell in line:
                if any(k.endswith("value-type") and v == "error" for k, v in cell.items()):
                    error_cells[row, column] = "".join(cell.itertext()).strip() or "#ERROR"
                column += int(_own(cell).get("number-columns-repeated", 1))
            row += int(_own(line).get("number-rows-repeated", 1))
    return error_cells


def _own(element: ElementTree.Element) -> dict[str, str]:
    """The attributes, without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> Iterator[ElementTree.Element]:
    with archive.open(member) as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag.rpartition("}")[2] == tag:
                yield element
                element.clear()


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A member in pieces that do not end inside a tag."""
    rest = b""
    with archive.open(member) as stream:
        while block := stream.read(2**22):
            piece = rest + block
            cut = max(piece.rfind(b"<c "), piece.rfind(b"<table:"), len(piece) - 10_000, 0)
            rest = piece[cut:]
            piece = piece[:cut]
            yield piece
    yield rest


def _check_extent(rows: int, columns: int, filled: int) -> None:
    limits.check_cells(rows, columns, "The sheet")
    if rows * columns > max(_MOSTLY_EMPTY, 50 * filled):
        raise DataError(
            f"The sheet spans {rows:,} x {columns:,} cells but is nearly empty, past the limit of "
            "5 million for such a sheet. Delete the stray cells far from the table."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
