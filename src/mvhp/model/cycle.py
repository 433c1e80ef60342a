"""Similar cycles (Harvey and Koopman): one stationary AR(2), with shocks for each series."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array
from mvhp.core.autoregression import Coefficients
from mvhp.model.parameters import (
    Derivative,
    Parameter,
    SharedDerivative,
    Spectra,
    Transform,
    Values,
)
from mvhp.model.part import (
    Arima,
    Matrices,
    Part,
    SquareRoots,
    State,
    for_each_series,
    identity,
    kron,
)
from mvhp.model.record import Entry
from mvhp.model.specification import Declaration

_LARGEST = 1 - 1e-6  # of a partial autocorrelation, so that the cycle's variance stays finite
# Near that bound the parameters no longer move the cycle. This curvature keeps a step to about 3.
_LEAST_CURVATURE = 0.1


@dataclass(frozen=True, eq=False)
class Cycle(Part):
    """The states are each series' cycle, and then its value a period ago."""

    cycle: Array
    cycle_ar: Coefficients

    TITLE = "a cycle"
    ADDS_TO = ("cycle", "persistent")
    COVS = ("cycle",)
    RECORD = MappingProxyType({"cycle_ar": Entry(float, (2,))})

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        if declaration.cycle_start is None:
            return []
        return [declaration.covariance("cycle"), PartialAutocorrelations(declaration.cycle_start)]

    def faults(self) -> Iterator[str]:
        if not autoregression.is_stationary(self.cycle_ar):
            yield "'cycle_ar' is not stationary"

    def states(self) -> list[State]:
        return for_each_series(
            len(self.cycle), State(0, "cycle", moving=True), State(0, moving=True)
        )

    def matrices(self) -> Matrices:
        d = len(self.cycle)
        transition = kron([self.cycle_ar, (1, 0)], identity(d))
        return Matrices(transition, kron([[1, 0], [0, 0]], self.cycle), np.eye(d, 2 * d))

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        d = len(self.cycle)
        by_lag = np.einsum("iji->j", gradient.transition[:d].reshape(d, 2, d))
        return {"cycle": gradient.shock_cov[:d, :d], "cycle_ar": by_lag}

    def spectra(self, angles: Array) -> dict[str, Array]:
        return {"cycle": np.abs(autoregression.response(self.cycle_ar, angles)) ** 2}

    def arima(self) -> dict[str, Arima]:
        return {"cycle": Arima(((1.0,),), self.cycle_ar)}

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        paths = autoregression.simulate(self.cycle_ar, periods, len(self.cycle), rng)
        return paths @ root("cycle").T


@dataclass(frozen=True)
class PartialAutocorrelations(Transform):
    """Any stationary AR(2), by the inverse hyperbolic tangents of its partial autocorrelations."""

    start: Coefficients

    NAME = "cycle.partial_autocorrelations"

    def parameters(self) -> list[Parameter]:
        first, second = self.start
        partial = np.array([first / (1 - second), second]).clip(-_LARGEST, _LARGEST)
        return [Parameter(self.NAME, np.arctanh(partial * _LARGEST), is_shared=True)]

    def fields(self, values: Values) -> dict[str, Any]:
        return {"cycle_ar": self.coefficients(values)}

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        return {self.NAME: by_field["cycle_ar"] @ self.jacobian(values)}

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        angles = spectra.angles
        response = autoregression.response(self.coefficients(values), angles)
        by_coefficient = 2 * (np.exp(-1j * np.outer([1, 2], angles)) * response).real
        by_parameter = self.jacobian(values).T @ by_coefficient * np.abs(response) ** 2
        cov = spectra.fields["cycle"]
        return {self.NAME: [SharedDerivative(row[:, None, None] * cov) for row in by_parameter]}

    def added_curvature(self, by_field: Values, spectra: Spectra) -> Mapping[str, Array | float]:
        return {self.NAME: _LEAST_CURVATURE}

    @classmethod
    def coefficients(cls, values: Values) -> Coefficients:
        """Return the coefficients of the AR(2)."""
        first, second = (_LARGEST * np.tanh(values[cls.NAME])).tolist()
        return first * (1 - second), second

    @classmethod
    def jacobian(cls, values: Values) -> Array:
        """Return the derivatives of the coefficients (down) in the parameters (across)."""
        tangents = np.tanh(values[cls.NAME])
        first, second = _LARGEST * tangents
        return np.array([[1 - second, -first], [0, 1]]) * (_LARGEST * (1 - tangents**2))
