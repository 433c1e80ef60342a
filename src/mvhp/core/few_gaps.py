"""The exact likelihood of a panel with few gaps, on the sine transform's fast path.

The density of the observed values is that of the complete panel with the m missing ones
integrated out. They are Gaussian, so this takes their m x m precision matrix, and by Fisher's
identity the gradient is the complete panel's, averaged over them.
"""

import numpy as np
from scipy.linalg import lapack

from mvhp.core import sine
from mvhp.core.arrays import LOG_2PI, Array, interpolated, symmetric
from mvhp.core.decoupling import Decoupling
from mvhp.core.likelihood import Score, score_solved


class FewGaps:
    """The likelihood of one panel, as a function of the model."""

    def __init__(self, y: Array) -> None:
        self._series, self._dates = _, dates = np.nonzero(np.isnan(y).T)
        self._gappy, self._firsts, self._group = np.unique(
            self._series, return_index=True, return_inverse=True
        )
        self._blocks = list(map(slice, self._firsts, [*self._firsts[1:], len(dates)]))
        impulses = np.zeros((len(y), len(dates)))
        impulses[dates, np.arange(len(dates))] = 1
        self._impulses = sine.transform(impulses)  # (m, n): what each missing value adds to x
        self._guess = interpolated(y)
        self._x = sine.transform(self._guess)

    def __call__(self, model: Decoupling) -> Score:
        inverse, pivots, projections, factor, shift = self._condition(model)
        covariance = lapack.dpotri(factor, lower=True)[0]
        covariance += np.tril(covariance, -1).T
        components = (
            model.weights.T @ self._x + (model.weights[self._series].T * shift) @ self._impulses
        )
        solution = sine.solve(components, model.noise, inverse, pivots)
        loglik, gradient, solved = score_solved(components, solution, model)
        return Score(
            float(loglik + len(shift) * LOG_2PI / 2 - np.log(factor.diagonal()).sum()),
            gradient + self._spread(model, inverse, projections, covariance) / 2,
            solved,
        )

    def completed(self, model: Decoupling) -> Array:
        """The panel with each missing value's expectation. Its trend is the panel's, exactly."""
        y = self._guess.copy()
        y[self._dates, self._series] += self._condition(model)[-1]
        return y

    def _condition(self, model: Decoupling) -> tuple[Array, Array, Array, Array, Array]:
        """Ends with the Cholesky factor of the precision, and the expectation less the guess."""
        impulses, n = self._impulses, self._x.shape[1]
        loads = model.weights[self._series]  # (m, d): how it enters each component
        inverse, pivots = sine.invert(model.noise, model.slope, n)
        # (2, m, d): how it moves the projections of each component
        projections = loads * np.array(
            [(impulses * vector) @ inverse.T for vector in sine.spectrum(n).boundary]
        )
        projections /= pivots.T[:, None]

        factor, failed = lapack.dpotrf(
            self._precision(model, inverse, pivots, projections), lower=True
        )
        if failed:
            raise np.linalg.LinAlgError("the missing values are not determined")
        solved = sine.solve(model.weights.T @ self._x, model.noise, inverse, pivots).solved
        pull = np.einsum("md,md->m", impulses @ solved.T, loads)
        return inverse, pivots, projections, factor, -lapack.dpotrs(factor, pull, lower=True)[0]

    def _precision(
        self, model: Decoupling, inverse: Array, pivots: Array, projections: Array
    ) -> Array:
        """The lower triangle of the precision of the missing values."""
        weights = model.weights[self._gappy]
        precision = -(
            (projections * (model.noise * pivots.T)[:, None]) @ projections.swapaxes(1, 2)
        ).sum(axis=0)
        for row, block in zip(weights, self._blocks, strict=True):
            later = slice(block.start, None)
            kernel = ((weights * row) @ inverse)[self._group[later]]
            precision[later, block] += (kernel * self._impulses[later]) @ self._impulses[block].T
        return precision

    def _spread(
        self, model: Decoupling, inverse: Array, projections: Array, covariance: Array
    ) -> Array:
        """What uncertainty about the missing values adds to the gradient's two Gram matrices.

        A solved component, ``inverse * (x - noise * projections @ boundary)``, is linear in them.
        """
        _, diagonal, boundary = sine.spectrum(inverse.shape[1])
        impulses, weights = self._impulses, model.weights[self._gappy]
        with_projections = covariance @ projections  # (2, m, d)
        of_projections = projections.swapaxes(1, 2) @ with_projections  # (2, d, d)
        both = np.array([inverse * diagonal, inverse])  # (2, d, n): for the noise, for the slope

        spread = np.zeros_like(of_projections)
        spread[0] = of_projections.sum(axis=0)
        for vector, of_projection in zip(boundary, of_projections, strict=True):
            spread += (
                both @ (inverse * vector**2).T * of_projection * np.outer(model.noise, model.noise)
            )
        for row, block in zip(weights, self._blocks, strict=True):
            own = impulses[block]
            with_x = np.add.reduceat((covariance[:, block] @ own) * impulses, self._firsts)
            crossed = with_projections[:, block].reshape(-1, len(row)) * (2 * model.noise)
            mixed = weights.T @ with_x - crossed.T @ (boundary[:, None] * own).reshape(
                len(crossed), -1
            )
            spread += row[:, None] * (both @ (inverse * mixed).T)
        return symmetric(spread)
