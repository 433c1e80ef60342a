"""gap, adjust, apply and backtest: the files are the library's numbers."""

import json
import os
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.DataWarning")
MONTHS, GAPS = draws.cyclical(periods=140, freq="M")
GDP = np.exp(MONTHS["gdp"] / 100).groupby(MONTHS.index.asfreq("Q")).mean()[:-1]


@pytest.fixture
def run(command):
    GDP.to_csv("gdp.csv")
    MONTHS["rate"].to_csv("rate.csv")
    return command


def same(name, expected):
    assert_allclose(mvhp.read(f"out/{name}.csv").reindex(expected.index), expected, atol=1e-6)


@pytest.mark.parametrize("to", ["Q", "M"])
def test_gap(run, to):
    MONTHS["rate"][: None if to == "M" else -2].to_csv("rate.csv")
    said = run("gap", "gdp.csv", "rate.csv", "--to", to, "--drivers", "gdp", "-o", "out").said
    result = mvhp.fit(mvhp.read(["gdp.csv", "rate.csv"], to=to), log=["gdp"], cycle=True)
    last, gap = result.cycle.index[-1], result.cycle["gdp"].iloc[-1]
    assert said.startswith(f"In {last}, 'gdp' is {abs(gap):.1f}% ")
    assert str(last) == ("2001-08" if to == "M" else "2001Q2")
    for name in ("cycle", "trend_se", "filled", "filled_se"):
        same(name, getattr(result, name))
    same("drivers", result.drivers("gdp"))
    same("one_sided_cycle", result.one_sided().cycle)


def test_judgements_from_a_file(run):
    Path("views.csv").write_text("date,series,cycle,growth,se\n1995Q1,gdp,0,,\n2002Q1,gdp,,1,0.1\n")
    said = run("gap", "gdp.csv", "--given", "views.csv", "--no-report", "-o", "out").said
    result = mvhp.fit(GDP, log=True, cycle=True).given(cycle={"1995Q1": 0})
    same("cycle", result.given(growth={"2002Q1": 1}, se=0.1).cycle.to_frame())
    assert "hold 2 judgements" in said
    Path("views.csv").write_text("date,series,cycle\n1995Q1,gdp,0\n1995Q2,gnp,0\n")
    assert "views.csv, line 3" in run("gap", "gdp.csv", "--given", "views.csv", status=1).err


def test_adjust_with_events_and_regressors(command):
    panel = np.exp(draws.cyclical(periods=96, freq="M", seasons=12)[0][["gdp"]] / 100)
    x = pd.Series(np.random.default_rng(0).normal(size=98), MONTHS.index[:98], name="x")
    panel.to_csv("data.csv")
    x.to_csv("x.csv")
    flags = "--regressors x.csv --outliers 1992-03,1993-01:gdp --breaks 1995-06 --forecast 2"
    said = command("adjust", "data.csv", *flags.split(), "--latex", "-o", "out").said
    options = {"regressors": x, "outliers": ["1992-03", "1993-01"], "breaks": ["1995-06"]}
    result = mvhp.fit(panel, log=True, seasonal=True, calendar=True, **options)
    for name in ("adjusted", "seasonal", "effects"):
        same(name, getattr(result, name))
    same("adjusted_level", result.levels.adjusted)
    same("forecast", result.forecast(2).mean)
    assert_allclose(pd.read_csv("out/events.csv")["size"], result.events["size"], atol=1e-6)
    assert said.startswith(
        f"Seasonally adjusted, 'gdp' is {result.levels.adjusted.iloc[-1, 0]:,.1f}"
    )
    assert "\\toprule" in Path("out/summary.tex").read_text()


def test_apply_tells_the_news_and_new_surprises(command):
    panel = draws.cyclical()[0]
    panel[:-2].to_csv("old.csv")
    later = panel.copy()
    later.iloc[-1, 1] += 5
    later.to_csv("new.csv")
    command("fit", "old.csv", "--cycle", "--no-heavy-tails", "--no-report", "-o", "first")
    said = command("apply", "first/model.json", "new.csv", "--earlier", "old.csv", "-o", "out").said
    expected = mvhp.Model.load("first/model.json").decompose(panel[:-2]).news(later, "gdp")
    assert_allclose(pd.read_csv("out/news.csv")["impact"], expected["impact"], atol=1e-6)
    assert "the cycle of 'gdp' in 2019Q4 moved by" in said
    assert "New surprises, which the model does not hold as events: 'rate' in 2019Q4" in said


def test_backtest(run):
    truth = GAPS["gdp"].groupby(GAPS.index.asfreq("Q")).mean().rename("official")
    truth.to_csv("truth.csv")
    run("backtest", "gdp.csv", "--start", "2000Q1", "--reference", "truth.csv", "-o", "out")
    expected = mvhp.backtest(GDP.to_frame(), start="2000Q1", log=True, reference=truth)
    pd.testing.assert_frame_equal(
        pd.read_csv("out/backtest.csv", index_col=[0, 1]),
        expected.table,
        atol=1e-5,
        check_dtype=False,
        check_index_type=False,
    )
    same("real_time_gap", expected.real_time["gap"])


def test_what_cannot_be_fitted_is_set_aside(command):
    panel = draws.frame()
    whole = panel.assign(
        flat=1.0, line=np.arange(120.0), stub=panel["s0"][:3], both=panel.s0 + panel.s1
    )
    whole.to_csv("data.csv")
    facts = json.loads(command("fit", "data.csv", "--json", "--no-report", "-o", "out").out)
    assert facts["series"] == ["s0", "s1", "s2", "both"]
    reasons = pd.read_csv("out/set_aside.csv", index_col=0)["reason"].to_dict()
    assert reasons == {"flat": "constant", "line": "a straight line", "stub": "too short: 3 values"}
    assert pd.read_csv("out/identities.csv")["equals"].tolist() == ["s0 + s1"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("gap gdp.csv gdp.csv", 1, "'gdp' is in both"),
        ("gap gdp.csv --log-only gnp", 2, "Did you mean 'gdp'"),
        ("gap gdp.csv --method meta", 2, "cannot take cycle"),
        ("gap gdp.csv --end 1992", 1, "Too few periods for a cycle"),
        ("gap gdp.csv --outliers 2020Q2", 1, "outside the sample"),
        ("adjust rate.csv --end 1991", 1, "three years"),
        ("fit gdp.csv --lambda 1600 --se", 2, "no standard errors"),
        ("backtest gdp.csv --start 2050", 1, "outside the sample"),
    ],
)
def test_mistakes_leave_nothing_behind(run, arguments, status, message):
    assert message in run(*arguments.split(), "-o", "out", status=status).err
    assert sorted(os.listdir()) == ["gdp.csv", "rate.csv"]  # noqa: PTH208
