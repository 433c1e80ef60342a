"""The model with a persistent cycle."""

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:.*(beyond anything|would raise its gap|similar cycles)"
)
PANEL, GAPS = draws.cyclical()


@pytest.fixture(scope="module")
def result():
    return mvhp.fit(PANEL, "factor", cycle=True, outliers=False)


def test_kfas(shared, kfas):
    files = [shared / f"data/fred/{name}.csv" for name in ("GDPC1", "UNRATE")]
    with pytest.warns(mvhp.DataWarning, match="Averaged 'UNRATE'"):
        panel, expected = mvhp.read(files).loc["1959":"2019"], kfas["us"]
    result = mvhp.Model(**expected["model"], names=list(panel), log=["GDPC1"]).decompose(panel)
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-5)
    found = {"trend": result.trend, "trend_se": result.trend_se}
    found |= {"smooth_cycle": result.business_cycle().cycle}
    for name, values in (found | {"one_sided_trend": result.one_sided().trend}).items():
        assert_allclose(values, expected[name], rtol=0, atol=1e-5, err_msg=name)


def test_the_gap_is_nearer_the_truth_than_the_classic_filters():
    errors = []
    for seed in range(6):
        panel, gaps = draws.cyclical(seed)
        found = mvhp.fit(panel, cycle=True).cycle, mvhp.hpfilter(panel).cycle
        errors.append([((each - gaps)["gdp"] ** 2).mean() for each in found])
    ours, classic = np.mean(errors, axis=0)
    assert ours < 0.8 * classic


def test_a_slump_reads_as_below_trend():
    panel = mvhp.datasets.us_macro()
    for end in ("1975Q1", "1982Q4", "2009Q1"):
        assert mvhp.fit(panel.loc[:end], log=True, cycle=True).cycle["GDP"].iloc[-1] < -2
        assert mvhp.fit(panel.loc[:end], log=True).business_cycle().cycle["GDP"].iloc[-1] < 0


@pytest.mark.parametrize("gaps", [False, True])
def test_ml_is_a_maximum_of_the_dense_likelihood(gaps):
    y = PANEL.to_numpy()[:60]
    y = draws.with_gaps(np.random.default_rng(0), y, 0.1) if gaps else y
    found = mvhp.fit(y, "ml", cycle=True, level=True)
    model, rng = found.model, np.random.default_rng(1)
    assert found.converged
    assert found.loglik == pytest.approx(dense.of_model(model, y).loglik, abs=1e-6)
    names = [f"{name}_cov" for name in ("noise", "slope", "level", "cycle")]
    for _ in range(30):
        turns = np.eye(2) + 0.003 * rng.normal(size=(4, 2, 2))
        covs = {name: t @ getattr(model, name) @ t.T for name, t in zip(names, turns, strict=True)}
        near = mvhp.Model(**covs, cycle_ar=model.cycle_ar + 2e-4 * rng.normal(size=2))
        assert near.loglik(y) < found.loglik + 1e-4


def test_months_quarters_and_years_agree():

    quarters = 100 * np.log(mvhp.datasets.us_macro()[["GDP"]]).iloc[:200]
    years = quarters.groupby(quarters.index.asfreq("Y")).mean()
    fine = mvhp.fit(quarters, cycle=True).cycle.groupby(quarters.index.asfreq("Y")).mean()
    assert fine["GDP"].corr(mvhp.fit(years, cycle=True).cycle["GDP"]) > 0.97


def test_smoothness_is_the_users_and_is_stated(result):
    smoother = mvhp.fit(PANEL, "factor", cycle=True, smoothness=1000)
    assert smoother.trend.diff().diff().std()["gdp"] < 0.3 * result.trend.diff().diff().std()["gdp"]
    assert "takes 1000 years" in " ".join(smoother.summary().specification)


def test_the_summary_leads_with_the_gap(result):
    gap, half = result.cycle["gdp"].iloc[-1], 1.96 * result.trend_se["gdp"].iloc[-1]
    growth, summary = 4 * result.trend["gdp"].diff().iloc[-1], result.summary()
    assert summary.sentences[0] == (
        f"In 2019Q4, 'gdp' is {abs(gap):.1f} {'below' if gap < 0 else 'above'} its trend (95% band "
        f"{gap - half:+.1f} to {gap + half:+.1f}), and the trend is growing by {growth:.1f} a year."
    )
    root = np.roots([1, *np.negative(result.model.cycle_ar)])[0]
    text = (
        f"length is {2 * np.pi / abs(np.angle(root)) / 4:.1f} years. Its damping is {abs(root):.2f}"
    )
    assert text in " ".join(summary.sentences)
    cov = result.model.cycle_cov.to_numpy()
    correlation = summary.tables["cycles"].loc["rate", "correlation"]
    assert correlation == pytest.approx(cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]))


def test_forecasts_and_the_split_equal_dense_algebra(result):
    longer = dense.of_model(result.model, np.vstack([PANEL, np.full((5, 2), np.nan)]))
    ahead, split = result.forecast(5), result.business_cycle()
    assert_allclose(ahead.mean, longer["filled"][0][-5:], rtol=0, atol=1e-6)
    assert_allclose(ahead.se**2, longer["filled"][1][-5:], rtol=0, atol=1e-6)
    assert_allclose(ahead.cycle, longer["cycle"][0][-5:], rtol=0, atol=1e-6)
    assert_allclose(split.cycle, longer["persistent"][0][:-5], rtol=0, atol=1e-6)
    assert_allclose(sum(split), PANEL)


def test_bands_cover_simulations():
    model = mvhp.Model(0.1, 0.001, level_cov=0.05, cycle_cov=0.4, cycle_ar=(1.5, -0.6))
    covered = []
    for seed in range(40):
        y, trend = model.simulate(300, seed)
        found = model.decompose(y)
        covered.append(np.abs(found.trend - trend) < 1.96 * found.trend_se)
    assert 0.93 < np.mean(covered) < 0.97


def test_the_bootstrap_and_many_panels(result):
    errors = result.inference(draws=8)
    lower, upper = errors.interval("cycle_ar")
    assert lower[0] < result.model.cycle_ar[0] < upper[0]
    assert (errors.trend_se > result.trend_se).all(axis=None)
    assert mvhp.fit_many({"a": PANEL}, method="factor", cycle=True)["a"].model == result.model


def test_many_series_share_few_factors():
    rng = np.random.default_rng(0)
    loadings = rng.normal(1, 0.3, (30, 1))
    cov = 0.3 * loadings @ loadings.T + 0.05 * np.eye(30)
    model = mvhp.Model(0.2 * np.eye(30), 1e-3 * np.eye(30), cycle_cov=cov, cycle_ar=(1.5, -0.6))
    y = pd.DataFrame(model.simulate(120, 1).data, PANEL.index)
    y.iloc[:30, :5] = np.nan
    found = mvhp.fit(y, "factor", cycle=True)
    assert "1 cycle factor" in " ".join(found.summary().sentences)
    assert np.corrcoef(np.ravel(found.model.cycle_cov), cov.ravel())[0, 1] > 0.9


def test_an_empty_business_cycle_is_pointed_out():
    growth = np.random.default_rng(1).normal(1.5, 0.8, 25)
    growth[14:17] = -5, 4.5, 4
    found = mvhp.fit(pd.Series(growth.cumsum(), pd.period_range("1995", periods=25, freq="Y")))
    with pytest.warns(mvhp.InferenceWarning, match="says little.*cycle=True"):
        found.business_cycle()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mvhp.Model(1, 1, cycle_cov=1, cycle_ar=(1.5, -0.5)), "not stationary. Give"),
        (lambda: mvhp.Model(1, 1, cycle_cov=1), "cycle_cov and cycle_ar go together"),
        (lambda: mvhp.fit(PANEL[:15], cycle=True), "at least 16.*longer sample"),
        (lambda: mvhp.fit(PANEL, "meta", cycle=True), "cannot take cycle=. Use"),
        (lambda: mvhp.fit(PANEL, cycle=True, lamb=1600), "set smoothness="),
        (lambda: mvhp.fit(PANEL, smoothness=60), "with cycle=True"),
        (lambda: mvhp.Model(1, 1, level_cov=1).vma(), "only for the paper's model"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        call()


def test_a_univariate_cycle_is_the_same_beside_other_series(tmp_path):
    together = mvhp.fit(PANEL, "univariate", cycle=True)
    together.model.save(tmp_path / "model.json")
    again = mvhp.Model.load(tmp_path / "model.json").decompose(PANEL)
    for name in PANEL:
        alone = mvhp.fit(PANEL[[name]], "univariate", cycle=True)
        assert_allclose(again.cycle[name], alone.cycle[name], atol=1e-6)
        assert_allclose(together.forecast(4).se[name], alone.forecast(4).se[name], rtol=1e-6)
        assert together.model.cycle_cov.loc[name, name] == alone.model.cycle_cov.iloc[0, 0]
    assert "Specification" in together.summary()
