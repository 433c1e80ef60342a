"""Make a slower series' estimated path true to its published values."""

from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.model.sample import Sample


class Path(NamedTuple):
    """A slower series' place in a sample."""

    sample: Sample
    series: int
    has_value: Mask  # by row, outliers included
    surprises: Array  # by row: how far the other series' outliers are

    @property
    def ends(self) -> Indices:
        """The last row of each row's span."""
        firsts = self.sample.spans[self.series]
        return np.searchsorted(firsts, firsts, "right") - 1

    def by_span(self, values: Array) -> Array:
        """Return in each row the mean over its whole span."""
        return self.sample.means(values, self.series)[..., self.ends]

    def missed(self, data: Array, path: Array) -> Array:
        """Return what a path lacks of a value that was set aside.

        It goes to the span's periods as the other series' outliers do, or else to all alike.
        """
        missed = np.where(self.has_value[self.ends], data[..., self.ends] - self.by_span(path), 0)
        shape = self.surprises + 1e-9
        return missed * shape / self.by_span(shape)

    def excess_in_levels(self, logs: Array) -> Array:
        """Return by how much the log of each published span's mean exceeds the mean of its logs."""
        ratios = self.by_span(np.exp((logs - self.by_span(logs)) / 100))
        return 100 * np.log(ratios) * self.has_value[self.ends]
