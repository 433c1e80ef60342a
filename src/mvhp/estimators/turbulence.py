"""What a large surprise says of the variances of all the shocks, at its date and after it.

Left to itself, EM gives a large move wholly to one kind of shock, and a change in the last digit of
the data can then give it to another. So a surprise raises the variance of every kind that could
have made it, and the later data shares it out by how much of it lasts. Surprises are the errors of
the ordinary model's forecasts, so they do not depend on the variances that they set.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mvhp.core import autoregression
from mvhp.core.arrays import Array
from mvhp.engines.state_space import StateSpace
from mvhp.model.common_cycle import COMMON_SHOCK
from mvhp.model.common_fading import FADING_SHOCK
from mvhp.model.parts import SHARED_SHOCKS, Parts
from mvhp.model.sample import Sample

# In standard deviations. A deep recession stays within it, and hits the series as usual.
_ORDINARY = 3.5
# What each kind of shock is expected to take of a move beyond that, as its standard deviation over
# the move. Most of a collapse fades. Their squares sum to about one.
_SHARES = {FADING_SHOCK: 0.7, COMMON_SHOCK: 0.4, "own": 0.5, "noise": 0.3}
# The level's share of a move that lasts. In faster data it starts lower, by the root of the period
# as a random walk's step does, and rises to this over so many years.
_LEVEL_SHARE = 0.5
_HINDSIGHT = 3
# No two collapses hit the series alike: a series' share of one is uncertain by this fraction of it.
_UNEVEN = 0.5
# The share of a collapse's square that is expected to come again, before it fades as the collapse
# does. Lenza and Primiceri (2022) find such a path in the months after April 2020.
_AFTERSHOCKS = 0.4


def usual_variances(sample: Sample, parts: Parts) -> dict[str, Array]:
    """Return the variances to expect of each kind of shock, over the ordinary ones.

    Each is ``(N + 1, d)``, with the date after the sample last. A shared one is in every column.
    """
    fading = parts.common_fading
    assert fading is not None
    lead = parts.lead
    impacts = _impact_variances(parts)
    errors, ordinary = StateSpace(replace(sample, scales={}), parts).forecast_errors(parts)
    errors /= np.sqrt(ordinary)
    beyond = (errors**2 - _ORDINARY**2).clip(0)
    own = np.pad(np.nan_to_num(sample.spread(beyond * ordinary)), ((0, 1), (0, 0)))

    # Where the lead does not show a date by itself, its move is the one that most indicators imply.
    lead_variance = sum(variance[lead] for variance in impacts.values())
    implied = _lower_median(np.delete(beyond, lead, axis=1)) * lead_variance
    implied[sample.seen[:, lead] & ~sample.slower[lead]] = 0
    common = np.maximum(own[:, lead], np.pad(implied, (0, 1)))
    common = np.maximum(common, _aftershocks(common, fading.common_fading_root**2))
    moves = own + _UNEVEN**2 * np.outer(common, fading.variances / fading.variances[lead])
    moves[:, lead] = common

    years = fading.years_per_period
    lasting = _lasting_shares(np.sign(errors) * np.sqrt(beyond), max(round(1 / years), 2))
    last = np.flatnonzero(sample.seen.any(axis=1))[-1]
    ages = (last - np.arange(len(moves))).clip(0)[:, None] * years
    hindsight = np.minimum(ages / _HINDSIGHT, 1)
    level_share = _LEVEL_SHARE * (hindsight + (1 - hindsight) * np.sqrt(years)) * lasting
    shares = {**_SHARES, "level": level_share}
    usual = {}
    for name, variance in impacts.items():
        if name in SHARED_SHOCKS:
            ratios = np.broadcast_to(common[:, None] / variance[lead], moves.shape)
        else:
            ratios = np.divide(moves, variance, out=np.zeros(moves.shape), where=variance > 0)
        usual[name] = 1 + shares[name] ** 2 * ratios
    return usual


def _lasting_shares(moves: Array, reach: int) -> Array:
    """Return the share of the large moves within so many dates that is not undone by the others.

    The moves are ``(N, d)`` standard deviations. Without this, the trend would take a share of a
    lone bad value or of a lockdown, and give it back.
    """
    padded = np.pad(np.nan_to_num(moves), ((reach, reach + 1), (0, 0)))
    windows = sliding_window_view(padded, 2 * reach + 1, axis=0)
    return (1 + np.abs(windows.sum(axis=2))) / (1 + np.abs(windows).sum(axis=2))


def _lower_median(table: Array) -> Array:
    """Return the lower median of each row's values, or zero where it has none."""
    counts = (~np.isnan(table)).sum(axis=1)
    ordered = np.column_stack([np.sort(table, axis=1), np.zeros(len(table))])
    return ordered[np.arange(len(table)), (counts - 1) // 2]


def _aftershocks(squares: Array, decay: float) -> Array:
    """Return the square to expect at each date from the moves before it."""
    a_date_before = np.pad(squares, (3, 0))[:-1, None]
    return _AFTERSHOCKS * decay * autoregression.run((decay, 0), a_date_before)[2:, 0]


def _impact_variances(parts: Parts) -> dict[str, Array]:
    """Return the variance that each kind of shock with heavy tails adds to each series at once."""
    assert parts.common_cycle is not None
    assert parts.common_fading is not None
    variances = {
        COMMON_SHOCK: parts.common_cycle.loadings[:, 0] ** 2,
        FADING_SHOCK: parts.common_fading.variances,
    }
    for name in parts.heavy_shocks:
        if name not in SHARED_SHOCKS:
            variances[name] = parts.covs[name].diagonal() * parts.has_heavy_tails(name)
    return variances
