"""Estimate the paper's model with similar cycles, level shocks or a seasonal.

Joint ML leaves every covariance free. The other methods give each series its own variances and,
unless the method is univariate, each part a few common factors; with a cycle they take the priors.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array
from mvhp.engines.interface import Engine
from mvhp.estimators import annual_changes, factor_search, priors, similar_starts
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.factor_iterate import FactorEvaluation
from mvhp.estimators.joint_prior import JointPrior
from mvhp.estimators.objective import Evaluation, Objective
from mvhp.estimators.optimiser import maximise
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.prior_terms import PriorTerm
from mvhp.estimators.specification import ModelSpecification
from mvhp.estimators.stochastic_em import Likelihood
from mvhp.estimators.whittle import Quadrature
from mvhp.model import parts
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.specification import Declaration, PartsSpecification

# The curvature holds for so many steps. The first may go so many standard errors for each series.
_STEPS = 10
_LONGEST_STEP = 6
# Joint ML tells its starts apart at the first tolerance, and reproduces its digits at the second.
_ROUGH = 1e-2
_EXACT = 1e-6
_ML_ROUNDS = 40


class _Start(NamedTuple):
    """Parameters with their values."""

    space: ParameterSpace
    vector: Array

    @classmethod
    def of(cls, declaration: Declaration) -> "_Start":
        space = ParameterSpace(parts.declared(declaration), declaration.size)
        return cls(space, space.start)

    @property
    def parts(self) -> Parts:
        return self.space.parts(self.space.values(self.vector))

    def evaluated(self, engine: Engine, terms: list[PriorTerm]) -> FactorEvaluation:
        objective = Objective(
            engine=engine,
            space=self.space,
            prior=JointPrior(self.space, terms),
            free=self.space.free,
            quadrature=Quadrature.fourier(engine.sample),
            steps=_STEPS,
            longest_step=_LONGEST_STEP * self.space.size**0.5,
        )
        return FactorEvaluation(Evaluation(objective, self.vector))


def estimate(sample: Sample, model: ModelSpecification, start: Estimate | None) -> Estimate:
    """Return the estimate by the model's method."""
    specification = model.parts
    assert specification is not None
    d: int = sample.y.shape[1]
    if d > 1 and not model.is_joint:
        return _each_alone(sample, model, start)
    if start:
        units, near = start.restart
    else:
        units = annual_changes.standard_deviations(sample.y, specification.year)
        near = None
    sample = replace(sample, y=sample.y / units)

    method = model.method
    ranks = dict(model.ranks)
    if method == "ml":
        mode, converged = _maximum(
            sample, specification, model.ranks.get("slope", d), model.search, near
        )
    else:
        has_factors = method != "univariate" and d > 1
        mode, converged = _mode(sample, specification, ranks if has_factors else None, near)
        method = "factor" if method == "factor" or any(mode.ranks.values()) else "univariate"
        ranks = mode.ranks if method == "factor" else {}

    count = sum(
        factor_search.parameter_count(d, rank, has_own=method != "ml")
        for rank in mode.ranks.values()
    )
    has_priors = method != "ml" and specification.has_cycle
    return Estimate(
        method=method,
        parts=mode.parts.rescaled(units),
        converged=converged,
        ranks=ranks,
        smoothness=specification.smoothness if has_priors else None,
        parameter_count=count + len(mode.parts.cycle_ar or ()),
        restart=(units, _Start(mode.evaluation.objective.space, mode.evaluation.vector)),
    )


def _each_alone(sample: Sample, model: ModelSpecification, start: Estimate | None) -> Estimate:
    specification = model.parts
    assert specification is not None
    d = sample.y.shape[1]
    alone = replace(model, method="univariate", ranks={})
    fits = []
    for series, near in enumerate(start.restart if start else [None] * d):
        progress.report("Fitting each series", series / d)
        with progress.listening(None):
            fits.append(estimate(sample.select(np.array([series])), alone, near))
    fields = {
        name: np.diag([fit.parts.covs[name].item() for fit in fits])
        for name in specification.shocks
    }
    if specification.has_cycle:  # The cycles are no longer similar.
        fields["own"] = fields.pop("cycle")
        fields["own_ar"] = np.array([fit.parts.cycle_ar for fit in fits])
    return Estimate(
        method="univariate",
        parts=Parts.of(**fields, **specification.seasonal(sample)),
        converged=all(fit.converged for fit in fits),
        smoothness=fits[0].smoothness,
        parameter_count=sum(fit.parameter_count for fit in fits),
        restart=fits,
    )


def _mode(
    sample: Sample,
    specification: PartsSpecification,
    ranks: Mapping[str, int] | None,
    near: _Start | None,
) -> tuple[FactorEvaluation, bool]:
    """Return the mode with these ``ranks`` and the others chosen; for None, without factors."""
    d = sample.y.shape[1]
    # Beside a cycle the priors are on each trend alone, and a common factor would escape them.
    barred = ("slope", "level") if specification.has_cycle else ()
    searched = []
    if ranks is not None:
        searched = [name for name in specification.shocks if name not in (*barred, *ranks)]
    start = near
    if start is None:
        first_ranks = dict.fromkeys(searched, 1) | dict(ranks or {})
        cycle = next(similar_starts.cycles(specification))
        start = _Start.of(
            similar_starts.declaration(sample, specification, first_ranks, True, cycle)
        )

    first = start.parts
    likelihood = Likelihood(sample, first)
    terms = priors.of_similar_parts(specification, start.space, first.has_season)
    iterate = start.evaluated(likelihood.near(first, 2), terms)
    if searched and near is None:
        iterate, _ = maximise(iterate, d / 30, "Fitting", rounds=4)
        iterate = factor_search.grown(iterate, likelihood, sample.y.shape, dict.fromkeys(searched))
    return factor_search.finished(iterate, likelihood, d * d / 1000, "Fitting")


def _maximum(
    sample: Sample, specification: PartsSpecification, rank: int, search: bool, near: _Start | None
) -> tuple[FactorEvaluation, bool]:
    """Return the highest mode from cycles of several lengths, or from one start."""
    if near:
        starts = [near]
    else:
        d: int = sample.y.shape[1]
        ranks = dict.fromkeys(specification.shocks, d) | {"slope": rank}
        cycles = list(similar_starts.cycles(specification))
        starts = [
            _Start.of(similar_starts.declaration(sample, specification, ranks, False, cycle))
            for cycle in (cycles if search else cycles[:1])
        ]
    first = starts[0].parts
    engine = Likelihood(sample, first, exact=True).near(first)
    modes = [
        maximise(each.evaluated(engine, []), _ROUGH, "Joint ML", _ML_ROUNDS)[0] for each in starts
    ]
    highest = max(modes, key=lambda mode: mode.log_posterior)
    return maximise(highest, _EXACT, "Joint ML", _ML_ROUNDS)
