"""The expected parts of complete panels, from the solved differences.

Each is its covariance with the differences z, times r = C^-1 z.
"""

import numpy as np
from scipy import linalg, sparse

from mvhp.core import autoregression, toeplitz
from mvhp.core.arrays import Array
from mvhp.core.dst import dst
from mvhp.core.parts import Parts
from mvhp.core.spectral import Spectral


def split(panels: Array, parts: Parts, engine: Spectral) -> tuple[Array, Array, Array]:
    """The trend, seasonal and persistent cycle of a stack of panels."""
    count, periods, d = panels.shape

    def across(values: Array, part: str) -> Array:
        return (values.reshape(-1, d) @ parts.covs[part]).reshape(len(values), -1)

    y = panels.swapaxes(0, 1).reshape(periods, -1)
    solved = engine.solve(toeplitz.transform(y, parts.seasons).reshape(count, d, -1))
    r, u = in_time(solved.reshape(count * d, -1), parts.seasons)
    persistent, seasonal = np.zeros((2, *y.shape))
    if parts.cycle_ar is not None:
        lags = autoregression.autocovariances(parts.cycle_ar, periods)[0]
        persistent = linalg.matmul_toeplitz(lags, across(u, "cycle"), check_finite=False)
    rest = y - across(u, "noise") - persistent
    if parts.seasons:
        summed = _adjoint(np.ones(parts.seasons), r)
        bends = across(summed, "slope")
        if "level" in parts.covs:
            bends += across(_adjoint(np.array([-1, 2, -1]), summed)[1:-1], "level")
        lags = toeplitz.moving_autocovariances(toeplitz.seasonal_sums(parts.seasons))
        sums = _adjoint(np.convolve(lags, [1, -2, 1]), across(r, "seasonal"))
        sums = sums[len(lags) // 2 :][: len(r) + 2]
        seasonal = _recovered(np.diff(rest, 2, axis=0) - bends, sums)
    trend, seasonal, persistent = (
        part.reshape(periods, count, d).swapaxes(0, 1)
        for part in (rest - seasonal, seasonal, persistent)
    )
    return trend, seasonal, persistent


def in_time(solved: Array, seasons: int | None) -> tuple[Array, Array]:
    """r over time, and the precision times the data, D' r; both with periods down."""
    r = dst(solved).T
    return r, _adjoint(toeplitz.differencing(seasons), r)


def _adjoint(weights: Array, values: Array) -> Array:
    """The transpose of a symmetric filter, applied down the columns: their full convolution."""
    out = np.zeros((len(values) + len(weights) - 1, values.shape[1]))
    for lag in np.flatnonzero(weights):
        out[lag : lag + len(values)] += weights[lag] * values
    return out


def _recovered(bends: Array, sums: Array) -> Array:
    """The series with these second differences and these sums over a year.

    The two filters have no root in common, so together they are well conditioned.
    """
    from scipy.sparse.linalg import splu

    periods = len(bends) + 2
    seasons = periods - len(sums) + 1
    both = sparse.vstack(
        [
            sparse.diags_array(weights, offsets=range(len(weights)), shape=(rows, periods))
            for weights, rows in (([1.0, -2.0, 1.0], len(bends)), ([1.0] * seasons, len(sums)))
        ]
    ).tocsr()
    return splu((both.T @ both).tocsc(), "NATURAL").solve(both.T @ np.vstack([bends, sums]))
