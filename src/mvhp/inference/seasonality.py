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
    """Return the p-value of the F test of equal seasonal means, on the ranks of the changes."""
    changes = np.diff(series)
    seen = ~np.isnan(changes)
    changes[seen] = changes[seen].argsort().argsort()
    return equal_means(changes, seasons)


def equal_means(values: Array, seasons: int) -> float:
    """Return the p-value of the F test that each season has the same mean."""
    seen = ~np.isnan(values)
    n = int(seen.sum())
    if n < 2 * seasons + 4 or not np.nanstd(values):
        return np.nan
    e = np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values))
    season = np.arange(len(e)) % seasons
    between = (np.bincount(season, e) ** 2 / np.bincount(season, seen).clip(1)).sum()
    ratio = between / (seasons - 1) / (max(n - between, 1e-12) / (n - seasons))
    return float(special.fdtrc(seasons - 1, n - seasons, ratio))


def explained(series: Array, regressors: Array) -> float:
    """Return the p-value of the F test that no regressor explains the changes of a series.

    The changes enter by their normal scores, so that a crisis does not decide, and beside their
    own last two, since differencing correlates them.
    """
    from scipy.stats import rankdata

    changes = np.diff(series)
    count = int((~np.isnan(changes)).sum())
    scores = special.ndtri(rankdata(changes, nan_policy="omit") / (count + 1))
    lags = np.column_stack([np.ones(len(scores) - 2), scores[1:-1], scores[:-2]])
    shapes = np.diff(regressors, axis=0)
    rows = ~np.isnan(lags.sum(axis=1) + scores[2:])
    if rows.sum() < 3 * regressors.shape[1] or not np.nanstd(changes):
        return np.nan
    # Whiten both sides with the autoregression, and regress the one on the other.
    weights = np.linalg.lstsq(lags[rows], scores[2:][rows])[0]
    white = (scores[2:] - lags @ weights)[rows]
    design = (shapes[2:] - weights[1] * shapes[1:-1] - weights[2] * shapes[:-2])[rows]
    design -= design.mean(axis=0)
    coefficients, _, rank, _ = np.linalg.lstsq(design, white)
    fitted = design @ coefficients
    freedom = len(white) - rank - len(weights)
    ratio = fitted @ fitted / rank / max((white - fitted) @ (white - fitted) / freedom, 1e-300)
    return float(special.fdtrc(rank, freedom, ratio))
