"""Estimate a model with a cycle, level shocks or a seasonal.

Joint ML leaves every covariance free. The other methods give each series its own variances and,
unless the method is univariate, each part a few common factors; with a cycle they take the priors.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg

from mvhp.core import routes, toeplitz
from mvhp.core.autoregression import Coefficients
from mvhp.core.posterior import Posterior
from mvhp.core.sample import Sample
from mvhp.core.spectral import Spectral
from mvhp.core.unknowns import Unknowns
from mvhp.estimators import criterion, priors
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.loadings import Loadings
from mvhp.estimators.posterior_mode import Objective, Point
from mvhp.estimators.priors import Structure

_MOST_FACTORS = 4  # of a part, unless asked for
_WORTH_DRAWS = 5e9  # operations of one integration of the unknowns
_DRAWS, _REDRAWS = 4, 3


def estimate(
    sample: Sample,
    structure: Structure,
    method: str,
    ranks: Mapping[str, int],
    search: bool,
    start: Estimate | None,
) -> Estimate:
    scale, near = start.restart if start else (priors.swings(sample.y, structure.prior.lag), None)
    fit, d = _Fit(replace(sample, y=sample.y / scale), structure, exact=method == "ml"), len(scale)
    if method == "ml":
        point, converged = fit.maximum(ranks.get("slope", d), search, near)
    else:
        point, converged = fit.mode(ranks if method != "univariate" and d > 1 else None, near)
        method = "factor" if point.loadings.common or method == "factor" else "univariate"
        ranks = point.loadings.ranks if method == "factor" else {}
    assumed = structure.prior.smoothness if method != "ml" and "cycle" in structure.names else None
    parts, restart = point.loadings.parts.rescaled(scale), (scale, point.loadings)
    return Estimate(method, parts, converged, dict(ranks), smoothness=assumed, restart=restart)


class _Fit:
    """Of one sample, in units of its swings."""

    def __init__(self, sample: Sample, structure: Structure, exact: bool) -> None:
        self._sample, self._structure = sample, structure
        self._transform = partial(toeplitz.transform, seasons=structure.seasons)
        self._x = self._transform(sample.guess(sample.y))
        self._d, self._n = d, n = self._x.shape
        self._prior = structure.prior if "cycle" in structure.names and not exact else None
        self._rng = np.random.default_rng(0)
        cheap = routes.integration_cost(sample) < _WORTH_DRAWS + 4 * n * d**3
        integrated = exact or (cheap and routes.holds_columns(sample))
        self._unknowns = Unknowns(sample, self._transform) if integrated else None

    def mode(self, ranks: Mapping[str, int] | None, near: Loadings | None) -> tuple[Point, bool]:
        """With the ``ranks`` given and the others chosen; with no factors at all for None."""
        names, d = self._structure.names, self._d
        # The priors are on each trend alone. A common factor would escape them.
        free = [name for name in names if not (self._prior and name in ("slope", "level"))]
        free = [] if ranks is None else [name for name in free if name not in ranks]
        first = {name: int(name in free) for name in names} | dict(ranks or {})
        loadings, tolerance = (
            near or self._start(first, True, self._structure.prior.start()),
            d * (1e-3 if d < 4 else 1e-2),
        )
        objective = self._objective(loadings)
        point = objective.at(loadings)
        while free and d > 3 and not near:
            point = objective.climb(point, d / 30, "Fitting", rounds=4)[0]
            if self._unknowns is None:
                point = (objective := self._objective(point.loadings)).at(point.loadings)
            if (larger := self._grown(objective, point, free)) is None:
                break
            point = larger
        if self._unknowns is not None:
            return objective.climb(point, tolerance, "Fitting")
        for _ in range(_REDRAWS):  # stochastic EM
            objective = self._objective(point.loadings)
            point, converged = objective.climb(
                objective.at(point.loadings), d / 30, "Fitting the gaps"
            )
        return point, converged

    def maximum(self, rank: int, search: bool, near: Loadings | None) -> tuple[Point, bool]:
        """The highest peak from cycles of several lengths, or from one start."""
        ranks = {name: rank if name == "slope" else self._d for name in self._structure.names}
        cycles = list(self._cycles())[: None if search and "cycle" in ranks else 1]
        starts = [near] if near else [self._start(ranks, False, ar) for ar in cycles]
        objective = self._objective(starts[0])
        points = [objective.climb(objective.at(start), 1e-2, "Joint ML")[0] for start in starts]
        return objective.climb(max(points, key=lambda point: point.height), 1e-6, "Joint ML")

    def _cycles(self) -> Iterator[Coefficients]:
        prior = self._structure.prior
        yield prior.start()
        for years, kept in ((8, 0.75), (3, 0.3)):  # the share of a swing that a year leaves
            damping = kept ** (1 / prior.per_year)
            yield 2 * damping * np.cos(2 * np.pi / max(years * prior.per_year, 2.5)), -(damping**2)

    def _objective(self, near: Loadings) -> Objective:
        """The exact likelihood, or its mean over panels completed by draws under a nearby model."""
        if self._unknowns is not None:
            return Objective(self._unknowns.score, self._n, self._prior)
        drawn = Posterior(self._sample, near.parts).draw(_DRAWS, self._rng)
        x = np.array([self._transform(y) for y in drawn])
        return Objective(partial(Spectral.score, x=x), self._n, self._prior)

    def _start(self, ranks: Mapping[str, int], own: bool, ar: Coefficients) -> Loadings:
        """Variances from each periodogram, and factors from the correlations of implied shocks."""
        names, seasons, prior = self._structure
        cycle, d = ar if "cycle" in names else None, self._d
        spectra = toeplitz.of_parts(names, cycle, seasons, self._n)[0].spectra
        spectra = toeplitz.unfolded(spectra.transpose(1, 2, 0), self._n)
        power = self._x**2 / (self._sample.span_ends >= 0).mean(axis=0)[:, None]
        variances = power.mean(axis=1)[:, None] / spectra.mean(axis=0) / len(names) + 1e-9
        held = prior.deviations() if cycle else {}
        for _ in range(20):  # Whittle's likelihood, by the multiplicative updates of Fevotte et al.
            for k, name in enumerate(names):
                variances[:, k] = held[name] ** 2 if name in held else variances[:, k] + 1e-12
            inverse = 1 / (variances @ spectra.T)
            fitted, variances = (
                variances,
                variances * ((power * inverse**2) @ spectra) / (inverse @ spectra),
            )
        common, left = {}, np.empty(fitted.shape)
        for k, name in enumerate(names):
            shocks = self._x * inverse * np.sqrt(spectra[:, k])
            shocks /= np.linalg.norm(shocks, axis=1, keepdims=True) + 1e-300
            values, vectors = np.linalg.eigh(0.8 * shocks @ shocks.T + 0.2 * (not own) * np.eye(d))
            kept = slice(d - ranks.get(name, 0), d)
            factors = vectors[:, kept] * np.sqrt(values[kept].clip(1e-6))
            left[:, k] = fitted[:, k] * (1 - (factors**2).sum(axis=1)).clip(0.1)
            common[name] = factors * np.sqrt(fitted[:, [k]])
        return Loadings.of(common, np.sqrt(left) if own else None, cycle, seasons)

    def _grown(self, objective: Objective, point: Point, free: list[str]) -> Point | None:
        """One more factor in each part whose score promises to pay for it, if together they do."""
        loadings, d, n, ranks = point.loadings, self._d, self._n, point.loadings.ranks
        inverse = point.engine.inverse.reshape(-1, d, d)
        for k, name in enumerate(loadings.names):
            cost = criterion.price(n, d, [ranks[name] + 1]) - criterion.price(n, d, [ranks[name]])
            if name not in free or ranks[name] >= min(_MOST_FACTORS, d // 2) or cost <= 0:
                continue
            spectrum = point.engine.toeplitz.spectra[k].ravel()
            scale = (spectrum**2 @ inverse.diagonal(axis1=1, axis2=2) ** 2) ** -0.25
            gradient = point.score.gradient[k] * np.outer(scale, scale)
            (rate,), vectors = linalg.eigh(gradient, subset_by_index=[d - 1, d - 1])
            direction = scale * vectors[:, 0]
            size = 2 * rate / np.sum((spectrum * (inverse @ direction @ direction)) ** 2)
            if rate > 0 and size * rate > cost:  # twice the gain of one step of Fisher scoring
                loadings = loadings.with_column(k, direction * np.sqrt(size))
        if loadings is point.loadings:
            return None
        trial = objective.climb(objective.at(loadings), d / 30, "Adding factors", rounds=4)[0]
        cost = criterion.price(n, d, loadings.ranks.values()) - criterion.price(
            n, d, ranks.values()
        )
        return trial if trial.height - point.height > cost else None
