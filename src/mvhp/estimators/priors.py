"""The priors that steady a model with a cycle, stated once, in years.

Plain maximum likelihood cannot tell a slow cycle from a bending trend: the slope's variance jumps
to zero or swallows the cycle. Each prior is normal in the log of its quantity. A series' *swing* is
the standard deviation of its change over a year, and the estimator works in units of it.
"""

from typing import Any, NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.model import seasonal
from mvhp.model.sample import Sample
from mvhp.model.trend import SMOOTHNESS

SPREAD = 0.3  # of each log
_CLIPPED = 4.0  # standard deviations, so that a pandemic does not set the scale


class Prior(NamedTuple):
    per_year: float
    smoothness: float = SMOOTHNESS

    @property
    def lag(self) -> int:
        """The periods nearest a year."""
        return max(round(self.per_year), 1)

    def start(self) -> tuple[float, float]:
        """A cycle near the prior's centre: two real roots that decay in under a year."""
        root = np.exp(-1.2 / self.per_year)
        return 2 * root, -(root**2)


class Layout(NamedTuple):
    """Of the model with a common cycle, by series."""

    roles: Indices
    walks: Mask
    slower: Mask

    def select(self, series: Indices) -> "Layout":
        return Layout._make(values[series] for values in self)


class Structure(NamedTuple):
    """The parts to estimate, and what their priors need."""

    names: tuple[str, ...]
    periods: tuple[float, ...]  # of the seasonals
    prior: Prior
    linked: bool = True  # whether auto lets the series inform each other
    layout: Layout | None = None  # None for similar cycles

    def seasonal(self, sample: Sample) -> dict[str, Any]:
        """The seasonals' fixed parameters. A slower series' means would hide some harmonics."""
        found: dict[str, Any] = dict(seasonal.shared_out(self.periods, len(sample.y)))
        spans = sample.lengths.max(axis=0)
        shown = np.gcd(spans, found["seasons"] or spans) == 1
        shown &= (spans == 1) | (found["periods"] is None)
        return found | ({"has_season": shown} if self.periods and not shown.all() else {})


def annual_change_sd(y: Array, lag: int, clipped: float = _CLIPPED) -> Array:
    """The standard deviation of each series' change over ``lag`` periods, extremes clipped."""
    out = np.empty(y.shape[1])
    for k, series in enumerate(y.T):
        changes = series[lag:] - series[:-lag]
        changes = changes[~np.isnan(changes)]
        if len(changes) < 3 or not changes.std() > 1e-10 * np.nanmax(np.abs(series)):
            seen = np.flatnonzero(~np.isnan(series))
            changes = np.diff(series[seen]) * np.sqrt(lag / np.diff(seen))
        changes -= np.median(changes)
        reach = clipped * np.quantile(np.abs(changes), 0.8) / 1.2816
        out[k] = (changes.clip(-reach, reach) if reach else changes).std()
    return out


def correlations(sample: Sample, lag: int) -> Array:
    """``(d, d)``: of the changes over ``lag`` periods, clipped, and shrunk where few overlap."""
    y = sample.spread(sample.y) if sample.spans else sample.y
    changes = y[min(lag, len(y) // 3) :] - y[: -min(lag, len(y) // 3)]
    seen = ~np.isnan(changes)
    changes = np.where(seen, changes, 0)
    changes = (changes - changes.sum(axis=0) / seen.sum(axis=0).clip(1)) * seen
    sizes = np.sqrt((changes**2).sum(axis=0) / seen.sum(axis=0).clip(1)) + 1e-300
    changes = (changes / sizes).clip(-3, 3)
    squares = (changes**2).T @ seen
    shared = seen.T.astype(float) @ seen
    return changes.T @ changes / np.sqrt(squares * squares.T + 1e-300) * shared / (shared + lag)
