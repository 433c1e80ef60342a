import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

PANEL = draws.cyclical(periods=50)[0]
MODEL = mvhp.fit(PANEL, cycle=True, heavy_tails=False).model
RESULT = MODEL.decompose(PANEL)


def frame(date, value, series="gdp"):
    return pd.DataFrame({series: [value]}, pd.PeriodIndex([date], freq="Q"))


@pytest.mark.parametrize("se", [0, 0.5])
def test_equals_dense_algebra(se):
    given = RESULT.given(
        cycle=frame("1995Q1", 2.0),
        trend=frame("2003Q1", 7.0, "rate"),
        growth=frame("2002Q4", 0.3),
        se=se,
    )
    judgements = [("cycle", 20, 0, 2, se), ("trend", 52, 1, 7, se), ("growth", 51, 0, 0.3, se)]
    longer = np.vstack([PANEL, np.full((3, 2), np.nan)])
    expected = dense.of_model(MODEL, longer, judgements=judgements)
    ahead = given.forecast(3)
    assert given.loglik == pytest.approx(expected.loglik, abs=1e-7)
    assert_allclose(np.vstack([given.trend, ahead.trend]), expected["trend"][0], rtol=0, atol=1e-7)
    errors = np.vstack([given.trend_se, ahead.trend_se])
    assert_allclose(errors**2, expected["trend"][1], rtol=0, atol=1e-7)
    held = given.cycle.loc["1995Q1", "gdp"], ahead.trend.iloc[2, 1], ahead.trend.diff().iloc[1, 0]
    assert np.allclose(held, [2, 7, 0.3], rtol=0, atol=1e-6) == (se == 0)


def test_a_judged_cycle_holds_at_an_outlier():
    panel = PANEL.copy()
    panel.loc["1995Q1", "gdp"] -= 9
    result = mvhp.fit(panel, cycle=True, outliers=[("1995Q1", "gdp")])
    given = result.given(cycle=frame("1995Q1", -8.0))
    assert given.cycle.loc["1995Q1", "gdp"] == pytest.approx(-8, abs=1e-6)


def test_the_summary_says_how_far_each_is_from_the_data():
    given = RESULT.given(cycle={"gdp": {"1995Q1": 0}})
    alone, se = RESULT.cycle.loc["1995Q1", "gdp"], RESULT.trend_se.loc["1995Q1", "gdp"]
    row = given.summary().tables["judgements"].loc["1995Q1"]
    assert row[["given", "data_alone", "distance"]].tolist() == pytest.approx(
        [0, alone, -alone / se]
    )
    assert_allclose(given.drivers("gdp").sum(axis=1), given.cycle["gdp"], atol=1e-6)
    assert "judgements" not in RESULT.summary().tables


def test_judgements_hold_for_a_slower_series_in_logs():
    months = draws.cyclical(periods=72, freq="M")[0]
    panel = months.assign(gdp=draws.as_means(np.exp(months["gdp"] / 100)))
    result = mvhp.fit(panel, log=["gdp"], cycle=True, aggregate={"gdp": "mean"})
    held = result.given(cycle={"gdp": {"1993-02": 1.5}}).cycle.loc["1993-02", "gdp"]
    assert held == pytest.approx(1.5, abs=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"cycle": frame("1995Q1", 0.0), "trend": frame("1995Q1", 1.0)},
            "'gdp' in 1995Q1 cannot be",
        ),
        ({"cycle": {"gdp": {"1995-02-11": 0}}}, "1995-02-11 is off the data's calendar"),
        ({"cycle": frame("1980Q1", 0.0)}, "1980Q1 is outside the sample"),
        ({"cycle": frame("1995Q1", 0.0, "cpi")}, "no series 'cpi'"),
        ({"cycle": frame("1995Q1", 0.0), "se": -1}, "1995Q1 must be 0 or more"),
        ({}, "at least one"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        RESULT.given(**given)


def test_one_sided_estimates_ignore_judgements():
    given = RESULT.given(cycle={"gdp": {"1995Q1": 5}})
    assert_allclose(given.one_sided().trend, RESULT.one_sided().trend, rtol=0, atol=1e-9)


def test_a_view_on_both_parts_of_a_future_value_leaves_it_to_be_published():
    result = mvhp.fit(PANEL["gdp"], cycle=True)
    date = PANEL.index[-1] + 4
    steered = result.given(trend={date: result.trend.iloc[-1] + 3}, cycle={date: -2.0})
    assert 0 < steered.revision_se.iloc[-1] < result.revision_se.iloc[-1]


def test_the_table_has_the_gaps_own_standard_error_under_heavy_tails():
    result = mvhp.fit(PANEL["gdp"], cycle=True)
    date = PANEL.index[40]
    table = result.given(cycle={date: 0.0}).summary().tables["judgements"]
    assert table["its_se"].item() == pytest.approx(result.cycle_se[date])
