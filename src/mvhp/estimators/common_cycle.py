"""Estimate the model with a common cycle: the posterior mode of its parameters and shock sizes.

The lead and its indicators, the *core*, are fitted together. Each follower is then fitted by
itself, given their cycle. Each series is in standard deviations of its annual change.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.posterior import Means, Posterior
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import annual_changes, priors, shock_sizes
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.objective import Evaluation, Objective
from mvhp.estimators.optimiser import maximise
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.shock_variances import ShockVariances
from mvhp.estimators.whittle import Quadrature
from mvhp.model import parts
from mvhp.model.common_cycle import COMMON_SHOCK, FOLLOWER, INDICATOR, LEAD, CommonLoadings
from mvhp.model.sample import Sample
from mvhp.model.specification import CycleSpecification, Declaration, PartsSpecification
from mvhp.model.student_t import StudentT

# Of the log posterior, for each series: a step of a tenth of a standard error gains as much.
_TOLERANCE = 0.005
# Multiples of it: to find the collapses, to fit a follower, and to see which way a gap responds.
_ROUGH = 60
_OF_FOLLOWER = 20
_OF_RESPONSE = 2
_ROUNDS = 30
_ROUNDS_OF_FOLLOWER = 10
# The curvature holds for few steps, since the shocks' variances move with the parameters.
_STEPS = 8
_LONGEST_STEP = 8.0

_CLIPPED = 2.5  # standard deviations of the annual change: a crisis is not to set the unit
_NUDGE = 0.3  # units, about a quarter's ordinary surprise
_LOG_SD_NEGLIGIBLE = -9.0


class Restart(NamedTuple):
    """What it takes to go on from a fit."""

    units: Array  # (d,)
    vector: Array  # of all series
    core: Evaluation


class _Model:
    """The parameters of some series, and their priors."""

    def __init__(self, specification: PartsSpecification, sample: Sample, main: int) -> None:
        size = sample.y.shape[1]
        declaration = Declaration(specification, size, specification.seasonal(sample))
        self.space = ParameterSpace(parts.declared(declaration), size)
        self.priors = priors.of_common_cycle(specification, self.space, main)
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
        objective = Objective(
            engine=_engine(self.sample, self.space, vector, variances),
            space=self.space,
            priors=self.priors,
            free=free,
            quadrature=Quadrature.coarse(self.sample),
            steps=_STEPS,
            longest_step=_LONGEST_STEP,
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
    if restart:
        units = restart.units
    else:
        units = annual_changes.standard_deviations(sample.y, specification.year, _CLIPPED)
    sample = replace(sample, y=sample.y / units)
    whole = _Model(specification, sample, cycle.lead)
    vector = restart.vector.copy() if restart else _start(whole, specification)

    series = np.flatnonzero(cycle.roles != FOLLOWER)
    places = cycle.select(series)
    core = _Model(replace(specification, common_cycle=places), sample.select(series), places.lead)
    variances = None
    if tails:
        free = {"noise": np.ones(len(series), bool), "own": places.roles != LEAD}
        free[COMMON_SHOCK] = np.ones(1, bool)
        variances = ShockVariances.ordinary(tails, len(sample.y), free)
        if restart and restart.core.variances:
            variances = replace(variances, logs=restart.core.variances.logs)
    mode = core.evaluated(core.taking(whole.space, vector, series), core.space.free, variances)

    tolerance = _TOLERANCE * len(series)
    if tails:
        if restart is None:  # One round finds the collapses.
            mode, _ = maximise(mode, _ROUGH * tolerance, "Fitting the cycle", rounds=1)
        mode = _with_aftershocks(mode)
    mode, converged = maximise(mode, tolerance, "Fitting the cycle", _ROUNDS)
    _enter(vector, whole.space, mode, series)

    followers = np.flatnonzero(cycle.roles == FOLLOWER)
    if len(followers):
        common = _means(mode).persistent[:, places.lead]
        for follower in followers.tolist():
            progress.report("Fitting each series", follower / len(units))
            _follow(vector, whole, specification, follower, common, mode.variances)

    is_panel = len(units) > 1
    return Estimate(
        method="factor" if is_panel else "univariate",
        parts=whole.space.parts(whole.space.values(vector)).rescaled(units),
        converged=converged,
        ranks={"cycle": 1} if is_panel else {},
        smoothness=specification.smoothness,
        parameter_count=int(whole.space.free.sum()),
        restart=Restart(units, vector, mode),
    )


def response(sample: Sample, cycle: CycleSpecification, fitted: Estimate) -> float:
    """Return the slope of the lead's newest gap in its last value, when all is estimated again.

    It is the lesser of the slopes towards a stronger and a weaker value.
    """
    units, _, mode = fitted.restart
    series = np.flatnonzero(cycle.roles != FOLLOWER)
    lead = mode.parts.lead
    trend = _means(mode).trend
    slopes = []
    for nudge in (_NUDGE, -_NUDGE):
        nudged = replace(sample, y=sample.y / units).select(series)
        last = np.flatnonzero(nudged.seen[:, lead])[-1]
        nudged.y[last, lead] += nudge
        engine = _engine(nudged, mode.objective.space, mode.vector, mode.variances)
        start = Evaluation(replace(mode.objective, engine=engine), mode.vector, mode.variances)
        tolerance = _OF_RESPONSE * _TOLERANCE * len(series)
        moved, _ = maximise(start, tolerance, "Checking the newest gap", rounds=1)
        slopes.append(1 - (_means(moved).trend - trend)[last, lead] / nudge)
    return float(min(slopes))


def _start(model: _Model, specification: PartsSpecification) -> Array:
    """Return the priors' means, with each loading at the correlation of annual changes."""
    assert specification.common_cycle is not None
    lead = specification.common_cycle.lead
    correlations = annual_changes.correlations(model.sample, specification.year)[lead]
    correlations[lead] = 1
    vector = priors.means(model.space, model.priors)
    vector[model.space.places[CommonLoadings.LOADINGS][:, 0]] = correlations
    return vector


def _engine(
    sample: Sample, space: ParameterSpace, vector: Array, variances: ShockVariances | None
) -> StateSpace:
    scales = variances.scales(space.size) if variances else {}
    return StateSpace(replace(sample, scales=scales), space.parts(space.values(vector)))


def _means(mode: Evaluation) -> Means:
    scales = mode.variances.scales(mode.parts.size) if mode.variances else {}
    return Posterior(replace(mode.objective.engine.sample, scales=scales), mode.parts).means


def _with_aftershocks(mode: Evaluation) -> Evaluation:
    """Expect turbulence after each collapse, so that its rebound does not set the roots."""
    variances = mode.variances
    assert variances is not None
    squares = (np.exp(variances.logs) * mode.squares)[:, variances.columns[COMMON_SHOCK]]
    decay = mode.objective.engine.sample.decay
    usual = shock_sizes.aftershocks(squares, decay, variances.tails)
    return Evaluation(mode.objective, mode.vector, variances.expecting(COMMON_SHOCK, usual))


def _enter(vector: Array, whole: ParameterSpace, mode: Evaluation, series: Indices) -> None:
    """Write a smaller model's first rows, and its shared entries, into the vector of all series."""
    for name in mode.values.keys() & whole.places.keys():
        if name in whole.by_series:
            vector[whole.places[name][series]] = mode.values[name][: len(series)]
        else:
            vector[whole.places[name]] = mode.values[name]


def _follow(
    vector: Array,
    whole: _Model,
    specification: PartsSpecification,
    follower: int,
    common: Array,
    core_variances: ShockVariances | None,
) -> None:
    """Fit one follower's row of the vector.

    The smoothed ``common`` cycle stands in for the core, as a lead that has nothing else.
    """
    cycle = specification.common_cycle
    assert cycle is not None
    series = np.array([follower])
    alone = whole.sample.select(series)
    places = CycleSpecification(
        roles=np.array([INDICATOR, LEAD]),
        trends=np.array([cycle.trends[follower], "smooth"]),
        slower=np.array([cycle.slower[follower], False]),
    )
    sample = replace(alone, y=np.column_stack([alone.y, common]))
    pair = _Model(replace(specification, common_cycle=places), sample, main=0)

    start = pair.taking(whole.space, vector, series)
    for name in pair.space.by_series:
        if name.endswith(".log_sd"):
            start[pair.space.places[name][1]] = _LOG_SD_NEGLIGIBLE
    is_first_row = np.arange(len(start)) < pair.space.width

    variances = None
    if core_variances:
        only_follower = np.array([True, False])
        free = {"noise": only_follower, "own": only_follower, COMMON_SHOCK: np.zeros(1, bool)}
        variances = ShockVariances.ordinary(core_variances.tails, len(common), free)
        common_logs = core_variances.logs[:, core_variances.columns[COMMON_SHOCK]]
        variances = variances.with_logs(COMMON_SHOCK, common_logs)

    with progress.listening(None):
        first = pair.evaluated(start, pair.space.free & is_first_row, variances)
        mode, _ = maximise(first, _OF_FOLLOWER * _TOLERANCE, "Fitting", _ROUNDS_OF_FOLLOWER)
    _enter(vector, whole.space, mode, series)
