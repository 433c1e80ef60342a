import dense
import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import macrodata

import mvhp
from mvhp.estimators.paper import meta, univariate

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.RidgeWarning")


def test_reference_panel(oecd, oecd_answers):
    expected = oecd_answers["meta"]
    with pytest.warns(mvhp.RidgeWarning, match="0.00683 was added.$"):
        result = mvhp.fit(oecd, "meta")
    assert_allclose(result.raw_slope_cov, expected["raw_slope_cov"], rtol=0, atol=1e-5)
    for name in ("noise_cov", "slope_cov", "snr"):
        assert_allclose(getattr(result.model, name), expected[name], rtol=0, atol=1e-5)
    assert result.ridge == pytest.approx(expected["ridge"], abs=1e-6)
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-3)
    for date, trend in expected["trend"].items():
        assert_allclose(result.trend.loc[date], trend, rtol=0, atol=1e-3)


def test_kfas_on_unemployment():
    result = mvhp.fit(macrodata.load_pandas().data["unemp"], "univariate")
    assert result.model.noise_cov.iloc[0, 0] == pytest.approx(0.0008824099, rel=1e-3)
    assert result.model.slope_cov.iloc[0, 0] == pytest.approx(0.0753064234, rel=1e-3)
    assert result.loglik == pytest.approx(-31.92261408, abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_scalar_fit_is_the_global_maximum(seed):
    rng = np.random.default_rng(seed)
    variances = [(1, 0), (0, 1), (1, 1e-4), (1, 0.1)][seed % 4]
    y = draws.data(rng, *np.reshape(variances, (2, 1, 1)), rng.choice([5, 8, 20, 45]))
    if seed % 3 == 0 and len(y) > 8:
        y = draws.with_gaps(rng, y, 0.1)
    ours, slow = univariate.variances(y), dense.scalar_fit(y[:, 0])
    assert dense.loglik(y, *ours[:, None]) > dense.loglik(y, *slow[:, None, None]) - 1e-9


@pytest.mark.parametrize("seed", [35, 37, 113, 167])
def test_scalar_fit_takes_the_higher_of_two_peaks(seed):
    """The smoother peak is the higher for the first two seeds, and the rougher for the others."""
    y = draws.data(np.random.default_rng(seed), np.eye(1), 0.1 * np.eye(1), 12)
    ours, slow = univariate.variances(y), dense.scalar_fit(y[:, 0])
    assert dense.loglik(y, *ours[:, None]) > dense.loglik(y, *slow[:, None, None]) - 1e-9


@pytest.mark.parametrize("gaps", [False, True])
def test_equals_the_papers_recipe_done_slowly(gaps):
    rng = np.random.default_rng(1)
    y = draws.data(rng, *draws.covariances(rng, 3), 40)
    if gaps:
        y[:5, 0] = y[[11, 20], 1] = np.nan
    own = [dense.scalar_fit(series) for series in y.T]
    raw = meta.raw_covariances(y)
    for i, j in zip(*np.triu_indices(3), strict=True):
        expected = (dense.scalar_fit(y[:, i] + y[:, j]) - own[i] - own[j]) / 2
        assert_allclose(raw[:, i, j], expected, rtol=0, atol=1e-5)


def test_tiles_equal_sums_formed_one_by_one(monkeypatch):
    rng = np.random.default_rng(2)
    y = draws.data(rng, *draws.covariances(rng, 70, snr=1e-3), 150)
    tiled = meta.raw_covariances(y)
    monkeypatch.setattr(meta, "FEW_SERIES", 100)
    assert_allclose(tiled, meta.raw_covariances(y), rtol=0, atol=1e-9)


def test_no_ridge_where_both_are_definite():
    result = mvhp.fit(mvhp.Model(np.eye(2), np.eye(2)).simulate(500, 1).data, "meta", min_snr=50)
    assert result.ridge == result.noise_ridge == 0
    assert result.warnings == ()


@pytest.mark.parametrize("min_snr", [1 / 14400, 0.01])
def test_ridge_lifts_the_least_ratio_to_min_snr(min_snr):
    data = mvhp.datasets.paper_model().simulate(120, 1).data
    result = mvhp.fit(data, "meta", min_snr=min_snr)
    assert result.model.snr[-1] == pytest.approx(min_snr)
    assert_allclose(
        result.model.slope_cov - result.raw_slope_cov, result.ridge * np.eye(8), atol=1e-15
    )


def test_a_swamping_ridge_names_its_victims():
    data = mvhp.datasets.paper_model().simulate(120, 1).data
    data["FRA"] /= 1000
    with pytest.warns(mvhp.RidgeWarning, match="swamps.* itself of 'FRA', whose"):
        mvhp.fit(data, "meta")


def test_noise_free_series_get_a_noise_ridge():
    result = mvhp.fit(mvhp.Model(np.zeros((4, 4)), np.eye(4)).simulate(80, 3).data, "meta")
    assert result.noise_ridge > 0
    assert np.isfinite(result.model.snr).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_ridge_is_right_in_wildly_different_units(seed, tmp_path):
    data = mvhp.datasets.paper_model().simulate(40, seed).data * np.geomspace(1e-9, 1e9, 8)
    model = (result := mvhp.fit(data, "meta")).model
    assert model.snr[-1] > (1 - 1e-3) / 14400
    less = result.raw_slope_cov + 0.99 * result.ridge * np.eye(8) - model.noise_cov / 14400
    with pytest.raises(np.linalg.LinAlgError):
        np.linalg.cholesky(less)
    model.save(tmp_path / "model.json")
    assert mvhp.Model.load(tmp_path / "model.json") == model
