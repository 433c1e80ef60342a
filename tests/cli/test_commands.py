import io
import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from python_calamine import CalamineWorkbook

import mvhp
from mvhp.files import writer

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.DataWarning", "ignore::mvhp.RidgeWarning")
PANEL = draws.frame()
AWKWARD = ["<script>alert(1)</script>", "GDP (US$) in $bn", "=1+1", "../x", "Österreich"]


@pytest.fixture
def run(command):
    PANEL.to_csv("data.csv")
    return command


def files():
    return {str(path) for path in Path().rglob("*") if path.is_file()}


def test_demo(command):
    assert command("demo").said.startswith("In 2009Q3, 'GDP' is")
    assert {
        f"mvhp-demo/{n}" for n in ("trend.csv", "cycle.csv", "model.json", "report.html")
    } < files()


def test_fit_writes_what_the_library_gives(run):
    flags = "--method meta --log --one-sided --forecast 4 --start 2001 --end 2008Q2 --exclude s1"
    facts = json.loads(
        run("fit", "data.csv", "-o", "out", "--json", "--no-report", *flags.split()).out
    )
    result = mvhp.fit(PANEL.loc["2001-01":"2008-06", ["s0", "s2"]], "meta", log=True)
    expected = {
        "trend": result.trend,
        "cycle": result.cycle,
        "trend_upper": result.trend + 1.959964 * result.trend_se,
        "business_cycle": result.business_cycle().cycle,
        "one_sided_trend": result.one_sided().trend,
        "forecast_se": result.forecast(4).se,
    }
    for name, frame in expected.items():
        pd.testing.assert_frame_equal(mvhp.read(f"out/{name}.csv"), frame, rtol=1e-8)
    assert (facts["log"], facts["loglik"]) == (True, pytest.approx(result.loglik))
    assert "out/report.html" not in files()


def test_apply_remembers_the_logs(run):
    run("fit", "data.csv", "--log", "--lambda", "1600", "-o", "first", "--no-report")
    run("apply", "first/model.json", "data.csv", "--columns", "s2,s1,s0", "-o", "second")
    assert_allclose(
        mvhp.read("second/trend.csv")[PANEL.columns], mvhp.hpfilter(100 * np.log(PANEL)).trend
    )
    assert "second/report.html" in files()


@pytest.mark.parametrize(("freq", "lamb"), [("Y", 6.25), ("Q", 1600), ("M", 129600)])
def test_hp_picks_lambda_by_frequency(command, freq, lamb):
    (panel := draws.frame(freq=freq)).to_csv("data.csv")
    assert f"lambda {lamb:g} " in command("hp", "data.csv", "-o", "out").said
    assert_allclose(mvhp.read("out/trend.csv"), mvhp.hpfilter(panel, lamb).trend)


def test_pipes(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("data.csv").read_bytes())))
    table = pd.read_csv(io.StringIO(run("hp", "-", "--period", 40, "--one-sided", "-o", "-").out))
    assert_allclose(
        table.query("series == 's1'")["trend"],
        mvhp.hpfilter(PANEL["s1"], one_sided=True, period=40).trend,
    )


@pytest.mark.parametrize("target", ["out/trend.csv", "all.csv", "all.xlsx", "all.parquet"])
@pytest.mark.parametrize("freq", ["Y", "2Q", "Q", "M", "W-FRI", "D", "B", None])
def test_whatever_is_written_reads_back(command, target, freq):
    panel = draws.frame(d=5, periods=30, freq=freq if freq not in ("B", None) else "D")
    panel.columns = AWKWARD
    if freq == "B":
        panel.index = pd.bdate_range("2020-01-01", periods=30).to_period("D")
    panel.to_csv("data.csv", index=freq is not None)
    command("hp", "data.csv", "--lambda", 100, "-o", target.partition("/")[0])
    back = mvhp.read(target, value="trend" if target in ("all.csv", "all.parquet") else None)
    assert list(back) == AWKWARD
    assert back.index.equals(panel.index if freq else pd.RangeIndex(1, 31))
    assert_allclose(back, mvhp.hpfilter(panel, 100).trend)


def test_names_stay_text(command):
    draws.frame(d=5).set_axis(AWKWARD, axis=1).to_csv("data.csv")
    shown = command(
        "compare", "data.csv", "-o", "out", "--figures", "svg", "--split-at", "2004"
    ).out
    assert all(name in shown for name in AWKWARD)
    assert [Path(name).parent for name in files() if name.endswith("svg")] == [
        Path("out/figures")
    ] * 5
    assert ">GDP (US$) in $bn<" in Path("out/figures/GDP_US_in_bn.svg").read_text(encoding="utf-8")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert not [name for name in AWKWARD if "<" in name and name in page]
    assert ",'=1+1," in Path("out/trend_amb.csv").read_text(encoding="utf-8")
    command("fit", "data.csv", "-o", "book", "--format", "xlsx", "--no-report")
    assert (
        CalamineWorkbook.from_path("book/results.xlsx")
        .get_sheet_by_name("cycle")
        .to_python()[0][1:]
        == AWKWARD
    )
    assert writer.file_names(["a/b", "A B", "..", "nul"]) == ["a_b", "A_B-2", "_", "_nul"]


@pytest.mark.parametrize("method", ["amb", "hp", "cf"])
def test_baselines_by_name(run, method):
    run("fit", "data.csv", "--method", method, "-o", "out", "--no-report")
    expected = mvhp.compare(PANEL, ["amb", "hp", "cf"]).trends[method]
    assert_allclose(mvhp.read("out/trend.csv"), expected)
    assert method != "hp" or np.allclose(expected, mvhp.hpfilter(PANEL, 14400).trend)


def test_standard_errors_and_rank(run):
    run("fit", "data.csv", "--method", "ml", "--bootstrap", 8, "--seed", 2, "-o", "out")
    errors = mvhp.fit(PANEL, "ml").inference("bootstrap", draws=8, seed=2)
    assert_allclose(pd.read_csv("out/inference.csv")["se"], errors.to_frame()["se"], rtol=1e-4)
    assert_allclose(mvhp.read("out/trend_se.csv"), errors.trend_se, rtol=1e-4)
    run("fit", "data.csv", "--method", "univariate", "--se", "--no-report", "-o", "out")
    found = pd.read_csv("out/inference.csv").query("parameter == 'noise_cov' and row == column")
    assert_allclose(found["se"] / found["estimate"], np.sqrt(2 / 120), rtol=0.7)
    common = mvhp.Model(np.eye(3), np.full((3, 3), 0.1)).simulate(120, 2).data
    pd.DataFrame(common, PANEL.index, PANEL.columns).to_csv("data.csv")
    assert json.loads(run("rank", "data.csv", "--draws", 19, "--json").out)["rank"] == 1


def test_short_series_are_named_or_left_out(command):
    PANEL.assign(stub=PANEL["s0"][:3]).to_csv("data.csv")
    assert "stub too short: 3 values" in command("fit", "data.csv").said
    assert "fewer than 20 values: 'stub'" in command("fit", "data.csv", "--min-obs", 20).err
    assert (
        json.loads(command("inspect", "data.csv", "--json").out)["series"][3]["last"] == "2000-03"
    )
    assert "monthly" in command("inspect", "data.csv").out


@pytest.mark.parametrize("long", [False, True])
def test_by_group(command, long):
    groups = {
        "north": PANEL,
        "../south": draws.frame(1),
        "short": PANEL[:3],
        "typo": PANEL.astype(object),
    }
    groups["typo"].iloc[5, 0] = "oops"
    table = pd.concat(groups, names=["region"]).reset_index()
    table = table.melt(["region", "date"]) if long else table
    table.sort_values("date", kind="stable").to_csv("data.csv", index=False)
    said = command("fit", "data.csv", "--by", "region", "-o", "out", "--no-report", status=1).err
    assert "'short' was not fitted. Too few periods" in said
    assert "'typo' was not fitted. 's0' in 2000-06 is 'oops'" in said
    assert_allclose(mvhp.read("out/south/trend.csv"), mvhp.fit(groups["../south"]).trend)
    command("fit", "data.csv", "--by", "region", "--where", "region=north", "-o", "one.csv")
    assert pd.read_csv("one.csv")["panel"].unique().tolist() == ["north"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("fit absent.csv", 1, "absent.csv: Cannot read"),
        ("fit data.csv --columns s00", 1, "Did you mean 's0'"),
        ("fit data.csv --start 2050", 1, "covers 2000-01 to 2009-12"),
        ("apply data.csv data.csv", 1, "damaged"),
        ("fit data.csv --method mle", 2, "Did you mean 'ml'"),
        ("fit data.csv --lambda -5", 2, "lambda"),
        ("fit data.csv --start soon", 2, "no period"),
        ("fit data.csv --where geo", 2, "COLUMN=LABEL"),
        ("fit data.csv --format pdf", 2, "no format"),
        ("fit data.csv --method amb --forecast 2", 2, "only a trend"),
        ("hp data.csv --lambda 1 --period 9", 2, "not both"),
        ("compare data.csv --split-at 1900", 2, "Cannot split"),
        ("hp data.csv --bogus", 2, "bogus"),
    ],
)
def test_mistakes_leave_nothing_behind(run, arguments, status, message):
    assert message in run(*arguments.split(), "-o", "out", status=status).err
    assert os.listdir() == ["data.csv"]  # noqa: PTH208


def test_never_over_the_input(command):
    PANEL.to_csv("cycle.csv")
    before = Path("cycle.csv").read_bytes()
    assert "is the input" in command("hp", "cycle.csv", "-o", ".", status=1).err
    assert (files(), Path("cycle.csv").read_bytes()) == ({"cycle.csv"}, before)


def test_a_failed_write_leaves_no_part(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(mvhp.MvhpError, match="Cannot write"):
        writer.write({tmp_path / "new/a.csv": b"1", tmp_path / "file/b.csv": b"2"})
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c(run, jobs):
    flags = ["fit", "data.csv", "--bootstrap", "100000", "--jobs", jobs, "-o", "out"]
    with subprocess.Popen(
        [sys.executable, "-m", "mvhp", *flags],
        stderr=subprocess.PIPE,
        env=os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"},  # Progress goes only to a terminal.
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            said, deadline = b"", time.monotonic() + 60
            while b"Bootstrap" not in said:
                assert select.select([process.stderr], [], [], deadline - time.monotonic())[0]
                said += os.read(process.stderr.fileno(), 4096)
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(20) == 130
        finally:
            process.kill()
    assert files() == {"data.csv"}


def test_starting_loads_no_numerical_library():
    code = "import sys, mvhp.cli.main; print({'numpy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
