"""The trend: a level that moves by its slope, and a slope that wanders.

    level(t + 1) = level(t) + drift + slope(t) + a level shock
    slope(t + 1) = damping slope(t) + a slope shock

A *smooth* trend has a damping of one, and needs no drift for lasting growth. In a *damped* one,
growth returns to a constant drift. A *walk* has no drift, so its growth dies away.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.model.common_cycle import LEAD
from mvhp.model.parameters import Fixed, Transform
from mvhp.model.part import Arima, Matrices, Part, SquareRoots, State, identity
from mvhp.model.record import SERIES, Entry
from mvhp.model.specification import Declaration

KINDS = ("smooth", "damped", "walk")
# The share of a departure from the drift that a year leaves. Beside a cycle the trend is potential,
# whose growth recovers in decades. Without one, it takes upswings too, which last a few years.
DEPARTURE_KEPT = 0.87
DEPARTURE_KEPT_WITHOUT_CYCLE = 0.5
# The share of a walk's slope that a year leaves: a natural rate drifts one way for some years.
WALK_SLOPE_KEPT = 0.8


@dataclass(frozen=True, eq=False)
class Trend(Part):
    """The states are each series' level, and then its slope."""

    slope: Array
    level: Array | None = None
    damping: Array | None = None  # None if every trend is smooth
    drifts: Mask | None = None  # the series that have a drift; None if none has

    TITLE = "a trend"
    ADDS_TO = ("trend",)
    COVS = ("slope", "level")
    BY_SERIES = ("damping", "drifts")
    RECORD = MappingProxyType(
        {"damping": Entry(float, (SERIES,)), "drifts": Entry(bool, (SERIES,))}
    )

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        specification = declaration.specification
        transforms = [declaration.covariance("slope")]
        has_level = _with_level_shocks(declaration)
        if has_level.any():
            transforms.append(declaration.covariance("level", has_level))
        if specification.separate:
            kept = DEPARTURE_KEPT_WITHOUT_CYCLE ** (1 / specification.periods_per_year)
            every = np.ones(declaration.size, bool)
            return [*transforms, Fixed({"damping": kept * every, "drifts": every})]
        cycle = specification.common_cycle
        if cycle is None or (cycle.trends == "smooth").all():
            return transforms
        drifts = cycle.trends == "damped"
        yearly = np.select([cycle.walks, drifts], [WALK_SLOPE_KEPT, DEPARTURE_KEPT], 1)
        damping = yearly ** (1 / specification.periods_per_year)
        transforms.append(Fixed({"damping": damping, "drifts": drifts if drifts.any() else None}))
        return transforms

    @property
    def kept(self) -> Array:
        """The share of each slope that lasts to the next period."""
        return np.ones(len(self.slope)) if self.damping is None else self.damping

    @property
    def grows(self) -> Mask:
        """The series with lasting growth."""
        smooth = self.kept == 1
        return smooth if self.drifts is None else smooth | self.drifts

    @property
    def kinds(self) -> list[str]:
        """For each series, "smooth" if it has lasting growth, and else "walk"."""
        return ["smooth" if grows else "walk" for grows in self.grows]

    def faults(self) -> Iterator[str]:
        if ((self.kept <= -1) | (self.kept > 1)).any():
            yield "'damping' must be above -1 and at most 1"
        if (self.kept[self._drifting] == 1).any():
            yield "a series with one of the 'drifts' needs a 'damping' below 1"

    def described(self, series: int) -> str:
        """Return one series' trend in words."""
        if not self.grows[series]:
            return "a slow random walk, with no lasting growth"
        text = "smooth" if self.kept[series] == 1 else "growth that returns to a constant drift"
        has_level = self.level is not None and self.level[series, series] > 0
        return f"{text}, with level shocks" if has_level else text

    def states(self) -> list[State]:
        series = range(len(self.slope))
        drifting = self._drifting.tolist()
        levels = [State(k, "level", diffuse=True, drifts=k in drifting) for k in series]
        slopes = [State(k, "slope", diffuse=bool(kept == 1)) for k, kept in enumerate(self.kept)]
        return levels + slopes

    def matrices(self) -> Matrices:
        d = len(self.slope)
        levels = slice(0, d)
        slopes = slice(d, 2 * d)
        transition = np.eye(2 * d, k=d)
        transition[levels, levels] = identity(d)
        transition[slopes, slopes] = identity(d) * self.kept
        shock_cov = np.zeros((2 * d, 2 * d))
        shock_cov[slopes, slopes] = self.slope
        if self.level is not None:
            shock_cov[levels, levels] = self.level
        return Matrices(transition, shock_cov, identity(2 * d)[levels])

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        d = len(self.slope)
        return {
            "level": gradient.shock_cov[:d, :d],
            "slope": gradient.shock_cov[d : 2 * d, d : 2 * d],
        }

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
        return [0.0, 0.0] if self.grows[series] else [0.0]

    def arima(self) -> dict[str, Arima] | None:
        if self.damping is not None:
            return None
        return {"slope": Arima(((1.0,),)), "level": Arima(((1.0, -1.0),))}

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
        shocks = rng.standard_normal((periods, len(self.slope)))
        shocks = shocks @ root("slope").T
        first_departures = shocks[1:2, self._drifting] / np.sqrt(1 - self.kept[self._drifting] ** 2)
        shocks[:2] = 0
        shocks[1:2, self._drifting] = first_departures
        slopes = shocks.cumsum(axis=0)
        for k in np.flatnonzero(self.kept < 1):
            slopes[:, [k]] = autoregression.run((self.kept[k], 0), shocks[:, [k]])
        trend = slopes.cumsum(axis=0)
        if self.level is not None:
            trend[1:] += rng.standard_normal(trend[1:].shape).cumsum(axis=0) @ root("level").T
        return trend

    @property
    def _drifting(self) -> Indices:
        return np.zeros(0, np.intp) if self.drifts is None else np.flatnonzero(self.drifts)

    def _slope_gains(self, angles: Array) -> Array:
        """Return the ``(frequencies, d)`` complex gains from each slope's shock to the slope."""
        return 1 / (1 - np.outer(np.exp(-1j * angles), self.kept))


def _with_level_shocks(declaration: Declaration) -> Mask:
    """Return the series that have level shocks.

    Beside a common cycle, all but smooth trends have. So has a slower lead, as the faster series
    miss some of its lasting changes.
    """
    specification = declaration.specification
    asked = np.full(declaration.size, "level" in specification.shocks)
    cycle = specification.common_cycle
    if cycle is None:
        return asked
    return asked | (cycle.trends != "smooth") | (cycle.slower & (cycle.roles == LEAD))
