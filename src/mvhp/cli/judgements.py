"""The small file of the user's judgements."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mvhp.errors import DataError, MvhpError
from mvhp.panel import locate, logs
from mvhp.reader import containers, pipeline
from mvhp.reader.numbers import EMPTY, NUMBER
from mvhp.reader.options import Log, Options
from mvhp.workflows import judgement
from mvhp.workflows.analysis import Analysis

_KINDS = ("cycle", "trend", "growth")
_LAYOUT = "Give the columns date and series, any of cycle, trend and growth, and perhaps se."


class Entry(NamedTuple):
    place: str
    of: str
    date: str
    series: str
    value: float
    se: float


def read(path: str) -> list[Entry]:
    with pipeline.naming(path):
        grid = containers.grids(pipeline.load(path), Options(), Log())[0]
        header, *rows = np.flatnonzero((grid.kinds != EMPTY).any(axis=1)).tolist()
        titles = {
            grid.text(header, k).lower(): k
            for k in range(grid.codes.shape[1])
            if grid.kinds[:, k].any()
        }
        if strange := [title for title in titles if title not in ("date", "series", "se", *_KINDS)]:
            raise DataError(f"There is no use for the column {strange[0]!r}. {_LAYOUT}")

        def number(row: int, title: str) -> float | None:
            if title not in titles or grid.kinds[row, column := titles[title]] == EMPTY:
                return None
            if grid.kinds[row, column] != NUMBER:
                raise DataError(
                    f"{grid.text(row, column)!r} ({grid.place(row, column)}) is no number. Correct "
                    "it."
                )
            return float(grid.numbers(np.array([row]), column)[0])

        entries = [
            Entry(
                f"{path}, line {row + 1}",
                of,
                grid.text(row, titles["date"]),
                grid.text(row, titles["series"]) if "series" in titles else "",
                value,
                number(row, "se") or 0.0,
            )
            for row in (rows if "date" in titles else ())
            for of in _KINDS
            if (value := number(row, of)) is not None
        ]
        if not entries:
            raise DataError(f"Found no judgement. {_LAYOUT}")
    return entries


def imposed(analysis: Analysis, entries: Sequence[Entry]) -> Analysis:
    panel, found = analysis.panel, list[tuple[str, int, int, float, object]]()
    for place, of, date, series, value, se in entries:
        try:
            column = logs.position(series, panel.names) if series or len(panel.names) > 1 else 0
            found.append((of, locate.row(panel, date, "The date", future=True), column, value, se))
        except MvhpError as error:
            raise DataError(f"{place}: {error}") from None
    return judgement.with_entries(analysis, found)
