"""The VMA(2) of the second differences (Propositions 1 and 2), and the filter's gain."""

import numpy as np

from mvhp.core.arrays import Array, symmetric
from mvhp.core.decoupling import Decoupling
from mvhp.model.parts import Parts


def scalar_ma(noise: Array, slope: Array) -> tuple[Array, Array, Array]:
    """Return theta_1, theta_2 and the innovation variance of scalar models.

    The ACGF at L = 1 and L = -1 gives ``sd (1 + theta_1 + theta_2) = low`` and ``sd (1 - theta_1 +
    theta_2) = high``. With ``sd^2 theta_2 = noise``, sd solves a quadratic, which has no
    cancellation.
    """
    low = np.sqrt(slope)
    high = np.sqrt(16 * noise + slope)
    middle = (low + high) / 2
    sd = (middle + np.sqrt(low * middle)) / 2
    return -4 * noise / (middle * sd), noise / sd**2, sd**2


def vma(model: Decoupling) -> tuple[Array, Array, Array]:
    """Return Theta_1, Theta_2 and Omega (Proposition 2)."""
    first, second, variance = scalar_ma(model.noise, model.slope)
    return model.operator(first), model.operator(second), model.covariance(variance)


def vma_autocovariances(theta1: Array, theta2: Array, omega: Array) -> tuple[Array, Array, Array]:
    """Return Gamma_0, Gamma_1 and Gamma_2 of any VMA(2)."""
    return (
        omega + theta1 @ omega @ theta1.T + theta2 @ omega @ theta2.T,
        theta1 @ omega + theta2 @ omega @ theta1.T,
        theta2 @ omega,
    )


def structural(theta1: Array, theta2: Array, omega: Array) -> tuple[Array, Array]:
    """Return the noise and slope covariances behind a VMA(2).

    The slope covariance is the ACGF at L = 1, which unlike Gamma_0 - 6 Gamma_2 keeps small deltas.
    """
    total = np.eye(len(omega)) + theta1 + theta2
    return symmetric(theta2 @ omega), symmetric(total @ omega @ total.T)


def trend_gains(parts: Parts, frequency: Array) -> Array:
    """Return the share of a wave that goes to the trend, far from the sample's ends.

    The frequency is in radians a period. There is a row for each component of the paper's model;
    for any other model, for each series filtered alone.
    """
    if parts.is_paper:
        slope = np.outer(parts.decoupling.slope, parts.spectra(frequency)["slope"])
        return slope / (slope + parts.decoupling.noise[:, None])
    gains = []
    for alone in map(parts.select, np.arange(parts.size)[:, None]):
        gains.append((alone.trend.spectrum(frequency) / alone.spectrum(frequency)).real.ravel())
    return np.array(gains)


def cutoff_period(lamb: Array) -> Array:
    """Return the length of the wave that is split evenly; NaN if the trend takes most of each."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.pi / np.arcsin(np.asarray(lamb, dtype=float) ** -0.25 / 2)


def lambda_for_period(period: float) -> float:
    """Return the lambda whose `cutoff_period` this is."""
    return float((2 * np.sin(np.pi / period)) ** -4)


def customary_lambda(per_year: float) -> float:
    """Return Ravn and Uhlig's lambda: 1600 for quarters, by the fourth power of the frequency."""
    return 1600 * (per_year / 4) ** 4
