"""A second common part, an AR(1) with unit shocks, which just fades.

A lockdown comes at once and then eases. The cycle's momentum would extend its fall, and after it
the rebound. This part has no momentum and no lags, and is small at ordinary dates.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.model.common_cycle import LEAD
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
from mvhp.model.record import SERIES, Entry
from mvhp.model.specification import Declaration

FADING_SHOCK = "common_fading"
# The share of a shock that a month leaves, as of the collapse of April 2020 in the year after it.
KEPT = 0.8


@dataclass(frozen=True, eq=False)
class CommonFading(Part):
    """The one state is the part itself."""

    fading_loadings: Array  # (d,)
    common_fading_root: float

    TITLE = "a common part that fades"
    ADDS_TO = ("cycle", "persistent")
    IN_UNITS = ("fading_loadings",)
    RECORD = MappingProxyType(
        {"fading_loadings": Entry(float, (SERIES,)), "common_fading_root": Entry(float, ())}
    )

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        specification = declaration.specification
        if specification.common_cycle is None:
            return []
        root = KEPT ** (12 / specification.periods_per_year)
        return [FadingLoadings(specification.common_cycle.roles, root)]

    @property
    def variances(self) -> Array:
        return self.fading_loadings**2

    @property
    def years_per_period(self) -> float:
        """The length of a period, as the root tells it. Data without dates has no other."""
        return float(np.log(self.common_fading_root) / np.log(KEPT)) / 12

    def faults(self) -> Iterator[str]:
        if not 0 < self.common_fading_root < 1:
            yield "'common_fading_root' must be above 0 and below 1"

    def states(self) -> list[State]:
        return [State(0, FADING_SHOCK, moving=True, loaded=True)]

    def matrices(self) -> Matrices:
        transition = np.full((1, 1), self.common_fading_root)
        return Matrices(transition, np.ones((1, 1)), self.fading_loadings[:, None])

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        return {"fading_loadings": gradient.design[:, 0]}

    def spectra(self, angles: Array) -> dict[str, Array]:
        return {}

    def spectrum(self, angles: Array) -> Array:
        cov = np.outer(self.fading_loadings, self.fading_loadings)
        return _unit_spectrum(self.common_fading_root, angles)[:, None, None] * cov

    def links(self) -> Mask:
        return np.ones((len(self.fading_loadings),) * 2, bool)

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        path = autoregression.simulate((self.common_fading_root, 0), periods, 1, rng)
        return path * self.fading_loadings


@dataclass(frozen=True, eq=False)
class FadingLoadings(Transform):
    """The part by its size in the lead, and each series by its loading over the lead's."""

    roles: Indices
    root: float

    LOG_SD = "common_fading.log_sd"
    LOADINGS = "common_fading.loadings"

    def parameters(self) -> list[Parameter]:
        is_lead = self.roles == LEAD
        return [
            Parameter(self.LOADINGS, is_lead.astype(float), free=~is_lead),
            Parameter(self.LOG_SD, np.zeros(1), is_shared=True),
        ]

    def fields(self, values: Values) -> dict[str, Any]:
        loadings = exp(values[self.LOG_SD]) * values[self.LOADINGS]
        return {"fading_loadings": loadings, "common_fading_root": self.root}

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        by_loading = exp(values[self.LOG_SD]) * by_field["fading_loadings"]
        by_log_sd = np.array([by_loading @ values[self.LOADINGS]])
        return {self.LOADINGS: by_loading, self.LOG_SD: by_log_sd}

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        in_lead = exp(values[self.LOG_SD]) ** 2 * _unit_spectrum(self.root, spectra.angles)
        relative = values[self.LOADINGS]
        spectrum = in_lead[:, None, None] * np.outer(relative, relative)
        return {
            self.LOADINGS: [LoadingDerivative(np.outer(in_lead, relative))],
            self.LOG_SD: [SharedDerivative(2 * spectrum)],
        }


def _unit_spectrum(root: float, angles: Array) -> Array:
    return np.abs(autoregression.response((root, 0), angles)) ** 2
