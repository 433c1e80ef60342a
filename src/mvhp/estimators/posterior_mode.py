"""Climb a likelihood of any parts, plus its priors: L-BFGS, preconditioned anew every few steps."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from mvhp import progress
from mvhp.core.arrays import Array, cholesky
from mvhp.core.spectral import Score, Spectral
from mvhp.estimators.loadings import Loadings
from mvhp.estimators.priors import SPREAD, Prior

Likelihood = Callable[[Spectral], Score]
_LONGEST_STRIDE = 6.0  # standard errors, in the first step of a round


class Point(NamedTuple):
    loadings: Loadings
    engine: Spectral
    score: Score
    height: float  # the log-likelihood plus the log prior
    gradient: Array
    prior_curvature: Array  # the diagonal in the loadings
    prior_direction: Array  # its outer product is the curvature in the angles


class Objective(NamedTuple):
    likelihood: Likelihood
    n: int
    prior: Prior | None

    def at(self, loadings: Loadings) -> Point:
        engine = Spectral(loadings.parts, self.n)
        score = self.likelihood(engine)
        height, gradient, direction = score.loglik, loadings.gradient(score), np.zeros(0)
        rates, curvature = np.zeros((2, *loadings.values.shape))
        centres = self.prior.deviations() if self.prior else {}
        for k, own in enumerate(loadings.own.T, loadings.common):
            name = loadings.names[k - loadings.common]
            if name in centres:
                distance = np.log(np.abs(own) / centres[name]) / SPREAD
                height -= distance @ distance / 2
                rates[:, k], curvature[:, k] = -distance / (SPREAD * own), (SPREAD * own) ** -2
            elif name in ("slope", "seasonal"):  # as in the factor model: none is fixed by chance
                height += np.log(np.abs(own)).sum()
                rates[:, k], curvature[:, k] = 1 / own, own**-2
        gradient[: rates.size] += rates.ravel()
        if self.prior and loadings.parts.cycle_ar:
            away, direction = self.prior.of_cycle(loadings.parts.cycle_ar)
            height, direction = height - away**2 / 2, direction @ loadings.ar_jacobian
            gradient[-2:] -= away * direction
        return Point(loadings, engine, score, height, gradient, curvature.ravel(), direction)

    def climb(
        self, point: Point, tolerance: float, activity: str, rounds: int = 40
    ) -> tuple[Point, bool]:
        """Climb until a round gains less than ``tolerance``; say whether that is a maximum."""
        gain = np.inf
        for done in range(rounds):
            progress.report(f"{activity}: log-likelihood {point.score.loglik:,.1f}")
            whiteners = _whiteners(point)
            first = np.concatenate(
                [matrix @ point.gradient[places] for places, matrix in whiteners]
            )
            if min(gain, expected := float(first @ first) / 2) < tolerance:
                return point, bool(expected < max(1e-2, 30 * tolerance))
            steps = min(6 * 2**done, 40)
            before, point = point.height, self._round(point, whiteners, first, tolerance, steps)
            gain = point.height - before
        return point, False

    def _round(
        self,
        point: Point,
        whiteners: list[tuple[slice, Array]],
        first: Array,
        tolerance: float,
        steps: int,
    ) -> Point:
        # L-BFGS begins with a step of length one. Make that the Newton step, within reason.
        longest = _LONGEST_STRIDE * np.sqrt(len(point.loadings.values))
        stride, best, origin = (
            min(float(np.linalg.norm(first)), longest),
            point,
            point.loadings.vector,
        )

        def objective(step: Array) -> tuple[float, Array]:
            nonlocal best
            if not step.any():
                return -point.height, -stride * first
            move = np.concatenate([step[places] @ matrix for places, matrix in whiteners])
            try:
                trial = self.at(point.loadings.at(origin + stride * move))
            except np.linalg.LinAlgError:
                return -point.height + stride**2, step * stride**2
            best = max(best, trial, key=attrgetter("height"))
            rates = [matrix @ trial.gradient[places] for places, matrix in whiteners]
            return -trial.height, -stride * np.concatenate(rates)

        least_gain = tolerance / 4 / max(abs(point.height), 1)
        options = {"maxiter": steps, "maxcor": 40, "gtol": 0, "ftol": least_gain}
        optimize.minimize(objective, 0 * first, jac=True, method="L-BFGS-B", options=options)
        return best


def _whiteners(point: Point) -> list[tuple[slice, Array]]:
    """The inverse Cholesky factor of each block of the curvature."""
    out = []
    for places, block in point.loadings.information(point.engine, point.score):
        own = np.arange(len(prior := point.prior_curvature[places]))
        block[own, own] += prior
        if places.stop is None and len(point.prior_direction):
            block[-2:, -2:] += np.outer(point.prior_direction, point.prior_direction)
        block.flat[:: len(block) + 1] *= 1 + 1e-9
        out.append((places, lapack.dtrtri(cholesky(block), lower=True)[0]))
    return out
