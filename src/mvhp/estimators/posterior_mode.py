"""A point on the likelihood of any parts, plus its priors."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from mvhp.core.arrays import Array, cholesky
from mvhp.engines.interface import Engine
from mvhp.estimators.factor_search import Candidate
from mvhp.estimators.loadings import Loadings, Whittle
from mvhp.estimators.optimiser import Coordinates
from mvhp.estimators.priors import SPREAD
from mvhp.model import cycle, trend
from mvhp.model.specification import PartsSpecification

_MOST_FACTORS = 4  # of a part, unless asked for


class Point:
    def __init__(
        self, engine: Engine, loadings: Loadings, prior: PartsSpecification | None
    ) -> None:
        self._engine = engine
        self.loadings = loadings
        self._prior = prior
        self.parts = loadings.parts
        self.ranks = loadings.ranks
        self.loglik, rates, *_ = engine.score(self.parts)
        self._by_cov = np.array([rates[name] for name in loadings.names])
        self.log_posterior = self.loglik
        self._gradient = loadings.gradient(self._by_cov, rates.get("cycle_ar", np.zeros(0)))

        by_root, self._curvature = np.zeros((2, *loadings.values.shape))
        centres = trend.prior_sizes(prior.periods_per_year, prior.smoothness) if prior else {}
        for k, own in enumerate(loadings.own.T, loadings.common):
            name = loadings.names[k - loadings.common]
            if name in centres:
                distance = np.log(np.abs(own) / centres[name]) / SPREAD
                self.log_posterior -= distance @ distance / 2
                by_root[:, k] = -distance / (SPREAD * own)
                self._curvature[:, k] = (SPREAD * own) ** -2
            elif name in ("slope", "seasonal", "waves"):
                # As in the factor model, none is fixed by chance.
                used = self.parts.has_season | (name == "slope")
                self.log_posterior += np.log(np.abs(own[used])).sum()
                by_root[:, k] = used / own
                self._curvature[:, k] = own**-2
        self._gradient[: by_root.size] += by_root.ravel()
        self._direction = np.zeros(2)  # Its outer product is the prior's curvature in the angles.
        if prior and self.parts.cycle_ar:
            away, direction = (
                x / SPREAD for x in cycle.persistence(self.parts.cycle_ar, prior.periods_per_year)
            )
            self._direction = direction @ loadings.ar_jacobian
            self.log_posterior -= float(away) ** 2 / 2
            self._gradient[-2:] -= away * self._direction

    def on(self, engine: Engine) -> "Point":
        return Point(engine, self.loadings, self._prior)

    def around(self, tolerance: float) -> "Coordinates[Point]":
        """Scaled by the inverse Cholesky factor of each block of the curvature."""
        whiteners = []
        for places, block in self.loadings.information(self._whittle, self._by_cov):
            prior = self._curvature.ravel()[places]
            own = np.arange(len(prior))
            block[own, own] += prior
            if places.stop is None:
                block[-2:, -2:] += np.outer(self._direction, self._direction)
            block.flat[:: len(block) + 1] *= 1 + 1e-9
            whiteners.append((places, lapack.dtrtri(cholesky(block), lower=True)[0]))

        def whitened(point: Point) -> Array:
            return np.concatenate(
                [matrix @ point._gradient[places] for places, matrix in whiteners]
            )

        def at(step: Array) -> tuple[Point, Array]:
            move = np.concatenate([step[places] @ matrix for places, matrix in whiteners])
            point = Point(self._engine, self.loadings.at(self.loadings.vector + move), self._prior)
            return point, whitened(point)

        return Coordinates(self, whitened(self), at, 10, 6 * self.parts.size**0.5)

    def candidates(self, name: str, count: int) -> list[Candidate]:
        """Only those that promise a gain near the number of their loadings."""
        k = self.loadings.names.index(name)
        d = self.parts.size
        inverse = self._whittle.inverse
        count = min(count, _MOST_FACTORS - self.ranks[name])
        if count < 1:
            return []
        spectrum = self._whittle.spectra[k]
        found = []
        scale = (spectrum**2 @ inverse.diagonal(axis1=1, axis2=2) ** 2) ** -0.25
        gradient = self._by_cov[k] * np.outer(scale, scale)
        rates, vectors = linalg.eigh(gradient, subset_by_index=[d - count, d - 1])
        for rate, direction in zip(rates.clip(0), scale * vectors.T, strict=True):
            size = 2 * rate / np.sum((spectrum * (inverse @ direction @ direction)) ** 2)
            found += [Candidate(size * rate / 2, name, direction * np.sqrt(size))] * bool(
                size * rate > 1.5 * d
            )
        return found

    def with_candidates(self, candidates: list[Candidate]) -> "Point":
        loadings = self.loadings
        for _, name, column in candidates:
            loadings = loadings.with_column(loadings.names.index(name), column)
        return Point(self._engine, loadings, self._prior)

    @cached_property
    def _whittle(self) -> Whittle:
        return Whittle.of(self.parts, len(self._engine.sample.y) - 2)
