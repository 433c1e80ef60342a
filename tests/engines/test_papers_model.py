"""Likelihood, trends, variances and forecasts against dense algebra."""

import dense
import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.core.decoupling import decouple
from mvhp.engines import choice, replay
from mvhp.engines.decoupled import Decoupled
from mvhp.engines.posterior import Posterior
from mvhp.engines.state_space import StateSpace
from mvhp.engines.wide_filter import WideFilter
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

RANKS = {"full": (None, None), "common": (None, 1), "lines": (None, 0), "exact": (0, None)}
RANKS["both singular"] = (2, 2)


@pytest.fixture(params=RANKS)
def ranks(request):
    return RANKS[request.param]


@pytest.fixture(params=["complete", "rows", "gaps", "other gaps", "many gaps"])
def case(request, ranks):
    rng = np.random.default_rng(len(request.param))
    noise, slope = draws.covariances(rng, 3, *ranks)
    y = draws.data(rng, noise, slope, 36) + 100
    if request.param == "rows":
        y[[0, 2, 3, 17, -1]] = np.nan
    elif request.param != "complete":
        y = draws.with_gaps(rng, y, 0.5 if request.param == "many gaps" else 0.15)
    return y, noise, slope, decouple(noise, slope)


def posterior(y, model):
    return Posterior(Sample.of(y), Parts.paper(model.noise_cov, model.slope_cov, model))


def by(kind, y, noise, slope):
    """Trend and series, and their variances."""
    parts, wanted = Parts.paper(noise, slope), dict.fromkeys(("trend", "filled"), ~np.isinf(y))
    found = kind(Sample.of(y), parts).smooth(parts, y[None], tuple(wanted), wanted)
    return [found.means[name][0] for name in wanted] + [found.variances[name] for name in wanted]


def test_likelihood(case):
    y, noise, slope, model = case
    expected = dense.loglik(y, noise, slope)
    assert posterior(y, model).loglik == pytest.approx(expected, abs=1e-7)
    parts = Parts.paper(noise, slope)
    for kind in (Decoupled, WideFilter, StateSpace):
        assert kind(Sample.of(y), parts).loglik(parts) == pytest.approx(expected, abs=1e-7)


def test_trend_and_variance(case):
    y, noise, slope, model = case
    expected, se = dense.smooth(y, noise, slope)
    for trend in (posterior(y, model).means.trend, by(WideFilter, y, noise, slope)[0]):
        assert_allclose(trend, expected, rtol=0, atol=1e-7)
    assert_allclose(posterior(y, model).variances.trend, se**2, rtol=0, atol=1e-8)


def test_one_sided_is_the_last_point_of_two_sided(case):
    y, noise, slope, model = case
    filtered = posterior(y, model).one_sided
    for t in range(1, len(y)):
        # A series seen less than twice so far tells the others nothing.
        known = np.isfinite(y[: t + 1]).sum(axis=0) >= 2
        assert np.isnan(filtered.trend[t, ~known & np.isnan(y[t])]).all()
        if known.any() and t > 1:
            part = np.ix_(known, known)
            trend, se = dense.smooth(y[: t + 1, known], noise[part], slope[part])
            assert_allclose(filtered.trend[t, known], trend[-1], rtol=0, atol=1e-7)
            assert_allclose(filtered.trend_variance[t, known], se[-1] ** 2, rtol=0, atol=1e-7)


def test_forecast(case):
    y, noise, slope, _ = case
    trend, se = dense.smooth(np.vstack([y, np.full((5, 3), np.nan)]), noise, slope)
    mean, _, errors = mvhp.Model(noise, slope).decompose(y).forecast(5)
    assert_allclose(mean, trend[-5:], rtol=0, atol=1e-7)
    assert_allclose(errors, se[-5:], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("kind", "holes"), [(Decoupled, False), (Decoupled, True), (StateSpace, True)]
)
def test_gradient_equals_finite_differences(kind, holes):
    rng = np.random.default_rng(3)
    covs = np.array(draws.covariances(rng, 3))
    y = draws.data(rng, *covs, 31)
    if holes:
        y = draws.with_gaps(rng, y)
    model = decouple(*covs)
    gradient = (
        model.weights
        @ kind(Sample.of(y), Parts.paper(*covs)).component_score(model).gradient
        @ model.weights.T
    )
    for _ in range(6):
        step = rng.normal(size=(2, 3, 3)) * 1e-6
        step += step.swapaxes(1, 2)
        change = dense.loglik(y, *(covs + step)) - dense.loglik(y, *(covs - step))
        assert np.vdot(gradient, step) == pytest.approx(change / 2, rel=1e-5)


def test_replaying_from_checkpoints_changes_nothing(monkeypatch):
    rng = np.random.default_rng(4)
    covs = draws.covariances(rng, 3)
    y = draws.with_gaps(rng, draws.data(rng, *covs, 50))
    whole = by(WideFilter, y, *covs)
    monkeypatch.setattr(replay, "KEPT_BYTES", 5000)
    assert_allclose(by(WideFilter, y, *covs), whole, rtol=1e-13)
    assert_allclose(by(StateSpace, y, *covs), whole, rtol=1e-8, atol=1e-8)


def test_many_unrelated_series_are_filtered_in_groups(monkeypatch):
    monkeypatch.setattr(choice, "_BATCH", 16)
    rng = np.random.default_rng(5)
    noise, slope = np.diag(rng.uniform(1, 2, 20)), np.diag(rng.uniform(0, 1, 20))
    y = draws.with_gaps(rng, draws.data(rng, noise, slope, 24), 0.1)
    model = decouple(noise, slope)
    assert_allclose(posterior(y, model).means.trend, dense.smooth(y, noise, slope)[0], atol=1e-7)
    assert posterior(y, model).loglik == pytest.approx(dense.loglik(y, noise, slope), abs=1e-7)


def test_long_gaps_and_a_late_start_stay_accurate():
    rng = np.random.default_rng(6)
    noise, slope = draws.covariances(rng, 2, snr=0.01)
    y = draws.data(rng, noise, slope, 300)
    y[:200, 0] = y[50:170, 1] = np.nan
    found = posterior(y, decouple(noise, slope))
    trend, variance = found.means.trend, found.variances.trend
    expected, se = dense.smooth(y, noise, slope)
    # Dense algebra is itself good to only about 1e-6 at this length.
    assert_allclose(trend, expected, atol=1e-5)
    assert_allclose(np.sqrt(variance), se, rtol=1e-6)
