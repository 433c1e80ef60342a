"""The bootstrap's draws have the model's moments and the data's tails."""

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mvhp
from mvhp.engines.state_space import StateSpace
from mvhp.inference.resampling import Resampler
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

NOISE = np.array([[1, 0.5], [0.5, 2]])
SLOPE = np.diag([0.05, 0.2])
MODELS = {
    "paper": Parts.paper(NOISE, SLOPE),
    "cycle": Parts.of(noise=NOISE, slope=SLOPE, cycle=NOISE / 4, cycle_ar=(1.2, -0.4)),
}


def spiky(parts, periods=1500):
    rng = np.random.default_rng(0)
    y = parts.with_values(noise=0 * NOISE).simulate(periods, rng)[0]
    shocks = rng.normal(size=y.shape) * np.where(rng.random(y.shape) < 0.05, 5, 1) / 2.2**0.5
    return y + shocks @ np.linalg.cholesky(NOISE).T


@pytest.mark.parametrize("share", [0, 0.05])
@pytest.mark.parametrize("name", MODELS)
def test_moments_and_tails(name, share):
    parts = MODELS[name]
    rng = np.random.default_rng(1)
    y = draws.with_gaps(rng, spiky(parts), share)
    draw = Resampler(Sample.of(y), parts)
    drawn = np.array([draw(rng).y for _ in range(20)])
    assert (np.isnan(drawn) == np.isnan(y)).all()

    def changes(panels):
        z = np.diff(panels, 2, axis=-2).reshape(-1, 2)
        return z[~np.isnan(z).any(axis=1)]

    exact = changes(parts.simulate(100_000, rng)[0])
    assert_allclose(np.cov(changes(drawn).T), np.cov(exact.T), rtol=0.15)
    assert_allclose(stats.kurtosis(changes(drawn)), stats.kurtosis(changes(y)), rtol=0.4)


def test_a_rebuilt_panel_has_the_innovations_that_it_was_given():
    rng = np.random.default_rng(0)
    parts = MODELS["cycle"]
    y = draws.with_gaps(rng, parts.simulate(600, rng)[0]) + 50
    y[np.arange(600) % 3 < 2, 1] = np.nan
    effects = Columns(np.array([0]), rng.normal(size=(1, 600)))
    y[:, 0] += 9 * effects.shapes[0]

    def engine(values):
        spans = {1: np.arange(600) // 3 * 3}
        return StateSpace(Sample(values, effects, np.zeros(1, bool), spans), parts)

    given = rng.normal(size=y.shape)
    rebuilt = engine(engine(y).rebuilt(parts, given))
    misses = (rebuilt.innovations(parts) - given)[300:]  # The effect has to be estimated anew.
    assert np.sqrt(np.nanmean(misses**2)) < 0.1
    assert rebuilt.coefficients(parts) == pytest.approx([9], abs=0.3)


def test_the_bootstraps_errors_follow_the_tails():
    heavy = mvhp.fit(spiky(MODELS["paper"], 600), "meta")
    light = mvhp.fit(heavy.model.simulate(600, seed=1).data, "meta")
    errors = [fit.inference("bootstrap", draws=60).noise_cov_se[0, 0] for fit in (heavy, light)]
    assert errors[0] > 1.6 * errors[1]
    assert errors[0] == pytest.approx(heavy.inference("asymptotic").noise_cov_se[0, 0], rel=0.35)


@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
def test_a_discounted_value_does_not_blow_up_the_errors(method):
    data = mvhp.Model([[1.0]], [[0.01]]).simulate(200, seed=2).data
    spoilt = data + 40 * (np.arange(200) == 90)[:, None]
    clean, found = (
        mvhp.fit(y, "ml", heavy_tails=True).inference(method, draws=12) for y in (data, spoilt)
    )
    for name in ("noise_cov", "slope_cov"):
        assert found.se(name) == pytest.approx(clean.se(name), rel=0.6)


def test_a_rebuilt_panel_keeps_the_samples_drift():
    covs = {"noise": np.eye(1), "slope": 1e-4 * np.eye(1)}
    parts = Parts.of(**covs, damping=np.array([0.5]), drifts=np.array([True]))
    line = 7 + 3.0 * np.arange(40)[:, None]
    rebuilt = StateSpace(Sample.of(line), parts).rebuilt(parts, np.zeros(line.shape))
    assert_allclose(rebuilt, line)
