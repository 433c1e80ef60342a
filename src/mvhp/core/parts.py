"""A model as a set of named parts, which is all that the layers above the numerics see of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.core.decoupling import Decoupling, decouple

NAMES = ("noise", "slope", "level", "cycle", "seasonal")


@dataclass(frozen=True, eq=False)
class Parts:
    """The covariance of each part's shocks, by name. Noise and slope are always there."""

    covs: Mapping[str, Array]
    cycle_ar: tuple[float, float] | None = None
    seasons: int | None = None
    known_decoupling: Decoupling | None = None

    @classmethod
    def paper(cls, noise: Array, slope: Array, decoupling: Decoupling | None = None) -> Self:
        """The paper's model. Raises ``LinAlgError`` if a combination has no variance."""
        return cls(
            {"noise": noise, "slope": slope}, None, None, decoupling or decouple(noise, slope)
        )

    @property
    def size(self) -> int:
        """The number of series."""
        return len(self.covs["noise"])

    @property
    def is_paper(self) -> bool:
        """Whether there is only noise and a smooth trend, so that the model decouples."""
        return len(self.covs) == 2

    @cached_property
    def decoupling(self) -> Decoupling:
        """Of the slope's covariance and the noise's or, in a larger model, all the others' sum."""
        rest = [cov for name, cov in self.covs.items() if name != "slope"]
        return self.known_decoupling or decouple(np.sum(rest, axis=0), self.covs["slope"])

    @cached_property
    def scale(self) -> Array:
        """The size of each series' shocks, all parts together."""
        return np.sqrt(np.sum([cov.diagonal() for cov in self.covs.values()], axis=0))

    def select(self, series: Indices) -> Self:
        """The model of some of the series, or of all in another order."""
        covs = {name: cov[np.ix_(series, series)] for name, cov in self.covs.items()}
        known = self.known_decoupling if len(series) == self.size else None
        known = known and replace(known, weights=known.weights[series])
        return type(self)(covs, self.cycle_ar, self.seasons, known)

    def with_snr(self, snr: Array) -> Self:
        """The paper's model with the same components, and these signal-noise ratios."""
        exact = np.isinf(snr)
        model = Decoupling(
            self.decoupling.weights, 1.0 - exact, np.where(exact, 1.0, snr)
        ).canonical()
        return self.paper(model.noise_cov, model.slope_cov, model)

    def rescaled(self, factors: Array) -> Self:
        """The model of each series times its factor."""
        covs = {name: cov * np.outer(factors, factors) for name, cov in self.covs.items()}
        return type(self)(covs, self.cycle_ar, self.seasons)
