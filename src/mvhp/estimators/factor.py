"""Both covariances as a few common factors plus each series' own variance.

The search starts from the univariate fit, which is ranks (0, 0), and adds one factor at a time
while the Hannan-Quinn criterion improves. Series whose noise moves together tend to have trends
that do too, so one shared parameter, the spillover, lets the noise factors load on the slopes.
"""

from dataclasses import replace

import numpy as np

from mvhp.core.arrays import Array
from mvhp.core.decoupling import decouple, independent
from mvhp.estimators import univariate
from mvhp.estimators.ascent import Ascent
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.roots import NOISE, SLOPE, Point, Roots

# A series keeps at least this share of its variance as own noise. Without it an identity among
# series, or more series than periods, would let the likelihood grow without bound.
_FLOOR = 1e-10


def estimate(y: Array, rank: int | None = None, noise_rank: int | None = None) -> Estimate:
    """Fit with the ranks given, and choose those that are not."""
    periods, d = y.shape
    alone = univariate.variances(y)
    total = 6 * alone[NOISE] + alone[SLOPE]
    own = np.sqrt(alone + np.outer([0, periods**-4.0], total))
    none, ascent = np.zeros((d, 0)), Ascent(y)
    point = ascent.at(Roots((none, none), own, np.outer([_FLOOR, 0], total)), independent(*alone))
    while (larger := _grown(ascent, point, (noise_rank, rank), periods)) is not None:
        point = larger

    converged, (noise, slope) = True, map(np.diag, alone)
    if any(point.roots.ranks):
        point, converged = ascent.climb(point, d * 1e-3, "Factor model, last steps")
        noise, slope = point.roots.covariances()
    noise_rank, rank = point.roots.ranks
    return Estimate("factor", noise, slope, decouple(noise, slope), converged, rank, noise_rank)


def criterion(loglik: float, periods: int, d: int, ranks: tuple[int, int]) -> float:
    """Hannan and Quinn's: the log-likelihood less a price for each free parameter."""
    return loglik - _price(periods) * sum(_parameters(d, rank) for rank in ranks)


def _price(periods: int) -> float:
    """ln ln n, but never below its value at n = 100: a useless factor gains about 1 a parameter."""
    return float(np.log(np.log(max(periods - 2, 100))))


def _parameters(d: int, rank: int) -> int:
    return min(d * (rank + 1) - rank * (rank - 1) // 2, d * (d + 1) // 2)


def _grown(
    ascent: Ascent, point: Point, wanted: tuple[int | None, int | None], periods: int
) -> Point | None:
    """The model with one more factor, the most promising first, if one is wanted or pays."""
    d, ranks = len(point.model.noise), point.roots.ranks
    owed = [which for which in (NOISE, SLOPE) if ranks[which] < (wanted[which] or 0)]
    free = [
        which
        for which in (NOISE, SLOPE)
        if wanted[which] is None
        and _parameters(d, ranks[which]) < _parameters(d, d)
        and ranks[which] < periods // 4
    ]
    offers = [(*point.best_column(which), which) for which in owed + free]
    for column, gain, which in sorted(offers, key=lambda offer: -offer[1]):
        if not gain and which not in owed:
            continue
        columns = np.column_stack([point.roots.columns[which], column])
        roots = point.roots.with_columns(which, columns)
        if which == NOISE and gain and wanted[SLOPE] is None and roots.spillover is None:
            roots = replace(roots, spillover=0.0)
        activity = "Factor model with {} noise and {} trend factors".format(*roots.ranks)
        trial = ascent.at(roots, point.model)
        price = criterion(0, periods, d, ranks) - criterion(0, periods, d, roots.ranks)
        # A rough climb settles most cases; a near miss gets a second, closer one.
        for tolerance in (d / 15, d / 300):
            trial = ascent.climb(trial, tolerance, activity, rounds=10)[0]
            rise = min(trial.loglik - point.loglik, trial.height - point.height)
            if which in owed or rise > price:
                return trial
            if rise < price / 2:
                break
    return None
