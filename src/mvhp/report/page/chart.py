"""A chart of the report, as data for its script and as a still drawing that needs none.

The colours are Okabe and Ito's, safe for colour blindness.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.panel.panel import Panel

BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#E69F00"
DARK = "#333333"
GREY = "#9A9A9A"
PALE = "#EBEBEB"
COLORS = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY, DARK)
_STRETCHES = 200  # of a still line, each drawn by its lowest and highest point
_YEAR = 365.25


class Line(NamedTuple):
    label: str  # empty for one of many, which the legend and the CSV leave out
    values: Array
    color: str
    width: float = 1.6
    dashed: bool = False
    band: tuple[Array, Array] | None = None
    joins: bool = False  # Its first value is another line's: drawn, but not read or downloaded.

    def over(self, rows: Indices | slice) -> "Line":
        """Return the line in these rows alone."""
        band = self.band and (self.band[0][rows], self.band[1][rows])
        return self._replace(values=self.values[rows], band=band)


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x: Array  # days from 1970, or counts
    labels: Sequence[str]
    timed: bool
    lines: Sequence[Line]
    zero: bool = False
    shaded: Sequence[tuple[float, float]] = ()  # recessions
    limits: tuple[float, float] | None = None  # of a scale that several charts share
    opens: int = 0  # the first row in sight before any zoom

    @classmethod
    def of(
        cls, title: str, panel: Panel, rows: Indices, lines: Sequence[Line], **more: Any
    ) -> "Chart":
        """Of these rows of lines that run over the whole panel. Those with nothing to show are left
        out."""
        cut = [line.over(rows) for line in lines if np.isfinite(line.values[rows]).any()]
        return cls(
            title, places(panel, rows), panel.labels(rows), bool(panel.calendar.unit), cut, **more
        )

    def opening_on(self, count: int) -> "Chart":
        """Return the chart that shows only its last rows until it is zoomed out."""
        return replace(self, opens=max(len(self.x) - max(count, 2), 0))

    @property
    def still(self) -> "Chart":
        """The part that is in sight before any zoom."""
        rows = slice(self.opens, None)
        lines = [line.over(rows) for line in self.lines]
        part = replace(self, x=self.x[rows], labels=self.labels[rows], lines=lines, opens=0)
        return part if self.opens and part else self

    def __bool__(self) -> bool:
        return len(self.x) > 1 and any(np.nan_to_num(line.values).any() for line in self.lines)

    @cached_property
    def range(self) -> tuple[float, float]:
        """Far from any data a band may stray so far as to flatten all else, so it is cut off."""
        values = np.concatenate([[0.0] * self.zero, *(line.values for line in self.lines)])
        low, high = self.limits or (np.nanmin(values), np.nanmax(values))
        bands = np.concatenate(
            [[low, high], *(edge for line in self.lines for edge in line.band or ())]
        )
        room = high - low or abs(high) / 10 or 1
        low = max(np.nanmin(bands), low - room)
        high = min(np.nanmax(bands), high + room)
        return float(low - room / 20), float(high + room / 20)

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        """Each with its distance from the top, in percent."""
        low, high = self.range
        return [
            (round(100 * (high - v) / (high - low), 2), short_number(v))
            for v in _ticks(low, high, 5)
        ]

    @property
    def x_ticks(self) -> list[tuple[float, str]]:
        first, last = self.x[[0, -1]]
        if self.timed and last - first < 3 * _YEAR:
            ticks = [
                (self.x[k], self.labels[k])
                for k in (len(self.x) // 6, len(self.x) // 2, len(self.x) * 5 // 6)
            ]
        elif self.timed:
            years = _ticks(1970 + first / _YEAR, 1970 + last / _YEAR, 5, 1)
            ticks = [((year - 1970) * _YEAR, f"{year:.0f}") for year in years]
        else:
            ticks = [(count, f"{count:.0f}") for count in _ticks(first, last, 5, 1)]
        return [(round(self._across(x) / 10, 2), label) for x, label in ticks]

    @property
    def rectangles(self) -> list[tuple[int, int]]:
        spans = (np.clip(self._across(np.array(span)), 0, 1000).round() for span in self.shaded)
        return [(int(left), int(right - left)) for left, right in spans if right > left]

    @property
    def baseline(self) -> int:
        return round(self._down(0))

    @cached_property
    def paths(self) -> list[tuple[str, str]]:
        """For SVG, in a square of 1000: each line, and its band if it has one."""
        return [
            (self._path(line.values), self._path(*line.band) if line.band else "")
            for line in self.lines
        ]

    def _across(self, x: Any) -> Any:
        return 1000 * (x - self.x[0]) / (self.x[-1] - self.x[0])

    def _down(self, y: Any) -> Any:
        low, high = self.range
        return 1000 * (high - y) / (high - low)

    def _path(self, values: Array, back: Array | None = None) -> str:
        """With ``back``, the area between the two. Steps are shorter to write than places."""
        seen = np.isfinite(values if back is None else values + back)
        pieces = []
        edges = np.flatnonzero(np.diff(seen, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            points = self._points(values, start, stop)
            if back is not None:
                points = np.vstack([points, self._points(back, start, stop)[::-1]])
            steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())) or "0 0"
            pieces.append("M{} {}l".format(*points[0]) + steps + "z" * (back is not None))
        return "".join(pieces).replace(" -", "-")

    def _points(self, values: Array, start: int, stop: int) -> Indices:
        rows = np.arange(start, stop)
        size = len(self.x) // _STRETCHES
        if size > 2 and len(rows) > size:
            blocks = rows[: len(rows) // size * size].reshape(-1, size)
            extremes = np.take_along_axis(blocks, values[blocks].argsort(axis=1)[:, [0, -1]], 1)
            rows = np.union1d(extremes, rows[[0, -1]])
        down = self._down(values[rows]).clip(-2000, 3000)
        return np.column_stack([self._across(self.x[rows]), down]).round().astype(np.intp)


def places(panel: Panel, rows: Indices) -> Array:
    if panel.dates is None or not panel.calendar.unit:
        counted = panel.dates is not None and panel.container.index.dtype.kind in "iu"
        return np.array(panel.dates.at(rows) if panel.dates and counted else rows + 1, float)
    return panel.calendar.days(panel.dates.at(rows)).astype(float)


def short_number(value: float, _: object = None) -> str:
    """Tick labels that stay narrow and need no factor above the axis."""
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):.8g}{suffix}".replace("-", "−")
    return f"{value:z.8g}".replace("-", "−")


def _ticks(low: float, high: float, most: int, least: float = 0) -> Array:
    rough = max((high - low) / most, least)
    power = 10 ** math.floor(math.log10(rough))
    step = next(k * power for k in (1, 2, 5, 10) if k * power >= rough)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
