"""What a part of the model tells of itself: its parameters, its states and its spectrum."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.core.autoregression import Coefficients
from mvhp.model.parameters import Transform
from mvhp.model.record import Entry
from mvhp.model.specification import Declaration

SquareRoots = Callable[[str], Array]  # gives a square root of the covariance with that name


class State(NamedTuple):
    """What stays the same about a state whatever the parameters."""

    series: int  # whose units it is in
    shock: str = ""  # the name of the shocks that move it
    diffuse: bool = False  # Nothing is known of its start. The other states start stationary.
    moving: bool = False  # Its column of the transition holds parameters.
    loaded: bool = False  # So does its column of the design.
    drifts: bool = False  # Each date adds a constant to it, of which nothing is known.


class Matrices(NamedTuple):
    """The states follow ``a(t) = transition a(t - 1) + shock``, and the part is ``design a(t)``.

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
    """One additive part of every series. Its fields have the same names in its gradient."""

    TITLE: ClassVar[str]  # in words
    ADDS_TO: ClassVar[tuple[str, ...]]  # of the quantities trend, seasonal, persistent and cycle
    COVS: ClassVar[tuple[str, ...]] = ()  # the fields that are covariances across series
    BY_SERIES: ClassVar[tuple[str, ...]] = ()  # those with a row for each series, in no unit
    IN_UNITS: ClassVar[tuple[str, ...]] = ()  # those with a row for each series, in its unit
    RECORD: ClassVar[Mapping[str, Entry]] = {}  # the other fields, as the model file keeps them

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        """Return the transforms that give its fields; none if the model has no such part."""
        raise NotImplementedError

    @property
    def values(self) -> dict[str, Any]:
        """The fields that it has, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def covs(self) -> dict[str, Array]:
        """The covariance of each kind of shock that it has."""
        fields = vars(self)
        return {name: fields[name] for name in self.COVS if fields[name] is not None}

    @property
    def variances(self) -> Array:
        """The ``(d,)`` variances of its shocks to each series, all kinds together."""
        return np.sum([cov.diagonal() for cov in self.covs.values()], axis=0)

    def faults(self) -> Iterator[str]:
        """Yield what is wrong with fields that have the right forms, as a file may give them."""
        yield from ()

    def is_in(self, series: int) -> bool:
        """Return whether a series has this part."""
        return True

    def states(self) -> list[State]:
        """Return its states, in the order of its matrices."""
        raise NotImplementedError

    def matrices(self) -> Matrices:
        """Return its state-space form."""
        raise NotImplementedError

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        """Return a function's gradient in the fields, given that in the `matrices`."""
        raise NotImplementedError

    def spectra(self, angles: Array) -> dict[str, Array]:
        """Return its spectrum under unit shocks of each covariance.

        Each is ``(frequencies,)`` or, where the series differ, ``(frequencies, d)``.
        """
        raise NotImplementedError

    def spectrum(self, angles: Array) -> Array:
        """Return the ``(frequencies, d, d)`` spectrum of all series together."""
        spectra = self.spectra(angles)
        first, *others = (spectra[name][:, None, None] * cov for name, cov in self.covs.items())
        return sum(others, first)

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        """Return a Gaussian ``(periods, d)`` draw. What is not stationary starts at zero."""
        raise NotImplementedError

    def unit_roots(self, series: int) -> list[float]:
        """Return their angles, each as often as it is a root, and with both signs for a pair."""
        return []

    def arima(self) -> dict[str, Arima] | None:
        """Return its form by covariance, if every series has the same and differencing suits it."""
        return None

    def links(self) -> Mask:
        """Return the ``(d, d)`` pairs of series that it makes move together."""
        return np.logical_or.reduce([cov != 0 for cov in self.covs.values()])

    def select(self, series: Indices) -> Self:
        """Return the part of some of the series."""
        by_series = {*self.BY_SERIES, *self.IN_UNITS}
        covs = {name: cov[np.ix_(series, series)] for name, cov in self.covs.items()}
        rows = {name: value[series] for name, value in self.values.items() if name in by_series}
        return replace(self, **covs, **rows)

    def rescaled(self, factors: Array) -> Self:
        """Return the part of each series times its factor."""
        covs = {name: cov * np.outer(factors, factors) for name, cov in self.covs.items()}
        rows = {name: (getattr(self, name).T * factors).T for name in self.IN_UNITS}
        return replace(self, **covs, **rows)


def for_each_series(d: int, *states: State) -> list[State]:
    """Return these states for every series, running by kind and then by series."""
    return [state._replace(series=series) for state in states for series in range(d)]


def kron(template: Any, matrix: Array) -> Array:
    """Return the Kronecker product, without the overhead of NumPy's."""
    blocks = np.asarray(template, float)[:, None, :, None] * matrix[:, None]
    return blocks.reshape(-1, blocks.shape[2] * blocks.shape[3])


@lru_cache(maxsize=16)
def identity(d: int) -> Array:
    """Return an identity matrix that is shared, and must not be changed."""
    return np.eye(d)
