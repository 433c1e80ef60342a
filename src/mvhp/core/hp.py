"""The classic filter: one given lambda for every series."""

import numpy as np
from scipy import linalg

from mvhp.core import sine
from mvhp.core.arrays import Array, by_pattern, span
from mvhp.core.scalar_filter import filter_alike

# The banded solve is the quicker, but its error grows with lambda: here it is 1e-10 of the range.
_LARGEST_BANDED = 1e6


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


def long_run_trend(estimated: Array, lamb: float) -> Array:
    """Filter an estimated trend, extended both ways by the model's forecasts.

    Those are straight lines through its last two points. The filter's weights fall by a factor e
    every ``sqrt(2) lambda^(1/4)`` periods, so the extension is as good as endless.
    """
    reach = min(int(40 * lamb**0.25) + 20, 2_000_000)
    ahead = np.arange(1.0, reach + 1)
    out = np.empty(estimated.shape)
    for column, series in enumerate(estimated.T):
        before = series[0] + (series[0] - series[1]) * ahead[::-1]
        after = series[-1] + (series[-1] - series[-2]) * ahead
        extended = np.concatenate([before, series, after])[:, None]
        out[:, column] = _trend_alike(extended, lamb, one_sided=False)[reach:-reach, 0]
    return out


def second_difference_adjoint(values: Array) -> Array:
    """D' times ``(n, d)`` values."""
    out = np.zeros((len(values) + 2, values.shape[1]), order="F")
    out[:-2] = values
    out[1:-1] -= 2 * values
    out[2:] += values
    return out


def _trend_alike(y: Array, lamb: float, one_sided: bool) -> Array:
    """The trend of columns that share their gaps, and have none at either end."""
    noise, slope = lamb / (1 + lamb), 1 / (1 + lamb)
    if one_sided:
        return filter_alike(y, noise, slope)[0]
    if np.isnan(y[:, 0]).any():
        return _trend_with_gaps(y, lamb)
    if lamb > _LARGEST_BANDED:
        return y - sine.cycles(y, np.array([noise]), np.array([slope]))
    bands = np.empty((3, len(y) - 2), order="F")
    bands.T[:] = 6 * noise + slope, -4 * noise, noise
    factor = linalg.cholesky_banded(bands, overwrite_ab=True, lower=True, check_finite=False)
    solved = linalg.cho_solve_banded((factor, True), np.diff(y, 2, axis=0), check_finite=False)
    return y - noise * second_difference_adjoint(solved)


def _trend_with_gaps(y: Array, lamb: float) -> Array:
    """Solve ``W trend + D' g = W y`` and ``D trend = g / lambda`` by banded LU.

    Eliminating g would square the condition number. The trend at date t is unknown 2t, and the g
    centred there is unknown 2t + 1.
    """
    seen = ~np.isnan(y[:, 0])
    scale = np.sqrt(lamb)
    bands = np.zeros((7, 2 * len(y)))
    bands[3, ::2], bands[3, 1::2] = seen, -1
    centres = np.arange(3, 2 * len(y) - 1, 2)
    for offset, weight in ((-3, scale), (-1, -2 * scale), (1, scale)):
        bands[3 + offset, centres] = bands[3 - offset, centres + offset] = weight
    chord = np.linspace(y[0], y[-1], len(y))
    forcing = np.zeros((2 * len(y), y.shape[1]))
    forcing[::2] = np.nan_to_num(y - chord)
    return chord + linalg.solve_banded((3, 3), bands, forcing, check_finite=False)[::2]
