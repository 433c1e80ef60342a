"""Defaults and rare branches of the workflows and the flags, each against its definition."""

from dataclasses import replace

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvhp
from mvhp.cli import flags
from mvhp.cli.options import Estimation, Input, Logs, Structure
from mvhp.engines.interface import Singular
from mvhp.estimators.identities import Identity
from mvhp.model.sample import Sample
from mvhp.panel.panel import Panel
from mvhp.results import fitting, judgement, nowcast, paths
from mvhp.specification import seasons, singular, spans, sums
from mvhp.specification.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
Q = draws.cyclical(periods=48)[0]
MIXED = draws.cyclical(periods=61, freq="M")[0]
MIXED["gdp"] = draws.as_means(MIXED["gdp"])


def in_pairs(y):
    """The first series is a mean over two periods."""
    return replace(Sample.of(y), spans={0: np.arange(len(y)) // 2 * 2})


def settings(**structure):
    return flags.options("fit", Structure(**structure), Estimation(), Input())


def test_lists_in_flags_keep_the_commas_of_names():
    assert flags.lags(["a, b=1", "c=2,d=0"]) == {"a, b": 1, "c": 2, "d": 0}
    assert flags.lags(None) == {}
    found = settings(aggregate=["a, b=sum", "c", "d:last", "e=first,f=mean"]).aggregate
    assert found == {"a, b": "sum", "c": "mean", "d": "last", "e": "first", "f": "mean"}
    assert settings(calendar_regressors=["x, y"]).calendar_regressors == ["x", "y"]
    assert settings(outliers=["None"]).outliers is False
    found = settings(breaks=["2020:1:a, b,AUTO,2021Q1:c: d"]).breaks
    assert found == [("2020:1", "a, b"), "auto", ("2021Q1", "c: d")]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: flags.lags(["2"]), "--lags takes SERIES=PERIODS, such as GDP=2."),
        (lambda: flags.lags(["a=-1"]), "--lags takes SERIES=PERIODS, such as GDP=2."),
        (lambda: flags.lambdas("1,x"), "--lambda takes numbers, such as 1600, not '1,x'."),
        (lambda: settings(seasons=["x"]), "--seasons takes numbers, such as 12, not 'x'."),
        (
            lambda: settings(aggregate=["a", "a=sum"]),
            "--aggregate names a series twice. Give each once.",
        ),
        (
            lambda: settings(trend=["a=walk", "a=smooth"]),
            "--trend takes one value for all series, or SERIES=VALUE once for each.",
        ),
        (
            lambda: settings(outliers=["off,2020"]),
            "none cannot stand beside other events. Drop one or the other.",
        ),
        (
            lambda: flags.log(Logs(log=False, log_auto=True), []),
            "Give only one of --log, --no-log, --log-only and --log-auto.",
        ),
    ],
)
def test_flags_that_are_refused(call, message):
    with pytest.raises(mvhp.OptionError) as caught:
        call()
    assert str(caught.value) == message


def test_each_series_gets_the_holidays_of_its_own_flag():
    assert settings(holidays=["a=DE,b=FR", "c=DE"]).holidays == {"a": "DE", "b": "FR", "c": "DE"}


def test_a_continued_sample_goes_on_in_whole_spans():
    y = np.ones((5, 2))
    y[::2, 0] = y[-2:, 1] = y[0, 1] = np.nan
    longer = in_pairs(y).continued(4)
    assert np.flatnonzero(longer.seen[:, 0]).tolist() == [1, 3, 5, 7]
    assert longer.seen[:, 1].tolist() == [False] + [True] * 8


def test_a_value_set_aside_goes_where_the_other_series_were_surprised():
    y = np.array([[np.nan], [4], [np.nan], [6]])
    path = paths.Path(in_pairs(y), 0, ~np.isnan(y[:, 0]), np.array([0, 0, 3, 1.0]))
    assert_allclose(path.missed(y[:, 0], np.full(4, 2.0)), [2, 2, 6, 2])


def test_a_lead_that_is_a_total_leaves_its_last_part_to_be_derived():
    total = Identity(2, np.array([0, 1]), np.array([1.0, 4.0]), 0, True)
    assert sums.of_identities([total], 0) == ((2, 0, 1), (2, 1, 4))
    assert sums.of_identities([total], 2) == ((1, 0, -0.25), (1, 2, 0.25))
    other = Identity(3, np.array([1]), np.array([2.0]), 0, True)
    assert sums.of_identities([total, other], 2) == ((0, 1, -4), (0, 2, 1), (3, 1, 2))


@pytest.mark.parametrize(
    ("error", "names"),
    [
        (Singular(np.array([0])), "'gdp'"),
        (np.linalg.LinAlgError(), "'(rate|twin)' and '(rate|twin)'"),
    ],
)
def test_a_breakdown_names_its_series(error, names):
    panel = Panel.of(Q.assign(twin=2 * Q["rate"]))
    with (
        pytest.raises(
            mvhp.DataError, match=rf"leaves {names} no variance.*exclude\), or try again\.$"
        ),
        singular.naming_series(panel, ", or try again"),
    ):
        raise error


def test_a_backtest_starts_halfway_unless_told():
    assert mvhp.backtest(Q, "hp").real_time["hp"].first_valid_index() == Q.index[24]


def test_hamilton_looks_two_years_ahead_but_at_least_one_period():
    slow = Q["gdp"].set_axis(pd.period_range("1750", periods=48, freq="5Y"))
    assert_allclose(mvhp.hamilton(slow).cycle, mvhp.hamilton(slow, 1, 1).cycle)


def test_the_slower_series_is_the_one_to_nowcast():
    panel = Panel.of(MIXED[["rate", "gdp"]])
    analysis = fitting.analyse(panel, Options(aggregate={"gdp": "mean"}))
    assert nowcast.series_of(analysis, None) == 1
    assert nowcast.series_of(analysis, "rate") == 0
    assert nowcast.per_year(analysis, 1) == 4
    assert nowcast.ending(analysis, 1, 7) == (5, 8)


def test_the_history_of_a_slower_series_has_no_growth_across_a_hole():
    logs = MIXED.assign(gdp=MIXED["gdp"].mask(MIXED.index == "1990-09"))
    panel = Panel.of(logs.assign(gdp=np.exp(logs["gdp"] / 100))).in_logs([True, False])
    found = nowcast.history(fitting.analyse(panel, Options(aggregate={"gdp": "mean"})), 0)
    quarters = logs["gdp"][2::3].set_axis(pd.period_range("1990Q1", periods=20, freq="Q"))
    assert found.index.equals(quarters.dropna().index)
    assert_allclose(found["level"], np.exp(quarters.dropna() / 100))
    assert_allclose(found["growth"], quarters.diff()[quarters.notna()])


@pytest.mark.parametrize(("ahead", "last"), [(2, "1995Q1"), (4, "1995Q1"), (5, "1995Q2")])
def test_a_nowcast_goes_as_far_as_the_regressors(ahead, last):
    months = pd.period_range("1989-11", periods=63 + ahead, freq="M")
    x = pd.DataFrame({"x": np.cos(np.arange(len(months)) ** 2)}, months)
    found = mvhp.fit(MIXED, aggregate={"gdp": "mean"}, regressors=x).nowcast()
    assert (str(found.index[0]), str(found.index[-1])) == ("1994Q4", last)


def test_a_shock_to_the_trend_has_the_size_of_its_change_in_growth():
    rng = np.random.default_rng(0)
    bends = 0.1 * rng.normal(size=80) - 5 * (np.arange(80) == 40)
    y = bends.cumsum().cumsum() + 0.05 * rng.normal(size=80)
    series = pd.Series(y, pd.period_range("2000Q1", periods=80, freq="Q"))
    events = mvhp.fit(series, heavy_tails=True).events
    assert events["kind"].tolist() == ["shock"]
    assert_allclose(events["size"], -5, atol=0.3)


def test_no_news_is_an_empty_table_of_the_usual_types():
    result = mvhp.fit(Q[:-1])
    none, some = (result.news(panel, "gdp") for panel in (Q[:-1], Q))
    assert none.empty
    assert_array_equal(none.dtypes[3:], some.dtypes[3:])


def test_no_warning_of_an_admissible_decomposition():
    assert not mvhp.compare(draws.frame(d=1), ["amb"]).warnings


def test_a_backtest_of_years_forecasts_one_and_two():
    table = mvhp.backtest(draws.frame(d=1, freq="Y", periods=30), "hp").table
    assert list(table.filter(like="forecast")) == ["forecast_1", "forecast_2"]


def test_a_backtest_scores_no_nowcast_of_what_is_published():
    table = mvhp.backtest(Q, "univariate", "2000Q1", lags={"gdp": 1}).table["nowcast"]
    assert table.notna().tolist() == [True, False]


def test_the_vintages_of_one_series_may_differ_in_its_name():
    vintages = {1: Q["gdp"][:40].rename("first"), 2: Q["gdp"].rename("second")}
    gaps = mvhp.backtest(vintages, "hp").real_time["hp"]
    assert_allclose(gaps.loc[Q.index[39]], mvhp.hpfilter(vintages[1]).cycle.iloc[-1])


def test_news_keeps_the_regressors_and_lists_what_a_later_start_withdraws():
    x = pd.DataFrame({"x": np.cos(np.arange(48.0) ** 2)}, Q.index)
    earlier = mvhp.fit(Q[:-1], "ml", regressors=x)
    news = earlier.news(Q[2:], "gdp", "2001Q3")
    moved = earlier.model.decompose(Q[2:], regressors=x).cycle - earlier.cycle
    assert_allclose(news["impact"].sum(), moved.loc["2001Q3", "gdp"])
    assert set(news.loc[news["kind"] == "withdrawn", "date"]) == set(Q.index[:2])
    assert earlier.news(Q[2:], "gdp").equals(earlier.news(Q[2:], "gdp", "2001Q4"))


@pytest.mark.parametrize(("how", "rows"), [("mean", [6, 7, 8]), ("first", [6]), ("last", [8])])
def test_the_rows_of_a_slower_series_own_period(how, rows):
    analysis = fitting.analyse(Panel.of(MIXED), Options(aggregate={"gdp": how}))
    assert list(judgement.rows_of(analysis, "1990Q3", 0)) == rows


@pytest.mark.parametrize(("how", "kept"), [("mean", "last"), ("last", "last"), ("first", "first")])
def test_fiscal_years_over_weeks_start_in_their_own_month(how, kept):
    weeks = pd.period_range("2010-07-03", "2018-06-30", freq="W-SAT")
    slower = pd.Series(1.0, weeks).mask(weeks.asfreq("Y-JUN").duplicated(kept))
    (found,) = spans.found_in(Panel.of(pd.DataFrame({"a": slower, "b": 1.0})), {"a": how})
    assert (found.months, found.first_month) == (12, 6)


def test_a_week_of_six_days_has_a_season_of_six():
    days = pd.date_range("2020-01-01", periods=300)
    panel = Panel.of(pd.Series(1.0, days[days.day_of_week < 6])).on_weekdays()
    assert_allclose(seasons.periods(panel, True), (6, 365.25 * 6 / 7))


def test_holidays_need_cover_only_the_years_of_their_series():
    panel = draws.cyclical(periods=72, freq="M")[0]
    panel.loc[:"1991", "gdp"] = np.nan
    fairs = [(f"{year}-05-01", "fair") for year in range(1992, 1996)]
    said = [
        any("cover 1992" in str(w) for w in mvhp.fit(panel, holidays={name: fairs}).warnings)
        for name in panel
    ]
    assert said == [False, True]
