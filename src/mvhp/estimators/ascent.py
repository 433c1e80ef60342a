"""Climb the likelihood: L-BFGS in preconditioned square roots that are re-based every few steps."""

from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np
from scipy import optimize

from mvhp import progress
from mvhp.core import sine
from mvhp.core.arrays import Array, interpolated
from mvhp.core.decoupling import Decoupling, diagonalise
from mvhp.core.extraction import likelihood_of
from mvhp.core.likelihood import curvature, score
from mvhp.estimators.roots import NOISE, SLOPE, Coordinates, Point, Roots

_STEPS = 25  # in each of the first rounds; later ones, which age more slowly, get more
_LONGEST_STRIDE = 4.0


class Ascent:
    """The climb on one panel's likelihood."""

    def __init__(self, y: Array) -> None:
        self._n = len(y) - 2
        # Starts are drawn from this. The likelihood shares it only if nothing was interpolated.
        self.transformed = x = sine.transform(interpolated(y))
        self.likelihood = likelihood_of(y) if np.isnan(y).any() else partial(score, x)

    def at(self, roots: Roots, near: Decoupling) -> Point:
        model = _decoupled(roots, near)[0]
        return Point(roots, model, *self.likelihood(model), curvature(model, self._n))

    def climb(
        self, point: Point, tolerance: float, activity: str, rounds: int = 200
    ) -> tuple[Point, bool]:
        """Climb until a round gains less than ``tolerance``; say whether that is a maximum."""
        gain = np.inf
        for done in range(rounds):
            progress.report(f"{activity}: log-likelihood {point.loglik:,.1f}")
            start = self._off_saddle(point, tolerance) if gain >= tolerance else point
            coordinates = Coordinates(start)
            expected = float(coordinates.first @ coordinates.first) / 2
            if min(gain, expected) < tolerance:
                return start, expected < max(1e-3, 10 * tolerance)
            steps = _STEPS * (1 + min(done // 2, 3))
            before, point = point, self._round(start, coordinates, tolerance, steps)
            gain = point.height - before.height
        return point, False

    def _round(self, point: Point, coordinates: Coordinates, tolerance: float, steps: int) -> Point:
        # L-BFGS begins with a step of length one. Make that the Newton step, within reason.
        stride, best = min(float(np.linalg.norm(coordinates.first)), _LONGEST_STRIDE), point

        def objective(step: Array) -> tuple[float, Array]:
            nonlocal best
            if not step.any():
                return -point.height, -stride * coordinates.first
            roots = coordinates.roots(stride * step)
            try:
                model, turn = _decoupled(roots, point.model)
                trial = Point(roots, model, *self.likelihood(model), point.curvature)
            except np.linalg.LinAlgError:
                return np.inf, np.zeros_like(step)
            best = max(best, trial, key=attrgetter("height"))
            return -trial.height, -stride * coordinates.gradient(trial, turn)

        least_gain = tolerance / 2 / max(abs(point.height), 1)
        options = {"maxiter": steps, "maxcor": _STEPS, "gtol": 0, "ftol": least_gain}
        optimize.minimize(
            objective, 0 * coordinates.first, jac=True, method="L-BFGS-B", options=options
        )
        return best._replace(curvature=curvature(best.model, self._n))

    def _off_saddle(self, point: Point, tolerance: float) -> Point:
        """Leave a saddle: a root at zero has no gradient, even where its variance should grow."""

        def scored(root: Array | float, rate: Array, information: Array) -> Array | None:
            stuck = (rate > 4 * root**2 * information) & (rate**2 > tolerance * information)
            return (
                np.where(stuck, np.sqrt(np.abs(rate) / information), root) if stuck.any() else None
            )

        roots = point.roots
        if roots.own is None:
            for which in (NOISE, SLOPE):
                columns, sizes = point.aligned(which)
                if len(sizes) and sizes[0] < 1e-2:
                    columns[:, 0], gain = point.best_column(which)
                    if gain > tolerance:
                        roots = roots.with_columns(which, columns)
        elif (own := scored(roots.own, *point.own_rates())) is not None:
            roots = replace(roots, own=own)
        if (
            roots.spillover is not None
            and (spillover := scored(roots.spillover, *point.spillover_rates())) is not None
        ):
            roots = replace(roots, spillover=float(spillover))
        if roots is point.roots:
            return point
        return max(point, self.at(roots, point.model), key=attrgetter("height"))


def _decoupled(roots: Roots, near: Decoupling) -> tuple[Decoupling, Array]:
    """Decouple from the basis of a nearby model, where even near-identities are well scaled."""
    local = diagonalise(*roots.covariances(near.weights))
    return Decoupling(near.weights @ local.weights, local.noise, local.slope), local.weights
