"""Autoregressions by their real roots, each below a bound, so that no cycle can become a trend."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import expit

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Mask
from mvhp.model.parameters import FAR

# The longest half-lives of a cycle's two roots, in years. The first is a quarterly root of 0.9, as
# US recoveries show; the second, 0.6, gives momentum for about three quarters.
HALF_LIVES = np.array([1.64, 0.34])
_QUARTERLY_BOUNDS = 0.5 ** (0.25 / HALF_LIVES)
# The logits to start from: the first root near its bound, and the second half of its.
START = np.array([3.0, 0.0])


@dataclass(frozen=True, eq=False)
class RealRoots:
    """Two roots, by the logits of their quarterly values over the bounds.

    So one prior means the same for months, quarters and years. Arrays are ``(..., 2)``.
    """

    periods_per_year: float
    present: Mask  # An absent root is zero.

    def roots(self, logits: Array) -> tuple[Array, Array]:
        """Return the roots of one period, and their derivatives in the logits."""
        shares = expit(np.minimum(np.maximum(logits, -FAR), FAR))
        quarters = 4 / self.periods_per_year
        roots = (_QUARTERLY_BOUNDS * shares) ** quarters * self.present
        return roots, roots * quarters * (1 - shares)

    def coefficients(self, logits: Array) -> Array:
        """Return the coefficients of the AR(2)."""
        first, second = self.roots(logits)[0].T
        return np.array([first + second, -first * second]).T

    def gradient(self, logits: Array, by_coefficient: Array) -> Array:
        """Return a function's gradient in the logits, given that in the coefficients."""
        roots, slopes = self.roots(logits)
        by_root = by_coefficient[..., :1] - by_coefficient[..., 1:] * roots[..., ::-1]
        return by_root * slopes

    def log_annual_change(self, logits: Array) -> tuple[float, Array]:
        """Return the log standard deviation of the change over a year, and its gradient."""
        return _log_annual_change(self, *logits.tolist())

    def log_spectrum_derivatives(self, logits: Array, angles: Array) -> Array:
        """Return those of the autoregression's log spectrum, ``(frequencies, ..., 2)``."""
        roots, slopes = self.roots(logits)
        lag = np.exp(-1j * angles).reshape(-1, *[1] * roots.ndim)
        return 2 * (lag / (1 - lag * roots)).real * slopes


@lru_cache(maxsize=1)  # Several priors ask for it in turn.
def _log_annual_change(roots: RealRoots, *logits: float) -> tuple[float, Array]:
    first, second = roots.coefficients(np.array(logits)).tolist()
    year = max(round(roots.periods_per_year), 1)
    autocovariances = autoregression.autocovariances((first, second), year + 1)
    variance, *by_coefficient = 2 * (autocovariances[:, 0] - autocovariances[:, -1])
    gradient = roots.gradient(np.array(logits), np.array(by_coefficient) / variance / 2)
    return float(np.log(variance)) / 2, gradient
