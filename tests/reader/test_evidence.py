"""No value vanishes or changes unannounced, and no guess beats the evidence."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from documents import saved, workbook, zipped

import mvhp
from mvhp import limits
from mvhp.reader import text

pytestmark = pytest.mark.filterwarnings("error::mvhp.MvhpWarning")
ROWS = [["year", "a"], *([2000 + k, k + 0.5] for k in range(12))]


def read(*lines, **options):
    return mvhp.read("\n".join(lines).encode(), **options)


def stacked(title, labels, first="1.5"):
    rows = [f"{label},{year},{year % 7}.5" for label in labels for year in range(2000, 2012)]
    return [f"{title},year,value", f"{labels[0]},2000,{first}", *rows[1:]]


@pytest.mark.parametrize(
    ("title", "labels"),
    [("REF_AREA", "CZE MAR"), ("k", "AGO CZE MAR"), ("k", "M1 M2 M3"), ("sector", "I II III IV")],
)
def test_labels_that_look_like_parts_of_a_year(title, labels):
    panel = read(*stacked(title, labels.split()))
    assert list(panel) == labels.split()
    assert len(panel) == 12


def test_parts_under_an_unknown_title_count_if_they_cover_the_year():
    assert read(*stacked("kk", ["Mar", "Jun", "Sep", "Dec"])).index.freqstr == "Q-DEC"


def test_two_named_columns_make_the_period():
    lines = ["r,a,b,c,d,e,k,x", *(f"{2000 + k // 4},p,p,p,p,p,{k % 4 + 1},{k}.5" for k in range(8))]
    assert read(*lines, time=["r", "k"]).index.equals(pd.period_range("2000", periods=8, freq="Q"))


def test_release_dates_are_no_time_axis():
    quarters = pd.period_range("2000Q1", periods=12, freq="Q")
    lines = [f"{q.asfreq('M') + k}-25,{q},{k}.5" for q in quarters for k in (1, 2, 3)]
    with pytest.raises(mvhp.DataError, match="2000Q1 is repeated"):
        read("realtime_start,date,value", *lines)
    with pytest.warns(mvhp.DataWarning, match="title does not speak of the periods"):
        read("released,x", "2020-01,1.5", "2020-02,2.5", "2020-03,1.5")


def test_a_frequency_that_is_too_fast_invents_no_other_axis():
    data = mvhp.datasets.us_macro()
    with pytest.warns(mvhp.DataWarning, match="Read as monthly, the dates skip 404"):
        assert list(mvhp.read(data.to_csv().encode(), freq="M")) == list(data)


def test_series_under_titles_of_time_stay():
    lines = [f"{2000 + k},{k % 5 + 248},{k * k % 7}.25" for k in range(12)]
    assert read("year,working days,10-year yield", *lines).shape == (12, 2)


def test_text_in_a_first_or_last_value():
    with pytest.raises(mvhp.DataError, match=r"'about 1.5' \(cell C2"):
        read(*stacked("k", "ab", "about 1.5"))
    with pytest.raises(mvhp.DataError, match=r"'soon' \(cell C26"):
        read(*stacked("k", "ab"), "b,2012,soon")
    for lines in (["x", "about 1.5", "2", "3", "4"], ["x", "2", "3", "4", "about 1.5"]):
        with pytest.raises(mvhp.DataError, match="'about 1.5'"):
            read(*lines)


def test_codes_for_a_gap():
    lines = stacked("k", "ab", "-99.99")
    with pytest.warns(mvhp.DataWarning, match=r"'a' in 2000 is '-99.99'.*missing=-99.99"):
        read(*lines)
    assert np.isnan(read(*lines, missing=-99.99).iloc[0, 0])
    assert np.isnan(read(*stacked("k", "ab", "secret"), missing=["secret"]).iloc[0, 0])
    assert read("year,x", "2000,998", "2001,999", "2002,990", "2003,995").max().item() == 999


@pytest.mark.parametrize("cell", ["1.5(bn)", "1.5 (k)", "1.5 usd"])
def test_a_dropped_unit_is_mentioned(cell):
    with pytest.warns(mvhp.DataWarning, match="cell C2.*unit was dropped"):
        read(*stacked("k", "ab", cell))


def test_two_spellings_are_one_series_only_if_their_dates_differ():
    assert list(read(*stacked("k", ["gdp", "GDP"]))) == ["gdp", "GDP"]
    lines = stacked("k", ["Côte", "b"])
    with pytest.warns(mvhp.DataWarning, match="Took 'COTE' for 'Côte'"):
        assert list(read(lines[0], lines[1].replace("Côte", "COTE"), *lines[2:])) == ["Côte", "b"]


def test_a_stray_byte_spoils_no_other_name():
    data = "\n".join([*stacked("k", ["Côte", "b"]), "Source: ?"]).encode().replace(b"?", b"\xff")
    with pytest.warns(mvhp.DataWarning, match="read as utf-8"):
        assert list(mvhp.read(data)) == ["Côte", "b"]


def test_an_empty_column_adds_nothing_to_the_names():
    lines = stacked("k", "ab")
    assert list(read("k,year,gdp,more", *lines[1:])) == ["a", "b"]


def test_early_years():
    lines = [*stacked("k", "ab"), "a,1,0.5", "a,900,0.5"]
    assert len(read(*lines, where={"k": "b"})) == len(read(*lines, columns="b")) == 12
    with pytest.warns(mvhp.DataWarning, match="skip"):
        assert read(*lines, freq="Y")["a"].dropna().index.year[:3].tolist() == [1, 900, 2000]


def test_a_ts_as_r_prints_it():
    printed = ["     Qtr1 Qtr2 Qtr3 Qtr4", "2014            1.5  2.5", "2015  3.5  4.5  5.5  6.5"]
    panel = read(*printed, "2016  7.5")
    assert panel.index.equals(pd.period_range("2014Q3", periods=7, freq="Q"))
    assert panel.iloc[:, 0].tolist() == list(np.arange(7) + 1.5)


@pytest.mark.parametrize(
    "cells",
    [
        lambda k: "987\t" if k < 40 else "1.234\t1.234.567,5",
        lambda k: f"{k}.5\t" + ("-" if k == 60 else "1"),
        lambda k: f"{k}.5\t" + ("-999" if k == 60 else "1"),
        lambda k: ("NA" if k < 70 else "ZA") + f"\t{k}.5",
    ],
)
def test_size_changes_neither_values_nor_warnings(cells, monkeypatch):
    lines = [f"{1900 + (k % 70 if cells(0)[0] == 'N' else k)}\t{cells(k)}" for k in range(140)]

    def outcome():
        with pytest.warns() as caught:
            panel = read("year\ta\tb", *lines)
            read("x", "1", "2")  # so that there is always a warning
        return panel.to_csv(), [str(each.message) for each in caught]

    small = outcome()
    monkeypatch.setattr(text, "_LARGE", 0)
    assert outcome() == small


def test_the_cell_limit_comes_before_parsing(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 50)
    monkeypatch.setattr(text, "Builder", None)
    with pytest.raises(mvhp.DataError, match="past the limit"):
        read(*stacked("k", "ab"))


def book(change, *others):
    """A sheet of ROWS after the others, and then whatever ``change`` does to the sheets."""
    with xlsxwriter.Workbook(data := io.BytesIO()) as made:
        sheets = [made.add_worksheet(name) for name in (*others, "data")]
        for number, row in enumerate(ROWS):
            sheets[-1].write_row(number, 0, row)
        sheets[-1].activate()
        change(*sheets)
    return data.getvalue()


def rewritten(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        members = {name: old.read(name) for name in old.namelist()}
    return zipped(**{n: change(part) if "sheet1" in n else part for n, part in members.items()})


def test_other_sheets():
    def hidden(old, _):
        for number, (year, value) in enumerate(ROWS[1:]):
            old.write_row(number, 0, [year, value + 1000])
        old.very_hidden()

    with pytest.warns(mvhp.DataWarning, match="hidden 'old'"):
        assert mvhp.read(book(hidden, "old")).iloc[0, 0] == 0.5
    assert mvhp.read(book(hidden, "old"), sheet="old").iloc[0, 0] == 1000.5
    stray = book(lambda notes, _: notes.write("Z300000", "x"), "notes")
    assert len(mvhp.read(stray, sheet="data")) == 12
    with pytest.warns(mvhp.DataWarning, match="Left out the sheet 'notes'"):
        assert len(mvhp.read(stray)) == 12
    with pytest.warns(mvhp.DataWarning, match="also data in 'undated'"):
        mvhp.read(workbook(undated=[[k * k % 17 + 0.5] for k in range(400)], data=ROWS))


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml.replace(b'r="B13" t="e"', b"t='e' r='B13'"),
        lambda xml: re.sub(rb"<(/?)(?=[a-z])", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
    ],
)
def test_an_error_cell_in_any_xml(change):
    data = book(lambda sheet: sheet.write_formula("B13", "=1/0", None, "#DIV/0!"))
    with pytest.raises(mvhp.DataError, match=r"'#DIV/0!' \(cell B13"):
        mvhp.read(rewritten(data, change))


def test_a_formula_without_its_value():
    assert mvhp.read(book(lambda sheet: sheet.write_formula("B5", "=B4", None, 7))).iloc[3, 0] == 7
    zero = book(lambda sheet: sheet.write_formula("B5", "=B4"))
    for data in (zero, rewritten(zero, lambda xml: xml.replace(b"<v>0</v>", b"<v/>"))):
        with pytest.raises(mvhp.DataError, match=r"saved without its value' \(cell B5"):
            mvhp.read(data)


def test_an_error_cell_in_ods():
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    error = '<table:table-cell office:value-type="string" office:string-value="" '
    error += 'calc:value-type="error"><text:p>#REF!</text:p></table:table-cell>'
    rows = [cell(year) + (error if year == 2004 else cell(value)) for year, value in ROWS[1:]]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calc"))
    content = f'<office:x {spaces}><table:table table:name="s">{body}</table:table></office:x>'
    parts = {"content.xml": content, "META-INF/manifest.xml": "<manifest:manifest/>"}
    with pytest.raises(mvhp.DataError, match=r"'#REF!' \(cell B5"):
        mvhp.read(zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **parts))


def test_merged_labels_stand_for_each_of_their_rows():
    with xlsxwriter.Workbook(data := io.BytesIO()) as made:
        sheet = made.add_worksheet()
        sheet.write_row(0, 0, ["geo", "item", 2018, 2019, 2020])
        for k, geo in enumerate(["DE", "FR"]):
            sheet.merge_range(2 * k + 1, 0, 2 * k + 2, 0, geo)
            sheet.write_row(2 * k + 1, 1, ["gdp", 1.5, 2.5, 3.5])
            sheet.write_row(2 * k + 2, 1, ["cpi", 1.5, 2.5, 3.5])
    assert list(mvhp.read(data.getvalue(), where={"geo": "FR"})) == ["FR / gdp", "FR / cpi"]


def test_stata_labels_that_repeat():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0]).assign(regime=[1, 2] * 6)
    data = saved("to_stata", frame, write_index=False, value_labels={"regime": {1: "x", 2: "x"}})
    assert list(mvhp.read(data)) == ["a", "regime"]
