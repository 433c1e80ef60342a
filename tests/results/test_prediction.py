"""Forecasts: their joint distribution against dense algebra, their tables, and scenarios."""

import json

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.dates import workdays

Z = 1.959964
MONTHS = pd.period_range("2010-01", periods=100, freq="M")  # to April 2018
T = np.arange(100)
RNG = np.random.default_rng(0)
SATURDAYS = workdays.regressors(MONTHS.asi8, 1)["Saturday"]
WALK = RNG.normal(0.3, 0.6, 100).cumsum() + RNG.normal(0, 0.5, 100)
SALES = pd.Series(200 + WALK + 8 * np.cos(np.pi * T / 6) + 2 * SATURDAYS, MONTHS, name="sales")
PAIR = draws.cyclical(periods=79)[0]  # to 2009Q3


def kriged(result, horizon, tmp_path):
    """The mean and covariance of the next values, from the definitions and the model's file."""
    result.model.save(tmp_path / "model.json")
    model = json.loads((tmp_path / "model.json").read_text())
    t = np.arange(100 + horizon)
    apart = np.abs(np.subtract.outer(t, t))
    cov = sum(
        dense.covariance(dense.responses(len(t), seasons=12)[name], np.array(model[f"{name}_cov"]))
        for name in ("noise", "level", "seasonal")
    )
    root, (kept,) = model["fading_root"], model["damping"]
    cov += model["fading_cov"][0][0] * root**apart / (1 - root**2)
    sums = np.tril(np.ones(apart.shape), -1)
    cov += model["slope_cov"][0][0] * sums @ (kept**apart / (1 - kept**2)) @ sums.T
    calendar = workdays.regressors(MONTHS.asi8[0] + t, 1)
    for group, sd in zip(model["effect_groups"], model["effect_sd"][0], strict=True):
        cov += sd**2 * sum(
            np.outer(calendar[name], calendar[name]) for name in workdays.TERMS[group]
        )
    flat = np.column_stack([t / 100, t[:, None] % 12 == np.arange(12)])
    system = np.block([[cov[:100, :100], flat[:100]], [flat[:100].T, np.zeros((13, 13))]])
    targets = np.vstack([cov[:100, 100:], flat[100:].T])
    weights = np.linalg.solve(system, targets)
    return SALES.to_numpy() @ weights[:100], cov[100:, 100:] - targets.T @ weights


@pytest.fixture(scope="module")
def gaussian():
    return mvhp.adjust(SALES, log=False, heavy_tails=False)


def test_the_structural_forecast_and_its_years_equal_dense_kriging(gaussian, tmp_path):
    mean, cov = kriged(gaussian, 21, tmp_path)
    ahead = gaussian.forecast(21)
    months = ahead.table()
    assert_allclose(months["value"], mean, rtol=1e-8)
    assert_allclose(months["upper"] - months["value"], Z * np.sqrt(cov.diagonal()), rtol=1e-6)

    years = ahead.table(per="Y", aggregate="sum")
    assert years["date"].astype(str).tolist() == ["2018", "2019"]  # 2020 has only begun.
    totals = [SALES["2018"].sum() + mean[:8].sum(), mean[8:20].sum()]
    errors = np.sqrt([cov[:8, :8].sum(), cov[8:20, 8:20].sum()])
    assert_allclose(years[["value", "lower"]].T, [totals, totals - Z * errors], rtol=1e-7)
    assert_allclose(
        years["growth"], 100 * np.divide(totals, [SALES["2017"].sum(), totals[0]]) - 100
    )
    assert_allclose(ahead.table(per="Y")["value"], np.divide(totals, 12))
    assert_allclose(ahead.table("Y", aggregate={"sales": "last"})["value"], mean[[7, 19]])


@pytest.mark.parametrize("log", [True, False])
def test_the_bands_of_growth_and_of_quarters_are_the_quantiles_of_the_paths(log):
    ahead = mvhp.adjust(SALES, log=log).forecast(14)
    paths = ahead.paths(40_000, 1)["sales"].unstack().to_numpy()
    known = np.tile(SALES.to_numpy(), (len(paths), 1))
    whole = np.hstack([known, paths])
    quarters = whole.reshape(len(paths), -1, 3).mean(axis=2)
    for table, values, lag in (
        (ahead.table(), whole, 1),
        (ahead.table(growth_over=12), whole, 12),
        (ahead.table("Q"), quarters, 1),
    ):
        growth = 100 * values[:, lag:] / values[:, :-lag] - 100
        for names, drawn in (
            (["lower", "upper"], values),
            (["growth_lower", "growth_upper"], growth),
        ):
            lower, upper = table[names].to_numpy().T
            drawn = drawn[:, -len(table) :]
            assert_allclose([(drawn < lower).mean(0), (drawn > upper).mean(0)], 0.025, atol=0.004)


def test_the_paths_of_linked_series_and_of_followers_move_together():
    rng = np.random.default_rng(0)
    gdp = draws.cyclical(periods=100)[0]["gdp"]
    panel = pd.DataFrame({k: gdp + rng.normal(0, 0.3, 100) for k in range(14)})
    ahead = mvhp.fit(panel, cycle=True).forecast(4)
    last = ahead.paths(5000).xs(ahead.mean.index[-1], level="date")
    assert_allclose(last.std(), ahead.se.iloc[-1], rtol=0.05)
    assert last.corr().min(axis=None) > 0.6
    assert mvhp.fit(panel.to_numpy()[:, :2]).forecast(4).paths(7).shape == (7, 4, 2)


@pytest.mark.parametrize("log", [True, False])
def test_the_factors_adjust_the_months_to_come(log):
    factors = mvhp.adjust(SALES[:88], log=log).forecast(12).factors
    adjusted = SALES[88:] / factors if log else SALES[88:] - factors
    assert (adjusted - 200 - WALK[88:]).abs().max() < 2  # The season and Saturdays make 10.


@pytest.mark.parametrize(
    ("values", "freq", "expected"),
    [
        (np.full(40, 5.0), "M", 5),
        (np.zeros(40), "Q", 0),
        (np.arange(30.0) + 1, "Y", 33),
        (np.arange(40.0)[::-1], "M", 0),  # It has never been negative.
        (np.arange(40.0)[::-1] - 1, "M", -4),
        (np.tile([10.0, 10, 10, 10, 10, 4, 2], 120)[:-4], "D", 4),
    ],
)
def test_plain_series_go_on_plainly(values, freq, expected):
    series = pd.Series(values, pd.period_range("2000", periods=len(values), freq=freq))
    last = mvhp.forecast(series, 3).iloc[-1]
    assert_allclose(last[["lower", "value", "upper"]].astype(float), expected, atol=0.01)


def test_a_series_that_is_never_negative_has_no_negative_band_or_path():
    counts = pd.Series(RNG.poisson(1, 100), MONTHS)
    assert mvhp.forecast(counts, 6)["lower"].tolist() == [0] * 6
    assert mvhp.fit(counts).forecast(6).paths(100).min(axis=None) == 0


def test_too_few_periods_give_a_forecast_without_a_season():
    with pytest.warns(mvhp.DataWarning, match="too few values of 'sales' for a season of 12"):
        assert np.isfinite(mvhp.forecast(SALES[:10], 2)["upper"]).all()


def test_a_slower_series_is_forecast_in_its_own_periods():
    months = draws.cyclical(periods=122, freq="M")[0]
    months["gdp"] = 3 * draws.as_means(months["gdp"])
    result = mvhp.fit(months, cycle=True, aggregate={"gdp": "sum"}, heavy_tails=False)
    table = result.forecast(10).table().query("series == 'gdp'")
    assert table["date"].astype(str).tolist() == ["2000Q1", "2000Q2", "2000Q3", "2000Q4"]
    nowcast = result.nowcast("gdp")[1:]
    assert_allclose(table["value"][:2], nowcast["value"])
    assert_allclose((table["upper"] - table["value"])[:2], Z * nowcast["se"], rtol=1e-5)
    year = result.forecast(10).table("Y").iloc[0]
    assert (year["value"], year["aggregate"]) == (pytest.approx(table["value"].sum()), "sum")


def test_a_scenario_is_the_forecast_given_that_data():
    result = mvhp.fit(PAIR, "ml", cycle=True)
    ahead = result.forecast(5, scenario={"rate": {"2010Q4": 11.0}})
    longer = PAIR.reindex(pd.period_range("1990Q1", "2010Q4", freq="Q"))
    longer.loc["2010Q4", "rate"] = 11
    given = result.model.decompose(longer)
    assert_allclose(ahead.mean, given.filled[-5:])
    assert_allclose(ahead.se, given.filled_se[-5:], atol=1e-9)
    table = ahead.table()
    assert_allclose(table["baseline"], result.forecast(5).table()["value"])
    assert table["difference"][4] < -1  # Output falls as unemployment rises.
    summary = ahead.summary()
    revision = (given.cycle - result.cycle).loc["2009Q3", "gdp"]
    assert summary.to_dict()["gap_revisions"]["gdp"] == pytest.approx(revision)
    assert "a correlation, and no cause" in " ".join(summary.sentences)


def test_a_scenario_is_in_the_datas_own_units_and_may_lie_past_the_horizon():
    result = mvhp.adjust(SALES, log=True)
    scenario = pd.Series([250.0], pd.PeriodIndex(["2018-09"], freq="M"))
    whole = result.forecast(5, scenario=scenario).table()
    assert_allclose(whole.loc[4, ["lower", "upper"]].astype(float), 250)
    assert_allclose(result.forecast(2, scenario=scenario).table()["upper"], whole["upper"][:2])


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"rte": {"2010Q1": 7}}, "no series 'rte'"),
        ({"rate": {"2009Q3": 7}}, "'rate' in 2009Q3, which is past"),
        ({"gdp": {"2010Q1": -1}}, "modelled in logs"),
        ({"rate": {"2010Q1": np.nan}}, "has no value"),
    ],
)
def test_a_wrong_scenario_is_named(scenario, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        mvhp.fit(PAIR, log=["gdp"]).forecast(2, scenario=scenario)


@pytest.mark.parametrize("value", [0.07, 70])
def test_a_scenario_in_another_unit_is_pointed_out(value):
    with pytest.warns(mvhp.DataWarning, match="'rate' in 2012Q1, where the forecast is"):
        mvhp.fit(PAIR.add([0, 1]), cycle=True).forecast(2, scenario={"rate": {"2012Q1": value}})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mvhp.forecast(SALES, 10**7), "shorter horizon"),
        (lambda: mvhp.fit(PAIR).forecast(10**7), "limit of 100,000"),
        (lambda: mvhp.forecast(SALES, 2, per="Y"), "before its first year"),
        (lambda: mvhp.forecast(PAIR, 2, per="M"), "quarterly, so it makes no months"),
    ],
)
def test_what_cannot_be_forecast_is_refused(call, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        call()


@pytest.mark.parametrize(
    "text",
    ["date,rate\n2010Q4,9\n2011Q4,10\n", "Series;Date;Value\nrate;2010Q4;9\nrate;2011Q4;10\n"],
)
def test_the_command_gives_the_functions_tables(command, tmp_path, text):
    PAIR.to_csv("in.csv"), (tmp_path / "ahead.csv").write_text(text)
    command("forecast", "in.csv", "--scenario", "ahead.csv", "--aggregate", "gdp=sum", "-o", "out")
    options = {"scenario": {"rate": {"2010Q4": 9, "2011Q4": 10}}, "aggregate": {"gdp": "sum"}}
    for per, name in ((None, "forecast"), ("Y", "forecast_years")):
        with pytest.warns(mvhp.DataWarning, match="linked"):
            expected = mvhp.forecast(PAIR, 9, per=per, **options).select_dtypes(float)
        assert_allclose(pd.read_csv(f"out/{name}.csv")[list(expected)], expected, atol=1e-5)
    assert pd.read_csv("out/forecast_years.csv")["aggregate"].tolist() == ["sum"] * 3 + ["mean"] * 3
    assert "bands of 50, 80 and 95%" in (tmp_path / "out/report.html").read_text()


def test_the_fan_chart_draws_the_tables_band(gaussian):
    ahead = gaussian.forecast(6)
    band = ahead.plot().axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(ahead.table()["upper"].max())


def test_a_fit_is_told_what_a_year_is(gaussian):
    expected = gaussian.forecast(8).table("Y", aggregate="sum")
    options = {"log": False, "heavy_tails": False, "seasonal": True, "calendar": True}
    told = mvhp.fit(SALES, aggregate={"sales": "sum"}, **options).forecast(8).table("Y")
    pd.testing.assert_frame_equal(told, expected)
    pd.testing.assert_frame_equal(
        mvhp.forecast(SALES, 8, per="Y", aggregate="sum", **options), told
    )
    with pytest.raises(mvhp.DataError, match="adjacent periods"):  # Quarters, copied into months.
        mvhp.adjust(SALES.where(T % 3 == 0).ffill(), aggregate={"sales": "sum"})


def test_a_series_that_seldom_moves_is_named():
    with pytest.warns(mvhp.DataWarning, match="In most periods, 'orders' did not move"):
        mvhp.forecast(pd.Series(10.0 * (T % 7 == 0) * (T % 3 > 0), MONTHS, name="orders"), 2)


def test_the_papers_model_warns_before_it_extends_a_jump():
    rate = 5 + np.sin(np.arange(249) / 15) + np.random.default_rng(1).normal(0, 0.1, 249)
    assert not any("jumped" in str(note) for note in mvhp.fit(rate).warnings)
    rate[-6:] += 10 * 0.8 ** np.arange(6)
    with pytest.warns(mvhp.InferenceWarning, match="jumped far.*Use mvhp.forecast"):
        mvhp.fit(rate).forecast(3)
