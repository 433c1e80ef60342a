"""Which parts a model is to have, and all about them that is settled before it is estimated."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mvhp.core.arrays import Indices, Mask
from mvhp.core.autoregression import Coefficients
from mvhp.model.covariances import OwnVariances
from mvhp.model.parameters import Transform
from mvhp.model.sample import Sample


class CycleSpecification(NamedTuple):
    """Each series' place in the model with a common cycle."""

    roles: Indices  # see `common_cycle.ROLES`
    trends: NDArray[np.str_]  # see `trend.KINDS`
    slower: Mask  # the series that are seen only as means over spans

    @property
    def lead(self) -> int:
        """The series whose gap the others are indicators of."""
        return int(self.roles.argmax())

    @property
    def walks(self) -> Mask:
        """The series without lasting growth."""
        return self.trends == "walk"

    def select(self, series: Indices) -> Self:
        """Return the places of some of the series."""
        return type(self)(self.roles[series], self.trends[series], self.slower[series])


@dataclass(frozen=True, kw_only=True)
class PartsSpecification:
    """The parts of any model but the paper's."""

    shocks: tuple[str, ...]  # the names of its covariances
    periods: tuple[float, ...] = ()  # of the seasonals, shortest first
    periods_per_year: float  # as the priors take it, also for data without dates
    smoothness: float  # of the trend beside a cycle, in years
    common_cycle: CycleSpecification | None = None  # None for similar cycles, or for no cycle
    # Whether it is the structural model of each series by itself, with a part that fades.
    separate: bool = False

    @property
    def has_cycle(self) -> bool:
        """Whether the series have cycles, be they common or similar."""
        return "cycle" in self.shocks

    @property
    def year(self) -> int:
        """The whole number of periods that is nearest a year."""
        return max(round(self.periods_per_year), 1)

    def without_season(self) -> Self:
        """Return the same parts but for the seasonals."""
        shocks = tuple(name for name in self.shocks if name not in ("seasonal", "waves"))
        return replace(self, shocks=shocks, periods=())

    def seasonal(self, sample: Sample) -> dict[str, Any]:
        """Return the seasonals' fixed fields. A slower series' means would hide some harmonics."""
        fields = shared_out(self.periods, len(sample.y))
        spans = sample.lengths.max(axis=0)
        shown = np.gcd(spans, fields["seasons"] or spans) == 1
        if fields["periods"]:
            shown &= spans == 1
        if self.periods and not shown.all():
            fields["has_season"] = shown
        return fields


# Beside other periods, a whole period gets all its harmonics up to this length.
_MOST_SEASONS = 60
# Any other period gets so many harmonics, which draw the weeks around Christmas. One that is longer
# than _LONG_PERIOD gets fewer, as the filter's time grows with the square of its states.
_HARMONICS = 30
_HARMONICS_IF_LONG = 12
_LONG_PERIOD = 100
_PERIODS_PER_HARMONIC = 8  # of the sample: four values for each of a harmonic's two states


class Declaration(NamedTuple):
    """What a part is told when it declares its parameters."""

    specification: PartsSpecification
    size: int  # the number of series
    seasonal: Mapping[str, Any]  # see `PartsSpecification.seasonal`
    # By shock, the covariances that have common factors. Any other is diagonal.
    factors: Mapping[str, Transform] = {}
    cycle_start: Coefficients | None = None  # of similar cycles
    effect_groups: Mapping[str, int] = {}  # those to shrink, each with its count of coefficients

    def covariance(self, shock: str, present: Mask | None = None) -> Transform:
        """Return the transform of a covariance, in which only the ``present`` series vary."""
        if shock in self.factors:
            return self.factors[shock]
        return OwnVariances(shock, np.ones(self.size, bool) if present is None else present)


def shared_out(periods: tuple[float, ...], length: int) -> dict[str, Any]:
    """Return the fixed fields of the `Seasonal` and the `Waves`, for a sample of this length."""
    others = sorted(periods)
    seasons = None
    if others and others[0] % 1 == 0 and (len(others) == 1 or others[0] <= _MOST_SEASONS):
        seasons = int(others.pop(0))
    harmonics = tuple(_harmonics(period, length) for period in others)
    return {"seasons": seasons, "periods": tuple(others) or None, "harmonics": harmonics or None}


def _harmonics(period: float, length: int) -> int:
    """Count the harmonics of a period that is fractional or long.

    Weeks fall on other days each year. So eight years of them show harmonics that are shorter than
    two weeks.
    """
    shows_aliases = length > 8 * period and period > 40
    shown = period * 0.6 if shows_aliases else period / 2 - 0.1
    most = _HARMONICS_IF_LONG if period > _LONG_PERIOD else _HARMONICS
    return int(min(most, shown, max(length / _PERIODS_PER_HARMONIC, 1)))
