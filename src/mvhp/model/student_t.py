"""Student's t shocks, as Gaussian ones whose variance differs by date.

A date's variance is w times the ordinary one. With nu degrees of freedom, log w has the density
``exp(-nu (log w + 1 / w) / 2)``, which makes the mixture a t (Lange, Little and Taylor, 1989).
Shocks are in ordinary standard deviations throughout.
"""

from dataclasses import dataclass

import numpy as np

from mvhp.core.arrays import Array


@dataclass(frozen=True)
class StudentT:
    """The distribution of the shocks that have heavy tails."""

    degrees: float  # of freedom

    @property
    def widening(self) -> float:
        """The factor by which a smoother's variances are too small.

        Estimates weigh each shock by the mean of 1 / w, but their errors go by the mean of w.
        """
        return (self.degrees + 1) / (self.degrees - 1)

    @property
    def curvature(self) -> float:
        """The information on one date's log w, from its density and one shock."""
        return (self.degrees + 1) / 2

    def variance(self, squares: Array, usual: Array | float = 1.0, count: int = 1) -> Array:
        """Return w after a step of EM, for ``count`` shocks with this expected sum of squares.

        ``usual`` is the variance to expect before the shocks are seen.
        """
        return (self.degrees * usual + squares) / (self.degrees + count)

    def log_density(self, log_variances: Array) -> float:
        """Return the joint log density of these log w, less that at zero."""
        return float(self.log_densities(log_variances).sum())

    def log_densities(self, log_variances: Array) -> Array:
        """Return the terms of `log_density`."""
        return -self.degrees / 2 * (log_variances + np.exp(-log_variances) - 1)

    def gradient(self, log_variances: Array) -> Array:
        """Return the derivative of `log_density` in each log w."""
        return self.degrees / 2 * (np.exp(-log_variances) - 1)


# Beside a cycle. An ordinary recession of three standard deviations keeps half of its weight and so
# still teaches the cycle's size, while April 2020 keeps about a hundredth.
MODERATE_TAILS = StudentT(8)


# For a series by itself, whose strikes, closures and steps no other series shares or explains.
HEAVY_TAILS = StudentT(5)
