"""Spellings of periods, read through a small file."""

import numpy as np
import pandas as pd
import pytest

import mvhp
from mvhp.dates import spelling


def read(labels, **options):
    rows = (f"{label}\t{k}.5" for k, label in enumerate(labels))
    return mvhp.read("\n".join(["when\tx", *rows]).encode(), **options)


def check(labels, expected):
    panel = read(labels)
    assert panel.index.equals(expected)
    assert panel["x"].tolist() == list(np.arange(len(expected)) + 0.5)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m",
        "%YM%m",
        "%Ym%m",
        "%Y-M%m",
        "%Y/%m",
        "%m/%Y",
        "%m.%Y",
        "%Y.%m",
        "%Y:%m",
        "%Y%m",
        "%b-%y",
        "%y-%b",
        "%b %Y",
        "%Y %b",
        "%B %Y",
        "%Y%b",
        "%b. '%y",
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%m/%d/%y",
        "%d-%b-%Y",
        "%d%b%Y",
        "%b %d, %Y",
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%SZ",
        "%m/%d/%Y %I:%M %p",
        "%A, %d %B %Y",
        "%Y年%m月",
    ],
)
@pytest.mark.parametrize("edge", ["start", "end"])
def test_months(form, edge):
    months = pd.period_range("1998-11", periods=30, freq="M")
    check([day.strftime(form) for day in months.to_timestamp(how=edge)], months)


@pytest.mark.parametrize(
    "form",
    [
        "{y}-Q{q}",
        "{y}q{q}",
        "Q{q} {y}",
        "{y}:{q}",
        "{y}:0{q}",
        "{y}.{q}",
        "{q}Q{y}",
        "{y}-T{q}",
        "{y}K{q}",
        "{q}. Quartal {y}",
        "{y} {roman}",
        "{q}Q{yy:02}",
        "Q{q}-{yy:02}",
        "{y}{q}",
        "{fraction}",
        "{y}-{m:02}",
        "1/{m}/{y}",
        "{m}/1/{y}",
        "{y}Q{q} (p)",
    ],
)
def test_quarters(form):
    quarters = pd.period_range("1998Q3", periods=14, freq="Q")
    fields = [{"y": p.year, "yy": p.year % 100, "q": p.quarter, "m": p.month - 2} for p in quarters]
    for field in fields:
        field["roman"] = ["I", "II", "III", "IV"][field["q"] - 1]
        field["fraction"] = field["y"] + (field["q"] - 1) / 4
    check([form.format(**field) for field in fields], quarters)


@pytest.mark.parametrize(
    "names",
    [
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    ],
)
def test_month_names(names):
    check(
        [f"{name} 2020" for name in names.split()], pd.period_range("2020-01", periods=12, freq="M")
    )


def test_other_frequencies():
    years = pd.period_range("1997", periods=20, freq="Y")
    for form in ("{0}", "{0}-12-31", "{0}/{1:02}", "{0}-{1:02}", "FY{0}", "{0} [YR{0}]", "{0}.0"):
        check([form.format(year, (year + 1) % 100) for year in range(1997, 2017)], years)
    check(
        ["2019-S2", "2020H1", "H2 2020", "2021-s1"], pd.period_range("2019Q3", periods=4, freq="2Q")
    )
    check(["2020-W52", "2020-W53", "2021-W01"], pd.period_range("2020-12-27", periods=3, freq="W"))
    check(
        ["2021-01-01", "2021-01-08", "2021-01-15"],
        pd.period_range("2021-01-01", periods=3, freq="W-FRI"),
    )
    days = pd.period_range("2020-02-20", periods=20, freq="D")
    check(days.strftime("%d/%m/%Y"), days)
    months = pd.period_range("2020-01", periods=6, freq="M")
    check((months.to_timestamp() - pd.Timestamp("1899-12-30")).days, months)


def test_weekends_are_no_gaps_but_holidays_are():
    days = pd.bdate_range("2020-12-14", periods=20)
    panel = read(days.drop(pd.Timestamp("2020-12-25")).strftime("%Y-%m-%d"))
    assert panel.index.equals(days.to_period("D"))
    assert panel["x"].isna().sum() == 1


def test_day_and_month_order_can_be_truly_ambiguous():
    labels = [f"01/{k:02}/2020" for k in range(1, 13)]
    with pytest.raises(mvhp.DataError, match=r"'01/02/2020' \(cell A3.*dayfirst"):
        read(labels)
    assert [read(labels, dayfirst=first).index.freqstr for first in (True, False)] == ["M", "D"]
    with pytest.raises(mvhp.DataError, match="day-month order"):
        read(["13/01/2020", "14/01/2020", "01/15/2020"])


def test_mixed_frequencies_are_listed():
    labels = ["2019", "2020", "2020 Q1", "2020 Q2", "2020 JAN", "2020 FEB", "2020 MAR"]
    with pytest.raises(
        mvhp.DataError, match=r"annual \(2\), quarterly \(2\), monthly \(3\).*freq="
    ):
        read(labels)
    assert read(labels, freq="Q")["x"].tolist() == [2.5, 3.5]


@pytest.mark.parametrize(
    "label", ["I15", "M1", "M2 money", "S13", "B1GQ", "EU27_2020", "2020=100", "1,2020"]
)
def test_codes_are_no_periods(label):
    assert spelling.parse(label) is None


def test_a_long_column_of_iso_dates():
    days = pd.period_range("1999-12-01", periods=500, freq="D")
    check(labels := list(days.astype(str)), days)
    for wrong in ("2000-06-31", "2000-13-01", "2000-06-00"):
        with pytest.raises(mvhp.DataError, match=f"'{wrong}' .cell A202"):
            read([*labels[:200], wrong, *labels[201:]])


@pytest.mark.parametrize(
    ("labels", "first", "freq"),
    [
        ("2019年第四季度|2020年第一季度|2020年2季度", "2019Q4", "Q"),
        ("2019年10-12月期|2020年1～3月期|2020年第2四半期", "2019Q4", "Q"),
        ("2019년 4분기|2020년 1분기|2020년 2분기", "2019Q4", "Q"),
        ("Oct-Dec 2019|Jan-Mar 2020|2020 Apr - Jun", "2019Q4", "Q"),
        ("2019-Q4Z|2020-Q1: 1st quarter|2020-Q2", "2019Q4", "Q"),
        ("2019Q4¹|p 2020Q1|2020Q2 provisional", "2019Q4", "Q"),
        ("2019年十一月|2019年12月份|二〇二〇年一月", "2019-11", "M"),
        ("平成31年4月|令和元年5月|令和元年6月", "2019-04", "M"),
        ("2017年|2018年度|2019年", "2017", "Y"),
        ("2017-A1|2018-A1|2019-A1", "2017", "Y"),
        ("2019-T2|2019-T3|2020-T1|2020-T2", "2019-05", "4M"),
        ("2019-10-01/P3M|2020-01-01/P3M|2020-04-01/P3M", "2019Q4", "Q"),
        ("2019-D364|2019-D365|2020-D001", "2019-12-30", "D"),
        ("2019M12D30|2019M12D31|2020M01D01", "2019-12-30", "D"),
        ("2019年12月30日|2019年12月31日|2020年1月1日", "2019-12-30", "D"),
        ("1 grudnia 2019|1 stycznia 2020 r.|1 lutego 2020", "2019-12", "M"),
        ("2014-W52|2014-W53|2015-W01", "2014-12-28", "W"),
        ("2020-W51|2020-W52|2021-W01", "2020-12-20", "W"),
        ("2018.042|2018.125|2018.208|2018.292", "2018-01", "M"),
    ],
)
def test_more_spellings(labels, first, freq):
    labels = labels.split("|")
    check(labels, pd.period_range(first, periods=len(labels), freq=freq))
