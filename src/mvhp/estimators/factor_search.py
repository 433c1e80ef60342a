"""The one search for common factors: add the most promising while they pay.

Hannan and Quinn's criterion is the log-likelihood less a price for each free parameter. The number
of factors grows by about a half, then a sixth, and by at least one,
so that a wide panel needs few trials.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from mvhp.core.arrays import Array
from mvhp.engines.interface import Engine
from mvhp.estimators import optimiser as climber
from mvhp.estimators.optimiser import climb
from mvhp.estimators.stochastic_em import Likelihood
from mvhp.model.parts import Parts

_DRAWS = 3  # panels in each of the last rounds of stochastic EM


class Offer(NamedTuple):
    """A further column of loadings for one covariance, and its gain by a step of Fisher scoring."""

    gain: float
    name: str
    column: Array


class Point(climber.Point, Protocol):
    @property
    def loglik(self) -> float: ...

    @property
    def parts(self) -> Parts: ...

    @property
    def ranks(self) -> dict[str, int]: ...

    def offers(self, name: str, count: int) -> list[Offer]: ...

    def with_offers(self, offers: list[Offer]) -> Self: ...

    def on(self, engine: Engine) -> Self:
        """The same parameters under another likelihood."""


P = TypeVar("P", bound=Point)


def price(periods: int, d: int, ranks: Iterable[int]) -> float:
    """Of covariances with so many factors each, beside own variances.

    A parameter costs ln ln n, but no less than at n = 100: a useless factor gains about 1 for each.
    """
    counts = (min(d * (r + 1) - r * (r - 1) // 2, d * (d + 1) // 2) for r in ranks)
    return float(np.log(np.log(max(periods - 2, 100)))) * sum(counts)


def grown(
    point: P, likelihood: Likelihood, shape: tuple[int, ...], wanted: Mapping[str, int | None]
) -> P:
    """With the ranks that are ``wanted``; where that is None, with as many factors as pay."""
    periods, d = shape
    drawn_at = 0
    while owed := [name for name, rank in wanted.items() if point.ranks[name] < (rank or 0)]:
        best = max((point.offers(name, 1)[0] for name in owed), key=lambda offer: offer.gain)
        point = climb(point.with_offers([best]), d / 15, "Adding factors", rounds=10)[0]
    free = [name for name, rank in wanted.items() if rank is None]
    failed = 0
    for share in (2, 6):
        while (count := max((sum(point.ranks.values()) - 2) // share, 1)) != failed:
            larger = _larger(point, free, count, periods, d)
            point = larger or point
            failed = 0 if larger else count
            if not likelihood.is_exact and (total := sum(point.ranks.values())) > 3 * drawn_at:
                point = _redrawn(point, likelihood, 1, d, 1)[0]
                drawn_at = total
    return point


def finished(point: P, likelihood: Likelihood, tolerance: float, activity: str) -> tuple[P, bool]:
    """The peak; under stochastic EM, to within the noise of the draws."""
    if likelihood.is_exact:
        return climb(point, tolerance, activity)
    for rounds in [2] * (likelihood.rounds - 1) + [8]:
        point, converged = _redrawn(point, likelihood, _DRAWS, point.parts.size / 100, rounds)
    return point, converged


def _redrawn(
    point: P, likelihood: Likelihood, count: int, tolerance: float, rounds: int
) -> tuple[P, bool]:
    point = point.on(likelihood.near(point.parts, count))
    return climb(point, tolerance, "Fitting the missing values", rounds)


def _larger(point: P, free: list[str], count: int, periods: int, d: int) -> P | None:
    """With the best ``count`` factors more, if they pay. A single one is tried in each part."""
    offers = [
        offer
        for name in free
        if price(periods, d, [rank := point.ranks[name]]) < price(periods, d, [d])
        and (room := min(periods // 4 - rank, max(d // 2 - rank, 1), count)) > 0
        for offer in point.offers(name, room)
        if offer.gain
    ]
    offers.sort(key=lambda offer: -offer.gain)
    for chosen in [offers[:count]] if count > 1 and offers else ([offer] for offer in offers):
        trial = point.with_offers(chosen)
        # A batch must gain up to twice its price, so that its weakest factors pay too.
        cost = price(periods, d, trial.ranks.values()) - price(periods, d, point.ranks.values())
        cost *= 2 - 1 / len(chosen)
        # A rough climb settles most cases; a near miss gets a second, closer one.
        for tolerance, rounds in ((cost / 25, max(10 // count**2, 1)), (cost / 500, 10 // count)):
            activity = f"Trying {sum(trial.ranks.values())} factors"
            trial = climb(trial, tolerance, activity, rounds)[0]
            rise = min(trial.loglik - point.loglik, trial.height - point.height)
            if rise > cost:
                return trial
            if rise < cost / 2:
                break
    return None
