"""Fit, look for events, and fit again without them, until the set stands still."""

from dataclasses import replace

import numpy as np

from mvhp import progress, threads
from mvhp.estimators import identities, outliers
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.outliers import STEP, Events
from mvhp.estimators.paper import univariate
from mvhp.estimators.recipe import Recipe
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_REFITS = 4
# Past so many times the dates with events that a fit knew of, the others may have spoilt it.
_MORE = 2


def estimate(sample: Sample, recipe: Recipe, kinds: tuple[int, ...]) -> tuple[Estimate, Events]:
    """Each search starts afresh, so that an event found under a spoilt model can be undone."""
    d = sample.y.shape[1]
    found = Events.none(sample.y.shape)
    if not kinds:
        return recipe(sample), found
    sample = _rounded(sample) if STEP in kinds else sample
    own = identities.independent(recipe.identities, d)
    independent = sample.select(own) if len(own) < d else sample

    def search(parts: Parts, dates: bool, tentative: bool, passes: int = 12) -> Events:
        progress.report("Looking for outliers")
        marks = np.zeros((3, *sample.y.shape), bool)
        with threads.for_size(d):
            events = outliers.search(independent, parts, kinds, dates, tentative, passes)
        marks[:, :, own] = _leaving_movement(independent, events)
        return Events(*(identities.spread(each, recipe.identities) & sample.seen for each in marks))

    # A joint fit can spend a factor on one date, which then looks ordinary. So look alone first.
    joint = d > 1 and recipe.is_joint
    if joint:
        found = search(_alone(independent, recipe), dates=False, tentative=True, passes=2)
    fitted = recipe(sample.with_events(*found))
    for refit in range(_REFITS):
        try:
            parts = fitted.parts.select(own) if len(own) < d else fitted.parts
            events = search(parts, joint, tentative=not refit)
        except np.linalg.LinAlgError:
            break
        if all(map(np.array_equal, events, found)):
            break
        spoilt = np.any(events, axis=(0, 2)).sum() > _MORE * np.any(found, axis=(0, 2)).sum()
        fitted = recipe(sample.with_events(*events), fitted)
        found = events
        if not (spoilt or (STEP in kinds and not refit and events.shifts.any())):
            break
    return fitted, found


def _rounded(sample: Sample) -> Sample:
    """A series of exact steps would have no variance between them. This gives it a trace."""
    y = sample.y.copy()
    for k, series in enumerate(y.T):
        changes = np.abs(np.diff(series[sample.seen[:, k]]))
        if np.mean(changes == 0) > 0.7:
            series += np.random.default_rng(0).normal(0, changes[changes > 0].min() / 1000, len(y))
    return replace(sample, y=y)


def _alone(sample: Sample, recipe: Recipe) -> Parts:
    """A quick model of each series by itself, good enough to show gross outliers."""
    if recipe.structure is None or not recipe.structure.periods:
        return univariate.estimate(sample.y).parts
    names = tuple(name for name in recipe.structure.names if name != "cycle")
    structure = recipe.structure._replace(names=names, layout=None)
    return Recipe("univariate", structure=structure)(sample).parts


def _leaving_movement(sample: Sample, events: Events) -> Events:
    """Without the events of a series that would be left a straight line, as a dummy would."""
    for series in np.flatnonzero(np.any(events, axis=(0, 1))):
        rows = np.flatnonzero(sample.seen[:, series] & ~events.outliers[:, series])
        slopes = np.diff(sample.y[rows, series]) / np.diff(rows)
        slopes = slopes[np.diff(events.shifts[:, series].cumsum()[rows]) == 0]
        if len(slopes) < 4 or np.ptp(slopes) <= 1e-12 * np.nanmax(np.abs(sample.y[:, series])):
            for marks in events:
                marks[:, series] = False
    return events
