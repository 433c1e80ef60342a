"""The paper's repair of covariances that are not positive definite."""

import numpy as np
from scipy import linalg

from mvhp.core.arrays import Array
from mvhp.estimators.estimate import Ridge


def repaired(raw_noise: Array, raw_slope: Array, min_snr: float) -> tuple[Array, Array, Ridge]:
    """Add to the slope covariance the least multiple of I that lifts every ratio to ``min_snr``.

    The noise gets the mirror image: the least that brings every ratio down to ``1 / min_snr``.
    A matrix that is positive definite already gets nothing.
    """
    sizes = (6 * raw_noise + raw_slope).diagonal()
    identity = np.eye(len(raw_noise))
    noise_ridge = slope_ridge = 0.0
    if not _is_definite(raw_noise):
        noise_ridge = _shortfall(raw_noise - min_snr * _positive_part(raw_slope, sizes), sizes)
    noise = raw_noise + noise_ridge * identity
    if not _is_definite(raw_slope):
        slope_ridge = _shortfall(raw_slope - min_snr * noise, sizes)
    slope = raw_slope + slope_ridge * identity
    return noise, slope, Ridge(raw_noise, raw_slope, noise_ridge, slope_ridge, min_snr)


def _is_definite(matrix: Array) -> bool:
    return not linalg.lapack.dpotrf(matrix)[1]


def _positive_part(matrix: Array, sizes: Array) -> Array:
    units = np.sqrt(np.outer(sizes, sizes))
    values, vectors = np.linalg.eigh(matrix / units)
    return (vectors * np.maximum(values, 0)) @ vectors.T * units


def _shortfall(matrix: Array, sizes: Array) -> float:
    """Return minus the least eigenvalue, or zero."""
    if sizes.max() < 1e6 * sizes.min():
        return max(0.0, -float(linalg.eigvalsh(matrix, subset_by_index=[0, 0])[0]))
    # Rounding in the largest series would drown it. A Cholesky test is blind to units: bisect.
    low = 1e-20 * sizes.min()
    high = len(matrix) * np.abs(matrix).max()
    for _ in range(50):
        middle = np.sqrt(low) * np.sqrt(high)
        if _is_definite(matrix + middle * np.eye(len(matrix))):
            high = middle
        else:
            low = middle
    return float(high)
