"""What is known of a panel, and the unknown columns that stand for what is not.

A gap, an outlier, a level shift, a regressor and the unseen periods of a mean are all the same
thing: a known shape in one series, times a coefficient with a flat prior.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask, interpolated


@dataclass(frozen=True, eq=False)
class Columns:
    """Column j is ``shapes[j]`` in the series ``series[j]``, over periods or over frequencies."""

    series: Indices  # (m,)
    shapes: Array  # (m, length)

    @classmethod
    def joined(cls, several: Iterable["Columns"]) -> Self:
        series, shapes = zip(*((each.series, each.shapes) for each in several), strict=True)
        return cls(np.concatenate(series), np.vstack(shapes))

    @classmethod
    def none(cls, length: int) -> Self:
        return cls(np.zeros(0, np.intp), np.zeros((0, length)))

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, which: Indices | Mask | slice) -> "Columns":
        return Columns(self.series[which], self.shapes[which])

    @cached_property
    def blocks(self) -> list[tuple[int, slice]]:
        """Each run of columns of one series. Sort by series for few runs."""
        edges = np.flatnonzero(np.diff(self.series, prepend=-1, append=-1)).tolist()
        return [(int(self.series[a]), slice(a, b)) for a, b in pairwise(edges)]

    def combine(self, coefficients: Array, d: int) -> Array:
        """``(..., d, length)``: the sum of the columns, each times its coefficient."""
        total = np.zeros((*coefficients.shape[:-1], d, self.shapes.shape[1]))
        for series, block in self.blocks:
            total[..., series, :] += coefficients[..., block] @ self.shapes[block]
        return total

    def project(self, values: Array) -> Array:
        """``(..., m)``: the product of each column with ``(..., d, length)`` values."""
        products = np.empty((*values.shape[:-2], len(self)))
        for series, block in self.blocks:
            products[..., block] = values[..., series, :] @ self.shapes[block].T
        return products


class Judgement(NamedTuple):
    """One more observation, of something that the data does not show."""

    of: str  # "trend", "growth", "cycle" or "signal", which is all but the cycle
    row: int
    series: int
    value: float
    se: float


@dataclass(frozen=True, eq=False)
class Sample:
    y: Array  # (N, d), NaN where nothing is observed
    effects: Columns  # over periods
    shifts: Mask  # which effects belong to the trend
    spans: Indices  # (d,): a value is the mean of so many periods, up to its own
    judgements: tuple[Judgement, ...] = ()

    @classmethod
    def of(cls, y: Array) -> Self:
        return cls(y, Columns.none(len(y)), np.zeros(0, bool), np.ones(y.shape[1], np.intp))

    @property
    def is_plain(self) -> bool:
        """Whether gaps are all that is unknown."""
        return not (len(self.effects) or self.judgements or (self.spans > 1).any())

    @cached_property
    def seen(self) -> Mask:
        return ~np.isnan(self.y)

    @cached_property
    def unknown_counts(self) -> Indices:
        """The number of unknown columns of each series."""
        effects = np.bincount(self.effects.series, minlength=len(self.spans))
        return len(self.y) - self.seen.sum(axis=0) + effects

    @property
    def log_jacobian(self) -> float:
        """Of the step from a span's values to their mean and the unknowns within it."""
        return float(self.seen.sum(axis=0) @ np.log(self.spans))

    @cached_property
    def span_ends(self) -> Indices:
        """``(N, d)``: the row of the observation that covers each cell, or -1."""
        rows = np.where(self.seen, np.arange(len(self.y))[:, None], -1)
        for series in np.flatnonzero(self.spans > 1):
            last = np.flatnonzero(self.seen[:, series])
            rows[last - np.arange(self.spans[series])[:, None], series] = last
        return rows

    def unknowns(self) -> tuple[Columns, Indices]:
        """All unknown columns, sorted by series, and where the effects are among them.

        A period inside an observed span moves against the span's last, which keeps the mean.
        """
        series, rows = np.nonzero(~self.seen.T)
        shapes = np.zeros((len(rows), len(self.y)))
        shapes[np.arange(len(rows)), rows] = 1
        last = self.span_ends[rows, series]
        shapes[last >= 0, last[last >= 0]] = -1
        if not len(self.effects):
            return Columns(series, shapes), series[:0]
        columns = Columns.joined([self.effects, Columns(series, shapes)])
        order = np.argsort(columns.series, kind="stable")
        return columns[order], np.argsort(order)[: len(self.effects)]

    def guess(self, y: Array) -> Array:
        """A complete panel that agrees with ``(N, d)`` data observed like this sample's."""
        if self.seen.all():
            return y
        spread = np.take_along_axis(y, self.span_ends, axis=0)
        return interpolated(np.where(self.span_ends < 0, np.nan, spread))

    def observe(self, panel: Array) -> Array:
        """What this sample would show of a complete ``(..., N, d)`` panel."""
        y = panel.copy()
        for series in np.flatnonzero(self.spans > 1):
            y[..., series] = trailing_means(panel[..., series], int(self.spans[series]))
        return np.where(self.seen, y, np.nan)

    def effect(self, coefficients: Array, which: Mask) -> Array:
        """``(..., N, d)``: the sum of some of the effects."""
        return self.effects.combine(coefficients * which, len(self.spans)).swapaxes(-1, -2)

    def select(self, series: Indices) -> Self:
        """Some of the series, given in rising order."""
        kept = np.isin(self.effects.series, series)
        effects = Columns(
            np.searchsorted(series, self.effects.series[kept]), self.effects.shapes[kept]
        )
        return type(self)(self.y[:, series], effects, self.shifts[kept], self.spans[series])

    def with_events(self, outliers: Mask, shifts: Mask) -> Self:
        """Set the ``outliers`` aside, and let the level jump at the ``shifts``; both ``(N, d)``."""
        if not (outliers.any() or shifts.any()):
            return self
        series, rows = np.nonzero(shifts.T)
        firsts = rows - self.spans[series] + 1
        steps = Columns(series, (np.arange(len(self.y)) >= firsts[:, None]).astype(float))
        return replace(
            self,
            y=np.where(outliers, np.nan, self.y),
            effects=Columns.joined([self.effects, steps]),
            shifts=np.append(self.shifts, np.ones(len(rows), bool)),
        )


def trailing_means(values: Array, span: int) -> Array:
    """Along the last axis, the mean of each ``span`` values; zeros stand before the first."""
    total = values.copy()
    for lag in range(1, span):
        total[..., lag:] += values[..., :-lag]
    return total / span
