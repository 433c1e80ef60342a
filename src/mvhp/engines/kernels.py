"""The compiled recursions of the state-space engine.

Values enter one at a time (Koopman and Durbin, 2000), so no matrix is inverted. The forward pass
holds ``[P | A]``: the states' covariance, beside their means for each column that is filtered. The
backward pass holds ``[N | R]`` alike. So an update is one rank-one step on a single array.
"""

import os
import tempfile
from collections.abc import Callable
from getpass import getuser
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from mvhp import progress
from mvhp.core.arrays import Array, Indices, Mask

Sparse = tuple[Any, Any, Array]  # where each row starts, then each entry's column and value
Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy"}
_NEGLIGIBLE = 1e-9  # of a row of the design, outside the span of the earlier rows
_TIDY_EVERY = 16  # dates


def _compiled(function: Function) -> Function:
    """Kept beside the package or in the user's cache, or else in a private temporary folder."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_FLAGS)(function))
    except RuntimeError:
        folder = Path(tempfile.gettempdir(), f"mvhp-{getuser()}")
        folder.mkdir(0o700, exist_ok=True)
        ours = not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid()
        numba.config.CACHE_DIR = str(folder) if ours else tempfile.mkdtemp()  # type: ignore[attr-defined]
        return cast(Function, numba.njit(cache=True, nogil=True, **_FLAGS)(function))


def _inlined(function: Function) -> Function:
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_FLAGS)(function))  # type: ignore[call-overload]


class _Announcer(event.Listener):
    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__ == __name__:
            self.said = True
            progress.announce("Compiling the Kalman filter. This happens only once.")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())  # type: ignore[no-untyped-call]


@_compiled
def sparse(matrix: Array) -> Sparse:
    starts = np.zeros(len(matrix) + 1, np.uintp)
    count = 0
    columns = np.zeros(matrix.size, np.uintp)
    values = np.zeros(matrix.size)
    for i in range(len(matrix)):
        for j in range(matrix.shape[1]):
            if matrix[i, j]:
                columns[count] = j
                values[count] = matrix[i, j]
                count += 1
        starts[i + 1] = count
    return starts, columns[:count], values[:count]


@_inlined
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@_inlined
def _add(out: Array, weight: float, values: Array) -> None:
    for k in range(len(out)):
        out[k] += weight * values[k]


@_inlined
def _copy(out: Array, values: Array) -> None:
    for k in range(len(out)):
        out[k] = values[k]


@_inlined
def _row_times(matrix: Sparse, row: int, vector: Array) -> float:
    starts, columns, values = matrix
    total = 0.0
    for e in range(starts[row], starts[row + 1]):
        total += values[e] * vector[columns[e]]
    return total


@_inlined
def _combine(matrix: Sparse, row: int, rows: Array, out: Array) -> None:
    """``out = matrix[row] @ rows``."""
    starts, columns, values = matrix
    for k in range(len(out)):
        out[k] = 0
    for e in range(starts[row], starts[row + 1]):
        _add(out, values[e], rows[columns[e]])


@_inlined
def _transform(matrix: Sparse, both: Array, spare: Array) -> None:
    """``[S | V]`` becomes ``[M S M' | M V]``, for a symmetric S."""
    n = len(both)
    for i in range(n):
        _combine(matrix, i, both, spare[i])
    for i in range(n):
        for j in range(n):
            both[j, i] = spare[i, j]
    for i in range(n):
        _combine(matrix, i, both, spare[i, :n])
    for i in range(n):
        _copy(both[i], spare[i])


@_inlined
def _clear(both: Array, states: Mask) -> None:
    for i in range(len(both)):
        if states[i]:
            for k in range(both.shape[1]):
                both[i, k] = 0
            for k in range(len(both)):
                both[k, i] = 0


@_inlined
def _tidy(both: Array) -> None:
    """Unit roots would grow any asymmetry, and columns that die away would turn denormal."""
    for i in range(len(both)):
        for j in range(i):
            both[i, j] = both[j, i] = (both[i, j] + both[j, i]) / 2
        for j in range(both.shape[1]):
            if abs(both[i, j]) < 1e-200:
                both[i, j] = 0


@_compiled
def forward(
    both: Array,
    transition: Sparse,
    shock_cov: Sparse,
    scales: Array,
    restarts: Mask,
    design: Sparse,
    firsts: Indices,
    rows: Indices,
    least: Array,
    variances: Array,
    errors: Array,
    gains: Array,
    probes: Sparse,
    ahead: int,
    probed: Array,
    probed_variances: Array,
) -> None:
    """At each date: update on its values, read the probes, and step to the next date.

    Date t has the values ``firsts[t]`` to ``firsts[t + 1]``, each of a row of the design. Their
    ``variances`` and ``errors`` come in as those of the noise and as the values, and go out as the
    innovations'. One whose variance is below the ``least`` is passed over, with an infinite
    one. The first ``ahead`` probes are read before the update.
    """
    n = len(both)
    spare = np.zeros(both.shape)
    read = np.zeros(both.shape[1])
    starts, columns, values = shock_cov
    for t in range(len(scales)):
        for w in range(ahead):
            _combine(probes, w, both, probed[t, w])
        for o in range(firsts[t], firsts[t + 1]):
            _combine(design, rows[o], both, read)
            variance = variances[o] + _row_times(design, rows[o], read)
            variances[o] = variance if variance > least[o] else np.inf
            for k in range(errors.shape[1]):
                errors[o, k] -= read[n + k]
                read[n + k] = -errors[o, k]
            precision = 1 / variances[o]
            for i in range(n):
                gains[o, i] = read[i] * precision
                if read[i]:
                    _add(both[i], -gains[o, i], read)
        for w in range(probed.shape[1]):
            if w >= ahead:
                _combine(probes, w, both, probed[t, w])
            probed_variances[t, w] = _row_times(probes, w, probed[t, w])
        _transform(transition, both, spare)
        _clear(both, restarts[t])
        for i in range(n):
            for e in range(starts[i], starts[i + 1]):
                both[i, columns[e]] += scales[t, i] * scales[t, columns[e]] * values[e]
        if t % _TIDY_EVERY == 0:
            _tidy(both)


@_compiled
def backward(
    both: Array,
    transposed: Sparse,
    shock_cov: Array,
    scales: Array,
    restarts: Mask,
    design: Sparse,
    firsts: Indices,
    rows: Indices,
    variances: Array,
    errors: Array,
    gains: Array,
    probed: Array,
    probed_variances: Array,
    wanted: Mask,
    shock_pairs: Indices,
    moving_pairs: Indices,
    loaded: Indices,
    shock_rates: Array,
    scale_gradient: Array,
    moving_rates: Array,
    design_rates: Array,
) -> None:
    """Undo `forward`. The probes become smoothed, and the errors the precision times the values.

    The gradient sums over the columns (Koopman and Shephard, 1992). It is taken in the shocks'
    covariance at ``shock_pairs``; in the transition at ``moving_pairs`` of a state and a probe; and
    in the design at ``loaded`` pairs of a state and its probe. Those probes are single states.
    """
    n = len(both)
    spare = np.zeros(both.shape)
    read = np.zeros(both.shape[1])
    held = np.zeros((len(moving_pairs), errors.shape[1]))
    moved = np.zeros(probed.shape[1:])
    starts, columns, values = design
    for t in range(len(scales) - 1, -1, -1):
        _clear(both, restarts[t])
        for p in range(len(shock_pairs)):
            i = shock_pairs[p, 0]
            j = shock_pairs[p, 1]
            rate = (_dot(both[i, n:], both[j, n:]) - both[i, j]) * scales[t, i] * scales[t, j]
            shock_rates[i, j] += rate / 2
            scale_gradient[t, i] += rate * shock_cov[i, j]
        for w in range(probed.shape[1] if len(moving_pairs) else 0):  # moved = T P, for each probe
            for i in range(n):
                moved[w, i] = 0
            for j in range(n):
                for e in range(transposed[0][j], transposed[0][j + 1]):
                    moved[w, transposed[1][e]] += transposed[2][e] * probed[t, w, j]
        for p in range(len(moving_pairs)):
            i = moving_pairs[p, 0]
            w = moving_pairs[p, 1]
            moving_rates[p] -= _dot(both[i, :n], moved[w])
            _copy(held[p], both[i, n:])
        _transform(transposed, both, spare)

        for w in range(probed.shape[1]):
            row = probed[t, w]
            for i in range(n):
                _add(row[n:], row[i], both[i, n:])
            for i in range(n if wanted[t, w] else 0):
                probed_variances[t, w] -= row[i] * _dot(both[i, :n], row)
        for p in range(len(moving_pairs)):
            moving_rates[p] += _dot(held[p], probed[t, moving_pairs[p, 1], n:])

        for o in range(firsts[t + 1] - 1, firsts[t] - 1, -1):
            for k in range(len(read)):
                read[k] = 0
            for i in range(n):
                if gains[o, i]:
                    _add(read, gains[o, i], both[i])
            weight = 1 / variances[o] + _dot(gains[o], read)
            for k in range(errors.shape[1]):
                errors[o, k] = errors[o, k] / variances[o] - read[n + k]
                read[n + k] = -errors[o, k]
            for p in range(len(loaded)):
                j = loaded[p, 0]
                row = probed[t, loaded[p, 1]]
                rate = _dot(errors[o], row[n:]) + _dot(read[:n], row) - gains[o, j]
                design_rates[rows[o], j] += rate
                _add(row[:n], gains[o, j] * variances[o], gains[o])  # P as before this value
            for e in range(starts[rows[o]], starts[rows[o] + 1]):
                _add(both[columns[e]], -values[e], read)
            for e in range(starts[rows[o]], starts[rows[o] + 1]):
                read[columns[e]] -= weight * values[e]
            for e in range(starts[rows[o]], starts[rows[o] + 1]):
                for i in range(n):
                    both[i, columns[e]] -= values[e] * read[i]
        if t % _TIDY_EVERY == 0:
            _tidy(both)


@_inlined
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


@_inlined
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


@_compiled
def regress(
    factor: Array, firsts: Indices, whitened: Array, ahead: int, probed: Array, variances: Array
) -> None:
    """Correct each date's probes by the coefficients as known then. The data's column is last."""
    for t in range(len(probed)):
        for w in range(ahead):
            variances[t, w] += _predict(factor, probed[t, w])
        for o in range(firsts[t], firsts[t + 1]):
            _absorb(factor, whitened[o])
        for w in range(ahead, probed.shape[1]):
            variances[t, w] += _predict(factor, probed[t, w])
