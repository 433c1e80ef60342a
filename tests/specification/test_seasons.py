"""The seasonal periods that a calendar implies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mvhp.panel.panel import Panel
from mvhp.specification import seasons

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")


@pytest.mark.parametrize(
    ("freq", "expected"),
    [
        ("Q", (4,)),
        ("6MS", (2,)),
        ("W", (365.25 / 7,)),
        ("2W", (365.25 / 14,)),
        ("D", (7, 365.25)),
        ("B", (5, 365.25 * 5 / 7)),
    ],
)
def test_the_periods_of_each_calendar(freq, expected):
    index = pd.date_range("2000", periods=40, freq=freq.replace("Q", "QS"))
    panel = Panel.of(pd.Series(np.arange(40.0), index))
    assert seasons.periods(panel, True) == pytest.approx(expected)


def test_a_week_of_six_days_has_a_season_of_six():
    days = pd.date_range("2020-01-01", periods=300)
    panel = Panel.of(pd.Series(1.0, days[days.day_of_week < 6])).on_weekdays()
    assert_allclose(seasons.periods(panel, True), (6, 365.25 * 6 / 7))
