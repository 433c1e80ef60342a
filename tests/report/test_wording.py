"""Refusals, warnings and summaries, word for word. Estimated numbers show as #.

After a change of wording, run with MVHP_REWRITE=1 and without workers, and read the diff.
"""

import os
import re
import textwrap
import warnings
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest

import mvhp
from mvhp import fit

FILE = Path(__file__).with_name("wording.txt")
Q = draws.cyclical(periods=48)[0]
M = draws.cyclical(periods=60, freq="M", seasons=12)[0]
THREE = draws.frame(periods=48, freq="Q")
MIXED = draws.cyclical(periods=61, freq="M")[0]
MIXED["gdp"] = draws.as_means(MIXED["gdp"])
LEVELS = Q.assign(gdp=np.exp(Q["gdp"] / 100))
X = pd.DataFrame({"x": np.cos(np.arange(48.0) ** 2)}, Q.index)
DAYS = pd.Series(np.random.default_rng(0).normal(9, 1, 800), pd.date_range("2019", periods=800))
MODEL = mvhp.Model(np.eye(2), np.eye(2) / 100, ["gdp", "rate"])
MEAN = {"aggregate": {"gdp": "mean"}}
HOLIDAYS = pd.DataFrame({"date": [f"{year}-05-01" for year in (1991, 1992, 1993)], "name": "May"})


def spoilt(panel, rows, by):
    found = panel.copy()
    found.iloc[rows, 0] += by
    return found


def weighted(panel):
    return panel.assign(total=panel["s0"] + 2 * panel["s1"])


REFUSALS = {
    "cycle of no kind": lambda: fit(Q, cycle=2),
    "heavy tails of no kind": lambda: fit(Q, heavy_tails="yes"),
    "level of no kind": lambda: fit(Q, level="yes"),
    "rank with meta": lambda: fit(Q, "meta", rank=1),
    "noise rank with ml": lambda: fit(Q, "ml", noise_rank=1),
    "rank too high": lambda: fit(Q, rank=3),
    "noise rank too high": lambda: fit(Q, "factor", noise_rank=3),
    "noise rank too low": lambda: fit(Q, "factor", noise_rank=-1),
    "least ratio": lambda: fit(Q, "meta", min_snr=0),
    "lead with ml": lambda: fit(Q, "ml", cycle="gdp"),
    "walk without a cycle": lambda: fit(Q, trend="walk"),
    "lambda with a cycle": lambda: fit(Q, cycle=True, lamb=9),
    "lambda with a level": lambda: fit(Q, level=True, lamb=9),
    "three lambdas": lambda: fit(Q, lamb=[1, 2, 3]),
    "lambda of zero": lambda: fit(Q, lamb=0),
    "smoothness alone": lambda: fit(Q, smoothness=9),
    "smoothness of zero": lambda: fit(Q, cycle=True, smoothness=0),
    "totals alone": lambda: fit(Q, totals=True),
    "meta with breaks": lambda: fit(Q, "meta", breaks="auto"),
    "meta with heavy tails": lambda: fit(Q, "meta", heavy_tails=True),
    "meta with a slower series": lambda: fit(MIXED, "meta", **MEAN),
    "meta with holidays": lambda: fit(M, "meta", holidays="DE"),
    "short for a cycle": lambda: fit(Q[:15], cycle=True),
    "short months for a cycle": lambda: fit(M[:47], cycle=True),
    "short for ml": lambda: fit(draws.frame(d=6, periods=9), "ml"),
    "short for the factors": lambda: fit(
        draws.frame(d=6, periods=9), "factor", rank=4, noise_rank=3
    ),
    "short for a season": lambda: fit(M[:30], seasonal=True),
    "short for a year of days": lambda: fit(DAYS[:500], seasonal=True),
    "short without outliers": lambda: fit(Q[:9], outliers=["1990", "1991Q1"]),
    "season of one": lambda: fit(Q, seasonal=1.5),
    "season of text": lambda: fit(Q, seasonal="x"),
    "season of years": lambda: fit(draws.frame(freq="Y", periods=30), seasonal=True),
    "season without dates": lambda: fit(Q.to_numpy(), seasonal=True),
    "seasonality without dates": lambda: fit(Q.to_numpy()).seasonality(),
    "calendar without dates": lambda: fit(Q.to_numpy(), calendar=True),
    "calendar of days": lambda: fit(DAYS, calendar=True),
    "calendar regressors alone": lambda: fit(Q, calendar_regressors=True),
    "unknown calendar regressor": lambda: fit(Q, regressors=X, calendar_regressors="y"),
    "totals without dates": lambda: fit(Q.to_numpy(), seasonal=4, totals=True),
    "totals of negatives": lambda: fit(Q - 8, seasonal=True, totals=True),
    "holidays of years": lambda: fit(draws.frame(freq="Y", periods=30), holidays="DE"),
    "holidays without dates": lambda: fit(Q.to_numpy(), holidays="DE"),
    "holidays of no kind": lambda: fit(M, holidays=3),
    "holidays of nobody": lambda: fit(M, holidays={"gnp": "DE"}),
    "no holidays": lambda: fit(M, holidays=HOLIDAYS[:0]),
    "a month as a holiday": lambda: fit(M, holidays=[("1991-05-01", "a"), ("1992-05", "a")]),
    "holidays of other years": lambda: fit(DAYS, holidays=HOLIDAYS),
    "trend of no kind": lambda: fit(Q, cycle=True, trend=["walk"]),
    "unknown kind of trend": lambda: fit(Q, cycle=True, trend="wolk"),
    "trend of nobody": lambda: fit(Q, cycle=True, trend={"gnp": "walk"}),
    "unknown lead": lambda: fit(Q, cycle="gnp"),
    "aggregate of no kind": lambda: fit(MIXED, aggregate="gdp"),
    "unknown aggregate": lambda: fit(MIXED, aggregate={"gdp": "max"}),
    "aggregate of nobody": lambda: fit(MIXED, aggregate={"gnp": "sum"}),
    "aggregate of a fast series": lambda: fit(M, **MEAN),
    "value inside a span": lambda: fit(MIXED.shift(-1), **MEAN),
    "event of three parts": lambda: fit(Q, outliers=[("1995Q1", "gdp", 1)]),
    "event of nobody": lambda: fit(Q, temporary=[("1995Q1", "gnp")]),
    "event outside": lambda: fit(Q, outliers=["2050Q1"]),
    "break over two years": lambda: fit(Q, breaks=["1995-1996"]),
    "break at the start": lambda: fit(Q, breaks=["1990Q1"]),
    "outlier without a value": lambda: fit(MIXED, outliers=[("1991-01", "gdp")]),
    "regressors of text": lambda: fit(Q, regressors=X.assign(x="a")),
    "regressor with a hole": lambda: fit(Q, regressors=X[:-1]),
    "regressor without a future": lambda: fit(Q, regressors=X).forecast(1),
    "future of other regressors": lambda: fit(Q, regressors=X).forecast(1, regressors=Q),
    "future without regressors": lambda: fit(Q).forecast(1, regressors=X),
    "regressors left out": lambda: fit(Q, regressors=X).model.decompose(Q),
    "model of other names": lambda: MODEL.decompose(THREE),
    "model of other width": lambda: MODEL.decompose(THREE.to_numpy()),
    "model over one period": lambda: MODEL.decompose(Q[:1]),
    "news of other series": lambda: MODEL.decompose(Q).news(THREE, "gdp"),
    "news of no kind": lambda: MODEL.decompose(Q).news(Q, "gdp", of="gap!"),
    "news after a judgement": lambda: judged(cycle=0).news(Q, "gdp"),
    "no judgement": lambda: MODEL.decompose(Q).given(),
    "judgement of nobody": lambda: MODEL.decompose(Q).given(cycle={"1995Q1": 0}),
    "judgement of text": lambda: judged(cycle="low"),
    "judgement with a negative error": lambda: judged(cycle=0, se=-1),
    "judgement of the first growth": lambda: judged("1990Q1", growth=0),
    "judgements at odds": lambda: judged(cycle=0, trend=5),
    "lambda and period": lambda: mvhp.hpfilter(Q, 9, period=9),
    "one-sided criterion": lambda: mvhp.hpfilter(Q, one_sided=True, boost="bic"),
    "no pass": lambda: mvhp.hpfilter(Q, boost=0),
    "no frequency for a cut-off": lambda: MODEL.decompose(Q.to_numpy()).business_cycle(),
    "short for Hamilton": lambda: mvhp.hamilton(Q[:16]),
    "holes for Hamilton": lambda: mvhp.hamilton(
        Q.mask(Q.index.quarter.to_numpy()[:, None] == [1, 9])
    ),
    "no horizon": lambda: mvhp.hamilton(Q, []),
    "short for Beveridge and Nelson": lambda: mvhp.bnfilter(Q[:14]),
    "negative delta": lambda: mvhp.bnfilter(Q, delta=-1),
    "short for Baxter and King": lambda: mvhp.compare(Q[:24], ["bk"]),
    "short for an ARIMA": lambda: mvhp.compare(Q[:6], ["amb"]),
    "no method": lambda: mvhp.compare(Q, []),
    "unknown method": lambda: mvhp.backtest(Q, ["hamiltn"]),
    "backtest from outside": lambda: mvhp.backtest(Q, "hp", "2002Q1"),
    "horizon of zero": lambda: mvhp.backtest(Q, "hp", horizons=[0]),
    "lags of no kind": lambda: mvhp.backtest(Q, "hp", lags=2),
    "negative lag": lambda: mvhp.backtest(Q, "hp", lags={"gdp": -1}),
    "lag of nobody": lambda: mvhp.backtest(Q, "hp", lags={"gnp": 1}),
    "lags of vintages": lambda: mvhp.backtest({1: Q[:40], 2: Q}, "hp", lags={"gdp": 1}),
    "no vintage": lambda: mvhp.backtest({}, "hp"),
    "vintages of one date": lambda: mvhp.backtest({"2001Q1": Q[:40], "2001-Q1": Q}, "hp"),
    "vintage of text": lambda: mvhp.backtest({1: Q.assign(gdp="a"), 2: Q}, "hp"),
    "vintage of other series": lambda: mvhp.backtest({1: Q[["gdp"]], 2: Q}, "hp"),
    "vintages out of order": lambda: mvhp.backtest({1: Q, 2: Q[:40]}, "hp"),
    "revise of text": lambda: fit(M, seasonal=True).update(M, revise="x"),
    "revise without a season": lambda: fit(Q, "ml").update(Q, revise=2),
    "refit of no kind": lambda: fit(Q, "ml").update(Q, "some"),
    "update of other series": lambda: fit(Q, "ml").update(THREE, "none"),
    "scenario in the past": lambda: fit(Q, "ml").forecast(4, scenario={"gdp": {"1995Q1": 1}}),
    "scenario without a log": lambda: mvhp.forecast(
        LEVELS["gdp"], 4, log=True, scenario={"gdp": {"2002Q2": -1}}
    ),
    "scenario inside a span": lambda: fit(MIXED, **MEAN).forecast(
        9, scenario={"gdp": {"1995-05": 1}}
    ),
    "total of nobody": lambda: mvhp.adjust(M, indirect={"gdp": ["gnp"]}),
    "total of itself": lambda: mvhp.adjust(M, indirect={"gdp": ["gdp", "rate"]}),
    "reference alone": lambda: mvhp.backtest(Q[["gdp"]], "hp", reference="gdp"),
    "reference of other dates": lambda: mvhp.backtest(Q[:30], "hp", reference=Q["gdp"][30:]),
}

WARNINGS = {
    "cycle without dates": lambda: fit(Q.to_numpy(), cycle=True),
    "lambdas of components": lambda: fit(draws.frame(), lamb=[1, 2, 3]),
    "slower series unnamed": lambda: fit(MIXED),
    "ridge": lambda: fit(THREE * [1, 1, 1e3], "meta"),
    "holidays of some years": lambda: fit(M, holidays=HOLIDAYS),
    "gap beyond its past": lambda: fit(spoilt(Q, -1, -20), cycle=True),
    "more series than the model": lambda: MODEL.decompose(Q.assign(z=Q["gdp"] ** 2)),
    "other frequency": lambda: fit(Q).model.decompose(M),
    "events without dates": lambda: fit(Q, outliers="1995Q1").model.decompose(Q.to_numpy()),
    "other units": lambda: fit(Q).model.decompose(Q * [1000, 1]),
    "level for a log": lambda: fit(LEVELS, log=["gdp"]).given(trend={"gdp": {"1995Q1": 1234}}),
    "far trend": lambda: judged(trend=7),
    "far cycle": lambda: judged(cycle=100),
    "yearly growth": lambda: judged(growth=40),
    "bridged": lambda: mvhp.cffilter(spoilt(Q, 9, np.nan)),
    "bridged by each": lambda: mvhp.compare(spoilt(Q, 9, np.nan), ["cf"]),
    "series change, model kept": lambda: updated("none"),
    "series change, all afresh": lambda: updated("all"),
    "rebased and renamed": lambda: fit(LEVELS, "ml", log=["gdp"]).update(
        (LEVELS * [2, 1]).rename(columns={"rate": "jobless"}), "parameters"
    ),
    "scenario in other units": lambda: fit(Q, "ml").forecast(2, scenario={"rate": {"2002Q1": 9e3}}),
    "slower series in a filter": lambda: mvhp.hpfilter(MIXED),
    "reference in levels": lambda: mvhp.backtest(Q, "hp", "2000", reference=Q["gdp"] + X["x"]),
    "early dates of a backtest": lambda: mvhp.backtest(Q, "hamilton", "1993Q3"),
    "empty business cycle": lambda: fit(spoilt(Q, slice(None), 30 * X["x"]), "ml").business_cycle(),
}

SUMMARIES = {
    "one series": lambda: fit(Q["gdp"], log="auto"),
    "a rate": lambda: fit(Q["rate"], log="auto", cycle=True),
    "output alone": lambda: fit(LEVELS["gdp"], log=True, cycle=True),
    "short": lambda: MODEL.decompose(Q[:6]),
    "straight lines": lambda: mvhp.Model(np.eye(2), np.zeros((2, 2))).decompose(Q),
    "meta": lambda: fit(draws.frame(), "meta"),
    "common trends": lambda: fit(THREE, rank=1),
    "factors": lambda: fit(THREE, "factor", rank=1, noise_rank=2),
    "imposed lambda": lambda: fit(THREE, lamb=1600),
    "season left in": lambda: fit(M, "ml"),
    "outliers left in": lambda: fit(spoilt(THREE, 20, 40), "ml"),
    "outlier at the end": lambda: fit(THREE, "ml", outliers=[("2011Q4", "s1")]),
    "many events": lambda: fit(THREE, "ml", outliers=["2003", "2004"], breaks=["2007Q1"]),
    "a lone value": lambda: fit(spoilt(Q, 20, 40), cycle=True),
    "similar cycles": lambda: fit(Q, "factor", cycle=True),
    "a wide gap": lambda: fit(Q.join(draws.frame(d=5, periods=48).set_axis(Q.index)), cycle=True),
    "a ragged gap": lambda: fit(spoilt(Q, -1, np.nan), cycle=True),
    "a slower lead": lambda: fit(MIXED, cycle=True, **MEAN),
    "a sum in logs": lambda: fit(MIXED, log=["gdp"], aggregate={"gdp": "sum"}),
    "a stock": lambda: fit(MIXED, aggregate={"gdp": "last"}),
    "an identity": lambda: fit(weighted(THREE)),
    "a judgement": lambda: judged(cycle=1),
    "two seasons": lambda: fit(M, seasonal=True),
    "no season": lambda: fit(THREE["s0"], seasonal=True),
    "regressors": lambda: fit(Q + np.tile(3 * np.eye(2), (24, 1)), seasonal=True, regressors=X),
    "working days": lambda: fit(
        M.add(M.index.days_in_month * 4, axis=0), seasonal=True, calendar=True
    ),
    "a week of days": lambda: fit(
        DAYS + (DAYS.index.day_of_week > 4) + DAYS.index.month % 3, seasonal=7
    ),
    "a total": lambda: mvhp.adjust(M.assign(total=M["gdp"] + M["rate"]), log=False),
    "a forecast": lambda: fit(LEVELS["gdp"], log=True).forecast(8),
    "a scenario": lambda: fit(Q, cycle=True).forecast(4, scenario={"rate": {"2002Q4": 7}}),
    "errors": lambda: fit(draws.frame(periods=400), "ml").inference("asymptotic"),
    "estimators": lambda: mvhp.compare(THREE, ["meta", "ml", "univariate", "amb", "hp"]),
    "a backtest": lambda: mvhp.backtest(Q, ["hp", "hamilton"], "2000Q1"),
    "filters": lambda: mvhp.compare(Q, ["hp", "hamilton", "bn", "bk", "cf", "boosted", "qw"]),
}


WITH_TABLES = ("a total", "a forecast", "errors", "estimators", "a backtest", "a judgement", "meta")


def updated(refit):
    return fit(THREE, "ml").update(THREE.drop(columns="s2").assign(new=X["x"].to_numpy()), refit)


def judged(date="1995Q1", se=0, **values):
    return MODEL.decompose(Q).given(**{of: {"gdp": {date: v}} for of, v in values.items()}, se=se)


# What depends on an estimate: its digits, and the words that follow from its sign or size. Other
# tests check those against the numbers.
ESTIMATED = {
    r"(?<![\d-])[-+]?[\d,]+\.\d+(e[-+]\d+)?|\d+(?=%(?! band))": "#",
    r"(\d+|none|each) of the (\d+) series (is below its|are below their)": r"# of the \2 are below",
    r"swings, '\w+' is (furthest|as far as any)": "swings, # is furthest",
    r"(#%?) (above|below)": r"\1 from",
    r"\d+ (noise|trend|level|cycle|seasonal) factors?": r"# \1 factors",
}


def mask(line):
    for pattern, replacement in ESTIMATED.items():
        line = re.sub(pattern, replacement, line)
    return line


def check(name, lines):
    masked = map(mask, lines)
    said = "\n".join(textwrap.fill(s, 100, subsequent_indent="    ") for s in masked)
    blocks = (block.partition("\n") for block in FILE.read_text("utf-8").split("## ")[1:])
    known = {title: text.strip() for title, _, text in blocks}
    if os.environ.get("MVHP_REWRITE"):
        known[name] = said
        titles = (title for title in REFUSALS | WARNINGS | SUMMARIES if title in known)
        FILE.write_text("\n".join(f"## {title}\n{known[title]}\n" for title in titles), "utf-8")
    assert said
    assert said == known[name]


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize("name", REFUSALS)
def test_refusal(name):
    with pytest.raises(mvhp.MvhpError) as caught:
        REFUSALS[name]()
    check(name, [f"{caught.type.__name__}: {caught.value}"])


@pytest.mark.parametrize("name", WARNINGS)
def test_warning(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mvhp.MvhpWarning)
        WARNINGS[name]()
    ours = (each for each in caught if issubclass(each.category, mvhp.MvhpWarning))
    check(name, dict.fromkeys(f"{each.category.__name__}: {each.message}" for each in ours))


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize("name", SUMMARIES)
def test_summary(name):
    summary = SUMMARIES[name]().summary()
    shown = (summary.shown(40) | summary.matrices) if name in WITH_TABLES else {}
    tables = [f"{each.title}. {each.caption} {' | '.join(each.head)}" for each in shown.values()]
    check(name, [*summary.sentences, *summary.specification, *tables])
