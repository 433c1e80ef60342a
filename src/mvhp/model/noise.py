"""White noise: what is gone by the next period."""

from dataclasses import dataclass

import numpy as np

from mvhp.core.arrays import Array
from mvhp.model.part import Arima, Matrices, Part, Roots, State, each, identity


@dataclass(frozen=True, eq=False)
class Noise(Part):
    noise: Array

    TITLE = "noise"
    ADDS_TO = ("cycle",)
    COVS = ("noise",)

    def states(self) -> list[State]:
        return each(len(self.noise), State(0, "noise"))

    def matrices(self) -> Matrices:
        return Matrices(0 * self.noise, self.noise, identity(len(self.noise)))

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        return {"noise": gradient.shock_cov}

    def spectra(self, angles: Array) -> dict[str, Array]:
        return {"noise": np.ones(len(angles))}

    def arima(self) -> dict[str, Arima]:
        return {"noise": Arima(((1.0,),))}

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        return rng.standard_normal((periods, len(self.noise))) @ root("noise").T
