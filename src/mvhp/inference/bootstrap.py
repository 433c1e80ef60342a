"""The parametric bootstrap: draw panels like the data from the fitted model, and fit them again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from mvhp import parallel
from mvhp.core.arrays import Array, slices
from mvhp.engines.posterior import Posterior
from mvhp.errors import DataError
from mvhp.estimators import fitting
from mvhp.estimators.specification import ModelSpecification
from mvhp.inference.parameters import Uncertainty, parameters
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

T = TypeVar("T")


def replicate(
    statistic: Callable[[Sample], T],
    sample: Sample,
    parts: Parts,
    seeds: list[np.random.SeedSequence],
    n_jobs: int | None,
    activity: str,
) -> list[T]:
    """A statistic of simulated panels that are observed like the sample. Each has its own seed."""
    return parallel.run(
        [partial(_once, statistic, sample, parts, s) for s in seeds], n_jobs, activity
    )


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
    return replicate(partial(_refitted, model), sample, parts, seeds, n_jobs, "Bootstrap")


def uncertainty(parts: Parts, refits: Sequence[Parts], level: float) -> dict[str, Uncertainty]:
    """Standard deviations and percentile intervals."""
    drawn = list(map(parameters, refits))
    out = {}
    for name, value in parameters(parts).items():
        values = np.array([draw[name] for draw in drawn])
        # Order statistics, as a ratio may be infinite; then so is its standard deviation.
        lower = np.quantile(values, (1 - level) / 2, axis=0, method="lower")
        upper = np.quantile(values, (1 + level) / 2, axis=0, method="higher")
        endless = np.isinf(values).any(axis=0)
        se = np.where(endless, np.inf, np.where(endless, 0, values).std(axis=0, ddof=1))
        out[name] = Uncertainty(value, se, lower, upper)
    return out


def parameter_variance(posterior: Posterior, refits: Sequence[Parts], n_jobs: int | None) -> Array:
    """How far the data's trend moves, in mean square, when the refitted models draw it."""
    batches = slices(len(refits), -(-len(refits) // 16))
    trend = posterior.means.trend
    jobs = [partial(_squared_moves, posterior.sample, trend, refits[batch]) for batch in batches]
    return np.sum(parallel.run(jobs, n_jobs, "Bootstrap bands"), axis=0) / len(refits)


def _once(
    statistic: Callable[[Sample], T], sample: Sample, parts: Parts, seed: np.random.SeedSequence
) -> T:
    y = parts.simulate(len(sample.y), np.random.default_rng(seed))[0]
    return statistic(replace(sample, y=sample.observe(y)))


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
