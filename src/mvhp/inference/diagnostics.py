"""Tests of the model on one series' standardised innovations, which should be white and normal."""

from typing import NamedTuple

import numpy as np
from scipy import special

from mvhp.core.arrays import Array, Mask

_LEAST = 16  # innovations for any test


class Diagnosis(NamedTuple):
    """P-values, NaN where there are too few innovations, and the outlying periods, worst first."""

    serial_correlation: float = np.nan  # Ljung and Box
    normality: float = np.nan  # Jarque and Bera
    seasonality: float = np.nan  # QS: positive correlation one and two years apart
    outliers: tuple[int, ...] = ()


def diagnose(innovations: Array, per_year: float | None) -> Diagnosis:
    seen = ~np.isnan(innovations)
    n = int(seen.sum())
    if n < _LEAST or not np.nanstd(innovations):
        return Diagnosis()
    e = np.nan_to_num((innovations - np.nanmean(innovations)) / np.nanstd(innovations))

    lags = min(12, n // 4)
    serial = special.chdtrc(lags - 1, (_scores(e, seen, range(1, lags + 1)) ** 2).sum())
    skew = (e**3).sum() / n
    kurtosis = (e**4).sum() / n - 3
    normality = special.chdtrc(2, n * (skew**2 + kurtosis**2 / 4) / 6)

    seasonality = np.nan
    year = int(per_year or 0)
    if year == per_year and 2 <= year <= 52 and n >= 2 * year + 4:
        seasonality = _qs(e, seen, year)

    # One clean series in a hundred has a value this far out.
    size = np.nan_to_num(np.abs(innovations))
    far = np.flatnonzero(size > -special.ndtri(0.005 / n))
    outliers = tuple(far[np.argsort(-size[far])].tolist())
    return Diagnosis(float(serial), float(normality), float(seasonality), outliers)


def constant_variance(innovations: Array) -> float:
    """Return the p-value that the first and the last third are as large, by their ranks."""
    from scipy.stats import mannwhitneyu

    sizes = np.abs(innovations[~np.isnan(innovations)])
    if len(sizes) < _LEAST or not sizes.std():
        return np.nan
    third = len(sizes) // 3
    return float(mannwhitneyu(sizes[:third], sizes[-third:]).pvalue)


def _qs(e: Array, seen: Mask, year: int) -> float:
    """Return the p-value of correlation a year and two apart, beyond that of the lags around them.

    A cycle that the model misses raises a whole year of lags alike, and is no season.
    """
    scores = np.append(0, _scores(e, seen, range(1, 2 * year + year // 2 + 1)))
    lags = np.array([year, 2 * year])
    offsets = np.setdiff1d(np.arange(-(year // 2), year // 2 + 1), [0])
    beside = scores[lags[:, None] + offsets].mean(axis=1)
    yearly = (scores[lags] - beside.clip(0)).clip(0)
    return float(special.chdtrc(2, yearly @ yearly)) if yearly[0] else 1.0


def _scores(e: Array, seen: Mask, lags: range) -> Array:
    """Autocorrelations over their standard errors, counting the pairs that missing values leave."""
    pairs = np.array([max((seen[lag:] & seen[:-lag]).sum(), 1) for lag in lags])
    return np.array([e[lag:] @ e[:-lag] for lag in lags]) * np.sqrt((1 + 2 / seen.sum()) / pairs)
