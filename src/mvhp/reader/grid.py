"""A sheet of cells, whatever file it came from. Each distinct text is classified once."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from mvhp.core.arrays import Array, Indices
from mvhp.reader.numbers import NUMBER, TEXT, classify

TYPED = -1  # the code of a cell that the file itself holds as a number
Codes = NDArray[np.int32]

_INVISIBLE = re.compile("[\u200b-\u200f\ufeff]")
_ESCAPED = re.compile(r"'+[=+\-@\t\r]")


@dataclass(frozen=True, eq=False)
class Grid:
    codes: Codes  # an index of ``texts``, or TYPED
    typed: Array  # the values of TYPED cells; NaN elsewhere
    texts: list[str]  # the first is empty
    meanings: Array  # (3, texts + 1): `classify` of each; the last column serves TYPED
    name: str = ""  # of the sheet
    delimiter: str = ""  # of a text file
    cut_row: int | None = None  # a last line that stops short
    across: bool = False  # transposed, so that time runs down

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        kinds = np.full_like(self.codes, NUMBER, dtype=np.int8)
        written = self.codes.T != TYPED
        kinds.T[written] = self.meanings[0].astype(np.int8)[self.codes.T[written]]
        return kinds

    def transposed(self) -> Self:
        turned = replace(self, codes=self.codes.T, typed=self.typed.T, across=not self.across)
        turned.__dict__["kinds"] = self.kinds.T
        return turned

    def text(self, row: int, column: int) -> str:
        code = self.codes[row, column]
        if code == TYPED:
            return f"{self.typed[row, column]:.15g}"
        text = self.texts[code]
        return text[1:] if _ESCAPED.match(text) else text

    def numbers(self, rows: Indices, column: int) -> Array:
        """A column's values for a first look, with either decimal mark."""
        codes = self.codes[rows, column]
        dot, comma = self.meanings[1:, codes]
        return np.where(
            codes == TYPED, self.typed[rows, column], np.where(np.isnan(dot), comma, dot)
        )

    def factorize(self, rows: Indices, column: int) -> tuple[Indices, Indices]:
        """Number a column's distinct cells; also return a row that shows each."""
        codes = self.codes[rows, column]
        ids, seen = pd.factorize(codes)
        if TYPED in seen:
            values = pd.factorize(np.where(codes == TYPED, self.typed[rows, column], 0))[0]
            ids, seen = pd.factorize(values * len(seen) + ids)
        shown = np.empty(len(seen), np.intp)
        shown[ids[::-1]] = rows[::-1]
        return ids, shown

    def row_name(self, row: int) -> str:
        return f"column {_letters(row)}" if self.across else f"row {row + 1}"

    def column_name(self, column: int) -> str:
        return f"row {column + 1}" if self.across else f"column {_letters(column)}"

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.across else (row, column)
        return f"cell {_letters(column)}{row + 1}, line {row + 1}"


class Builder:
    """Fills a grid from rows of Python values and from pandas columns."""

    def __init__(self, rows: int, columns: int) -> None:
        self._codes = np.zeros((rows, columns), np.int32, order="F")
        self._typed = np.full((rows, columns), np.nan, order="F")
        self._ids: dict[str, int] = defaultdict(count().__next__)
        self._ids[""]

    def put_texts(self, top: int, rows: Sequence[Sequence[str]]) -> None:
        for number, row in enumerate(rows, top):
            self._codes[number, : len(row)] = [self._ids[cell.strip()] for cell in row]

    def put_cells(self, top: int, rows: Sequence[Sequence[object]]) -> None:
        for number, row in enumerate(rows, top):
            values = [cell if type(cell) in (float, int) else None for cell in row]
            self._typed[number, : len(row)] = values
            self._codes[number, : len(row)] = [
                self._ids[_as_text(cell)] if value is None else TYPED
                for cell, value in zip(row, values, strict=True)
            ]

    def put_frame(self, top: int, frame: pd.DataFrame) -> None:
        rows = slice(top, top + len(frame))
        for column, (_, values) in enumerate(frame.items()):
            if values.dtype.kind in "fiu":
                self._typed[rows, column] = numbers = values.to_numpy(float)
                self._codes[rows, column] = np.isnan(numbers) + np.int32(TYPED)
            else:
                coded = isinstance(values.dtype, pd.CategoricalDtype)
                ids, seen = (
                    (values.cat.codes, values.cat.categories) if coded else pd.factorize(values)
                )
                texts = map(str.strip if infer_dtype(seen) == "string" else _as_text, seen.tolist())
                self._codes[rows, column] = np.array([*map(self._ids.__getitem__, texts), 0])[ids]

    def grid(self, name: str = "", delimiter: str = "", cut_row: int | None = None) -> Grid:
        texts = list(self._ids)
        if not "".join(texts).isascii():
            texts = [_INVISIBLE.sub("", text).strip() for text in texts]
        meanings = np.full((3, len(texts) + 1), np.nan)
        meanings[0], meanings[0, TYPED] = TEXT, NUMBER
        # Most distinct texts of a long file are ISO dates, which need no closer look.
        unsure = [k for k, text in enumerate(texts) if text[4:8:3] != "--"]
        meanings.T[unsure] = [classify(texts[k]) for k in unsure]
        return Grid(self._codes, self._typed, texts, meanings, name, delimiter, cut_row)


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, pd.Period) and cell.freqstr[0] in "YAQ":
        return str(cell.end_time.date() if cell.freq.n == 1 else cell.start_time.date())
    return cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
