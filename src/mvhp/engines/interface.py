"""The questions that an engine answers, and the forms of its answers."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import Array, Indices, Mask, cholesky
from mvhp.core.decoupling import Decoupling
from mvhp.core.dst import dst
from mvhp.engines import likelihood
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Judgement, Sample

# The signal is all but the cycle, filled the series itself, and observed its mean over a span.
# The periodic is the signal less the trend: the seasonal, and the effects that are no shifts.
QUANTITIES = (
    "trend",
    "growth",
    "seasonal",
    "persistent",
    "cycle",
    "signal",
    "filled",
    "observed",
    "periodic",
)


class Task(Enum):
    LOGLIK = auto()
    SCORE = auto()
    MEANS = auto()
    VARIANCES = auto()  # of the trend, the signal, and a missing value with its cycle
    MOMENTS = auto()  # of any quantity
    FILTER = auto()
    COMPLETE = auto()
    TESTS = auto()


class Score(NamedTuple):
    """A log-likelihood with its gradient."""

    loglik: float
    gradient: dict[str, Array]  # in each parameter; of a covariance, in each entry alone
    smoothing_errors: Array | None = None  # (N, d): the precision times the data


class Moments(NamedTuple):
    """The means ``(b, N, d)`` and variances ``(N, d)`` by quantity, and those of "coefficients"."""

    means: dict[str, Array]
    variances: dict[str, Array]


# For further columns X: X' P X and X' P y, where P is the precision of the data.
Tests = Callable[[Columns], tuple[Array, Array]]


class Singular(np.linalg.LinAlgError):
    """The model leaves these series no variance, given the others."""

    def __init__(self, series: Indices) -> None:
        super().__init__("a series has no variance left")
        self.series = series

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.series,)


class Contradiction(np.linalg.LinAlgError):
    """An exact judgement differs from a value that the data and the others already fix."""

    def __init__(self, judgement: Judgement, implied: float) -> None:
        super().__init__("a judgement contradicts what is known")
        self.judgement = judgement
        self.implied = implied

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.judgement, self.implied)


class Engine:
    """An engine is made for one sample and one kind of model, and serves any parameters of it.

    It answers each `Task` whose `cost` is finite. ``data`` is a stack of panels that are observed
    like the sample.
    """

    def __init__(self, sample: Sample, parts: Parts) -> None:
        self.sample = sample

    @classmethod
    def cost(cls, sample: Sample, parts: Parts, task: Task) -> float:
        """Return the seconds that a task takes, roughly; infinity if it has no exact answer.

        The coefficients of each engine's formula were fitted to timings on one core. Only their
        ratios matter, and an error costs time but never changes an answer.
        """
        raise NotImplementedError

    def loglik(self, parts: Parts) -> float:
        """Return the log-density of the differences, with all that is unknown integrated out."""
        return self.score(parts).loglik

    def score(self, parts: Parts) -> Score:
        """Return the log-likelihood with its gradient."""
        raise NotImplementedError

    def component_score(self, model: Decoupling) -> likelihood.ComponentScore:
        """Return the `score` of the paper's model, in the basis of its components."""
        score = self.score(Parts.paper(model.noise_cov, model.slope_cov, model))
        assert score.smoothing_errors is not None
        basis = model.basis
        gradient = basis.T @ np.array([score.gradient["noise"], score.gradient["slope"]]) @ basis
        solved = score.smoothing_errors.cumsum(axis=0).cumsum(axis=0)[:-2]
        return likelihood.ComponentScore(score.loglik, gradient, dst(basis.T @ solved.T))

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        """Return the means of the named quantities, and variances at least where ``wanted``."""
        raise NotImplementedError

    def filter(self, parts: Parts) -> Moments:
        """Return trend, signal and cycle from the data up to each date, and "observed" from before.

        NaN marks what that data leaves open.
        """
        raise NotImplementedError

    def complete(self, parts: Parts, data: Array) -> Array:
        """Return the expected complete panels, net of effects, to well within their errors."""
        means = self.smooth(parts, data, ("filled",), {}).means
        return means["filled"] - self.sample.effect(means["coefficients"])

    def tests(self, parts: Parts, completed: Callable[[], Array]) -> tuple[Array, Tests]:
        """Return P y, and the means to test further effects. ``completed`` gives `complete`'s."""
        raise NotImplementedError


def swept(gram: Array, known: int) -> Array:
    """Return the later columns' Gram matrix, less what the first ``known`` explain of them."""
    later = gram[known:, known:]
    if not known:
        return later
    explained = lapack.dtrtrs(cholesky(gram[:known, :known]), gram[:known, known:], lower=True)[0]
    left = later - explained.T @ explained
    spanned = left.diagonal() <= 1e-7 * later.diagonal()
    left[spanned, spanned] = (
        later.diagonal()[spanned] + 1e-300
    )  # Its product with the data is zero.
    return left
