"""What follows from a panel and a model, each against its own arithmetic."""

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.dates import workdays
from mvhp.estimators import annual_changes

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


def test_a_year_marks_all_its_months():
    events = mvhp.fit(MONTHS, outliers=[("1993", "rate")]).events
    assert events["date"].tolist() == list(pd.period_range("1993-01", "1993-12", freq="M"))


def test_a_slower_series_breaks_at_the_start_of_its_span():
    result = mvhp.fit(MIXED, "ml", aggregate={"gdp": "mean"}, breaks=[("1994-06", "gdp")])
    step = [(0, 1.0 * (MIXED.index >= "1994-04"), True)]
    expected = dense.of_model(result.model, MIXED, spans=[3, 1], effects=step)["coefficients"][0]
    assert_allclose(result.events["size"], expected, atol=1e-6)


def test_events_follow_their_series_through_any_order():
    panel = draws.frame()
    model = mvhp.fit(panel, outliers=[("2003-04", "s0")]).model
    assert model.decompose(panel[["s1", "s2", "s0"]]).events["series"].tolist() == ["s0"]


def test_a_quarters_calendar_is_the_sum_of_its_months():
    months = np.arange(360, 600)
    monthly, quarterly = workdays.regressors(months, 1), workdays.regressors(months[::3], 3)
    for name, values in monthly.items():
        assert_allclose(quarterly[name], values.reshape(-1, 3).sum(axis=1), atol=1e-12)


def test_future_regressors_are_matched_by_name():
    dates = pd.period_range("1990-01", periods=99, freq="M")
    causes = pd.DataFrame(np.random.default_rng(0).normal(size=(99, 2)), dates, ["a", "b"])
    result = mvhp.fit(MONTHS["gdp"] + 5 * causes["a"][:96], regressors=causes[:96])
    straight, swapped = (result.forecast(3, regressors=causes[96:][c]) for c in ([*"ab"], [*"ba"]))
    assert_allclose(swapped.mean, straight.mean)


def test_a_parts_outlier_is_its_totals_too():
    parts = draws.frame()
    parts.iloc[50, 0] += 40
    result = mvhp.fit(parts.assign(total=parts.sum(axis=1)))
    assert result.events["series"].tolist() == ["s0", "total"]
    assert_allclose(result.trend["total"], result.trend[list(parts)].sum(axis=1))


@pytest.mark.parametrize(("move", "word"), [(5, "up"), (-5, "down")])
def test_the_adjusted_headline_has_the_right_direction(move, word):
    sales = draws.cyclical(periods=96, freq="M", seasons=12)[0]["gdp"]
    sales.iloc[-1] += move
    assert f", {word} " in mvhp.fit(sales, seasonal=True).summary().sentences[0]


def test_the_priors_scale_is_not_set_by_one_slump():
    calm = draws.cyclical()[0][["gdp"]].to_numpy()
    slump = calm - 100 * (np.arange(120) == 80)[:, None]
    assert annual_changes.standard_deviations(slump, 4) < 1.2 * annual_changes.standard_deviations(
        calm, 4
    )


def test_level_shocks_are_held_near_their_prior():
    gdp = draws.cyclical()[0]["gdp"]
    size = mvhp.fit(gdp, cycle=True, level=True).model.level_cov.iloc[0, 0] ** 0.5
    assert size == pytest.approx(0.4 * gdp.diff(4).std() / 2, rel=0.5)
