"""The model with a common cycle, walks and heavy tails, against dense algebra."""

from dataclasses import replace

import dense
import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvhp.engines import replay, system
from mvhp.engines.posterior import Posterior
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import shock_sizes
from mvhp.model.common_cycle import CommonCycle
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.student_t import StudentT


def made(seed, lags=(0, 1, 2), roles=(2, 1, 1), periods=33):
    rng = np.random.default_rng(seed)
    covs = {name: np.diag(rng.uniform(0.1, 1, 3)) for name in ("noise", "slope", "level")}
    parts = Parts.of(
        **covs | {"slope": covs["slope"] / 50, "own": np.diag([0, 0.3, 0.5])},
        damping=np.array([1, 0.8, 1]),
        loadings=rng.normal(size=(3, 3)),
        lags=lags,
        roles=np.array(roles),
        cycle_ar=(1.3, -0.4),
        own_ar=np.array([[0, 0], [0.7, 0], [1.1, -0.3]]),
    )
    y = draws.with_gaps(rng, parts.simulate(periods, rng)[0] + 100, 0.1)
    scales = {name: np.exp(rng.normal(size=(periods, 3))) for name in ("noise", "own", "common")}
    scales["common"][:] = scales["common"][:, :1]
    sample = replace(Sample.of(y), scales=scales)
    if seed % 2:
        y[np.arange(periods) % 3 != 2, 2] = np.nan
        sample = replace(sample, spans={2: np.arange(periods) // 3 * 3})
    return sample, parts


@pytest.mark.parametrize("seed", range(4))
def test_equals_dense_algebra(seed):
    sample, parts = made(seed, (0, 3, 6) if seed > 1 else (0, 1, 2))
    given = parts.values | {f"{name}_cov": cov for name, cov in parts.covs.items()}
    covs = {name: parts.covs[name] for name in ("noise", "level")}
    expected = dense.Kriging(
        sample.y, covs, spans=sample.lengths, scales=sample.scales, given=given
    )
    found = Posterior(sample, parts)
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-7)
    for name in ("trend", "filled"):
        ours = [getattr(found.means, name), getattr(found.variances, name)]
        assert_allclose(ours, expected[name], 1e-7, 1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_gradients_equal_finite_differences(seed):
    sample, parts = made(seed, (0, 3, 6) if seed > 1 else (0, 1, 2))
    engine, rng = StateSpace(sample, parts), np.random.default_rng(0)
    for name in ("loadings", "cycle_ar", "own", "own_ar", "slope", "level", "noise"):
        value = np.array(parts.values[name])
        move = 1e-6 * rng.normal(size=value.shape) * value
        up, down = (engine.loglik(parts.with_values(**{name: value + m})) for m in (move, -move))
        found = np.vdot(engine.score(parts).gradient[name], move)
        assert found == pytest.approx((up - down) / 2, rel=1e-4), name


@pytest.mark.parametrize(("seed", "lags"), [(0, (0, 1, 2)), (1, (0, 2, 4))])
def test_leaving_the_noise_out_of_the_state_changes_no_score(seed, lags, monkeypatch):
    monkeypatch.setattr(replay, "KEPT_BYTES", 30_000)
    sample, parts = made(seed, lags)
    lean = StateSpace(sample, parts)
    assert lean.system.carried < lean.system.size
    monkeypatch.setattr(system, "is_diagonal", lambda _: False)
    whole = StateSpace(sample, parts)
    assert whole.system.carried == whole.system.size
    found, expected = lean.score(parts), whole.score(parts)
    assert found.loglik == pytest.approx(expected.loglik)
    assert_allclose(found.smoothing_errors, expected.smoothing_errors, atol=1e-10)
    for name, values in expected.gradient.items():
        assert_allclose(found.gradient[name], values, atol=1e-9, err_msg=name)
    for name, values in whole.scale_gradient(parts, sample.scales).items():
        assert_allclose(lean.scale_gradient(parts, sample.scales)[name], values, atol=1e-9)


def test_a_follower_hears_the_indicators_and_tells_them_nothing():
    sample, parts = made(0, roles=(2, 1, 0))
    found, core = Posterior(sample, parts), np.arange(2)
    together = Posterior(sample, parts.with_values(roles=np.array([2, 1, 1])))
    without = Posterior(sample.select(core), parts.select(core))
    assert_allclose(found.means.trend[:, :2], without.means.trend)
    assert_allclose(found.variances.trend[:, 2], together.variances.trend[:, 2])
    assert_allclose(found.one_sided.trend[:, 2], together.one_sided.trend[:, 2])
    assert found.loglik == pytest.approx(together.loglik)


@pytest.mark.parametrize("degrees", [5, 8])
def test_a_scale_is_students_weight_for_its_own_shock(degrees):
    parts = Parts.of(noise=np.eye(1), slope=1e-4 * np.eye(1))
    y = parts.simulate(80, np.random.default_rng(0))[0] + 30 * np.eye(80, 1, -40)
    sample = shock_sizes.estimate(Sample.of(y), parts, StudentT(degrees))
    noise, variance = dense.Kriging(y, parts.covs, scales=sample.scales)["cycle"]
    assert_allclose(
        sample.scales["noise"] ** 2, (degrees + noise**2 + variance) / (degrees + 1), rtol=0.02
    )


def test_each_parts_spectrum_is_that_of_its_states():
    angles = np.linspace(0.2, 3, 5)
    for part in made(0, lags=(0, 3, 6))[1].members:
        transition, shock_cov, design = part.matrices()
        turned = np.eye(len(transition)) - np.exp(-1j * angles)[:, None, None] * transition
        gains = design @ np.linalg.inv(turned)
        assert_allclose(
            part.spectrum(angles), gains @ shock_cov @ gains.conj().swapaxes(1, 2), atol=1e-12
        )


def test_drawn_series_follow_the_common_cycle_at_their_lags():
    part = CommonCycle(np.eye(3), (0, 1, 4), (1.8, -0.81), np.array([2, 1, 1]))
    now, late, later = part.simulate(4000, None, np.random.default_rng(0)).T
    assert_allclose(late[1:], now[:-1])
    assert_allclose(later[4:], now[:-4])
    shocks = later[2:] - 1.8 * later[1:-1] + 0.81 * later[:-2]
    assert_allclose(shocks.std(), 1, atol=0.04)
    assert abs(shocks[:4]).max() < 3  # The values from before the sample lead into it.
