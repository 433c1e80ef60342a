"""Fit, look for events, and fit again without them, until the set stands still."""

from dataclasses import replace

import numpy as np
from scipy import special

from mvhp import progress, threads
from mvhp.core.arrays import Indices, Mask
from mvhp.engines.posterior import Posterior
from mvhp.estimators import identities, outliers, univariate
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.outliers import STEP, Events
from mvhp.estimators.recipe import Recipe
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_REFITS = 4
_MORE = (
    2  # times the dates with events that a fit knew of, past which it may be spoilt by the others
)
_SUPPORTED = 0.01  # the p-value below which a group of effects is kept


def estimate(sample: Sample, recipe: Recipe, kinds: tuple[int, ...]) -> tuple[Estimate, Events]:
    """Each search starts afresh, so that an event found under a spoilt model can be undone."""
    d, found = sample.y.shape[1], Events.none(sample.y.shape)
    if not kinds:
        return recipe(sample), found
    own = identities.independent(recipe.identities, d)
    independent = sample.select(own) if len(own) < d else sample

    def search(parts: Parts, dates: bool, tentative: bool, passes: int = 12) -> Events:
        progress.report("Looking for outliers")
        marks = np.zeros((2, *sample.y.shape), bool)
        with threads.for_size(d):
            events = outliers.search(independent, parts, kinds, dates, tentative, passes)
        marks[:, :, own] = _leaving_movement(independent, events)
        return Events(*(identities.spread(each, recipe.identities) & sample.seen for each in marks))

    # A joint fit can spend a factor on one date, which then looks ordinary. So look alone first.
    if joint := d > 1 and recipe.is_joint:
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
        fitted, found = recipe(sample.with_events(*events), fitted), events
        if not (spoilt or (STEP in kinds and not refit and events.shifts.any())):
            break
    return fitted, found


def supported(sample: Sample, parts: Parts, groups: Indices) -> Mask:
    """Which effects to keep, by a Wald test of each group in each series; group -1 always stays."""
    kept = groups < 0
    rest = replace(sample, effects=sample.effects[kept], shifts=sample.shifts[kept])
    for series in np.unique(sample.effects.series[~kept]):
        one, places = (
            np.array([series]),
            np.flatnonzero((sample.effects.series == series) & (groups >= 0)),
        )
        tests = Posterior(rest.select(one), parts.select(one)).tests()[1]
        gram, pull = tests(Columns(0 * places, sample.effects.shapes[places]))
        covariance = np.linalg.inv(gram)
        for group in np.unique(groups[places]):
            at = np.flatnonzero(groups[places] == group)
            sizes = covariance[at] @ pull
            wald = sizes @ np.linalg.solve(covariance[np.ix_(at, at)], sizes)
            kept[places[at]] = special.chdtrc(len(at), wald) < _SUPPORTED
    return kept


def _alone(sample: Sample, recipe: Recipe) -> Parts:
    """A quick model of each series by itself, good enough to show gross outliers."""
    if recipe.structure is None or not recipe.structure.seasons:
        return univariate.estimate(sample.y).parts
    names = tuple(name for name in recipe.structure.names if name != "cycle")
    structure = recipe.structure._replace(names=names, layout=None)
    return Recipe("univariate", structure=structure)(sample).parts


def _leaving_movement(sample: Sample, events: Events) -> Events:
    """Without the events of a series that would be left a straight line, as a dummy would."""
    for series in np.flatnonzero((events.outliers | events.shifts).any(axis=0)):
        rows = np.flatnonzero(sample.seen[:, series] & ~events.outliers[:, series])
        slopes = np.diff(sample.y[rows, series]) / np.diff(rows)
        slopes = slopes[np.diff(events.shifts[:, series].cumsum()[rows]) == 0]
        if len(slopes) < 4 or np.ptp(slopes) <= 1e-12 * np.nanmax(np.abs(sample.y[:, series])):
            events.outliers[:, series] = events.shifts[:, series] = False
    return events
