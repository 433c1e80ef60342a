"""Next month's run: an earlier analysis carried over to later data, under a policy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mvhp.core.arrays import Mask
from mvhp.errors import OptionError
from mvhp.estimators import outliers
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.results import application, fitting, guards, matching
from mvhp.results.analysis import Analysis
from mvhp.results.answers import Factors, Policy
from mvhp.results.matching import Match
from mvhp.specification import arguments, choosing
from mvhp.specification.singular import naming_series
from mvhp.specification.terms import regressors_of

REFITS = ("none", "events", "parameters", "all")


def policy(refit: str, revise: int | None) -> Policy:
    """Return the policy of these arguments, once they are checked."""
    periods = None if revise is None else arguments.whole("revise", revise, 0)
    return Policy(arguments.choice("refit", refit, REFITS), periods)


def updated(earlier: Analysis, panel: Panel, how: Policy, regressors: Data = None) -> Analysis:
    """Return the analysis of a later panel, which is without logs."""
    if earlier.judgements:
        raise OptionError("update takes data alone. Update the result from before given().")
    if how.revise is not None and not earlier.is_adjusted:
        raise OptionError(
            "revise= (--revise) keeps seasonal and calendar factors, and this model has none. "
            "Drop it."
        )
    if how.refit in ("parameters", "all") and earlier.asked is None:
        raise OptionError(
            f"A model that was given or loaded cannot take refit={how.refit!r}, as it does not say "
            "how it was fitted. Use refit='events' or 'none', or fit the data afresh."
        )
    if earlier.parts.periods:
        panel = panel.on_weekdays()
    match = matching.match(earlier.panel, panel)
    if how.refit == "all":
        assert earlier.asked is not None
        options = earlier.asked.options
        if regressors is not None:
            options = replace(options, regressors=regressors)
        later = fitting.again(earlier.asked._replace(options=options), panel)
    else:
        later = _with_same_choices(earlier, match, how.refit, regressors)

    notes = match.notes(how.refit != "all", frozenset(earlier.specification.set_aside))
    held = None if how.revise is None else _converted(earlier, later, how.revise)
    return later.changed(notes=(*notes, *later.notes), held_factors=held, policy=how)


def published_factors(earlier: Analysis, match: Match, revise: int) -> Factors:
    """Return the earlier factors on the later rows, but for those of the last periods."""
    last = int(np.flatnonzero(~np.isnan(earlier.y).all(axis=1))[-1])
    kept = max(last + 1 - revise, 0)
    is_kept = np.arange(len(earlier.y))[:, None] < kept
    return Factors._make(
        match.on_later_rows(np.where(is_kept, part, np.nan)) for part in earlier.direct_factors
    )


def _with_same_choices(earlier: Analysis, match: Match, refit: str, regressors: Data) -> Analysis:
    panel = _as_earlier_series(match)
    model = earlier.fitted_model
    parts = model.parts
    if (match.factors != 1).any():
        parts = parts.rescaled(np.where(model.logged, 1, match.factors))
    model = model._replace(parts=parts, names=panel.columns)
    known = earlier.regressors if regressors is None else regressors_of(regressors)
    given = application.applied(model, panel, None, known)
    later = replace(
        given,
        panel=replace(given.panel, log_reasons=_renamed_reasons(earlier.panel, given.panel)),
        estimate=replace(earlier.estimate, parts=given.parts),
        specification=replace(earlier.specification, terms=given.terms),
        asked=earlier.asked,
        origin=model.origin,
        notes=(*given.notes, *checks.year_to_date(given.panel)),
    )
    before = matching.match(earlier.panel, later.panel).on_later_rows(earlier.y)
    is_new = np.isnan(before) & ~np.isnan(later.y)
    if refit == "none":
        later = replace(later, notes=(*later.notes, *application.surprises(later, is_new)))
    else:
        later = _with_events(later, is_new)

    if earlier.origin is None and np.array_equal(earlier.y, later.y, equal_nan=True):
        later = replace(later, origin=None)  # It was estimated on just this data.
    elif refit == "parameters":
        later = fitting.reestimated(later)
    if later.specification.model and later.parts.common_cycle:
        return later.noting(guards.doubts(later))
    return later


def _renamed_reasons(earlier: Panel, later: Panel) -> dict[str, str]:
    reasons = [earlier.log_reasons[name] for name in earlier.names if earlier.chose_logs]
    return dict(zip(later.names, reasons, strict=False))


def _as_earlier_series(match: Match) -> Panel:
    """Return the later data in the earlier columns. A dropped series keeps its earlier values."""
    earlier = match.earlier
    later = match.later
    if (match.places >= 0).all():
        is_as_given = np.array_equal(match.places, range(len(later.names)))
        return later if is_as_given else later.select(match.places)
    kept = match.on_later_rows(earlier.in_own_units(earlier.values))
    values = np.where(match.places < 0, kept, later.values[:, match.places])
    pairs = zip(earlier.names, match.places, strict=True)
    names = [name if place < 0 else later.names[place] for name, place in pairs]
    frame = pd.DataFrame(values, later.date_at(np.arange(len(values))), names)
    return replace(Panel.of(frame), notes=later.notes)


def _with_events(kept: Analysis, is_new: Mask) -> Analysis:
    """Add the events of the new cells, of the kinds that the fit sought.

    Heavy tails size every shock afresh, and need no search.
    """
    options = kept.specification.options
    kinds = choosing.searched(options) if options else ()
    if not kinds and not kept.terms.tails and (options is None or options.outliers is not False):
        kinds = (outliers.SPIKE,)
    if not kinds or not is_new.any():
        return kept
    with naming_series(kept.panel):
        events = outliers.search(kept.sample, kept.parts, kinds)
    terms = kept.terms.with_events(kept.panel, *(marks & is_new for marks in events))
    return replace(kept, specification=replace(kept.specification, terms=terms))


def _converted(earlier: Analysis, later: Analysis, revise: int) -> Factors:
    """Return the published factors by the later columns, and in their units and logs."""
    match = matching.match(earlier.panel, later.panel)
    published = published_factors(earlier, match, revise)
    held = Factors._make(np.full((3, *later.y.shape), np.nan))
    raw = later.panel.in_own_units(later.series)
    for series, place in enumerate(match.places):
        if place < 0:
            continue
        was_logged = earlier.panel.logged[series]
        own = np.array([part[:, series] for part in published])
        own *= 1 if was_logged else match.factors[series]
        if was_logged != later.panel.logged[place]:  # One factor then gives the same level.
            removed = own[0] + own[1] - own[2]
            level = raw[:, place]
            level = level * np.exp(-removed / 100) if was_logged else level - removed
            on_scale = later.panel.select(np.array([place])).on_model_scale(level[:, None])[:, 0]
            own = np.outer([1, 0, 0], later.series[:, place] - on_scale)
        for part, values in zip(held, own, strict=True):
            part[:, place] = values
    return held
