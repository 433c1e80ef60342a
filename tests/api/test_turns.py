"""The Beveridge-Nelson filter, Quast and Wolters' filter, and turning points."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

GDP = draws.cyclical()[0]["gdp"]


def test_bn_equals_the_authors_code(shared):
    table = mvhp.read(shared / "reference/kmw_2018.csv")
    assert_allclose(mvhp.bnfilter(table["gdp_100log"]).cycle, table["cycle"], rtol=0, atol=1e-8)


def test_bn_is_minus_the_growth_that_is_foreseen():
    x = (GDP.diff() - GDP.diff().mean())[1:]
    first, second = (x.shift(k, fill_value=0) for k in (1, 2))
    variance = np.linalg.lstsq(np.c_[first, second], x)[1].item() / (len(x) - 2)
    total, change = 1 - 0.3**-0.5, first - second
    weight = change @ (x - total * first) / (change @ change + variance / 0.5)
    ahead = [first, x]
    for _ in range(300):
        ahead.append((total + weight) * ahead[-1] - weight * ahead[-2])
    assert_allclose(mvhp.bnfilter(GDP, 2, 0.3).cycle[1:], -sum(ahead[2:]), atol=1e-10)


def test_bn_with_one_lag_is_a_multiple_of_growth():
    x, slope = GDP.diff() - GDP.diff().mean(), 1 - 0.3**-0.5
    assert_allclose(mvhp.bnfilter(GDP, 1, 0.3).cycle[1:], -slope / (1 - slope) * x[1:], atol=1e-10)


def test_quast_and_wolters_is_the_mean_of_hamiltons_and_both_are_methods():
    mean = np.mean([mvhp.hamilton(GDP, h).cycle for h in range(4, 13)], axis=0)
    assert_allclose(mvhp.hamilton(GDP, range(4, 13)).cycle, mean)
    cycles = mvhp.compare(GDP, ["quast-wolters", "bn"]).cycles
    assert_allclose(cycles["quast-wolters"], mean)
    assert_allclose(cycles["bn"], mvhp.bnfilter(GDP).cycle)


@pytest.mark.parametrize(("freq", "year"), [("M", 12), ("Q", 4), ("Y", 1)])
def test_turns_of_a_wave_but_not_of_a_blip(freq, year):
    t = np.arange(20 * year)
    series = pd.Series(
        -np.cos(2 * np.pi * t / (8 * year)), pd.period_range("2000", periods=len(t), freq=freq)
    )
    series.iloc[2 * year + 1] -= 0.7 * (year > 1)
    found = mvhp.turning_points(series)
    assert found["date"].tolist() == series.index[4 * year :: 4 * year].tolist()
    assert found["kind"].tolist() == ["peak", "trough"] * 2


def test_the_nbers_troughs(shared):
    found = mvhp.turning_points(mvhp.read(shared / "data/fred/GDPC1.csv"))
    troughs = pd.PeriodIndex(found.query("kind == 'trough'")["date"]).asi8
    official = pd.PeriodIndex(
        pd.read_csv(shared / "reference/nber_dates.csv")["trough"][-12:], freq="Q"
    ).asi8
    assert (np.abs(official[:, None] - troughs).min(axis=1) <= 3).sum() == 11
    assert str(found["date"].iloc[-1]) == "2020Q2"


def test_a_short_phase_counts_only_if_it_is_deep():
    months = pd.period_range("2000-01", periods=200, freq="M")
    for depth, dates in ((15, ["2012-06", "2012-08"]), (2, [])):
        dip = depth * np.concatenate([np.zeros(150), [0.3], 0.85 ** np.arange(49)])
        series = pd.Series(500 + 0.13 * np.arange(200) - dip, months)
        assert mvhp.turning_points(series)["date"].astype(str).tolist() == dates
