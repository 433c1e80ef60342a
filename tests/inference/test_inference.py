import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera

import mvhp
from mvhp.inference.diagnostics import diagnose

MODEL = mvhp.Model([[1, 0.4], [0.4, 1.5]], [[0.4, 0.05], [0.05, 0.05]])
COMMON = mvhp.Model(np.eye(3), np.full((3, 3), 0.1))


@pytest.mark.parametrize("method", ["meta", "ml", "univariate"])
def test_sandwich_agrees_with_the_bootstrap(method):
    result = mvhp.fit(MODEL.simulate(3000, 1).data, method)
    formula, drawn = result.inference(), result.inference("bootstrap", draws=300)
    assert (formula.method, drawn.method) == ("asymptotic", "bootstrap")
    for name in ("noise_cov", "slope_cov", "snr", "theta1", "theta2", "omega"):
        # Each is itself an estimate, good to about 5%, and they are compared 22 times.
        assert_allclose(formula.se(name), drawn.se(name), rtol=0.22, atol=1e-9)
    table = formula.to_frame()
    assert len(table) == 3 + 3 + 2 + 4 + 4 + 3
    assert table["estimate"].between(table["lower"], table["upper"]).all()


def test_heavy_tails_widen_the_sandwich():
    rng = np.random.default_rng(0)
    y = 0.1 * rng.normal(size=20_000).cumsum().cumsum() + rng.laplace(size=20_000) / np.sqrt(2)
    heavy, normal = (
        mvhp.fit(data, "ml").inference()
        for data in (y, mvhp.Model(1, 0.01).simulate(20_000, 0).data)
    )
    # A Laplace variable has an excess kurtosis of 3, which adds 3 / N to the variance.
    assert (heavy.noise_cov_se**2 - normal.noise_cov_se**2).item() == pytest.approx(
        3 / 20_000, rel=0.3
    )


@pytest.mark.filterwarnings("ignore::mvhp.RidgeWarning")
@pytest.mark.parametrize(("method", "reason"), [("ml", "ratio is zero"), ("meta", "ridge")])
def test_no_false_numbers_on_the_boundary(method, reason):
    result = mvhp.fit(COMMON.simulate(200, 1).data, method)
    with pytest.warns(mvhp.InferenceWarning, match=f"{reason}.*bootstrap"):
        assert np.isnan(result.inference().slope_cov_se).all()
    assert np.isfinite(result.inference("bootstrap", draws=10).slope_cov_se).all()


def test_repeated_ratios_have_no_standard_error():
    result = mvhp.fit(mvhp.Model(np.eye(3), np.diag([2, 0.05, 0.05])).simulate(1500, 2).data, "ml")
    with pytest.warns(mvhp.InferenceWarning, match="repeated ratios"):
        errors = result.inference()
    assert np.isnan(errors.snr_se).tolist() == [False, True, True]
    assert np.isfinite(errors.slope_cov_se).all()


def test_gaps_go_to_the_bootstrap_which_widens_the_bands():
    panel = draws.frame()
    panel.iloc[-3:, 0] = np.nan
    result = mvhp.fit(panel, "ml")
    errors = result.inference(draws=12, seed=1)
    assert errors.method == "bootstrap"
    assert list(errors.noise_cov_se) == list(panel)
    assert (errors.trend_se > result.trend_se).all(axis=None)
    assert not errors.noise_cov_se.equals(result.inference(draws=12, seed=2).noise_cov_se)


def test_the_same_numbers_on_any_number_of_workers():
    result = mvhp.fit(draws.frame(), "ml")
    one, two = (result.inference("bootstrap", draws=16, seed=3, n_jobs=n) for n in (1, 2))
    assert one.to_frame().equals(two.to_frame())
    assert_array_equal(one.trend_se, two.trend_se)


def test_a_given_model_has_no_standard_errors():
    with pytest.raises(mvhp.MvhpError, match="given, not estimated"):
        MODEL.decompose(MODEL.simulate(50, 1).data).inference()


@pytest.mark.parametrize(
    ("slope", "rank"), [(np.zeros((3, 3)), 0), (COMMON.slope_cov, 1), (np.eye(3), 3)]
)
def test_rank(slope, rank):
    found = mvhp.common_trends(mvhp.Model(np.eye(3), slope).simulate(200, 2).data, draws=19, seed=1)
    assert found.rank == rank
    assert found.table["rejected"].tolist() == ([True] * rank + [False])[:3]


def test_too_few_draws_to_reject():
    with pytest.raises(mvhp.OptionError, match="at least 19"):
        mvhp.common_trends(draws.frame(), draws=10)


def test_diagnostics_equal_statsmodels():
    e = np.random.default_rng(0).standard_t(8, 300)
    found = diagnose(e, None)
    assert found.normality == pytest.approx(jarque_bera(e)[1])
    assert found.serial_correlation == pytest.approx(
        acorr_ljungbox(e, [12], model_df=1)["lb_pvalue"].item()
    )


def test_diagnostics_find_what_was_planted():
    panel = draws.frame(periods=240)
    assert "The diagnostics find no" in mvhp.fit(panel).summary()
    panel["s0"] += 3 * np.tile(np.random.default_rng(1).normal(size=12), 20)
    panel.iloc[100, 2] += 25
    advice = " ".join(mvhp.fit(panel, "univariate").summary().advice)
    assert "Seasonality is left in 's0'." in advice
    assert "'s2' in 2008-05" in advice
