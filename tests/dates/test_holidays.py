"""Each country's calendar, against dates that can be looked up."""

import numpy as np
import pandas as pd
import pytest

import mvhp
from mvhp.dates import holiday_regressors, holidays, workdays


def day(text):
    return int(np.datetime64(text, "D").astype(int))


def every(by_name):
    return {each for days in by_name.values() for each in days}


@pytest.mark.parametrize(("code", "is_orthodox"), [("EL", True), ("RO", True), ("PL", False)])
def test_a_country_has_its_own_easter(code, is_orthodox):
    assert holidays.of_country(code, 2010, 2020, False).is_orthodox == is_orthodox


def test_orthodox_easter_of_2016_fell_on_the_first_of_may():
    march_april = pd.PeriodIndex(["2016-03", "2016-04"], freq="M").asi8
    assert workdays.regressors(march_april, 1, False)["Easter"].argmax() == 0
    assert workdays.regressors(march_april, 1, True)["Easter"][1] > 0


def test_the_weekend_is_that_of_its_time():
    saudi = holidays.of_country("SA", 2010, 2020, True)
    assert saudi.weekend == (4, 5)
    assert day("2012-03-01") in saudi.rested  # a Thursday
    assert day("2012-03-03") in saudi.worked
    assert day("2019-02-02") in holidays.of_country("CN", 2015, 2020, True).worked


def test_customary_days_and_those_of_most_regions_count():
    assert day("2020-02-25") in every(holidays.of_country("BR", 2010, 2020, False).customary)
    swiss = every(holidays.of_country("CH", 2010, 2020, False).days)
    assert day("2020-04-10") in swiss  # Good Friday
    assert day("2020-03-19") not in swiss  # Saint Joseph


def test_a_holiday_on_a_weekend_costs_a_week_no_working_day():
    mondays = np.array([day("2019-09-30"), day("2020-09-28")])  # The third of October follows.
    german = holidays.of_country("DE", 2015, 2020, False)
    lost = holiday_regressors.regressors(german, mondays, mondays + 6)["working days lost"]
    assert np.diff(lost["working days lost"]) == pytest.approx(-1)


def test_what_the_source_says_of_missing_years_is_passed_on():
    months = pd.period_range("1992-01", periods=180, freq="M")
    y = pd.Series(np.random.default_rng(0).normal(size=180) + months.month, months)
    with pytest.warns(mvhp.DataWarning, match="Their source says.*2001"):
        mvhp.fit(y, seasonal=True, holidays="IN")
