"""The lead series' cycle, an AR(2) with unit shocks, which the others follow with lags."""

from dataclasses import dataclass

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.core.autoregression import Coefficients
from mvhp.model.part import Matrices, Part, Roots, State

# The lead and its indicators decide the cycle. A follower takes its own share of it, and tells the
# others nothing.
ROLES = ("follower", "indicator", "lead")
FOLLOWER, INDICATOR, LEAD = range(3)
COMMON_SHOCK = "common"  # the name of the one shock that all series share


@dataclass(frozen=True, eq=False)
class CommonCycle(Part):
    loadings: Array  # (d, lags)
    lags: tuple[int, ...]  # rising from 0
    cycle_ar: Coefficients
    roles: Indices

    TITLE = "the common cycle"
    ADDS_TO = ("cycle", "persistent")
    BY_SERIES = ("roles",)
    IN_UNITS = ("loadings",)

    @property
    def variances(self) -> Array:
        return (self.loadings**2).sum(axis=1)

    @property
    def _depth(self) -> int:
        return max(self.lags[-1] + 1, 2)

    def states(self) -> list[State]:
        return [
            State(
                0, "" if lag else COMMON_SHOCK, False, lag < 2 or lag in self.lags, lag in self.lags
            )
            for lag in range(self._depth)
        ]

    def matrices(self) -> Matrices:
        n = self._depth
        transition = np.eye(n, k=-1)
        shock_cov = np.zeros((n, n))
        design = np.zeros((len(self.loadings), n))
        transition[0, :2] = self.cycle_ar
        shock_cov[0, 0] = 1
        design[:, self.lags] = self.loadings
        return Matrices(transition, shock_cov, design)

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        return {"loadings": gradient.design[:, self.lags], "cycle_ar": gradient.transition[0, :2]}

    def spectrum(self, angles: Array) -> Array:
        gains = np.exp(-1j * np.outer(angles, self.lags)) @ self.loadings.T
        gains *= autoregression.response(self.cycle_ar, angles)[:, None]
        return gains[:, :, None] * gains[:, None].conj()

    def links(self) -> Mask:
        return np.ones((len(self.loadings),) * 2, bool)

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        path = autoregression.simulate(self.cycle_ar, periods + self.lags[-1], 1, rng)[:, 0]
        return (
            path[np.subtract.outer(self.lags[-1] + np.arange(periods), self.lags)] @ self.loadings.T
        )
