"""Similar cycles (Harvey and Koopman): one stationary AR(2), with shocks for each series."""

from dataclasses import dataclass

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array
from mvhp.core.autoregression import Coefficients
from mvhp.model.part import Arima, Matrices, Part, Roots, State, each, identity, kron

PERSISTENCE = 2.5  # the prior's centre; that of a first-order cycle with a half-life of 19 months


@dataclass(frozen=True, eq=False)
class Cycle(Part):
    cycle: Array
    cycle_ar: Coefficients

    TITLE = "a cycle"
    ADDS_TO = ("cycle", "persistent")
    COVS = ("cycle",)

    def states(self) -> list[State]:
        return each(len(self.cycle), State(0, "cycle", moving=True), State(0, moving=True))

    def matrices(self) -> Matrices:
        d = len(self.cycle)
        transition = kron([self.cycle_ar, (1, 0)], identity(d))
        return Matrices(transition, kron([[1, 0], [0, 0]], self.cycle), np.eye(d, 2 * d))

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        d = len(self.cycle)
        by_lag = np.einsum("iji->j", gradient.transition[:d].reshape(d, 2, d))
        return {"cycle": gradient.shock_cov[:d, :d], "cycle_ar": by_lag}

    def spectra(self, angles: Array) -> dict[str, Array]:
        return {"cycle": np.abs(autoregression.response(self.cycle_ar, angles)) ** 2}

    def arima(self) -> dict[str, Arima]:
        return {"cycle": Arima(((1.0,),), self.cycle_ar)}

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        return (
            autoregression.simulate(self.cycle_ar, periods, len(self.cycle), rng) @ root("cycle").T
        )


def persistence(ar: Coefficients, per_year: float) -> tuple[float, Array]:
    """The log of the cycle's persistence over the prior's centre, and the gradient of that.

    Persistence is the cycle's long-run standard deviation over a year (the root of its spectrum
    at zero) over that of its yearly change. It means the same at every frequency.
    """
    lags = autoregression.autocovariances(ar, max(round(per_year), 1) + 1)
    change = 2 * (lags[:, 0] - lags[:, -1])
    lasting = 1 - ar[0] - ar[1]
    log = -np.log(lasting * PERSISTENCE) - np.log(change[0] * per_year) / 2
    return log, 1 / lasting - change[1:] / change[0] / 2
