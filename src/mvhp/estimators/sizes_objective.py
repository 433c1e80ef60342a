"""The objective of one series whose parameters are all logs of standard deviations.

Its matrices never change: a parameter just scales a shock, as heavy tails do. So no model is built
between the vector and the compiled filter, and a fit is mostly the filter's arithmetic.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.engines.state_space import StateSpace
from mvhp.estimators.objective import Evaluation, Ingredients, Objective
from mvhp.model.parameters import exp
from mvhp.model.parts import Parts
from mvhp.model.shrinkage import EffectSizes


@dataclass(frozen=True, kw_only=True, eq=False)
class SizesObjective(Objective):
    """Its engine is made for the `unit_model`, and its priors are normal ones and floors."""

    engine: StateSpace
    unit_model: Parts  # at the zero vector

    @cached_property
    def by_state(self) -> Array:
        """The ``(parameters, states)`` ones where a parameter sizes a state's shock."""
        owners = np.zeros((len(self.space.start), self.engine.system.size))
        for shock in self.unit_model.covs:
            owners[self._place(shock)] = self.engine.system.shocks == shock
        return owners

    @cached_property
    def by_effect(self) -> Array:
        """The ``(parameters, effects)`` ones where a parameter sizes an effect's prior."""
        groups = self.engine.sample.effect_groups
        owners = np.zeros((len(self.space.start), len(groups)))
        shrinkage = self.unit_model.shrinkage
        for column, group in enumerate(shrinkage.effect_groups if shrinkage else ()):
            owners[self.space.places[EffectSizes.NAME][0, column]] = [g == group for g in groups]
        return owners

    @cached_property
    def flat(self) -> Array:
        """Infinity for each effect whose prior is flat, and else zero."""
        return np.where(self.by_effect.any(axis=0), 0, np.inf)

    @cached_property
    def spectra(self) -> Array:
        """The ``(frequencies, parameters)`` spectrum of each parameter's shocks at size one."""
        angles = self.quadrature.angles
        spectra = np.zeros((len(angles), len(self.space.start)))
        for shock, spectrum in self.unit_model.spectra(angles).items():
            spectra[:, self._place(shock)] = spectrum.ravel()
        return spectra

    def _place(self, shock: str) -> int:
        return int(self.space.places[f"{shock}.log_sd"].item())


class SizesEvaluation(Evaluation):
    """It equals the `Evaluation` of the same objective."""

    objective: SizesObjective

    @property
    def sizes(self) -> Array:
        """Each state's shocks over those of the unit model; see `StateSpace.score_in_sizes`."""
        objective = self.objective
        sizes = np.ones(objective.engine.system.scales.shape)
        if self.variances and objective.heavy_by_state is not None:
            sizes[:-1] += (self.variances.deviations - 1) @ objective.heavy_by_state
        return sizes * exp(self.vector @ objective.by_state)

    def curvature(self) -> list[tuple[Indices, Array]]:
        """For one series, Whittle's information is that of the shocks' shares of the spectrum."""
        objective = self.objective
        _, weights, counts = objective.quadrature
        spectra = objective.spectra * exp(self.vector) ** 2
        shares = 2 * spectra / spectra.sum(axis=1, keepdims=True)
        of_priors = objective.prior.normal_diagonal + objective.by_effect.sum(axis=1)
        information = counts.item() * (shares.T * weights) @ shares
        return [(np.arange(len(self.vector)), information + np.diag(of_priors))]

    def _ingredients(self) -> Ingredients:
        objective = self.objective
        effect_sds = exp(self.vector @ objective.by_effect) + objective.flat
        score = objective.engine.score_in_sizes(objective.unit_model, self.sizes, effect_sds)
        log_prior, gradient = objective.prior.evaluate(self.vector, self.values)
        gradient += objective.by_state @ score.by_size.sum(axis=0)
        gradient += objective.by_effect @ score.by_effect_sd
        owners = objective.heavy_by_state
        squares = np.zeros(0) if owners is None else 1 + score.by_size[:-1] @ owners.T
        return Ingredients(score.loglik, log_prior, gradient, squares)
