"""Warnings on a newest estimate that no economist should take on trust."""

from collections.abc import Iterator

import numpy as np

from mvhp.errors import InferenceWarning, listing, plural
from mvhp.estimators import shock_sizes
from mvhp.results.analysis import Analysis

_SHORT = 15  # years, which seldom hold two cycles
# A start is a transition if the annual changes of its first years are so many times as far from
# the usual one as the later changes are. After the last number of years it no longer matters.
_EARLY = 5
_UNLIKE = 1.75
_OUTGROWN = 40
_RECENT = 8  # values, within which a jump still sets the slope at the end


def doubts(analysis: Analysis) -> Iterator[InferenceWarning]:
    """Yield the warnings on the lead's newest gap."""
    lead = analysis.parts.lead
    model = analysis.specification.model
    assert model is not None
    assert model.parts is not None
    name = analysis.panel.names[lead]
    rows = np.flatnonzero(~np.isnan(analysis.y[:, lead]))
    gaps = analysis.panel.in_percent(lead, analysis.cycle[:, lead])
    unit = "%" * bool(analysis.panel.logged[lead])
    date = analysis.panel.label(rows[-1])
    past = rows[rows <= rows[-1] - model.parts.year]
    newest = gaps[rows[-1]]
    if len(past) and abs(analysis.cycle[rows[-1], lead]) > np.abs(analysis.cycle[past, lead]).max():
        yield InferenceWarning(
            f"The gap of {name!r} in {date}, {newest:+.3g}{unit}, is beyond anything in its past, "
            f"which ran from {gaps[past].min():+.3g}{unit} to {gaps[past].max():+.3g}{unit}. Check "
            "the last values. If they are right, the model has seen nothing like them, and its "
            "band may be too narrow."
        )


def weak_evidence(analysis: Analysis) -> Iterator[str]:
    """Yield each reason why this data can hardly tell the lead's trend from its cycle."""
    parts = analysis.parts
    year = max(round(analysis.panel.calendar.per_year or 4), 1)
    covered = np.flatnonzero(analysis.sample.span_ends[:, parts.lead] >= 0)
    years = (np.ptp(covered) + 1) / year
    if years < _SHORT:
        yield f"the sample has only {plural(max(round(years), 1), 'year')}"
    if parts.size == 1:
        yield "there is no indicator, such as unemployment, beside it"
    elif parts.size - len(parts.followers) == 1:
        yield "no other series follows its cycle closely enough to inform it"

    path = (analysis.trend + analysis.filled_cycle)[covered[0] : covered[-1] + 1, parts.lead]
    changes = path[year:] - path[:-year]
    early, later = np.split(changes, [_EARLY * year])
    if len(later) >= len(early) and years < _OUTGROWN:
        usual = np.median(later)
        if np.mean((early - usual) ** 2) > _UNLIKE**2 * np.mean((later - usual) ** 2):
            yield "its first years are unlike the rest, as in a transition (try a later start)"


def unsettled_end(analysis: Analysis) -> list[InferenceWarning]:
    """Warn where the paper's model has taken a recent jump for a change of growth."""
    if not analysis.parts.is_paper or analysis.terms.tails or not analysis.terms.events:
        return []
    outliers = analysis.terms.marks(analysis.panel).outliers
    later = (~np.isnan(analysis.y))[::-1].cumsum(axis=0)[::-1]
    is_recent = (outliers & (later <= _RECENT)).any(axis=0)
    if not is_recent.any():
        return []
    errors = np.nan_to_num(analysis.innovations) * (later <= _RECENT)
    is_unsettled = is_recent & (np.abs(errors) > shock_sizes.LARGE).any(axis=0)
    if not is_unsettled.any():
        return []
    names = np.array(analysis.panel.names)[is_unsettled]
    return [
        InferenceWarning(
            f"The last values of {listing(names)} jumped far. A smooth trend can only take that "
            "for a change of growth, so its forecast extends the jump. Use mvhp.forecast (mvhp "
            "forecast), whose model has shifts that last or fade."
        )
    ]
