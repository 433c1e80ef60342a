"""White noise: what is gone by the next period."""

from dataclasses import dataclass

import numpy as np

from mvhp.core.arrays import Array
from mvhp.model.parameters import Transform
from mvhp.model.part import Arima, Matrices, Part, SquareRoots, State, for_each_series, identity
from mvhp.model.specification import Declaration


@dataclass(frozen=True, eq=False)
class Noise(Part):
    """Each period's own error, which may be correlated across series."""

    noise: Array

    TITLE = "noise"
    ADDS_TO = ("cycle",)
    COVS = ("noise",)

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        return [declaration.covariance("noise")]

    def states(self) -> list[State]:
        return for_each_series(len(self.noise), State(0, "noise"))

    def matrices(self) -> Matrices:
        return Matrices(0 * self.noise, self.noise, identity(len(self.noise)))

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        return {"noise": gradient.shock_cov}

    def spectra(self, angles: Array) -> dict[str, Array]:
        return {"noise": np.ones(len(angles))}

    def arima(self) -> dict[str, Arima]:
        return {"noise": Arima(((1.0,),))}

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        return rng.standard_normal((periods, len(self.noise))) @ root("noise").T
