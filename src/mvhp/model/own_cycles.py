"""What is left of each series' cycle: an AR(1) or AR(2) of its own, unrelated to any other."""

from dataclasses import dataclass

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices
from mvhp.model.part import Matrices, Part, Roots, State


@dataclass(frozen=True, eq=False)
class OwnCycles(Part):
    """A series has a state for each coefficient that is not zero."""

    own: Array  # diagonal
    own_ar: Array  # (d, 2)

    TITLE = "a cycle of its own"
    ADDS_TO = ("cycle", "persistent")
    COVS = ("own",)
    BY_SERIES = ("own_ar",)

    @property
    def _layout(self) -> tuple[Indices, Indices, Indices, Indices]:
        """The series with a state; those with two, the places of their first, and of their
        second."""
        some = self.own_ar[:, 0].nonzero()[0]
        both = self.own_ar[:, 1].nonzero()[0]
        return some, both, some.searchsorted(both), len(some) + np.arange(len(both))

    def is_in(self, series: int) -> bool:
        return bool(self.own_ar[series, 0])

    def states(self) -> list[State]:
        some, both, *_ = self._layout
        return [State(k, "own", moving=True) for k in some] + [State(k, moving=True) for k in both]

    def matrices(self) -> Matrices:
        some, both, firsts, seconds = self._layout
        n = len(some) + len(both)
        at = np.arange(len(some))
        transition, shock_cov = np.zeros((2, n, n))
        design = np.zeros((len(self.own), n))
        transition[at, at] = self.own_ar[some, 0]
        transition[firsts, seconds] = self.own_ar[both, 1]
        transition[seconds, firsts] = 1
        design[some, at] = 1
        shock_cov[at, at] = self.own[some, some]
        return Matrices(transition, shock_cov, design)

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        some, both, firsts, seconds = self._layout
        own = np.zeros(self.own.shape)
        ar = np.zeros(self.own_ar.shape)
        at = np.arange(len(some))
        own[some, some] = gradient.shock_cov[at, at]
        ar[some, 0] = gradient.transition[at, at]
        ar[both, 1] = gradient.transition[firsts, seconds]
        return {"own": own, "own_ar": ar}

    def spectrum(self, angles: Array) -> Array:
        gains = 1 - np.exp(-1j * np.outer(angles, [1, 2])) @ self.own_ar.T
        return self.own / np.abs(gains[:, None]) ** 2

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        paths = [autoregression.simulate((a, b), periods, 1, rng) for a, b in self.own_ar]
        return np.hstack(paths) * np.sqrt(self.own.diagonal())
