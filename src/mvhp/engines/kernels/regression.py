"""Least squares on the filter's whitened columns: over the whole sample, or date by date."""

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.engines.kernels.compiling import compiled, inlined

_NEGLIGIBLE = 1e-9  # of a row of the design, outside the span of the earlier rows
_ROOT_2PI = np.sqrt(2 * np.pi)


@inlined
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inlined
def _add(out: Array, weight: float, values: Array) -> None:
    for k in range(len(out)):
        out[k] += weight * values[k]


@inlined
def _copy(out: Array, values: Array) -> None:
    for k in range(len(out)):
        out[k] = values[k]


@compiled
def integrate(gram: Array, weights: Array, units: Array) -> tuple[float, Array]:
    """Integrate out the first columns' coefficients, given all columns' whitened Gram matrix.

    ``weights`` are one over their priors' standard deviations; a flat prior has the density
    ``units``. Return the log of the integral for the first column after them, and the matrix that
    takes the columns to the coefficients' independent errors and the others' residuals. The log is
    NaN if the data leaves a coefficient open.
    """
    c = len(gram)
    rows = np.zeros((c, 2 * c))  # Eliminating in [G | I] leaves the transpose of that matrix.
    for i in range(c):
        _copy(rows[i, :c], gram[i])
        rows[i, c + i] = 1
    volume = 0.0
    for k in range(len(weights)):
        pivot = rows[k, k] + weights[k] ** 2
        if not pivot > 0:
            return np.nan, gram
        root = np.sqrt(pivot)
        volume += np.log(weights[k] / root if weights[k] else units[k] * _ROOT_2PI / root)
        used = slice(k, c + k + 1)
        row = rows[k, used]
        for j in range(len(row)):
            row[j] /= root
        for i in range(k + 1, c):
            _add(rows[i, used], -rows[k, i], row)
    return volume - rows[len(weights), len(weights)] / 2, rows[:, c:].T.copy()


@inlined
def _absorb(factor: Array, row: Array) -> None:
    """Rotate one more row into the triangular factor of a regression (Gentleman, 1973)."""
    size = np.sqrt(_dot(row[:-1], row))
    for j in range(len(factor)):
        if row[j] and (factor[j, j] or abs(row[j]) > _NEGLIGIBLE * size):
            length = np.hypot(factor[j, j], row[j])
            cosine = factor[j, j] / length
            sine = row[j] / length
            upper = factor[j, j:]
            lower = row[j:]
            for k in range(len(upper)):
                a = upper[k]
                b = lower[k]
                upper[k] = cosine * a + sine * b
                lower[k] = cosine * b - sine * a


@inlined
def _predict(factor: Array, row: Array) -> float:
    """Leave the fitted value last in the row, and return its variance; NaN if it is open."""
    size = np.sqrt(_dot(row[:-1], row))
    variance = 0.0
    for j in range(len(factor)):
        if factor[j, j]:
            weight = row[j] / factor[j, j]
            variance += weight * weight
            _add(row[j:], -weight, factor[j, j:])
        elif abs(row[j]) > _NEGLIGIBLE * size:
            return np.nan
    return variance


@compiled
def regress(
    factor: Array, firsts: Indices, whitened: Array, ahead: int, targets: Array, variances: Array
) -> None:
    """Correct each date's targets by the coefficients as known then. The data's column is last."""
    for t in range(len(targets)):
        for w in range(ahead):
            variances[t, w] += _predict(factor, targets[t, w])
        for o in range(firsts[t], firsts[t + 1]):
            _absorb(factor, whitened[o])
        for w in range(ahead, targets.shape[1]):
            variances[t, w] += _predict(factor, targets[t, w])
