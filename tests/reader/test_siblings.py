"""Layouts that were once misread, each beside its siblings."""

import io
import warnings

import draws
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("error")
SERIES = draws.frame(d=1, periods=48)["s0"].round(2)


@pytest.mark.parametrize("title", ["variable_code", "Merkmal", "series name"])
@pytest.mark.parametrize(("freq", "form"), [("M", "%B"), ("M", "M%m"), ("Q", "Q%q")])
def test_parts_of_the_year_among_the_labels_in_any_order(title, freq, form):
    dates = pd.period_range("2010-01", periods=48, freq=freq)
    table = pd.DataFrame(
        {"time": dates.year, title: dates.strftime(form), "value": SERIES.to_numpy()}
    )
    found = mvhp.read(table.sample(frac=1, random_state=0).to_csv(index=False).encode())
    assert found.index.equals(dates)
    assert_allclose(found.iloc[:, 0], SERIES)


@pytest.mark.parametrize("twin", ["%B", "%m", "Q%q", "year %Y", "%B of %Y"])
@pytest.mark.parametrize("sectors", [["mining"], ["mining", "trade"]])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_label_that_restates_the_period_names_no_series(twin, sectors, shuffled):
    warnings.filterwarnings("ignore", "Left out 'variable'")  # said of a column of numbers
    dates = SERIES.index
    one = {"time": dates.year, "code": dates.strftime("M%m"), "variable": dates.strftime(twin)}
    table = pd.concat(
        pd.DataFrame(one | {"sector": name, "value": SERIES.to_numpy()}) for name in sectors
    )
    table = table.sample(frac=1, random_state=0) if shuffled else table
    found = mvhp.read(table.to_csv(index=False).encode())
    assert found.index.equals(dates)
    assert_allclose(found, np.column_stack([SERIES] * len(sectors)))


@pytest.mark.parametrize("form", ["%B", "Q%q"])
def test_months_or_quarters_beside_whole_dates_name_no_series(form):
    table = pd.DataFrame({"variable": SERIES.index.strftime(form), "value": SERIES})
    assert_allclose(mvhp.read(table.to_csv().encode()), SERIES.to_frame())


def test_labels_that_take_turns_describe_the_dates():
    days = pd.period_range("2020-01-01", periods=48, freq="D", name="date")
    table = pd.DataFrame({"kind": np.where(days.day_of_week > 4, "rest", "work")}, days)
    text = table.assign(value=SERIES.to_numpy()).to_csv().encode()
    with pytest.warns(mvhp.DataWarning, match="one series, whatever their 'kind'"):
        assert_allclose(mvhp.read(text), SERIES.to_frame())
    assert mvhp.read(text, where={"kind": "work"}).count().item() == 34


def test_series_that_follow_one_another_stay_two():
    table = pd.DataFrame({"kind": np.repeat(["old", "new"], 24), "value": SERIES})
    assert list(mvhp.read(table.to_csv().encode())) == ["old", "new"]


@pytest.mark.parametrize(
    ("title", "count", "between"), [("quartile", 4, 0), ("income", 5, 0), ("question", 4, 8)]
)
def test_not_every_q1_is_a_quarter(title, count, between):
    names = [f"Q{k + 1}" for k in range(count)]
    columns = {"year": np.repeat(range(2010, 2019), count)}
    columns |= {f"label {k}": "all" for k in range(between)}
    table = pd.DataFrame(columns | {title: names * 9, "value": SERIES.to_numpy()[: 9 * count]})
    assert list(mvhp.read(table.to_csv(index=False).encode())) == names


def test_a_far_column_of_a_few_months_dates_nothing():
    columns = {"year": np.repeat(range(2000, 2024), 2)} | {f"label {k}": "all" for k in range(8)}
    columns |= {"firm": ["a", "b"] * 24, "closing month": ["March", "December"] * 24}
    text = pd.DataFrame(columns | {"value": SERIES.to_numpy()}).to_csv(index=False)
    assert mvhp.read(text.encode()).index.equals(pd.period_range("2000", "2023", freq="Y"))


def test_months_far_from_their_years():
    labels = {f"label {k}": "all" for k in range(8)} | {"variable": SERIES.index.strftime("%B")}
    table = pd.DataFrame({"time": SERIES.index.year, **labels, "value": SERIES})
    found = mvhp.read(table.sample(frac=1, random_state=0).to_csv(index=False).encode())
    assert found.index.equals(SERIES.index)
    assert_allclose(found, SERIES.to_frame())


@pytest.mark.parametrize("form", ["%Y.%q/4", "%Y %q/4"])
def test_quarters_as_fourths(form):
    quarters = pd.period_range("2010Q1", periods=48, freq="Q")
    text = SERIES.set_axis(quarters.strftime(form)).to_csv()
    assert mvhp.read(text.encode()).index.equals(quarters)


@pytest.mark.parametrize(
    ("encoding", "marks"),
    [("cp932", "年月"), ("gb18030", "年月"), ("big5", "年月"), ("cp949", "년월")],
)
def test_an_east_asian_page_is_known_by_its_dates_alone(encoding, marks):
    labels = [f"{date.year}{marks[0]}{date.month}{marks[1]}" for date in SERIES.index]
    with pytest.warns(mvhp.DataWarning, match=f"read as {encoding}"):
        found = mvhp.read(SERIES.set_axis(labels).to_csv().encode(encoding))
    assert found.index.equals(SERIES.index)


def test_two_series_that_take_turns_stay_two():
    lines = [
        f"{year},{month},{name},{year % 7}.5\n"
        for year in range(2010, 2020)
        for month, name in (("March", "births"), ("September", "deaths"))
    ]
    found = mvhp.read(("year,month,series,value\n" + "".join(lines)).encode())
    assert list(found) == ["births", "deaths"]


@pytest.mark.parametrize(("count", "freq"), [(12, None), (12, "M"), (4, "Q")])
def test_years_against_numbered_parts(count, freq):
    grid = pd.DataFrame(SERIES.to_numpy().reshape(-1, count), columns=range(1, count + 1))
    text = grid.set_axis(pd.Index(2010 + grid.index, name="Year")).to_csv().encode()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        assert_allclose(mvhp.read(text, freq=freq).iloc[:, 0], SERIES)
    assert len(said) == (freq is None)
    assert mvhp.read(text, freq="Y").shape == grid.shape


def test_quarters_as_ranges_of_numbered_months():
    labels = ["2020/ 1- 3.", "4- 6.", "7- 9.", "10-12.", "2021/1-3", "4-6"]
    text = ",GDP\n" + "".join(f"{label},{k}.5\n" for k, label in enumerate(labels))
    assert mvhp.read(text.encode()).index.equals(pd.period_range("2020Q1", "2021Q2", freq="Q"))


def test_a_column_of_formulas_without_values_is_named():
    book = openpyxl.Workbook()
    for row in [
        ["year", "a", "twice"],
        *([2000 + k, k * k + 0.5, f"=2*B{k + 2}"] for k in range(9)),
    ]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    with pytest.warns(mvhp.DataWarning, match="Left out 'twice'.*Recalculate"):
        mvhp.read(file.getvalue())


def test_hours_are_averaged_and_weeks_pair_up_in_either_order():
    hours = pd.DataFrame(
        {"load": np.arange(240.0)}, pd.date_range("2020-01-01", periods=240, freq="h")
    )
    with pytest.warns(mvhp.DataWarning, match="over each day"):
        assert_allclose(mvhp.read(hours, to="D")["load"], 11.5 + 24 * np.arange(10))
    a, b = (
        pd.DataFrame({day: range(30)}, pd.date_range("2010", periods=30, freq=f"W-{day}"))
        for day in ("SAT", "WED")
    )
    with pytest.warns(mvhp.DataWarning, match="end on another day"):
        pd.testing.assert_frame_equal(mvhp.read([a, b]), mvhp.read([b, a])[["SAT", "WED"]])


def test_row_numbers_out_of_order_are_no_years():
    rows = SERIES.set_axis(range(2000, 1952, -1))
    with pytest.warns(mvhp.DataWarning, match="for row numbers.*name it 'year'"):
        found = mvhp.hpfilter(rows, one_sided=True).trend
    assert_allclose(found, mvhp.hpfilter(SERIES, one_sided=True).trend)


def test_no_wave_is_shorter_than_two_periods():
    assert_allclose(mvhp.cffilter(SERIES, 1.5, 8).cycle, mvhp.cffilter(SERIES, 2, 8).cycle)


def test_level_shocks_count_as_stochastic_trends():
    model = mvhp.Model(np.eye(2), np.ones((2, 2)), level_cov=np.eye(2))
    assert model.decompose(model.simulate(30, 0).data).cointegration.shape == (2, 0)


@pytest.mark.parametrize("choice", [{"where": {"series": "slow"}}, {"columns": ["slow"]}])
@pytest.mark.parametrize(("fast", "slow"), [("M", "Q"), ("M", "Y"), ("D", "M"), ("D", "W")])
def test_a_slower_series_chosen_from_a_long_table_has_its_own_frequency(fast, slow, choice):
    own = pd.Series(np.arange(12.0) ** 2, pd.period_range("2000-01-03", periods=12, freq=slow))
    other = pd.Series(1.5, pd.period_range("2000", periods=400, freq=fast))
    ends = "end" if slow == "W" else "start"
    both = {"fast": other.to_timestamp(), "slow": own.to_timestamp(how=ends)}
    table = pd.concat(both, names=["series", "date"]).rename("value")
    found = mvhp.read(table.to_csv(date_format="%Y-%m-%d").encode(), **choice)
    assert found.index.equals(own.index)
    assert_allclose(found.iloc[:, 0], own)
