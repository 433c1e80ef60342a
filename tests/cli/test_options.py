"""Every option of `fit`: as a flag, beside each other option, and with its side files."""

import inspect
import json
import re
import shlex
from itertools import combinations
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
RNG = np.random.default_rng(0)
PANEL = draws.cyclical(periods=72, freq="M", seasons=12)[0] + [0, 20]
DAYS = np.arange("1990-01", "1996-02", dtype="M8[M]").astype("M8[D]")
X = pd.Series(RNG.normal(size=72), PANEL.index, name="x")
FAIRS = pd.DataFrame({"date": DAYS[1:-1:5] + 9, "name": "fair"})
PANEL["gdp"] += (
    3 * np.busday_count(DAYS[:-1], DAYS[1:], holidays=FAIRS["date"].to_numpy("M8[D]")) + X
)
SLOW = PANEL.assign(gdp=draws.as_means(PANEL["gdp"]))

# By argument: its value, its flags, and the option that it needs.
OPTIONS = {
    "method": ("univariate", "--method univariate", "level"),
    "log": (["gdp"], "--log-only gdp", None),
    "cycle": (True, "--cycle", None),
    "trend": ({"gdp": "walk"}, "--trend gdp=walk", "cycle"),
    "heavy_tails": (True, "--heavy-tails", None),
    "level": (True, "--level", None),
    "smoothness": (5, "--smoothness 5", "cycle"),
    "seasonal": (12, "--seasons 12", None),
    "calendar": (True, "--calendar", "seasonal"),
    "holidays": (FAIRS, "--holidays fairs.csv", "calendar"),
    "regressors": (X, "--regressors x.csv", "seasonal"),
    "calendar_regressors": (["x"], "--calendar-regressors x", "regressors"),
    "totals": (True, "--totals", "seasonal"),
    "outliers": ([("1992-03", "rate")], "--outliers 1992:3:rate", None),
    "breaks": (["1993-06"], "--breaks 1993M6", None),
    "temporary": (["1994-01"], "--temporary 199401", None),
    "aggregate": ({"gdp": "sum"}, "--aggregate gdp=sum", None),
    "rank": (0, "--rank 0", None),
    "noise_rank": (1, "--noise-rank 1", "factor"),
    "lamb": (1600, "--lambda 1600", None),
    "min_snr": (9, "--min-snr 9", "meta"),
}
METHODS = {name: (name, f"--method {name}", None) for name in ("factor", "meta")}


def call(*names):
    """The arguments and the flags of these options, with those that they need."""
    arguments, flags = {}, {}
    for name in names:
        while name:
            value, flags[name], needed = (OPTIONS | METHODS)[name]
            arguments["method" if name in METHODS else name], name = value, needed
    return arguments, " ".join(flags.values()).split()


def test_every_option_is_listed():
    elsewhere = (
        "panel",
        "n_jobs",
        "progress",
        "indirect",
    )  # The last needs a total, and has its own tests.
    assert set(inspect.signature(mvhp.fit).parameters) == {*OPTIONS, *elsewhere}


@pytest.mark.parametrize("name", OPTIONS)
def test_a_flag_is_its_argument_and_changes_the_result(command, name):
    panel = SLOW if name == "aggregate" else PANEL
    panel.to_csv("in.csv"), X.to_csv("x.csv"), FAIRS.to_csv("fairs.csv", index=False)
    arguments, flags = call(name)
    command("fit", "in.csv", *flags, "-o", "out.csv")
    found, expected = pd.read_csv("out.csv"), mvhp.fit(panel, **arguments).to_frame()
    del arguments[name]
    default = mvhp.fit(panel, **arguments).to_frame()
    columns = [each for each in ("trend", "adjusted") if each in found and each in default]
    assert_allclose(found[columns], expected[columns], atol=1e-5)
    assert (expected[columns] - default[columns]).abs().max(axis=None) > 1e-3


def test_switches_that_turn_a_default_off(command):
    PANEL.to_csv("in.csv")
    said = json.loads(
        command("gap", "in.csv", "--no-log", "--no-heavy-tails", "--lead", "rate", "--json").out
    )
    assert said["loglik"] == pytest.approx(mvhp.fit(PANEL, cycle="rate", heavy_tails=False).loglik)
    assert json.loads(command("gap", "in.csv", "--json").out)["log"] == ["gdp"]


PAIRS = list(combinations(OPTIONS, 2))


def clashes(arguments):
    """Whether the reference says that these arguments cannot combine."""
    method = arguments.get("method", "auto")
    given = set(arguments)
    parts = given & {"cycle", "level", "seasonal"}
    return bool(
        (method == "meta" and given - {"method", "min_snr", "log", "outliers", "lamb"})
        or (method == "univariate" and "rank" in given)
        or ("lamb" in given and parts)
        or ("trend" in given and (method != "auto" or "rank" in given))
        or {"smoothness", "rank"} <= given
    )


def test_few_pairs_are_refused():
    assert sum(clashes(call(*pair)[0]) for pair in PAIRS) == 33


@pytest.mark.parametrize(
    "pair",
    [
        pytest.param(PAIRS[k], marks=[pytest.mark.slow] * (place >= 24), id="+".join(PAIRS[k]))
        for place, k in enumerate(RNG.permutation(len(PAIRS)))
    ],
)
def test_pairs_of_options(pair, tmp_path):
    arguments, panel = call(*pair)[0], SLOW if "aggregate" in pair else PANEL
    if clashes(arguments):
        with pytest.raises(mvhp.OptionError):
            mvhp.fit(panel, **arguments)
        return
    result = mvhp.fit(panel, **arguments)
    # The trend runs through the data, and takes none of the season.
    assert abs((result.trend["rate"] - panel["rate"]).mean()) < panel["rate"].std()
    if "seasonal" in arguments and "aggregate" not in arguments:
        season = np.cos(2 * np.pi * np.arange(72) / 12)
        amplitude = 2 * (result.seasonal["gdp"] * season).mean()
        amplitude *= panel["gdp"].mean() / 100 if "log" in arguments else 1
        assert amplitude == pytest.approx(2.7, abs=1.3)  # The working days offset some of the 4.
    result.model.save(tmp_path / "model.json")
    again = mvhp.Model.load(tmp_path / "model.json").decompose(
        panel, regressors=arguments.get("regressors")
    )
    for name in ("trend", "adjusted", "cycle_se"):
        assert_allclose(getattr(again, name), getattr(result, name), rtol=1e-6, atol=1e-6)
    assert result.summary().sentences
    if arguments.get("method") != "meta":  # Its ridge is in the data's units.
        turned = mvhp.fit(panel.iloc[:, ::-1] * [8, 1], **arguments)
        moved = turned.trend[list(panel)] / [1, 8] - result.trend
        assert (moved.abs().max() < 0.1 * result.trend_se.max()).all()


@pytest.mark.parametrize(
    ("flags", "dates"),
    [
        ("2020:2", ["2020Q2"]),
        ("2020.2,20213", ["2020Q2", "2021Q3"]),
        ("2020-05", ["2020Q2"]),
        ("2020-2021", [f"{year}Q{k}" for year in (2020, 2021) for k in (1, 2, 3, 4)]),
        ("2020:4..2021:1:s1", ["2020Q4", "2021Q1"]),
        ("01/04/2017 --dayfirst", ["2017Q2"]),
        ("'Q3 2019' --outliers 2018-Q1", ["2018Q1", "2019Q3"]),
    ],
)
def test_typed_dates_are_read_as_in_a_file(command, flags, dates):
    draws.frame(d=2, periods=100, freq="Q").to_csv("in.csv")
    words = ["fit", "in.csv", "--lambda", "1600", "--end", "2023:2", "--json", "--outliers"]
    said = json.loads(command(*words, *shlex.split(flags)).out)
    assert sorted({event["date"] for event in said["tables"]["events"]}) == dates
    assert said["end"] == "2023Q2"


SAVED = {
    "plain": ("date,series,trend_growth,se\n1995-01,gdp,7.2,NA\n1995-02,gdp,NA,NA\n", "utf-8", ""),
    "German": (
        "Sicht;;;\n\nDatum;Series;Trend growth;Grün\n01.01.1995;gdp;7,2;a\n;;;\n",
        "cp1252",
        "",
    ),
    "serial days": ("date,series,growth\n34700,gdp,0.6\n", "utf-8", ""),
    "tabs": ("SERIES\tDATE\tGROWTH\tCYCLE\ngdp\t1/1/1995\t0.6\t-999\n", "utf-16", "--missing -999"),
}


@pytest.mark.parametrize("how", SAVED)
def test_judgements_as_people_save_them(command, how):
    text, encoding, flags = SAVED[how]
    PANEL.to_csv("in.csv"), Path("views.csv").write_text(text, encoding)
    command(
        "fit",
        "in.csv",
        "--lambda",
        "14400",
        "--given",
        "views.csv",
        *flags.split(),
        "-o",
        "out.csv",
    )
    trend = pd.read_csv("out.csv", index_col=0).query("series == 'gdp'")["trend"]
    assert trend.diff()["1995-01"] == pytest.approx(0.6)


@pytest.mark.parametrize("flag", ["--given", "--holidays"])
def test_a_side_file_of_titles_alone_is_refused(command, flag):
    PANEL.to_csv("in.csv"), Path("side.csv").write_text("date,series,cycle\n")
    assert "side.csv: There is nothing" in command("fit", "in.csv", flag, "side.csv", status=1).err


def test_regressors_from_several_files_with_dummies_and_codes(command):
    dummy = pd.Series(PANEL.index.year > 1992, PANEL.index, name="law")
    PANEL.drop(PANEL.index[5]).to_csv("in.csv"), dummy.to_csv("law.csv", sep=";")
    X.mask(X.index == X.index[5], -999).to_csv("x.csv")
    flags = "--regressors x.csv --regressors law.csv --missing -999 --method ml --no-report -o out"
    command("fit", "in.csv", *flags.split())
    expected = mvhp.fit(PANEL.drop(PANEL.index[5]), "ml", regressors=pd.concat([X, dummy], axis=1))
    assert_allclose(
        pd.read_csv("out/coefficients.csv")["coefficient"], expected.coefficients.T.stack(), 1e-5
    )
    assert (
        "Left out 'law'"
        in command("inspect", pd.concat([X, dummy], axis=1).to_csv("both.csv") or "both.csv").err
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"trend": 760.0}, "100 times the natural log, so a level of 760 would be 663"),
        ({"growth": 1.0}, "no yearly rate"),
    ],
)
def test_a_judgement_in_the_wrong_unit_is_pointed_out(given, message):
    result = mvhp.fit(draws.cyclical(freq="M")[0]["gdp"], log=True, cycle=True)
    ((of, value),) = given.items()
    with pytest.warns(mvhp.DataWarning, match=message):
        result.given(**{of: {"1998-05": value}})
    assert result.given(growth={"1998-05": 0.08}).warnings == result.warnings


@pytest.mark.parametrize(
    "flags",
    [
        "--method ml --method meta",
        "--log --no-log",
        "-o a --output b",
        "--trend a=walk --trend a=smooth --cycle",
    ],
)
def test_a_flag_given_twice_is_refused(command, flags):
    PANEL.to_csv("in.csv")
    assert re.search(
        "only one|once for each", command("fit", "in.csv", *flags.split(), status=2).err
    )
    assert [path.name for path in Path().iterdir()] == ["in.csv"]
