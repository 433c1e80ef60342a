"""Standard deviations and correlations, with Newey and West's standard errors.

To first order a statistic's error is the sum of each date's influence on it.
"""

import numpy as np

from mvhp.core.arrays import Array


def deviation(x: Array) -> Array:
    """``(2, d)``: of each column, and its standard error."""
    z, sizes, counts = _standardised(x)
    sd = sizes * np.sqrt(counts / (counts - 1))
    return np.array([sd, sd * _spread((z**2 - 1) / 2 / counts)])


def relative_deviation(x: Array, reference: Array) -> Array:
    """Over the dates that each column shares with the reference."""
    (a, size_a, counts), (b, size_b, _) = _paired(x, reference)
    return size_a / size_b * np.array([np.ones(len(counts)), _spread((a**2 - b**2) / 2 / counts)])


def correlation(x: Array, other: Array, lead: int = 0) -> Array:
    """Of x at t with the other at t + ``lead``."""
    count = len(x) - abs(lead)
    (a, _, counts), (b, _, _) = _paired(x[max(-lead, 0) :][:count], other[max(lead, 0) :][:count])
    r = np.nansum(a * b, axis=0) / counts
    return np.array([r, _spread((a * b - r * (a**2 + b**2) / 2) / counts)])


def _paired(x: Array, other: Array) -> list[tuple[Array, Array, Array]]:
    return [_standardised(own + 0 * partner) for own, partner in ((x, other), (other, x))]


def _standardised(x: Array) -> tuple[Array, Array, Array]:
    """NaN throughout where there are too few values, or they do not vary."""
    counts = (~np.isnan(x)).sum(axis=0)
    counts = np.where(counts > 2, counts, np.nan)
    centred = x - np.nansum(x, axis=0) / counts
    sizes = np.sqrt(np.nansum(centred**2, axis=0) / counts)
    sizes[sizes == 0] = np.nan
    return centred / sizes, sizes, counts + 0 * sizes


def _spread(influence: Array) -> Array:
    """With Bartlett weights over 1.3 sqrt(n) lags (Lazarus et al., 2018), by moving sums."""
    counts = (~np.isnan(influence)).sum(axis=0)
    width = int(np.ceil(1.3 * np.sqrt(max(counts.max(), 1))))
    totals = np.pad(np.nan_to_num(influence), ((width, width), (0, 0))).cumsum(axis=0)
    return np.where(
        counts, np.sqrt(((totals[width:] - totals[:-width]) ** 2).sum(axis=0) / width), np.nan
    )
