"""The lead series' cycle, an AR(2) with unit shocks, which the others follow with lags."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.core.autoregression import Coefficients
from mvhp.model import real_roots
from mvhp.model.parameters import (
    Derivative,
    LoadingDerivative,
    Parameter,
    SharedDerivative,
    Spectra,
    Transform,
    Values,
    exp,
)
from mvhp.model.part import Matrices, Part, SquareRoots, State
from mvhp.model.real_roots import RealRoots
from mvhp.model.record import ANY, SERIES, Entry
from mvhp.model.specification import Declaration

# The lead and its indicators decide the cycle. A follower takes its own share of it, and tells the
# others nothing.
ROLES = ("follower", "indicator", "lead")
FOLLOWER, INDICATOR, LEAD = range(3)
_LONGEST_LAG = 99  # periods; each is a state
COMMON_SHOCK = "common"  # the name of the one shock that all series share


@dataclass(frozen=True, eq=False)
class CommonCycle(Part):
    """The states are the cycle and its lags. Each series loads on some of them."""

    loadings: Array  # (d, lags)
    lags: tuple[int, ...]  # rising from 0
    cycle_ar: Coefficients
    roles: Indices

    TITLE = "the common cycle"
    ADDS_TO = ("cycle", "persistent")
    BY_SERIES = ("roles",)
    IN_UNITS = ("loadings",)
    RECORD = MappingProxyType(
        {
            "loadings": Entry(float, (SERIES, ANY)),
            "lags": Entry(int, (ANY,)),
            "cycle_ar": Entry(float, (2,)),
            "roles": Entry(int, (SERIES,)),
        }
    )

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        specification = declaration.specification
        if specification.common_cycle is None:
            return []
        per_year = specification.periods_per_year
        roots = RealRoots(per_year, np.ones(2, bool))
        return [CommonLoadings(specification.common_cycle.roles, lags_of(per_year), roots)]

    @property
    def variances(self) -> Array:
        return (self.loadings**2).sum(axis=1)

    @property
    def _depth(self) -> int:
        return max(self.lags[-1] + 1, 2)

    def faults(self) -> Iterator[str]:
        if not autoregression.is_stationary(self.cycle_ar):
            yield "'cycle_ar' is not stationary"
        if self.lags[0] != 0 or self.lags[-1] > _LONGEST_LAG or (np.diff(self.lags) <= 0).any():
            yield f"'lags' must rise from 0 to at most {_LONGEST_LAG}"
        if self.loadings.shape[1] != len(self.lags):
            yield "'loadings' has not one column for each of the 'lags'"
        if (self.roles == LEAD).sum() != 1 or not np.isin(self.roles, range(len(ROLES))).all():
            yield "'roles' must have one 2, and otherwise 0 and 1"

    def states(self) -> list[State]:
        states = []
        for lag in range(self._depth):
            is_loaded = lag in self.lags
            shock = COMMON_SHOCK if lag == 0 else ""
            states.append(State(0, shock, moving=lag < 2 or is_loaded, loaded=is_loaded))
        return states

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

    def spectra(self, angles: Array) -> dict[str, Array]:
        return {}

    def spectrum(self, angles: Array) -> Array:
        gains = _lagged_response(self.cycle_ar, self.lags, angles) @ self.loadings.T
        return gains[:, :, None] * gains[:, None].conj()

    def links(self) -> Mask:
        return np.ones((len(self.loadings),) * 2, bool)

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        longest = self.lags[-1]
        path = autoregression.simulate(self.cycle_ar, periods + longest, 1, rng)[:, 0]
        lagged = path[np.subtract.outer(longest + np.arange(periods), self.lags)]
        return lagged @ self.loadings.T


@dataclass(frozen=True, eq=False)
class CommonLoadings(Transform):
    """The cycle by its size in the lead and its roots, and each series by relative loadings.

    The lead's relative loadings are one at lag zero, and zero at the others.
    """

    roles: Indices
    lags: tuple[int, ...]
    roots: RealRoots

    LOG_SD = "common.log_sd"
    ROOTS = "common.roots"
    LOADINGS = "common.loadings"

    def parameters(self) -> list[Parameter]:
        is_lead = self.roles == LEAD
        loadings = np.zeros((len(self.roles), len(self.lags)))
        loadings[is_lead, 0] = 1
        return [
            Parameter(self.LOADINGS, loadings, free=~is_lead[:, None]),
            Parameter(self.LOG_SD, np.zeros(1), is_shared=True),
            Parameter(self.ROOTS, real_roots.START, is_shared=True),
        ]

    def fields(self, values: Values) -> dict[str, Any]:
        return {
            "loadings": exp(values[self.LOG_SD]) * values[self.LOADINGS],
            "lags": self.lags,
            "cycle_ar": tuple(self.roots.coefficients(values[self.ROOTS]).tolist()),
            "roles": self.roles,
        }

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        by_loading = exp(values[self.LOG_SD]) * by_field["loadings"]
        return {
            self.LOADINGS: by_loading,
            self.LOG_SD: np.array([np.vdot(by_loading, values[self.LOADINGS])]),
            self.ROOTS: self.roots.gradient(values[self.ROOTS], by_field["cycle_ar"]),
        }

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        lagged = _lagged_response(spectra.fields["cycle_ar"], self.lags, spectra.angles)
        lagged *= exp(values[self.LOG_SD])
        gains = lagged @ values[self.LOADINGS].T
        spectrum = gains[:, :, None] * gains[:, None].conj()
        by_root = self.roots.log_spectrum_derivatives(values[self.ROOTS], spectra.angles)
        return {
            self.LOADINGS: [LoadingDerivative(lag.conj()[:, None] * gains) for lag in lagged.T],
            self.LOG_SD: [SharedDerivative(2 * spectrum)],
            self.ROOTS: [SharedDerivative(root[:, None, None] * spectrum) for root in by_root.T],
        }


def lags_of(periods_per_year: float) -> tuple[int, ...]:
    """Return the lags at which a series may follow: up to half a year or, for years, one."""
    if periods_per_year <= 2:
        return 0, 1
    quarter = int(np.clip(round(periods_per_year / 4), 1, 3))
    return 0, quarter, 2 * quarter


def _lagged_response(ar: Coefficients, lags: tuple[int, ...], angles: Array) -> Array:
    """Return the ``(frequencies, lags)`` complex gains from the shock to the cycle's lags."""
    return np.exp(-1j * np.outer(angles, lags)) * autoregression.response(ar, angles)[:, None]
