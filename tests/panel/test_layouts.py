"""One panel in every layout and container gives the same trends, in the caller's own cells."""

import io

import draws
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("error")


def long(wide):
    return wide.melt(ignore_index=False, var_name="land", value_name="output")


def split(frame):
    dates = frame.index
    part = {"month": dates.month} if dates.freqstr == "M" else {"quarter": dates.quarter}
    return frame.reset_index(drop=True).assign(**{"yr": dates.year} | part)


def decimal(wide):
    years = wide.index.year + (wide.index.asfreq("M", "start").month - 1) / 12
    return wide.set_axis(pd.Index(years.to_numpy().round(4), name="time")).reset_index()


def stamped(frame):
    return frame.set_axis(frame.index.to_timestamp())


LAYOUTS = {
    "wide": lambda wide: wide,
    "date column": lambda wide: stamped(wide).reset_index(),
    "dates as text": lambda wide: wide.set_axis(wide.index.astype(str)).reset_index(),
    "decimal dates": decimal,
    "split dates": split,
    "split dates as floats": lambda wide: split(wide).astype(float),
    "split index": lambda wide: (frame := split(wide)).set_index(list(frame)[-2:]),
    "across": lambda wide: wide.T,
    "across, names in a column": lambda wide: wide.T.rename(columns=str).reset_index(names="land"),
    "long": lambda wide: stamped(long(wide)).reset_index(),
    "long, dated index": long,
    "long, split dates": lambda wide: split(long(wide)),
    "MultiIndex": lambda wide: long(wide).set_index("land", append=True),
    "MultiIndex, land first": lambda wide: long(wide).set_index("land", append=True).swaplevel(),
    "Series": lambda wide: long(wide).set_index("land", append=True)["output"],
}


def random_panel(seed):
    rng = np.random.default_rng(seed)
    periods, d = rng.integers(20, 60), rng.integers(2, 5)
    dates = pd.period_range("2001-05", periods=periods, freq=rng.choice(["M", "Q"]), name="date")
    values = (rng.normal(size=(periods, d)).cumsum(axis=0) + 50).round(3)
    values[1:-1][rng.random((periods - 2, d)) < 0.05] = np.nan
    return pd.DataFrame(values, dates, rng.permutation(["MAR", "CZE", "NA", "M1"])[:d])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_trends(layout, seed):
    wide, lay = random_panel(seed), LAYOUTS[layout]
    model = mvhp.Model(np.eye(wide.shape[1]) + 0.5, 0.1 * np.eye(wide.shape[1]))
    trend, frame = model.decompose(wide).trend, lay(wide)
    found, wanted = pd.DataFrame(model.decompose(frame).trend), pd.DataFrame(lay(trend))
    pd.testing.assert_frame_equal(found, wanted, check_like=True)

    plain = isinstance(frame.index, pd.RangeIndex)
    text = frame.to_csv(index=not plain).encode()
    for source in [frame, text, *([pl.from_pandas(frame)] if plain else [])]:
        pd.testing.assert_frame_equal(mvhp.read(source), wide, check_column_type=False)
    for library in (pl.from_pandas, pa.Table.from_pandas) if plain else ():
        found = pl.DataFrame(model.decompose(library(frame)).trend)
        assert found.select(list(frame)).equals(pl.from_pandas(lay(trend)))


def test_results_keep_the_row_labels():
    frame = draws.frame().to_timestamp().reset_index()
    some = frame[20:].sample(frac=1, random_state=0)
    some["trend"] = mvhp.hpfilter(some).trend["s1"]
    assert_allclose(some.sort_index()["trend"], mvhp.hpfilter(frame["s1"][20:]).trend)


def test_a_shuffled_long_table_keeps_its_order():
    wide = draws.frame()
    table = long(wide).reset_index().sample(frac=1, random_state=0)
    trend = mvhp.hpfilter(table).trend
    pd.testing.assert_frame_equal(
        trend, long(mvhp.hpfilter(wide).trend).reset_index().loc[table.index]
    )
    assert len(mvhp.bkfilter(table)) == 3 * (len(wide) - 24)
    assert mvhp.fit(table).forecast(2).mean.shape == (2, 3)


def test_several_measures_for_each_country():
    wide = draws.frame()
    table = pd.concat({"DE": wide, "FR": 2 * wide}, names=["geo"])
    result = mvhp.Model(np.eye(6), np.eye(6)).decompose(table)
    assert_allclose(result.trend.loc["FR"], 2 * mvhp.hpfilter(wide, 1).trend)
    assert result.to_frame()["series"].unique()[3] == "FR / s0"


@pytest.mark.parametrize("title", ["yr", "Jahr", "fiscal_year", "x"])
def test_a_column_of_years_is_no_series(title):
    frame = pd.DataFrame({title: np.arange(1990, 2020), "gdp": draws.frame().iloc[:30, 0].array})
    result = mvhp.fit(frame)
    assert result.model.names == ["gdp"]
    assert result.forecast(1).mean[title].astype(str).tolist() == ["2020"]


def test_more_dates_and_fixed_labels_ride_along():
    wide = draws.frame()
    frame = wide.assign(year=wide.index.year, month=wide.index.month, land="DE")
    assert mvhp.fit(frame).model.names == list(wide)
    assert mvhp.hpfilter(frame).cycle["year"].equals(frame["year"])


@pytest.mark.parametrize("index", [pd.RangeIndex(120, name="row"), [f"r{k}" for k in range(120)]])
def test_a_date_column_serves_under_any_index(index):
    frame = draws.frame(periods=120).to_timestamp().reset_index().set_axis(index)
    assert str(mvhp.fit(frame).forecast(1).mean["date"][0].date()) == "2010-01-01"


def test_row_numbers_near_2000_yield_to_dates():
    table = long(draws.frame(periods=20)).reset_index().set_axis(range(1960, 2020))
    assert mvhp.read(table.to_csv().encode()).shape == mvhp.read(table).shape == (20, 3)


def test_years_against_months_in_a_frame():
    months = draws.frame(periods=48)["s0"]
    names = months.index[:12].strftime("%b")
    table = pd.DataFrame(months.to_numpy().reshape(4, 12), range(2000, 2004), names)
    assert_allclose(mvhp.hpfilter(table).trend.to_numpy().ravel(), mvhp.hpfilter(months).trend)


def test_doubtful_layouts_are_pointed_out():
    wide = draws.frame().reset_index(drop=True)
    with pytest.warns(mvhp.DataWarning, match="If time runs across"):
        mvhp.hpfilter(wide.set_axis(["2018", "2019", "2020"], axis=1))
    with pytest.warns(mvhp.DataWarning, match="No level of the index holds periods"):
        mvhp.hpfilter(pd.concat({"a": wide, "b": wide}))


def test_faults_in_a_long_frame_are_named():
    table = long(draws.frame()).reset_index()
    with pytest.raises(mvhp.DataError, match="2000-06 is repeated for 's0', in row 121"):
        mvhp.fit(pd.concat([table[:120], table[5:6], table[120:]]))
    with pytest.raises(mvhp.DataError, match="'s0' is 'oops' in 2000-01"):
        mvhp.fit(table.assign(output=["oops", *table["output"][1:]]))
    with pytest.raises(mvhp.DataError, match="[Rr]ow 8"):
        mvhp.fit(table.assign(date=table["date"].mask(table.index == 7)))


def test_arrow_dates_of_other_types():
    wide = draws.frame()
    days = pa.array(wide.index.to_timestamp().date, pa.date64())
    for table in (pa.table({"date": days, **wide.to_dict("list")}), pa.Table.from_pandas(wide)):
        assert_allclose(mvhp.hpfilter(table).trend["s0"], mvhp.hpfilter(wide).trend["s0"])


def test_old_dates_fiscal_quarters_and_years_survive_parquet():
    wide = draws.frame(periods=30)
    indexes = (
        pd.period_range("1600", periods=30, freq="Y"),
        pd.period_range("2001Q1", periods=30, freq="Q-MAR"),
        pd.Index(list(range(1990, 2020))),
    )
    for index in indexes:
        wide.set_axis(index).to_parquet(file := io.BytesIO())
        assert list(map(str, mvhp.read(file.getvalue()).index)) == list(map(str, index))
    days = [period.asfreq("D", "start").strftime("%Y-%m-%d") for period in indexes[0]]
    dates = np.array(days, "M8[D]").tolist()
    assert_allclose(mvhp.hpfilter(wide.set_axis(dates)).trend, mvhp.hpfilter(wide).trend)
