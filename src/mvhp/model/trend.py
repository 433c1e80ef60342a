"""The trend: a level that moves by its slope, and a slope that wanders.

level(t + 1) = level(t) + slope(t) + a level shock
slope(t + 1) = damping slope(t) + a slope shock

A *smooth* trend has a damping of one, and so lasting growth. In a *walk* the slope dies away.
"""

from dataclasses import dataclass

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array
from mvhp.model.part import Arima, Matrices, Part, Roots, State, identity

KINDS = ("smooth", "walk")
SMOOTHNESS = 60.0  # years in which yearly trend growth drifts by one swing
LEVEL = 0.4  # swings by which level shocks move the trend in a year


@dataclass(frozen=True, eq=False)
class Trend(Part):
    slope: Array
    level: Array | None = None
    damping: Array | None = None

    TITLE = "a trend"
    ADDS_TO = ("trend",)
    COVS = ("slope", "level")
    BY_SERIES = ("damping",)

    @property
    def kept(self) -> Array:
        """The share of each slope that lasts to the next period."""
        return np.ones(len(self.slope)) if self.damping is None else self.damping

    @property
    def kinds(self) -> list[str]:
        """For each series, "smooth" if it has lasting growth, and else "walk"."""
        return ["smooth" if kept == 1 else "walk" for kept in self.kept]

    def described(self, series: int) -> str:
        """Return one series' trend in words."""
        if self.kept[series] < 1:
            return "a slow random walk, with no lasting growth"
        has_level = self.level is not None and self.level[series, series] > 0
        return "smooth, with level shocks" if has_level else "smooth"

    def states(self) -> list[State]:
        levels = [State(k, "level", True) for k in range(len(self.slope))]
        return levels + [State(k, "slope", bool(kept == 1)) for k, kept in enumerate(self.kept)]

    def matrices(self) -> Matrices:
        d = len(self.slope)
        transition, shock_cov = np.zeros((2, 2 * d, 2 * d))
        transition[:d, :d] = transition[:d, d:] = identity(d)
        transition[d:, d:] = identity(d) * self.kept
        shock_cov[:d, :d] = 0 if self.level is None else self.level
        shock_cov[d:, d:] = self.slope
        return Matrices(transition, shock_cov, identity(2 * d)[:d])

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        d = len(self.slope)
        return {"level": gradient.shock_cov[:d, :d], "slope": gradient.shock_cov[d:, d:]}

    def spectra(self, angles: Array) -> dict[str, Array]:
        walk = (2 * np.sin(angles / 2)) ** -2
        return {"slope": walk**2, "level": walk}

    def spectrum(self, angles: Array) -> Array:
        if self.damping is None:
            return super().spectrum(angles)
        gains = 1 / (1 - np.outer(np.exp(-1j * angles), self.damping))
        changes = gains[:, :, None] * gains[:, None].conj() * self.slope
        changes += 0 if self.level is None else self.level
        return changes * self.spectra(angles)["level"][:, None, None]

    def unit_roots(self, series: int) -> list[float]:
        return [0.0, 0.0] if self.kept[series] == 1 else [0.0]

    def arima(self) -> dict[str, Arima] | None:
        forms = {"slope": Arima(((1.0,),)), "level": Arima(((1.0, -1.0),))}
        return forms if self.damping is None else None

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        bends = rng.standard_normal((periods, len(self.slope)))
        bends[:2] = 0
        bends = bends @ root("slope").T
        slopes = bends.cumsum(axis=0)
        for k in np.flatnonzero(self.kept < 1):
            slopes[:, [k]] = autoregression.run((self.kept[k], 0), bends[:, [k]])
        trend = slopes.cumsum(axis=0)
        if self.level is not None:
            trend[1:] += rng.standard_normal(trend[1:].shape).cumsum(axis=0) @ root("level").T
        return trend


def prior_sizes(per_year: float, smoothness: float) -> dict[str, float]:
    """The centres of the priors on one period's shocks, in swings."""
    lag = max(round(per_year), 1)
    return {"slope": (smoothness * lag * per_year**2) ** -0.5, "level": LEVEL * lag**-0.5}
