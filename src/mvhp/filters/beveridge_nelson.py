"""The Beveridge-Nelson filter of Kamber, Morley and Wong (2018)."""

import numpy as np
from scipy import linalg

from mvhp.core.arrays import Array

_FIRST = 0.01
_STEP = 0.0005
_LAST = 2.0  # the signal-noise ratios that are tried


def cycle(growth: Array, lags: int, delta: float | None) -> Array:
    """Minus all growth that an autoregression foresees, beyond the mean.

    Its coefficients sum to ``1 - 1 / sqrt(delta)``. Without a ``delta``, that rises to the first
    peak of the cycle's variance over the mean squared forecast error.
    """
    x = growth - growth.mean()
    lagged = linalg.toeplitz(x, np.zeros(lags + 1))
    past = lagged[:, 1:]
    changes = -np.diff(lagged[:, 1:])
    residuals = x - past @ np.linalg.lstsq(past, x)[0]
    prior = residuals @ residuals / (len(x) - lags) * np.arange(1, lags) ** 2 / 0.5
    # The posterior mean is linear in the sum of the coefficients.
    base, per_sum = np.linalg.lstsq(
        changes.T @ changes + np.diag(prior), changes.T @ lagged[:, :2]
    )[0].T

    def at(deltas: Array) -> tuple[Array, Array]:
        sums = 1 - deltas[:, None] ** -0.5
        ar = np.diff(np.hstack([-sums, base - sums * per_sum, 0 * sums]))
        cycles = -(ar[:, ::-1].cumsum(axis=1)[:, ::-1] / (1 - sums)) @ lagged[:, :-1].T
        return cycles, cycles.var(axis=1) / (((x - ar @ past.T) ** 2).mean(axis=1) + 1e-300)

    if delta is not None:
        return at(np.array([delta]))[0][0]
    for start in np.arange(_FIRST, _LAST, 100 * _STEP):
        cycles, ratios = at(start + _STEP * np.arange(101))
        falls = np.diff(ratios) <= 0
        if falls.any():
            return cycles[falls.argmax()]
    return cycles[-1]
