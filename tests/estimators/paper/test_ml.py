import dense
import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.estimators.paper import ml


def test_reference_panel(oecd, oecd_answers):
    result, expected = mvhp.fit(oecd, "ml"), oecd_answers["ml"]
    assert result.converged
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-3)
    assert_allclose(result.model.slope_cov, expected["slope_cov"], atol=1e-4)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 18)) for seed in range(60)]
)
def test_a_general_optimiser_does_no_better(seed):
    rng = np.random.default_rng(seed)
    d, periods = int(rng.integers(2, 5)), int(rng.choice([12, 20, 40, 100]))
    ranks = [(None, None), (None, 1), (None, 0), (d - 1, None), (0, None), (None, d - 1)][seed % 6]
    noise, slope = draws.covariances(rng, d, *ranks, snr=10 ** rng.uniform(-3, 1))
    y, rank = draws.data(rng, noise, slope, periods), None if seed % 5 else int(rng.integers(d))
    result = mvhp.fit(y, "ml", rank=rank)
    starts = [(noise, slope), *(draws.covariances(rng, d, snr=snr) for snr in (1e-4, 0.1, 10))]
    assert result.converged
    assert result.rank <= (d if rank is None else rank)
    reached = dense.loglik(y, result.model.noise_cov, result.model.slope_cov)
    assert reached > dense.best_loglik(y, starts, rank) - 1e-3


@pytest.mark.parametrize("seed", [106, 441])
def test_a_short_panel_needs_several_starts(seed):
    rng = np.random.default_rng(seed)
    y = draws.data(rng, *draws.covariances(rng, 3, snr=0.01), 20)
    starts = [draws.covariances(rng, 3, snr=snr) for snr in np.geomspace(1e-4, 10, 20)]
    assert mvhp.fit(y, "ml").loglik > dense.best_loglik(y, starts) - 1e-3


@pytest.mark.parametrize("share", [0.03, 0.3])
def test_with_gaps_no_step_improves_the_dense_likelihood(share):
    rng = np.random.default_rng(1)
    y = draws.with_gaps(rng, draws.data(rng, *draws.covariances(rng, 3), 90), share)
    result = mvhp.fit(y, "ml")
    covs = np.array([result.model.noise_cov, result.model.slope_cov])
    assert result.loglik == pytest.approx(dense.loglik(y, *covs))
    for turn in np.eye(3) + 0.003 * rng.normal(size=(20, 2, 3, 3)):
        assert dense.loglik(y, *(turn @ covs @ turn.swapaxes(1, 2))) < result.loglik + 1e-5


@pytest.mark.parametrize("rank", [None, 2])
def test_mixing_the_series_mixes_the_answer(rank):
    rng = np.random.default_rng(2)
    y = draws.data(rng, *draws.covariances(rng, 4), 400)
    mixing = rng.normal(size=(4, 4)) * [1e-6, 1, 1e3, 1e8]
    plain, mixed = (mvhp.fit(data, "ml", rank=rank) for data in (y, y @ mixing))
    assert_allclose(mixed.model.snr, plain.model.snr, rtol=1e-3)
    assert_allclose(mixed.trend @ np.linalg.inv(mixing), plain.trend, atol=1e-3)


def test_boundaries_are_reached_exactly():
    ratios = [
        mvhp.fit(
            mvhp.Model(np.diag([0, 1.0]), np.diag([1, 0.0])).simulate(200, seed).data, "ml"
        ).model.snr
        for seed in range(8)
    ]
    assert np.isinf(ratios).any()
    assert (np.array(ratios) == 0).any()


def test_common_trends_and_cointegration():
    loadings = np.array([[0.3], [0.6], [-0.3]])
    y = mvhp.Model(np.eye(3), loadings @ loadings.T).simulate(300, 4).data
    result = mvhp.fit(y, rank=1)
    assert (result.method, result.rank) == ("ml", 1)
    assert_allclose(result.loadings / result.loadings[0], loadings / 0.3, atol=0.01)
    rest = result.trend - result.common_trends @ result.loadings.T
    assert_allclose(np.diff(rest, 2, axis=0), 0, atol=1e-8)
    assert np.linalg.matrix_rank(result.cointegration) == 2
    assert_allclose(np.diff(result.trend @ result.cointegration, 2, axis=0), 0, atol=1e-8)
    assert "Combinations with no stochastic trend" in result.summary()


def test_too_few_periods_point_to_factor():
    with pytest.raises(mvhp.DataError, match="factor"):
        mvhp.fit(draws.frame(d=12, periods=14), "ml")


def test_stopping_short_is_reported(monkeypatch):
    monkeypatch.setattr(ml, "maximise", lambda point, *_, **__: (point, False))
    with pytest.warns(mvhp.ConvergenceWarning):
        result = mvhp.fit(draws.frame(d=8), "ml")
    assert not result.converged
    assert "stopped before" in result.summary()
