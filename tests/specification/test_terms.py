"""Events, regressors and calendar terms on a panel."""

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.dates import workdays
from mvhp.specification.spans import Aggregate
from mvhp.specification.sums import Summand
from mvhp.specification.terms import CalendarTerm, Event, Terms

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")


MONTHS = draws.cyclical(periods=96, freq="M")[0]
MIXED = MONTHS.assign(gdp=draws.as_means(MONTHS["gdp"]))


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


def test_terms_follow_their_series():
    def terms(a, b, c):
        return Terms(
            events=(Event(a, "2000", "break"),),
            calendar=(CalendarTerm(b, "easter"),),
            aggregates=(Aggregate(c, "sum", 3),),
            summands=tuple(sorted([Summand(a, b, 2), Summand(a, c, 3)])),
        )

    assert terms(0, 1, 2).reordered(np.array([1, 2, 0])) == terms(2, 0, 1)


def test_events_can_be_given_as_a_fit_lists_them():
    panel = draws.frame(periods=40)
    found = mvhp.fit(panel, "ml", outliers=("2001-03", "s1"))
    again = mvhp.fit(panel, "ml", outliers=found.events)
    assert again.events.iloc[:, :3].astype(str).to_numpy().tolist() == [
        ["2001-03", "s1", "outlier"]
    ]


def test_holidays_need_cover_only_the_years_of_their_series():
    panel = draws.cyclical(periods=72, freq="M")[0]
    panel.loc[:"1991", "gdp"] = np.nan
    fairs = [(f"{year}-05-01", "fair") for year in range(1992, 1996)]
    said = [
        any("cover 1992" in str(w) for w in mvhp.fit(panel, holidays={name: fairs}).warnings)
        for name in panel
    ]
    assert said == [False, True]
