"""What follows from a panel and its model."""

from dataclasses import replace

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.panel.panel import Panel
from mvhp.results import levels

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")


MONTHS = draws.cyclical(periods=96, freq="M")[0]
MIXED = MONTHS.assign(gdp=draws.as_means(MONTHS["gdp"]))


def test_trend_growth_is_a_years_at_any_frequency():
    result = mvhp.fit(MONTHS, cycle=True)
    found = result.summary().tables["latest"].loc["gdp", "trend_growth"]
    assert found == pytest.approx(12 * result.trend["gdp"].diff().iloc[-1])


def test_a_slower_series_has_the_error_of_its_own_cycle():
    result = mvhp.fit(MIXED, "ml", cycle=True, aggregate={"gdp": "mean"})
    variance = dense.of_model(result.model, MIXED, spans=[3, 1])["cycle"][1]
    table = result.to_frame().set_index("series")
    assert_allclose(table.loc["gdp", "cycle_se"] ** 2, variance[:, 0], atol=1e-6)
    assert np.abs(table.loc["gdp", "cycle_se"] - table.loc["gdp", "trend_se"]).max() > 1e-3


def test_a_regressors_effect_stays_in_the_adjusted_series():
    law = pd.Series(1.0 * (MONTHS.index.year > 1993), MONTHS.index, name="law")
    result = mvhp.fit(MONTHS["gdp"] + 20 * law, seasonal=True, regressors=law)
    assert result.effects.max() > 15
    assert_allclose(result.adjusted, result.data - result.seasonal)


def test_an_outliers_value_is_known():
    result = mvhp.fit(MONTHS, outliers=["1993-05"])
    assert not result.filled_se.to_numpy().any()


def test_future_regressors_are_matched_by_name():
    dates = pd.period_range("1990-01", periods=99, freq="M")
    causes = pd.DataFrame(np.random.default_rng(0).normal(size=(99, 2)), dates, ["a", "b"])
    result = mvhp.fit(MONTHS["gdp"] + 5 * causes["a"][:96], regressors=causes[:96])
    straight, swapped = (result.forecast(3, regressors=causes[96:][c]) for c in ([*"ab"], [*"ba"]))
    assert_allclose(swapped.mean, straight.mean)


@pytest.mark.parametrize(("move", "word"), [(5, "up"), (-5, "down")])
def test_the_adjusted_headline_has_the_right_direction(move, word):
    sales = draws.cyclical(periods=96, freq="M", seasons=12)[0]["gdp"]
    sales.iloc[-1] += move
    assert f", {word} " in mvhp.fit(sales, seasonal=True).summary().sentences[0]


def dated(values, freq, start="2000-01"):
    index = pd.period_range(start, periods=len(values), freq=freq)
    return Panel.of(pd.DataFrame(np.asarray(values, float), index))


@pytest.mark.parametrize("period", [4, 5, 5.2])
def test_offsets_make_a_fixed_seasons_factors_average_to_one(period):
    panel = replace(dated(np.ones((60, 2)), "M"), logged=np.array([True, False]))
    removed = np.outer(30 * np.cos(2 * np.pi * np.arange(60) / period), [1, 1])
    found = levels.offsets(panel, removed, 0 * removed, (period,))
    expected = 100 * np.log(np.exp(removed[: round(5 * period), 0] / 100).mean())
    assert_allclose(found, np.tile([expected, 0], (60, 1)), atol=0.6 * bool(period % 1) + 1e-6)


def test_a_shock_to_the_trend_has_the_size_of_its_change_in_growth():
    rng = np.random.default_rng(0)
    bends = 0.1 * rng.normal(size=80) - 5 * (np.arange(80) == 40)
    y = bends.cumsum().cumsum() + 0.05 * rng.normal(size=80)
    series = pd.Series(y, pd.period_range("2000Q1", periods=80, freq="Q"))
    events = mvhp.fit(series, heavy_tails=True).events
    assert events["kind"].tolist() == ["shock"]
    assert_allclose(events["size"], -5, atol=0.3)
