"""Evenly spaced dates have no gaps, in an index and in a file alike."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.filters.hp_filter import hpfilter

import mvhp

span, offsets = pd.date_range, pd.offsets
RNG = np.random.default_rng(0)
WALK = RNG.normal(size=120).cumsum().round(3)


def within(starts, days):
    return pd.DatetimeIndex([start + pd.Timedelta(days=day) for start in starts for day in days])


EVEN = {
    **{
        step: span("1960-01-03", periods=123, freq=step)
        for step in ("2W", "6W", "13W", "52W", "10D", "30D", "45D", "91D", "SMS", "SME", "WOM-3FRI")
    },
    **{step: span("2021-03-01", periods=123, freq=step) for step in ("h", "36h", "15min", "bh")},
    "Sunday to Thursday": span("2020", periods=123, freq=offsets.CDay(weekmask="1111001")),
    "six days a week": span("2020", periods=123, freq=offsets.CDay(weekmask="1111110")),
    "three days a week": span("2020", periods=123, freq=offsets.CDay(weekmask="1010100")),
    "thirds of months": within(span("2001", periods=41, freq="MS"), (0, 10, 20)),
    "weeks from New Year": within(span("2001", periods=3, freq="YS"), range(0, 360, 7))[:123],
    "retail years": span("1900", periods=123, freq=offsets.FY5253(weekday=5, startingMonth=12)),
    "retail quarters": span("1990", periods=123, freq=offsets.FY5253Quarter(weekday=5)),
    "4-4-5 months": pd.Timestamp("2010-01-02") + pd.to_timedelta(np.cumsum([28, 28, 35] * 41), "D"),
    "hours into summer time": span("2021-03-26", periods=123, freq="h", tz="Europe/Rome"),
    "hours into winter time": span("2021-10-29", periods=123, freq="h", tz="Europe/Rome"),
    "London months in UTC": span("2001", None, 123, "MS", "Europe/London").tz_convert("UTC"),
    "London days in UTC": span("2021-02", periods=123, tz="Europe/London").tz_convert("UTC"),
}  # fmt: skip


def series(index):
    return pd.Series(WALK, pd.DatetimeIndex(index[:120], freq=None, name="date"), name="x")


@pytest.mark.filterwarnings("error", "ignore:The times look like midnights")
@pytest.mark.parametrize("name", EVEN)
def test_even_dates_have_no_gaps(name):
    x = series(EVEN[name])
    result = mvhp.Model(1600, 1).decompose(x)
    assert_allclose(result.trend, hpfilter(WALK)[1], atol=1e-7)
    assert result.trend.index.equals(x.index)
    assert mvhp.read(x.to_csv().encode())["x"].tolist() == WALK.tolist()


@pytest.mark.filterwarnings("ignore:The times look like midnights")
@pytest.mark.parametrize("name", EVEN)
def test_a_period_that_is_really_skipped_is_a_gap(name):
    x = series(EVEN[name])
    holed = mvhp.hpfilter(np.where(np.arange(120) == 50, np.nan, WALK)).trend
    assert_allclose(mvhp.hpfilter(x.drop(x.index[50])).trend, np.delete(holed, 50))


@pytest.mark.parametrize("name", ["6W", "45D", "SMS", "SME", "bh", "Sunday to Thursday"])
def test_forecasts_keep_the_pattern(name):
    ahead = mvhp.Model(1, 1).decompose(series(EVEN[name])).forecast(3).mean
    assert ahead.index.tolist() == EVEN[name][120:].tolist()


def test_an_index_with_holidays_in_its_frequency_skips_nothing():
    days = span("2020-12-01", periods=120, freq=offsets.CDay(holidays=["2020-12-25", "2021-01-01"]))
    assert_allclose(mvhp.hpfilter(pd.Series(WALK, days)).trend, hpfilter(WALK)[1], atol=1e-7)


@pytest.mark.parametrize(
    "index",
    [
        pd.Timestamp("2020") + pd.to_timedelta(RNG.integers(1, 20, 120).cumsum(), "D"),
        pd.Timestamp("2020") + pd.to_timedelta(RNG.integers(1, 2_000_000, 120).cumsum(), "ms"),
        pd.Index(np.repeat(range(1990, 2020), 4), name="year"),
        span("2020", periods=119).insert(7, pd.NaT),
    ],
)
def test_the_filter_counts_rows_where_a_fit_refuses(index):
    with pytest.warns(mvhp.DataWarning, match="rows count as successive"):
        assert_allclose(mvhp.hpfilter(pd.Series(WALK, index)).trend, hpfilter(WALK)[1], atol=1e-7)
    with pytest.raises(mvhp.DataError, match="reset_index|drop the row") as error:
        mvhp.fit(pd.Series(WALK, index))
    assert error.match(r"\b(20\d\d-|1990|Row 8)")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "Pacific/Auckland"])
def test_midnights_saved_in_utc_keep_their_period(zone):
    starts = span("2000-01-01", periods=120, freq="QS", tz=zone).tz_convert("UTC")
    with pytest.warns(mvhp.DataWarning, match="midnights of another zone"):
        assert str(mvhp.read(series(starts).to_csv().encode()).index[0]) == "2000Q1"


def test_a_close_on_the_last_day_stays_in_its_month():
    closes = span("2000-01-31 16:00", periods=120, freq="ME")
    assert str(mvhp.read(series(closes).to_csv().encode()).index[0]) == "2000-01"


CODES = {
    "M": ([100 * y + k for y in range(2000, 2011) for k in range(1, 13)], 12),
    "Q": ([100 * y + k for y in range(1980, 2011) for k in range(1, 5)], 4),
    "Q by month": ([100 * y + k for y in range(1980, 2011) for k in (3, 6, 9, 12)], 4),
    "Q, five digits": ([10 * y + k for y in range(1980, 2011) for k in range(1, 5)], 4),
    "H": ([10 * y + k for y in range(1950, 2012) for k in (1, 2)], 2),
    "W": ([100 * y + k for y in range(2014, 2017) for k in range(1, 53)], 52),
    "D": ([int(f"{day:%Y%m%d}") for day in span("2019-11-01", periods=123)], 365),
    "day of the year": ([int(f"{day:%Y%j}") for day in span("2019-09-03", periods=123)], 365),
    "fractions": ([1980 + k / 4 for k in range(123)], 4),
}


@pytest.mark.parametrize("name", CODES)
def test_numbers_that_code_periods(name):
    codes, per_year = CODES[name]
    x = pd.Series(WALK, pd.Index(codes[:120], name="period"), name="x")
    result = mvhp.Model(1, 1).decompose(x)
    assert_allclose(result.trend, hpfilter(WALK, 1)[1], atol=1e-7)
    assert result.forecast(3).mean.index.tolist() == codes[120:123]
    customary = result.business_cycle(1600 * (per_year / 4) ** 4).cycle
    assert_allclose(result.business_cycle().cycle, customary)
    assert mvhp.read(x.to_csv().encode())["x"].tolist() == WALK.tolist()


def test_a_reading_with_many_gaps_is_doubted():
    labels = [f"{y}Q{q}" for y in [*range(2010, 2020), 2120] for q in range(1, 5)]
    x = pd.Series(WALK[:44], pd.Index(labels, name="date"), name="x")
    with pytest.warns(mvhp.DataWarning, match=r"skip 400 of 444.*2019Q4 \(row 41\) to 2120Q1"):
        mvhp.read(x.to_csv().encode())
    with pytest.warns(mvhp.DataWarning, match="skip 400 of 444"):
        mvhp.hpfilter(x)


def test_row_numbers_that_could_be_years_are_pointed_out():
    with pytest.warns(mvhp.DataWarning, match="1700 to 1819, for years"):
        mvhp.hpfilter(pd.Series(WALK, range(1700, 1820)))
