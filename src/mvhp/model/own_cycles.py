"""What is left of each series' cycle: an AR(1) or AR(2) of its own, unrelated to any other."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices
from mvhp.core.decoupling import is_diagonal
from mvhp.model import real_roots
from mvhp.model.common_cycle import LEAD
from mvhp.model.parameters import Derivative, OwnDerivative, Parameter, Spectra, Transform, Values
from mvhp.model.part import Matrices, Part, SquareRoots, State
from mvhp.model.real_roots import RealRoots
from mvhp.model.record import SERIES, Entry
from mvhp.model.specification import Declaration


class _Places(NamedTuple):
    """Where the series' states stand: all cycles first, and then the lags of those with two."""

    with_cycle: Indices  # series
    with_lag: Indices
    cycles: Indices  # the states of the series with a cycle
    lagged: Indices  # of the series with a lag: the states of their cycles
    lags: Indices  # and those of their lags


@dataclass(frozen=True, eq=False)
class OwnCycles(Part):
    """A series has a state for each coefficient that is not zero."""

    own: Array  # diagonal
    own_ar: Array  # (d, 2)

    TITLE = "a cycle of its own"
    ADDS_TO = ("cycle", "persistent")
    COVS = ("own",)
    BY_SERIES = ("own_ar",)
    RECORD = MappingProxyType({"own_ar": Entry(float, (SERIES, 2))})

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        """The lead has no cycle but the common one, and a walk's own cycle has a single root."""
        specification = declaration.specification
        cycle = specification.common_cycle
        if cycle is None or declaration.size == 1:
            return []
        present = cycle.roles != LEAD
        has_roots = np.column_stack([present, present & ~cycle.walks])
        roots = RealRoots(specification.periods_per_year, has_roots)
        return [declaration.covariance("own", present), OwnRoots(roots)]

    def faults(self) -> Iterator[str]:
        if not all(autoregression.is_stationary((a, b)) for a, b in self.own_ar):
            yield "a row of 'own_ar' is not stationary"
        if ((self.own_ar[:, 0] == 0) & (self.own_ar[:, 1] != 0)).any():
            yield "a row of 'own_ar' has a second coefficient without a first"
        if not is_diagonal(self.own):
            yield "'own_cov' is not diagonal"

    def is_in(self, series: int) -> bool:
        return bool(self.own_ar[series, 0])

    def states(self) -> list[State]:
        places = self._places()
        cycles = [State(series, "own", moving=True) for series in places.with_cycle]
        return cycles + [State(series, moving=True) for series in places.with_lag]

    def matrices(self) -> Matrices:
        with_cycle, with_lag, cycles, lagged, lags = self._places()
        size = len(cycles) + len(lags)
        transition = np.zeros((size, size))
        transition[cycles, cycles] = self.own_ar[with_cycle, 0]
        transition[lagged, lags] = self.own_ar[with_lag, 1]
        transition[lags, lagged] = 1
        shock_cov = np.zeros((size, size))
        shock_cov[cycles, cycles] = self.own[with_cycle, with_cycle]
        design = np.zeros((len(self.own), size))
        design[with_cycle, cycles] = 1
        return Matrices(transition, shock_cov, design)

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        with_cycle, with_lag, cycles, lagged, lags = self._places()
        by_cov = np.zeros(self.own.shape)
        by_cov[with_cycle, with_cycle] = gradient.shock_cov[cycles, cycles]
        by_coefficient = np.zeros(self.own_ar.shape)
        by_coefficient[with_cycle, 0] = gradient.transition[cycles, cycles]
        by_coefficient[with_lag, 1] = gradient.transition[lagged, lags]
        return {"own": by_cov, "own_ar": by_coefficient}

    def spectra(self, angles: Array) -> dict[str, Array]:
        polynomials = 1 - np.exp(-1j * np.outer(angles, [1, 2])) @ self.own_ar.T
        return {"own": np.abs(polynomials) ** -2}

    def spectrum(self, angles: Array) -> Array:
        return self.own * self.spectra(angles)["own"][:, None]

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        paths = [autoregression.simulate((a, b), periods, 1, rng) for a, b in self.own_ar]
        return np.hstack(paths) * np.sqrt(self.own.diagonal())

    def _places(self) -> _Places:
        with_cycle = self.own_ar[:, 0].nonzero()[0]
        with_lag = self.own_ar[:, 1].nonzero()[0]
        cycles = np.arange(len(with_cycle))
        lags = len(with_cycle) + np.arange(len(with_lag))
        return _Places(with_cycle, with_lag, cycles, with_cycle.searchsorted(with_lag), lags)


@dataclass(frozen=True, eq=False)
class OwnRoots(Transform):
    """Each series' autoregression, by its real roots."""

    roots: RealRoots

    NAME = "own.roots"

    def parameters(self) -> list[Parameter]:
        present = self.roots.present
        return [Parameter(self.NAME, np.tile(real_roots.START, (len(present), 1)), present)]

    def fields(self, values: Values) -> dict[str, Any]:
        return {"own_ar": self.roots.coefficients(values[self.NAME])}

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        return {self.NAME: self.roots.gradient(values[self.NAME], by_field["own_ar"])}

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        own_spectra = spectra.unit("own") * spectra.fields["own"].diagonal()
        by_root = self.roots.log_spectrum_derivatives(values[self.NAME], spectra.angles)
        return {self.NAME: [OwnDerivative(own_spectra * by_root[..., k]) for k in range(2)]}
