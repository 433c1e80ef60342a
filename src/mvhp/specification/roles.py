"""Each series' place in the model with a common cycle: its kind of trend, and its role."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.errors import OptionError, unknown
from mvhp.estimators import annual_changes
from mvhp.model import trend
from mvhp.model.common_cycle import INDICATOR, LEAD
from mvhp.model.sample import Sample
from mvhp.model.specification import CycleSpecification
from mvhp.panel import logs
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.specification.options import Options, Trends

# Further indicators hardly steady the gap, and the filter's time grows with their cube.
MOST_INDICATORS = 4
# Correlations of annual changes. A twin of an indicator would count its errors twice, and a series
# that is hardly related to the lead would pull the cycle towards its own.
_TWIN = 0.9
_RELATED = 0.3
# A copy, such as GDP's index or its rounded figures, would pass for a witness with no error at all.
_COPY = 0.99

# A series' drift and range are in standard deviations of a random walk with its annual changes.
# An amount is expected to grow, so it is a walk only if both are as small as most random walks'.
_AMOUNT_DRIFT = 1.3
_AMOUNT_RANGE = 1.6
# Any other series is a walk unless it moves further than one random walk in a hundred.
_OTHER_DRIFT = 2.5
_OTHER_RANGE = 4.5
# Rates rise and fall for decades. Only a drift that is beyond doubt makes one's trend smooth.
_CERTAIN_DRIFT = 6
# An amount is far from zero: by more than so many of its annual changes. A rate of 6 is by about 6,
# and 100 log GDP by hundreds. Neither units nor signs change that.
_FAR_FROM_ZERO = 30


class _Growth(NamedTuple):
    """What a series shows of lasting growth."""

    is_walk: bool
    is_amount: bool  # and no rate
    reason: str


def assigned(
    panel: Panel, sample: Sample, year: int, options: Options, free: Indices
) -> tuple[CycleSpecification, tuple[str, ...]]:
    """Return each series' place, and the reason for its kind of trend.

    A year has so many periods, and the indicators are among the ``free`` series.
    """
    given = _given(panel, options.trend)
    sizes = annual_changes.standard_deviations(sample.y, year)
    growth = [_growth(panel, sample, k, year, sizes[k]) for k in range(len(given))]
    kinds = []
    reasons = []
    for kind, shown in zip(given, growth, strict=True):
        if kind == "auto":
            kinds.append("walk" if shown.is_walk else "damped")
            reasons.append(shown.reason)
        else:
            kinds.append(kind)
            reasons.append("trend= says so")

    if options.names_lead:
        lead = position_of(options.cycle, panel.names, "cycle= (--lead)")
    else:
        growing = [k for k, kind in enumerate(kinds) if kind != "walk"]
        amounts = [k for k, shown in enumerate(growth) if shown.is_amount]
        lead = (growing or amounts or [0])[0]
    if kinds[lead] == "walk" and given[lead] == "auto" and growth[lead].is_amount:
        kinds[lead] = "damped"
        reasons[lead] = "the lead is an amount, and output can stand still for a decade"

    cycle = CycleSpecification(np.zeros(len(kinds), np.intp), np.array(kinds), sample.slower)
    cycle.roles[lead] = LEAD
    cycle.roles[_indicators(sample, year, lead, cycle.walks, free)] = INDICATOR
    return cycle, tuple(reasons)


def _given(panel: Panel, trends: Trends) -> list[str]:
    """Return the kind of trend that the user gave for each series."""
    if isinstance(trends, str):
        kinds = [trends] * len(panel.names)
    elif isinstance(trends, Mapping):
        kinds = ["auto"] * len(panel.names)
        for name, kind in trends.items():
            kinds[position_of(name, panel.names, "trend= (--trend)")] = kind
    else:
        raise OptionError(
            "trend= takes 'auto', 'smooth', 'walk', or a mapping such as {'U': 'walk'}."
        )
    known = ("auto", *trend.KINDS)
    for kind in kinds:
        if kind not in known:
            raise OptionError(unknown("kind of trend", kind, known))
    return kinds


def _growth(panel: Panel, sample: Sample, series: int, year: int, size: float) -> _Growth:
    """Judge by the series' drift and range. It takes more to overrule a name that says "rate"."""
    path, step = _moving_mean(sample, series, year)
    changes = (path[step:] - path[:-step]) * year / step
    years = len(path) / year
    walk_sd = size * np.sqrt(years)
    drift = years * (changes.mean() + np.median(changes)) / 2 / walk_sd
    reach = np.ptp(path) / walk_sd

    is_rate = logs.names_a_rate(panel.names[series])
    is_large = np.abs(path).max() > _FAR_FROM_ZERO * size
    is_amount = not is_rate and bool(panel.logged[series] or is_large)
    if is_amount:
        is_walk = abs(drift) < _AMOUNT_DRIFT and reach < _AMOUNT_RANGE
    else:
        stays_near = abs(drift) < _OTHER_DRIFT and reach < _OTHER_RANGE
        is_walk = abs(drift) < _CERTAIN_DRIFT and (is_rate or stays_near)

    if not is_walk:
        return _Growth(False, is_amount, "the data moves further than a random walk would")
    if is_rate:
        return _Growth(True, False, "the name is that of a rate, and the data has no steady drift")
    return _Growth(True, is_amount, "the data moves no further than a random walk would")


def _moving_mean(sample: Sample, series: int, year: int) -> tuple[Array, int]:
    """Return a series' mean over a year, or over a third of a short one, and that window."""
    rows = np.flatnonzero(sample.seen[:, series])
    path = np.interp(np.arange(rows[0], rows[-1] + 1), rows, sample.y[rows, series])
    window = min(year, len(path) // 3)
    return np.convolve(path, np.full(window, 1 / window), "valid"), window


def _indicators(sample: Sample, year: int, lead: int, walks: Mask, free: Indices) -> Indices:
    """Return all other series if they are few, and else those that go best with the lead.

    A series without growth comes first, as its level tells of slack; but for a slower lead, what
    matters is how well its months are told.
    """
    others = _without_copies(sample, year, lead, free[free != lead])
    if len(others) <= MOST_INDICATORS:
        return others
    correlations = np.abs(annual_changes.correlations(sample, year))
    covered = sample.span_ends >= 0
    overlap = covered[covered[:, lead]].mean(axis=0)
    end = np.flatnonzero(covered[:, lead])[-1] + 1
    is_current = covered[max(end - year, 0) :].any(axis=0)
    relevance = correlations[lead] * np.sqrt(overlap) * is_current
    merit = relevance if sample.slower[lead] else relevance + walks

    chosen: list[int] = []
    for series in others[np.argsort(-merit[others], kind="stable")].tolist():
        has_twin = (correlations[series, chosen] >= _TWIN).any()
        if len(chosen) < MOST_INDICATORS and relevance[series] > _RELATED and not has_twin:
            chosen.append(series)
    return np.array(chosen, np.intp)


def _without_copies(sample: Sample, year: int, lead: int, others: Indices) -> Indices:
    """Return the series that are no copy of the lead, nor of one that goes better with it."""
    correlations = np.abs(annual_changes.correlations(sample, year, shrunk=False))
    are_copies = (correlations > _COPY) & (sample.slower == sample.slower[:, None])
    kept = [lead]
    for series in others[np.argsort(-correlations[lead, others], kind="stable")].tolist():
        if not are_copies[series, kept].any():
            kept.append(series)
    return np.sort(np.array(kept[1:], np.intp))
