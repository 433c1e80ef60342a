"""A model as the sum of its parts."""

from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.core.decoupling import Decoupling, decouple
from mvhp.model.common_cycle import COMMON_SHOCK, FOLLOWER, INDICATOR, LEAD, CommonCycle
from mvhp.model.cycle import Cycle
from mvhp.model.noise import Noise
from mvhp.model.own_cycles import OwnCycles
from mvhp.model.parameters import Transform
from mvhp.model.part import Part
from mvhp.model.seasonal import Seasonal, Waves
from mvhp.model.specification import Declaration
from mvhp.model.trend import Trend

KINDS: tuple[type[Part], ...] = (Noise, Trend, Cycle, CommonCycle, OwnCycles, Seasonal, Waves)
NAMES = tuple(dict.fromkeys(name for kind in KINDS for name in kind.COVS))
_FIELDS = {kind: {f.name: f.default is MISSING for f in fields(kind)} for kind in KINDS}


def declared(declaration: Declaration) -> list[Transform]:
    """Return the transforms of all the parts that a model is to have."""
    return [transform for kind in KINDS for transform in kind.declare(declaration)]


@dataclass(frozen=True, eq=False)
class Parts:
    """Noise and a trend are always there."""

    members: tuple[Part, ...]
    known_decoupling: Decoupling | None = None

    @classmethod
    def of(cls, **values: Any) -> Self:
        """With each kind of part whose parameters are among the values."""
        return cls(
            tuple(
                kind(**{name: values[name] for name in names if name in values})
                for kind, names in _FIELDS.items()
                if all(values.get(name) is not None for name, needed in names.items() if needed)
            )
        )

    @classmethod
    def paper(cls, noise: Array, slope: Array, decoupling: Decoupling | None = None) -> Self:
        """The paper's model. Raises ``LinAlgError`` if a combination has no variance."""
        return cls((Noise(noise), Trend(slope)), decoupling or decouple(noise, slope))

    @cached_property
    def values(self) -> dict[str, Any]:
        """Every parameter, by name."""
        return {name: value for part in self.members for name, value in part.values.items()}

    @cached_property
    def covs(self) -> dict[str, Array]:
        """The covariance of each kind of shock."""
        return {name: cov for part in self.members for name, cov in part.covs.items()}

    @cached_property
    def common_cycle(self) -> CommonCycle | None:
        """The cycle that all series share, if there is one."""
        return next((part for part in self.members if isinstance(part, CommonCycle)), None)

    @property
    def heavy_shocks(self) -> list[str]:
        """The shocks that heavy tails apply to: of the noise, and the cycles or else the trend."""
        lasting = ("own", "cycle") if self.cycle_ar else ("slope", "level")
        names = ["noise", *(name for name in lasting if name in self.covs)]
        return [*names, COMMON_SHOCK] if self.common_cycle else names

    @property
    def cycle_ar(self) -> tuple[float, float] | None:
        return self.values.get("cycle_ar")

    @property
    def seasons(self) -> int | None:
        """The whole number of them, if there is one."""
        return self.values.get("seasons")

    @property
    def periods(self) -> tuple[float, ...]:
        """Of all seasonals, shortest first."""
        return *filter(None, [self.seasons]), *self.values.get("periods", ())

    @property
    def has_season(self) -> Mask:
        return self.values.get("has_season", np.full(self.size, bool(self.periods)))

    @property
    def lead(self) -> int:
        """The series whose gap the others are indicators of."""
        return int(np.argmax(self.values.get("roles", LEAD)))

    @property
    def followers(self) -> Indices:
        """The series that take the common cycle from the others."""
        roles = np.atleast_1d(self.values.get("roles", LEAD))
        return np.flatnonzero((roles == FOLLOWER) & roles.any())

    @cached_property
    def trend(self) -> Trend:
        """The trend, which every model has."""
        return next(part for part in self.members if isinstance(part, Trend))

    @property
    def trend_kinds(self) -> list[str]:
        """For each series, "smooth" if it has lasting growth, and else "walk"."""
        return self.trend.kinds

    @property
    def public_covs(self) -> dict[str, Array]:
        """With the shocks to the common cycle and to the own ones as one covariance."""
        covs = {name: cov for name, cov in self.covs.items() if name != "own"}
        loadings = self.values.get("loadings")
        if loadings is not None:
            covs["cycle"] = np.outer(loadings[:, 0], loadings[:, 0]) + self.covs.get("own", 0)
        if "waves" in covs and "seasonal" not in covs:
            covs["seasonal"] = covs.pop("waves")
        return covs

    @property
    def size(self) -> int:
        """The number of series."""
        return len(self.covs["noise"])

    @property
    def is_paper(self) -> bool:
        """Whether there is only noise and a smooth trend, so that the model decouples."""
        return len(self.values) == 2

    @property
    def are_unrelated(self) -> bool:
        """Whether no series tells anything of another."""
        return len(self.groups) == self.size

    @cached_property
    def decoupling(self) -> Decoupling:
        """Of the slope's covariance and the noise's or, in a larger model, all the others' sum."""
        rest = [cov for name, cov in self.covs.items() if name != "slope"]
        return self.known_decoupling or decouple(np.sum(rest, axis=0), self.covs["slope"])

    @cached_property
    def trends(self) -> Decoupling:
        """As `decoupling`, but with the level's shocks beside the slope's."""
        if "level" not in self.covs:
            return self.decoupling
        rest = [cov for name, cov in self.covs.items() if name not in ("slope", "level")]
        return decouple(np.sum(rest, axis=0), self.covs["slope"] + self.covs["level"])

    @cached_property
    def scale(self) -> Array:
        """The size of each series' shocks, all parts together."""
        return np.sqrt(sum(part.variances for part in self.members))

    @cached_property
    def groups(self) -> list[Indices]:
        """Sets of series that tell nothing of any other."""
        links = np.logical_or.reduce([part.links() for part in self.members])
        if links[0].all():
            return [np.arange(self.size)]
        if np.count_nonzero(links) == np.count_nonzero(links.diagonal()):
            return list(np.arange(self.size)[:, None])
        from scipy.sparse.csgraph import connected_components

        count, group = connected_components(links, directed=False)
        return [np.flatnonzero(group == k) for k in range(count)]

    def beside_indicators(self, follower: int) -> tuple[Indices, Self]:
        """A follower with the lead and its indicators, and the model in which all inform it."""
        roles = self.values["roles"].copy()
        roles[follower] = INDICATOR
        series = np.flatnonzero(roles)
        return series, self.select(series).with_values(roles=roles[series])

    def unit_roots(self, series: int) -> list[float]:
        return [angle for part in self.members for angle in part.unit_roots(series)]

    def spectra(self, angles: Array) -> dict[str, Array]:
        """Of unit shocks of each covariance."""
        found = {k: v for part in self.members for k, v in part.spectra(angles).items()}
        return {name: found[name] for name in self.covs}

    def spectrum(self, angles: Array) -> Array:
        return sum(part.spectrum(angles) for part in self.members)  # type: ignore[return-value]

    def simulate(self, periods: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Gaussian data and its trend."""
        drawn = {part: part.simulate(periods, self._root, rng) for part in self.members}
        trend = next(values for part, values in drawn.items() if "trend" in part.ADDS_TO)
        return np.sum(list(drawn.values()), axis=0), trend

    def with_values(self, **values: Any) -> Self:
        return self.of(**self.values | values)

    def select(self, series: Indices) -> Self:
        """The model of some of the series, or of all in another order."""
        known = self.known_decoupling if len(series) == self.size else None
        known = known and replace(known, weights=known.weights[series])
        return type(self)(tuple(part.select(series) for part in self.members), known)

    def rescaled(self, factors: Array) -> Self:
        """The model of each series times its factor."""
        return type(self)(tuple(part.rescaled(factors) for part in self.members))

    def with_snr(self, snr: Array) -> Self:
        """The paper's model with the same components, and these signal-noise ratios."""
        exact = np.isinf(snr)
        weights = self.decoupling.weights
        model = Decoupling(weights, 1.0 - exact, np.where(exact, 1.0, snr)).canonical()
        return self.paper(model.noise_cov, model.slope_cov, model)

    def _root(self, name: str) -> Array:
        if self.is_paper:
            return self.decoupling.basis * np.sqrt(getattr(self.decoupling, name))
        values, vectors = np.linalg.eigh(self.covs[name] / np.outer(self.scale, self.scale))
        return self.scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
