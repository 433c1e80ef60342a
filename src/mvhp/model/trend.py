"""The trend: a level that moves by its slope, and a slope that wanders.

    level(t + 1) = level(t) + slope(t) + a level shock
    slope(t + 1) = damping slope(t) + a slope shock

A *smooth* trend has a damping of one, and so lasting growth. In a *walk* the slope dies away.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Mask
from mvhp.model.common_cycle import LEAD
from mvhp.model.parameters import Fixed, Transform
from mvhp.model.part import Arima, Matrices, Part, SquareRoots, State, identity
from mvhp.model.record import SERIES, Entry
from mvhp.model.specification import Declaration

KINDS = ("smooth", "walk")
# The share of a walk's slope that a year leaves: a natural rate drifts one way for some years.
WALK_SLOPE_KEPT = 0.8


@dataclass(frozen=True, eq=False)
class Trend(Part):
    """The states are each series' level, and then its slope."""

    slope: Array
    level: Array | None = None
    damping: Array | None = None  # None if every trend is smooth

    TITLE = "a trend"
    ADDS_TO = ("trend",)
    COVS = ("slope", "level")
    BY_SERIES = ("damping",)
    RECORD = MappingProxyType({"damping": Entry(float, (SERIES,))})

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        specification = declaration.specification
        transforms = [declaration.covariance("slope")]
        has_level = _with_level_shocks(declaration)
        if has_level.any():
            transforms.append(declaration.covariance("level", has_level))
        cycle = specification.common_cycle
        if cycle is not None and cycle.walks.any():
            kept = WALK_SLOPE_KEPT ** (1 / specification.periods_per_year)
            transforms.append(Fixed({"damping": np.where(cycle.walks, kept, 1)}))
        return transforms

    @property
    def kept(self) -> Array:
        """The share of each slope that lasts to the next period."""
        return np.ones(len(self.slope)) if self.damping is None else self.damping

    @property
    def kinds(self) -> list[str]:
        """For each series, "smooth" if it has lasting growth, and else "walk"."""
        return ["smooth" if kept == 1 else "walk" for kept in self.kept]

    def faults(self) -> Iterator[str]:
        if ((self.kept <= -1) | (self.kept > 1)).any():
            yield "'damping' must be above -1 and at most 1"

    def described(self, series: int) -> str:
        """Return one series' trend in words."""
        if self.kept[series] < 1:
            return "a slow random walk, with no lasting growth"
        has_level = self.level is not None and self.level[series, series] > 0
        return "smooth, with level shocks" if has_level else "smooth"

    def states(self) -> list[State]:
        levels = [State(k, "level", diffuse=True) for k in range(len(self.slope))]
        slopes = [State(k, "slope", diffuse=bool(kept == 1)) for k, kept in enumerate(self.kept)]
        return levels + slopes

    def matrices(self) -> Matrices:
        d = len(self.slope)
        transition = np.zeros((2 * d, 2 * d))
        transition[:d, :d] = identity(d)
        transition[:d, d:] = identity(d)
        transition[d:, d:] = identity(d) * self.kept
        shock_cov = np.zeros((2 * d, 2 * d))
        shock_cov[d:, d:] = self.slope
        if self.level is not None:
            shock_cov[:d, :d] = self.level
        return Matrices(transition, shock_cov, identity(2 * d)[:d])

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        d = len(self.slope)
        return {"level": gradient.shock_cov[:d, :d], "slope": gradient.shock_cov[d:, d:]}

    def spectra(self, angles: Array) -> dict[str, Array]:
        walk = (2 * np.sin(angles / 2)) ** -2
        if self.damping is None:
            return {"slope": walk**2, "level": walk}
        return {"slope": walk[:, None] * np.abs(self._slope_gains(angles)) ** 2, "level": walk}

    def spectrum(self, angles: Array) -> Array:
        if self.damping is None:
            return super().spectrum(angles)
        gains = self._slope_gains(angles)
        of_changes = gains[:, :, None] * gains[:, None].conj() * self.slope
        if self.level is not None:
            of_changes += self.level
        return of_changes * (2 * np.sin(angles / 2))[:, None, None] ** -2

    def unit_roots(self, series: int) -> list[float]:
        return [0.0, 0.0] if self.kept[series] == 1 else [0.0]

    def arima(self) -> dict[str, Arima] | None:
        if self.damping is not None:
            return None
        return {"slope": Arima(((1.0,),)), "level": Arima(((1.0, -1.0),))}

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        shocks = rng.standard_normal((periods, len(self.slope)))
        shocks[:2] = 0
        shocks = shocks @ root("slope").T
        slopes = shocks.cumsum(axis=0)
        for k in np.flatnonzero(self.kept < 1):
            slopes[:, [k]] = autoregression.run((self.kept[k], 0), shocks[:, [k]])
        trend = slopes.cumsum(axis=0)
        if self.level is not None:
            trend[1:] += rng.standard_normal(trend[1:].shape).cumsum(axis=0) @ root("level").T
        return trend

    def _slope_gains(self, angles: Array) -> Array:
        """Return the ``(frequencies, d)`` complex gains from each slope's shock to the slope."""
        return 1 / (1 - np.outer(np.exp(-1j * angles), self.kept))


def _with_level_shocks(declaration: Declaration) -> Mask:
    """Return the series that have level shocks.

    Beside a common cycle, a walk always has. So has a slower lead, as the faster series miss some
    of its lasting changes.
    """
    specification = declaration.specification
    asked = np.full(declaration.size, "level" in specification.shocks)
    cycle = specification.common_cycle
    if cycle is None:
        return asked
    return asked | cycle.walks | (cycle.slower & (cycle.roles == LEAD))
