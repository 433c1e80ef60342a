"""The one objective: the log posterior of any parts, with its gradient and its curvature."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import Array, Indices, Mask, cholesky
from mvhp.engines.interface import Engine
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import turbulence
from mvhp.estimators.optimiser import Coordinates
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.prior_terms import PriorTerm
from mvhp.estimators.shock_variances import ShockVariances
from mvhp.estimators.whittle import Quadrature, Whittle

_REGULAR = 1 + 1e-9  # on the curvature's diagonal: factors can rotate without changing anything
# The rounds in which turbulence follows the parameters. They are then near their mode, and with
# the turbulence held, there is one objective to converge on.
_UPDATES = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Objective:
    """A likelihood and priors over some parameters."""

    engine: Engine
    space: ParameterSpace
    priors: Sequence[PriorTerm]
    free: Mask  # the entries of the vector that are estimated
    quadrature: Quadrature
    steps: int  # see `optimiser.Coordinates`
    longest_step: float


class Evaluation:
    """The objective at one vector of parameters and, under heavy tails, of shocks' variances."""

    def __init__(
        self, objective: Objective, vector: Array, variances: ShockVariances | None = None
    ) -> None:
        space = objective.space
        self.objective = objective
        self.vector = vector
        self.variances = variances
        self.values = space.values(vector)
        self.parts = space.parts(self.values)

        if variances:
            assert isinstance(objective.engine, StateSpace)
            objective.engine.system.rescale(variances.scales(space.size))
        score = objective.engine.score(self.parts)
        self.loglik = score.loglik
        self.by_field = score.gradient

        self.log_posterior = score.loglik
        self.gradient = space.gradient(self.values, score.gradient)
        for term in objective.priors:
            log_density, gradient = term.evaluate(self.values)
            self.log_posterior += log_density
            for name, by_parameter in gradient.items():
                self.gradient[space.places[name]] += by_parameter

        self.squares = np.zeros(0)  # see `ShockVariances.squares`
        if variances:
            self.squares = variances.squares(score.scale_gradient)
            self.log_posterior += variances.log_density

    @cached_property
    def whittle(self) -> Whittle:
        """The model, frequency by frequency."""
        return Whittle(self.parts, self.objective.quadrature)

    def curvature(self) -> list[tuple[Indices, Array]]:
        """Return blocks of free entries, each with the information and the priors' curvature."""
        space = self.objective.space
        diagonal = np.zeros(len(self.vector))
        for transform in space.transforms:
            for name, added in transform.added_curvature(self.by_field, self.whittle).items():
                diagonal[space.places[name]] += added
        directions: list[Array] = []
        for term in self.objective.priors:
            curvature = term.curvature(self.values)
            diagonal[space.places[term.parameter]] += curvature.diagonal
            directions += map(space.vector, curvature.directions)

        blocks = []
        for places, block in self.whittle.information(space, self.values):
            for direction in directions:
                block += np.outer(direction[places], direction[places])
            block.flat[:: len(block) + 1] = (block.diagonal() + diagonal[places]) * _REGULAR
            free = np.flatnonzero(self.objective.free[places])
            blocks.append((places.start + free, block[free][:, free]))
        return blocks

    def around(self, tolerance: float) -> "Coordinates[Evaluation]":
        """Return coordinates that are whitened by each block of the curvature."""
        objective = self.objective
        origin = self
        if self.variances:  # A step of EM is sure to gain, and sizes a new collapse at once.
            variances = self._expected(self.variances).after_em(self.squares)
            origin = Evaluation(objective, self.vector, variances)
        whiteners = [
            (places, lapack.dtrtri(cholesky(block), lower=True)[0])
            for places, block in self.curvature()
        ]

        def whitened(evaluation: Evaluation) -> Array:
            pieces = [matrix @ evaluation.gradient[places] for places, matrix in whiteners]
            if evaluation.variances:
                pieces.append(evaluation.variances.whitened_gradient(evaluation.squares))
            return np.concatenate(pieces)

        def at(step: Array) -> tuple[Evaluation, Array]:
            vector = origin.vector.copy()
            used = 0
            for places, matrix in whiteners:
                vector[places] += step[used : used + len(places)] @ matrix
                used += len(places)
            variances = origin.variances.moved(step[used:]) if origin.variances else None
            evaluation = Evaluation(objective, vector, variances)
            return evaluation, whitened(evaluation)

        return Coordinates(origin, whitened(origin), at, objective.steps, objective.longest_step)

    def _expected(self, variances: ShockVariances) -> ShockVariances:
        """Return the variances, with the usual ones as the surprises under this model set them."""
        if self.parts.common_fading is None or variances.updates >= _UPDATES:
            return variances
        sample = self.objective.engine.sample
        return variances.expecting(turbulence.usual_variances(sample, self.parts))
