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

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.reader.numbers import MISSING, NUMBER, TEXT, TRUTH, classify

TYPED = -1  # the code of a cell that the file itself holds as a number
LOOK = 80  # columns and rows in which the time axis, and its title, are sought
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
    framed: bool = False  # from a frame: one row of titles, and then nothing but data
    fiscal: str | None = None  # the frequency of a frame's periods, if its years are fiscal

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

    def with_missing(self, marks: Sequence[str]) -> Self:
        """With these texts as marks for a missing value."""
        meanings = self.meanings.copy()
        marked = [
            k for k, text in enumerate(self.texts) if text in marks and meanings[0, k] == TEXT
        ]
        meanings[0, marked] = MISSING
        return replace(self, meanings=meanings)

    def with_truth_values(self) -> Self:
        meanings = self.meanings.copy()
        for k, text in enumerate(self.texts):
            value = TRUTH.get(text.lower())
            if value is not None:
                meanings[:, k] = NUMBER, value, value
        return replace(self, meanings=meanings)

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

    def titles(self, column: int) -> list[str]:
        """The texts at the top of a column, down to where its numbers are under way."""
        kinds = self.kinds[: 1 if self.framed and not self.across else LOOK, column]
        rows = np.flatnonzero((kinds == TEXT) & ((kinds == NUMBER).cumsum() < 3))
        return [self.text(row, column) for row in rows[:30]]

    def titled(self, title: str) -> list[int]:
        """The columns with this text near their top."""
        wanted = [text.casefold() == title.casefold() for text in self.texts]
        return np.flatnonzero(np.array([*wanted, False])[self.codes[:LOOK]].any(axis=0)).tolist()

    def has_numbers(self, axis: Sequence[int]) -> Mask:
        """Which rows have a number beside these columns of periods."""
        numeric = self.kinds == NUMBER
        numeric[:, axis] = False
        if self.across:
            numeric[:, : max(axis)] = False
        return numeric.any(axis=1)

    def row_name(self, row: int) -> str:
        return f"column {_letters(row)}" if self.across else f"row {row + (not self.framed)}"

    def column_name(self, column: int) -> str:
        return f"row {column + 1}" if self.across else f"column {_letters(column)}"

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.across else (row, column)
        if self.framed:
            return f"row {row} of column {column + 1}"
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
                self._typed[rows, column] = numbers = values.to_numpy(float, na_value=np.nan)
                self._codes[rows, column] = np.isnan(numbers) + np.int32(TYPED)
            else:
                ids, seen = _distinct(values)
                texts = map(str.strip if infer_dtype(seen) == "string" else _as_text, seen.tolist())
                self._codes[rows, column] = np.array([*map(self._ids.__getitem__, texts), 0])[ids]

    def grid(self, name: str = "", delimiter: str = "", cut_row: int | None = None) -> Grid:
        texts = list(self._ids)
        if not "".join(texts).isascii():
            texts = [_INVISIBLE.sub("", text).strip() for text in texts]
        meanings = np.full((3, len(texts) + 1), np.nan)
        meanings[0] = TEXT
        meanings[0, TYPED] = NUMBER
        # Most distinct texts of a long file are ISO dates, which need no closer look.
        unsure = [k for k, text in enumerate(texts) if text[4:8:3] != "--"]
        meanings.T[unsure] = [classify(texts[k]) for k in unsure]
        return Grid(self._codes, self._typed, texts, meanings, name, delimiter, cut_row)


def of_frame(frame: pd.DataFrame) -> Grid:
    """The columns of a frame, without its index."""
    titles = [title if isinstance(title, tuple) else (title,) for title in frame.columns]
    builder = Builder(len(frame) + 1, frame.shape[1])
    builder.put_texts(0, [[" / ".join(filter(None, map(_as_text, parts))) for parts in titles]])
    builder.put_frame(1, frame)
    periods = [t.name[len("period[") : -1] for t in frame.dtypes if isinstance(t, pd.PeriodDtype)]
    fiscal = next((name for name in periods if re.fullmatch("[QYA]-(?!DEC).*", name)), None)
    return replace(builder.grid(), framed=True, fiscal=fiscal)


def _distinct(cells: pd.Series) -> tuple[Indices, pd.Index]:
    """Return each cell's number among the distinct ones, and those. A list counts as its text."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.cat.codes, cells.cat.categories
    try:
        return pd.factorize(cells)
    except (TypeError, NotImplementedError):
        return pd.factorize(pd.Series([_as_text(cell) for cell in cells.tolist()], dtype=object))


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, pd.Period) and cell.freqstr[0] in "YAQ":
        day = cell.asfreq("D", "end" if cell.freq.n == 1 else "start")
        return str(np.datetime64(day.ordinal, "D"))
    if isinstance(cell, datetime.date):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, float | np.floating):
        return f"{cell:.15g}" if cell == cell else ""
    return "" if cell is None else str(cell)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
