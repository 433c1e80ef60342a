"""Months by number, thirteenth months, fiscal years, withdrawn values and odd frames."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("error::mvhp.DataWarning")
VALUES = np.random.default_rng(0).normal(100, 5, 48).round(2)
YEARS = np.repeat(np.arange(2018, 2022), 12)
MONTHS = np.tile(np.arange(1, 13), 4)


def text(*lines):
    return "\n".join(lines).encode()


def numbered(title, parts=MONTHS, years=YEARS):
    return pd.DataFrame({"x": years, title: parts, "v": VALUES}).to_csv(index=False).encode()


@pytest.mark.parametrize("title", ["Miesiąc", "Hónap", "Месяц", "Μήνας", "월", "Kuukausi"])
def test_months_under_a_known_title(title):
    assert_allclose(mvhp.read(numbered(title))["v"], VALUES)


def test_numbers_under_an_unknown_title_are_taken_with_a_warning():
    with pytest.warns(mvhp.DataWarning, match="'Mwezi' for months"):
        assert mvhp.read(numbered("Mwezi")).shape == (48, 1)
    quarters = np.tile([1, 2, 3, 4], 12), np.repeat(np.arange(2000, 2012), 4)
    with pytest.warns(mvhp.DataWarning, match="'Robo' for series.*'quarter'"):
        assert mvhp.read(numbered("Robo", *quarters)).shape == (12, 4)
    assert mvhp.read(numbered("Kwartał", *quarters)).shape == (48, 1)
    assert mvhp.read(numbered("sector")).shape == (4, 12)


@pytest.mark.parametrize(
    ("header", "form"),
    [("date", "{}{:02}"), ("date", "{}-{:02}"), ("date", "{}M{:02}"), ("year,month", "{},{}")],
)
def test_a_thirteenth_month_is_the_whole_year(header, form):
    cells = [(y, m) for y in range(2018, 2022) for m in range(1, 14)]
    rows = (f"{form.format(y, m)},{90.5 if m == 13 else m + 0.5}" for y, m in cells)
    data = text(f"{header},v", *rows)
    with pytest.warns(mvhp.DataWarning, match="Left out the whole years"):
        assert_allclose(mvhp.read(data)["v"], MONTHS + 0.5)
    assert mvhp.read(data, freq="Y")["v"].tolist() == [90.5] * 4


def test_one_thirteenth_month_is_a_slip():
    rows = [f"{y}-{m:02},1.5" for y, m in zip(YEARS, MONTHS, strict=True)]
    with pytest.raises(mvhp.DataError, match="'2019-13'.*is no period"):
        mvhp.read(text("date,v", *rows[:24], "2019-13,1.5", *rows[24:]))


@pytest.mark.parametrize(
    ("form", "is_doubted"),
    [
        ("{}-03-31", True),
        ("30.06.{}", True),
        ("{}-04-01", True),
        ("FY{}", True),
        ("{}-12-31", False),
        ("01.01.{}", False),
        ("31.12.{}", False),
        ("{}", False),
    ],
)
def test_years_that_may_be_fiscal_are_not_joined_silently(form, is_doubted):
    years = text("date,y", *(f"{form.format(y)},{y % 7}.5" for y in range(2018, 2022)))
    mvhp.read(years)
    with warnings.catch_warnings(record=True, action="always") as said:
        mvhp.read([years, numbered("month")])
    assert any("fiscal" in str(each.message) for each in said) == is_doubted


@pytest.mark.parametrize("freq", ["MS", "D"])
def test_quarters_in_a_faster_table_survive_averaging(freq):
    dates = pd.date_range("2018-01-01", "2021-12-31", freq=freq)
    frame = pd.DataFrame(
        {"fast": 1.0, "gdp": pd.Series(VALUES[:16], dates[dates.is_quarter_start])}, dates
    )
    with pytest.warns(mvhp.DataWarning, match="Averaged"):
        quarters, years = (mvhp.read(frame, to=to)["gdp"] for to in "QY")
    assert_allclose(quarters, VALUES[:16])
    assert_allclose(years, VALUES[:16].reshape(4, 4).mean(axis=1))
    with pytest.raises(mvhp.DataError, match="'gdp' are 12 months apart"):
        mvhp.read(frame.assign(gdp=frame["gdp"].where(dates.is_year_start)), to="Q")


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ("D,DE,2011,", {"DE": [0, np.nan, 2, 3], "FR": [0, 1, 2, 3]}),
        ("D,DE,2013,3", {"DE": [0, 1, 2, np.nan], "FR": [0, 1, 2, 3]}),
        ("D,,2011,", {"DE": [0, np.nan, 2, 3], "FR": [0, np.nan, 2, 3]}),
        ("R,FR,2012,9", {"DE": [0, 1, 2, 3], "FR": [0, 1, 9, 3]}),
        ("D,FR,2012,\nflow,X,I,FR,2012,7", {"DE": [0, 1, 2, 3], "FR": [0, 1, 7, 3]}),
    ],
)
def test_a_later_sdmx_row_counts(later, expected):
    rows = (f"flow,X,I,{area},{2010 + k},{k}" for area in ("DE", "FR") for k in range(4))
    header = "STRUCTURE[;],STRUCTURE_ID,ACTION,REF_AREA,TIME_PERIOD,OBS_VALUE"
    with pytest.warns(mvhp.DataWarning, match="a later row overrules"):
        found = mvhp.read(text(header, *rows, f"flow,X,{later}"))
    assert_allclose(found, pd.DataFrame(expected))


def test_releases_that_list_only_what_changed():
    header = "date,GDP_20200130,GDP_20200429,GDP_20200730"
    data = text(header, "2019Q2,1,,", "2019Q3,2,,NA", "2019Q4,3,4,", "2020Q1,,5,6")
    with pytest.warns(mvhp.DataWarning, match="only new and revised"):
        releases = [panel["GDP"].tolist() for panel in mvhp.read_vintages(data).values()]
    assert_allclose(np.concatenate(releases), [1, 2, 3, 1, 2, 4, 5, 1, np.nan, 4, 6])
    whole = text(header, "2019Q2,1,,", "2019Q3,2,,", "2019Q4,3,3,", "2020Q1,,5,6")
    assert [len(panel) for panel in mvhp.read_vintages(whole).values()] == [3, 2, 1]


def test_row_numbers_and_remarks_among_releases_are_no_series():
    rows = ["3,2020-01-30,2019Q3,1,ok", "5,2020-01-30,2019Q4,2,7", "6,2020-04-29,2020Q1,3,ok"]
    data = text(",realtime_start,date,value,remarks", *rows)
    assert [list(p) for p in mvhp.read_vintages(data, exclude="remarks").values()] == [
        ["value"]
    ] * 2
    with pytest.raises(mvhp.DataError, match="Did you mean 'value'"):
        mvhp.read_vintages(data.replace(b"ok", b"8"), exclude="valeu")


@pytest.mark.parametrize(
    ("name", "release"),
    [
        ("FRED-QD_2019m1", "2019-01"),
        ("FRED-MD_2019m10", "2019-10"),
        ("gdp 2019-4-9", "2019-04-09"),
        ("WEOApr2020all", "2020-04"),
        ("Q3_2019", "2019Q3"),
        ("20190430", "2019-04-30"),
    ],
)
def test_the_date_in_a_files_name(tmp_path, name, release):
    (tmp_path / f"{name}.csv").write_bytes(numbered("month"))
    assert list(map(str, mvhp.read_vintages(tmp_path))) == [release]


def test_another_measure_does_not_name_the_series():
    table = pd.DataFrame({"year": np.arange(48) % 24 + 1990, "gdp": VALUES, "rate": VALUES[::-1]})
    table["country"] = np.repeat(["DE", "FR"], 24)
    assert list(mvhp.read(table, value="gdp")) == ["DE", "FR"]


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
@pytest.mark.parametrize("cell", [[1, 2], {"code": "P"}])
def test_nested_cells_do_no_harm(make, cell):
    frame = make({"year": YEARS, "month": MONTHS, "value": VALUES, "footnotes": [cell] * 48})
    assert_allclose(mvhp.read(frame)["value"], VALUES)
    assert_allclose(np.asarray(mvhp.hpfilter(frame)[0]["value"]), mvhp.hpfilter(VALUES)[0])


def test_a_range_of_years_across():
    table = pd.DataFrame(VALUES.reshape(2, 24), ["A", "B"], range(2000, 2024))
    assert_allclose(mvhp.hpfilter(table)[0], mvhp.hpfilter(table.to_numpy().T)[0].T)
