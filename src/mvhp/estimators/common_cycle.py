"""Estimate the model with a common cycle: the posterior mode of its parameters and shock sizes.

The lead and its indicators, the *core*, are fitted together. Each follower is then fitted by
itself, given their cycle. Each series is in standard deviations of its annual change.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mvhp import parallel, progress
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.posterior import Means, Posterior
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import annual_changes, priors
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.joint_prior import JointPrior
from mvhp.estimators.objective import Evaluation, Objective
from mvhp.estimators.optimiser import maximise
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.prior_terms import RatioToCycle
from mvhp.estimators.shock_variances import ShockVariances
from mvhp.estimators.whittle import Quadrature
from mvhp.model import parts
from mvhp.model.common_cycle import FOLLOWER, INDICATOR, LEAD, CommonLoadings
from mvhp.model.common_fading import FadingLoadings
from mvhp.model.parameters import Values
from mvhp.model.parts import SHARED_SHOCKS
from mvhp.model.sample import Sample
from mvhp.model.specification import CycleSpecification, Declaration, PartsSpecification
from mvhp.model.student_t import StudentT

# Of the log posterior, for each series: a step of a tenth of a standard error gains as much.
_TOLERANCE = 0.005
_OF_FOLLOWER = 20  # times as much, for a follower
_ROUNDS = 30
_ROUNDS_OF_FOLLOWER = 10
# The curvature holds for few steps, since the shocks' variances move with the parameters.
_STEPS = 8
_LONGEST_STEP = 8.0

_CLIPPED = 2.5  # standard deviations of the annual change: a crisis is not to set the unit
_LOG_SD_NEGLIGIBLE = -9.0


class Restart(NamedTuple):
    """What it takes to go on from a fit."""

    vector: Array  # of all series
    variances: ShockVariances | None  # of the core


class _Model:
    """The parameters of some series, and their priors."""

    def __init__(self, specification: PartsSpecification, sample: Sample) -> None:
        size = sample.y.shape[1]
        declaration = Declaration(specification, size, specification.seasonal(sample))
        self.space = ParameterSpace(parts.declared(declaration), size)
        assert specification.common_cycle is not None
        lead = specification.common_cycle.lead
        self.correlations = annual_changes.correlations(sample, specification.year)[lead]
        self.priors = priors.of_common_cycle(specification, self.space, self.correlations)
        self.sample = sample

    def taking(self, whole: ParameterSpace, vector: Array, series: Indices) -> Array:
        """Return the vector whose first rows are those of some series in a larger model's."""
        taken = priors.means(self.space, self.priors)
        for name in self.space.places.keys() & whole.places.keys():
            values = vector[whole.places[name]]
            if name in whole.by_series:
                taken[self.space.places[name][: len(series)]] = values[series]
            else:
                taken[self.space.places[name]] = values
        return taken

    def evaluated(self, vector: Array, free: Mask, variances: ShockVariances | None) -> Evaluation:
        """Return the objective over the ``free`` entries, at a vector."""
        terms = self.priors
        if not free[self.space.places[CommonLoadings.LOG_SD]].all():  # Then these are constant.
            terms = [term for term in terms if not isinstance(term, RatioToCycle)]
        engine = StateSpace(self.sample, self.space.parts(self.space.values(vector)))
        objective = Objective(
            engine=engine,
            space=self.space,
            prior=JointPrior(self.space, terms),
            free=free,
            quadrature=Quadrature.coarse(self.sample),
            steps=_STEPS,
            longest_step=_LONGEST_STEP,
            heavy_by_state=variances.by_state(engine.system) if variances else None,
        )
        return Evaluation(objective, vector, variances)


def estimate(
    sample: Sample,
    specification: PartsSpecification,
    tails: StudentT | None,
    start: Estimate | None,
) -> Estimate:
    """Return the posterior mode."""
    cycle = specification.common_cycle
    assert cycle is not None
    restart: Restart | None = start.restart if start else None
    units = annual_changes.standard_deviations(sample.y, specification.year, _CLIPPED)
    sample = replace(sample, y=sample.y / units)
    whole = _Model(specification, sample)
    vector = restart.vector.copy() if restart else _start(whole, specification)

    series = np.flatnonzero(cycle.roles != FOLLOWER)
    places = cycle.select(series)
    core = _Model(replace(specification, common_cycle=places), sample.select(series))
    variances = None
    if tails:
        variances = _ordinary(core, tails, np.ones(len(series), bool), shared=True)
        if restart and restart.variances:
            variances = variances.starting_as(restart.variances)
    mode = core.evaluated(core.taking(whole.space, vector, series), core.space.free, variances)

    tolerance = _TOLERANCE * len(series)
    mode, converged = maximise(mode, tolerance, "Fitting the cycle", _ROUNDS)
    _enter(vector, whole.space, mode.values, series)

    followers = np.flatnonzero(cycle.roles == FOLLOWER)
    if len(followers):
        common = _means(mode).persistent[:, places.lead]
        jobs = (
            _job_of_follower(vector, whole, specification, follower, common, mode.variances)
            for follower in followers.tolist()
        )
        fits = parallel.each(jobs, len(followers), "Fitting each series")
        for follower, values in zip(followers, fits, strict=True):
            _enter(vector, whole.space, values, np.array([follower]))

    is_panel = len(units) > 1
    return Estimate(
        method="factor" if is_panel else "univariate",
        parts=whole.space.parts(whole.space.values(vector)).rescaled(units),
        converged=converged,
        ranks={"cycle": 1} if is_panel else {},
        smoothness=specification.smoothness,
        parameter_count=int(whole.space.free.sum()),
        restart=Restart(vector, mode.variances),
    )


def _start(model: _Model, specification: PartsSpecification) -> Array:
    """Return the priors' means, with each loading at the correlation of annual changes."""
    assert specification.common_cycle is not None
    correlations = model.correlations.copy()
    correlations[specification.common_cycle.lead] = 1
    vector = priors.means(model.space, model.priors)
    vector[model.space.places[CommonLoadings.LOADINGS][:, 0]] = correlations
    vector[model.space.places[FadingLoadings.LOADINGS]] = correlations
    return vector


def _ordinary(model: _Model, tails: StudentT, series: Mask, shared: bool) -> ShockVariances:
    """Return ordinary variances, of which those of some series and perhaps the shared are free."""
    first = model.space.parts(model.space.values(model.space.start))
    free = {}
    for name in first.heavy_shocks:
        if name in SHARED_SHOCKS:
            free[name] = np.full(1, shared)
        else:
            is_present = first.covs[name].diagonal() > 0
            free[name] = series & is_present & first.has_heavy_tails(name)
    return ShockVariances.ordinary(tails, len(model.sample.y), free)


def _means(mode: Evaluation) -> Means:
    scales = mode.variances.scales(mode.parts.size) if mode.variances else {}
    return Posterior(replace(mode.objective.engine.sample, scales=scales), mode.parts).means


def _enter(vector: Array, whole: ParameterSpace, values: Values, series: Indices) -> None:
    """Write a smaller model's first rows, and its shared entries, into the vector of all series."""
    for name in values.keys() & whole.places.keys():
        if name in whole.by_series:
            vector[whole.places[name][series]] = values[name][: len(series)]
        else:
            vector[whole.places[name]] = values[name]


def _job_of_follower(
    vector: Array,
    whole: _Model,
    specification: PartsSpecification,
    follower: int,
    common: Array,
    core_variances: ShockVariances | None,
) -> Callable[[], Values]:
    """Return what fits one follower, and holds no more than that needs.

    The smoothed ``common`` cycle stands in for the core, as a lead that has nothing else.
    """
    cycle = specification.common_cycle
    assert cycle is not None
    series = np.array([follower])
    alone = whole.sample.select(series)
    places = CycleSpecification(
        roles=np.array([INDICATOR, LEAD]),
        trends=np.array([cycle.trends[follower], "damped"]),
        slower=np.array([cycle.slower[follower], False]),
    )
    sample = replace(alone, y=np.column_stack([alone.y, common]))
    pair = _Model(replace(specification, common_cycle=places), sample)

    start = pair.taking(whole.space, vector, series)
    for name in pair.space.by_series:
        if name.endswith(".log_sd"):
            start[pair.space.places[name][1]] = _LOG_SD_NEGLIGIBLE

    variances = None
    if core_variances:
        variances = _ordinary(pair, core_variances.tails, np.array([True, False]), shared=False)
        for name in SHARED_SHOCKS:
            logs = core_variances.logs[:, core_variances.columns[name]]
            variances = variances.with_logs(name, logs)
    return partial(_first_row_at_mode, pair, start, variances)


def _first_row_at_mode(pair: _Model, start: Array, variances: ShockVariances | None) -> Values:
    """Return the parameters of a follower and its stand-in lead, with the follower's fitted."""
    is_first_row = np.arange(len(start)) < pair.space.width
    with progress.listening(None):
        first = pair.evaluated(start, pair.space.free & is_first_row, variances)
        mode, _ = maximise(first, _OF_FOLLOWER * _TOLERANCE, "Fitting", _ROUNDS_OF_FOLLOWER)
    return mode.values
