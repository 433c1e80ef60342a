"""Several tables, joined by date."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

MONTHS = draws.frame(d=1, periods=26).set_axis(["m"], axis=1)[1:]
QUARTERS = draws.frame(d=1, periods=10, freq="Q").set_axis(["q"], axis=1)
DAYS = pd.DataFrame({"d": np.arange(70.0)}, pd.bdate_range("2000-01-03", periods=70))
WEEKS = pd.DataFrame({"w": np.arange(30.0)}, pd.date_range("2000-01-07", periods=30, freq="W-FRI"))


def saved(*frames):
    return [frame.to_csv().encode() for frame in frames]


def test_faster_series_are_averaged_over_complete_periods():
    with pytest.warns(mvhp.DataWarning, match="Averaged 'm'.*left empty: '2000Q1' and '2002Q1'"):
        panel = mvhp.read(saved(QUARTERS, MONTHS))
    assert_allclose(panel["q"], QUARTERS["q"])
    assert_allclose(panel["m"].dropna(), MONTHS["m"].to_numpy()[2:-2].reshape(-1, 3).mean(axis=1))
    assert str(panel["m"].first_valid_index()) == "2000Q2"


@pytest.mark.filterwarnings("ignore:Averaged")
@pytest.mark.parametrize("fast", [DAYS, WEEKS])
def test_days_and_weeks(fast):
    expected = fast.groupby(fast.index.to_period("M")).mean()
    found = mvhp.read(saved(fast), to="M")
    assert_allclose(found, expected[: 3 if fast is DAYS else 7])


def test_a_slower_series_is_kept_as_a_mean():
    with pytest.warns(mvhp.DataWarning, match="Kept each quarter of 'q' in its last month"):
        panel = mvhp.read([QUARTERS, MONTHS], to="M", columns=["m", "q"])
    assert_allclose(panel["q"][2::3], QUARTERS["q"])
    assert (list(panel), panel["q"].count(), str(panel.index[0])) == (["m", "q"], 10, "2000-01")
    assert_allclose(mvhp.fit(panel).filled["q"].rolling(3).mean()[2::3], QUARTERS["q"])


@pytest.mark.parametrize(
    ("frames", "to", "message"),
    [
        ((QUARTERS, QUARTERS), None, "'q' is in both table 1 and table 2. Give each series once"),
        ((QUARTERS, MONTHS.set_axis(MONTHS.index + 240)), None, "no dates in common.*Leave"),
        ((MONTHS, WEEKS), "D", "Cannot lay .*weekly"),
        ((QUARTERS, MONTHS.reset_index(drop=True)), None, "'table 2' has no dates"),
    ],
)
def test_what_cannot_be_joined(frames, to, message):
    with pytest.raises(mvhp.DataError, match=message):
        mvhp.read(list(frames), to=to)
