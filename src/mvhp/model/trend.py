"""The trend: a level that moves by its slope, and a slope that wanders.

level(t + 1) = level(t) + slope(t) + a level shock,    slope(t + 1) = slope(t) + a slope shock
"""

from dataclasses import dataclass

import numpy as np

from mvhp.core.arrays import Array
from mvhp.model.part import Arima, Matrices, Part, Roots, State, each, identity, kron

SMOOTHNESS = 60.0  # years in which yearly trend growth drifts by one swing
LEVEL = 0.4  # swings by which level shocks move the trend in a year


@dataclass(frozen=True, eq=False)
class Trend(Part):
    slope: Array
    level: Array | None = None

    ADDS_TO, COVS = ("trend",), ("slope", "level")

    def states(self) -> list[State]:
        return each(len(self.slope), State(0, "level", True), State(0, "slope", True))

    def matrices(self) -> Matrices:
        d = len(self.slope)
        shock_cov = np.zeros((2 * d, 2 * d))
        shock_cov[:d, :d], shock_cov[d:, d:] = 0 if self.level is None else self.level, self.slope
        return Matrices(kron([[1, 1], [0, 1]], identity(d)), shock_cov, np.eye(d, 2 * d))

    def gradient(self, rates: Matrices) -> dict[str, Array]:
        d = len(self.slope)
        return {"level": rates.shock_cov[:d, :d], "slope": rates.shock_cov[d:, d:]}

    def spectra(self, angles: Array) -> dict[str, Array]:
        walk = (2 * np.sin(angles / 2)) ** -2
        return {"slope": walk**2, "level": walk}

    def unit_roots(self, series: int) -> list[float]:
        return [0.0, 0.0]

    def arima(self) -> dict[str, Arima] | None:
        return {"slope": Arima(((1.0,),)), "level": Arima(((1.0, -1.0),))}

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        bends = rng.standard_normal((periods, len(self.slope)))
        bends[:2] = 0
        trend = (bends @ root("slope").T).cumsum(axis=0).cumsum(axis=0)
        if self.level is not None:
            trend[1:] += rng.standard_normal(trend[1:].shape).cumsum(axis=0) @ root("level").T
        return trend


def prior_sizes(per_year: float, smoothness: float) -> dict[str, float]:
    """The centres of the priors on one period's shocks, in swings."""
    lag = max(round(per_year), 1)
    return {"slope": (smoothness * lag * per_year**2) ** -0.5, "level": LEVEL * lag**-0.5}
