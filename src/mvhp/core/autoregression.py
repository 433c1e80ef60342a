"""The stationary AR(2) that every series' cycle follows, for shocks of unit variance."""

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import Array

Coefficients = tuple[float, float]


def is_stationary(ar: Coefficients) -> bool:
    return abs(ar[1]) < 1 and abs(ar[0]) < 1 - ar[1]


def run(ar: Coefficients, values: Array) -> Array:
    """Take the first two rows as the start and the rest as shocks, and run the recursion."""
    bands = np.empty((3, len(values)), order="F")
    bands.T[:] = 1, -ar[0], -ar[1]
    bands[1, 0] = 0
    return lapack.dtbtrs(bands, values, uplo="L", diag="U")[0]


def autocovariances(ar: Coefficients, lags: int) -> Array:
    """``(3, lags)``: at lags 0, 1, ..., then their derivatives in each coefficient.

    All three follow the Yule-Walker equations; for the derivatives, lagged values force them.
    """
    first, second = ar
    determinant = (1 + second) * (1 - first - second) * (1 + first - second)
    start = np.array(  # the first two rows of the inverse of the equations at lags 0, 1 and 2
        [
            [1 - second, first * (1 + second), second * (1 - second)],
            [first, 1 - second**2, first * second],
        ]
    )
    start /= determinant
    forcing = np.zeros((max(lags, 3), 2), order="F")
    forcing[:2, 0] = start[:, 0]
    values = run(ar, forcing[:, :1])[:, 0]
    forcing[2:, 0] = values[1:-1]
    forcing[2:, 1] = values[:-2]
    forcing[:2] = start @ values[[[1, 2], [0, 1], [1, 0]]]
    return np.vstack([values, run(ar, forcing).T])[:, :lags]


def response(ar: Coefficients, angles: Array) -> Array:
    """The complex gain at these frequencies."""
    lag = np.exp(-1j * angles)
    return 1 / (1 - lag * (ar[0] + ar[1] * lag))


def simulate(ar: Coefficients, periods: int, count: int, rng: np.random.Generator) -> Array:
    """So many independent stationary paths."""
    shocks = rng.standard_normal((periods + 2, count))
    same, next_ = autocovariances(ar, 2)[0]
    shocks[0] *= np.sqrt(same)
    shocks[1] = next_ / same * shocks[0] + np.sqrt(same - next_**2 / same) * shocks[1]
    return run(ar, shocks)[2:]


def damping(ar: Coefficients) -> float:
    """The share of a swing that is left a period later: the largest inverse root."""
    return float(np.abs(np.roots([1, -ar[0], -ar[1]])).max())


def period(ar: Coefficients) -> float:
    """The length of a wave; infinite where the roots are real, and swings just die away."""
    if ar[0] ** 2 + 4 * ar[1] >= 0:
        return np.inf
    return float(2 * np.pi / np.arccos(ar[0] / (2 * np.sqrt(-ar[1]))))
