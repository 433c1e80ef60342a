"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import csv
import io
import math
import os
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise

import pandas as pd

from mvhp import limits
from mvhp.dates import spelling
from mvhp.errors import DataError
from mvhp.reader.grid import Builder, Grid
from mvhp.reader.numbers import MISSING_MARKS, NUMBER, TEXT, classify
from mvhp.reader.options import Log, Options

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp1253", "cp932", "gb18030"]
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_LARGE = 1_000_000  # bytes, from which pandas parses all but the first and last lines
_SAMPLE = 2**20  # bytes in which the dialect is sought
_HEAD, _TAIL = 30, 5  # lines
_PIECE = 2**22  # bytes that one thread parses at a time
_MISSING = ["", "NaN", *(case(mark) for mark in MISSING_MARKS for case in (str.lower, str.upper))]


def read(data: bytes, options: Options, log: Log) -> Grid:
    data, encoding = _as_utf8(data, options.encoding, log)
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
        data = re.sub(rb"(?m)^ +| +$", b"", data)
    return (len(data) > _LARGE and _quickly(data, delimiter, options)) or _plainly(data, delimiter)


def _as_utf8(data: bytes, encoding: str | None, log: Log) -> tuple[bytes, str]:
    """The text in UTF-8, and the encoding that it had."""
    encoding = encoding or next((name for bom, name in _BOMS.items() if data.startswith(bom)), None)
    zeros = [data[start:2000:2].count(0) for start in (0, 1)]
    if encoding is None and max(zeros) > len(data[:2000]) / 4:
        encoding = "utf-16-le" if zeros[1] > zeros[0] else "utf-16-be"
    if encoding is None and data.isascii():
        return data, "utf-8"
    try:
        return data.decode(encoding or "utf-8").removeprefix("\ufeff").encode(), encoding or "utf-8"
    except UnicodeError as error:
        if encoding is not None:
            raise DataError(
                f"The file is not valid {encoding} at byte {getattr(error, 'start', 0):,}. It may "
                "be cut short; otherwise give its encoding= (--encoding)."
            ) from None
    encoding = _code_page(data)
    log.notices.append(
        f"The file is not UTF-8 and was read as {encoding}. If names look wrong, give its "
        "encoding= (--encoding)."
    )
    return data.decode(encoding, errors="replace").encode(), encoding


def _code_page(data: bytes) -> str:
    """Judge by the words with other than ASCII in them; digits would only drown those."""
    words = [
        word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data[: 2**22]) if not word.isascii()
    ]
    sample = b" ".join(list(dict.fromkeys(words))[:500])
    # Statistical guessing needs more text than a header has, so first try the Latin pages: one
    # fits if it gives only usual signs, and accented letters in the right case among plain ones.
    for encoding in _CODE_PAGES[:4]:
        text = sample.decode(encoding, errors="replace")
        odd = re.sub(
            r"[^\W\d¹³¼½¾ƒˆª]|[ \xa0€£°©®§]|(?<!\w)[–—…“”„«»·±]+|’|(?<=\w)[–”»](?!\w)", "", text
        )
        cased = all(w.isupper() or w[1:].islower() or len(w) == 1 for w in re.findall(r"\w+", text))
        if not odd and cased and not re.search(r"[^\x00-\x7f]{4}", text):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _CODE_PAGES[0]


def _delimiter(text: str) -> str:
    """The one that cuts the most text into numbers and dates; a decimal comma does not."""
    lines = [line[:2000] for line in text.split("\n", 120)[:120] if line.strip()]
    lines = lines[:1] + lines[1:][-25:]

    def understood(delimiter: str) -> int:
        cells = (cell.strip() for line in lines for cell in next(_reader([line], delimiter))[:40])
        return sum(len(cell) for cell in cells if classify(cell)[0] != TEXT or spelling.parse(cell))

    present = [mark for mark in _DELIMITERS if sum(mark in line for line in lines) > 1]
    if not present or not any(mark in lines[0] for mark in present if mark != " "):
        present.append(";")  # perhaps a single column
    return max(present, key=lambda mark: understood(mark) * (0.5 if mark == " " else 1))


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
    rows = _rows(data, delimiter)
    _check_size(len(rows), width := max(map(len, rows), default=0), data)
    builder = Builder(len(rows), width)
    builder.put_texts(0, rows)
    return builder.grid(delimiter=delimiter, cut_row=_cut_row(data, rows, len(rows)))


def _quickly(data: bytes, delimiter: str, options: Options) -> Grid | None:
    """As `_plainly`, with pandas on the middle of the file; None if that is not regular."""
    start, end = 0, len(data) - 1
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
    head, tail = _rows(data[:start], delimiter), _rows(data[end + 1 :], delimiter)
    width = max(map(len, head + tail))
    sample = [[row[k].strip() for row in head[-5:] if k < len(row)] for k in range(width)]
    decimal = options.decimal or _evident_decimal(sample, delimiter)
    numeric = [k for k in range(width) if decimal and all(map(_is_plain_number, sample[k]))]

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
    return builder.grid(delimiter=delimiter, cut_row=_cut_row(data, tail, tops[-1]))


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
    # First the quickest case, in which only empty cells are missing.
    for gaps in ([""], dict.fromkeys(numeric, _MISSING)):
        try:
            frame = pd.read_csv(io.BytesIO(data), dtype=labels, na_values=gaps, **settings)
        except ValueError:  # a line of more cells than any at the edges
            return None
        if all(dtype.kind in "fi" for dtype in frame.dtypes[numeric]):
            break
    return frame if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0 else None


def _is_plain_number(cell: str) -> bool:
    """Missing, or a number that loses nothing as a float: not a code like 007, nor 01.2020."""
    if classify(cell)[0] not in (NUMBER, TEXT):
        return True
    return bool(re.fullmatch(r"[+-]?(?!0\d)\d*[.,]?\d+([eE][+-]?\d+)?", cell))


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
