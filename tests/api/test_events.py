"""Outliers, breaks and regressors."""

from itertools import compress

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*similar cycles")
PANEL = draws.frame(snr=0.01)
T = np.arange(120)
X = pd.DataFrame({"oil": np.random.default_rng(1).normal(size=124), "law": np.arange(124) >= 70})
X.index = pd.period_range("2000-01", periods=124, freq="M")


def events(result):
    return [(str(date), *rest) for date, *rest in result.events.iloc[:, :3].to_numpy().tolist()]


def test_given_events_equal_dense_algebra_and_leave_the_data():
    panel = PANEL.assign(s1=PANEL["s1"] + 9 * (T == 30) + 7 * (T >= 80))
    result = mvhp.fit(panel, "ml", outliers=[("2002-07", "s1")], breaks=[("2006-09", "s1")])
    effects = [(1, T == 30, False), (1, T >= 80, True)]
    expected = dense.of_model(result.model, panel, effects=effects)
    sizes, variances = expected["coefficients"]
    assert events(result) == [("2002-07", "s1", "outlier"), ("2006-09", "s1", "break")]
    assert_allclose(result.events[["size", "t"]].T, [sizes, sizes / np.sqrt(variances)], atol=1e-6)
    assert_allclose(result.trend, expected["trend"][0], rtol=0, atol=1e-6)
    assert result.loglik == pytest.approx(expected.loglik, abs=1e-6)
    assert_allclose(result.trend + result.cycle, panel)
    assert result.data.equals(panel)
    assert result.filled.equals(panel)


@pytest.mark.parametrize("options", [{}, {"cycle": True}, {"seasonal": True}])
def test_spikes_and_steps_are_told_apart(options):
    panel = PANEL.assign(s0=PANEL["s0"] + 14 * (T == 30), s2=PANEL["s2"] - 14 * (T >= 80))
    panel.iloc[50:53, 1] = np.nan
    result = mvhp.fit(panel, breaks="auto", **options)
    clear = list(compress(events(result), result.events["t"].abs() > 4.5))
    assert clear == [("2002-07", "s0", "outlier"), ("2006-09", "s2", "break")]
    said = "1 break, in 2006-09, is taken into the trend."
    if "seasonal" in options:
        said = "The level shifted for good in 2006-09. The trend takes each such break."
    assert said in result.summary().sentences


def test_a_shock_to_every_series_is_found_as_a_date():
    model = mvhp.Model(np.eye(12) / 4 + 1, 0.01 * np.eye(12))
    y = model.simulate(300, 0).data
    y[100] += 14
    found = mvhp.fit(y).events
    assert (found["date"].unique().tolist(), len(found)) == ([100], 12)


def test_only_auto_looks_unasked():
    panel = PANEL.assign(s0=PANEL["s0"] + 14 * (T == 30))
    calls = [{}, {"outliers": False}, {"method": "ml"}, {"method": "ml", "outliers": "auto"}]
    assert [len(mvhp.fit(panel, **call).events) for call in calls] == [1, 0, 0, 1]


@pytest.mark.slow
def test_clean_panels_seldom_have_any():
    found = [len(mvhp.fit(draws.frame(seed), breaks="auto").events) > 0 for seed in range(30)]
    assert sum(found) <= 1  # At a rate of 1%, 96% of such runs would pass.


def test_a_slump_does_not_widen_the_bands_before_it():
    panel = PANEL - np.outer((T == 100) + 0.6 * (T == 101), [40, 30, 50])
    clean, robust, spoilt = (
        mvhp.fit(data, outliers=search).trend_se[:80]
        for data, search in ((PANEL, False), (panel, None), (panel, False))
    )
    assert np.median(robust / clean) < 1.15 < 1.5 < np.median(spoilt / clean)


def test_an_outlier_at_the_start_leaves_no_hole_in_the_one_sided_trend():
    known = mvhp.fit(PANEL, outliers=["2000-02"]).one_sided()
    assert_allclose(known.trend[:2], PANEL[:2])
    assert np.isfinite(known).all()


def test_the_last_periods_are_unsettled():
    summary = mvhp.fit(PANEL.assign(s0=PANEL["s0"] + 20 * (T == 119))).summary()
    assert "cannot yet be told from a break: 's0', from 2009-12" in " ".join(summary.sentences)


def test_regressors_are_aligned_by_date():
    panel = PANEL + np.outer(X["oil"][:120], [2, 0, -1]) + np.outer(X["law"][:120], [0, 8, 0])
    result = mvhp.fit(panel[6:], regressors=X[::-1].set_axis(X.index[::-1].to_timestamp()))
    longer = np.vstack([panel[6:], np.full((4, 3), np.nan)])
    effects = [(k, X[name][6:], False) for name in X for k in range(3)]
    expected = dense.of_model(result.model, longer, effects=effects)
    sizes, variances = (values.reshape(2, 3) for values in expected["coefficients"])
    assert_allclose(result.coefficients.loc[["oil", "law"]], sizes, atol=1e-6)
    assert_allclose(result.coefficients_se**2, variances, atol=1e-6)
    assert (np.abs(sizes - [[2, 0, -1], [0, 8, 0]]) < 3 * np.sqrt(variances)).all()
    assert_allclose(result.trend + result.cycle + result.effects, panel[6:])
    assert_allclose(result.forecast(4).mean, expected["filled"][0][-4:], atol=1e-6)


def test_a_forecast_asks_for_the_regressors():
    result = mvhp.fit(PANEL, regressors=X[:120])
    with pytest.raises(mvhp.DataError, match="'oil' has no value in 2010-01. A forecast needs"):
        result.forecast(2)
    expected = result.model.decompose(PANEL, regressors=X).forecast(2).mean
    assert_allclose(result.forecast(2, regressors=X[120:]).mean, expected)
    with pytest.raises(mvhp.DataError, match="needs the regressors 'oil' and 'law'"):
        result.model.decompose(PANEL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outliers": ["2020-04"]}, "2020-04 is outside the sample, 2000-01 to 2009-12"),
        ({"outliers": ["2010-01"]}, "outlier 2010-01 is outside the sample"),
        ({"breaks": ["2004-2005"]}, "may be one fiscal year or two years. Write 2004"),
        ({"breaks": [("2005-01", "s9")]}, "no series 's9'"),
        ({"breaks": ["2000-01"]}, "on both sides"),
        ({"regressors": X.assign(oil=X["oil"].mask(X.index == "2003-02"))}, "'oil'.*2003-02. Fill"),
        ({"regressors": X.assign(t=np.arange(124.0))}, "'t' is collinear with the trend"),
        ({"regressors": X.assign(twice=2 * X["oil"])}, "'twice' is collinear with 'oil'"),
        ({"regressors": X.assign(may=X.index.month == 5), "seasonal": True}, "'may'.*the seasonal"),
        (
            {"regressors": X["law"], "breaks": ["2005-11"]},
            "'break in 2005-11' is collinear with 'law'",
        ),
        (
            {"regressors": X[:40].set_axis(pd.period_range("2000", periods=40, freq="Q"))},
            "quarterly",
        ),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        mvhp.fit(PANEL, **options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "factor", "cycle": True, "outliers": "auto"},
        {"seasonal": 4},
        {"breaks": "auto"},
    ],
)
@pytest.mark.parametrize("d", [24, 31])
def test_many_series_do_not_spend_a_factor_on_one_slump(d, options):
    rng = np.random.default_rng(0)
    y = 0.1 * rng.normal(size=(80, d)).cumsum(axis=0).cumsum(axis=0) + rng.normal(size=(80, d))
    y += rng.normal(size=(80, 1)) * rng.normal(size=d)
    y[60] -= rng.uniform(15, 40, d)
    quarters = pd.period_range("2000Q1", periods=80, freq="Q")
    events = mvhp.fit(pd.DataFrame(y, quarters), **options).events
    assert (events["date"] == quarters[60]).sum() == d


def test_a_break_in_a_long_date_is_one_step_at_its_start():
    result = mvhp.fit(PANEL["s0"], outliers=False, breaks=["2005"])
    assert events(result) == [("2005-01", "s0", "break")]


def test_a_table_of_events_names_each_by_its_kind():
    gdp = mvhp.datasets.us_macro()["GDP"]
    named = {"outliers": ["1980Q2"], "breaks": ["1990Q4"], "temporary": ["2001Q3"]}
    events = mvhp.fit(gdp, "ml", log=True, **named).events
    assert mvhp.fit(gdp, "ml", log=True, **dict.fromkeys(named, events)).events.equals(events)
