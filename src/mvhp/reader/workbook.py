"""Workbooks (xlsx, xls, ods), read by calamine once they are known to be of a sane size."""

import io
import zipfile
from typing import Any

from mvhp.errors import DataError, listing, unknown
from mvhp.reader import sheet_xml
from mvhp.reader.grid import Builder, Grid
from mvhp.reader.options import Log


def sheets(data: bytes, wanted: str | int | None, log: Log) -> list[Grid]:
    """The one asked for, or else all that are visible and can be read."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive and "content.xml" in archive.namelist():
        sheet_xml.check_ods(archive)  # calamine lays out all its sheets on opening.
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    hidden = [
        each.name for each in book.sheets_metadata if each.visible != SheetVisibleEnum.Visible
    ]
    names = [name for name in book.sheet_names if name not in hidden] or hidden
    if wanted is not None:
        names = [_named(book.sheet_names, wanted)]
    elif hidden != names and hidden:
        log.notices.append(
            f"Left out the hidden {listing(hidden)}: read one with sheet= (--sheet)."
        )
    grids = []
    failures = {}
    for name in names:
        try:
            unseen = sheet_xml.survey(archive, name) if archive else {}
        except DataError as error:
            failures[name] = error
        else:
            grids.append(_grid(book.get_sheet_by_name(name), unseen))
    if failures and not any(grid.codes.size for grid in grids):
        raise next(iter(failures.values()))
    log.notices += [f"Left out the sheet {name!r}. {error}" for name, error in failures.items()]
    return grids


def _named(names: list[str], wanted: str | int) -> str:
    matches = [name for name in names if name.casefold() == str(wanted).casefold()]
    if matches:
        return matches[0]
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return names[int(wanted)]
    raise DataError(unknown("sheet", wanted, names))


def _grid(sheet: Any, unseen: sheet_xml.Cells) -> Grid:
    """``unseen`` are the cells that calamine gives as empty, and that would pass for missing
    values."""
    rows = sheet.to_python(skip_empty_area=False)
    for (row, column), text in unseen.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        label = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        if not isinstance(label, float | int):  # A merged label stands for each of its rows.
            for cells in rows[top : bottom + 1]:
                cells[left : left + 1] = [label] * (left < len(cells))
    builder = Builder(len(rows), max(map(len, rows), default=0))
    builder.put_cells(0, rows)
    return builder.grid(sheet.name)
