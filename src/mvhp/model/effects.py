"""Effects: a known shape in one series, times a coefficient with a flat prior.

A regressor, a calendar term and a level shift are such. So, to some engines, is a missing value.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Columns:
    """Column j is ``shapes[j]`` in the series ``series[j]``, over periods or over frequencies."""

    series: Indices  # (m,)
    shapes: Array  # (m, length)

    @classmethod
    def joined(cls, several: Iterable["Columns"]) -> Self:
        series, shapes = zip(
            *((columns.series, columns.shapes) for columns in several), strict=True
        )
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
        """Each run of columns of one series. In `order_by_series`, a series has only one."""
        edges = np.flatnonzero(np.diff(self.series, prepend=-1, append=-1)).tolist()
        return [(int(self.series[a]), slice(a, b)) for a, b in pairwise(edges)]

    def order_by_series(self) -> Indices:
        """Return the order that keeps each series' columns together, the most numerous first.

        For each series, a Gram matrix weights all the later columns anew. This order leaves it the
        fewest of those.
        """
        counts = np.bincount(self.series)[self.series]
        return np.lexsort((self.series, -counts))

    def combine(self, coefficients: Array, d: int) -> Array:
        """Return the sum of the columns, each times its coefficient: ``(..., d, length)``."""
        total = np.zeros((*coefficients.shape[:-1], d, self.shapes.shape[1]))
        for series, block in self.blocks:
            total[..., series, :] += coefficients[..., block] @ self.shapes[block]
        return total

    def project(self, values: Array) -> Array:
        """Return the ``(..., m)`` products of the columns with ``(..., d, length)`` values."""
        products = np.empty((*values.shape[:-2], len(self)))
        for series, block in self.blocks:
            products[..., block] = values[..., series, :] @ self.shapes[block].T
        return products
