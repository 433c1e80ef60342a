"""The table of each series' or panel's newest figure, from which the reader chooses one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mvhp.report.page.chart import Chart
from mvhp.report.words import fixed, number

_LEVEL_DIGITS = 5


class Newest(NamedTuple):
    """A row of the table."""

    name: str
    date: str
    level: float
    what: str  # the figure: a gap, a change or a forecast
    figure: float
    is_percent: bool
    se: float
    path: Chart
    link: str = ""  # to a page of its own


class Column(NamedTuple):
    """Numbers of one unit: each as it sorts and as it reads, or None where a row has none."""

    heading: str
    cells: list[tuple[float, str] | None]


def columns(rows: Sequence[Newest]) -> list[Column]:
    """Return the columns of numbers. Percents and the series' own units are kept apart."""
    kinds = dict.fromkeys((row.what, row.is_percent) for row in rows)
    is_mixed = len({is_percent for _, is_percent in kinds}) > 1
    table = []
    for kind in kinds:
        what, is_percent = kind
        unit = ", %" if is_percent else ", own units" * is_mixed
        is_own = np.array([(row.what, row.is_percent) == kind for row in rows])
        figures = np.where(is_own, [row.figure for row in rows], np.nan)
        errors = np.where(is_own, [row.se for row in rows], np.nan)
        digits = _LEVEL_DIGITS if what == "forecast" else 2
        table.append(_column(what + unit, figures.tolist(), None if is_percent else digits))
        if np.isfinite(errors).any():
            table.append(_column("s.e.", errors.tolist(), None if is_percent else 2))
    level = "last value" if ("forecast", False) in kinds else "level"
    return [*table, _column(level, [row.level for row in rows], _LEVEL_DIGITS)]


def _column(heading: str, values: list[float], digits: int | None) -> Column:
    """Without ``digits``, the values are percents, and have two decimals."""
    texts = (number(value, digits) if digits else fixed(value, 2) for value in values)
    cells = zip(values, texts, strict=True)
    return Column(heading, [cell if np.isfinite(cell[0]) else None for cell in cells])
