import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.filters.hp_filter import hpfilter as theirs

import mvhp

GDP = mvhp.datasets.us_macro()["GDP"]


def test_stata():
    trend = mvhp.hpfilter(GDP).trend
    assert_allclose(trend.iloc[[0, -1]], [2670.837085155122, 13323.45624280806], rtol=1e-12)


@pytest.mark.parametrize(
    "series", [GDP, GDP.rename(None), GDP.to_timestamp(), GDP.reset_index(drop=True)]
)
def test_drop_in_for_series(series):
    for ours, expected in zip(
        mvhp.hpfilter(series, lamb=100), theirs(series, lamb=100), strict=True
    ):
        pd.testing.assert_series_equal(ours, expected, atol=1e-7)


def test_drop_in_for_lists():
    assert_allclose(mvhp.hpfilter(GDP.tolist()), theirs(GDP.tolist()), atol=1e-7)


def test_a_wave_at_the_cutoff_is_split_evenly():
    wave = np.sin(2 * np.pi * np.arange(2000) / 32)
    assert_allclose(mvhp.hpfilter(wave, period=32).trend[800:1200], wave[800:1200] / 2, atol=1e-9)


@pytest.mark.parametrize("one_sided", [False, True])
def test_each_column_over_its_own_span(one_sided):
    panel = draws.frame()
    panel.iloc[:10, 0] = panel.iloc[-5:, 1] = panel.iloc[50, 1] = np.nan
    cycle, trend = mvhp.hpfilter(panel, 1600, one_sided)
    assert trend.count().tolist() == [110, 115, 120]
    assert cycle.isna().equals(panel.isna())
    assert_allclose(
        trend["s0"].iloc[10:], mvhp.hpfilter(panel["s0"].dropna(), 1600, one_sided).trend
    )


def test_one_sided_is_the_last_point_of_each_prefix():
    y = GDP.to_numpy()[:40]
    expected = [*y[:2], *(theirs(y[:end])[1][-1] for end in range(3, 41))]
    assert_allclose(mvhp.hpfilter(y, one_sided=True).trend, expected, rtol=1e-10)


def test_bis_credit_trends(shared):
    panel = mvhp.read(shared / "data/downloads/bis_credit_gap.csv")
    ratios = panel.filter(regex=":A$")
    published = panel[[name[:-1] + "B" for name in ratios]].set_axis(ratios.columns, axis=1)
    errors = (mvhp.hpfilter(ratios, 400_000, one_sided=True).trend - published).abs()
    assert errors.count().equals(published.count())
    assert (errors.max() < 1e-4).sum() == 44


@pytest.mark.parametrize("lamb", [0, -1, np.nan, np.inf, "big", None, True])
def test_bad_lambda(lamb):
    with pytest.raises(mvhp.OptionError, match="lambda"):
        mvhp.hpfilter(GDP, lamb)


def test_lambda_and_period_exclude_each_other():
    with pytest.raises(mvhp.OptionError, match="not both"):
        mvhp.hpfilter(GDP, 100, period=40)
