"""Both covariances as a few common factors plus each series' own variance.

The search starts from the univariate fit, which is ranks (0, 0), and adds one factor at a time
while the Hannan-Quinn criterion improves.
"""

from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array
from mvhp.core.decoupling import decouple
from mvhp.core.extraction import likelihood_of
from mvhp.estimators import univariate
from mvhp.estimators.ascent import NOISE, SLOPE, Ascent, Point, Roots, best_column
from mvhp.estimators.estimate import Estimate

# A series keeps at least this share of its variance as own noise. Without it an identity among
# series, or more series than periods, would let the likelihood grow without bound.
_FLOOR = 1e-10


class Search(NamedTuple):
    estimate: Estimate
    criterion: float  # the log-likelihood less the penalty


def estimate(y: Array, rank: int | None = None, noise_rank: int | None = None) -> Estimate:
    """Fit with the ranks given, and choose those that are not."""
    return search(y, rank, noise_rank).estimate


def penalty(y: Array) -> float:
    """Hannan and Quinn's price of one parameter, ln ln n, but never below its value at n = 100."""
    return float(np.log(np.log(max(len(y) - 2, 100))))


def parameters(d: int, rank: int) -> int:
    """The free parameters of one covariance."""
    return min(d * (rank + 1) - rank * (rank - 1) // 2, d * (d + 1) // 2)


def search(y: Array, rank: int | None = None, noise_rank: int | None = None) -> Search:
    d, price = y.shape[1], penalty(y)
    alone = univariate.variances(y)
    floor = np.outer([_FLOOR, 0], 6 * alone[NOISE] + alone[SLOPE])
    ascent = Ascent(likelihood_of(y), len(y) - 2)
    point = ascent.at(Roots((np.zeros((d, 0)), np.zeros((d, 0))), np.sqrt(alone), floor))
    wanted = (noise_rank, rank)

    def criterion(point: Point) -> float:
        return point.loglik - price * sum(parameters(d, r) for r in _ranks(point))

    def grown(point: Point) -> Point | None:
        """The model with one more factor, the most promising first, if one is wanted or pays."""
        ranks = _ranks(point)
        owed = [which for which in (NOISE, SLOPE) if ranks[which] < (wanted[which] or 0)]
        free = [
            which
            for which in (NOISE, SLOPE)
            if wanted[which] is None
            and parameters(d, ranks[which]) < d * (d + 1) // 2
            and ranks[which] < len(y) // 4
        ]
        offers = [(*best_column(point, which), which) for which in owed + free]
        for column, _, which in sorted(offers, key=lambda offer: -offer[1]):
            columns = np.column_stack([point.roots.columns[which], column])
            start = ascent.at(point.roots.with_columns(which, columns), point.model)
            activity = "Factor model, {} noise and {} trend factors".format(*_ranks(start))
            trial = ascent.climb(start, price * d / 20, activity, rounds=10)[0]
            if which in owed or criterion(trial) > criterion(point):
                return trial
        return None

    while (larger := grown(point)) is not None:
        point = larger
    noise_rank, rank = _ranks(point)
    converged = True
    if noise_rank or rank:
        point, converged = ascent.climb(point, 1e-2, "Factor model, last steps")
        noise, slope = point.roots.covariances()
    else:
        noise, slope = np.diag(alone[NOISE]), np.diag(alone[SLOPE])
    fitted = Estimate("factor", noise, slope, decouple(noise, slope), converged, rank, noise_rank)
    return Search(fitted, criterion(point))


def _ranks(point: Point) -> tuple[int, int]:
    return point.roots.columns[NOISE].shape[1], point.roots.columns[SLOPE].shape[1]
