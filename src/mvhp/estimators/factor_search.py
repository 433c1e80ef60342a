"""The one search for common factors: add the most promising ones while they pay.

Hannan and Quinn's criterion is the log-likelihood less a penalty for each free parameter. Factors
are added in batches, so that a wide panel needs few trials.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from mvhp.core.arrays import Array
from mvhp.engines.interface import Engine
from mvhp.estimators.optimiser import Iterate, maximise
from mvhp.estimators.stochastic_em import Likelihood
from mvhp.model.parts import Parts

# A batch is the number of factors so far over these: large batches first, and then fine ones.
_BATCH_DIVISORS = (2, 6)
# The penalty is never less than for so many periods: a useless factor gains about 1 a parameter.
_LEAST_PERIODS = 100
# A covariance has at most one factor for so many periods, and for so many series.
_PERIODS_PER_FACTOR = 4
_SERIES_PER_FACTOR = 2
# Stochastic EM draws its panels again once the number of factors has grown so many times over.
_REDRAW_GROWTH = 3
# Panels in each of the last rounds of stochastic EM, which average out the noise of the draws.
_FINAL_DRAWS = 3


class Candidate(NamedTuple):
    """A further factor for one covariance, with its gain by a step of Fisher scoring."""

    gain: float
    name: str  # of the covariance
    column: Array  # (d,) loadings


class FactorIterate(Iterate, Protocol):
    """An iterate whose covariances have common factors, and can take more."""

    @property
    def loglik(self) -> float: ...

    @property
    def parts(self) -> Parts: ...

    @property
    def ranks(self) -> dict[str, int]:
        """The number of factors of each covariance."""

    def candidates(self, name: str, count: int) -> list[Candidate]:
        """Return at most so many factors that would help the named covariance most."""

    def with_candidates(self, candidates: list[Candidate]) -> Self:
        """Return the iterate with these factors added."""

    def on(self, engine: Engine) -> Self:
        """Return the same parameters under another likelihood."""


IterateT = TypeVar("IterateT", bound=FactorIterate)


def parameter_count(d: int, rank: int, has_own: bool = True) -> int:
    """Return the free parameters of a covariance with so many factors, which may rotate."""
    loadings = d * rank - rank * (rank - 1) // 2
    return min(loadings + (d if has_own else 0), d * (d + 1) // 2)


def penalty(periods: int, d: int, ranks: Iterable[int]) -> float:
    """Return ln ln n for each parameter of covariances with own variances and so many factors."""
    count = sum(parameter_count(d, rank) for rank in ranks)
    return float(np.log(np.log(max(periods - 2, _LEAST_PERIODS)))) * count


def grown(
    iterate: IterateT,
    likelihood: Likelihood,
    shape: tuple[int, ...],
    wanted: Mapping[str, int | None],
) -> IterateT:
    """Add factors up to the ``wanted`` ranks or, where a rank is None, for as long as they pay."""
    periods, d = shape
    iterate = _with_wanted_ranks(iterate, wanted, d)
    free = [name for name, rank in wanted.items() if rank is None]
    failed_batch = 0
    factors_when_drawn = 0
    for divisor in _BATCH_DIVISORS:
        while True:
            batch = max((sum(iterate.ranks.values()) - 2) // divisor, 1)
            if batch == failed_batch:
                break
            larger = _with_batch(iterate, free, batch, periods, d)
            failed_batch = batch if larger is None else 0
            iterate = larger or iterate
            factors = sum(iterate.ranks.values())
            if not likelihood.is_exact and factors > _REDRAW_GROWTH * factors_when_drawn:
                iterate, _ = _em_step(iterate, likelihood, draws=1, tolerance=d, rounds=1)
                factors_when_drawn = factors
    return iterate


def finished(
    iterate: IterateT, likelihood: Likelihood, tolerance: float, activity: str
) -> tuple[IterateT, bool]:
    """Return the mode and whether it was reached; under stochastic EM, to within the draws."""
    if likelihood.is_exact:
        return maximise(iterate, tolerance, activity)
    tolerance = iterate.parts.size / 100
    for _ in range(likelihood.rounds - 1):
        iterate, _converged = _em_step(iterate, likelihood, _FINAL_DRAWS, tolerance, rounds=2)
    return _em_step(iterate, likelihood, _FINAL_DRAWS, tolerance, rounds=8)


def _with_wanted_ranks(iterate: IterateT, wanted: Mapping[str, int | None], d: int) -> IterateT:
    """Add the factors that the user asked for, one at a time and the best first."""
    while True:
        short = [name for name, rank in wanted.items() if iterate.ranks[name] < (rank or 0)]
        if not short:
            return iterate
        candidates = [iterate.candidates(name, 1)[0] for name in short]
        best = max(candidates, key=lambda candidate: candidate.gain)
        larger = iterate.with_candidates([best])
        iterate, _ = maximise(larger, d / 15, "Adding factors", rounds=10)


def _em_step(
    iterate: IterateT, likelihood: Likelihood, draws: int, tolerance: float, rounds: int
) -> tuple[IterateT, bool]:
    """Draw complete panels under the iterate's model, and maximise on them."""
    iterate = iterate.on(likelihood.near(iterate.parts, draws))
    return maximise(iterate, tolerance, "Fitting the missing values", rounds)


def _with_batch(
    iterate: IterateT, free: list[str], batch: int, periods: int, d: int
) -> IterateT | None:
    """Return the iterate with the best ``batch`` further factors, or None if they do not pay."""
    candidates = []
    for name in free:
        rank = iterate.ranks[name]
        is_restricted = penalty(periods, d, [rank]) < penalty(periods, d, [d])
        room = min(
            periods // _PERIODS_PER_FACTOR - rank, max(d // _SERIES_PER_FACTOR - rank, 1), batch
        )
        if is_restricted and room > 0:
            candidates += [factor for factor in iterate.candidates(name, room) if factor.gain]
    candidates.sort(key=lambda candidate: -candidate.gain)
    if batch > 1 and candidates:
        trials = [candidates[:batch]]
    else:  # A single factor is tried in each covariance.
        trials = [[candidate] for candidate in candidates]
    for added in trials:
        trial = iterate.with_candidates(added)
        cost = penalty(periods, d, trial.ranks.values())
        cost -= penalty(periods, d, iterate.ranks.values())
        # A batch must gain up to twice its penalty, so that its weakest factors pay too.
        cost *= 2 - 1 / len(added)
        activity = f"Trying {sum(trial.ranks.values())} factors"
        # A rough maximisation settles most cases, and a near miss gets a closer one.
        for tolerance, rounds in ((cost / 25, max(10 // batch**2, 1)), (cost / 500, 10 // batch)):
            trial, _ = maximise(trial, tolerance, activity, rounds)
            gain = min(trial.loglik - iterate.loglik, trial.log_posterior - iterate.log_posterior)
            if gain > cost:
                return trial
            if gain < cost / 2:
                break
    return None
