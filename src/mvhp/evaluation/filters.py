"""What the classic filters need of a panel, whether called by name or as a rival."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from mvhp.core.arrays import Array, Indices, interpolated, span
from mvhp.errors import DataError, DataWarning, OptionError, listing
from mvhp.filters import beveridge_nelson, rivals, turning_points
from mvhp.filters.turning_points import Turn
from mvhp.panel import checks
from mvhp.panel.panel import Panel
from mvhp.specification import arguments

SLOWER = (
    "The filter counts the table's periods, so that series is smoothed more than the cut-off says. "
    "Filter it alone, at its own frequency."
)


def passes(boost: object, one_sided: bool) -> int | None:
    """Return the filter's number of passes; None leaves it to the criterion."""
    if boost != "bic":
        return 1 if boost is None else arguments.whole("boost, if not 'bic',", boost, 1)
    if one_sided:
        raise OptionError(
            "boost='bic' looks at the whole sample. With one_sided, give a number of passes."
        )
    return None


def predictions(panel: Panel, h: int | None, p: int | None) -> Array:
    """Return Hamilton's predictions, which run on ``h`` periods past the panel."""
    year = panel.calendar.per_year or 4
    h = max(round(2 * year), 1) if h is None else arguments.whole("h", h, 1)
    p = min(max(round(year), 1), 52) if p is None else arguments.whole("p", p, 1)
    purpose = f"Hamilton's filter with h={h} and p={p}"
    remedy = ", or lower h and p"
    checks.require_observations(panel, h + 2 * p + 1, purpose, remedy)
    predicted = rivals.hamilton(panel.values, h, p)
    if not panel.is_complete:
        usable = (~np.isnan(panel.values + predicted[:-h])).sum(axis=0)
        if (usable < p + 2).any():
            raise DataError(
                "Too few observations: the missing values in "
                f"{listing(np.array(panel.names)[usable < p + 2])} leave too few runs of values "
                f"for {purpose}. Leave such series out{remedy}."
            )
    return predicted


def bridged(panel: Panel) -> list[DataWarning]:
    if panel.is_complete:
        return []
    edges = np.diff(np.isnan(panel.values), axis=0, prepend=True, append=True).sum(axis=0)
    broken = edges > 2
    if not broken.any():
        return []
    return [
        DataWarning(
            f"The filter bridged the missing values of {listing(np.array(panel.names)[broken])} by "
            "straight lines."
        )
    ]


def mean_prediction(panel: Panel, horizons: Iterable[int] | None, p: int | None) -> Array:
    """Return the mean of Hamilton's predictions; by default of one to three years ahead."""
    year = panel.calendar.per_year or 4
    ahead = list(
        range(max(round(year), 1), max(round(3 * year), 1) + 1) if horizons is None else horizons
    )
    if not ahead:
        raise OptionError("h holds no horizon. Give one, or several such as range(4, 13).")
    return np.mean([predictions(panel, h, p)[: len(panel.values)] for h in ahead], axis=0)


def beveridge_nelson_cycles(panel: Panel, p: int, delta: float | None) -> Array:
    """Return each series' cycle from its second value on; missing values are bridged."""
    p = arguments.whole("p", p, 1)
    delta = None if delta is None else arguments.between("delta", delta, 0, np.inf, 0.25)
    checks.require_observations(
        panel, p + 3, f"the Beveridge-Nelson filter with p={p}", ", or lower p"
    )
    cycles = np.full(panel.values.shape, np.nan)
    whole = interpolated(panel.values)
    for k, seen in enumerate(~np.isnan(panel.values).T):
        rows = span(seen)
        cycles[rows, k][1:] = beveridge_nelson.cycle(np.diff(whole[rows, k]), p, delta)
    return cycles + 0 * panel.values


def turns(panel: Panel, series: int) -> list[Turn]:
    """Return a series' turning points. A slower series turns at its own pace."""
    rows = np.flatnonzero(~np.isnan(panel.values[:, series]))
    if len(rows) < 3:
        return []
    step = int(np.median(np.diff(rows)))
    rows = np.arange(rows[0], rows[-1] + 1, step)
    path = interpolated(panel.values[:, [series]])[rows, 0]
    turning = turning_points.find(path, (panel.calendar.per_year or 4 * step) / step)
    return [(int(rows[k]), sign) for k, sign in turning]


def recessions(panel: Panel, series: int) -> list[Indices]:
    """Return the rows of each peak and its trough, or the last period if there is none yet."""
    turning = [*turns(panel, series), (len(panel.values) - 1, -1)]
    return [np.array([peak, trough]) for (peak, sign), (trough, _) in pairwise(turning) if sign > 0]
