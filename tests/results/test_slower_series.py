"""A slower series' path, periods and nowcast."""

from dataclasses import replace

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.model.sample import Sample
from mvhp.panel.panel import Panel
from mvhp.results import fitting, judgement, nowcast, paths
from mvhp.specification.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
MIXED = draws.cyclical(periods=61, freq="M")[0]
MIXED["gdp"] = draws.as_means(MIXED["gdp"])


def in_pairs(y):
    """The first series is a mean over two periods."""
    return replace(Sample.of(y), spans={0: np.arange(len(y)) // 2 * 2})


def test_a_value_set_aside_goes_where_the_other_series_were_surprised():
    y = np.array([[np.nan], [4], [np.nan], [6]])
    path = paths.Path(in_pairs(y), 0, ~np.isnan(y[:, 0]), np.array([0, 0, 3, 1.0]))
    assert_allclose(path.missed(y[:, 0], np.full(4, 2.0)), [2, 2, 6, 2])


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


@pytest.mark.parametrize(("how", "rows"), [("mean", [6, 7, 8]), ("first", [6]), ("last", [8])])
def test_the_rows_of_a_slower_series_own_period(how, rows):
    analysis = fitting.analyse(Panel.of(MIXED), Options(aggregate={"gdp": how}))
    assert list(judgement.rows_of(analysis, "1990Q3", 0)) == rows


def test_an_outlier_in_a_sum_has_the_size_by_which_the_published_value_is_off():
    months = draws.cyclical(periods=96, freq="M")[0]
    months["gdp"] = 3 * draws.as_means(months["gdp"])
    months.loc["1993-12", "gdp"] += 60
    result = mvhp.fit(months, aggregate={"gdp": "sum"}, outliers=[("1993-12", "gdp")])
    assert result.events["size"].item() == pytest.approx(60, abs=5)
