"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import csv
import io
import math
import re

import pandas as pd

from mvhp import limits
from mvhp.dates import spelling
from mvhp.errors import DataError
from mvhp.files.grid import Builder, Grid
from mvhp.files.numbers import MISSING_MARKS, NUMBER, TEXT, classify
from mvhp.files.options import Log, Options

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "mac_roman", "cp850", "cp1251", "cp1253", "cp932", "gb18030"]
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_LARGE = 1_000_000  # characters, from which pandas parses all but the first and last lines
_EDGE = 120  # lines


def read(data: bytes, options: Options, log: Log) -> Grid:
    text, encoding = _decode(data, options.encoding, log)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")
    if "\0" in text or re.search("[\x01-\x08\x0e-\x19]", text[:100_000]):
        raise DataError(
            "This is neither text nor a workbook, Stata or Parquet file, or it is damaged. "
            "Download it again, or give its encoding= (--encoding)."
        )
    if (
        re.match(r"\s*(<[!?a-zA-Z]|\{\s*\"|\[\s*[{\[])", text)
        and "," not in text[:200].split("\n")[0]
    ):
        raise DataError("This is a web page, XML or JSON, not a table. Download it as CSV or xlsx.")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text)
    log.facts["format"] = f"text, {encoding}, {_DELIMITERS.get(delimiter, delimiter)}-separated"
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    return (len(text) > _LARGE and _quickly(text, delimiter, options)) or _plainly(text, delimiter)


def _decode(data: bytes, encoding: str | None, log: Log) -> tuple[str, str]:
    encoding = encoding or next((name for bom, name in _BOMS.items() if data.startswith(bom)), None)
    zeros = [data[start:2000:2].count(0) for start in (0, 1)]
    if encoding is None and max(zeros) > len(data[:2000]) / 4:
        encoding = "utf-16-le" if zeros[1] > zeros[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8").removeprefix("\ufeff"), encoding or "utf-8"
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
    return data.decode(encoding, errors="replace"), encoding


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
    lines = [line[:2000] for line in text[:1_000_000].split("\n", _EDGE)[:_EDGE] if line.strip()]
    lines = lines[:1] + lines[1:][-25:]

    def understood(delimiter: str) -> int:
        cells = (cell.strip() for line in lines for cell in next(_reader([line], delimiter))[:40])
        return sum(len(cell) for cell in cells if classify(cell)[0] != TEXT or spelling.parse(cell))

    present = [mark for mark in _DELIMITERS if 2 * sum(mark in line for line in lines) > len(lines)]
    if not present or (lines and not any(mark in lines[0] for mark in present)):
        present.append(";")  # perhaps a single column
    return max(present, key=lambda mark: understood(mark) * (0.5 if mark == " " else 1))


def _reader(lines: "list[str] | io.StringIO", delimiter: str, strict: bool = False):  # type: ignore[no-untyped-def]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(text: str, delimiter: str) -> list[list[str]]:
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


def _builder(rows: int, width: int, text: str) -> Builder:
    if rows * width > len(
        text
    ):  # Short lines beside one long one would cost far more than the file.
        limits.check_cells(rows, width, "The table")
    return Builder(rows, width)


def _cut_row(text: str, tail: list[list[str]], rows: int) -> int | None:
    short = len(tail) > 2 and len(tail[-1]) < min(len(row) for row in tail[-3:-1])
    return rows - 1 if short and not text.endswith("\n") else None


def _plainly(text: str, delimiter: str) -> Grid:
    rows = _rows(text, delimiter)
    builder = _builder(len(rows), max(map(len, rows), default=0), text)
    builder.put_texts(0, rows)
    return builder.grid(delimiter=delimiter, cut_row=_cut_row(text, rows, len(rows)))


def _quickly(text: str, delimiter: str, options: Options) -> Grid | None:
    """As `_plainly`, with pandas on the middle of the file; None if that is not regular."""
    start, end = 0, len(text) - 1
    for _ in range(_EDGE):
        start, end = text.find("\n", start) + 1, text.rfind("\n", 0, end)
        if not 0 < start < end:
            return None
    if delimiter == " " or text.count('"', 0, start) % 2 or text.count('"', end) % 2:
        return None
    head, tail = _rows(text[:start], delimiter), _rows(text[end + 1 :], delimiter)
    width = max(map(len, head + tail))
    if (lines := text.count("\n")) * width > len(text):
        limits.check_cells(lines, width, "The table")
    sample = [[row[k].strip() for row in head[-20:] if k < len(row)] for k in range(width)]
    decimal = options.decimal or _evident_decimal(sample, delimiter)
    numeric = [k for k in range(width) if decimal and all(map(_is_plain_number, sample[k]))]
    marks = ["", *(case(mark) for mark in MISSING_MARKS for case in (str.lower, str.upper)), "NaN"]
    labels = dict.fromkeys(sorted(set(range(width)) - set(numeric)), object)
    middle = text[start : end + 1].encode(errors="replace")
    for dtype in (labels | dict.fromkeys(numeric, float), labels):
        try:
            body = pd.read_csv(
                io.BytesIO(middle),
                sep=delimiter,
                names=range(width),
                dtype=dtype,
                decimal=decimal or ".",
                na_values=dict.fromkeys(numeric, marks),
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=dtype is not labels,
            )
            break
        except ValueError:  # text further down a column of numbers, or a line of more cells
            continue
    else:
        return None
    if not body.index.equals(pd.RangeIndex(len(body))):
        return None
    rows = len(head) + len(body) + len(tail)
    builder = _builder(rows, width, text)
    builder.put_texts(0, head)
    for k in range(width):
        builder.put_column(len(head), k, body[k])
    builder.put_texts(rows - len(tail), tail)
    return builder.grid(delimiter=delimiter, cut_row=_cut_row(text, tail, rows))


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
