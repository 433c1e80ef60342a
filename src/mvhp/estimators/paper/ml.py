"""The exact joint maximum of the likelihood, with or without a given number of common trends."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy import linalg

from mvhp.core import sine
from mvhp.core.arrays import Array, interpolated
from mvhp.core.decoupling import Decoupling
from mvhp.engines import choice
from mvhp.engines.interface import Engine, Task
from mvhp.engines.likelihood import scoring_step
from mvhp.estimators import factor_search
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.optimiser import maximise
from mvhp.estimators.paper import univariate
from mvhp.estimators.paper.profile import fit_transformed
from mvhp.estimators.paper.roots import Roots, RootsIterate
from mvhp.estimators.stochastic_em import Likelihood
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_TOLERANCE = 1e-6  # of the log-likelihood: the paper's estimates are reproduced to their digits
# Up to so many series and periods, the likelihood often has several modes, and each start is
# followed. A quarter of the periods count where values are missing, as each evaluation is dearer.
_SMALL_SERIES = 6
_SMALL_PERIODS = 300


def estimate(sample: Sample, rank: int | None = None, search: bool = True) -> Estimate:
    """Return the maximum, with ``rank`` common trends if that is given."""
    return _estimate(*maximum(sample, rank, search), rank)


def variances(sample: Sample) -> Array:
    """Return each series' own noise and slope variance, ``(2, d)``, whatever its unknowns."""
    alone = (estimate(sample.select(np.array([k]))).parts for k in range(sample.y.shape[1]))
    return np.array([[cov.item() for cov in parts.covs.values()] for parts in alone]).T


def from_near(sample: Sample, near: Parts, search: bool) -> Estimate:
    """Return the maximum or, where the exact likelihood is dear, stochastic EM's from ``near``."""
    likelihood = Likelihood(sample, near)
    if likelihood.is_exact:
        return estimate(sample, search=search)
    roots = _roots(near.decoupling, near.size, len(sample.y) - 2)
    iterate = RootsIterate(likelihood.near(near, 0), roots, near.decoupling)
    return _estimate(*factor_search.finished(iterate, likelihood, 1e-3, "Joint ML"), None)


def _estimate(iterate: RootsIterate, converged: bool, rank: int | None) -> Estimate:
    model = _on_boundary(iterate)
    ranks = {} if rank is None else {"slope": rank}
    parts = Parts.paper(model.noise_cov, model.slope_cov)
    counts = (
        factor_search.parameter_count(parts.size, r, has_own=False) for r in iterate.ranks.values()
    )
    return Estimate("ml", parts, converged, ranks, parameter_count=sum(counts))


def maximum(sample: Sample, rank: int | None, search: bool = True) -> tuple[RootsIterate, bool]:
    """Return the highest mode that was found, and whether the optimiser converged on it.

    Short panels often have several modes. For those of few series, ``search`` maximises from every
    start. Otherwise a start is followed only if it is the best so far.
    """
    n = len(sample.y) - 2
    d = sample.y.shape[1]
    rank = d if rank is None else rank
    plain = univariate.plain(sample)
    has_unknowns = sample.unknown_counts.any()
    unit = np.eye(d)
    x = sine.transform(interpolated(plain))
    engine = choice.engine(sample, Parts.of(noise=unit * x.var(axis=1), slope=0 * unit), Task.SCORE)
    # Many missing values can leave the likelihood without a maximum.
    rounds = 40 if has_unknowns else 200
    # Too low a rank forces trends into the noise, and leaves a long flat ridge to maximise.
    tolerance = _TOLERANCE / 1000 if search and rank < d else _TOLERANCE
    search = (
        search
        and d <= _SMALL_SERIES
        and n <= (_SMALL_PERIODS // 4 if has_unknowns else _SMALL_PERIODS)
    )

    def best_from(models: Iterable[Decoupling], to_beat: float) -> tuple[RootsIterate, bool] | None:
        starts = [RootsIterate(engine, _roots(model, rank, n), model) for model in models]
        if not starts:
            return None
        if search:
            starts = [maximise(start, 1e-3, "Joint ML", rounds=3)[0] for start in starts]
        start = max(starts, key=lambda iterate: iterate.loglik)
        return maximise(start, tolerance, "Joint ML", rounds) if start.loglik > to_beat else None

    models = list(_starts(x, 5 if search or rank < d else 2))
    if not search and rank == d:
        models = [_scored(engine, models[0], n)]
    best = best_from(
        models + ([univariate.estimate(plain).parts.decoupling] if has_unknowns else []), -np.inf
    )
    if best is None:
        raise np.linalg.LinAlgError("the likelihood is not finite at any start")
    while best[1]:
        higher = best_from(_restarts(best[0].model, x, search), best[0].loglik + 1e-4)
        if higher is None:
            break
        best = higher
    return best


def _starts(x: Array, count: int, largest: float = 1.0) -> Iterator[Decoupling]:
    """Yield bases that diagonalise the data's quadratic forms at two deltas.

    Each component is fitted alone. Like the maximum itself, they follow any mixing of the series.
    """
    n = x.shape[1]
    whitening = np.linalg.inv(np.linalg.qr(x.T, mode="r"))
    white = whitening.T @ x
    deltas = np.geomspace(10 * largest, (2 / n) ** 4, count) if count > 2 else np.array([10, 1e-2])
    forms = [_solved(white, delta) @ white.T for delta in deltas]
    for rough, smooth in pairwise(forms):
        weights = whitening @ linalg.eigh(smooth, rough)[1]
        yield Decoupling(weights, *fit_transformed(weights.T @ x))


def _scored(engine: Engine, model: Decoupling, n: int) -> Decoupling:
    """Take steps of Fisher scoring while they gain much: it is quick from afar, but slow to end."""
    score = engine.component_score(model)
    gain = np.inf
    with suppress(np.linalg.LinAlgError):
        while gain > 1:
            trial = scoring_step(model, score.gradient, n)
            trial_score = engine.component_score(trial)
            gain = trial_score.loglik - score.loglik
            if gain > 0:
                model = trial
                score = trial_score
    return model


def _restarts(model: Decoupling, x: Array, search: bool) -> Iterator[Decoupling]:
    """Yield starts that may lie across a valley from a mode."""
    d, n = x.shape
    components = model.weights.T @ x
    refitted = Decoupling(model.weights, *fit_transformed(components))
    if (np.abs(refitted.slope - model.slope) > 0.1 * model.slope).any():
        yield refitted

    # Trends that bend only a few times in the sample are told apart by very little.
    faint = (30 / n) ** 4
    weak = model.snr < faint
    if weak.sum() > 1:
        for turned in _starts(components[weak], 6, faint):
            weights = model.weights.copy()
            noise = model.noise.copy()
            slope = model.slope.copy()
            weights[:, weak] = weights[:, weak] @ turned.weights
            noise[weak] = turned.noise
            slope[weak] = turned.slope
            yield Decoupling(weights, noise, slope)

    for delta in np.geomspace(10, (3 / n) ** 4, 4) if search else ():
        scales = (_solved(components, delta) * components).mean(axis=1)
        for moved in np.eye(d, dtype=bool):
            noise = np.where(moved, scales, model.noise)
            yield Decoupling(model.weights, noise, np.where(moved, delta * scales, model.slope))


def _solved(x: Array, delta: float) -> Array:
    """Return ``(K + delta I)^-1`` times each row of the ``(d, n)`` array."""
    one = np.ones(1)
    return sine.solve(x, one, *sine.invert(one, delta * one, x.shape[1])).solved


def _roots(model: Decoupling, rank: int, n: int) -> Roots:
    """Return roots near a model, which keep its strongest trends and lie just off the boundary."""
    total = 6 * model.noise + model.slope
    strongest = np.argsort(-model.snr)[:rank]
    noise = np.maximum(model.noise, total * 1e-3 / np.sqrt(n))
    if rank < len(total):
        noise = np.where(np.isin(np.arange(len(total)), strongest), noise, total / 6)
    slope = np.maximum(model.slope, total * (0.5 / n) ** 4)
    return Roots((model.basis * np.sqrt(noise), (model.basis * np.sqrt(slope))[:, strongest]))


def _on_boundary(iterate: RootsIterate) -> Decoupling:
    """Set to zero the variances that the optimiser has all but brought there."""
    variances = np.array([iterate.model.noise, iterate.model.slope])
    in_standard_errors = variances * np.sqrt(iterate.curvature.diagonal(axis1=1, axis2=2) / 2)
    gradient = iterate.gradient.diagonal(axis1=1, axis2=2)
    vanishing = (in_standard_errors < 1e-8) | ((in_standard_errors < 1e-3) & (gradient < 0))
    return Decoupling(iterate.model.weights, *np.where(vanishing, 0.0, variances))
