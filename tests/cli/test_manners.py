"""Output that neither loses nor misleads, and a process left as it was found."""

import contextlib
import io
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import draws
import matplotlib
import numpy as np
import pytest
import threadpoolctl
from documents import workbook

import mvhp
from mvhp.cli import terminal
from mvhp.files import writer

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and limits")
MVHP = [sys.executable, "-m", "mvhp"]
PANEL = draws.frame()


@pytest.fixture
def run(command):
    PANEL.to_csv("in.csv")
    return command


@posix
@pytest.mark.parametrize("source", ["~/in.csv", "link.csv", "-"])
def test_the_input_survives_any_spelling(run, monkeypatch, source):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    Path("link.csv").symlink_to("in.csv")
    before = Path("in.csv").read_bytes()
    with Path("in.csv").open() as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert "is the input" in run("hp", source, "-o", "~/in.csv", status=1).err
    assert Path("in.csv").read_bytes() == before


def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch):
    files, replace = [tmp_path / "a.csv", tmp_path / "b.csv"], os.replace
    writer.write(dict.fromkeys(files, b"old"))

    def locked(source, target):
        if files[1] in (Path(source), Path(target)):
            raise PermissionError(13, "in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(mvhp.MvhpError, match="Cannot write.*b.csv"):
        writer.write(dict.fromkeys(files, b"new"))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old", b"old"]


@posix
def test_modes_and_links_are_kept(tmp_path):
    (real := tmp_path / "real.json").touch(0o640)
    (tmp_path / "link.json").symlink_to(real)
    mvhp.Model(1, 2).save(tmp_path / "link.json")
    assert (mvhp.Model.load(real), real.stat().st_mode & 0o777) == (mvhp.Model(1, 2), 0o640)


def test_leftovers_are_named(run):
    run("fit", "in.csv", "--forecast", 2, "--no-report", "-o", "out")
    left = run("hp", "in.csv", "-o", "out").err.partition("not from this run: ")[2]
    assert "forecast.csv" in left
    assert " trend.csv" not in left


@posix
def test_standard_output_is_whole_or_fails(run):
    import resource

    with Path("cut.csv").open("wb") as out:
        done = subprocess.run(
            [*MVHP, "hp", "in.csv", "-o", "-"],
            stdout=out,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
        )
    assert (done.returncode, b"Cannot write to standard output" in done.stderr) == (1, True)


def test_standard_output_may_take_only_text_as_in_a_notebook():
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        terminal.say("Göteborg")
        terminal.say("Malmö\n".encode())
    assert stream.getvalue() == "Göteborg\nMalmö\n"


def test_names_do_not_steer_a_terminal(command, monkeypatch):
    PANEL.add_prefix("\x1b[2J").to_csv("in.csv")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    shown = command("hp", "in.csv", "-o", "-")
    assert "[2Js0" in shown.out
    assert "\x1b" not in shown.out + shown.err


def test_the_report_ignores_matplotlibs_settings(run):
    run("fit", "in.csv", "-o", "out")
    plain = Path("out/report.html").read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        run("fit", "in.csv", "-o", "out")
    assert Path("out/report.html").read_bytes() == plain


def test_letters_that_the_font_lacks_are_mentioned(command):
    PANEL[["s0"]].set_axis(["国内総生産"], axis=1).to_csv("in.csv")
    assert "as boxes" in command("compare", "in.csv", "--methods", "hp", "-o", "out").said


def test_threads_leave_the_process_as_it_was():
    book = workbook(data=[["year", "a"], *([2000 + k, k * k % 7] for k in range(20))])

    def state():
        counts = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        return counts, list(warnings.filters)

    mvhp.fit(mvhp.read(book))
    with threadpoolctl.threadpool_limits(2):
        before = state()
        mvhp.fit(PANEL)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: mvhp.fit(mvhp.read(book)), range(60)))
        assert state() == before


@pytest.mark.slow
def test_a_dead_worker_costs_one_panel():
    class Fatal:
        def __array__(self, *_, **__):
            os._exit(1)

    with pytest.warns(mvhp.DataWarning, match="'bad' was not fitted. A worker died"):
        results = mvhp.fit_many({"a": PANEL, "bad": Fatal(), "b": PANEL}, "univariate", n_jobs=2)
    assert list(results) == ["a", "b"]


def test_lambdas_follow_the_columns():
    lambdas = [10, 1600, 100]
    found = mvhp.fit(PANEL, "univariate", lamb=lambdas).trend
    expected = [
        mvhp.hpfilter(PANEL[name], lamb).trend for name, lamb in zip(PANEL, lambdas, strict=True)
    ]
    np.testing.assert_allclose(found.T, expected)
