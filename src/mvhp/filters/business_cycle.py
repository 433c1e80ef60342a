"""Split an estimated trend again, into a long-run trend and a business cycle (Kaiser and Maravall).

The classic filter needs the series beyond both ends. The smooth-trend model would carry on the last
slope for ever, which makes a slump the new normal. So growth follows an autoregression instead,
back to its mean over the last two cut-off periods.
"""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from mvhp.core.arrays import Array, Mask, span
from mvhp.filters import hp

_ORDER = 4


def long_run_trend(estimated: Array, seen: Mask, lamb: float) -> Array:
    """Far from a series' own values its trend is an extrapolation, and the cycle dies away."""
    # The filter's weights fall by a factor e every sqrt(2) lambda^(1/4) periods.
    reach = min(int(40 * lamb**0.25) + 20, 2_000_000)
    cutoff = 2 * np.pi * lamb**0.25
    out = np.empty(estimated.shape)
    for column, series in enumerate(estimated.T):
        rows = span(seen[:, column])
        margin = int(cutoff / 20)
        first = max(rows.start - margin, 0)
        stop = min(rows.stop + margin, len(series))
        known = series[first:stop]
        window = max(round(2 * cutoff), 2)
        before = _continued(known[::-1], reach + first, window)[::-1]
        extended = np.concatenate(
            [before, known, _continued(known, reach + len(series) - stop, window)]
        )
        out[:, column] = series - (extended - hp.trend(extended[:, None], lamb)[:, 0])[reach:-reach]
    return out


def _continued(series: Array, count: int, window: int) -> Array:
    """By Yule and Walker's estimate, which is always stationary."""
    growth = np.diff(series)
    order = min(_ORDER, len(series) // 5)
    centred = growth - growth.mean()
    mean = growth[-window:].mean()
    lags = np.array([centred[lag:] @ centred[: len(centred) - lag] for lag in range(order + 1)])
    path = np.zeros(order + count)
    if order and lags[0] > 0:
        bands = np.empty((order + 1, len(path)), order="F")
        bands.T[:] = np.append(1, -linalg.solve_toeplitz(lags[:-1], lags[1:]))
        path[:order] = np.convolve(growth[-order:] - mean, bands[:, 0])[:order]
        path = lapack.dtbtrs(bands, path, uplo="L", diag="U")[0]
    return series[-1] + np.cumsum(mean + path[order:])
