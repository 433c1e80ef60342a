"""The one objective: the log posterior of any parts, with its gradient and its curvature."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import Array, Indices, Mask, cholesky
from mvhp.engines.interface import Engine
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import turbulence
from mvhp.estimators.joint_prior import JointPrior
from mvhp.estimators.optimiser import Coordinates
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.shock_variances import ShockVariances
from mvhp.estimators.whittle import Quadrature, Whittle
from mvhp.model.common_fading import FADING_SHOCK
from mvhp.model.parts import Parts

_REGULAR = 1 + 1e-9  # on the curvature's diagonal: factors can rotate without changing anything
# The rounds in which turbulence follows the parameters. They are then near their mode, and with
# the turbulence held, there is one objective to converge on.
_UPDATES = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Objective:
    """A likelihood and priors over some parameters."""

    engine: Engine
    space: ParameterSpace
    prior: JointPrior
    free: Mask  # the entries of the vector that are estimated
    quadrature: Quadrature
    steps: int  # see `optimiser.Coordinates`
    longest_step: float
    heavy_by_state: Array | None = None  # see `ShockVariances.by_state`


class Ingredients(NamedTuple):
    """What the data and the priors give an evaluation."""

    loglik: float
    log_prior: float
    gradient: Array  # of their sum, in the vector
    squares: Array  # the shocks' expected squares over their variances, in the table of those


class Evaluation:
    """The objective at one vector of parameters and, under heavy tails, of shocks' variances."""

    def __init__(
        self, objective: Objective, vector: Array, variances: ShockVariances | None = None
    ) -> None:
        self.objective = objective
        self.vector = vector
        self.variances = variances
        self.loglik, log_prior, self.gradient, self.squares = self._ingredients()
        self.log_posterior = self.loglik + log_prior + (variances.log_density if variances else 0)

    @cached_property
    def values(self) -> dict[str, Array]:
        """The parameters, by name."""
        return self.objective.space.values(self.vector)

    @cached_property
    def parts(self) -> Parts:
        """The model."""
        return self.objective.space.parts(self.values)

    def _ingredients(self) -> Ingredients:
        objective = self.objective
        engine = objective.engine
        if self.variances:
            owners = objective.heavy_by_state
            assert isinstance(engine, StateSpace)
            assert owners is not None
            scales = 1 + (self.variances.deviations - 1) @ owners
            loglik, self.by_field, by_scale = engine.score_in_scales(self.parts, scales)
            squares = 1 + by_scale @ owners.T
        else:
            loglik, self.by_field, _ = engine.score(self.parts)
            squares = np.zeros(0)
        log_prior, gradient = objective.prior.evaluate(self.vector, self.values)
        gradient += objective.space.gradient(self.values, self.by_field)
        return Ingredients(loglik, log_prior, gradient, squares)

    @cached_property
    def whittle(self) -> Whittle:
        """The model, frequency by frequency."""
        return Whittle(self.parts, self.objective.quadrature)

    def curvature(self) -> list[tuple[Indices, Array]]:
        """Return blocks of free entries, each with the information and the priors' curvature."""
        space = self.objective.space
        diagonal, directions = self.objective.prior.curvature(self.values)
        for transform in space.transforms:
            for name, added in transform.added_curvature(self.by_field, self.whittle).items():
                diagonal[space.places[name]] += added

        blocks = []
        for places, block in self.whittle.information(space, self.values):
            block += directions[:, places].T @ directions[:, places]
            block.flat[:: len(block) + 1] = (block.diagonal() + diagonal[places]) * _REGULAR
            free = np.flatnonzero(self.objective.free[places])
            blocks.append((places.start + free, block[free][:, free]))
        return blocks

    def around(self, tolerance: float) -> Coordinates[Self]:
        """Return coordinates that are whitened by each block of the curvature."""
        objective = self.objective
        origin = self
        if self.variances:  # A step of EM is sure to gain, and sizes a new collapse at once.
            variances = self._expected(self.variances).after_em(self.squares)
            origin = type(self)(objective, self.vector, variances)
        whiteners = [
            (places, lapack.dtrtri(cholesky(block), lower=True)[0])
            for places, block in self.curvature()
        ]

        def whitened(evaluation: Evaluation) -> Array:
            pieces = [matrix @ evaluation.gradient[places] for places, matrix in whiteners]
            if evaluation.variances:
                pieces.append(evaluation.variances.whitened_gradient(evaluation.squares))
            return np.concatenate(pieces)

        def at(step: Array) -> tuple[Self, Array]:
            vector = origin.vector.copy()
            used = 0
            for places, matrix in whiteners:
                vector[places] += step[used : used + len(places)] @ matrix
                used += len(places)
            variances = origin.variances.moved(step[used:]) if origin.variances else None
            evaluation = type(self)(objective, vector, variances)
            return evaluation, whitened(evaluation)

        return Coordinates(origin, whitened(origin), at, objective.steps, objective.longest_step)

    def _expected(self, variances: ShockVariances) -> ShockVariances:
        """Return the variances, with the usual ones as the surprises under this model set them."""
        if FADING_SHOCK not in variances.columns or variances.updates >= _UPDATES:
            return variances
        sample = self.objective.engine.sample
        return variances.expecting(turbulence.usual_variances(sample, self.parts))
