"""A model as the sum of its parts."""

from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.core.autoregression import Coefficients
from mvhp.core.decoupling import Decoupling, decouple, is_diagonal
from mvhp.model.common_cycle import COMMON_SHOCK, FOLLOWER, INDICATOR, CommonCycle
from mvhp.model.common_fading import FADING_SHOCK, CommonFading
from mvhp.model.cycle import Cycle
from mvhp.model.fading import Fading
from mvhp.model.noise import Noise
from mvhp.model.own_cycles import OwnCycles
from mvhp.model.parameters import Transform
from mvhp.model.part import Part
from mvhp.model.seasonal import Seasonal, Waves
from mvhp.model.shrinkage import Shrinkage
from mvhp.model.specification import Declaration
from mvhp.model.trend import Trend

KINDS: tuple[type[Part], ...] = (
    Noise,
    Trend,
    Cycle,
    CommonCycle,
    CommonFading,
    OwnCycles,
    Fading,
    Seasonal,
    Waves,
    Shrinkage,
)
SHARED_SHOCKS = (COMMON_SHOCK, FADING_SHOCK)  # one shock a date for all series
_FIELDS = {kind: [field.name for field in fields(kind)] for kind in KINDS}
_NEEDED = {kind: {f.name for f in fields(kind) if f.default is MISSING} for kind in KINDS}

PartT = TypeVar("PartT", bound=Part)


def declared(declaration: Declaration) -> list[Transform]:
    """Return the transforms of all the parts that a model is to have."""
    return [transform for kind in KINDS for transform in kind.declare(declaration)]


@dataclass(frozen=True, eq=False)
class Parts:
    """A model with its parameters. Noise and a trend are always among its members."""

    members: tuple[Part, ...]
    known_decoupling: Decoupling | None = None

    @classmethod
    def of(cls, **values: Any) -> Self:
        """Return the model with each kind of part whose fields are among the values."""
        given = {name for name, value in values.items() if value is not None}
        members = (
            kind(**{name: values[name] for name in _FIELDS[kind] if name in given})
            for kind in KINDS
            if _NEEDED[kind] <= given
        )
        return cls(tuple(members))

    @classmethod
    def paper(cls, noise: Array, slope: Array, decoupling: Decoupling | None = None) -> Self:
        """Return the paper's model. Raises ``LinAlgError`` if a combination has no variance."""
        return cls((Noise(noise), Trend(slope)), decoupling or decouple(noise, slope))

    def member(self, kind: type[PartT]) -> PartT | None:
        """Return the part of this kind, if the model has one."""
        return next((part for part in self.members if isinstance(part, kind)), None)

    @cached_property
    def values(self) -> dict[str, Any]:
        """Every field, by name."""
        return {name: value for part in self.members for name, value in part.values.items()}

    @cached_property
    def covs(self) -> dict[str, Array]:
        """The covariance of each kind of shock."""
        return {name: cov for part in self.members for name, cov in part.covs.items()}

    @property
    def size(self) -> int:
        """The number of series."""
        return len(self.covs["noise"])

    @cached_property
    def trend(self) -> Trend:
        """The trend, which every model has."""
        trend = self.member(Trend)
        assert trend is not None
        return trend

    @property
    def trend_kinds(self) -> list[str]:
        """For each series, "smooth" if it has lasting growth, and else "walk"."""
        return self.trend.kinds

    @cached_property
    def is_paper(self) -> bool:
        """Whether there is only noise and a smooth trend, so that the model decouples."""
        only_both = all(isinstance(part, Noise | Trend) for part in self.members)
        return only_both and self.trend.level is None and self.trend.damping is None

    @cached_property
    def common_cycle(self) -> CommonCycle | None:
        """The cycle that all series share, if there is one."""
        return self.member(CommonCycle)

    @cached_property
    def common_fading(self) -> CommonFading | None:
        """The common part that just fades. A model from a file of version 3 has none."""
        return self.member(CommonFading)

    @property
    def cycle_ar(self) -> Coefficients | None:
        """The coefficients of the lead's cycle, be it common, similar or its own; or None."""
        cycle = self.common_cycle or self.member(Cycle)
        if cycle:
            return cycle.cycle_ar
        own = self.member(OwnCycles)
        if own is None:
            return None
        first, second = own.own_ar[0].tolist()
        return first, second

    @property
    def lead(self) -> int:
        """The series whose gap the others are indicators of; without a common cycle, the first."""
        return int(self.common_cycle.roles.argmax()) if self.common_cycle else 0

    @cached_property
    def followers(self) -> Indices:
        """The series that take the common cycle from the others."""
        cycle = self.common_cycle
        if cycle is None or (cycle.roles == FOLLOWER).all():
            return np.zeros(0, np.intp)
        return np.flatnonzero(cycle.roles == FOLLOWER)

    @property
    def seasons(self) -> int | None:
        """The whole number of seasons, if there is one."""
        seasonal = self.member(Seasonal)
        return seasonal.seasons if seasonal else None

    @cached_property
    def periods(self) -> tuple[float, ...]:
        """The periods of all seasonals, shortest first."""
        waves = self.member(Waves)
        whole = (self.seasons,) if self.seasons else ()
        return (*whole, *waves.periods) if waves else whole

    @property
    def has_season(self) -> Mask:
        """The series that have a seasonal."""
        seasonal = self.member(Seasonal) or self.member(Waves)
        if seasonal is None or seasonal.has_season is None:
            return np.full(self.size, seasonal is not None)
        return seasonal.has_season

    @cached_property
    def fading(self) -> Fading | None:
        """The part that fades, which the model of a series by itself has."""
        return self.member(Fading)

    @cached_property
    def shrinkage(self) -> Shrinkage | None:
        """The prior of the grouped effects; None if every effect's prior is flat."""
        return self.member(Shrinkage)

    @property
    def heavy_shocks(self) -> list[str]:
        """The shocks that heavy tails apply to: the noise's, and those that take lasting moves."""
        if self.common_fading:
            own = (name for name in ("noise", "own", "level") if name in self.covs)
            return [*own, COMMON_SHOCK, FADING_SHOCK]
        if self.cycle_ar:
            lasting = ("own", "cycle")
        else:
            lasting = ("level", "fading") if self.fading else ("slope", "level")
        names = ["noise", *(name for name in lasting if name in self.covs)]
        return [*names, COMMON_SHOCK] if self.common_cycle else names

    def has_heavy_tails(self, shock: str) -> Mask:
        """Return the series in which one of the `heavy_shocks` of their own has heavy tails.

        A natural rate moves slowly. Were it free to jump, it would take every depression.
        """
        if self.common_fading and shock == "level":
            return self.trend.grows
        return np.ones(self.size, bool)

    @property
    def public_covs(self) -> dict[str, Array]:
        """The covariances as users see them: one for all cycles, and one for a lone seasonal."""
        covs = {name: cov for name, cov in self.covs.items() if name != "own"}
        if self.common_cycle:
            impact = self.common_cycle.loadings[:, 0]
            covs["cycle"] = np.outer(impact, impact) + self.covs.get("own", 0)
            if self.common_fading:
                fading = self.common_fading.fading_loadings
                covs["cycle"] += np.outer(fading, fading)
        elif "own" in self.covs:
            covs["cycle"] = self.covs["own"]
        if "waves" in covs and "seasonal" not in covs:
            covs["seasonal"] = covs.pop("waves")
        return covs

    @cached_property
    def decoupling(self) -> Decoupling:
        """That of the slope's covariance and the noise's or, in a larger model, all the others'.

        A damped trend's level shocks do a smooth trend's work, and so do not count as noise.
        """
        if self.known_decoupling:
            return self.known_decoupling
        if self.trend.drifts is None or self.trend.level is None:
            return decouple(self._sum_but("slope"), self.covs["slope"])
        counted = np.outer(~self.trend.drifts, ~self.trend.drifts)
        noise = self._sum_but("slope", "level") + counted * self.trend.level
        return decouple(noise, self.covs["slope"])

    @cached_property
    def trends(self) -> Decoupling:
        """As `decoupling`, but with the level's shocks beside the slope's."""
        if self.trend.level is None:
            return self.decoupling
        return decouple(self._sum_but("slope", "level"), self.trend.slope + self.trend.level)

    @cached_property
    def scale(self) -> Array:
        """The size of each series' shocks, all parts together."""
        return np.sqrt(sum(part.variances for part in self.members))

    @cached_property
    def groups(self) -> list[Indices]:
        """The sets of series that tell nothing of any other."""
        links = np.logical_or.reduce([part.links() for part in self.members])
        if links[0].all():
            return [np.arange(self.size)]
        if is_diagonal(links):
            return list(np.arange(self.size)[:, None])
        from scipy.sparse.csgraph import connected_components

        count, group = connected_components(links, directed=False)
        return [np.flatnonzero(group == k) for k in range(count)]

    @cached_property
    def cores(self) -> list[Indices]:
        """Each of the `groups` without its followers."""
        return [np.setdiff1d(group, self.followers, assume_unique=True) for group in self.groups]

    @property
    def are_unrelated(self) -> bool:
        """Whether no series tells anything of another."""
        return len(self.groups) == self.size

    def beside_indicators(self, follower: int) -> tuple[Indices, Self]:
        """Return a follower with the lead and its indicators, and a model where all inform it."""
        assert self.common_cycle is not None
        roles = self.common_cycle.roles.copy()
        roles[follower] = INDICATOR
        series = np.flatnonzero(roles != FOLLOWER)
        return series, self.select(series).with_values(roles=roles[series])

    def unit_roots(self, series: int) -> list[float]:
        """Return the angles of a series' unit roots; see `Part.unit_roots`."""
        return [angle for part in self.members for angle in part.unit_roots(series)]

    def spectra(self, angles: Array) -> dict[str, Array]:
        """Return the spectrum under unit shocks of each covariance; see `Part.spectra`."""
        spectra: dict[str, Array] = {}
        for part in self.members:
            spectra |= part.spectra(angles)
        return {name: spectra[name] for name in self.covs}

    def spectrum(self, angles: Array) -> Array:
        """Return the ``(frequencies, d, d)`` spectrum of all series together."""
        first, *others = (part.spectrum(angles) for part in self.members)
        return sum(others, first)

    def simulate(
        self, periods: int, rng: np.random.Generator, continuous: bool = False
    ) -> tuple[Array, Array]:
        """Return a Gaussian draw of the data, and its trend.

        A ``continuous`` draw moves little with the model, where eigenvectors could flip or swap.
        """
        root = self._symmetric_root if continuous else self._square_root
        drawn = {part: part.simulate(periods, root, rng) for part in self.members}
        return np.sum(list(drawn.values()), axis=0), drawn[self.trend]

    def with_values(self, **values: Any) -> Self:
        """Return the model with other fields. None takes a field, and perhaps its part, away."""
        return self.of(**self.values | values)

    def select(self, series: Indices) -> Self:
        """Return the model of some of the series, or of all in another order."""
        decoupling = None
        if self.known_decoupling and len(series) == self.size:
            known = self.known_decoupling
            decoupling = replace(known, weights=known.weights[series])
        return type(self)(tuple(part.select(series) for part in self.members), decoupling)

    def rescaled(self, factors: Array) -> Self:
        """Return the model of each series times its factor."""
        return type(self)(tuple(part.rescaled(factors) for part in self.members))

    def with_snr(self, snr: Array) -> Self:
        """Return the paper's model with the same components, and these signal-noise ratios."""
        is_noiseless = np.isinf(snr)
        noise = np.where(is_noiseless, 0.0, 1.0)
        slope = np.where(is_noiseless, 1.0, snr)
        model = Decoupling(self.decoupling.weights, noise, slope).canonical()
        return self.paper(model.noise_cov, model.slope_cov, model)

    def _sum_but(self, *names: str) -> Array:
        first, *others = (cov for name, cov in self.public_covs.items() if name not in names)
        return sum(others, first)

    def _square_root(self, name: str) -> Array:
        if self.is_paper:
            return self.decoupling.basis * np.sqrt(getattr(self.decoupling, name))
        values, vectors = np.linalg.eigh(self.covs[name] / np.outer(self.scale, self.scale))
        return self.scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))

    def _symmetric_root(self, name: str) -> Array:
        values, vectors = np.linalg.eigh(self.covs[name] / np.outer(self.scale, self.scale))
        return self.scale[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
