"""Slower series, seen only as means or sums."""

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("error", "ignore::mvhp.InferenceWarning")
MONTHS = draws.cyclical(periods=71, freq="M")[0]
PANEL = MONTHS.assign(gdp=draws.as_means(MONTHS["gdp"]))
MEAN = {"gdp": "mean"}


@pytest.mark.parametrize("options", [{}, {"method": "ml"}, {"cycle": True, "heavy_tails": False}])
@pytest.mark.parametrize("span", [3, 12])
def test_equals_dense_algebra(options, span):
    panel = MONTHS.assign(gdp=draws.as_means(MONTHS["gdp"], span))
    if options.get("method") and span == 12:
        panel = draws.cyclical(periods=96, freq="M")[0]
        panel["gdp"] = draws.as_means(panel["gdp"], span)
    result = mvhp.fit(panel, aggregate=MEAN, outliers=False, **options)
    expected = dense.of_model(result.model, panel, spans=[span, 1])
    assert result.loglik == pytest.approx(expected.loglik, abs=1e-6)
    found = [result.filled, result.filled_se**2]
    if options.get("cycle") and span == 3:  # A bridge regression moves it; see test_nowcast.py.
        posterior = result._analysis.posterior
        found = [posterior.means.filled, posterior.variances.filled]
    assert_allclose(found, expected["filled"], rtol=1e-7, atol=1e-6)
    assert_allclose(draws.as_means(result.filled["gdp"], span), panel["gdp"], rtol=0, atol=1e-6)


def test_an_indicator_that_shares_the_noise_recovers_the_months():
    rng = np.random.default_rng(0)
    months = draws.frame(d=1, periods=240)["s0"]
    panel = pd.DataFrame(
        {"slow": draws.as_means(months), "fast": 2 * months + rng.normal(size=240) / 5}
    )
    both, alone = (
        mvhp.fit(each, aggregate={"slow": "mean"}).filled["slow"]
        for each in (panel, panel[["slow"]])
    )
    assert (both - months).std() < 0.4 * (alone - months).std()


@pytest.mark.parametrize("how", ["mean", "sum"])
@pytest.mark.parametrize("log", [False, ["gdp"]])
def test_the_path_adds_up_to_the_published_levels(how, log, tmp_path):
    panel = PANEL.assign(gdp=np.exp(PANEL["gdp"] / 20))[2:]
    result = mvhp.fit(
        panel.reindex(PANEL.index), aggregate={"gdp": how}, log=log, outliers=["1992-03"]
    )
    path = np.exp(result.filled["gdp"] / 100) if log else result.filled["gdp"]
    assert_allclose(path.rolling(3).agg(how)[2::3], panel["gdp"].dropna(), rtol=1e-9)
    assert ("In logs that is approximate" in " ".join(result.summary().sentences)) == bool(log)
    result.model.save(tmp_path / "model.json")
    assert_allclose(
        mvhp.Model.load(tmp_path / "model.json").decompose(panel).filled, result.filled[2:]
    )


def test_a_quarterly_column_is_noticed():
    with pytest.warns(mvhp.DataWarning, match="every 3 months.*aggregate={'gdp': 'mean'}"):
        mvhp.fit(PANEL)


WEEKS = pd.date_range("2020-01-03", periods=71, freq="W-FRI")
MONTH_ENDS = ~WEEKS.to_period("M").duplicated(keep="last")


@pytest.mark.parametrize(
    ("panel", "aggregate", "message"),
    [
        (
            PANEL.assign(gdp=PANEL["gdp"].fillna({PANEL.index[4]: 700})),
            MEAN,
            "1990-05, inside a span",
        ),
        (PANEL.shift(-2), MEAN, "1990-01, inside.*last period, 1990-03"),
        (
            MONTHS.assign(gdp=MONTHS["gdp"].where(MONTH_ENDS)).set_axis(WEEKS),
            MEAN,
            "inside a span of 4 weeks",
        ),
        (MONTHS, MEAN, "adjacent periods"),
        (PANEL, {"gdp": "end"}, "'mean', 'sum', 'first' or 'last'"),
    ],
)
def test_bad_input(panel, aggregate, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        mvhp.fit(panel, aggregate=aggregate)


def test_fit_keeps_the_spans_that_read_set_up():
    quarters = PANEL["gdp"].dropna().to_frame()
    quarters.index = quarters.index.asfreq("Q")
    with pytest.warns(mvhp.DataWarning, match="each quarter of 'gdp'.*counts as a mean"):
        joined = mvhp.read([quarters, PANEL.drop(columns="gdp")], to="M")
    assert_allclose(mvhp.fit(joined).filled, mvhp.fit(PANEL, aggregate=MEAN).filled, atol=1e-6)


def test_a_total_has_its_parts_season_beside_a_slower_series():
    rng = np.random.default_rng(1)
    seasons = np.tile(3 * rng.normal(size=(12, 3)), (6, 1))
    months = pd.period_range("2010-01", periods=72, freq="M")
    panel = pd.DataFrame(rng.normal(size=(72, 3)).cumsum(axis=0) + seasons, months, [*"abq"])
    panel = panel.assign(q=draws.as_means(panel["q"]), total=panel["a"] + panel["b"])
    seasonal = mvhp.fit(panel, seasonal=True, aggregate={"q": "mean"}).seasonal
    assert_allclose(seasonal["total"], seasonal["a"] + seasonal["b"], atol=0.05)


def test_a_named_outlier_shows_in_the_one_sided_gap_once_it_is_published():
    panel = PANEL.copy()
    panel.loc["1994-06", "gdp"] -= 10
    result = mvhp.fit(panel, cycle=True, aggregate=MEAN, outliers=[("1994-06", "gdp")])
    final = result.cycle["gdp"]["1994-04":"1994-06"].mean()
    assert result.one_sided().cycle["gdp"]["1994-06"] == pytest.approx(final, abs=2)


def test_the_gap_uses_a_quarter_that_lacks_one_month(command):
    quarters = PANEL["gdp"].dropna()
    quarters.set_axis(quarters.index.asfreq("Q")).to_csv("gdp.csv")
    rate = PANEL["rate"].copy()
    rate["1993-04":"1993-09"] = [np.nan, 9, 10, np.nan, np.nan, 20]
    rate.to_csv("rate.csv")
    command("gap", "gdp.csv", "rate.csv", "--no-log", "--no-report", "-o", "out")
    filled = pd.read_csv("out/filled.csv", index_col=0)["rate"]
    assert filled["1993Q2"] == 9.5
    assert filled["1993Q3"] < 15
