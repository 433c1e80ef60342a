"""Estimate the model with a common cycle: the posterior mode of its parameters and shock scales."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvhp import progress
from mvhp.core.arrays import Array, Mask, cholesky
from mvhp.engines.posterior import Means, Posterior
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import annual_changes, shock_sizes
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.gap_table import LOADINGS, NOISE, SEASONAL, SIZE, WIDTH, Table
from mvhp.estimators.optimiser import Coordinates, maximise
from mvhp.model.common_cycle import FOLLOWER, INDICATOR, LEAD
from mvhp.model.sample import Sample
from mvhp.model.specification import CycleSpecification, PartsSpecification
from mvhp.model.student_t import MODERATE_TAILS, StudentT

_TOLERANCE = 0.005  # of the log-likelihood, for each series
_CLIPPED = 2.5  # standard deviations of a yearly change: a crisis is not to set the scale
_NUDGE = 0.3  # standard deviations of the annual change


class Problem(NamedTuple):
    table: Table
    engine: StateSpace
    free: Mask  # of the table
    sized: Mask  # (N, columns): the shocks whose scales are estimated; see `Point.logs`
    usual: Array  # the logs to expect of those
    tails: StudentT


class Point:
    """``logs`` are those of the shocks' variances: each series' noise, each own cycle, the
    common."""

    def __init__(self, problem: Problem, values: Array, logs: Array) -> None:
        self._problem = problem
        self.values = values
        self.logs = logs
        table, engine, free, sized, usual, tails = problem
        self.parts = table.parts(values)
        engine.system.rescale(_scales(logs))
        loglik, rates, _, by_scale = engine.score(self.parts)
        densities, pulls = table.prior(values)
        self._gradient = (table.gradient(values, self.parts, rates) + pulls)[free]
        self.log_posterior = loglik + float(densities[free].sum())
        self._squares = np.zeros(0)  # the expected shocks, squared, over their variances
        if sized.any():
            common = by_scale["common"].sum(axis=1, keepdims=True)
            self._squares = 1 + np.hstack([by_scale["noise"], by_scale["own"], common])[sized]
            self.log_posterior += tails.log_density(logs[sized] - usual)

    @cached_property
    def means(self) -> Means:
        sample = replace(self._problem.engine.sample, scales=_scales(self.logs))
        return Posterior(sample, self.parts).means

    def on(self, sample: Sample) -> "Point":
        """The same parameters and scales, with other data."""
        engine = StateSpace(replace(sample, scales=_scales(self.logs)), self.parts)
        return Point(self._problem._replace(engine=engine), self.values, self.logs)

    def resized(self) -> "Point":
        """After a step of EM in the scales."""
        logs = self.logs.copy()
        sized = self._problem.sized
        squares = np.exp(logs[sized]) * self._squares.clip(0)
        logs[sized] = np.log(self._problem.tails.variance(squares, np.exp(self._problem.usual)))
        return Point(self._problem, self.values, logs)

    def with_aftershocks(self) -> "Point":
        """Expecting turbulence after each collapse, so that its rebound does not set the roots."""
        sized = self._problem.sized
        decay = self._problem.engine.sample.decay
        squares = np.zeros(sized.shape)
        usual = np.ones(sized.shape)
        squares[sized] = np.exp(self.logs[sized]) * self._squares
        usual[:, -1:] = shock_sizes.aftershocks(squares[:, -1:], decay, self._problem.tails)
        return Point(self._problem._replace(usual=np.log(usual[sized])), self.values, self.logs)

    def around(self, tolerance: float) -> "Coordinates[Point]":
        table, engine, free, sized, usual, tails = self._problem
        origin = self.resized() if sized.any() else self
        information = table.information(
            self.values, self.parts, free, engine.sample.seen.sum(axis=0)
        )
        factor = cholesky(information + np.diag(table.spread[free] ** -2))
        whitener = lapack.dtrtri(factor, lower=True)[0]
        count = len(whitener)
        unit = tails.curvature**-0.5

        def whitened(point: Point) -> Array:
            by_log = (point._squares - 1) / 2 + tails.gradient(point.logs[sized] - usual)
            return np.append(whitener @ point._gradient, unit * by_log)

        def at(step: Array) -> tuple[Point, Array]:
            values = origin.values.copy()
            logs = origin.logs.copy()
            values[free] += step[:count] @ whitener
            logs[sized] = (logs[sized] + unit * step[count:]).clip(-3, 30)
            point = Point(self._problem, values, logs)
            return point, whitened(point)

        return Coordinates(origin, whitened(origin), at, 8, 8.0)


class Restart(NamedTuple):
    scale: Array
    values: Array
    core: Point


def estimate(
    sample: Sample, structure: PartsSpecification, heavy: StudentT | None, start: Estimate | None
) -> Estimate:
    """The lead and its indicators together; then each follower, given their common cycle."""
    assert structure.common_cycle is not None
    roles = structure.common_cycle.roles
    table = Table.of(structure, structure.common_cycle, sample)
    scale = (
        start.restart.scale
        if start
        else annual_changes.standard_deviations(sample.y, structure.year, _CLIPPED)
    )
    sample = replace(sample, y=sample.y / scale)
    core = np.flatnonzero(roles != FOLLOWER)
    values = start.restart.values.copy() if start else _start(table, sample)
    rows = np.append(core, -1)
    own = Table.of(structure, structure.common_cycle.select(core), sample.select(core))
    logs = start.restart.core.logs if start else np.zeros((len(sample.y), 2 * len(core) + 1))
    point = _point(own, sample.select(core), values[rows], own.spread > 0, logs, heavy)
    if heavy and not start:  # One round finds the collapses.
        point = maximise(point, 60 * _TOLERANCE * len(core), "Fitting the cycle", 1)[0]
    point = point.with_aftershocks() if heavy else point
    point, converged = maximise(point, _TOLERANCE * len(core), "Fitting the cycle", 30)
    values[rows] = point.values
    if len(core) < len(roles):
        _follow(structure, sample, point, values, heavy)
    method = "factor" if len(roles) > 1 else "univariate"
    return Estimate(
        method,
        table.parts(values).rescaled(scale),
        converged,
        {"cycle": 1} if len(roles) > 1 else {},
        smoothness=structure.smoothness,
        restart=Restart(scale, values, point),
    )


def response(sample: Sample, structure: PartsSpecification, fitted: Estimate) -> float:
    """The slope of the lead's newest gap in its last value, when all is estimated again.

    It is the lesser of those towards a stronger and a weaker value.
    """
    assert structure.common_cycle is not None
    scale, _, peak = fitted.restart
    slopes = []
    core = np.flatnonzero(structure.common_cycle.roles != FOLLOWER)
    lead = peak.parts.lead
    for nudge in (_NUDGE, -_NUDGE):
        moved = replace(sample, y=sample.y / scale).select(core)
        last = np.flatnonzero(moved.seen[:, lead])[-1]
        moved.y[last, lead] += nudge
        point = maximise(peak.on(moved), 2 * _TOLERANCE * len(core), "Checking the newest gap", 1)[
            0
        ]
        slopes.append(1 - (point.means.trend - peak.means.trend)[last, lead] / nudge)
    return float(min(slopes))


def _scales(logs: Array) -> dict[str, Array]:
    scales = np.exp(logs / 2)
    d = logs.shape[1] // 2
    return {"noise": scales[:, :d], "own": scales[:, d:-1], "common": scales[:, [-1] * d]}


def _point(
    table: Table, sample: Sample, values: Array, free: Mask, logs: Array, heavy: StudentT | None
) -> Point:
    sized = np.hstack([free[:-1, NOISE], free[:, SIZE]]) & np.full((len(logs), 1), bool(heavy))
    engine = StateSpace(replace(sample, scales=_scales(logs)), table.parts(values))
    return Point(
        Problem(table, engine, free, sized, np.zeros(sized.sum()), heavy or MODERATE_TAILS),
        values,
        logs,
    )


def _follow(
    structure: PartsSpecification,
    sample: Sample,
    core: Point,
    values: Array,
    heavy: StudentT | None,
) -> None:
    """Fill in each follower's row. The smoothed common cycle stands in for the indicators."""
    assert structure.common_cycle is not None
    roles = structure.common_cycle.roles
    periods = len(sample.y)
    cycle = core.means.persistent[:, core.parts.lead]
    exact = np.zeros(WIDTH)
    logs = np.zeros((periods, 5))
    exact[: SEASONAL + 1] = -9
    exact[LOADINGS.start] = 1
    logs[:, -1] = core.logs[:, -1]
    for k in np.flatnonzero(roles == FOLLOWER):
        progress.report("Fitting each series", k / len(roles))
        one = sample.select(np.array([k]))
        pair = replace(one, y=np.column_stack([one.y, cycle]))
        own = structure.common_cycle.select(np.array([k]))
        layout = CycleSpecification(
            np.array([INDICATOR, LEAD]),
            np.append(own.trends, "smooth"),
            np.append(own.slower, False),
        )
        table = replace(Table.of(structure, layout, pair), main=0)
        free = (table.spread > 0) & (np.arange(3) == 0)[:, None]
        with progress.listening(None):
            start = _point(table, pair, np.array([values[k], exact, values[-1]]), free, logs, heavy)
            values[k] = maximise(start, 20 * _TOLERANCE, "Fitting", 10)[0].values[0]


def _start(table: Table, sample: Sample) -> Array:
    """The priors' centres, with each loading at the correlation of yearly changes."""
    values = table.centre.copy()
    roles = table.layout.roles
    together = annual_changes.correlations(sample, table.structure.year)[roles.argmax()]
    values[:-1, LOADINGS.start] = np.where(roles == LEAD, 1, together)
    return values
