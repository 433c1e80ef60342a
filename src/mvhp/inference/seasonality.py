"""Tests for seasonality in a series itself, before or after adjustment."""

import numpy as np
from scipy import special

from mvhp.core.arrays import Array


def qs(series: Array, seasons: int) -> tuple[float, float]:
    """Ljung and Box's statistic at one and two years, of positive correlations only, as X-13 has it
    from the series differenced twice; and its p-value.

    Differencing correlates neighbours, which widens the null distribution (Bartlett), and each
    correlation counts only half of the time. The p-value allows for both.
    """
    x = np.diff(series, 2)
    n = int((~np.isnan(x)).sum())
    if n < 2 * seasons + 2 or not np.nanstd(x):
        return np.nan, np.nan
    x = np.nan_to_num(x - np.nanmean(x))
    lags = np.array([1, 2, seasons, 2 * seasons])
    near, yearly = np.split(np.array([x[lag:] @ x[:-lag] for lag in lags]) / (x @ x), 2)
    if yearly[0] <= 0:
        return 0.0, 1.0
    statistic = float(n * (n + 2) * (yearly.clip(0) ** 2 / (n - lags[2:])).sum())
    spread = 1 + 2 * min(float(near @ near), 17 / 36)  # at most that of white noise's differences
    return statistic, float(special.chdtrc([1, 2], statistic / spread).sum() / 4)


def stable(series: Array, seasons: int) -> float:
    """The p-value of the F test of equal seasonal means, on the ranks of the changes."""
    changes = np.diff(series)
    seen = ~np.isnan(changes)
    n = int(seen.sum())
    if n < 2 * seasons + 4:
        return np.nan
    e = np.zeros(len(changes))
    e[seen] = (changes[seen].argsort().argsort() - (n - 1) / 2) / np.sqrt((n * n - 1) / 12)
    season = np.arange(len(e)) % seasons
    between = (np.bincount(season, e) ** 2 / np.bincount(season, seen).clip(1)).sum()
    ratio = between / (seasons - 1) / (max(n - between, 1e-12) / (n - seasons))
    return float(special.fdtrc(seasons - 1, n - seasons, ratio))
