"""Fit, look for events, and fit again without them, until the set stands still."""

import numpy as np
from scipy import special

from mvhp import progress, threads
from mvhp.core import routes
from mvhp.core.arrays import Indices, Mask
from mvhp.core.parts import Parts
from mvhp.core.sample import Sample
from mvhp.core.unknowns import Unknowns
from mvhp.estimators import identities, outliers, univariate
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.outliers import SPIKE, Events
from mvhp.estimators.recipe import Recipe

_REFITS, _REFITS_IF_WIDE = 4, 1
_WIDE = 30  # series, past which fits are dear, and each series alone shows the grossest outliers
_FEW_PERIODS = 15  # a series
_SUPPORTED = 0.01  # the p-value below which a group of effects is kept


def estimate(sample: Sample, recipe: Recipe, kinds: tuple[int, ...]) -> tuple[Estimate, Events]:
    """Each search starts afresh, so that an event found under a spoilt model can be undone."""
    d, found = sample.y.shape[1], Events.none(sample.y.shape)
    if not kinds:
        return recipe(sample), found
    own = identities.independent(recipe.identities, d)
    independent = sample.select(own) if len(own) < d else sample

    def search(
        parts: Parts, kinds: tuple[int, ...], dates: bool, tentative: bool = False
    ) -> Events:
        progress.report("Looking for outliers")
        marks = np.zeros((2, *sample.y.shape), bool)
        with threads.for_size(d):
            marks[:, :, own] = _leaving_movement(
                independent, outliers.search(independent, parts, kinds, dates, tentative)
            )
        return Events(*(identities.spread(each, recipe.identities) & sample.seen for each in marks))

    # A flexible fit can spend a factor on one date, which then looks ordinary to the joint search.
    flexible = d > _WIDE or (d > 1 and len(sample.y) < _FEW_PERIODS * d)
    if flexible and SPIKE in kinds and recipe.method != "univariate":
        found = search(_alone(independent, recipe), (SPIKE,), dates=False)
    fitted = recipe(sample.with_events(*found))
    for refit in range(_REFITS_IF_WIDE if d > _WIDE else _REFITS):
        try:
            parts = fitted.parts.select(own) if len(own) < d else fitted.parts
            events = search(parts, kinds, recipe.method != "univariate", not refit and d <= _WIDE)
        except np.linalg.LinAlgError:
            break
        if all(map(np.array_equal, events, found)):
            break
        # Gross outliers lead to a wrong number of factors, so the first refit starts anew.
        warm = refit or d > _WIDE or recipe.structure is not None
        fitted, found = recipe(sample.with_events(*events), fitted if warm else None), events
    return fitted, found


def supported(sample: Sample, parts: Parts, groups: Indices) -> Mask:
    """Which effects to keep, by a Wald test of each group in each series; group -1 always stays."""
    kept, transform = groups < 0, routes.transform(parts)
    for series in np.unique(sample.effects.series[~kept]):
        one, places = np.array([series]), np.flatnonzero(sample.effects.series == series)
        engine = routes.engine(parts.select(one), len(sample.y))
        sizes, covariance = Unknowns(sample.select(one), transform).coefficients(engine)
        for group in np.unique(groups[places][groups[places] >= 0]):
            at = np.flatnonzero(groups[places] == group)
            wald = sizes[at] @ np.linalg.solve(covariance[np.ix_(at, at)], sizes[at])
            kept[places[at]] = special.chdtrc(len(at), wald) < _SUPPORTED
    return kept


def _alone(sample: Sample, recipe: Recipe) -> Parts:
    """A quick model of each series by itself, good enough to show gross outliers."""
    if recipe.structure is None or not recipe.structure.seasons:
        return univariate.estimate(sample.y).parts
    return Recipe("univariate", structure=recipe.structure)(sample).parts


def _leaving_movement(sample: Sample, events: Events) -> Events:
    """Without the events of a series that would be left a straight line, as a dummy would."""
    for series in np.flatnonzero((events.outliers | events.shifts).any(axis=0)):
        rows = np.flatnonzero(sample.seen[:, series] & ~events.outliers[:, series])
        slopes = np.diff(sample.y[rows, series]) / np.diff(rows)
        slopes = slopes[np.diff(events.shifts[:, series].cumsum()[rows]) == 0]
        if len(slopes) < 4 or np.ptp(slopes) <= 1e-12 * np.nanmax(np.abs(sample.y[:, series])):
            events.outliers[:, series] = events.shifts[:, series] = False
    return events
