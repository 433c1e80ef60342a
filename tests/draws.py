"""Seeded models and panels for tests."""

import numpy as np
import pandas as pd
from scipy import signal


def covariances(rng, d, noise_rank=None, slope_rank=None, snr=0.1):
    a = rng.normal(size=(d, d + 2 if noise_rank is None else noise_rank))
    b = rng.normal(size=(d, d + 2 if slope_rank is None else slope_rank))
    return a @ a.T / d, snr * b @ b.T / d


def data(rng, noise, slope, periods):
    def normal(cov):
        return rng.multivariate_normal(np.zeros(len(cov)), cov, periods, method="eigh")

    return normal(slope).cumsum(axis=0).cumsum(axis=0) + normal(noise)


def with_gaps(rng, y, share=0.2):
    """Scattered gaps, a missing row, a late start, a ragged end, and often no first row."""
    y = np.where(rng.random(y.shape) < share, np.nan, y)
    y[len(y) // 2] = np.nan
    y[: len(y) // 4, 0] = np.nan
    y[-3:, -1] = np.nan
    y[: rng.integers(3)] = np.nan
    return y


def frame(seed=0, d=3, periods=120, freq="M", snr=0.1):
    rng = np.random.default_rng(seed)
    y = data(rng, *covariances(rng, d, snr=snr), periods)
    index = pd.period_range("2000-01", periods=periods, freq=freq, name="date")
    return pd.DataFrame(y - y.min() + 100, index, [f"s{k}" for k in range(d)])


def cyclical(seed=0, periods=120, freq="Q", seasons=None):
    """Output and unemployment around their trends, and the true gaps."""
    rng, (a, b) = np.random.default_rng(seed), (1.5, -0.6)
    shocks = rng.multivariate_normal([0, 0], [[0.4, -0.14], [-0.14, 0.07]], periods + 50)
    gaps = signal.lfilter([1], [1, -a, -b], shocks, axis=0)[50:]
    gaps += rng.normal(size=(periods, 2)) * [0.3, 0.05]
    trend = (rng.normal(size=(periods, 2)) * [0.02, 0.003]).cumsum(axis=0).cumsum(axis=0)
    y = trend + np.outer(np.arange(periods), [0.6, 0]) + [700, 8] + gaps
    if seasons:
        y += np.outer(np.cos(2 * np.pi * np.arange(periods) / seasons), [4, -1])
    index = pd.period_range("1990-01", periods=periods, freq=freq, name="date")
    return pd.DataFrame(y, index, ["gdp", "rate"]), pd.DataFrame(gaps, index, ["gdp", "rate"])


def as_means(series, span=3):
    """Each span's mean, in its last period."""
    return series.rolling(span).mean().where(np.arange(len(series)) % span == span - 1)
