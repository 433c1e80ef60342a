"""Identities, wide panels with gaps, and the best guess for each gap."""

import json

import dense
import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.estimators import stochastic_em
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

PANEL = draws.frame(d=4)


@pytest.mark.parametrize("options", [{}, {"method": "factor"}, {"cycle": True}])
def test_a_totals_trend_is_the_sum_of_its_parts(options):
    panel = PANEL.assign(total=PANEL.sum(axis=1), spread=PANEL.s0 - PANEL.s1, twin=PANEL.s2)
    result = mvhp.fit(panel, **options)
    trend = result.trend
    assert_allclose(trend["total"], trend[list(PANEL)].sum(axis=1), rtol=1e-8)
    assert_allclose(trend["spread"] + trend["s1"], trend["s0"], rtol=1e-8)
    assert_allclose(trend[list(PANEL)], mvhp.fit(PANEL, **options).trend, rtol=0, atol=1e-5)
    assert result.summary().tables["identities"]["equals"].to_dict() == {
        "total": "s0 + s1 + s2 + s3",
        "spread": "s0 - s1",
        "twin": "s2",
    }


def test_identities_hold_to_rounding_and_on_shared_dates():
    panel = PANEL.assign(total=PANEL.sum(axis=1)).round(1)
    panel.iloc[:30, -1] = panel.iloc[-2:, 0] = np.nan
    result = mvhp.fit(panel)
    assert result.summary().tables["identities"]["holds"].to_dict() == {"total": "to rounding"}
    assert (result.trend["total"] - result.trend[list(PANEL)].sum(axis=1)).abs().max() < 0.05
    assert_allclose(result.filled["s0"][-2:], PANEL["s0"][-2:], rtol=0, atol=0.2)


def test_closely_related_series_are_no_identity():
    near = PANEL.assign(near=PANEL.s0 + 0.05 * np.random.default_rng(0).normal(size=120))
    assert "identities" not in mvhp.fit(near).summary().tables


def test_filled_is_the_expected_value():
    y = draws.with_gaps(np.random.default_rng(0), PANEL.to_numpy()[:50])
    result = mvhp.fit(y, "ml")
    mean, variance = dense.of_model(result.model, y)["filled"]
    assert_allclose(result.filled, mean, rtol=0, atol=1e-6)
    assert_allclose(result.filled_se**2, variance, rtol=0, atol=1e-6)
    assert np.abs(result.filled - result.trend)[np.isnan(y)].max() > 0.5


def ragged(d, periods):
    rng = np.random.default_rng(0)
    trends, noise = 0.2 * rng.normal(1, 0.5, (d, 1)), 0.6 * rng.normal(size=(d, 1))
    model = mvhp.Model(noise @ noise.T + np.eye(d), trends @ trends.T + 0.001 * np.eye(d))
    y = model.simulate(periods, 1).data
    return np.where(np.arange(periods)[:, None] < rng.integers(periods // 2, size=d), np.nan, y)


def test_stochastic_em_repeats_itself_and_comes_near_the_maximum(monkeypatch):
    y = ragged(20, 100)
    monkeypatch.setattr(stochastic_em, "_CHEAP", 0)
    assert not stochastic_em.Likelihood(Sample.of(y), Parts.paper(np.eye(20), np.eye(20))).is_exact
    units, drawn = np.geomspace(1e-3, 1e15, 20), mvhp.fit(y, "factor")
    assert drawn.model == mvhp.fit(y, "factor").model
    moved = mvhp.fit(y * units, "factor").trend / units - drawn.trend  # by other draws
    assert np.sqrt(np.mean((moved / drawn.trend_se) ** 2)) < 0.3
    monkeypatch.setattr(stochastic_em, "_CHEAP", np.inf)
    assert drawn.loglik > mvhp.fit(y, "factor").loglik - 5


def test_more_ragged_series_than_periods():
    result = mvhp.fit(y := ragged(45, 30))
    trend, se = dense.smooth(y, result.model.noise_cov, result.model.slope_cov)
    assert_allclose([result.trend, result.trend_se], [trend, se], rtol=0, atol=1e-6)
    assert len(str(result.summary()).splitlines()) < 90


def test_thousands_of_unrelated_series_have_the_sum_of_their_likelihoods():
    y = np.random.default_rng(0).normal(size=(20, 450))
    assert mvhp.Model(np.eye(450), np.eye(450)).loglik(y) == pytest.approx(
        sum(dense.loglik(column[:, None], np.eye(1), np.eye(1)) for column in y.T)
    )


@pytest.mark.slow
def test_the_small_downloads_fit(shared, command):
    for name, facts in json.loads((shared / "reference/downloads.json").read_text()).items():
        if facts["series"] < 60:
            flags = [f"--{key}={','.join(np.ravel(v))}" for key, v in facts["options"].items()]
            found = command("fit", shared / "data/downloads" / name, "--json", *flags)
            assert np.isfinite(json.loads(found.out)["loglik"]), name


def test_draws_for_em_move_little_with_the_model():
    noise = np.eye(3)
    nudge = 1e-9 * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    first, second = (
        Parts.paper(noise, 0.1 * noise + sign * nudge).simulate(50, np.random.default_rng(0), True)
        for sign in (1, -1)
    )
    assert_allclose(first[0], second[0], atol=1e-5)
