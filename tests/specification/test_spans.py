"""The periods that a slower series' values cover."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mvhp.panel.panel import Panel
from mvhp.specification import spans
from mvhp.specification.spans import Aggregate

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")


def dated(values, freq, start="2000-01"):
    index = pd.period_range(start, periods=len(values), freq=freq)
    return Panel.of(pd.DataFrame(np.asarray(values, float), index))


def test_weeks_belong_to_the_quarter_in_which_they_end():
    panel, each = dated(np.ones(40), "W-SAT", "2000-02-12"), Aggregate(0, "sum", 13, 3)
    weeks = pd.period_range("2000-01-01", periods=60, freq="W-SAT").asfreq("Q")
    assert_array_equal(spans.firsts(panel, each), weeks.searchsorted(weeks[6:46]) - 6)
    assert_array_equal(spans.lengths(panel, each), weeks.value_counts()[weeks[6:46]])


@pytest.mark.parametrize(
    ("ends", "span", "labels", "freq"),
    [
        ([2, 5], 3, ["2000Q1", "2000Q2"], "Q-DEC"),
        ([1, 4], 3, ["2000Q1", "2000Q2"], "Q-NOV"),
        ([5, 17], 12, ["2000", "2001"], "Y-JUN"),
        ([5, 11], 6, ["2000-06", "2000-12"], "M"),
    ],
)
def test_spans_are_named_as_their_own_periods(ends, span, labels, freq):
    found = spans.own_periods(dated(np.ones(12), "M"), np.array(ends), span)
    assert (list(map(str, found)), found.freqstr) == (labels, freq)


@pytest.mark.parametrize(("how", "kept"), [("mean", "last"), ("last", "last"), ("first", "first")])
def test_fiscal_years_over_weeks_start_in_their_own_month(how, kept):
    weeks = pd.period_range("2010-07-03", "2018-06-30", freq="W-SAT")
    slower = pd.Series(1.0, weeks).mask(weeks.asfreq("Y-JUN").duplicated(kept))
    (found,) = spans.found_in(Panel.of(pd.DataFrame({"a": slower, "b": 1.0})), {"a": how})
    assert (found.months, found.first_month) == (12, 6)
