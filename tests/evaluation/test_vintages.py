"""A backtest's dates, vintages and reference."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.evaluation import vintages
from mvhp.panel.panel import Panel

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
Q = draws.cyclical(periods=48)[0]


def dated(values, freq, start="2000-01"):
    index = pd.period_range(start, periods=len(values), freq=freq)
    return Panel.of(pd.DataFrame(np.asarray(values, float), index))


def test_references_in_levels_or_logs_become_gaps_and_gaps_stay():
    trend, gap = 700 + np.arange(30.0), np.sin(np.arange(30))
    reference = np.c_[gap, trend, np.exp(trend / 100), gap + 2]
    gaps, notes = vintages.as_gaps(dated(np.tile(trend + gap, (4, 1)).T, "Q"), reference)
    assert_allclose(gaps, np.c_[gap, gap, gap, gap + 2], atol=1e-9)
    assert len(notes) == 2


@pytest.mark.parametrize("kind", ["outliers", "breaks", "temporary"])
def test_a_backtest_takes_each_event_once_its_date_has_come(kind):
    panel, options = draws.frame(d=1, periods=44, freq="Q"), {kind: ["2010Q2"]}
    panel.iloc[41:] += 9
    found = mvhp.backtest(panel, "univariate", "2010Q1", **options).real_time["univariate"]
    for end, known in (("2010Q1", {}), ("2010Q4", options)):
        fitted = mvhp.fit(panel[:end], "univariate", **known)
        assert_allclose(found.loc[end], fitted.business_cycle().cycle.loc[end], atol=1e-8)


def test_a_backtest_starts_halfway_unless_told():
    assert mvhp.backtest(Q, "hp").real_time["hp"].first_valid_index() == Q.index[24]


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
