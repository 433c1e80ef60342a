"""What the classic filters need of a panel."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.evaluation import filters
from mvhp.panel.panel import Panel

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
Q = draws.cyclical(periods=48)[0]


def dated(values, freq, start="2000-01"):
    index = pd.period_range(start, periods=len(values), freq=freq)
    return Panel.of(pd.DataFrame(np.asarray(values, float), index))


def test_recessions_run_from_peak_to_trough_or_to_the_end():
    path = np.interp(np.arange(40), [0, 10, 14, 30, 39], [0, 10, 6, 22, 13])
    assert np.array(filters.recessions(dated(path, "Q"), 0)).tolist() == [[10, 14], [30, 39]]
    months = np.full(120, np.nan)
    months[2::3] = path
    assert filters.turns(dated(np.c_[np.ones(120), months], "M"), 1) == [(32, 1), (44, -1), (92, 1)]


def test_only_holes_inside_a_series_are_bridged():
    y = np.ones((9, 3))
    y[:2, 0] = y[-1, 0] = y[4, 2] = np.nan
    assert not filters.bridged(dated(y[:, :2], "Q"))
    assert "of '2' by" in str(filters.bridged(dated(y, "Q"))[0])


def test_hamilton_looks_two_years_ahead_but_at_least_one_period():
    slow = Q["gdp"].set_axis(pd.period_range("1750", periods=48, freq="5Y"))
    assert_allclose(mvhp.hamilton(slow).cycle, mvhp.hamilton(slow, 1, 1).cycle)


def test_no_warning_of_an_admissible_decomposition():
    assert not mvhp.compare(draws.frame(d=1), ["amb"]).warnings
