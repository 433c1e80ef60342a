"""The exact joint maximum of the likelihood, with or without a given number of common trends."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import linalg

from mvhp.core import sine
from mvhp.core.arrays import Array, interpolated
from mvhp.core.decoupling import Decoupling, decouple
from mvhp.core.extraction import likelihood_of
from mvhp.estimators import univariate
from mvhp.estimators.ascent import Ascent, Point, Roots
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.profile import fit_transformed

_TOLERANCE = 1e-6
_FEW_PERIODS = 25  # a series
_MOST_SERIES_SEARCHED = 6


def least_periods(d: int) -> int:
    """Fewer periods leave no more second differences a series than parameters, d + 1."""
    return d + 4


def estimate(y: Array, rank: int | None = None, also_from: Decoupling | None = None) -> Estimate:
    """Maximise; ``also_from`` is a model to try as a start, so the result is no worse than it."""
    point, converged = maximum(y, rank, also_from)
    model = _on_boundary(point)
    noise, slope = model.noise_cov, model.slope_cov
    return Estimate("ml", noise, slope, decouple(noise, slope), converged, rank)


def maximum(y: Array, rank: int | None, also_from: Decoupling | None = None) -> tuple[Point, bool]:
    """The highest peak found, and whether the climb converged on it."""
    n, d = int((~np.isnan(y)).sum(axis=0).min()) - 2, y.shape[1]
    rank = d if rank is None else rank
    ascent = Ascent(likelihood_of(y), len(y) - 2)
    x = sine.transform(interpolated(y))
    # Several peaks arise when periods are few, or when the rank forces a choice among trends.
    thorough = d > 1 and n < _FEW_PERIODS * d and d <= _MOST_SERIES_SEARCHED
    models = list(_starts(x, thorough or rank < d))
    if np.isnan(y).any():
        models.append(univariate.estimate(y).model)
    starts = [ascent.at(_roots(model, rank, n), model) for model in models]
    starts.sort(key=lambda point: -point.loglik)
    starts = starts[: len(starts) if thorough else 1 + (0 < rank < d)]
    if also_from is not None:
        starts.append(ascent.at(_roots(also_from, rank, n), also_from))

    climbs = [ascent.climb(start, _TOLERANCE, "Joint ML") for start in starts]
    best = max(climbs, key=lambda climb: climb[0].loglik)
    hops = _hops(best[0].model, x, rank, thorough)
    while (hop := next(hops, None)) is not None:
        start = ascent.at(_roots(hop, rank, n), hop)
        if thorough or start.loglik > best[0].loglik + 100 * _TOLERANCE:
            climb = ascent.climb(start, _TOLERANCE, "Joint ML")
            if climb[0].loglik > best[0].loglik + 100 * _TOLERANCE:
                best, hops = climb, _hops(climb[0].model, x, rank, thorough)
    return best


def _starts(x: Array, many: bool) -> Iterator[Decoupling]:
    """Bases that diagonalise the data's quadratic forms at two deltas, each component fitted alone.

    Like the maximum itself, they follow any mixing of the series.
    """
    d, n = x.shape
    whitening = np.linalg.inv(np.linalg.qr(x.T, mode="r"))
    white = whitening.T @ x
    deltas = np.geomspace(10, (5 / n) ** 4, 5) if many else np.array([1, max(1e-3, (10 / n) ** 4)])
    forms = [
        sine.solve(white, np.ones(d), *sine.invert(np.ones(d), np.full(d, delta), n)).solved @ white.T
        for delta in deltas
    ]
    for rough, smooth in combinations(forms, 2):
        weights = whitening @ linalg.eigh(smooth, rough)[1]
        yield Decoupling(weights, *fit_transformed(weights.T @ x))


def _hops(model: Decoupling, x: Array, rank: int, thorough: bool) -> Iterator[Decoupling]:
    """Starts across a valley from a peak: the same basis, with other ratios."""
    components = model.weights.T @ x
    yield Decoupling(model.weights, *fit_transformed(components))
    if not thorough:
        return
    d, n = x.shape
    # A ratio is only known to within a few factors of ten; move each in turn, keeping its fit.
    for delta in np.geomspace(10, (2 / n) ** 4, 4):
        inverse, pivots = sine.invert(np.ones(d), np.full(d, delta), n)
        scales = (sine.solve(components, np.ones(d), inverse, pivots).solved * components).mean(axis=1)
        for moved in np.eye(d, dtype=bool):
            noise = np.where(moved, scales, model.noise)
            yield Decoupling(model.weights, noise, np.where(moved, delta * scales, model.slope))


def _roots(model: Decoupling, rank: int, n: int) -> Roots:
    """Roots near a model, keeping its strongest trends, and just off the boundary."""
    total = 6 * model.noise + model.slope
    strongest = np.argsort(-model.snr)[:rank]
    noise = np.maximum(model.noise, total * 1e-3 / np.sqrt(n))
    if rank < len(total):
        noise = np.where(np.isin(np.arange(len(total)), strongest), noise, total / 6)
    slope = np.maximum(model.slope, total * (0.5 / n) ** 4)
    return Roots((model.basis * np.sqrt(noise), (model.basis * np.sqrt(slope))[:, strongest]))


def _on_boundary(point: Point) -> Decoupling:
    """Set to zero the variances that the climb has all but brought there."""
    variances = np.array([point.model.noise, point.model.slope])
    in_standard_errors = variances * np.sqrt(point.curvature.diagonal(axis1=1, axis2=2) / 2)
    rate = point.gradient.diagonal(axis1=1, axis2=2)
    vanishing = (in_standard_errors < 1e-8) | ((in_standard_errors < 1e-3) & (rate < 0))
    return Decoupling(point.model.weights, *np.where(vanishing, 0.0, variances))
