"""The paper's baseline: an unconstrained ARIMA(0,2,2), split canonically as SEATS does."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from mvhp.core.arrays import Array, interpolated, span
from mvhp.filters.hp import second_difference_adjoint

# Partial autocorrelations to start from. Peaks crowd where a root nears the unit circle.
_FIRST = (-1, -0.9995, -0.995, -0.98, -0.93, -0.8, -0.5, 0, 0.5, 0.9)
_SECOND = (-0.95, -0.6, -0.25, 0, 0.2, 0.4, 0.6, 0.75, 0.87, 0.95, 0.995)


class Amb(NamedTuple):
    """z = (1 + theta1 L + theta2 L^2) e with var(e) = variance, and its canonical split."""

    theta1: float
    theta2: float
    variance: float
    irregular_variance: float
    trend: Array  # NaN outside the series' span, and throughout if inadmissible

    @property
    def admissible(self) -> bool:
        """Whether the spectrum leaves any room for an irregular."""
        return self.irregular_variance > 1e-8 * self.variance


def decompose(series: Array) -> Amb:
    """Fit the ARIMA model to one series by exact likelihood, and split it."""
    rows = span(~np.isnan(series))
    holes = np.flatnonzero(np.isnan(series[rows]))
    # The data, then one impulse for each missing value, whose size is integrated out.
    columns = np.zeros((rows.stop - rows.start, 1 + len(holes)))
    columns[:, 0] = interpolated(series[rows, None])[:, 0]
    columns[holes, 1 + np.arange(len(holes))] = 1
    z = np.diff(columns, 2, axis=0)

    def loss(partial: Array) -> float:
        try:
            return _solve(z, *_coefficients(partial))[0]
        except np.linalg.LinAlgError:  # a double unit root, in a very long series
            return np.inf

    grid = np.array(list(product(_FIRST, _SECOND)))
    starts = grid[np.argsort([loss(point) for point in grid])[:4]]
    # As sines, the closed region of invertible models has no edge for the optimiser to stick to.
    fits = [
        optimize.minimize(
            lambda angles: loss(np.sin(angles)),
            np.arcsin(start),
            method="Nelder-Mead",
            options={"xatol": 1e-7, "fatol": 1e-8},
        )
        for start in starts
    ]
    theta = _coefficients(np.sin(min(fits, key=lambda fit: fit.fun).x))
    _, variance, weights, solved = _solve(z, *theta)
    share = _least_spectrum(*theta)
    fitted = Amb(*theta, variance, share * variance, np.full(len(series), np.nan))
    if fitted.admissible:
        fitted.trend[rows] = (columns - share * second_difference_adjoint(solved)) @ weights
    return fitted


def _coefficients(partial: Array) -> tuple[float, float]:
    return float(partial[0] * (1 + partial[1])), float(partial[1])


def _autocovariances(theta1: float, theta2: float) -> tuple[float, float, float]:
    return 1 + theta1**2 + theta2**2, theta1 * (1 + theta2), theta2


def _solve(z: Array, theta1: float, theta2: float) -> tuple[float, float, Array, Array]:
    """Return minus twice the profile log-likelihood, the variance, the weights and Gamma^-1 z."""
    bands = np.repeat(np.array(_autocovariances(theta1, theta2))[:, None], len(z), axis=1)
    factor = linalg.cholesky_banded(bands, lower=True, check_finite=False)
    solved = linalg.cho_solve_banded((factor, True), z, check_finite=False)
    gram = z.T @ solved
    weights = np.append(1, -np.linalg.solve(gram[1:, 1:], gram[1:, 0]))
    count = len(z) - len(gram) + 1
    variance = float(gram[0] @ weights) / count
    if variance <= 0:
        raise np.linalg.LinAlgError("the covariance is numerically singular")
    logdet = 2 * np.log(factor[0]).sum() + np.linalg.slogdet(gram[1:, 1:])[1]
    return count * np.log(variance) + logdet, variance, weights, solved


def _least_spectrum(theta1: float, theta2: float) -> float:
    """Return the minimum over frequency of the pseudo-spectrum, for unit innovations.

    In x = 1 / (2 - 2 cos(frequency)), which runs from 1/4 up, it is a parabola.
    """
    _, first, second = _autocovariances(theta1, theta2)
    square = (1 + theta1 + theta2) ** 2
    linear = -first - 4 * second
    x = max(0.25, -linear / (2 * square)) if square else 0.25
    return max((square * x + linear) * x + second, 0.0)
