"""The size of each series' annual changes, which is the priors' unit, and their correlations."""

import numpy as np

from mvhp.core.arrays import Array
from mvhp.model.sample import Sample

# Changes are clipped at so many standard deviations, so that a pandemic sets no scale.
_CLIPPED = 4.0
_CLIPPED_IN_CORRELATIONS = 3.0
_LEAST_OVERLAP = 8  # changes: fewer can go together closely by chance
# The standard deviation to clip by is this quantile of the absolute changes, over a Gaussian's.
_QUANTILE = 0.8
_GAUSSIAN_QUANTILE = 1.2816


def standard_deviations(y: Array, year: int, clipped: float = _CLIPPED) -> Array:
    """Return the standard deviation of each series' change over a year, with extremes clipped."""
    sizes = np.empty(y.shape[1])
    for k, series in enumerate(y.T):
        changes = series[year:] - series[:-year]
        changes = changes[~np.isnan(changes)]
        rounding = 1e-10 * np.nanmax(np.abs(series))
        if len(changes) < 3 or not changes.std() > rounding:  # Scale up the changes there are.
            rows = np.flatnonzero(~np.isnan(series))
            changes = np.diff(series[rows]) * np.sqrt(year / np.diff(rows))
        changes -= np.median(changes)
        bound = clipped * np.quantile(np.abs(changes), _QUANTILE) / _GAUSSIAN_QUANTILE
        if bound:
            changes = changes.clip(-bound, bound)
        sizes[k] = changes.std()
    return sizes


def correlations(sample: Sample, year: int, shrunk: bool = True) -> Array:
    """Return the ``(d, d)`` correlations of annual changes, shrunk where few of them overlap.

    Without that, a pair with under two years of changes in common has none.
    """
    y = sample.spread(sample.y) if sample.spans else sample.y
    lag = min(year, len(y) // 3)
    changes = y[lag:] - y[:-lag]
    seen = ~np.isnan(changes)
    counts = seen.sum(axis=0).clip(1)
    changes = np.where(seen, changes, 0)
    changes = np.where(seen, changes - changes.sum(axis=0) / counts, 0)
    sizes = np.sqrt((changes**2).sum(axis=0) / counts) + 1e-300
    changes = (changes / sizes).clip(-_CLIPPED_IN_CORRELATIONS, _CLIPPED_IN_CORRELATIONS)
    squares = (changes**2).T @ seen
    overlap = seen.T.astype(float) @ seen
    weights = overlap / (overlap + year) if shrunk else overlap >= max(2 * year, _LEAST_OVERLAP)
    return changes.T @ changes / np.sqrt(squares * squares.T + 1e-300) * weights
