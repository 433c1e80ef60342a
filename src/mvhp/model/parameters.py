"""What a part declares of its parameters: unbounded numbers, and how its fields follow from them.

A `Transform` owns some parameters. It gives the fields that they make, carries the likelihood's
gradient from those fields back to them, and says how each of them moves the model's spectrum.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from mvhp.core.arrays import Array, Mask

Values = Mapping[str, Array]  # by the name of a parameter


class Parameter(NamedTuple):
    """An array of unbounded numbers, with a row for each series unless it is shared by all."""

    name: str
    start: Array
    free: Mask | bool = True  # The other entries stay at their start.
    is_shared: bool = False


class OwnDerivative(NamedTuple):
    """Series i's entry moves only its own spectrum, by ``weights[:, i]``."""

    weights: Array  # (frequencies, d)


class LoadingDerivative(NamedTuple):
    """Series i's entry moves the spectrum by ``e_i b* + b e_i'``, where b is the ``direction``."""

    direction: Array  # (frequencies, d), perhaps complex


class SharedDerivative(NamedTuple):
    """An entry that all series share moves the spectrum by a whole matrix."""

    matrices: Array  # (frequencies, d, d), perhaps complex


Derivative = OwnDerivative | LoadingDerivative | SharedDerivative


class Spectra(Protocol):
    """What a transform may ask of the model at some frequencies."""

    @property
    def angles(self) -> Array:
        """The frequencies, in radians a period."""

    @property
    def fields(self) -> Mapping[str, Any]:
        """The model's fields, by name."""

    def unit(self, shock: str) -> Array:
        """Return each series' spectrum under unit shocks of a kind, ``(frequencies, d or 1)``."""

    def information_on_variances(self, shock: str) -> Array:
        """Return the ``(d,)`` information on each series' variance of a kind of shock."""


class Transform:
    """The map from some parameters to some of a part's fields."""

    def parameters(self) -> list[Parameter]:
        """Return the parameters that it owns."""
        raise NotImplementedError

    def fields(self, values: Values) -> dict[str, Any]:
        """Return the fields at these values."""
        raise NotImplementedError

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        """Return a function's gradient in the parameters, given that in the fields."""
        raise NotImplementedError

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        """Return, for each parameter, the spectrum's derivative in each of its columns."""
        raise NotImplementedError

    def added_curvature(self, by_field: Values, spectra: Spectra) -> Mapping[str, Array | float]:
        """Return what to add to the information's diagonal, where that can vanish."""
        return {}


@dataclass(frozen=True, eq=False)
class Fixed(Transform):
    """Fields that are settled beforehand, and have no parameter."""

    settled: Mapping[str, Any]

    def parameters(self) -> list[Parameter]:
        return []

    def fields(self, values: Values) -> dict[str, Any]:
        return dict(self.settled)

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        return {}

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        return {}


# Logs and logits are cut off here, where nothing changes any more but floats could overflow.
FAR = 30.0


def exp(values: Array) -> Array:
    """Return the exponential, kept finite and positive."""
    return np.exp(np.minimum(np.maximum(values, -FAR), FAR))
