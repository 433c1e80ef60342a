"""The body of a grid, with its columns named and counted."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Indices
from mvhp.errors import DataError, unknown
from mvhp.reader import headers
from mvhp.reader.numbers import NUMBER, TEXT
from mvhp.reader.options import Log
from mvhp.reader.rows import Body
from mvhp.reader.values import block


class Table(NamedTuple):
    """A body with its columns named and sorted by what they hold."""

    body: Body
    titles: dict[int, str]
    numbers: dict[int, int]  # how many cells of each column are numbers
    texts: dict[int, int]  # and how many are other text

    def column(self, title: str) -> int:
        for same in (str, str.casefold):
            for column, own in self.titles.items():
                if same(own) == same(title):
                    return column
        raise DataError(unknown("column", title, filter(None, self.titles.values())))

    def labels(self, title: str) -> tuple[Indices, list[str]]:
        """A label for each row or, where time runs across, each series: numbers and texts."""
        grid = self.body.grid
        if grid.across:
            known = headers.labels(self.body)
            match = next((key for key in known if key.casefold() == title.casefold()), None)
            if match is None:
                raise DataError(unknown("column", title, known))
            ids, texts = pd.factorize(np.array(known[match], dtype=object))
            return ids, list(texts)
        column = self.column(title)
        ids, shown = grid.factorize(self.body.rows, column)
        return ids, [grid.text(row, column) for row in shown]


def survey(body: Body, log: Log) -> Table:
    kinds = block(body.grid.kinds, body.rows, body.columns)
    numbers, texts = ((kinds == kind).sum(axis=0) for kind in (NUMBER, TEXT))
    # A column that is mostly text holds labels, though some of them may be numbers.
    numeric = body.columns[(numbers > 0) & (4 * numbers >= texts)]
    if not len(numeric):
        raise DataError("Found periods but no column of numbers. Check that this is the data file.")
    titles = headers.titles(body, numeric, log)
    counts = (dict(zip(body.columns.tolist(), c.tolist(), strict=True)) for c in (numbers, texts))
    return Table(body, titles, *counts)
