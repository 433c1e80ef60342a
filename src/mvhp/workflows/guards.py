"""Warnings on a newest gap that no economist should take on trust."""

from collections.abc import Iterator

import numpy as np

from mvhp import threads
from mvhp.errors import InferenceWarning
from mvhp.estimators import gap
from mvhp.workflows.analysis import Analysis

_FLAT = -0.05  # a slope that the climb cannot tell from none
_CHECK = "Compare it with mvhp compare --cycles, or add an indicator such as unemployment."


def doubts(analysis: Analysis) -> Iterator[InferenceWarning]:
    lead, recipe = analysis.parts.lead, analysis.recipe
    assert recipe is not None
    assert recipe.structure is not None
    name, rows = analysis.panel.names[lead], np.flatnonzero(~np.isnan(analysis.y[:, lead]))
    gaps, date = analysis.cycle[:, lead], analysis.panel.label(rows[-1])
    past = gaps[rows[rows <= rows[-1] - recipe.structure.prior.lag]]
    if len(past) and abs(gaps[rows[-1]]) > np.abs(past).max():
        yield InferenceWarning(
            f"The gap of {name!r} in {date}, {gaps[rows[-1]]:+.3g}, is beyond anything in its "
            "past, "
            f"which ran from {past.min():+.3g} to {past.max():+.3g}. Check the last values. If "
            "they are right, the model has seen nothing like them, and its band may be too narrow."
        )
    with threads.single():
        moved = gap.response(
            analysis.sample, recipe.structure, recipe.heavy_tails, analysis.estimate
        )
    if moved < _FLAT:
        yield InferenceWarning(
            f"Near its present value in {date}, a weaker {name!r} would raise its gap: the data "
            "can "
            f"hardly tell its trend from its cycle. {_CHECK}"
        )
