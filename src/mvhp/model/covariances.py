"""The two ways to give a covariance across series: own variances alone, or with common factors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from mvhp.core.arrays import Array, Mask
from mvhp.model.parameters import (
    Derivative,
    LoadingDerivative,
    OwnDerivative,
    Parameter,
    Spectra,
    Transform,
    Values,
    exp,
)


@dataclass(frozen=True, eq=False)
class OwnVariances(Transform):
    """A diagonal covariance, by the log of each series' standard deviation."""

    shock: str
    present: Mask  # the series that have such shocks
    tied: Mapping[str, float] = field(default_factory=dict)  # other covariances, as its multiples

    @property
    def name(self) -> str:
        """The name of its parameter."""
        return f"{self.shock}.log_sd"

    def parameters(self) -> list[Parameter]:
        return [Parameter(self.name, np.zeros(len(self.present)), self.present)]

    def fields(self, values: Values) -> dict[str, Any]:
        cov = np.diag(self._variances(values))
        return {self.shock: cov} | {shock: share * cov for shock, share in self.tied.items()}

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        by_variance = by_field[self.shock].diagonal()
        for shock, share in self.tied.items():
            by_variance = by_variance + share * by_field[shock].diagonal()
        return {self.name: 2 * self._variances(values) * by_variance}

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        unit = spectra.unit(self.shock)
        for shock, share in self.tied.items():
            unit = unit + share * spectra.unit(shock)
        return {self.name: [OwnDerivative(2 * self._variances(values) * unit)]}

    def _variances(self, values: Values) -> Array:
        return exp(values[self.name]) ** 2 * self.present


@dataclass(frozen=True, eq=False)
class Factors(Transform):
    """A covariance as ``A A' + diag(q^2 + floor)``, with loadings A and own standard deviations q.

    Square roots keep it positive semidefinite, and make an optimum on the boundary an ordinary one.
    """

    shock: str
    loadings: Array  # (d, factors), to start from
    own: Array | None  # (d,) likewise; None where the factors are all there is
    floor: float = 0.0

    @property
    def loadings_name(self) -> str:
        """The name of the parameter A."""
        return f"{self.shock}.loadings"

    @property
    def own_name(self) -> str:
        """The name of the parameter q."""
        return f"{self.shock}.own_sd"

    def with_factor(self, values: Values, column: Array) -> Self:
        """Return the covariance with one more factor, starting from these values."""
        return replace(self, loadings=np.column_stack([column, values[self.loadings_name]]))

    def parameters(self) -> list[Parameter]:
        declared = [Parameter(self.loadings_name, self.loadings)]
        if self.own is not None:
            declared.append(Parameter(self.own_name, self.own))
        return declared

    def fields(self, values: Values) -> dict[str, Any]:
        loadings = values[self.loadings_name]
        cov = loadings @ loadings.T
        if self.own is not None:
            cov.flat[:: len(cov) + 1] += values[self.own_name] ** 2 + self.floor
        return {self.shock: cov}

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        by_cov = 2 * by_field[self.shock]
        gradient = {self.loadings_name: by_cov @ values[self.loadings_name]}
        if self.own is not None:
            gradient[self.own_name] = by_cov.diagonal() * values[self.own_name]
        return gradient

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        unit = spectra.unit(self.shock)
        columns = values[self.loadings_name].T
        derivatives: dict[str, list[Derivative]] = {
            self.loadings_name: [LoadingDerivative(unit * column) for column in columns]
        }
        if self.own is not None:
            derivatives[self.own_name] = [OwnDerivative(2 * unit * values[self.own_name])]
        return derivatives

    def added_curvature(self, by_field: Values, spectra: Spectra) -> Mapping[str, Array | float]:
        """A root near zero has no information, but the slope in its variance gives it curvature.

        That slope counts as downhill by at least half of its standard deviation.
        """
        downhill = -2 * by_field[self.shock].diagonal()
        added = np.maximum(downhill, np.sqrt(spectra.information_on_variances(self.shock)))
        if self.own is None:
            return {self.loadings_name: added[:, None]}
        return {self.loadings_name: added[:, None], self.own_name: added}
