"""Array types and small helpers shared by the numerical layers.

Data is ``(N, d)``: periods down, series across, NaN for a missing value.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

EPS = float(np.finfo(float).eps)
LOG_2PI = float(np.log(2 * np.pi))


def symmetric(matrix: Array) -> Array:
    """The symmetric part of a matrix, or of each in a stack."""
    return (matrix + matrix.swapaxes(-1, -2)) / 2


def cholesky(matrix: Array, overwrite: bool = False) -> Array:
    """The lower factor, from the lower triangle. Raises ``LinAlgError`` unless it is definite."""
    factor, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=overwrite)
    if failed:
        raise np.linalg.LinAlgError("a combination of the series has no variance")
    return factor


def product(a: Array, b: Array) -> Array:
    """``a @ b`` in SciPy's BLAS, which gets the threads where only one pool may (see `threads`)."""
    if not (a.size and b.size):
        return a @ b
    (x, turn_x), (y, turn_y) = ((m.T, 0) if m.flags.c_contiguous else (m, 1) for m in (b, a))
    return blas.dgemm(1, x, y, trans_a=turn_x, trans_b=turn_y).T


def slices(length: int, size: int) -> list[slice]:
    """Cut ``range(length)`` into pieces of at most ``size``."""
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def span(seen: Mask) -> slice:
    """From the first true entry to the last."""
    return slice(int(seen.argmax()), len(seen) - int(seen[::-1].argmax()))


def by_pattern(seen: Mask) -> Iterator[tuple[Mask, list[int]]]:
    """Each distinct column of ``seen``, with the numbers of the columns that equal it."""
    groups: dict[bytes, list[int]] = {}
    for number, column in enumerate(np.ascontiguousarray(seen.T)):
        groups.setdefault(column.tobytes(), []).append(number)
    for columns in groups.values():
        yield seen[:, columns[0]], columns


def bends(y: Array, rows: Mask) -> Array:
    """Changes of slope between the given rows: second differences, where those are adjacent."""
    if rows.all():
        return np.diff(y, 2, axis=0)
    return np.diff(np.diff(y[rows], axis=0) / np.diff(np.flatnonzero(rows))[:, None], axis=0)


def interpolated(y: Array) -> Array:
    """Fill missing values with straight lines: a point to start from, never a result."""
    filled = y.copy()
    for column in np.flatnonzero(np.isnan(y).any(axis=0)):
        dates = np.flatnonzero(~np.isnan(y[:, column]))
        filled[:, column] = np.interp(np.arange(len(y)), dates, y[dates, column])
    return filled


def frequencies(count: int) -> Array:
    """So many, evenly spaced strictly between 0 and pi."""
    return np.arange(1.0, count + 1, dtype=np.float64) * (np.pi / (count + 1))
