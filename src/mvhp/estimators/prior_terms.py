"""The forms that a prior can take. Each is a term of the log posterior, over named parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Mask
from mvhp.model.common_cycle import CommonLoadings
from mvhp.model.cycle import PartialAutocorrelations
from mvhp.model.parameters import Values
from mvhp.model.real_roots import RealRoots


class Curvature(NamedTuple):
    """A diagonal in the term's parameter, plus the outer product of each direction with itself."""

    diagonal: Array | float = 0.0
    directions: Sequence[Values] = ()


class PriorTerm(Protocol):
    """Gradients and directions are by the name of a parameter, and have its shape."""

    @property
    def parameter(self) -> str:
        """The name of the parameter that it is a prior of. It may depend on others."""

    def evaluate(self, values: Values) -> tuple[float, Values]:
        """Return the log density, up to a constant, and its gradient."""

    def curvature(self, values: Values) -> Curvature:
        """Return a curvature that is never negative."""


@dataclass(frozen=True, eq=False)
class Normal:
    """Independent normal priors on the entries of a parameter."""

    parameter: str
    mean: Array | float
    sd: Array | float

    def evaluate(self, values: Values) -> tuple[float, Values]:
        distance = (values[self.parameter] - self.mean) / self.sd
        return -float(np.vdot(distance, distance)) / 2, {self.parameter: -distance / self.sd}

    def curvature(self, values: Values) -> Curvature:
        return Curvature(self.sd**-2.0)


@dataclass(frozen=True, eq=False)
class Bound:
    """A half-normal penalty on the entries that pass their bound. An infinite one never binds."""

    parameter: str
    bound: Array | float
    sd: Array | float
    side: int  # 1 for a ceiling, and -1 for a floor

    def evaluate(self, values: Values) -> tuple[float, Values]:
        beyond = np.maximum(self.side * (values[self.parameter] - self.bound), 0) / self.sd
        return -float(np.vdot(beyond, beyond)) / 2, {self.parameter: -self.side * beyond / self.sd}

    def curvature(self, values: Values) -> Curvature:
        return Curvature()  # It binds seldom, and L-BFGS learns it in a step or two.


@dataclass(frozen=True, eq=False)
class NormalSum:
    """Normal priors on each series' sum of a parameter's entries, less that of another's."""

    parameter: str
    mean: Array | float
    sd: Array  # (d,); infinite for a series without such a prior
    less: str | None = None

    def evaluate(self, values: Values) -> tuple[float, Values]:
        sums = sum(sign * _row_sums(values[name]) for name, sign in self._signs.items())
        distance = (sums - self.mean) / self.sd
        return -float(distance @ distance) / 2, self._spread(values, -distance / self.sd)

    def curvature(self, values: Values) -> Curvature:
        rows = np.diag(1 / self.sd)[np.isfinite(self.sd)]
        return Curvature(directions=[self._spread(values, row) for row in rows])

    @property
    def _signs(self) -> dict[str, int]:
        return {self.parameter: 1, self.less: -1} if self.less else {self.parameter: 1}

    def _spread(self, values: Values, by_sum: Array) -> Values:
        """Return a function's gradient in the entries, given that in the sums."""
        return {
            name: (np.ones(values[name].shape).T * sign * by_sum).T
            for name, sign in self._signs.items()
        }


@dataclass(frozen=True, eq=False)
class RatioToCycle:
    """A log-normal prior on a shock's standard deviation over that of the cycle's annual change.

    The parameter is the log of that standard deviation, at one ``entry``.
    """

    parameter: str
    entry: int
    median: float
    sd: float
    roots: RealRoots

    def evaluate(self, values: Values) -> tuple[float, Values]:
        distance, direction = self._distance(values)
        return -(distance**2) / 2, {name: -distance * row for name, row in direction.items()}

    def curvature(self, values: Values) -> Curvature:
        return Curvature(directions=[self._distance(values)[1]])

    def _distance(self, values: Values) -> tuple[float, Values]:
        """Return the log ratio in prior standard deviations, and the gradient of that."""
        log_size, by_logit = self.roots.log_annual_change(values[CommonLoadings.ROOTS])
        log_size += values[CommonLoadings.LOG_SD].item()
        entries = values[self.parameter]
        distance = (entries[self.entry] - log_size - np.log(self.median)) / self.sd
        return float(distance), {
            self.parameter: (np.arange(len(entries)) == self.entry) / self.sd,
            CommonLoadings.LOG_SD: np.full(1, -1 / self.sd),
            CommonLoadings.ROOTS: -by_logit / self.sd,
        }


@dataclass(frozen=True, eq=False)
class LogNormal:
    """Normal priors on the logs of standard deviations that are parameters themselves."""

    parameter: str
    median: float
    sd: float

    def evaluate(self, values: Values) -> tuple[float, Values]:
        sizes = values[self.parameter]
        distance = np.log(np.abs(sizes) / self.median) / self.sd
        return -float(distance @ distance) / 2, {self.parameter: -distance / (self.sd * sizes)}

    def curvature(self, values: Values) -> Curvature:
        return Curvature((self.sd * values[self.parameter]) ** -2)


@dataclass(frozen=True, eq=False)
class AwayFromZero:
    """A density in proportion to each standard deviation (Chung, Rabe-Hesketh and others, 2013)."""

    parameter: str
    used: Mask

    def evaluate(self, values: Values) -> tuple[float, Values]:
        sizes = values[self.parameter]
        return float(np.log(np.abs(sizes[self.used])).sum()), {self.parameter: self.used / sizes}

    def curvature(self, values: Values) -> Curvature:
        return Curvature(values[self.parameter] ** -2)


@dataclass(frozen=True, eq=False)
class Persistence:
    """A log-normal prior on the persistence of similar cycles.

    That is the cycle's long-run standard deviation over a year (the root of its spectrum at zero)
    over that of its annual change. It means the same at every frequency.
    """

    median: float
    sd: float
    periods_per_year: float
    parameter: str = PartialAutocorrelations.NAME

    def evaluate(self, values: Values) -> tuple[float, Values]:
        distance, gradient = self._distance(values)
        return -(distance**2) / 2, {self.parameter: -distance * gradient}

    def curvature(self, values: Values) -> Curvature:
        return Curvature(directions=[{self.parameter: self._distance(values)[1]}])

    def _distance(self, values: Values) -> tuple[float, Array]:
        """Return the log persistence in prior standard deviations, and the gradient of that."""
        ar = PartialAutocorrelations.coefficients(values)
        year = max(round(self.periods_per_year), 1)
        autocovariances = autoregression.autocovariances(ar, year + 1)
        variance, *by_coefficient = 2 * (autocovariances[:, 0] - autocovariances[:, -1])
        at_one = 1 - ar[0] - ar[1]  # the autoregressive polynomial there
        log_ratio = -np.log(at_one * self.median) - np.log(variance * self.periods_per_year) / 2
        gradient = 1 / at_one - np.array(by_coefficient) / variance / 2
        jacobian = PartialAutocorrelations.jacobian(values)
        return float(log_ratio) / self.sd, gradient @ jacobian / self.sd


def _row_sums(entries: Array) -> Array:
    return entries.reshape(len(entries), -1).sum(axis=1)
