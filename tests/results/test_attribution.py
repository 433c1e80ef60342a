"""Drivers, news and judgements beyond the first series and the first kind of estimate."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

MONTHS = draws.cyclical(periods=96, freq="M")[0]


@pytest.fixture(scope="module")
def result():
    return mvhp.fit(MONTHS, cycle=True)


def test_drivers_of_a_later_series_add_up(result):
    assert_allclose(result.drivers("rate").sum(axis=1), result.cycle["rate"], atol=1e-6)


def test_news_of_a_sum_expects_a_sum():
    panel = MONTHS.assign(gdp=3 * draws.as_means(MONTHS["gdp"]))
    earlier = mvhp.fit(panel[:-3], aggregate={"gdp": "sum"})
    row = earlier.news(panel, "gdp").set_index("series").loc["gdp"]
    assert row["expected"] == pytest.approx(earlier.forecast(3).mean["gdp"].sum())


def test_news_of_a_filled_value_adds_up_to_its_move():
    later = MONTHS.copy()
    later.iloc[-1, 0] = np.nan
    earlier = mvhp.fit(MONTHS[:-1], "ml", cycle=True)
    move = earlier.model.decompose(later).filled - earlier.forecast(1).mean
    impacts = earlier.news(later, "gdp", of="filled")["impact"]
    assert impacts.sum() == pytest.approx(move["gdp"].iloc[-1])


def test_errors_of_judgements_may_come_as_a_frame(result):
    view = pd.DataFrame({"gdp": 5.0}, MONTHS.index[[40]])
    loose, same = (result.given(cycle=view, se=se).cycle for se in (0 * view + 3, 3))
    assert_allclose(loose, same)
    assert loose["gdp"].iloc[40] < 4.5
