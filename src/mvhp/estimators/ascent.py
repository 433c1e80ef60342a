"""Climb the likelihood over covariances written as ``A A' + diag(q^2)``.

Square roots keep both matrices positive semidefinite and turn a boundary optimum into an ordinary
one. Joint ML has square A and no q, common trends a narrow A for the slope, and the factor model
both. L-BFGS runs in the basis of the current components with each coordinate scaled by its
curvature, which makes it blind to units and mixing; that basis is renewed every few steps.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, optimize

from mvhp import progress
from mvhp.core.arrays import Array
from mvhp.core.decoupling import Decoupling, diagonalise
from mvhp.core.likelihood import Likelihood, curvature

NOISE, SLOPE = 0, 1
_STEPS = 25  # between changes of basis


@dataclass(frozen=True, eq=False)
class Roots:
    """Both covariances by their square roots; index 0 is the noise and 1 the slope."""

    columns: tuple[Array, Array]  # A, each (d, rank)
    own: Array | None = None  # q, (2, d)
    floor: Array | float = 0.0  # a fixed addition to q^2

    def covariances(self, weights: Array | None = None) -> list[Array]:
        """The two covariances of ``y @ weights``, or of y itself."""
        seen = self.columns if weights is None else [weights.T @ a for a in self.columns]
        matrices = [a @ a.T for a in seen]
        if self.own is not None:
            for matrix, own in zip(matrices, self.own**2 + self.floor, strict=True):
                matrix += np.diag(own) if weights is None else (weights.T * own) @ weights
        return matrices

    def with_columns(self, which: int, columns: Array) -> Self:
        noise, slope = self.columns
        return replace(self, columns=(columns, slope) if which == NOISE else (noise, columns))


class Point(NamedTuple):
    """A model on the way up, with the lie of the land in the basis of its components."""

    roots: Roots
    model: Decoupling
    loglik: float
    gradient: Array
    curvature: Array


class Ascent:
    """The climb on one panel's likelihood, of about n second differences a series."""

    def __init__(self, likelihood: Likelihood, n: int) -> None:
        self._likelihood, self._n = likelihood, n

    def at(self, roots: Roots, near: Decoupling | None = None) -> Point:
        model = _decoupled(roots, (near or diagonalise(*roots.covariances())).weights)[0]
        return Point(roots, model, *self._likelihood(model), curvature(model, self._n))

    def climb(
        self, point: Point, tolerance: float, activity: str, rounds: int = 200
    ) -> tuple[Point, bool]:
        """Climb until a round gains less than ``tolerance``; say whether that is a maximum."""
        for _ in range(rounds):
            progress.report(f"{activity}, log-likelihood {point.loglik:,.1f}")
            before, point = point, self._round(self._revived(point, tolerance), tolerance)
            if point.loglik - before.loglik < tolerance:
                slope = _Chart(point).gradient(point.roots, point.model.weights, point.gradient)
                return point, bool(slope @ slope / 2 < max(1e-3, 10 * tolerance))
        return point, False

    def _round(self, point: Point, tolerance: float) -> Point:
        chart = _Chart(point)
        first = chart.gradient(chart.origin, point.model.weights, point.gradient)
        if first @ first / 2 < tolerance / 10:
            return point
        best = point

        def objective(step: Array) -> tuple[float, Array]:
            nonlocal best
            if not step.any():
                return -point.loglik, -first
            roots = chart.roots(step)
            try:
                model, turn = _decoupled(roots, point.model.weights)
                loglik, gradient = self._likelihood(model)
            except np.linalg.LinAlgError:
                return np.inf, np.zeros_like(step)
            if loglik > best.loglik:
                best = Point(roots, model, loglik, gradient, point.curvature)
            return -loglik, -chart.gradient(roots, model.weights, gradient, turn)

        options = {
            "maxiter": _STEPS,
            "maxcor": _STEPS,
            "gtol": 0,
            "ftol": tolerance / 20 / max(abs(point.loglik), 1),
        }
        optimize.minimize(objective, 0 * first, jac=True, method="L-BFGS-B", options=options)
        return best._replace(curvature=curvature(best.model, self._n))

    def _revived(self, point: Point, tolerance: float) -> Point:
        """Leave a saddle: a root at zero has no gradient, even where its variance should grow."""
        roots = point.roots
        if roots.own is not None:
            weights = point.model.weights
            rate, bend = _own_rates(weights, point.gradient), _own_curvature(point)
            stuck = (rate / bend > 4 * roots.own**2) & (rate**2 / bend > tolerance)
            roots = replace(roots, own=np.where(stuck, np.sqrt(np.abs(rate) / bend), roots.own))
            changed = bool(stuck.any())
        else:
            changed = False
            for which in (NOISE, SLOPE):
                columns, sizes = _aligned(point, which)
                if len(sizes) and sizes[0] < 1e-2:
                    column, gain = best_column(point, which)
                    if gain > tolerance:
                        changed, columns[:, 0] = True, column
                        roots = roots.with_columns(which, columns)
        if not changed:
            return point
        return max(point, self.at(roots, point.model), key=lambda candidate: candidate.loglik)


def best_column(point: Point, which: int) -> tuple[Array, float]:
    """The column whose outer product would help a covariance most, and the gain to expect."""
    gradient, bend = point.gradient[which], point.curvature[which]
    scale, last = bend.diagonal() ** -0.25, len(bend) - 1
    values, vectors = linalg.eigh(gradient * np.outer(scale, scale), subset_by_index=[last, last])
    direction, rate = scale * vectors[:, 0], max(values[0], 0.0)
    size = 2 * rate / (direction**2 @ bend @ direction**2)  # one step of Fisher scoring
    return point.model.basis @ direction * np.sqrt(size), float(size * rate / 2)


class _Chart:
    """Coordinates around a point in which the likelihood's curvature is near the identity."""

    def __init__(self, point: Point) -> None:
        self._basis = point.model.basis
        noise, slope = (_aligned(point, which)[0] for which in (NOISE, SLOPE))
        self.origin = replace(point.roots, columns=(noise, slope))
        # Along a root s of a variance with gradient g and information i, the curvature is
        # 4 s^2 i - 2 g. For g we take its size, and at least its standard deviation sqrt(i).
        self._scales = []
        for columns, gradient, bend in zip(
            self.origin.columns, point.gradient, point.curvature, strict=True
        ):
            rate = np.maximum(-gradient.diagonal(), np.sqrt(bend.diagonal() / 2) / 2)
            squares = (point.model.weights.T @ columns) ** 2
            self._scales.append((2 * bend @ squares + 2 * rate[:, None]) ** -0.5)
        if self.origin.own is not None:
            bend = _own_curvature(point)
            rate = np.maximum(-_own_rates(point.model.weights, point.gradient), np.sqrt(bend) / 2)
            self._scales.append((4 * self.origin.own**2 * bend + 2 * rate) ** -0.5)
        ends = np.cumsum([scale.size for scale in self._scales])
        self._parts = list(map(slice, [0, *ends], ends))

    def roots(self, step: Array) -> Roots:
        noise, slope, *own = (
            scale * step[part].reshape(scale.shape)
            for scale, part in zip(self._scales, self._parts, strict=True)
        )
        origin = self.origin
        columns = origin.columns[0] + self._basis @ noise, origin.columns[1] + self._basis @ slope
        return Roots(columns, origin.own + own[0] if own else None, origin.floor)

    def gradient(
        self, roots: Roots, weights: Array, gradient: Array, turn: Array | None = None
    ) -> Array:
        """Carry a gradient here from components ``weights``: the chart's own, times ``turn``."""
        parts = [rate @ (weights.T @ a) for rate, a in zip(gradient, roots.columns, strict=True)]
        if turn is not None:
            parts = [turn @ part for part in parts]
        if roots.own is not None:
            parts.append(_own_rates(weights, gradient) * roots.own)
        return 2 * np.concatenate([(p * s).ravel() for p, s in zip(parts, self._scales, strict=True)])


def _decoupled(roots: Roots, near: Array) -> tuple[Decoupling, Array]:
    """Decouple from the basis of a nearby model, where even near-identities are well scaled."""
    local = diagonalise(*roots.covariances(near))
    return Decoupling(near @ local.weights, local.noise, local.slope), local.weights


def _aligned(point: Point, which: int) -> tuple[Array, Array]:
    """A's columns turned to be orthogonal in the likelihood's metric, and their sizes, rising."""
    columns = point.roots.columns[which]
    scaled = point.curvature[which].diagonal()[:, None] ** 0.25 * (point.model.weights.T @ columns)
    sizes, turn = np.linalg.eigh(scaled.T @ scaled)
    return columns @ turn, sizes


def _own_rates(weights: Array, gradient: Array) -> Array:
    """The gradient in the diagonals of the series' covariances, ``(2, d)``."""
    return ((weights @ gradient) * weights).sum(axis=2)


def _own_curvature(point: Point) -> Array:
    return _own_rates(point.model.weights**2, point.curvature) / 2
