"""The events of a model with heavy tails: shocks far beyond their ordinary size."""

from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.estimators.shock_sizes import LARGE
from mvhp.model.common_cycle import COMMON_SHOCK
from mvhp.results.analysis import Analysis


class Shocks(NamedTuple):
    """The large shocks of one kind."""

    rows: Indices
    series: Indices
    kind: str
    sizes: Array  # in the series' units
    t: Array  # in standard deviations


def large(analysis: Analysis) -> list[Shocks]:
    """Return the outliers, which are gone by the next period, and the shocks that go on."""
    if analysis.shock_sizes is None:
        return []
    parts = analysis.parts
    sizes = dict(analysis.shock_sizes.sizes)

    # Where series share a scale, not all of them need be far.
    noise = analysis.cycle - analysis.means.persistent
    is_far = np.abs(noise) > (LARGE - 1) * np.sqrt(parts.covs["noise"].diagonal())
    outliers = _listed("outlier", np.where(is_far, sizes.pop("noise"), 0), noise)

    if parts.fading:  # Each kind of event has a part of its own.
        steps = np.diff(analysis.trend, axis=0, prepend=np.nan)
        steps = np.nan_to_num(steps - np.nanmedian(steps, axis=0))
        path = np.pad(analysis.means.persistent, ((1, 0), (0, 0)))
        slumps = path[1:] - parts.fading.fading_root * path[:-1]
        lasts = np.abs(steps) > np.abs(slumps)  # A jump is named after the larger of its shares.
        usual = np.sqrt((parts.covs["level"] + parts.covs["fading"]).diagonal())
        jumps = np.abs(steps + slumps)
        jumps = np.where(jumps > np.abs(np.nan_to_num(noise)), jumps / usual, 0)
        breaks = _listed("break", jumps * lasts, steps + slumps)
        return [outliers, breaks, _listed("temporary", jumps * ~lasts, steps + slumps)]

    moves = np.nan_to_num(_lasting_moves(analysis))
    if parts.common_cycle:  # Its shock is listed for each series that it moves far.
        far = LARGE * parts.scale
        far[parts.lead] = (LARGE - 1) * abs(parts.common_cycle.loadings[parts.lead, 0])
        sizes[COMMON_SHOCK] = np.where(np.abs(moves) > far, sizes[COMMON_SHOCK], 0)
    return [outliers, _listed("shock", np.max(list(sizes.values()), axis=0), moves)]


def _lasting_moves(analysis: Analysis) -> Array:
    """Return the ``(N, d)`` shocks to the cycle or, without one, to the trend's growth."""
    ar = analysis.parts.cycle_ar
    if ar:
        path = np.pad(analysis.means.persistent, ((2, 0), (0, 0)), "edge")
        return path[2:] - ar[0] * path[1:-1] - ar[1] * path[:-2]
    growth = analysis.growth / (analysis.panel.calendar.per_year or 1)
    return np.diff(growth, axis=0, append=0)


def _listed(kind: str, standardised: Array, moves: Array) -> Shocks:
    t = standardised * np.sign(moves)
    rows, series = np.nonzero(np.abs(t) > LARGE)
    return Shocks(rows, series, kind, moves[rows, series], t[rows, series])
