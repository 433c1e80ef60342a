"""Integrate unknown columns out of a complete panel, whichever engine solves that.

With P the complete panel's precision and X the columns, their coefficients are Gaussian with
precision X' P X. The likelihood is the complete panel's at their mean, times that Gaussian's
volume (Gomez, Maravall and Pena's additive-outlier form). By Fisher's identity its gradient is the
complete panel's, averaged over them.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol, TypeVar

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import LOG_2PI, Array, cholesky
from mvhp.core.sample import Columns, Sample

Score_co = TypeVar("Score_co", covariant=True)
Transform = Callable[[Array], Array]  # (N, m) data to its (m, n) differences in the sine basis

_MOST_ITERATIONS = 20_000


class Engine(Protocol[Score_co]):
    """The factorised covariance C of a complete panel's differences, in the sine basis."""

    def solve(self, x: Array) -> Array:
        """C^-1 times each ``(d, n)`` array of a stack."""

    def gram(self, columns: Columns) -> Array:
        """The lower triangle of X' C^-1 X, for columns sorted by series."""

    def score(
        self,
        x: Array,
        columns: Columns | None = None,
        covariance: Array | None = None,
        extra: float = 0,
    ) -> Score_co:
        """The log-likelihood plus ``extra``, and the gradient averaged over the coefficients."""

    def mean_precision(self, weights: Array) -> Array:
        """``(d, d)``: the mean over frequencies of the weights times the inverse spectrum."""


class Unknowns:
    """A sample in the sine basis: a guess at the complete panel, and columns to correct it."""

    def __init__(self, sample: Sample, transform: Transform) -> None:
        self.sample, self.transform = sample, transform
        self.in_time, self._effects = sample.unknowns()
        self.columns = Columns(self.in_time.series, transform(self.in_time.shapes.T))
        self.x = transform(sample.guess(sample.y))

    def score(self, engine: Engine[Score_co]) -> Score_co:
        if not len(self.columns):
            return engine.score(self.x)
        shift, covariance, volume = self._integrated(engine)
        x = self.x + self.columns.combine(shift, len(self.x))
        return engine.score(x, self.columns, covariance, volume + self.sample.log_jacobian)

    def coefficients(self, engine: Engine[object]) -> tuple[Array, Array]:
        """The mean and covariance of those of the effects."""
        shift, covariance, _ = self._integrated(engine)
        return -shift[self._effects], covariance[np.ix_(self._effects, self._effects)]

    def complete(
        self, engine: Engine[object], data: Array, tolerance: float | None = None
    ) -> tuple[Array, Array]:
        """The expected complete panels, net of effects, and the effects' coefficients.

        ``data`` is a stack of panels observed like the sample. With a ``tolerance``, in units of
        chi-squared, conjugate gradients take the place of a factorisation.
        """
        panels = np.array([self.sample.guess(y) for y in data])
        total = np.zeros((len(data), len(self.columns)))
        if not total.size:
            return panels, total
        solve: Callable[[Array], Array]
        if tolerance is None:
            solve = partial(_solve, cholesky(engine.gram(self.columns)))
        else:
            solve = partial(self._iterate, engine, tolerance)
        # The precision's condition number grows as the fourth power of a gap's length: refine.
        for _ in range(1 if tolerance else 3):
            x = np.array([self.transform(y) for y in panels])
            shift = solve(-self.columns.project(engine.solve(x)))
            panels += self.in_time.combine(shift, len(self.x)).swapaxes(1, 2)
            total += shift
            if np.abs(shift).max() < 1e-10 * np.abs(total).max():
                break
        return panels, -total[:, self._effects]

    def _integrated(self, engine: Engine[object]) -> tuple[Array, Array, float]:
        """The correction to the guess, its covariance, and the log of the Gaussian's volume."""
        factor = cholesky(engine.gram(self.columns))
        shift = _solve(factor, -self.columns.project(engine.solve(self.x)))
        covariance = lapack.dpotri(factor, lower=True)[0]
        covariance += np.tril(covariance, -1).T
        return shift, covariance, len(shift) * LOG_2PI / 2 - np.log(factor.diagonal()).sum()

    def _iterate(self, engine: Engine[object], tolerance: float, residual: Array) -> Array:
        """Conjugate gradients, preconditioned by the block of each series."""
        columns = self.columns
        factors = [(block, cholesky(engine.gram(columns[block]))) for _, block in columns.blocks]
        solution, direction = np.zeros((2, *residual.shape))
        size = np.ones(len(residual))
        for _ in range(_MOST_ITERATIONS):
            eased = np.hstack([_solve(factor, residual[:, block]) for block, factor in factors])
            before, size = size, np.einsum("bm,bm->b", eased, residual)
            if not (moving := size > tolerance).any():
                return solution
            direction = eased + (moving * size / np.maximum(before, tolerance))[:, None] * direction
            image = columns.project(engine.solve(columns.combine(direction, len(self.x))))
            step = moving * size / np.where(moving, np.einsum("bm,bm->b", direction, image), 1)
            solution += step[:, None] * direction
            residual = residual - step[:, None] * image
        raise np.linalg.LinAlgError("the missing values are not determined")


def _solve(factor: Array, values: Array) -> Array:
    """Along the last axis."""
    return lapack.dpotrs(factor, values.T, lower=True)[0].T
