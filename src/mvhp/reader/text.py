"""Delimited text: its delimiter and its cells."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.dates import spelling
from mvhp.errors import DataError
from mvhp.reader import encodings
from mvhp.reader.grid import Builder, Grid
from mvhp.reader.numbers import MISSING_MARKS, NUMBER, TEXT, classify
from mvhp.reader.options import Log, Options

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_LARGE = 1_000_000  # bytes, from which pandas parses all but the first and last lines
_SAMPLE = 2**20  # bytes in which the dialect is sought
_HEAD = 30
_TAIL = 5  # lines
_PIECE = 2**22  # bytes that one thread parses at a time
_MISSING = ["", "NaN", *(case(mark) for mark in MISSING_MARKS for case in (str.lower, str.upper))]


def read(data: bytes, options: Options, log: Log) -> Grid:
    data, encoding = encodings.as_utf8(data, options.encoding, log)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a")
    start = data[:_SAMPLE].decode(errors="ignore")
    if b"\0" in data or re.search("[\x01-\x08\x0e-\x19]", start[:100_000]):
        raise DataError(
            "This is neither text nor a workbook, Stata or Parquet file, or it is damaged. "
            "Download it again, or give its encoding= (--encoding)."
        )
    if re.match(r'\s*(<[!?a-zA-Z][^,;\t\n]*(\n|$)|\{\s*"|\[\s*[{\[])', start):
        raise DataError("This is a web page, XML or JSON, not a table. Download it as CSV or xlsx.")
    declared = re.match(r'"?sep=(.)"?\n', start, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(start)
    log.facts["format"] = f"text, {encoding}, {_DELIMITERS.get(delimiter, delimiter)}-separated"
    if delimiter == " ":
        data = re.sub(rb"(?m)^ +| +$", b"", _with_blanks_marked(data))
    elif len(data) > 2 * limits.MAX_CELLS:
        lines = data.count(b"\n")
        marks = data.count(delimiter.encode())
        widest = max(map(len, _reader(start.split("\n")[:-1] or [start], delimiter)))
        limits.check_cells(lines, min(widest, marks // max(lines, 1) + 1), "The table")
    return (len(data) > _LARGE and _quickly(data, delimiter, options)) or _plainly(data, delimiter)


def _delimiter(text: str) -> str:
    """The one that cuts the most text into numbers and dates; a decimal comma does not."""
    lines = [line[:2000] for line in text.split("\n", 120)[:120] if line.strip()]
    lines = lines[:1] + lines[1:][-25:]

    def understood(delimiter: str) -> int:
        cells = (cell.strip() for line in lines for cell in next(_reader([line], delimiter))[:40])
        cells = (cell for cell in cells if "\t" not in cell)
        return sum(len(cell) for cell in cells if classify(cell)[0] != TEXT or spelling.parse(cell))

    present = [mark for mark in _DELIMITERS if sum(mark in line for line in lines) > 1]
    if not present or not any(mark in lines[0] for mark in present if mark != " "):
        present.append(";")  # perhaps a single column
    return max(present, key=lambda mark: understood(mark) * (0.5 if mark == " " else 1))


def _with_blanks_marked(data: bytes) -> bytes:
    """In a printed table an empty cell is only space, and the cells end under their titles."""
    lines = data.split(b"\n")
    if len(set(map(len, map(bytes.split, filter(bytes.strip, lines))))) < 2 or b'"' in data:
        return data
    cells = [list(re.finditer(r"\S+", line.decode())) for line in lines]
    ends = [cell.end() for cell in max(cells[::-1], key=len)]
    for k, own in enumerate(cells):
        placed = {ends[0] if not cell.start() else cell.end(): cell[0] for cell in own}
        if own and len(placed) == len(own) < len(ends) and set(placed) <= set(ends):
            lines[k] = " ".join(placed.get(end, '""') for end in ends).encode()
    return b"\n".join(lines)


def _with_corner(rows: list[list[str]]) -> list[list[str]]:
    """R writes no title over its row names, so that the titles seem to stand one column early."""
    if (
        len(rows) < 3
        or not all(rows[:2])
        or {len(row) for row in rows[1:] if row} != {len(rows[0]) + 1}
    ):
        return rows
    named = rows[1][0] == "1" or not spelling.is_time_title(rows[0][0])
    filled = all(row[-1].strip() for row in rows[1:] if row)
    titles = all(classify(cell)[0] == TEXT for cell in rows[0]) and (
        len(rows[0]) > 1 or rows[1][0] == "1"
    )
    return [["", *rows[0]], *rows[1:]] if named and filled and titles else rows


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(data: bytes, delimiter: str) -> list[list[str]]:
    text = data.decode()
    # Where every quote is closed on its own line, one in the middle of a title does no harm.
    strict = '"' in text and any(line.count('"') % 2 for line in text.split("\n"))
    rows: list[list[str]] = []
    try:
        for row in _reader(io.StringIO(text), delimiter, strict):
            rows.append(row)
    except csv.Error:
        raise DataError(
            f"A quote in line {len(rows) + 1} is not closed, or a cell there is endless. The file "
            "may be cut short: download it again, or correct the line."
        ) from None
    return rows


def _check_size(rows: int, width: int, data: bytes) -> None:
    """Short lines beside one long one would cost far more than the file."""
    if rows * width > len(data):
        limits.check_cells(rows, width, "The table")


def _cut_row(data: bytes, tail: list[list[str]], rows: int) -> int | None:
    short = len(tail) > 2 and len(tail[-1]) < min(len(row) for row in tail[-3:-1])
    return rows - 1 if short and not data.endswith(b"\n") else None


def _plainly(data: bytes, delimiter: str) -> Grid:
    rows = _with_corner(_rows(data, delimiter))
    width = max(map(len, rows), default=0)
    _check_size(len(rows), width, data)
    builder = Builder(len(rows), width)
    builder.put_texts(0, rows)
    return builder.grid(delimiter=delimiter, cut_row=_cut_row(data, rows, len(rows)))


def _quickly(data: bytes, delimiter: str, options: Options) -> Grid | None:
    """As `_plainly`, with pandas on the middle of the file; None if that is not regular."""
    start = 0
    end = len(data) - 1
    for line in range(_HEAD):
        start = data.find(b"\n", start) + 1
        end = data.rfind(b"\n", 0, end) if line < _TAIL else end
        if not 0 < start < end:
            return None
    size = max(_PIECE, _PIECE * start // 20_000)  # pandas has a cost for each column of each piece.
    size = (end - start) // (2 * math.ceil((end - start) / size / 2)) + 2
    cuts = sorted({data.find(b"\n", at) + 1 for at in range(start - 1, end, size)} | {end + 1})
    if delimiter == " " or (
        b'"' in data and any(data.count(b'"', *p) % 2 for p in pairwise([0, *cuts]))
    ):
        return None
    head = _with_corner(_rows(data[:start], delimiter))
    tail = _rows(data[end + 1 :], delimiter)
    width = max(map(len, head + tail))
    sample = [
        [row[k].strip() for row in head[-5:] + tail[:1] if k < len(row)] for k in range(width)
    ]
    decimal = options.decimal or _evident_decimal(sample, delimiter)
    numeric = [k for k in range(width) if decimal and _are_plain_numbers(sample[k])]

    # Labels that repeat, as in a long table, are parsed quickest as categories.
    repeats = len({row[0] for row in head[-5:] + tail if row}) < 10
    labels = dict.fromkeys(set(range(width)) - set(numeric), "category" if repeats else "object")

    def parsed(bounds: tuple[int, int]) -> pd.DataFrame | None:
        return _piece(data[slice(*bounds)], delimiter, decimal or ".", numeric, labels)

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        pieces = [piece for piece in pool.map(parsed, pairwise(cuts)) if piece is not None]
    if len(pieces) < len(cuts) - 1:
        return None
    tops = list(accumulate(map(len, [head, *pieces, tail])))
    _check_size(tops[-1], width, data)
    builder = Builder(tops[-1], width)
    builder.put_texts(0, head)
    for top, piece in zip(tops, pieces, strict=False):
        builder.put_frame(top, piece)
    builder.put_texts(tops[-2], tail)
    grid = builder.grid(delimiter=delimiter, cut_row=_cut_row(data, tail, tops[-1]))
    # A cell that needs the other decimal mark puts in doubt what pandas made of the rest.
    contrary = (grid.meanings[0] == NUMBER) & np.isnan(grid.meanings[1 + (decimal == ",")])
    return None if numeric and not options.decimal and contrary[:-1].any() else grid


def _piece(
    data: bytes, delimiter: str, decimal: str, numeric: list[int], labels: dict[int, str]
) -> pd.DataFrame | None:
    """Lines by pandas: the ``numeric`` columns as floats where they allow it, the rest as text."""
    width = len(numeric) + len(labels)
    if width > 8 and data.count(b"\n", 0, 2**16) * width > 2**19:
        return None
    settings = {"sep": delimiter, "names": range(width), "decimal": decimal, "low_memory": False}
    settings |= {
        "skip_blank_lines": False,
        "skipinitialspace": b'"' in data and b' "' in data,
        "keep_default_na": False,
    }
    frame = pd.DataFrame()
    # First the quickest case, in which only empty cells are missing.
    for holes in ([""], dict.fromkeys(numeric, _MISSING), None):
        if holes is None:  # A column with other text is text throughout, its marks included.
            worded = [k for k in numeric if frame[k].dtype.kind not in "fi"]
            labels = labels | dict.fromkeys(worded, "object")
            holes = dict.fromkeys(set(numeric) - set(worded), _MISSING)
        try:
            frame = pd.read_csv(io.BytesIO(data), dtype=labels, na_values=holes, **settings)
        except ValueError:  # a line of more cells than any at the edges
            return None
        if all(dtype.kind in "fi" for dtype in frame.dtypes[numeric]):
            break
    return frame if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0 else None


def _are_plain_numbers(cells: list[str]) -> bool:
    """Whether they lose nothing as floats: no code like 007 or NA for Namibia, nor 01.2020."""
    written = [cell for cell in cells if classify(cell)[0] in (NUMBER, TEXT)]
    plain = all(re.fullmatch(r"[+-]?(?!0\d)\d*[.,]?\d+([eE][+-]?\d+)?", cell) for cell in written)
    return plain and (bool(written) or not any(map(str.isalpha, cells)))


def _evident_decimal(sample: list[list[str]], delimiter: str) -> str | None:
    marks = {
        "." if math.isnan(comma) else ","
        for column in sample
        for kind, dot, comma in map(classify, column)
        if kind == NUMBER and math.isnan(dot + comma)
    }
    if not marks and delimiter != ";":
        return "."
    return marks.pop() if len(marks) == 1 and delimiter not in marks else None
