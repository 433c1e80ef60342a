"""The Kalman filter of one series, started exactly at its second observation.

Its variances do not depend on the data and soon settle, and given them the state is one banded
triangular solve. So a long series costs no Python loop over all its dates.
"""

from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import EPS, Array, Mask

Real = TypeVar("Real", float, Array)


def filter_alike(y: Array, noise: float, slope: float) -> tuple[Array, Array, Array, Array]:
    """Filter columns that share their missing values and their variances.

    Returns the one-sided trend ``(N, m)`` and its variance ``(N,)``, then the one-step forecast
    errors and their variance. NaN marks what the data so far leaves open.
    """
    seen = ~np.isnan(y[:, 0])
    first, second = np.flatnonzero(seen)[:2].tolist()
    later = slice(second + 1, None)
    start = _starting_cov(noise, slope, float(second - first))
    predicted, cross = _predicted_cov(seen[later], noise, slope, start)
    level_gain, slope_gain = np.array([predicted, cross]) * (seen[later] / (predicted + noise))

    # The unknowns alternate level, slope; each pair depends on the pair before.
    bands = np.zeros((4, 2 * len(predicted) + 2), order="F")
    bands[2, :-2:2] = bands[1, 1:-2:2] = level_gain - 1
    bands[3, :-2:2] = slope_gain
    bands[2, 1:-2:2] = slope_gain - 1
    data = np.nan_to_num(y[later] - y[second])
    forcing = np.zeros((bands.shape[1], y.shape[1]), order="F")
    forcing[1] = (y[second] - y[first]) / (second - first)
    forcing[2::2] = level_gain[:, None] * data
    forcing[3::2] = slope_gain[:, None] * data
    states = lapack.dtbtrs(bands, forcing, uplo="L", diag="U", overwrite_b=True)[0]

    trend, error = np.full((2, *y.shape), np.nan)
    variance, error_var = np.full((2, len(y)), np.nan)
    trend[first] = y[first]
    trend[second:] = states[::2] + y[second]
    variance[[first, second]] = noise
    variance[later] = np.where(seen[later], level_gain * noise, predicted)
    error[later] = y[later] - trend[second:-1] - states[1:-2:2]
    error_var[later] = predicted + noise
    return trend, variance, error, error_var


def profile_terms(y: Array, noise: Array, slope: Array) -> tuple[Array, Array]:
    """The quadratic form and log-determinant of m series with missing values under g models: ``(g,
    m)``."""
    seen = ~np.isnan(y)
    count = seen.cumsum(axis=0)
    first, second = ((count >= k).argmax(axis=0) for k in (1, 2))
    informs = seen & (count > 2)
    data = np.nan_to_num(y)
    noise = noise[:, None]
    slope = slope[:, None]
    level, rate, quadratic, logdet, cross, rate_var = np.zeros((6, len(noise), y.shape[1]))
    level_var = np.ones_like(level)
    starts = set(second.tolist())
    for t in range(min(starts), len(y)):
        level += rate
        level_var, cross, rate_var = _predict(level_var, cross, rate_var, slope)
        error = data[t] - level
        error_var = np.where(informs[t], level_var + noise, 1.0)
        precision = informs[t] / error_var
        pull = precision * error
        quadratic += pull * error
        logdet += np.log(error_var)
        level += level_var * pull
        rate += cross * pull
        rate_var -= cross * cross * precision
        kept = np.where(informs[t], noise * precision, 1.0)
        level_var = level_var * kept
        cross = cross * kept
        if t in starts:
            new = np.flatnonzero(second == t)
            apart = (t - first[new]).astype(float)
            level[:, new] = y[t, new]
            rate[:, new] = (y[t, new] - y[first[new], new]) / apart
            level_var[:, new], cross[:, new], rate_var[:, new] = _starting_cov(noise, slope, apart)
    return quadratic, logdet


def _starting_cov(noise: Real, slope: Real, apart: Real) -> tuple[Real, Real, Real]:
    """The covariance of level and slope given two observations ``apart`` periods apart."""
    drift = 1 + (apart - 1) * (2 * apart - 1) / (6 * apart)
    return noise, noise / apart, 2 * noise / apart**2 + slope * drift


def _predict(level_var: Real, cross: Real, rate_var: Real, slope: Real) -> tuple[Real, Real, Real]:
    return level_var + 2 * cross + rate_var, cross + rate_var, rate_var + slope


def _predicted_cov(
    seen: Mask, noise: float, slope: float, start: tuple[float, float, float]
) -> tuple[Array, Array]:
    """The variance of each predicted level, and its covariance with the slope."""
    levels, crosses = np.empty((2, len(seen)))
    level_var, cross, rate_var = start
    runs = [0, *(np.flatnonzero(np.diff(seen)) + 1).tolist(), len(seen)]
    for begin, end in pairwise(runs):
        observed = seen[begin:end].any()
        before = (0.0, 0.0)
        for t in range(begin, end):
            level_var, cross, rate_var = _predict(level_var, cross, rate_var, slope)
            levels[t], crosses[t] = now = level_var, cross
            if not observed:
                continue
            precision = 1 / (level_var + noise)
            rate_var -= cross * cross * precision
            level_var = level_var * noise * precision
            cross = cross * noise * precision
            if abs(now[0] - before[0]) <= EPS * now[0] and abs(now[1] - before[1]) <= EPS * now[1]:
                levels[t:end], crosses[t:end] = now
                break
            before = now
    return levels, crosses
