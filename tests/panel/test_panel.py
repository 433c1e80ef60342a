"""What goes in comes out, and what cannot be used is named."""

import datetime

import draws
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import mvhp

MODEL = mvhp.Model(np.eye(3) + 0.5, 0.1 * np.eye(3))
PANEL = draws.frame(periods=40)
TREND = MODEL.decompose(PANEL.to_numpy()).trend
CALENDARS = {
    "months": pd.period_range("2000-01", periods=43, freq="M"),
    "fiscal quarters": pd.period_range("2000Q1", periods=43, freq="Q-MAR"),
    "half-years": pd.period_range("2000Q1", periods=43, freq="2Q"),
    "years": pd.period_range("1980", periods=43, freq="Y"),
    "weeks": pd.period_range("2000-01-07", periods=43, freq="W-FRI"),
    "month ends": pd.date_range("2000-01-31", periods=43, freq="ME"),
    "quarter starts": pd.date_range("2000-01-01", periods=43, freq="QS", tz="Europe/Rome"),
    "business days": pd.bdate_range("2020-01-02", periods=43),
    "business periods": pd.bdate_range("2020-01-02", periods=43).to_period("D"),
    "hours": pd.date_range("2020-01-02", periods=43, freq="h"),
    "year numbers": pd.Index(range(1980, 2023), name="year"),
    "labels": pd.period_range("2000Q1", periods=43, freq="Q").astype(str),
}


@pytest.mark.parametrize("calendar", CALENDARS)
def test_dates_are_sorted_skipped_and_continued(calendar):
    dates = CALENDARS[calendar]
    panel = PANEL.set_axis(dates[:40])
    holed = PANEL.to_numpy(copy=True)
    holed[[5, 20]] = np.nan
    kept = panel.drop(dates[[5, 20]])
    result = MODEL.decompose(kept.sample(frac=1, random_state=0))
    assert result.trend.index.equals(kept.index)
    assert_allclose(result.trend, np.delete(MODEL.decompose(holed).trend, [5, 20], axis=0))
    assert result.forecast(3).mean.index.tolist() == dates[40:].tolist()


def test_row_numbers_are_not_dates():
    panel = PANEL.set_axis(np.random.default_rng(0).permutation(400)[:40])
    assert_allclose(MODEL.decompose(panel).trend, TREND)


def test_a_date_column_stays_a_column():
    trend = MODEL.decompose(PANEL.to_timestamp().reset_index()).trend
    assert list(trend) == ["date", "s0", "s1", "s2"]
    assert_allclose(trend.iloc[:, 1:], TREND)


@pytest.mark.parametrize("library", [pl.DataFrame, pa.table])
@pytest.mark.parametrize("dated", ["date", "text", "none"])
def test_polars_and_arrow(library, dated):
    dates = [period.start_time.date() if dated == "date" else str(period) for period in PANEL.index]
    columns = ({} if dated == "none" else {"when": dates}) | PANEL.to_dict("list")
    columns["s1"][7] = None
    frame = library(columns)
    result = mvhp.fit(frame, "univariate")
    assert result.trend.schema == frame.schema
    for output in (result.forecast(2).mean, result.to_frame(), mvhp.hpfilter(frame).trend):
        assert type(output) is type(frame)
    assert pl.DataFrame(result.cycle)["s1"].null_count() == 1
    assert_allclose(pl.DataFrame(result.trend)["s0"], mvhp.fit(PANEL["s0"]).trend)
    if dated == "date":
        assert pl.DataFrame(result.forecast(1).mean)["when"][0] == datetime.date(2003, 5, 1)


def test_flat_containers():
    assert mvhp.fit(PANEL["s0"]).trend.name == "s0"
    assert mvhp.fit(PANEL["s0"].tolist()).trend.shape == (40,)
    assert isinstance(mvhp.hpfilter(pl.Series("x", PANEL["s0"].to_numpy())).trend, pl.Series)
    assert (
        mvhp.fit(PANEL.astype("Float64").mask(PANEL.max() - 1e-9 < PANEL))
        .trend.notna()
        .all(axis=None)
    )


def changed(value, row=14):
    panel = PANEL.astype(object)
    panel.iloc[row, 1] = value
    return panel


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        (PANEL[:4], "Too few periods"),
        (PANEL[:0], "empty"),
        (changed("oops"), "'s1' is 'oops' in 2001-03"),
        (changed(np.inf), "'s1' is inf in 2001-03"),
        (changed(-3.2), "Cannot take logs: 's1' is -3.2 in 2001-03"),
        (changed(np.nan, slice(3, None)), "'s1' has 3.*--min-obs"),
        (pd.concat([PANEL, PANEL[5:6]]), "2000-06 is repeated"),
        (PANEL.set_axis(["a", "b", "a"], axis=1), "named 'a'"),
        (PANEL.assign(flat=3.0), "'flat': constant or a straight line"),
        (PANEL.assign(line=np.exp(0.01 * np.arange(40))), "'line': constant or a straight line"),
        (PANEL.assign(both=PANEL.s0 * PANEL.s2), "'both' follows from 's[02]' and 's[02]'"),
        (changed(np.nan).assign(twin=2 * PANEL.s0), "'twin' follows from 's0'"),
        (draws.frame(d=30, periods=20).assign(twin=lambda p: p.s3), "'twin' follows from 's3'"),
        (PANEL.rename({PANEL.index[-1]: pd.Period("2303-04")}), "jump by .* to 2303-04"),
        (np.ones((6, 5001)), "limit of 5,000"),
        (np.broadcast_to(1.0, (10**7, 6)), "limit of 50 million"),
        (np.ones((5, 2, 2)), "3 axes"),
        ("data.csv", "mvhp.read"),
    ],
)
def test_bad_input(panel, message):
    with pytest.raises(ValueError, match=message) as error:
        mvhp.fit(panel, "meta" if "follows" in message else "auto", log=True)
    assert isinstance(error.value, mvhp.MvhpError)


def test_series_that_never_overlap():
    panel = draws.frame(periods=80)
    panel.iloc[:40, 0] = panel.iloc[40:, 1] = np.nan
    with pytest.raises(mvhp.DataError, match="'s0' and 's1' share 0 periods"):
        mvhp.fit(panel, "meta")
    assert mvhp.fit(panel).trend.notna().all(axis=None)


def test_series_that_agree_only_for_a_while_are_not_collinear():
    panel = draws.frame()
    panel.iloc[90:, 1], panel.iloc[:90, 2] = panel.iloc[90:, 0], np.nan
    assert mvhp.fit(panel).trend.notna().all(axis=None)
