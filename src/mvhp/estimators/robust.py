"""Fit, look for events, and fit again without them, until the set stands still."""

from dataclasses import replace

import numpy as np

from mvhp import progress, threads
from mvhp.estimators import fitting, identities, outliers
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.outliers import STEP, Events
from mvhp.estimators.paper import univariate
from mvhp.estimators.specification import Family, ModelSpecification
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_MOST_REFITS = 4  # The events seldom change after the second.
# A fit may be spoilt, and its search is repeated, if that finds so many times the dates it knew of.
_SPOILT_RATIO = 2
_FIRST_PASSES = 2  # of the search in each series alone, which is only for gross outliers
# A series that stands still at this share of its dates gets noise of this share of its least step.
_STILL_SHARE = 0.7
_TRACE = 1e-3


def estimate(
    sample: Sample, model: ModelSpecification, kinds: tuple[int, ...]
) -> tuple[Estimate, Events]:
    """Return the estimate, and the events of these kinds that were found.

    Each search starts afresh, so that an event found under a spoilt model can be undone.
    """
    d = sample.y.shape[1]
    events = Events.none(sample.y.shape)
    if not kinds:
        return fitting.fit(sample, model), events
    if STEP in kinds:
        sample = _with_trace_of_noise(sample)
    free = identities.independent(model.identities, d)
    independent = sample.select(free) if model.identities else sample

    def search(parts: Parts, dates: bool, tentative: bool, passes: int) -> Events:
        progress.report("Looking for outliers")
        with threads.for_size(d):
            among_free = outliers.search(independent, parts, kinds, dates, tentative, passes)
        marks = np.zeros((len(Events._fields), *sample.y.shape), bool)
        marks[:, :, free] = _leaving_movement(independent, among_free)
        return Events(*(identities.spread(kind, model.identities) & sample.seen for kind in marks))

    # A joint fit can spend a factor on one date, which then looks ordinary. So look alone first.
    is_joint = d > 1 and model.is_joint
    if is_joint:
        events = search(_alone(independent, model), False, True, _FIRST_PASSES)
    fitted = fitting.fit(sample.with_events(*events), model)
    for refit in range(_MOST_REFITS):
        is_first = refit == 0
        try:
            parts = fitted.parts.select(free) if model.identities else fitted.parts
            newer = search(parts, is_joint, is_first, outliers.PASSES)
        except np.linalg.LinAlgError:
            break
        if all(map(np.array_equal, newer, events)):
            break
        was_spoilt = _count_dates(newer) > _SPOILT_RATIO * _count_dates(events)
        has_tentative_steps = is_first and newer.shifts.any()
        events = newer
        fitted = fitting.fit(sample.with_events(*events), model, fitted)
        if not (was_spoilt or has_tentative_steps):
            break
    return fitted, events


def _count_dates(events: Events) -> int:
    return int(np.any(events, axis=(0, 2)).sum())


def _with_trace_of_noise(sample: Sample) -> Sample:
    """Give some variance to a series of exact steps, which would have none between them."""
    y = sample.y.copy()
    for k, series in enumerate(y.T):
        changes = np.abs(np.diff(series[sample.seen[:, k]]))
        if np.mean(changes == 0) > _STILL_SHARE:
            least_step = changes[changes > 0].min()
            series += np.random.default_rng(0).normal(0, _TRACE * least_step, len(y))
    return replace(sample, y=y)


def _alone(sample: Sample, model: ModelSpecification) -> Parts:
    """Return a quick model of each series by itself, good enough to show gross outliers."""
    if model.parts is None or not model.periods:
        return univariate.estimate(sample.y).parts
    shocks = tuple(name for name in model.parts.shocks if name != "cycle")
    parts = replace(model.parts, shocks=shocks, common_cycle=None)
    quick = ModelSpecification(family=Family.EXTENDED, method="univariate", parts=parts)
    return fitting.fit(sample, quick).parts


def _leaving_movement(sample: Sample, events: Events) -> Events:
    """Drop the events of a series that would be left a straight line, as a dummy would."""
    for series in np.flatnonzero(np.any(events, axis=(0, 1))):
        rows = np.flatnonzero(sample.seen[:, series] & ~events.outliers[:, series])
        slopes = np.diff(sample.y[rows, series]) / np.diff(rows)
        between_shifts = np.diff(events.shifts[:, series].cumsum()[rows]) == 0
        slopes = slopes[between_shifts]
        rounding = 1e-12 * np.nanmax(np.abs(sample.y[:, series]))
        if len(slopes) < 4 or np.ptp(slopes) <= rounding:
            for marks in events:
                marks[:, series] = False
    return events
