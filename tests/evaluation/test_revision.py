"""The news in a later panel."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
Q = draws.cyclical(periods=48)[0]


def test_no_news_is_an_empty_table_of_the_usual_types():
    result = mvhp.fit(Q[:-1])
    none, some = (result.news(panel, "gdp") for panel in (Q[:-1], Q))
    assert none.empty
    assert_array_equal(none.dtypes[3:], some.dtypes[3:])


def test_news_keeps_the_regressors_and_lists_what_a_later_start_withdraws():
    x = pd.DataFrame({"x": np.cos(np.arange(48.0) ** 2)}, Q.index)
    earlier = mvhp.fit(Q[:-1], "ml", regressors=x)
    news = earlier.news(Q[2:], "gdp", "2001Q3")
    moved = earlier.model.decompose(Q[2:], regressors=x).cycle - earlier.cycle
    assert_allclose(news["impact"].sum(), moved.loc["2001Q3", "gdp"])
    assert set(news.loc[news["kind"] == "withdrawn", "date"]) == set(Q.index[:2])
    assert earlier.news(Q[2:], "gdp").equals(earlier.news(Q[2:], "gdp", "2001Q4"))
