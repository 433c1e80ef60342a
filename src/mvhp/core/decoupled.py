"""The engine of the paper's model: in the sine basis, each component is a scalar problem."""

import numpy as np

from mvhp.core import sine
from mvhp.core.arrays import Array, symmetric
from mvhp.core.decoupling import Decoupling
from mvhp.core.likelihood import Score, score_solved
from mvhp.core.sample import Columns


class Decoupled:
    """An `unknowns.Engine`."""

    def __init__(self, model: Decoupling, n: int) -> None:
        self._model = model
        self._inverse, self._pivots = sine.invert(model.noise, model.slope, n)
        self._boundary = sine.spectrum(n).boundary

    def solve(self, x: Array) -> Array:
        weights = self._model.weights
        return weights @ self._solution(weights.T @ x).solved

    def gram(self, columns: Columns) -> Array:
        model, shapes = self._model, columns.shapes
        moved = self._projections(columns) * np.sqrt(model.noise * self._pivots.T)[:, None]
        moved = np.hstack(moved)  # type: ignore[call-overload]
        gram = -(moved @ moved.T)
        own, group = np.unique(columns.series, return_inverse=True)
        for k, (series, block) in enumerate(columns.blocks):
            later = slice(block.start, None)
            kernel = (model.weights[own[k:]] * model.weights[series]) @ self._inverse
            gram[later, block] += (kernel[group[later] - k] * shapes[later]) @ shapes[block].T
        return gram

    def score(
        self,
        x: Array,
        columns: Columns | None = None,
        covariance: Array | None = None,
        extra: float = 0,
    ) -> Score:
        components = self._model.weights.T @ x
        loglik, gradient, solved = score_solved(components, self._solution(components), self._model)
        if columns is not None and covariance is not None:
            gradient += self._spread(columns, covariance) / 2
        return Score(loglik + extra, gradient, solved)

    def mean_precision(self, weights: Array) -> Array:
        return (
            self._model.weights * (self._inverse @ weights / len(weights))
        ) @ self._model.weights.T

    def _solution(self, components: Array) -> sine.Solution:
        return sine.solve(components, self._model.noise, self._inverse, self._pivots)

    def _projections(self, columns: Columns) -> Array:
        """``(2, m, d)``: how each column moves the projections of each component."""
        moved = columns.shapes @ (self._inverse * self._boundary[:, None]).swapaxes(1, 2)
        return moved * self._model.weights[columns.series] / self._pivots.T[:, None]

    def _spread(self, columns: Columns, covariance: Array) -> Array:
        """What uncertainty about the coefficients adds to the gradient's two Gram matrices.

        A solved component, ``inverse * (x - noise * projections @ boundary)``, is linear in them.
        """
        inverse, boundary, noise = self._inverse, self._boundary, self._model.noise
        shapes, projections = columns.shapes, self._projections(columns)
        weights = self._model.weights[[series for series, _ in columns.blocks]]
        firsts = [block.start for _, block in columns.blocks]
        with_projections = covariance @ projections  # (2, m, d)
        of_projections = projections.swapaxes(1, 2) @ with_projections  # (2, d, d)
        # (2, d, n): for the noise, for the slope
        both = np.array([inverse * sine.spectrum(inverse.shape[1]).diagonal, inverse])

        spread = np.zeros_like(of_projections)
        spread[0] = of_projections.sum(axis=0)
        for vector, gram in zip(boundary, of_projections, strict=True):
            spread += both @ (inverse * vector**2).T * gram * np.outer(noise, noise)
        for row, (_, block) in zip(weights, columns.blocks, strict=True):
            own = shapes[block]
            with_x = np.add.reduceat((covariance[:, block] @ own) * shapes, firsts)
            crossed = with_projections[:, block].reshape(-1, len(row)) * (2 * noise)
            mixed = weights.T @ with_x
            mixed -= crossed.T @ (boundary[:, None] * own).reshape(len(crossed), -1)
            spread += row[:, None] * (both @ (inverse * mixed).T)
        return symmetric(spread)
