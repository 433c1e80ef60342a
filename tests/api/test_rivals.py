"""Hamilton's, the band-pass and the boosted filters."""

import draws
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.filters import api as theirs

import mvhp

US = 100 * np.log(mvhp.datasets.us_macro())
FILTERS = {
    "hamilton": lambda x: mvhp.hamilton(x, 8, 4).cycle,
    "bk": mvhp.bkfilter,
    "cf": lambda x: mvhp.cffilter(x).cycle,
    "boosted": lambda x: mvhp.hpfilter(x, boost="bic").cycle,
}


@pytest.mark.parametrize("arguments", [(), (2, 8, 3), (18, 96, 36)])
def test_baxter_king(arguments):
    ours, expected = mvhp.bkfilter(US["GDP"], *arguments), theirs.bkfilter(US["GDP"], *arguments)
    pd.testing.assert_series_equal(ours, expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("arguments", [(), (2, 8), (6, 32, False)])
def test_christiano_fitzgerald(arguments):
    pairs = mvhp.cffilter(US["GDP"], *arguments), theirs.cffilter(US["GDP"], *arguments)
    for ours, expected in zip(*pairs, strict=True):
        pd.testing.assert_series_equal(ours, expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize(("freq", "h", "p"), [("Y", 2, 1), ("Q", 8, 4), ("M", 24, 12)])
@pytest.mark.parametrize("gap", [False, True])
def test_hamilton_is_least_squares(freq, h, p, gap):
    y = US["GDP"].set_axis(pd.period_range("1800", periods=len(US), freq=freq))
    y = y.mask(gap & (np.arange(len(y)) == 100))
    design = pd.concat([y.shift(h + lag) for lag in range(p)], axis=1).assign(one=1.0)
    used = design.notna().all(axis=1) & y.notna()
    expected = design @ np.linalg.lstsq(design[used], y[used])[0]
    assert_allclose(mvhp.hamilton(y), [y - expected, expected], rtol=0, atol=1e-7)


def test_boosting_repeats_the_filter_and_stops_by_the_criterion():
    n = len(US)
    bends = np.diff(np.eye(n), 2, axis=0)
    rest = np.eye(n) - np.linalg.inv(np.eye(n) + 1600 * bends.T @ bends)
    cycles, criteria, power = [], [], rest
    for _ in range(40):
        cycles.append(power @ US.to_numpy())
        penalty = np.log(n) * (n - np.trace(power)) / np.trace(rest)
        criteria.append((cycles[-1] ** 2).sum(axis=0) / (cycles[0] ** 2).sum(axis=0) + penalty)
        power = rest @ power
    stops = (np.diff(criteria, axis=0) > 0).argmax(axis=0)
    assert len(set(stops)) > 2
    assert_allclose(mvhp.hpfilter(US, boost=3).cycle, cycles[2], rtol=0, atol=1e-7)
    expected = np.array(cycles)[stops, :, np.arange(5)].T
    assert_allclose(mvhp.hpfilter(US, boost="bic").cycle, expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", FILTERS)
def test_ragged_columns_and_polars(name):
    ragged = US.copy()
    ragged.iloc[:20, 0] = ragged.iloc[-7:, 1] = np.nan
    found = FILTERS[name](ragged)
    for series, column in ragged.items():
        assert_allclose(found[series].dropna(), FILTERS[name](column.dropna()).dropna(), atol=1e-8)
    foreign = FILTERS[name](pl.from_pandas(ragged.to_timestamp().reset_index()))
    assert_allclose(foreign["GDP"], found["GDP"])
    assert foreign["date"][0] == found.index[0].start_time


@pytest.mark.parametrize("shape", [(5000, 1), (479, 40), (33, 200)])
@pytest.mark.parametrize("lamb", [0.02, 6.25, 1600, 129600])
def test_the_blocked_filter_equals_statsmodels(shape, lamb):
    y = np.random.default_rng(0).normal(size=shape).cumsum(axis=0)
    found = mvhp.hpfilter(y, lamb).trend[:, -1]
    assert_allclose(found, theirs.hpfilter(y[:, -1], lamb)[1], rtol=0, atol=1e-7)


def test_compare_takes_them_by_name():
    found = mvhp.compare(US, ["gap", *FILTERS])
    assert_allclose(found.cycles["gap"], mvhp.fit(US, cycle=True).cycle)
    for name, run in FILTERS.items():
        assert_allclose(found.cycles[name].dropna(), run(US).dropna(), atol=1e-9)
    table = found.summary(cycles=True).tables["cycle_correlations"]
    assert_allclose(table["gap-cf"], found.cycles["gap"].corrwith(found.cycles["cf"]))


def test_a_slower_series_is_pointed_out():
    panel = draws.frame()
    with pytest.warns(mvhp.DataWarning, match="'s0' has a value only every 3 months"):
        mvhp.hpfilter(panel.assign(s0=draws.as_means(panel["s0"])), period=120)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mvhp.hamilton(US[:16]), "h=8 and p=4 needs at least 17.*lower h and p"),
        (lambda: mvhp.bkfilter(US[:24]), "K=12 needs at least 25.*lower K"),
        (lambda: mvhp.cffilter(US, 32, 6), "high must be"),
        (lambda: mvhp.hpfilter(US, boost="aic"), "boost, if not 'bic'"),
        (lambda: mvhp.compare(US, ["hamliton"]), "Did you mean 'hamilton'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        call()
