"""Effects that are shrunk, and not tested: each group's coefficients are N(0, sd^2) in a series.

The data sets each sd. A group that explains nothing gets a small one, and its effect fades out
gradually as the evidence does, where a test would drop it from one release to the next.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.model.parameters import (
    Derivative,
    OwnDerivative,
    Parameter,
    Spectra,
    Transform,
    Values,
    exp,
)
from mvhp.model.part import Matrices, Part, SquareRoots, State
from mvhp.model.record import ANY, SERIES, Entry
from mvhp.model.sample import Sample
from mvhp.model.specification import Declaration


@dataclass(frozen=True, eq=False)
class Shrinkage(Part):
    """It has no states. The engine takes it as the prior of the sample's grouped effects."""

    effect_sd: Array  # (d, groups); zero where a series has no such effects
    effect_groups: tuple[str, ...]

    TITLE = "calendar effects"
    ADDS_TO = ()
    IN_UNITS = ("effect_sd",)
    RECORD = MappingProxyType(
        {"effect_sd": Entry(float, (SERIES, ANY)), "effect_groups": Entry(str, (ANY,))}
    )

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        if not declaration.effect_groups:
            return []
        return [EffectSizes(declaration.effect_groups, declaration.size)]

    @property
    def variances(self) -> Array:
        return np.zeros(len(self.effect_sd))

    def prior_sds(self, sample: Sample) -> Array:
        """Return the prior standard deviation of each of a sample's effects; infinite if flat."""
        series, columns = self._places(sample)
        sds = self.effect_sd[series, columns]
        return np.where((columns >= 0) & (sds > 0), sds, np.inf)

    def by_group(self, sample: Sample, by_effect: Array) -> dict[str, Array]:
        """Return a function's gradient in the field, given that in each effect's sd."""
        series, columns = self._places(sample)
        gradient = np.zeros(self.effect_sd.shape)
        np.add.at(gradient, (series, columns), np.where(columns >= 0, by_effect, 0))
        return {"effect_sd": gradient}

    def faults(self) -> Iterator[str]:
        if self.effect_sd.shape[1] != len(self.effect_groups) or (self.effect_sd < 0).any():
            yield "'effect_sd' must have a number of at least 0 for each of the 'effect_groups'"

    def is_in(self, series: int) -> bool:
        return bool(self.effect_sd[series].any())

    def states(self) -> list[State]:
        return []

    def matrices(self) -> Matrices:
        return Matrices(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((len(self.effect_sd), 0)))

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        return {}

    def spectra(self, angles: Array) -> dict[str, Array]:
        return {}

    def spectrum(self, angles: Array) -> Array:
        return np.zeros((len(angles), 1, 1))

    def links(self) -> Mask:
        return np.zeros((len(self.effect_sd),) * 2, bool)

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        return np.zeros((periods, len(self.effect_sd)))

    def _places(self, sample: Sample) -> tuple[Indices, Indices]:
        """Return each effect's row and column in `effect_sd`. The column is -1 if it has none."""
        known = {group: column for column, group in enumerate(self.effect_groups)}
        columns = [known.get(group, -1) for group in sample.effect_groups]
        return sample.effects.series, np.array(columns, np.intp)


@dataclass(frozen=True, eq=False)
class EffectSizes(Transform):
    """Each group's standard deviation in each series, by its log."""

    counts: Mapping[str, int]  # of each group's coefficients
    size: int

    NAME = "effects.log_sd"

    def parameters(self) -> list[Parameter]:
        return [Parameter(self.NAME, np.zeros((self.size, len(self.counts))))]

    def fields(self, values: Values) -> dict[str, Any]:
        return {"effect_sd": exp(values[self.NAME]), "effect_groups": tuple(self.counts)}

    def gradient(self, values: Values, by_field: Values) -> dict[str, Array]:
        return {self.NAME: exp(values[self.NAME]) * by_field["effect_sd"]}

    def derivatives(self, values: Values, spectra: Spectra) -> dict[str, list[Derivative]]:
        nothing = OwnDerivative(np.zeros((len(spectra.angles), self.size)))
        return {self.NAME: [nothing] * len(self.counts)}

    def added_curvature(self, by_field: Values, spectra: Spectra) -> Mapping[str, Array | float]:
        """A coefficient gives a log sd the information 2 if it is known, and none if it is not."""
        return {self.NAME: np.array(list(self.counts.values()), float)}
