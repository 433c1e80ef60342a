"""How many common trends? Likelihood-ratio tests of rank 0, 1, ... against full rank.

Under each null some deltas are zero, on the boundary, so the statistic is not chi-squared. Its
distribution is simulated from the fitted null.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array
from mvhp.core.extraction import loglik
from mvhp.estimators.recipe import Recipe
from mvhp.inference.bootstrap import replicate

_ROUNDING = 1e-3  # Statistics this close are ties: the optimiser does not tell them apart.


class RankTest(NamedTuple):
    rank: int
    loglik: float
    statistic: float
    p_value: float
    rejected: bool


def sequence(
    y: Array, alpha: float, draws: int, seed: int | None, n_jobs: int | None
) -> list[RankTest]:
    """The tests up to the first that does not reject."""
    tests = []
    for rank, root in enumerate(np.random.SeedSequence(seed).spawn(y.shape[1])):
        null, observed = _fitter(rank)(y).model, _statistic(rank, y)
        activity = f"Testing rank {rank}"
        drawn = replicate(partial(_statistic, rank), y, null, root.spawn(draws), n_jobs, activity)
        p_value = (1 + sum(value > observed - _ROUNDING for value in drawn)) / (draws + 1)
        tests.append(RankTest(rank, loglik(y, null), observed, p_value, p_value <= alpha))
        if p_value > alpha:
            break
    return tests


def _fitter(rank: int | None) -> Recipe:
    """The data and the draws get the very same fit, which keeps the test's size."""
    return Recipe("ml", rank, search=False)


def _statistic(rank: int, y: Array) -> float:
    full, null = (loglik(y, _fitter(r)(y).model) for r in (None, rank))
    return max(2 * (full - null), 0.0)
