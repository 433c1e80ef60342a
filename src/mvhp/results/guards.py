"""Warnings on a newest gap that no economist should take on trust."""

from collections.abc import Iterator

import numpy as np

from mvhp import threads
from mvhp.errors import InferenceWarning, listing
from mvhp.estimators import common_cycle, shock_sizes
from mvhp.results.analysis import Analysis

_FLAT = -0.05  # a slope that the optimiser cannot tell from none
_CHECK = "Compare it with mvhp compare --cycles, or add an indicator such as unemployment."


def doubts(analysis: Analysis) -> Iterator[InferenceWarning]:
    """Yield the warnings on the lead's newest gap."""
    lead = analysis.parts.lead
    model = analysis.specification.model
    assert model is not None
    assert model.parts is not None
    assert model.common_cycle is not None
    name = analysis.panel.names[lead]
    rows = np.flatnonzero(~np.isnan(analysis.y[:, lead]))
    gaps = analysis.cycle[:, lead]
    date = analysis.panel.label(rows[-1])
    past = gaps[rows[rows <= rows[-1] - model.parts.year]]
    if len(past) and abs(gaps[rows[-1]]) > np.abs(past).max():
        yield InferenceWarning(
            f"The gap of {name!r} in {date}, {gaps[rows[-1]]:+.3g}, is beyond anything in its "
            f"past, which ran from {past.min():+.3g} to {past.max():+.3g}. Check the last values. "
            "If they are right, the model has seen nothing like them, and its band may be too "
            "narrow."
        )
    yield from _unconfirmed(analysis, rows[-1])
    with threads.single():
        moved = common_cycle.response(analysis.sample, model.common_cycle, analysis.estimate)
    if moved < _FLAT:
        yield InferenceWarning(
            f"Near its present value in {date}, a weaker {name!r} would raise its gap: the data "
            f"can hardly tell its trend from its cycle. {_CHECK}"
        )


def _unconfirmed(analysis: Analysis, last: int) -> Iterator[InferenceWarning]:
    """Warn of large moves after the lead's ``last`` value that the common cycle did not take."""
    core = np.setdiff1d(range(analysis.parts.size), analysis.parts.followers)
    sample = analysis.sample.select(core)
    names = analysis.panel.names
    lead = analysis.parts.lead
    if analysis.shock_sizes is None:
        return
    sizes = analysis.shock_sizes.select(core).sizes
    rows = np.flatnonzero(shock_sizes.shown_by_all(sizes, sample, int(core.searchsorted(lead))))
    rows = rows[rows > last]
    if len(rows):
        moved = listing(names[k] for k in core[sample.span_ends[rows[0]] >= 0])
        yield InferenceWarning(
            f"{moved} moved far more than usual in {analysis.panel.label(rows[0])}, before "
            f"{names[lead]!r} is published. With no other series to confirm it, that hardly moves "
            f"the estimates of {names[lead]!r}. If the whole economy moved, they understate it: "
            "add more indicators."
        )
