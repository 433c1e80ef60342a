"""The one place that picks an engine for a model, and a route for a sample's unknowns."""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np

from mvhp.core import sine, toeplitz
from mvhp.core.arrays import span
from mvhp.core.decoupled import Decoupled
from mvhp.core.decoupling import Decoupling
from mvhp.core.kalman import Kalman
from mvhp.core.likelihood import Score
from mvhp.core.parts import Parts
from mvhp.core.sample import Sample
from mvhp.core.spectral import Spectral
from mvhp.core.unknowns import Engine, Transform, Unknowns

MOST_COLUMNS = 4000  # that are factorised together
_MOST_ENTRIES = 3e7  # of the columns' shapes
_SHORT = 30  # periods; the columns of a longer gap lose digits, as the fourth power of its length
_SLOW = 2e11  # operations


AnyEngine = Engine[Any]


class Route(Enum):
    COLUMNS = auto()  # factorise the unknown columns' precision
    ITERATIVE = auto()  # solve with it by conjugate gradients, which gives means only
    KALMAN = auto()


def engine(parts: Parts, periods: int) -> AnyEngine:
    n = periods - toeplitz.degree(parts.seasons)
    return Decoupled(parts.decoupling, n) if parts.is_paper else Spectral(parts, n)


def transform(parts: Parts) -> Transform:
    return partial(toeplitz.transform, seasons=parts.seasons) if parts.seasons else sine.transform


def route(sample: Sample, states: int, rough: bool = False) -> Route:
    """The quickest route, given so many states a series. An optimiser may be ``rough``."""
    periods, d = sample.y.shape
    filtering = periods * (2e6 + 10 * states**2 * d**3)
    if sample.judgements or not holds_columns(sample):
        return Route.KALMAN
    cheap = sample.unknown_counts.sum() <= MOST_COLUMNS and integration_cost(sample) < filtering
    if cheap and (rough or filtering > _SLOW or _longest_gap(sample) <= _SHORT):
        return Route.COLUMNS
    return Route.ITERATIVE if filtering > _SLOW else Route.KALMAN


def states(parts: Parts) -> int:
    return 2 if parts.is_paper else 2 + 2 * ("cycle" in parts.covs) + (parts.seasons or 1)


def holds_columns(sample: Sample) -> bool:
    """Whether there is room for the unknown columns, and to factorise those of each series."""
    counts = sample.unknown_counts
    return bool(counts.sum() * len(sample.y) <= _MOST_ENTRIES and counts.max() <= MOST_COLUMNS)


def integration_cost(sample: Sample) -> float:
    """Of a likelihood and its gradient, in floating-point operations or their worth in overhead."""
    (periods, d), counts = sample.y.shape, sample.unknown_counts
    m, gappy = float(counts.sum()), np.count_nonzero(counts)
    return m**3 + periods * (4 * m**2 + gappy * (100 * m + 6 * d * d))


def paper_likelihood(sample: Sample) -> Callable[[Decoupling], Score]:
    """The likelihood of the paper's model as a function, for an optimiser to call often."""
    if sample.is_plain and not sample.seen.all():
        sample = Sample.of(sample.y[span(np.any(sample.seen, axis=1))])
        if route(sample, 2, rough=True) is not Route.COLUMNS:
            return Kalman(sample.y)
    unknowns = Unknowns(sample, sine.transform)
    return lambda model: unknowns.score(Decoupled(model, len(sample.y) - 2))


def _longest_gap(sample: Sample) -> int:
    if sample.seen.all():
        return 0
    covered = np.pad(sample.span_ends.T >= 0, ((0, 0), (1, 1)), constant_values=True)
    return int(np.diff(np.flatnonzero(covered)).max()) - 1
