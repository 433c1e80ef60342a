"""What the two engines in the sine basis share: unknown columns on top of a complete panel.

With P the complete panel's precision and X the columns of the missing values and the effects, their
coefficients are Gaussian with precision X' P X. The likelihood is the complete panel's at their
mean, times that Gaussian's volume (Gomez, Maravall and Pena's additive-outlier form). By Fisher's
identity its gradient is the complete panel's, averaged over them.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from mvhp import progress
from mvhp.core.arrays import LOG_2PI, Array, Indices, cholesky
from mvhp.core.dst import dst
from mvhp.engines.interface import Engine, Task, Tests, swept
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_MOST_COLUMNS = 4000  # that are factorised together
_MOST_ENTRIES = 3e7  # of the columns' shapes
_NEAREST = 500  # missing values that a test allows for; the others make it conservative
_SHORT = 30  # periods; the columns of a longer hole lose digits, as the fourth power of its length
_USUAL_ITERATIONS = 150
_MOST_ITERATIONS = 20_000


class Solver(Protocol):
    """The factorised covariance C of a complete panel's differences, in the sine basis."""

    def solve(self, x: Array) -> Array:
        """Return C^-1 times each ``(d, n)`` array of a stack."""

    def gram(self, columns: Columns) -> Array:
        """Return the lower triangle of X' C^-1 X, for columns in `Columns.order_by_series`."""


class SineEngine(Engine):
    """With ``drawn``, a stack of complete panels, its score is their mean."""

    differencing: Array

    def __init__(self, sample: Sample, parts: Parts, drawn: Array | None = None) -> None:
        super().__init__(sample, parts)
        self._drawn = drawn

    def transform(self, y: Array) -> Array:
        """Take ``(N, m)`` data to its ``(m, n)`` differences in the sine basis."""
        raise NotImplementedError

    def solver(self, parts: Parts) -> Solver:
        raise NotImplementedError

    @staticmethod
    def columns_cost(sample: Sample, task: Task, rank: int) -> float:
        """Return the unknowns' cost, where a series' covariance is a diagonal plus this rank."""
        if sample.judgements or sample.scales:
            return np.inf
        if task is Task.TESTS:
            return (
                1e-8 * min(sample.unknown_counts.sum() + 30, _NEAREST) ** 2 + 1e-8 * sample.y.size
            )
        direct, iterative = _solving_costs(sample, rank)
        if task is Task.COMPLETE:
            return min(direct, iterative)
        if task is Task.SCORE:
            periods, d = sample.y.shape
            counts = sample.unknown_counts
            return 4 * direct + np.count_nonzero(counts) * (
                4e-5 + 2e-10 * periods * (20 * counts.sum() + d * d)
            )
        return direct if direct == np.inf or _longest_hole(sample) <= _SHORT else np.inf

    @cached_property
    def x(self) -> Array:
        """A guess at the complete panel, or the draws, in the sine basis: ``(b, d, n)``."""
        panels = [self.sample.guess(self.sample.y)] if self._drawn is None else self._drawn
        return np.array([self.transform(y) for y in panels])

    def integrated(self, solver: Solver) -> tuple[Array, Columns | None, Array | None, float]:
        """Return the expected data, the columns, their covariance, and their share of the
        likelihood.
        """
        if not self.sample.unknown_counts.any():
            return self.x, None, None, 0.0
        sample = self.sample
        columns = self._columns[1]
        factor = cholesky(solver.gram(columns), True)
        shift = _solve(factor, -columns.project(solver.solve(self.x)))
        covariance = lapack.dpotri(factor, lower=True)[0]
        covariance += np.tril(covariance, -1).T
        volume = len(columns) * LOG_2PI / 2 - np.log(factor.diagonal()).sum()
        if sample.spans:
            volume += np.log(sample.lengths[sample.seen]).sum()
        return self.x + columns.combine(shift, sample.y.shape[1]), columns, covariance, volume

    def complete(self, parts: Parts, data: Array) -> Array:
        direct, iterative = _solving_costs(self.sample, len(self.differencing) - 2)
        return self.corrected(parts, data, 1, iterative < direct)[0]

    def corrected(
        self, parts: Parts, data: Array, rounds: int, iterate: bool = False
    ) -> tuple[Array, Array]:
        """Return the expected complete panels, net of effects, and the effects' coefficients."""
        if not self.sample.unknown_counts.any():
            return data, np.zeros((len(data), 0))
        panels = np.array([self.sample.guess(y) for y in data])
        in_time, columns, effects = self._columns
        solver = self.solver(parts)
        total = np.zeros((len(data), len(columns)))
        solve = (
            partial(self._iterate, solver)
            if iterate
            else partial(_solve, cholesky(solver.gram(columns), True))
        )
        for _ in range(rounds):  # Each wins back digits that the precision's condition lost.
            x = np.array([self.transform(y) for y in panels])
            shift = solve(-columns.project(solver.solve(x)))
            panels += in_time.combine(shift, parts.size).swapaxes(1, 2)
            total += shift
            if np.abs(shift).max() < 1e-10 * np.abs(total).max():
                break
        return panels, -total[:, effects]

    def tests(self, parts: Parts, completed: Callable[[], Array]) -> tuple[Array, Tests]:
        sample = self.sample
        solver = self.solver(parts)
        solved = dst(solver.solve(self.transform(completed())))
        smoothing_errors = np.zeros(sample.y.shape)
        for lag in np.flatnonzero(self.differencing):
            smoothing_errors[lag : lag + solved.shape[1]] += self.differencing[::-1][lag] * solved.T

        def exact(columns: Columns) -> tuple[Array, Array]:
            missing = ~sample.seen
            most = min(_NEAREST, _MOST_ENTRIES // len(missing))
            if missing.sum() > most:
                starts = np.unique(columns.shapes.argmax(axis=1))
                away = np.abs(np.subtract.outer(np.arange(len(missing)), starts)).min(axis=1)
                away = away[:, None] + 0.5 * ~np.isin(np.arange(parts.size), columns.series)
                missing &= away < np.sort(away[missing])[int(most)]
            every = Columns.joined([sample.effects, sample.unknowns(missing), columns])
            order = every.order_by_series()
            ordered = every[order]
            gram = np.tril(solver.gram(Columns(ordered.series, self.transform(ordered.shapes.T))))
            back = np.argsort(order)
            gram = (gram + np.tril(gram, -1).T)[back][:, back]
            return swept(gram, len(every) - len(columns)), columns.project(smoothing_errors.T)

        return smoothing_errors, exact

    @cached_property
    def _columns(self) -> tuple[Columns, Columns, Indices]:
        """The columns over time and over frequencies, by series; and the effects' places."""
        effects = self.sample.effects
        columns = Columns.joined([effects, self.sample.unknowns(~self.sample.seen)])
        order = columns.order_by_series()
        columns = columns[order]
        return (
            columns,
            Columns(columns.series, self.transform(columns.shapes.T)),
            np.argsort(order)[: len(effects)],
        )

    def _iterate(self, solver: Solver, residual: Array) -> Array:
        """Solve by conjugate gradients, preconditioned by the block of each series."""
        columns = self._columns[1]
        tolerance = 1e-3  # in units of chi-squared
        factors = [(block, cholesky(solver.gram(columns[block]))) for _, block in columns.blocks]
        solution, direction = np.zeros((2, *residual.shape))
        size = np.ones(len(residual))
        for _ in range(_MOST_ITERATIONS):
            progress.report("Filling in the missing values")
            eased = np.hstack([_solve(factor, residual[:, block]) for block, factor in factors])
            before = size
            size = np.einsum("bm,bm->b", eased, residual)
            moving = size > tolerance
            if not moving.any():
                return solution
            direction = eased + (moving * size / np.maximum(before, tolerance))[:, None] * direction
            image = columns.project(
                solver.solve(columns.combine(direction, self.sample.y.shape[1]))
            )
            step = moving * size / np.where(moving, np.einsum("bm,bm->b", direction, image), 1)
            solution += step[:, None] * direction
            residual = residual - step[:, None] * image
        raise np.linalg.LinAlgError("the missing values are not determined")


def _solve(factor: Array, values: Array) -> Array:
    """Solve along the last axis, given a Cholesky factor."""
    return lapack.dpotrs(factor, values.T, lower=True)[0].T


def _solving_costs(sample: Sample, rank: int) -> tuple[float, float]:
    """Return the cost of the columns' coefficients, by factorisation and by conjugate gradients."""
    periods, d = sample.y.shape
    counts = sample.unknown_counts
    m = float(counts.sum())
    gappy = np.count_nonzero(counts)
    if m * periods > _MOST_ENTRIES or counts.max() > _MOST_COLUMNS:
        return np.inf, np.inf
    direct = (
        1e-11 * m * m * (m + 6 * periods + 12 * rank * d)
        + 3e-5 * gappy
        + 1e-9 * m * periods * gappy / 2
    )
    iteration = 1e-10 * periods * (d * d + 10 * m + 100 * d) + 2e-5 * gappy + 1e-4
    return direct if m <= _MOST_COLUMNS else np.inf, _USUAL_ITERATIONS * iteration


def _longest_hole(sample: Sample) -> int:
    if sample.seen.all():
        return 0
    covered = np.pad(sample.span_ends.T >= 0, ((0, 0), (1, 1)), constant_values=True)
    return int(np.diff(np.flatnonzero(covered)).max()) - 1
