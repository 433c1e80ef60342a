"""What a part of the model tells the engines of itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.core.autoregression import Coefficients

Roots = Callable[[str], Array]  # by name, a square root of a covariance


class State(NamedTuple):
    """What stays the same about a state whatever the parameters."""

    series: int  # whose units it is in
    shock: str = ""  # the name of the shocks that move it
    diffuse: bool = False  # nothing is known of its start; the others are stationary
    moving: bool = False  # its column of the transition holds parameters
    loaded: bool = False  # and so does its column of the design


class Matrices(NamedTuple):
    """``a(t) = transition a(t - 1) + shock``, and the part is ``design a(t)``.

    A likelihood's gradient in these entries has the same form.
    """

    transition: Array
    shock_cov: Array
    design: Array  # (d, states)


class Arima(NamedTuple):
    """What unit shocks make of a part, once its unit roots are differenced away."""

    ma: tuple[tuple[float, ...], ...]  # a sum of independent moving averages
    ar: Coefficients | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """Its fields are its parameters, under the names that its gradient and its record use."""

    TITLE: ClassVar[str]  # in words
    ADDS_TO: ClassVar[tuple[str, ...]]  # of the quantities trend, seasonal, persistent and cycle
    COVS: ClassVar[tuple[str, ...]] = ()  # the fields that are covariances across series
    BY_SERIES: ClassVar[tuple[str, ...]] = ()  # those with a row for each series, in no unit
    IN_UNITS: ClassVar[tuple[str, ...]] = ()  # those with a row for each series, in its unit

    @property
    def values(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def covs(self) -> dict[str, Array]:
        return {name: cov for name in self.COVS if (cov := getattr(self, name)) is not None}

    @property
    def variances(self) -> Array:
        """Of the shocks to each series."""
        return np.sum([cov.diagonal() for cov in self.covs.values()], axis=0)

    def is_in(self, series: int) -> bool:
        """Return whether a series has this part."""
        return True

    def states(self) -> list[State]:
        raise NotImplementedError

    def matrices(self) -> Matrices:
        raise NotImplementedError

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        """In the parameters, from that in the `matrices`."""
        raise NotImplementedError

    def spectra(self, angles: Array) -> dict[str, Array]:
        """Of the part under unit shocks of each covariance, at evenly spaced frequencies."""
        raise NotImplementedError

    def spectrum(self, angles: Array) -> Array:
        """``(frequencies, d, d)``: of all series together."""
        spectra = self.spectra(angles)
        return sum(np.multiply.outer(spectra[name], cov) for name, cov in self.covs.items())  # type: ignore[return-value]

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        """A Gaussian draw. What is stationary starts so, and all else at zero."""
        raise NotImplementedError

    def unit_roots(self, series: int) -> list[float]:
        """Their angles, each as often as it is a root, with both signs for a complex pair."""
        return []

    def arima(self) -> dict[str, Arima] | None:
        """By covariance, if every series has the same form and differencing suits it."""
        return None

    def links(self) -> Mask:
        """``(d, d)``: which series move together."""
        return np.logical_or.reduce([cov != 0 for cov in self.covs.values()])

    def select(self, series: Indices) -> Self:
        rows = {*self.BY_SERIES, *self.IN_UNITS}
        chosen = {name: cov[np.ix_(series, series)] for name, cov in self.covs.items()}
        return replace(
            self, **chosen, **{k: v[series] for k, v in self.values.items() if k in rows}
        )

    def rescaled(self, factors: Array) -> Self:
        scaled = {name: cov * np.outer(factors, factors) for name, cov in self.covs.items()}
        return replace(
            self, **scaled, **{k: (getattr(self, k).T * factors).T for k in self.IN_UNITS}
        )


def each(d: int, *states: State) -> list[State]:
    """These states for every series, running by kind and then by series."""
    return [state._replace(series=k) for state in states for k in range(d)]


def kron(template: Any, matrix: Array) -> Array:
    """NumPy's, without its overhead."""
    blocks = np.asarray(template, float)[:, None, :, None] * matrix[:, None]
    return blocks.reshape(-1, blocks.shape[2] * blocks.shape[3])


@lru_cache(maxsize=16)
def identity(d: int) -> Array:
    return np.eye(d)
