"""The parametric bootstrap: draw panels like the data from the fitted model, and fit them again."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from mvhp import parallel
from mvhp.core import extraction
from mvhp.core.arrays import Array, Mask, slices
from mvhp.core.decoupling import Decoupling, decouple
from mvhp.core.simulation import simulate
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.recipe import Recipe
from mvhp.inference.parameters import Uncertainty, parameters

T = TypeVar("T")


def replicate(
    statistic: Callable[[Array], T],
    y: Array,
    model: Decoupling,
    seeds: list[np.random.SeedSequence],
    n_jobs: int | None,
    activity: str,
) -> list[T]:
    """A statistic of simulated panels with the data's gaps. Each has its own seed."""
    gaps = np.isnan(y)
    jobs = [partial(_once, statistic, gaps, model, seed) for seed in seeds]
    return parallel.run(jobs, n_jobs, activity)


def refit(
    y: Array, model: Decoupling, recipe: Recipe, draws: int, seed: int | None, n_jobs: int | None
) -> Array:
    """``(draws, 2, d, d)``: the covariances estimated from each simulated panel."""
    seeds = np.random.SeedSequence(seed).spawn(draws)
    return np.array(replicate(partial(_covariances, recipe), y, model, seeds, n_jobs, "Bootstrap"))


def uncertainty(estimate: Estimate, refits: Array, level: float) -> dict[str, Uncertainty]:
    """Standard deviations and percentile intervals."""
    drawn = [parameters(*covs) for covs in refits]
    out = {}
    for name, value in parameters(estimate.noise_cov, estimate.slope_cov).items():
        values = np.array([draw[name] for draw in drawn])
        # Order statistics, as a ratio may be infinite; then so is its standard deviation.
        lower = np.quantile(values, (1 - level) / 2, axis=0, method="lower")
        upper = np.quantile(values, (1 + level) / 2, axis=0, method="higher")
        endless = np.isinf(values).any(axis=0)
        se = np.where(endless, np.inf, np.where(endless, 0, values).std(axis=0, ddof=1))
        out[name] = Uncertainty(value, se, lower, upper)
    return out


def parameter_variance(y: Array, trend: Array, refits: Array, n_jobs: int | None) -> Array:
    """How far the data's trend moves, in mean square, when the refitted models draw it."""
    batches = slices(len(refits), -(-len(refits) // 16))
    jobs = [partial(_squared_moves, y, trend, refits[batch]) for batch in batches]
    return np.sum(parallel.run(jobs, n_jobs, "Bootstrap bands"), axis=0) / len(refits)


def _once(
    statistic: Callable[[Array], T], gaps: Mask, model: Decoupling, seed: np.random.SeedSequence
) -> T:
    y = simulate(model, len(gaps), np.random.default_rng(seed))[0]
    y[gaps] = np.nan
    return statistic(y)


def _covariances(recipe: Recipe, y: Array) -> tuple[Array, Array]:
    estimate = recipe(y)
    return estimate.noise_cov, estimate.slope_cov


def _squared_moves(y: Array, trend: Array, refits: Array) -> Array:
    total = np.zeros(y.shape)
    for covs in refits:
        total += (extraction.smooth(y, decouple(*covs))[0] - trend) ** 2
    return total
