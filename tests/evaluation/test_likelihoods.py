"""The likelihoods and tests of `compare`."""

import draws
import numpy as np
import pytest
from scipy import linalg, stats

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
PANEL = draws.frame(d=2, periods=60, freq="Q")


def test_the_table_has_each_fits_own_figures():
    tables = mvhp.compare(PANEL, ["meta", "ml", "univariate", "hamilton"]).summary().tables
    fits = {method: mvhp.fit(PANEL, method) for method in ("meta", "ml", "univariate")}
    expected = [[fit.loglik, fit.aic, fit.bic] for fit in fits.values()]
    np.testing.assert_allclose(tables["likelihoods"][["loglik", "aic", "bic"]], expected)
    statistic = 2 * (fits["ml"].loglik - fits["univariate"].loglik)
    (test,) = tables["ratio_tests"].itertuples()
    assert test[:4] == ("univariate", "ml", pytest.approx(statistic), 2)
    assert test.p_value == pytest.approx(stats.chi2.sf(statistic, 2))


def test_the_filters_likelihood_is_the_best_of_the_models_it_is_exact_for():
    differences = np.diff(PANEL, 2, axis=0)
    across_time = linalg.toeplitz(np.r_[6 + 1 / 1600, -4, 1, np.zeros(55)])
    noise = differences.T @ np.linalg.solve(across_time, differences) / 58
    loglik = stats.multivariate_normal(cov=np.kron(across_time, noise)).logpdf(differences.ravel())
    tables = mvhp.compare(PANEL, ["ml", "hp"]).summary().tables
    assert tables["likelihoods"].loc["hp", "loglik"] == pytest.approx(loglik)
    assert tables["ratio_tests"].loc["hp", "df"] == 3


@pytest.mark.parametrize(("ratio", "verb"), [(1 / 1600, "does not reject"), (1, "rejects")])
def test_the_filter_is_rejected_where_its_lambda_is_wrong(ratio, verb):
    series = mvhp.Model(1, ratio).simulate(200, np.random.default_rng(1)).data
    summary = mvhp.compare(series, ["univariate", "hp"], lamb=1600).summary()
    assert f"test {verb} the HP filter's lambda" in " ".join(summary.sentences)


def test_what_cannot_be_compared_is_left_out():
    summary = mvhp.compare(PANEL.mask(np.eye(60, 2, -9, bool)), ["ml", "gap", "hp"]).summary()
    assert summary.tables["likelihoods"].index.tolist() == ["ml"]
    assert "The likelihood of gap is of another model" in " ".join(summary.sentences)
