"""The objective over covariances with common factors, in the form that their search needs."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from mvhp.core.arrays import Array
from mvhp.engines.interface import Engine
from mvhp.estimators.factor_search import Candidate
from mvhp.estimators.joint_prior import JointPrior
from mvhp.estimators.objective import Evaluation
from mvhp.estimators.optimiser import Coordinates
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.model.covariances import Factors
from mvhp.model.parts import Parts

_MOST_FACTORS = 4  # of a covariance, unless asked for: more seldom pay, and each costs a refit
# A factor is tried if it promises this gain for each series. A useless one gains about a half.
_LEAST_GAIN = 0.75


@dataclass(frozen=True)
class FactorEvaluation:
    """An evaluation that can take more factors; see `factor_search.FactorIterate`."""

    evaluation: Evaluation

    @property
    def log_posterior(self) -> float:
        return self.evaluation.log_posterior

    @property
    def loglik(self) -> float:
        return self.evaluation.loglik

    @property
    def parts(self) -> Parts:
        return self.evaluation.parts

    @property
    def ranks(self) -> dict[str, int]:
        transforms = self.evaluation.objective.space.transforms
        covariances = (each for each in transforms if isinstance(each, Factors))
        return {covariance.shock: covariance.loadings.shape[1] for covariance in covariances}

    def around(self, tolerance: float) -> "Coordinates[FactorEvaluation]":
        around = self.evaluation.around(tolerance)

        def at(step: Array) -> tuple[FactorEvaluation, Array]:
            evaluation, gradient = around.at(step)
            return FactorEvaluation(evaluation), gradient

        return Coordinates(self, around.gradient, at, around.steps, around.longest_step)

    def on(self, engine: Engine) -> "FactorEvaluation":
        objective = replace(self.evaluation.objective, engine=engine)
        return FactorEvaluation(Evaluation(objective, self.evaluation.vector))

    def candidates(self, name: str, count: int) -> list[Candidate]:
        """Return the steepest directions of the gradient, each sized by a step of scoring."""
        count = min(count, _MOST_FACTORS - self.ranks[name])
        if count < 1:
            return []
        d = self.parts.size
        whittle = self.evaluation.whittle
        scale = (2 * whittle.information_on_variances(name)) ** -0.25
        gradient = self.evaluation.by_field[name] * np.outer(scale, scale)
        slopes, vectors = linalg.eigh(gradient, subset_by_index=[d - count, d - 1])
        candidates = []
        for slope, direction in zip(slopes.clip(0), scale * vectors.T, strict=True):
            shares = whittle.unit(name)[:, 0] * (whittle.inverse @ direction @ direction)
            variance = 2 * slope / (shares @ shares)
            gain = variance * slope / 2
            if gain > _LEAST_GAIN * d:
                candidates.append(Candidate(gain, name, direction * np.sqrt(variance)))
        return candidates

    def with_candidates(self, candidates: list[Candidate]) -> "FactorEvaluation":
        objective = self.evaluation.objective
        values = dict(self.evaluation.values)
        transforms = list(objective.space.transforms)
        for _, shock, column in candidates:
            for k, transform in enumerate(transforms):
                if isinstance(transform, Factors) and transform.shock == shock:
                    larger = transform.with_factor(values, column)
                    transforms[k] = larger
                    values[larger.loadings_name] = larger.loadings
        space = ParameterSpace(transforms, objective.space.size)
        prior = JointPrior(space, objective.prior.terms)
        objective = replace(objective, space=space, prior=prior, free=space.free)
        return FactorEvaluation(Evaluation(objective, space.vector(values)))
