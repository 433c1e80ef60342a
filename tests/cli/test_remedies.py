"""Each message that names a flag is brought about, and its remedy is followed."""

import ast
import re
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
import typer

import mvhp
from mvhp.cli.main import app

P = draws.cyclical(periods=72, freq="M")[0]
Q = draws.cyclical(periods=60)[0]
SEASONAL = draws.cyclical(periods=72, freq="M", seasons=12)[0]
X = pd.DataFrame({"x": np.cos(np.arange(75.0) ** 2)}, pd.period_range("1990", periods=75, freq="M"))
NOISE = np.random.default_rng(0).normal(size=1100)


def changed(date, series, value, panel=P):
    panel = panel.astype(object)
    panel.loc[date, series] = value
    return panel


def on(freq, values, start="1990"):
    return pd.DataFrame({"a": values}, pd.period_range(start, periods=len(values), freq=freq))


def long(**labels):
    return pd.concat(
        Q["gdp"].to_frame("value").assign(**dict(zip(labels, own, strict=True))) * 1
        for own in zip(*labels.values(), strict=True)
    )


def workbook(path, state):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for name in ("one", "two"):
            P.rename(index=str).add_suffix(name).to_excel(book, sheet_name=name)
        book.sheets["two"].sheet_state = state


def rows(header, cells):
    return "\n".join([header, *cells, ""])


def earlier_run(panel, *flags):
    def write(folder):
        panel.to_csv("earlier.csv")
        app(["fit", "earlier.csv", *flags, "--no-report", "-o", folder], standalone_mode=False)

    return write


FILES = {
    "run": earlier_run(P[:-3]),
    "run_of_one": earlier_run(P[["gdp"]]),
    "run_of_hp": earlier_run(P, "--method", "hp"),
    "mine.toml": "files = ['m.csv']",
    "ytd.csv": P.groupby(P.index.year).cumsum(),
    "total.csv": SEASONAL.assign(total=SEASONAL.sum(axis=1)),
    "m.csv": P,
    "ahead.csv": "date,rate\n1996-06,8\n",
    "zero.csv": changed("1995-12", "gdp", 0, np.exp(SEASONAL[["gdp"]] / 100)),
    "q.csv": Q.add_prefix("q_"),
    "y.csv": on("Y", P["gdp"].to_numpy()[:30]),
    "x.csv": X[:72],
    "x_ahead.csv": X,
    "xq.csv": on("Q", NOISE[:60]),
    "xm.csv": on("M", NOISE[:180]),
    "weeks.csv": on("W", 100 + NOISE[:160]),
    "line.csv": on("Q", np.arange(40) + NOISE[:40]),
    "month.csv": on("M", NOISE[:5]),
    "days.csv": on("D", 100 + NOISE[:400] + 5 * (np.arange(400) % 7 == 0)),
    "years_of_days.csv": on("D", 100 + NOISE + 9 * np.cos(np.arange(1100) / 365.25 * 8 * np.pi)),
    "seasonal.csv": SEASONAL + 20,
    "growing.csv": on("M", np.exp(np.arange(120) / 20 + np.cos(np.arange(120) * np.pi / 6) / 2)),
    "text.csv": changed("1991-01", "rate", "secret"),
    "negative.csv": changed("1991-01", "rate", -1),
    "coded.csv": changed("1991-01", "rate", -999),
    "spike.csv": changed("1992-01", "gdp", 600),
    "last_spike.csv": changed("1995-12", "gdp", 600),
    "short.csv": changed(P.index[2:], "rate", np.nan),
    "no_may.csv": changed(P.index.month == 5, "rate", np.nan, SEASONAL),
    "flat.csv": P.assign(rate=1),
    "twice.csv": P.assign(again=P["gdp"]),
    "slower.csv": P.assign(gdp=draws.as_means(P["gdp"])),
    "part.csv": P[:-1],
    "bare.csv": P.to_csv(index=False),
    "long.csv": long(geo=["DE", "FR"], unit=["a", "b"]),
    "wide.csv": pd.concat(
        draws.frame(k, d=3).assign(geo=geo) for k, geo in enumerate(["DE", "FR"])
    ),
    "fairs.csv": "date,name\n1992-05-01,fair\n1993-05-01,fair\n",
    "all_fairs.csv": rows("date,name", (f"{year}-05-01,fair" for year in range(1990, 1996))),
    "order.csv": rows("date,a", (f"{k % 9 + 1}/{k // 9 + 1}/2020,{k * k % 7}" for k in range(81))),
    "labels.csv": "a,b\nx,1\ny,4\nz,2\nw,8\n",
    "marks.csv": "year;a\n2001;1.234\n2002;2.345\n2003;3.456\n",
    "commas.csv": "year;a\n2001;1,5\n2002;2,25\n2003;3,75\n",
    "mixed.csv": "date,a\n2001,1\n2002Q1,2\n2002Q2,3\n2002Q3,5\n",
    "jump.csv": "year,a\n1901,1\n2002,2\n2003,3\n2004,5\n",
    "repeated.csv": "year,kind,x\n2001,a,1\n2001,a,2\n2001,b,3\n2002,b,5\n2003,b,4\n",
    "four.csv": rows("year,1,2,3,4", (f"{2000 + k},1,{k},3,{k * k}" for k in range(9))),
    "turns.csv": pd.DataFrame({"kind": ["early", "late"] * 36, "value": P["gdp"]}),
    "greek.csv": P.add_prefix("ΑΕΠ ").to_csv().encode("cp1253"),
    "ebcdic.csv": P.to_csv().encode("utf-32-be"),
    "chinese.csv": Q.add_prefix("产出"),
    "sheets.xlsx": lambda path: workbook(path, "visible"),
    "hidden.xlsx": lambda path: workbook(path, "hidden"),
    "releases.csv": pd.concat(
        {f"GDP_{year}0115": Q["gdp"][: str(year - 1)] for year in (2003, 2004, 2005)}, axis=1
    ),
}

# Words of the message, the call that brings it about, and that call with the remedy followed.
REMEDIES = [
    ("look cumulated", "fit ytd.csv", "fit ytd.csv --year-to-date gdp,rate"),
    ("In year_to_date=", "fit ytd.csv --year-to-date gpd", "fit ytd.csv --year-to-date gdp"),
    ("To treat a total by itself", "adjust total.csv", "adjust total.csv --indirect none"),
    ("--indirect takes", "adjust total.csv --indirect total", "adjust total.csv --indirect auto"),
    (
        "indirect= (--indirect)",
        "adjust total.csv --indirect total=gpd+rate",
        "adjust total.csv --indirect total=gdp+rate",
    ),
    ("names no command", "--config mine.toml m.csv", "fit --config mine.toml m.csv"),
    ("Missing argument", "fit", "fit --config mine.toml m.csv"),
    ("Drop --config", "update run m.csv --config mine.toml", "update run m.csv"),
    ("keeps the earlier choices", "update run --log --refit none", "update run --refit none"),
    ("or drop that", "update run --by geo", "update run"),
    ("To change the series", "update run_of_one m.csv --refit none", "update run_of_one m.csv"),
    (
        "New surprises",
        "update run last_spike.csv --refit none",
        "update run last_spike.csv --refit events",
    ),
    ("and this model has none", "update run --revise 3", "update run"),
    ("has no model to update", "update run_of_hp", "fit m.csv --config run_of_hp"),
    ("counts as a missing value", "adjust zero.csv", "adjust zero.csv --no-log"),
    ("or the sum of its values", "forecast m.csv", "forecast m.csv --aggregate gdp=sum"),
    (
        "needs series that are linked",
        "forecast m.csv --scenario ahead.csv",
        "forecast m.csv --scenario ahead.csv --cycle",
    ),
    (
        "does not link to it",
        "adjust m.csv --scenario ahead.csv",
        "adjust m.csv --scenario ahead.csv --cycle",
    ),
    ("Drop rank= (--rank)", "fit q.csv --cycle --rank 1", "fit q.csv --cycle"),
    ("which is not a number", "hp text.csv", "hp text.csv --missing secret"),
    ("which is not a number", "hp text.csv", "hp text.csv --exclude rate"),
    ("like a code for a missing", "hp coded.csv", "hp coded.csv --missing -999"),
    ("decimal=',' (--decimal)", "hp marks.csv", "hp marks.csv --decimal ,"),
    ("no number with the decimal", "hp commas.csv --decimal .", "hp commas.csv --decimal ,"),
    ("the day or the month first", "inspect order.csv", "inspect order.csv --dayfirst --freq D"),
    ("of several frequencies", "hp mixed.csv", "hp mixed.csv --freq Q"),
    ("name their frequency", "inspect jump.csv", "inspect jump.csv --freq Y"),
    ("name their frequency", "inspect jump.csv", "inspect jump.csv --no-time"),
    ("as a period or a number", "inspect labels.csv", "inspect labels.csv --no-time"),
    ("Keep one of them", "hp repeated.csv", "hp repeated.csv --where kind=b"),
    ("for four series", "hp four.csv", "hp four.csv --freq Q"),
    ("Took all rows for one", "hp turns.csv", "hp turns.csv --where kind=late"),
    (
        "Found no column of values",
        "inspect repeated.csv --where x=3",
        "inspect repeated.csv --where x=3 --value x",
    ),
    ("No series is left", "hp m.csv --exclude gdp,rate", "hp m.csv --exclude gdp"),
    ("No period lies between", "hp m.csv --start 2020", "hp m.csv --start 1992"),
    (
        "Nothing meets all",
        "hp long.csv --where geo=DE --where unit=b",
        "hp long.csv --where geo=DE",
    ),
    ("takes COLUMN=LABEL", "hp long.csv --where DE", "hp long.csv --where geo=DE"),
    ("takes one file", "fit long.csv q.csv --by geo", "fit long.csv --by geo"),
    ("This is no workbook", "hp m.csv --sheet 1", "hp m.csv"),
    ("There is also data in", "hp sheets.xlsx", "hp sheets.xlsx --sheet two"),
    ("Left out the hidden", "hp hidden.xlsx", "hp hidden.xlsx --sheet two"),
    ("not UTF-8 throughout", "hp greek.csv", "hp greek.csv --encoding cp1253"),
    ("It may be cut short", "hp greek.csv --encoding utf-8", "hp greek.csv --encoding cp1253"),
    ("This is neither text", "hp ebcdic.csv", "hp ebcdic.csv --encoding utf-32-be"),
    (
        "It counts as a mean",
        "fit q.csv m.csv --to M",
        "fit q.csv m.csv --to M --aggregate q_gdp=sum",
    ),
    ("do not nest in", "hp weeks.csv m.csv --to D", "hp weeks.csv m.csv --to M"),
    ("covers no whole", "hp month.csv --to Y", "hp month.csv --to M"),
    ("which is incomplete", "gap q.csv part.csv", "gap q.csv part.csv --to M"),
    ("Its values are taken as", "fit slower.csv", "fit slower.csv --aggregate gdp=mean"),
    ("Give both at one", "fit q.csv --regressors xm.csv", "fit q.csv --regressors xq.csv"),
    ("Drop log=True", "hp negative.csv --log", "hp negative.csv --log-only gdp"),
    ("Give only one of", "hp m.csv --log --log-auto", "hp m.csv --log"),
    ("Too few observations", "hp short.csv", "hp short.csv --min-obs 3"),
    (
        "Nothing to estimate in",
        "compare flat.csv --method ml",
        "compare flat.csv --method ml --exclude rate",
    ),
    ("exactly collinear", "fit twice.csv --method ml", "fit twice.csv --method ml --exclude again"),
    ("not observed in every season", "fit no_may.csv --seasonal", "fit no_may.csv"),
    ("to tell a cut-off by", "hp bare.csv", "hp bare.csv --lambda 9"),
    ("to tell a cut-off by", "hp bare.csv", "hp bare.csv --period 9"),
    ("so they need positive values", "adjust negative.csv --totals", "adjust negative.csv"),
    ("totals need dates", "fit bare.csv --seasons 12 --totals", "fit bare.csv --seasons 12"),
    ("Calendar effects need dates", "fit bare.csv --calendar", "fit bare.csv --no-calendar"),
    ("Calendar effects are for", "fit y.csv --calendar", "fit y.csv --no-calendar"),
    ("Holidays need dates", "fit y.csv --holidays US", "fit y.csv"),
    ("In holidays=", "fit m.csv --holidays Germani", "fit m.csv --holidays Germany"),
    ("In holidays=", "fit m.csv --holidays US-CAL", "fit m.csv --holidays US-CA"),
    ("that covers them", "fit m.csv --holidays fairs.csv", "fit m.csv --holidays all_fairs.csv"),
    ("needs no adjustment", "fit y.csv --seasonal", "fit y.csv --seasons 4"),
    ("cannot be told from its dates", "fit bare.csv --seasonal", "fit bare.csv --seasons 7"),
    ("only the shorter season", "fit days.csv --seasonal", "fit days.csv --seasons 7"),
    ("A yearly pattern", "fit years_of_days.csv --seasons 7", "fit years_of_days.csv --seasonal"),
    ("It passes for noise", "fit seasonal.csv", "fit seasonal.csv --seasonal"),
    ("logs (--log)", "fit growing.csv --seasonal", "fit growing.csv --seasonal --log"),
    (
        "stays in the adjusted",
        "adjust seasonal.csv --regressors x.csv",
        "adjust seasonal.csv --regressors x.csv --calendar-regressors x",
    ),
    (
        "the regressors' future values",
        "fit m.csv --regressors x.csv --forecast 3",
        "fit m.csv --regressors x_ahead.csv --forecast 3",
    ),
    ("needs the regressors", "apply model.json m.csv", "apply model.json m.csv --regressors x.csv"),
    (
        "large enough to be outliers",
        "fit spike.csv --method ml",
        "fit spike.csv --method ml --outliers auto",
    ),
    (
        "If it lasts",
        "fit last_spike.csv --outliers auto",
        "fit last_spike.csv --outliers auto --breaks 1995-12:gdp",
    ),
    (
        "If it passes",
        "fit last_spike.csv --breaks 1995-12",
        "fit last_spike.csv --outliers 1995-12",
    ),
    ("set smoothness=", "gap q.csv --lambda 9", "gap q.csv --smoothness 9"),
    ("sets a prior", "fit q.csv --smoothness 9", "fit q.csv --smoothness 9 --cycle"),
    ("cycle= (--lead)", "gap q.csv --lead gdp", "gap q.csv --lead q_gdp"),
    ("trend= (--trend)", "gap q.csv --trend rate=walk", "gap q.csv --trend q_rate=walk"),
    ("names no file", "gap q.csv --reference rate", "gap q.csv --reference q_rate"),
    ("Lambdas that you give", "fit m.csv --lambda 9 --se", "fit m.csv --lambda 9"),
    (
        "Use the bootstrap",
        "fit line.csv --se",
        "fit line.csv --bootstrap 2",
    ),
    ("gives only a trend", "fit q.csv --method hp --forecast 2", "fit q.csv --forecast 2"),
    (
        "names a series twice",
        "fit slower.csv --aggregate gdp=sum --aggregate gdp=mean",
        "fit slower.csv --aggregate gdp=sum",
    ),
    (
        "need the earlier data",
        "apply model.json m.csv --regressors x.csv --news-of gdp",
        "apply model.json m.csv --regressors x.csv --news-of gdp --earlier part.csv",
    ),
    ("as boxes", "compare chinese.csv --figures png", "compare chinese.csv --figures svg"),
    ("or give a reference=", "backtest q.csv HP", "backtest q.csv HP --reference q_rate"),
    ("takes SERIES=PERIODS", "backtest q.csv HP --lags 2", "backtest q.csv HP --lags q_gdp=2"),
    ("lags= (--lags)", "backtest q.csv HP --lags gdp=2", "backtest q.csv HP --lags q_gdp=2"),
    ("their delays already", "backtest releases.csv HP --lags GDP=1", "backtest releases.csv HP"),
    (
        "with these parts takes",
        "fit wide.csv --level --method ml",
        "fit wide.csv --level --method ml --by geo",
    ),
    ("too large for a workbook", "hp m.csv -o out --format xlsx", "hp m.csv -o out --format csv"),
    ("No release has", "backtest releases.csv HP --end 1980", "backtest releases.csv HP"),
]
STILL_TRUE = ("or the sum of its values", "It counts as a mean", "trend= (--trend)")
LOWERED = {  # limits that would take gigabytes to reach
    "with these parts takes": ("mvhp.limits.MAX_STATES", 20),
    "too large for a workbook": ("mvhp.files.writer._SHEET_ROWS", 50),
}
NOT_FOLLOWED = [
    "Seasonality is left in the adjusted",  # These list things to try, and promise no cure.
    "holidays= (--holidays)",
    "Compare it with mvhp compare",
    "no variance beyond",  # a last resort: repeated series are set aside before
    "were given, not estimated",  # The command refuses these flags sooner.
    "--log-auto.",  # These are help, not remedies.
    "--start is the first",
    "To repeat this run",
    "Let ``mvhp --config",
    "what --config recorded",
    "as --config gives",
    "that again with --config",  # The tests of update damage a record.
]


def run(command, call, status):
    words = call.replace("HP", "--method hp").split()
    for name in {*words} & {*FILES}:
        made = FILES[name]
        if callable(made):
            made(name)
        else:
            made = made.to_csv() if isinstance(made, pd.DataFrame) else made
            Path(name).write_bytes(made if isinstance(made, bytes) else made.encode())
    if "model.json" in words:
        mvhp.fit(P, regressors=X).model.save("model.json")
    done = command(*words, status=status)
    return " ".join((done.out + done.err).replace("│", "").split())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize(("words", "wrong", "right"), REMEDIES, ids=[each[2] for each in REMEDIES])
def test_a_remedy_works_when_followed(command, monkeypatch, words, wrong, right):
    if words in LOWERED:
        monkeypatch.setattr(*LOWERED[words])
    said = run(command, wrong, (0, 1, 2))
    assert words in said
    flags = {word for word in {*wrong.split()} ^ {*right.split()} if word.startswith("--")}
    assert not flags or any(flag in said for flag in flags)
    again = run(command, right, 0)
    assert again != said if words in STILL_TRUE else words not in again


def messages():
    """The text of each statement that names a flag beside other words."""
    for path in Path(mvhp.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.stmt) and not hasattr(node, "body"):
                texts = [each.value for each in ast.walk(node) if isinstance(each, ast.Constant)]
                texts = [text for text in texts if isinstance(text, str) and " " in text]
                if re.search("--[a-z]", text := " ".join(texts)):
                    yield path, text


def test_every_message_that_names_a_flag_is_tried():
    known = [each[0] for each in REMEDIES] + NOT_FOLLOWED
    for path, text in messages():
        assert any(words in text for words in known), path


def test_every_flag_that_a_message_names_exists():
    commands = typer.main.get_command(app).commands.values()
    flags = {
        name for each in commands for p in each.params for name in (*p.opts, *p.secondary_opts)
    }
    for path, text in messages():
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) <= flags, path
