"""The questions that an engine answers, and the forms of its answers."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import NamedTuple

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
QUANTITIES = ("trend", "growth", "seasonal", "persistent", "cycle", "signal", "filled", "observed")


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
    loglik: float
    gradient: dict[str, Array]  # in each parameter; of a covariance, in each entry alone
    pulls: Array | None = None  # (N, d): the precision times the data
    scale_gradient: Mapping[str, Array] = {}  # (N, d): the gradient in the logs of `Sample.scales`


class Moments(NamedTuple):
    """By quantity: means ``(b, N, d)`` and variances ``(N, d)``; and those of "coefficients"."""

    means: dict[str, Array]
    variances: dict[str, Array]


# For further columns X: X' P X and X' P y, where P is the precision of the data.
Tests = Callable[[Columns], tuple[Array, Array]]


class Singular(np.linalg.LinAlgError):
    """The model leaves these series no variance, given the others."""

    def __init__(self, series: Indices) -> None:
        super().__init__("a series has no variance left")
        self.series = series


class Contradiction(np.linalg.LinAlgError):
    """An exact judgement differs from a value that the data and the others already fix."""

    def __init__(self, judgement: Judgement, implied: float) -> None:
        super().__init__("a judgement contradicts what is known")
        self.judgement = judgement
        self.implied = implied


class Engine:
    """Made for one sample and one kind of model; then asked about any parameters of that kind.

    ``data`` is a stack of panels that are observed like the sample.
    """

    def __init__(self, sample: Sample, parts: Parts) -> None:
        self.sample = sample

    @classmethod
    def cost(cls, sample: Sample, parts: Parts, task: Task) -> float:
        """Roughly, in seconds; infinite where it cannot give the exact answer."""
        raise NotImplementedError

    def loglik(self, parts: Parts) -> float:
        """The log-density of the differences, with all that is unknown integrated out."""
        return self.score(parts).loglik

    def score(self, parts: Parts) -> Score:
        raise NotImplementedError

    def component_score(self, model: Decoupling) -> likelihood.Score:
        """`score` of the paper's model, in the basis of its components."""
        found = self.score(Parts.paper(model.noise_cov, model.slope_cov, model))
        basis = model.basis
        assert found.pulls is not None
        gradient = basis.T @ np.array([found.gradient["noise"], found.gradient["slope"]]) @ basis
        solved = found.pulls.cumsum(axis=0).cumsum(axis=0)[:-2]
        return likelihood.Score(found.loglik, gradient, dst(basis.T @ solved.T))

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        """The means of the quantities in ``names``, and the variances at least where ``wanted``."""
        raise NotImplementedError

    def filter(self, parts: Parts) -> Moments:
        """Trend, signal and cycle from the data up to each date; "observed" from that before it.

        NaN marks what that data leaves open.
        """
        raise NotImplementedError

    def complete(self, parts: Parts, data: Array) -> Array:
        """The expected complete panels, net of effects, to well within their errors."""
        means = self.smooth(parts, data, ("filled",), {}).means
        return means["filled"] - self.sample.effect(means["coefficients"])

    def tests(self, parts: Parts, completed: Callable[[], Array]) -> tuple[Array, Tests]:
        """P y, and the means to test any further effects. ``completed`` gives `complete`'s."""
        raise NotImplementedError


def swept(gram: Array, known: int) -> Array:
    """The Gram matrix of the later columns, less what the first ``known`` explain of them."""
    own = gram[known:, known:]
    if not known:
        return own
    explained = lapack.dtrtrs(cholesky(gram[:known, :known]), gram[:known, known:], lower=True)[0]
    left = own - explained.T @ explained
    spanned = left.diagonal() <= 1e-7 * own.diagonal()
    left[spanned, spanned] = own.diagonal()[spanned] + 1e-300  # Its pull is zero already.
    return left
