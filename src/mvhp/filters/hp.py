"""The classic filter: one given lambda for every series."""

from functools import lru_cache

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from mvhp.core import sine
from mvhp.core.arrays import Array, by_pattern, span
from mvhp.core.scalar_filter import filter_alike
from mvhp.filters import blocked

# The banded solve is the quicker, but its error grows with lambda: here it is 1e-10 of the range.
_LARGEST_BANDED = 1e6
_LARGEST_SMALL = 4000  # values; for more, matrix products are quicker still


def trend(y: Array, lamb: float, one_sided: bool = False) -> Array:
    """The trend of each column, from its first observation to its last; NaN outside."""
    seen = ~np.isnan(y)
    if seen.all():
        return _trend_alike(y, lamb, one_sided)
    out = np.full(y.shape, np.nan)
    for pattern, columns in by_pattern(seen):
        rows = span(pattern)
        out[rows, columns] = _trend_alike(y[rows, columns], lamb, one_sided)
    return out


def two_sided(y: Array, lamb: float) -> Array:
    """The trend of columns without missing values."""
    if y.size > _LARGEST_SMALL and blocked.suits(len(y), lamb):
        return blocked.trend(y, lamb)
    if not 1e-300 < lamb <= _LARGEST_BANDED:
        return y - sine.cycles(y, np.array([lamb / (1 + lamb)]), np.array([1 / (1 + lamb)]))
    changes = y[1:] - y[:-1]
    factor = (_factor if len(y) <= _LARGEST_SMALL else _factor.__wrapped__)(len(y) - 2, lamb)
    solved = lapack.dpbtrs(factor, changes[1:] - changes[:-1], 1)[0]
    return y - second_difference_adjoint(solved)


def cycles(y: Array, noise: Array, slope: Array) -> Array:
    """Of columns without missing values, each with its own two variances."""
    if len(y) <= _LARGEST_SMALL:
        return sine.cycles(y, noise, slope)
    out = np.empty(y.shape, order="F")
    for k, column in enumerate(np.asfortranarray(y).T[..., None]):
        lamb = float(noise[k] / slope[k]) if slope[k] else np.inf
        if lamb <= _LARGEST_BANDED and blocked.suits(len(y), lamb):
            out[:, [k]] = column - blocked.trend(column, lamb)
        else:
            out[:, [k]] = sine.cycles(column, noise[[k]], slope[[k]])
    return out


def second_difference_adjoint(values: Array) -> Array:
    """D' times ``(n, d)`` values."""
    out = np.zeros((len(values) + 2, values.shape[1]), order="F")
    out[:-2] = values
    out[1:-1] -= 2 * values
    out[2:] += values
    return out


def _trend_alike(y: Array, lamb: float, one_sided: bool) -> Array:
    """The trend of columns that share their missing values, and have none at either end."""
    if one_sided:
        return filter_alike(y, lamb / (1 + lamb), 1 / (1 + lamb))[0]
    if np.isnan(y[:, 0]).any():
        return _trend_with_gaps(y, lamb)
    return two_sided(y, lamb)


@lru_cache(maxsize=8)
def _factor(n: int, lamb: float) -> Array:
    bands = np.empty((3, n), order="F")
    bands.T[:] = 6 + 1 / lamb, -4, 1
    return lapack.dpbtrf(bands, lower=True, overwrite_ab=True)[0]


def _trend_with_gaps(y: Array, lamb: float) -> Array:
    """Solve ``W trend + D' g = W y`` and ``D trend = g / lambda`` by banded LU.

    Eliminating g would square the condition number. The trend at date t is unknown 2t, and the g
    centred there is unknown 2t + 1.
    """
    seen = ~np.isnan(y[:, 0])
    scale = np.sqrt(lamb)
    bands = np.zeros((7, 2 * len(y)))
    bands[3, ::2] = seen
    bands[3, 1::2] = -1
    centres = np.arange(3, 2 * len(y) - 1, 2)
    for offset, weight in ((-3, scale), (-1, -2 * scale), (1, scale)):
        bands[3 + offset, centres] = bands[3 - offset, centres + offset] = weight
    chord = np.linspace(y[0], y[-1], len(y))
    forcing = np.zeros((2 * len(y), y.shape[1]))
    forcing[::2] = np.nan_to_num(y - chord)
    return chord + linalg.solve_banded((3, 3), bands, forcing, check_finite=False)[::2]
