"""The bootstrap: draw panels like the data from the fitted model, and fit them again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import special

from mvhp import parallel, threads
from mvhp.core.arrays import Array, slices
from mvhp.engines.posterior import Posterior
from mvhp.errors import DataError
from mvhp.estimators import fitting
from mvhp.estimators.specification import ModelSpecification
from mvhp.inference import resampling
from mvhp.inference.parameters import Uncertainty, parameters
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

T = TypeVar("T")

# Squares of t shocks have such tails that a standard error from so many blocks of dates is as rough
# as one from a single Gaussian value. This was set in simulations with 4 and 5 degrees of freedom.
_BLOCKS_PER_DEGREE = 4


def replicate(
    statistic: Callable[[Sample], T],
    draw: Callable[[np.random.Generator], Sample],
    seeds: list[np.random.SeedSequence],
    n_jobs: int | None,
    activity: str,
) -> list[T]:
    """Return a statistic of drawn panels. Each has its own seed."""
    return parallel.run([partial(_once, statistic, draw, s) for s in seeds], n_jobs, activity)


def gaussian(sample: Sample, parts: Parts, rng: np.random.Generator) -> Sample:
    """Return a Gaussian draw from the model, which is observed like the sample."""
    return replace(sample, y=sample.observe(parts.simulate(len(sample.y), rng)[0]))


def refit(
    sample: Sample,
    parts: Parts,
    model: ModelSpecification,
    draws: int,
    seed: int | None,
    n_jobs: int | None,
) -> list[Parts]:
    """The model estimated from each simulated panel."""
    seeds = np.random.SeedSequence(seed).spawn(draws)
    with threads.single():
        draw = resampling.Resampler(sample, parts)
    return replicate(partial(_refitted, model), draw, seeds, n_jobs, "Bootstrap")


def uncertainty(
    parts: Parts, refits: Sequence[Parts], level: float, periods: int
) -> dict[str, Uncertainty]:
    """Return standard deviations and percentile intervals, each of which holds its estimate.

    Under heavy tails, a sample that happens to lack large shocks has both a low variance and a
    small error of it. So a variance's interval is also at least Student's, in logs.
    """
    drawn = list(map(parameters, refits))
    freedom = max(periods / resampling.block_length(periods) / _BLOCKS_PER_DEGREE, 2)
    critical = special.stdtrit(freedom, (1 + level) / 2)
    out = {}
    for name, value in parameters(parts).items():
        values = np.array([draw[name] for draw in drawn])
        # Order statistics, as a ratio may be infinite; then so is its standard deviation.
        lower = np.minimum(np.quantile(values, (1 - level) / 2, axis=0, method="lower"), value)
        upper = np.maximum(np.quantile(values, (1 + level) / 2, axis=0, method="higher"), value)
        endless = np.isinf(values).any(axis=0)
        se = np.where(endless, np.inf, np.where(endless, 0, values).std(axis=0, ddof=1))
        if name.endswith("_cov"):
            relative = se.diagonal() / values.mean(axis=0).diagonal().clip(1e-300)
            factor = np.exp(critical * relative)
            np.fill_diagonal(lower, np.minimum(lower.diagonal(), value.diagonal() / factor))
            np.fill_diagonal(upper, np.maximum(upper.diagonal(), value.diagonal() * factor))
        out[name] = Uncertainty(value, se, lower, upper)
    return out


def parameter_variance(posterior: Posterior, refits: Sequence[Parts], n_jobs: int | None) -> Array:
    """How far the data's trend moves, in mean square, when the refitted models draw it."""
    batches = slices(len(refits), -(-len(refits) // 16))
    trend = posterior.means.trend
    jobs = [partial(_squared_moves, posterior.sample, trend, refits[batch]) for batch in batches]
    return np.sum(parallel.run(jobs, n_jobs, "Bootstrap bands"), axis=0) / len(refits)


def _once(
    statistic: Callable[[Sample], T],
    draw: Callable[[np.random.Generator], Sample],
    seed: np.random.SeedSequence,
) -> T:
    return statistic(draw(np.random.default_rng(seed)))


def _refitted(model: ModelSpecification, sample: Sample) -> Parts:
    try:
        return fitting.fit(sample, model).parts
    except np.linalg.LinAlgError as error:
        raise DataError("A bootstrap draw has no estimate. Use a longer sample.") from error


def _squared_moves(sample: Sample, trend: Array, refits: Sequence[Parts]) -> Array:
    total = np.zeros(trend.shape)
    for parts in refits:
        total += (Posterior(sample, parts).means.trend - trend) ** 2
    return total
