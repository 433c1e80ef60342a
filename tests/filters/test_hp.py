"""The classic filter against 60-digit arithmetic."""

import mpmath
import numpy as np
import pytest

from mvhp.core import sine
from mvhp.filters import hp


@mpmath.workdps(60)
def exact_trend(y, lamb):
    """Gaussian elimination on the five bands of W + lambda D'D."""
    n, lamb = len(y), mpmath.mpf(lamb)
    bands = [[mpmath.mpf(int(np.isfinite(v))), 0, 0] for v in y]
    for t in range(n - 2):
        for i, j, weight in ((0, 0, 1), (0, 1, -2), (0, 2, 1), (1, 0, 4), (1, 1, -2), (2, 0, 1)):
            bands[t + i][j] += weight * lamb
    x = [mpmath.mpf(v) for v in np.nan_to_num(y)] + [0, 0]
    for t in range(n):
        for i in (1, 2)[: n - 1 - t]:
            factor = bands[t][i] / bands[t][0]
            x[t + i] -= factor * x[t]
            for j in range(i, 3):
                bands[t + i][j - i] -= factor * bands[t][j]
    for t in reversed(range(n)):
        x[t] = (x[t] - bands[t][1] * x[t + 1] - bands[t][2] * x[t + 2]) / bands[t][0]
    return np.array(x[:n], dtype=float)


def walk(periods):
    return 100 + np.random.default_rng(periods).normal(size=periods).cumsum()


@pytest.mark.parametrize("lamb", [1e-6, 1600, 1e6, 1.1e11, 1e14, 1e18])
@pytest.mark.parametrize("periods", [3, 4, 479, pytest.param(20_000, marks=pytest.mark.slow)])
def test_two_sided_and_last_one_sided(periods, lamb):
    y = walk(periods)
    expected, allowed = exact_trend(y, lamb), 1e-7 * np.ptp(y)
    assert np.abs(hp.trend(y[:, None], lamb)[:, 0] - expected).max() < allowed
    assert abs(hp.trend(y[:, None], lamb, one_sided=True)[-1, 0] - expected[-1]) < allowed


@pytest.mark.parametrize("lamb", [1e-6, 1600, 1.1e11, 1e18])
def test_with_gaps(lamb):
    y = walk(5000)
    y[1:-1][np.random.default_rng(0).random(4998) < 0.1] = y[1:3] = y[900:1200] = np.nan
    expected, allowed = exact_trend(y, lamb), 1e-7 * (np.nanmax(y) - np.nanmin(y))
    assert np.abs(hp.trend(y[:, None], lamb)[:, 0] - expected).max() < allowed
    assert abs(hp.trend(y[:, None], lamb, one_sided=True)[-1, 0] - expected[-1]) < allowed


def test_long_components_take_the_quickest_route_each():
    y = np.column_stack([walk(5000), walk(5001)[1:], walk(5002)[2:], walk(5003)[3:]])
    noise, slope = np.array([1, 0, 1, 2.0]), np.array([0.1, 1, 0, 1e-9])
    assert np.abs(hp.cycles(y, noise, slope) - sine.cycles(y, noise, slope)).max() < 1e-8
