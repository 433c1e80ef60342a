"""The events of a model with heavy tails: shocks far beyond their ordinary size."""

from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.estimators.shock_sizes import LARGE
from mvhp.model.common_cycle import COMMON_SHOCK
from mvhp.results.analysis import Analysis

_UNDONE = 0.25  # A move is undone if the next period leaves less than this share of it.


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
    if parts.common_fading:
        return _shared_out(analysis, np.max(list(sizes.values()), axis=0))

    # Where series share a scale, not all of them need be far.
    noise = analysis.cycle - analysis.means.persistent
    is_far = np.abs(noise) > (LARGE - 1) * np.sqrt(parts.covs["noise"].diagonal())
    outliers = _listed("outlier", np.where(is_far, sizes.pop("noise"), 0), noise)

    if parts.fading:  # Each kind of event has a part of its own.
        steps = _steps(analysis)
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


def _shared_out(analysis: Analysis, largest_sizes: Array) -> list[Shocks]:
    """Return the large moves beside a common cycle, of which every part takes a share.

    One that the next period undoes is an outlier, and one that mostly lasts is a break.
    """
    named = analysis.terms.marks(analysis.panel).outliers  # These are listed by their names.
    cycle = np.where(named, analysis.means.persistent, analysis.filled_cycle)
    swings = np.diff(cycle, axis=0, prepend=cycle[:1])
    steps = _steps(analysis)
    moves = steps + swings
    standardised = np.where(largest_sizes > LARGE, np.abs(moves) / analysis.parts.scale, 0)
    standardised[analysis.sample.span_ends < 0] = 0

    is_large = standardised > LARGE
    is_undone = np.abs(moves[:-1] + moves[1:]) < _UNDONE * np.abs(moves[:-1])
    is_lone = is_large & np.pad(is_undone, ((0, 1), (0, 0))) & ~_a_date_later(is_large)
    standardised[_a_date_later(is_lone)] = 0
    is_break = ~is_lone & (np.abs(steps) > np.abs(swings))
    kinds = {"outlier": is_lone, "break": is_break, "shock": ~is_lone & ~is_break}
    return [_listed(kind, standardised * cells, moves) for kind, cells in kinds.items()]


def _a_date_later(cells: Mask) -> Mask:
    return np.pad(cells[:-1], ((1, 0), (0, 0)))


def _steps(analysis: Analysis) -> Array:
    """Return the trend's changes beyond the usual one, without those of named breaks."""
    steps = analysis.growth / (analysis.panel.calendar.per_year or 1)
    return np.nan_to_num(steps - np.nanmedian(steps, axis=0))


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
