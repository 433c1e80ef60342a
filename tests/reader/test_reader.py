"""Layouts, numbers and containers, each on a small file made here."""

import bz2
import datetime
import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from documents import ods, saved, workbook, zipped
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvhp
from mvhp.reader import text

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.DataWarning")
VALUES = [[1.5, 10], [2.5, np.nan], [3.5, 30]]
CLEAN = "date,a,b\n2019Q4,1.5,10\n2020Q1,2.5,\n2020Q2,3.5,30\n"

LAYOUTS = {
    "clean": CLEAN,
    "titles and footer": "Table 1, by quarter\n\nsasdate,a,b\nunit,%,EUR\nTransform:,5,5\n"
    "2019Q4,1.5,10\n,,\n2020Q1,2.5,..\n2020Q2,3.5,30\n\nSource: x\nTotal,7.5,40\n2020-08-01",
    "newest first, dates last": "a,b,period\n3.5,30,2020Q2\n2.5,NA,2020Q1\n1.5,10,2019Q4",
    "row numbers": ",date,a,b\n0,2019Q4,1.5,10\n1,2020Q1,2.5,\n2,2020Q2,3.5,30",
    "two time columns": "DATE,TIME PERIOD,a,b\n"
    "2019-12-31,2019Q4,1.5,10\n2020-03-31,2020Q1,2.5,\n"
    "2020-06-30,2020Q2,3.5,30",
    "year and quarter": "year,quarter,a,b\n2019,4,1.5,10\n2020,1,2.5,\n2020,2,3.5,30",
    "year carried down, flags": ";;a;;b;\n2019;IV;1,5;e;10;\n2020;I;2,5;;.;\n;II;3,5;p;30;e",
    "across": "name,code,2019Q4,2020Q1,2020Q2,note\n"
    "a,A1,1.5,2.5,3.5,x y\nb,B1,10,n/a,30,\n\nSource",
    "across, years over quarters": ",2019,2020,\n,Q4,Q1,Q2\na,1.5,2.5,3.5\nb,10,,30",
    "across, flag columns": "TIME,2019-Q4,,2020-Q1,,2020-Q2,\n"
    "GEO\na,1.5,p,2.5,,3.5,\nb,10,,:,c,30,e",
    "packed labels": "freq,geo\\TIME_PERIOD\t2019-Q4 \t2020-Q1 \t2020-Q2\n"
    "Q,a\t1.5 \t2.5 bp\t3.5\n"
    "Q,b\t10 e\t: c\t30",
    "long": "unit,geo,name,TIME_PERIOD,OBS_VALUE,OBS_STATUS\n"
    "I,a,Aland,2019-Q4,1.5,A\nI,b,Bland,2019-Q4,10,A\n"
    "I,a,Aland,2020-Q1,2.5,P\nI,b,Bland,2020-Q2,30,A\nI,a,Aland,2020-Q2,3.5,A",
    "long, unknown titles": "k,q,level,state\na,2019Q4,1.5,final\na,2020Q1,2.5,final\n"
    "a,2020Q2,3.5,early\n"
    "b,2019Q4,10,final\nb,2020Q2,30,early",
    "years against quarters": "k,Year,Q1,Q2,Q3,Q4,Annual\na,2019,,,,1.5,1\na,2020,2.5,3.5,,,3\n"
    "b,2019,,,,10,10\nb,2020,,30,,,30",
    "year carried in one column": "Period,a,b\n2019 Q3,,\nQ4,1.5,10\n2020 Q1,2.5,\nQ2,3.5,30\nQ3,,",
    "a title with a comma": "Industrial production index, quarterly, SA\n"
    + CLEAN.replace("date", ""),
    "spaces": "date    a    b\n 2019Q4  1.5  10\n 2020Q1  2.5  NA\n 2020Q2  3.5  30\n",
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "repeated header": CLEAN.replace("2020Q2", "date,a,b\n2020Q2"),
    "no title over R's row names": CLEAN.replace("date,", "").replace("2.5,", "2.5,NA"),
    "printed, with a blank": "          a   b\n2019Q4  1.5  10\n2020Q1  2.5\n2020Q2  3.5  30\n",
    "a summary titled like a part": "k,Year,Q1,Q2,Q3,Q4,Mean,Q4\na,2019,,,,1.5,1,9\n"
    "a,2020,2.5,3.5,,,3,9\nb,2019,,,,10,10,9\nb,2020,,30,,,30,9",
    "a fraction of the year too": "Date,Date fraction,a,b\n"
    "2019Q4,2019.875,1.5,10\n2020Q1,2020.125,2.5,\n2020Q2,2020.375,3.5,30",
    "codes, and a block of years": ",a,b\n20194,1.5,10\n20201,2.5,.....\np 20202,3.5,30\n"
    "\n,a,b\n2020,9,9",
    "annual rows": CLEAN.replace("2020Q1", "2019 Total,9,9\n2020Q1"),
    "long, with totals": "k,q,x\na,2019Q4,1.5\na,2020Q1,2.5\na,2020Q2,3.5\na,Total,7.5\n"
    "b,2019Q4,10\nb,2020Q2,30\nTotal,,47.5",
    "long, each label once": "k,q,x\na,2019Q4,1.5\n,2020Q1,2.5\n,2020Q2,3.5\n"
    "b,2019Q4,10\n,2020Q2,30",
    "long, in two cases": "k,q,x\nA,2019Q4,1.5\na,2020Q1,2.5\na,2020Q2,3.5\n"
    "b,2019Q4,10\nb,2020Q2,30",
    "long, with numbers for codes": "k,m49,q,x\na,4,2019Q4,1.5\na,4,2020Q1,2.5\na,4,2020Q2,3.5\n"
    "b,8,2019Q4,10\nb,8,2020Q2,30",
    "released later": "released,period,a,b\n2020-02-01,2019Q4,1.5,10\n2020-05-01,2020Q1,2.5,\n"
    "2020-08-01,2020Q2,3.5,30",
    "SDMX-CSV": "STRUCTURE,ACTION,GEO: Area,TIME_PERIOD: Time period,OBS_VALUE: Value,WEIGHT\n"
    "d,I,a,2019-Q4,1.5,1.1\nd,I,a,2020-Q1,2.5,1.2\nd,I,a,2020-Q2,3.5,1.3\nd,I,b,2019-Q4,10,1.4\n"
    "d,D,b,2020-Q1,20,1.5\nd,I,b,2020-Q2,30,1.6",
    "an empty series": CLEAN.replace("b\n", "b,c\n"),
}


def is_the_panel(panel):
    assert list(panel) == ["a", "b"]
    assert panel.index.equals(pd.period_range("2019Q4", periods=3, freq="Q"))
    assert_array_equal(panel, VALUES)


FRAME = pd.DataFrame(
    VALUES, pd.period_range("2019Q4", periods=3, freq="Q", name="date"), ["a", "b"]
)
ROWS = [["date", "a", "b"], ["2019Q4", 1.5, 10], ["2020Q1", 2.5, ":"], ["2020Q2", 3.5, 30]]
DATED = [
    ROWS[0],
    *([p.end_time.date(), *row[1:]] for p, row in zip(FRAME.index, ROWS[1:], strict=True)),
]
CONTAINERS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "old line ends": CLEAN.replace("\n", "\r").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "zip": zipped(data=CLEAN, notes="x"),
    "xlsx": workbook(notes=[["Made on", datetime.date(2020, 9, 1)], ["Rows", 3]], data=DATED),
    "xls": (Path(__file__).parents[1] / "samples/panel.xls").read_bytes(),
    "ods": ods(ROWS),
    "stata": saved("to_stata", FRAME.to_timestamp(), convert_dates={"date": "tq"}),
    "parquet": saved("to_parquet", FRAME),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    is_the_panel(mvhp.read(LAYOUTS[layout].encode()))


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers(container):
    is_the_panel(mvhp.read(io.BytesIO(CONTAINERS[container])))


def test_real_downloads(shared):
    for name, expected in json.loads((shared / "reference/downloads.json").read_text()).items():
        panel = mvhp.read(shared / "data/downloads" / name, **expected.pop("options"))
        found = [panel.shape[1], str(panel.index[0]), str(panel.index[-1]), panel.count().sum()]
        assert [*found, pytest.approx(panel.sum().sum(), rel=1e-9)] == list(expected.values()), name


def test_names_from_several_rows_and_columns():
    stacked = b",GDP,,CPI,\n,DE,FR,DE,FR\n2019,1,2,3,4\n2020,5,6,7,8\n2021,9,9,9,9"
    assert list(mvhp.read(stacked)) == ["GDP / DE", "GDP / FR", "CPI / DE", "CPI / FR"]
    rows = [
        f"{code},{year},{code + year % 7}.5,{year % 5}.5"
        for code in (11, 12)
        for year in range(2001, 2009)
    ]
    coded = "\n".join(["id,year,gdp,cpi", *rows]).encode()
    assert list(mvhp.read(coded)) == ["11 / gdp", "11 / cpi", "12 / gdp", "12 / cpi"]
    assert list(mvhp.read(coded, value="cpi")) == ["11", "12"]
    assert list(mvhp.read(coded, where={"id": 12})) == ["gdp", "cpi"]


def test_year_month_and_day_apart():
    rows = [f"2020,{month},{day},1.5" for month, day in [(1, 30), (1, 31), (2, 1), (2, 2)]]
    panel = mvhp.read("\n".join(["Year,Month,Day,x", *rows]).encode())
    assert panel.index.equals(pd.period_range("2020-01-30", periods=4, freq="D"))


def test_a_second_column_of_data_beside_value_is_kept():
    rows = [f"{2001 + k},{geo},{k}.5,{k}.{j},2" for j, geo in enumerate("ab") for k in range(9)]
    panel = mvhp.read("\n".join(["year,geo,value,volume,scale", *rows]).encode())
    assert list(panel) == ["a / value", "a / volume", "b / value", "b / volume"]


def test_overrides():
    assert list(mvhp.read(CLEAN.encode(), columns=["B", "a"])) == ["b", "a"]
    assert list(mvhp.read(LAYOUTS["packed labels"].encode(), where={"geo": "b"})) == ["b"]
    assert list(mvhp.read(LAYOUTS["across"].encode(), where={"code": "A1"})) == ["a"]
    untitled = LAYOUTS["year and quarter"].replace("year,quarter", "r,k").encode()
    is_the_panel(mvhp.read(untitled, time=["r", "k"]))
    two = b"issued,due,x\n2020-01,2021Q1,1\n2020-02,2021Q2,2\n2020-03,2021Q3,3"
    assert str(mvhp.read(two, time="due").index[0]) == "2021Q1"
    book = workbook(first=ROWS, second=[[*row[:2]] for row in ROWS])
    assert list(mvhp.read(book, sheet="second")) == list(mvhp.read(book, sheet=1)) == ["a"]
    with pytest.raises(mvhp.DataError, match="Did you mean 'level'"):
        mvhp.read(LAYOUTS["long, unknown titles"].encode(), value="levle")


def test_no_dates():
    with pytest.warns(mvhp.DataWarning, match="no dates"):
        panel = mvhp.read(b"a,b\n1.5,10\n2.5,\n3.5,30")
    pd.testing.assert_frame_equal(panel, pd.DataFrame(VALUES, columns=["a", "b"]))
    assert mvhp.read(b"1.5\n2.5\n3.5").shape == (3, 1)
    assert mvhp.read(b"x\n1,5\n2,5\n3,5")["x"].tolist() == [1.5, 2.5, 3.5]
    assert list(mvhp.read(b"x,y\n2001,1\n1950,2\n2040,3\n1987,4")) == ["x", "y"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1.234,5|2,5|-", [1234.5, 2.5]),
        ("1,234.5|2.5|n.a.", [1234.5, 2.5]),
        ("1 234,5|1\u202f000|…", [1234.5, 1000]),
        ("1'234.5|−2.5|#N/A", [1234.5, -2.5]),
        ("3.5%|4 %|NULL", [3.5, 4]),
        ("1.5-|２．５|--", [-1.5, 2.5]),
        ("1.5 p|2.5(e)|3*|4e|1e3|$1,000.0", [1.5, 2.5, 3, 4, 1000, 1000]),
        ("₹1.5|R$ 2.5|3.5 ₽|r 4.5|……", [1.5, 2.5, 3.5, 4.5]),
        ("1,234,567|1,234", [1234567, 1234]),
    ],
)
def test_numbers(cells, expected):
    rows = [f"{2001 + k};{cell}" for k, cell in enumerate(cells.split("|"))]
    assert mvhp.read("\n".join(["year;x", *rows]).encode())["x"].tolist() == expected


@pytest.mark.parametrize("dash", ["-", "--", "−", "—"])
def test_a_dash_may_mean_zero(dash):
    with pytest.warns(mvhp.DataWarning, match="dash as a missing value in 1 cell"):
        is_the_panel(mvhp.read(CLEAN.replace("2.5,", "2.5," + dash).encode()))


def test_an_ambiguous_mark_needs_an_option():
    data = b"year;x\n2001;1.234\n2002;2.345\n2003;987"
    with pytest.raises(mvhp.DataError, match=r"'1.234' \(cell B2.*decimal="):
        mvhp.read(data)
    assert [mvhp.read(data, decimal=mark).iloc[0, 0] for mark in ".,"] == [1.234, 1234]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Österreich"),
        ("cp1252", "Côte d’Ivoire €"),
        ("mac_roman", "Türkiye"),
        ("cp850", "Dänemark"),
        ("cp932", "ウール１等・輸出"),
        ("gb18030", "国内生产总值"),
        ("cp949", "국내총생산"),
        ("big5", "國內生產毛額"),
        ("cp1251", "Валовой внутренний продукт"),
    ],
)
def test_code_pages(encoding, name):
    with pytest.warns(mvhp.DataWarning, match="not UTF-8"):
        assert mvhp.read(CLEAN.replace(",a", f",{name}").encode(encoding)).columns[0] == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        *(
            ("2.5", bad, "'a' in 2020Q1 is .* \\(cell B3")
            for bad in ("oops", "2.5.1", "2O", "5k", "5 bn", "inf", "1e999")
        ),
        ("2.5", '"2,5"', "no number with the decimal mark"),
        ("2.5,", "2,5,20", "stands under no name"),
        ("2020Q1", "2020Q5", "'2020Q5' \\(cell A3"),
        ("2020Q2", "202Q2", "'202Q2' \\(cell A4"),
        ("2019Q4", "2O19Q4", "'2O19Q4' \\(cell A2"),
        ("2020Q2", "2020Q1", "2020Q1 is repeated, in row 3 and row 4"),
        ("2020Q2", "2920Q2", "jump by .* 2920Q2 \\(row 4"),
        (",b", ",a", "named 'a'"),
        (".5,30\n", "", "cut off"),
        ("3.5", '"3.5', "quote in line 4"),
        (CLEAN, "", "empty"),
        (CLEAN, "<!DOCTYPE html>\n<p>Not found", "web page"),
        (CLEAN, "date,a\nfirst week,1\nsecond week,2", "Cannot read 'first week'"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(mvhp.DataError, match=message):
        mvhp.read(CLEAN.replace(old, new).encode())


def test_a_series_of_mostly_text_is_no_silent_loss():
    rows = "\n".join(["year,a,b", *(f"{2001 + k},{k}.5,{k}bn" for k in range(12))])
    with pytest.warns(mvhp.DataWarning, match="Left out 'b'"):
        mvhp.read(rows.encode())
    with pytest.raises(mvhp.DataError, match="'b' in 2001 is '0bn'"):
        mvhp.read(rows.replace("7bn", "7").encode())


def test_stray_text_deep_in_a_large_file(monkeypatch):
    monkeypatch.setattr(text, "_LARGE", 0)
    rows = "\n".join(["year,a", *(f"{1900 + k},{k}.5" for k in range(100))])
    assert np.isnan(mvhp.read(rows.replace("60.5", "..").encode()).iloc[60, 0])
    with pytest.raises(mvhp.DataError, match=r"'a' in 1960 is 'oops' \(cell B62"):
        mvhp.read(rows.replace("60.5", "oops").encode())


def test_a_workbooks_error_cell_is_no_gap():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        sheet.write_formula("B3", "=1/0", None, "#DIV/0!")
    with pytest.raises(mvhp.DataError, match=r"'#DIV/0!' \(cell B3"):
        mvhp.read(buffer.getvalue())


@settings(max_examples=200)
@given(st.data())
@pytest.mark.slow
def test_random_panels_in_random_dialects(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    rng = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    forms = {
        "Y": ["%Y", "%Y-%m-%d"],
        "Q": ["%YQ%q", "Q%q %Y", "%d.%m.%Y"],
        "M": ["%Y-%m", "%b %Y", "%m/%d/%Y"],
    }
    freq = pick(*forms)
    index = pd.period_range(str(rng.integers(1900, 2020)), periods=rng.integers(14, 100), freq=freq)
    values = (rng.normal(size=(len(index), rng.integers(1, 5))) * 10.0 ** rng.integers(5)).round(2)
    values[1:-1][rng.random(values[1:-1].shape) < 0.1] = np.nan
    names = list(
        rng.permutation(["GDP, real", "Österreich", 'the "rate"', "x_1", "M2"])[: values.shape[1]]
    )
    marks, grouped, missing = pick(",.", ".,", " ,"), pick(",", ""), pick("", ":", "NA", "..")
    cells = pd.DataFrame(values, index.strftime(pick(*forms[freq])).rename("date"), names).map(
        lambda v: (
            missing if np.isnan(v) else f"{v:{grouped}.2f}".translate(str.maketrans(",.", marks))
        )
    )
    cells = cells[:: pick(1, -1)].rename_axis(columns="name")
    table = pick("down", "across", "long")
    cells = {"down": cells, "across": cells.T, "long": cells.stack().rename("value")}[table]
    written = (
        pick("", "A title\n\n")
        + cells.to_csv(sep=pick(",", ";", "\t"))
        + pick("", "\nSource: us\n")
    )
    encoded = written.replace("\n", pick("\n", "\r\n")).encode(
        pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
    )
    with pytest.MonkeyPatch.context() as patch:
        if pick(False, True):  # the way of large files
            patch.setattr(text, "_LARGE", 0)
            patch.setattr(text, "_PIECE", 200)
        panel = mvhp.read(encoded)
    assert panel.index.equals(index)
    assert list(panel) == (["value"] if table == "long" and len(names) == 1 else names)
    assert_allclose(panel, values, rtol=1e-15)


@pytest.mark.parametrize("name", [*LAYOUTS, *CONTAINERS])
def test_damage_gives_our_error_or_a_panel(name):
    data = CONTAINERS.get(name) or LAYOUTS[name].encode()
    rng, refused = np.random.default_rng(len(data)), 0
    for trial in range(30):
        broken = bytearray(data[: rng.integers(len(data))] if trial % 2 else data)
        for at in rng.integers(len(data), size=0 if trial % 2 else 3):
            broken[at] = rng.choice(list(data))
        try:
            assert mvhp.read(bytes(broken)).count().all()
        except mvhp.DataError:
            refused += 1
    assert refused
