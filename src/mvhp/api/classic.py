"""The classic Hodrick-Prescott filter."""

from typing import NamedTuple

from mvhp.api import arguments
from mvhp.core import hp
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel


class CycleTrend(NamedTuple):
    """The pair that `hpfilter` returns."""

    cycle: Data
    trend: Data


def hpfilter(
    x: Data, lamb: float = 1600, one_sided: bool = False, *, period: float | None = None
) -> CycleTrend:
    """Filter each series with a given lambda; a drop-in for statsmodels' ``hpfilter``.

    Parameters
    ----------
    x
        One series, or a frame or array with a series in each column. Each is filtered from its
        first value to its last, across any gaps.
    lamb
        The smoothing parameter. The custom is 6.25 for years, 1600 for quarters and 129600 for
        months.
    one_sided
        Estimate each date from the data up to it.
    period
        In place of ``lamb``, the length in periods of the wave that is split evenly.

    Returns
    -------
    cycle, trend
        Held and labelled like ``x``; also readable as ``.cycle`` and ``.trend``.

    Examples
    --------
    >>> import mvhp
    >>> cycle, trend = mvhp.hpfilter(mvhp.datasets.us_macro()["GDP"], 1600)
    >>> trend.name, round(float(trend.iloc[0]), 4)
    ('GDP_trend', 2670.8371)
    """
    left_alone = period is not None and isinstance(lamb, int) and lamb == 1600
    lamb = arguments.smoothing(None if left_alone else lamb, period)
    panel = Panel.of(x)
    checks.require_observations(panel, checks.LEAST_TO_FILTER, "the filter")
    trend = hp.trend(panel.values, lamb, one_sided)
    return CycleTrend(panel.wrap(panel.values - trend, "cycle"), panel.wrap(trend, "trend"))
