"""How many common trends? Likelihood-ratio tests of rank 0, 1, ... against full rank.

Under each null some deltas are zero, on the boundary, so the statistic is not chi-squared. Its
distribution is simulated from the fitted null.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array
from mvhp.engines.posterior import Posterior
from mvhp.estimators import fitting
from mvhp.estimators.specification import ModelSpecification
from mvhp.inference.bootstrap import gaussian, replicate
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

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
    sample = Sample.of(y)
    for rank, root in enumerate(np.random.SeedSequence(seed).spawn(y.shape[1])):
        null = _fitted(rank, sample)
        observed = _statistic(rank, sample)
        activity = f"Testing rank {rank}"
        draw = partial(gaussian, sample, null)
        drawn = replicate(partial(_statistic, rank), draw, root.spawn(draws), n_jobs, activity)
        p_value = (1 + sum(value > observed - _ROUNDING for value in drawn)) / (draws + 1)
        tests.append(
            RankTest(rank, Posterior(sample, null).loglik, observed, p_value, p_value <= alpha)
        )
        if p_value > alpha:
            break
    return tests


def _fitted(rank: int | None, sample: Sample) -> Parts:
    """The data and the draws get the very same fit, which keeps the test's size."""
    ranks = {} if rank is None else {"slope": rank}
    return fitting.fit(sample, ModelSpecification(method="ml", ranks=ranks, search=False)).parts


def _statistic(rank: int, sample: Sample) -> float:
    full, null = (Posterior(sample, _fitted(r, sample)).loglik for r in (None, rank))
    return max(2 * (full - null), 0.0)
