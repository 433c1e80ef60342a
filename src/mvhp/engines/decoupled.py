"""The engine of the paper's model: in the sine basis, each component is a scalar problem."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import blas

from mvhp.core import sine
from mvhp.core.arrays import Array, Mask, symmetric
from mvhp.core.decoupling import Decoupling
from mvhp.core.scalar_filter import filter_alike
from mvhp.engines import likelihood
from mvhp.engines.interface import Moments, Score, Task
from mvhp.engines.unknowns import SineEngine
from mvhp.filters import hp
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_REFINEMENTS = 3  # rounds of solving for the unknowns, which win back all digits


class Decoupled(SineEngine):
    """It serves the paper's model with constant variances."""

    differencing = np.array([1.0, -2.0, 1.0])

    @classmethod
    def cost(cls, sample: Sample, parts: Parts, task: Task) -> float:
        seen = sample.seen
        d = parts.size
        if not parts.is_paper or task is Task.MOMENTS:
            return np.inf
        if task in (Task.VARIANCES, Task.FILTER):  # The components must be observed themselves.
            alike = seen.all() if task is Task.VARIANCES else (seen == seen[:, :1]).all()
            return 0 if sample.is_plain and alike else np.inf
        return 1e-4 + 2e-10 * d * d * (len(seen) + 3 * d) + cls.columns_cost(sample, task, 1)

    def transform(self, y: Array) -> Array:
        return sine.transform(y)

    def solver(self, parts: Parts) -> "_Components":
        return _Components(parts.decoupling, len(self.sample.y) - 2)

    def loglik(self, parts: Parts) -> float:
        return self.component_score(parts.decoupling).loglik

    def score(self, parts: Parts) -> Score:
        weights = parts.decoupling.weights
        loglik, gradient, _ = self.component_score(parts.decoupling)
        by_noise, by_slope = weights @ gradient @ weights.T
        return Score(loglik, {"noise": by_noise, "slope": by_slope})

    def component_score(self, model: Decoupling) -> likelihood.ComponentScore:
        solver = _Components(model, len(self.sample.y) - 2)
        return solver.score(*self.integrated(solver))

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        sample = self.sample
        model = parts.decoupling
        zeros = np.broadcast_to(0.0, data.shape)
        filled, coefficients = self.corrected(parts, data, _REFINEMENTS)
        trend = np.array(filled)
        for y in trend:
            y -= hp.cycles((y - y[0]) @ model.weights, model.noise, model.slope) @ model.basis.T
        if len(sample.effects):
            trend += sample.effect(coefficients, sample.shifts)
            filled += sample.effect(coefficients)
        means = {"trend": trend, "filled": filled, "coefficients": coefficients}
        means |= {"seasonal": zeros, "persistent": zeros}
        if not wanted:
            return Moments(means, {})
        errors = sine.trend_variances(len(sample.y), model.noise, model.slope) @ (model.basis**2).T
        variances = {"trend": errors, "signal": errors, "filled": zeros[0], "cycle": zeros[0]}
        return Moments(means, variances | {"coefficients": np.zeros(0)})

    def filter(self, parts: Parts) -> Moments:
        y = self.sample.y
        model = parts.decoupling
        origin = y[self.sample.seen[:, 0].argmax()]
        components = model.weights.T @ (y - origin).T
        moments = np.empty((4, *components.shape))
        for k, component in enumerate(components):
            filtered = filter_alike(
                component[:, None], float(model.noise[k]), float(model.slope[k])
            )
            moments[:, k] = [part.ravel() for part in filtered]
        trend, variance, error, error_var = moments
        squares = (model.basis**2).T
        basis = model.basis.T
        level = (origin + trend.T @ basis)[None]
        means = {"trend": level, "signal": level, "cycle": y - level}
        variances = {"trend": variance.T @ squares, "observed": error_var.T @ squares}
        return Moments(means | {"observed": (y - error.T @ basis)[None]}, variances)


class _Components:
    """This `unknowns.Solver` works on the model's independent components."""

    def __init__(self, model: Decoupling, n: int) -> None:
        self._model = model
        self._inverse, self._pivots = sine.invert(model.noise, model.slope, n)
        self._boundary = sine.spectrum(n).boundary

    def solve(self, x: Array) -> Array:
        weights = self._model.weights
        return weights @ self._solution(weights.T @ x).solved

    def gram(self, columns: Columns) -> Array:
        model = self._model
        shapes = columns.shapes
        moved = self._projections(columns) * np.sqrt(model.noise * self._pivots.T)[:, None]
        moved = np.hstack(moved)  # type: ignore[call-overload]
        gram = blas.dsyrk(-1, moved.T, trans=True, lower=True)
        weights = model.weights[[series for series, _ in columns.blocks]]
        counts = [block.stop - block.start for _, block in columns.blocks]
        for k, (_, block) in enumerate(columns.blocks):
            later = slice(block.start, None)
            kernel = (weights[k:] * weights[k]) @ self._inverse
            weighted = np.repeat(kernel, counts[k:], axis=0)
            weighted *= shapes[later]
            gram.T[block, later] += shapes[block] @ weighted.T
        return gram

    def score(
        self, x: Array, columns: Columns | None, covariance: Array | None, extra: float
    ) -> likelihood.ComponentScore:
        """Return the mean score over a stack of panels."""
        model = self._model
        components = model.weights.T @ x
        solution = self._solution(components)
        loglik, gradient, solved = likelihood.score_solved(components, solution, model)
        if columns is not None and covariance is not None:
            gradient += self._spread(columns, covariance) / 2
        return likelihood.ComponentScore(loglik + extra, gradient, solved)

    def _solution(self, components: Array) -> sine.Solution:
        return sine.solve(components, self._model.noise, self._inverse, self._pivots)

    def _projections(self, columns: Columns) -> Array:
        """Return how each column moves the projections of each component, ``(2, m, d)``."""
        moved = columns.shapes @ (self._inverse * self._boundary[:, None]).swapaxes(1, 2)
        return moved * self._model.weights[columns.series] / self._pivots.T[:, None]

    def _spread(self, columns: Columns, covariance: Array) -> Array:
        """Return what uncertainty about the coefficients adds to the gradient's Gram matrices.

        A solved component, ``inverse * (x - noise * projections @ boundary)``, is linear in them.
        """
        inverse = self._inverse
        boundary = self._boundary
        noise = self._model.noise
        shapes = columns.shapes
        projections = self._projections(columns)
        weights = self._model.weights[[series for series, _ in columns.blocks]]
        firsts = [block.start for _, block in columns.blocks]
        with_projections = covariance @ projections  # (2, m, d)
        of_projections = projections.swapaxes(1, 2) @ with_projections  # (2, d, d)
        # (2, d, n): for the noise, for the slope
        sensitivities = np.array([inverse * sine.spectrum(inverse.shape[1]).diagonal, inverse])

        spread = np.zeros_like(of_projections)
        spread[0] = of_projections.sum(axis=0)
        for vector, gram in zip(boundary, of_projections, strict=True):
            spread += sensitivities @ (inverse * vector**2).T * gram * np.outer(noise, noise)
        for row, (_, block) in zip(weights, columns.blocks, strict=True):
            block_shapes = shapes[block]
            with_x = np.add.reduceat((covariance[:, block] @ block_shapes) * shapes, firsts)
            crossed = with_projections[:, block].reshape(-1, len(row)) * (2 * noise)
            mixed = weights.T @ with_x
            mixed -= crossed.T @ (boundary[:, None] * block_shapes).reshape(len(crossed), -1)
            spread += row[:, None] * (sensitivities @ (inverse * mixed).T)
        return symmetric(spread)
