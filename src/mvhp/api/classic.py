"""The classic filters: Hodrick and Prescott's, and its rivals."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.arrays import Array
from mvhp.evaluation.filters import (
    SLOWER,
    beveridge_nelson_cycles,
    bridged,
    mean_prediction,
    passes,
    predictions,
    turns,
)
from mvhp.filters import hp, rivals
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.specification import arguments


class CycleTrend(NamedTuple):
    """The pair that a filter returns."""

    cycle: Data
    trend: Data


def hpfilter(
    x: Data,
    lamb: float = 1600,
    one_sided: bool = False,
    *,
    period: float | None = None,
    boost: int | str | None = None,
) -> CycleTrend:
    """Filter each series with a given lambda; a drop-in for statsmodels' ``hpfilter``.

    Parameters
    ----------
    x : DataFrame, Series or array_like
        One series, or a frame or array with a series in each column. Each is filtered from its
        first value to its last, across any missing values.
    lamb : float
        The smoothing parameter. The custom is 6.25 for years, 1600 for quarters and 129600 for
        months.
    one_sided : bool
        Estimate each date from the data up to it.
    period : float, optional
        In place of ``lamb``, the length in periods of the wave that is split evenly.
    boost : int or "bic", optional
        Filter the cycle again, as Phillips and Shi propose: a number of passes in all, or
        ``"bic"`` for as many as lower their criterion.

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
    if boost is None and not one_sided and _is_plain(x):
        trend = hp.two_sided(x.reshape(len(x), -1), lamb).reshape(x.shape)
        return CycleTrend(x - trend, trend)
    count = passes(boost, one_sided)
    panel = _panel(x, checks.LEAST_TO_FILTER, "the filter")
    arguments.warn([*panel.notes, *checks.slower_series(panel, SLOWER)])
    y = panel.values
    trend = rivals.boosted(y, lamb, count, one_sided)[0]
    return _pair(panel, y - trend, trend)


def hamilton(x: Data, h: int | Iterable[int] | None = None, p: int | None = None) -> CycleTrend:
    """Hamilton's filter: the error of predicting each value from ``p`` values ``h`` periods before.

    Parameters
    ----------
    x : DataFrame, Series or array_like
        As for `hpfilter`.
    h, p : int, optional
        By default two years and one year of periods; 8 and 4 where the frequency is unknown.
        Several horizons give the mean of their cycles: ``range(4, 13)`` is Quast and Wolters'
        filter.

    Returns
    -------
    cycle, trend
        NaN in the first ``h + p - 1`` periods, and where a value that the prediction needs is
        missing.

    Examples
    --------
    >>> import mvhp
    >>> str(mvhp.hamilton(mvhp.datasets.us_macro()).cycle.first_valid_index())
    '1961Q4'
    """
    panel = Panel.of(x, lenient=True)
    trend = (
        mean_prediction(panel, h, p)
        if isinstance(h, Iterable)
        else predictions(panel, h, p)[: len(panel.values)]
    )
    arguments.warn(panel.notes)
    return _pair(panel, panel.values - trend, trend)


def bnfilter(x: Data, p: int = 12, delta: float | None = None) -> CycleTrend:
    """The Beveridge-Nelson filter of Kamber, Morley and Wong (2018).

    Parameters
    ----------
    x : DataFrame, Series or array_like
        As for `hpfilter`; for output, 100 times its log.
    p : int
        The lags of the autoregression of growth.
    delta : float, optional
        The variance of the trend's shocks over that of the forecast errors. By default it is
        chosen for the largest cycle relative to those errors.

    Returns
    -------
    cycle, trend
        NaN in the first period.

    Examples
    --------
    >>> import mvhp, numpy as np
    >>> str(mvhp.bnfilter(100 * np.log(mvhp.datasets.us_macro()["GDP"])).cycle.idxmin())
    '2009Q2'
    """
    panel = Panel.of(x, lenient=True)
    cycle = beveridge_nelson_cycles(panel, p, delta)
    arguments.warn([*panel.notes, *bridged(panel)])
    return _pair(panel, cycle, panel.values - cycle)


def turning_points(x: Data) -> pd.DataFrame:
    """The peaks and troughs of each series, by the rules of Harding and Pagan (2002).

    A peak tops the two quarters, five months or one year on each side. Peaks and troughs alternate.
    A phase lasts at least half a year, and a whole cycle five quarters.

    Parameters
    ----------
    x : DataFrame, Series or array_like
        As for `hpfilter`. Data without dates is taken as quarterly.

    Returns
    -------
    pandas.DataFrame
        ``date``, ``series`` and ``kind`` (``"peak"`` or ``"trough"``), in order of date.

    Examples
    --------
    >>> import mvhp
    >>> str(mvhp.turning_points(mvhp.datasets.us_macro()["GDP"])["date"].iloc[-1])
    '2008Q2'
    """
    panel = Panel.of(x)
    dated_turns = sorted(
        (row, k, sign) for k in range(len(panel.names)) for row, sign in turns(panel, k)
    )
    rows, series, signs = np.array(dated_turns, np.intp).reshape(-1, 3).T
    arguments.warn(panel.notes)
    kinds = np.where(signs > 0, "peak", "trough")
    return pd.DataFrame({"date": panel.date_at(rows), "series": panel.keys[series], "kind": kinds})


def bkfilter(x: Data, low: float = 6, high: float = 32, K: int = 12) -> Data:
    """Baxter and King's band-pass filter, with statsmodels' arguments and defaults.

    Parameters
    ----------
    x : DataFrame, Series or array_like
        As for `hpfilter`. A missing value is bridged by a straight line, with a warning.
    low, high : float
        The shortest and the longest wave to keep, in periods. The defaults are for quarters.
    K : int
        The leads and lags of the moving average.

    Returns
    -------
    cycle
        Without the first and the last ``K`` periods.

    Examples
    --------
    >>> import mvhp
    >>> mvhp.bkfilter(mvhp.datasets.us_macro()).shape
    (179, 5)
    """
    reach = arguments.whole("K", K, 1)
    panel = _panel(x, 2 * reach + 1, f"the filter with K={reach}", ", or lower K")
    cycle = rivals.baxter_king(panel.values, *_band(low, high), reach)
    arguments.warn([*panel.notes, *bridged(panel)])
    return panel.padded(-reach, -reach).wrap(cycle[reach:-reach], "cycle", copy=False)


def cffilter(x: Data, low: float = 6, high: float = 32, drift: bool = True) -> CycleTrend:
    """Christiano and Fitzgerald's band-pass filter, with statsmodels' arguments and defaults.

    Parameters
    ----------
    x, low, high
        As for `bkfilter`.
    drift : bool
        First take out the line through the first and the last value.

    Returns
    -------
    cycle, trend
        As in statsmodels, the trend too is without the drift.

    Examples
    --------
    >>> import mvhp
    >>> str(mvhp.cffilter(mvhp.datasets.us_macro()["GDP"]).cycle.idxmin())
    '2009Q2'
    """
    panel = _panel(x, checks.LEAST_TO_FILTER, "the filter")
    y = panel.values
    cycle = rivals.christiano_fitzgerald(y, *_band(low, high), drift)
    arguments.warn([*panel.notes, *bridged(panel)])
    return _pair(panel, cycle, y - cycle - (rivals.drift(y) if drift else 0))


def _is_plain(x: Data) -> bool:
    """An array of finite floats has no labels to look at."""
    return (
        type(x) is np.ndarray
        and x.dtype == float
        and 0 < x.ndim < 3
        and len(x) >= checks.LEAST_TO_FILTER
        and 0 < x.size <= limits.MAX_CELLS
        and bool(np.isfinite(x).all())
    )


def _panel(x: Data, least: int, purpose: str, remedy: str = "") -> Panel:
    panel = Panel.of(x, lenient=True)
    checks.require_observations(panel, least, purpose, remedy)
    return panel


def _band(low: float, high: float) -> tuple[float, float]:
    low = 2.0 if low == 2 else arguments.between("low", low, 1, math.inf, 6)
    low = max(low, 2.0)  # No wave is shorter than two periods.
    return low, math.inf if high == math.inf else arguments.between("high", high, low, math.inf, 32)


def _pair(panel: Panel, cycle: Array, trend: Array) -> CycleTrend:
    return CycleTrend(
        panel.wrap(cycle, "cycle", copy=False), panel.wrap(trend, "trend", copy=False)
    )
