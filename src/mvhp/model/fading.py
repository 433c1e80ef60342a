"""What comes with a shock and then fades: an AR(1) for each series, whose root is settled.

It takes the slumps that last some months, which would otherwise bend the trend or the seasonal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array
from mvhp.model.parameters import Fixed, Transform
from mvhp.model.part import Matrices, Part, SquareRoots, State, for_each_series, identity
from mvhp.model.record import Entry
from mvhp.model.specification import Declaration

# The share of a shock that a year leaves: a half-life of seven months, as after a lockdown.
KEPT = 0.3


@dataclass(frozen=True, eq=False)
class Fading(Part):
    """The states are the part itself."""

    fading: Array
    fading_root: float

    TITLE = "a part that fades"
    ADDS_TO = ("cycle", "persistent")
    COVS = ("fading",)
    RECORD = MappingProxyType({"fading_root": Entry(float, ())})

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        specification = declaration.specification
        if not specification.separate:
            return []
        root = KEPT ** (1 / specification.periods_per_year)
        return [declaration.covariance("fading"), Fixed({"fading_root": root})]

    def faults(self) -> Iterator[str]:
        if not 0 <= self.fading_root < 1:
            yield "'fading_root' must be at least 0 and below 1"

    def states(self) -> list[State]:
        return for_each_series(len(self.fading), State(0, "fading"))

    def matrices(self) -> Matrices:
        unit = identity(len(self.fading))
        return Matrices(self.fading_root * unit, self.fading, unit)

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        return {"fading": gradient.shock_cov}

    def spectra(self, angles: Array) -> dict[str, Array]:
        return {"fading": np.abs(autoregression.response((self.fading_root, 0), angles)) ** 2}

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        paths = autoregression.simulate((self.fading_root, 0), periods, len(self.fading), rng)
        return paths @ root("fading").T
