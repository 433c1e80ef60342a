"""The slope that is damped around a drift, against generalised least squares."""

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import mvhp
from mvhp.engines.posterior import Posterior
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

NOISE, SLOPE, LEVEL, DAMPING = 0.5, 0.04, 0.2, 0.8
PARTS = Parts.of(
    noise=np.array([[NOISE]]),
    slope=np.array([[SLOPE]]),
    level=np.array([[LEVEL]]),
    damping=np.array([DAMPING]),
    drifts=np.array([True]),
)


def trend_cov(n):
    """That of the trend, less its first value and its drift."""
    changes = linalg.toeplitz(SLOPE / (1 - DAMPING**2) * DAMPING ** np.arange(n - 1))
    sums = np.tril(np.ones((n, n - 1)), -1)
    return sums @ (changes + LEVEL * np.eye(n - 1)) @ sums.T


def test_the_trend_and_the_likelihood_equal_dense_algebra():
    n = 30
    y = 0.7 * np.arange(n) + np.random.default_rng(0).normal(size=n).cumsum()
    cov = trend_cov(n) + NOISE * np.eye(n)
    line = np.vander(np.arange(n), 2)
    weighted = np.linalg.solve(cov, line)
    fitted = line @ np.linalg.solve(line.T @ weighted, weighted.T @ y)
    posterior = Posterior(Sample.of(y[:, None]), PARTS)
    assert_allclose(
        posterior.means.trend[:, 0], fitted + trend_cov(n) @ np.linalg.solve(cov, y - fitted)
    )
    twice = np.diff(np.eye(n), 2, axis=0)
    density = stats.multivariate_normal(cov=twice @ cov @ twice.T)
    assert posterior.loglik == pytest.approx(density.logpdf(twice @ y))


def test_draws_have_that_covariance():
    rng = np.random.default_rng(0)
    trends = np.array([PARTS.simulate(6, rng)[1][:, 0] for _ in range(4000)])
    assert_allclose(np.cov(trends.T), trend_cov(6), rtol=0.1, atol=0.01)


def test_a_fit_returns_to_its_drift_and_still_grows(tmp_path):
    panel = draws.cyclical()[0]
    panel["gdp"] += 0.5 * (np.arange(120) - 100).clip(0)
    damped = mvhp.fit(panel, cycle=True, trend={"gdp": "damped"})
    assert damped.model.trend_kinds == ["smooth", "walk"]
    growth = damped.forecast(400).trend["gdp"].diff().to_numpy()
    departures = growth - growth[-1]
    assert growth[1] > growth[-1] > 0.3
    assert departures[5] / departures[1] == pytest.approx(0.87, abs=1e-3)
    damped.model.save(tmp_path / "model.json")
    again = mvhp.Model.load(tmp_path / "model.json").decompose(panel)
    assert_allclose(again.trend, damped.trend)
