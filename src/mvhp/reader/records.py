"""A side file as records: a row for each holiday or judgement, under a row of titles."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Indices
from mvhp.dates import lookup, spelling
from mvhp.errors import DataError, listing
from mvhp.reader import pipeline, values
from mvhp.reader.grid import Grid
from mvhp.reader.numbers import EMPTY
from mvhp.reader.options import Log, Options

_LOOK = 40  # rows in which the titles and the dates are sought


class Records(NamedTuple):
    """Columns by their titles in lower case, with spaces as underscores; the dates' is ``date``."""

    grid: Grid
    rows: Indices
    columns: dict[str, int]
    header: int  # the row of titles
    options: Options
    log: Log

    def texts(self, title: str) -> list[str]:
        return [
            self.grid.text(row, self.columns[title]) if title in self.columns else ""
            for row in self.rows
        ]

    def title(self, title: str) -> str:
        """As it is written."""
        return self.grid.text(self.header, self.columns[title])

    def dates(self) -> list[str]:
        """With days in ISO 8601, the order of day and month being settled by the whole column."""
        texts = self.texts("date")
        return lookup.serial_days(texts) or lookup.in_iso(texts, self.options.dayfirst)

    def numbers(self, *titles: str) -> dict[str, list[float]]:
        """NaN where a cell, or the whole column, is missing."""
        known = [title for title in titles if title in self.columns]
        columns = np.array([self.columns[t] for t in known], np.intp)
        every = np.ones((1, 1), bool)
        parsed = values.read(
            self.grid, self.rows, columns, every, self.options, lambda _, k: known[k], self.log
        )
        absent = {title: [np.nan] * len(self.rows) for title in titles}
        return absent | dict(zip(known, parsed.T.tolist(), strict=True))

    def note_unused(self, used: Collection[str]) -> None:
        others = [title for title in self.columns if title not in used]
        if others:
            self.log.notices.append(
                f"Left out the column{'s' * (len(others) > 1)} {listing(others)}."
            )


def read(source: pipeline.Source, options: Options, log: Log) -> Records:
    """The dates are in the column titled as time, or else in the one that spells the most."""
    grid = max(pipeline.grids(source, options, log), key=lambda each: (each.kinds != EMPTY).sum())
    filled = np.flatnonzero((grid.kinds != EMPTY).any(axis=1))
    cells = [[grid.text(row, k) for row in filled[:_LOOK]] for k in range(grid.codes.shape[1])]
    dated = np.array([[spelling.parse(text) is not None for text in column] for column in cells])
    titled = np.array([[*map(spelling.is_time_title, column)] for column in cells])
    titled &= (grid.kinds[filled[:_LOOK]] != EMPTY).sum(axis=1) >= min(2, len(cells))
    if not (dated.any() or titled.any()):
        raise DataError("Found no dates. Put them in a column titled date.")
    at = int((dated.sum(axis=1) + len(filled) * titled.any(axis=1)).argmax())
    first = int(titled[at].argmax()) + 1 if titled[at].any() else int(dated[at].argmax())
    columns = {"date": at}
    rows = filled[first:]
    if not len(rows):
        raise DataError("There is nothing under the titles. Give a row for each date.")
    for k in np.flatnonzero(grid.kinds[filled[max(first - 1, 0) :]].any(axis=0)).tolist():
        title = spelling.plain(cells[k][first - 1]).replace(" ", "_") if first else ""
        if k != at and columns.setdefault(title or grid.column_name(k), k) != k:
            raise DataError(f"Two columns are titled {title!r}. Rename or delete one.")
    return Records(grid, rows, columns, int(filled[first - 1]), options, log)
