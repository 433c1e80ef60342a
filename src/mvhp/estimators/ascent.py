"""Climb the likelihood: L-BFGS in preconditioned square roots that are re-based every few steps."""

from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np
from scipy import optimize

from mvhp import progress
from mvhp.core import routes, sine
from mvhp.core.arrays import Array, interpolated
from mvhp.core.decoupled import Decoupled
from mvhp.core.decoupling import Decoupling, diagonalise
from mvhp.core.likelihood import Likelihood, Score, curvature
from mvhp.core.parts import Parts
from mvhp.core.posterior import Posterior
from mvhp.core.sample import Sample
from mvhp.estimators import univariate
from mvhp.estimators.roots import NOISE, SLOPE, Coordinates, Point, Roots

_STEPS = 25  # in each of the first rounds; later ones, which age more slowly, get more
_LONGEST_STRIDE = 4.0
_WORTH_DRAWS = 3e7  # operations of one integration of the gaps


def prefers_draws(sample: Sample) -> bool:
    """Whether stochastic EM beats paying for the unknowns at every step of the climb.

    It is slow to learn of a series that is never seen whole, so means are integrated for longer.
    """
    periods, d = sample.y.shape
    worth = _WORTH_DRAWS * (200 if (sample.spans > 1).any() else 1) + 20 * periods * d * d
    return routes.integration_cost(sample) > worth


class Ascent:
    """The climb on one sample's likelihood, or on that of panels completed by `redraw`."""

    def __init__(self, sample: Sample, exact: bool = True) -> None:
        self._sample, self._n = sample, len(sample.y) - 2
        self._rng = np.random.default_rng(0)
        self.plain = sample.y  # a like panel with no unknowns but gaps, to draw starts from
        if not sample.is_plain:
            self.plain = sample.guess(sample.y)
            for _ in range(3):
                alone = Posterior(sample, univariate.estimate(self.plain).parts)
                self.plain = alone.draw(1, self._rng)[0]
        self.transformed = sine.transform(interpolated(self.plain))
        self.likelihood: Likelihood = partial(self._mean_score, [self.transformed])
        if exact and sample.unknown_counts.any():
            self.likelihood = routes.paper_likelihood(sample)

    def redraw(self, model: Decoupling, count: int) -> None:
        """The E-step of stochastic EM: draw the unknowns given the data, under this model."""
        parts = Parts.paper(model.noise_cov, model.slope_cov, model)
        drawn = Posterior(self._sample, parts).draw(count, self._rng)
        self.likelihood = partial(self._mean_score, [sine.transform(y) for y in drawn])

    def _mean_score(self, panels: list[Array], model: Decoupling) -> Score:
        first, *others = map(Decoupled(model, self._n).score, panels)
        if not others:
            return first
        logliks, gradients, _ = zip(first, *others, strict=True)
        return Score(sum(logliks) / len(panels), np.mean(gradients, axis=0), first.solved)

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
                    ((columns[:, 0], gain),) = point.best_columns(which)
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
