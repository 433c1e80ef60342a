"""The priors that steady a model with a cycle, stated once, in years.

Plain maximum likelihood cannot tell a slow cycle from a bending trend: the slope's variance jumps
to zero or swallows the cycle. Each prior is normal in the log of its quantity. A series' *swing* is
the standard deviation of its change over a year, and the estimator works in units of it.
"""

from typing import NamedTuple

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array
from mvhp.core.autoregression import Coefficients

SMOOTHNESS = 60.0  # years in which yearly trend growth drifts by one swing
PERSISTENCE = 2.5  # of the cycle; that of a first-order one with a half-life of 19 months
LEVEL = 0.4  # swings by which level shocks move the trend in a year
SPREAD = 0.3  # of each log
_CLIPPED = 4.0  # standard deviations, so that a pandemic does not set the scale


class Prior(NamedTuple):
    per_year: float
    smoothness: float = SMOOTHNESS

    @property
    def lag(self) -> int:
        """The periods nearest a year."""
        return max(round(self.per_year), 1)

    def deviations(self) -> dict[str, float]:
        """Of one period's shocks to the trend, in swings."""
        years = self.lag / self.per_year
        return {
            "slope": (self.smoothness * years * self.per_year**3) ** -0.5,
            "level": LEVEL * self.lag**-0.5,
        }

    def start(self) -> Coefficients:
        """A cycle near the prior's centre: two real roots that decay in under a year."""
        root = np.exp(-1.2 / self.per_year)
        return 2 * root, -(root**2)

    def of_cycle(self, ar: Coefficients) -> tuple[float, Array]:
        """How many spreads the cycle's persistence is from its centre, and the gradient of that.

        Persistence is the cycle's long-run standard deviation over a year (the root of its spectrum
        at zero) over that of its yearly change. It means the same at every frequency.
        """
        lags = autoregression.autocovariances(ar, self.lag + 1)
        change, lasting = 2 * (lags[:, 0] - lags[:, -1]), 1 - ar[0] - ar[1]
        log = -np.log(lasting) - np.log(change[0] * self.per_year) / 2
        return (log - np.log(PERSISTENCE)) / SPREAD, (
            1 / lasting - change[1:] / change[0] / 2
        ) / SPREAD


class Structure(NamedTuple):
    """The parts to estimate, and what their priors need."""

    names: tuple[str, ...]
    seasons: int | None
    prior: Prior


def swings(y: Array, lag: int) -> Array:
    """The standard deviation of each series' change over ``lag`` periods, extremes clipped."""
    out = np.empty(y.shape[1])
    for k, series in enumerate(y.T):
        changes = series[lag:] - series[:-lag]
        changes = changes[~np.isnan(changes)]
        if len(changes) < 3 or not changes.std() > 1e-10 * np.nanmax(np.abs(series)):
            seen = np.flatnonzero(~np.isnan(series))
            changes = np.diff(series[seen]) * np.sqrt(lag / np.diff(seen))
        changes -= np.median(changes)
        reach = _CLIPPED * np.quantile(np.abs(changes), 0.8) / 1.2816
        out[k] = (changes.clip(-reach, reach) if reach else changes).std()
    return out
