"""A folder as the record of its run, and --config."""

import hashlib
import shutil
import tomllib
from pathlib import Path

import draws
import pandas as pd
import pytest

import mvhp

DATA = draws.frame(d=2, periods=60)


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


def settings(folder):
    return tomllib.loads(Path(folder, "settings.toml").read_text())


@pytest.fixture
def run(command):
    DATA.to_csv("data.csv")
    return command


@pytest.mark.parametrize(
    "call",
    [
        "hp data.csv --lambda 100 --one-sided",
        "fit data.csv --method ml --forecast 2 --outliers 2001-03:s0 --start 2000-06",
        "adjust data.csv --holidays days.csv --no-log",
        "compare data.csv --methods meta,hp --figures none",
        "backtest data.csv --methods hp --from 2004-10",
    ],
)
def test_a_folders_settings_give_the_same_bytes_from_anywhere(run, call, monkeypatch):
    Path("days.csv").write_text("date,name\n2001-03-30,fair\n2002-04-02,fair\n2003-03-28,fair\n")
    run(*call.split(), "--no-report", "-o", "first")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    run("--config", "../first/settings.toml", "-o", "../second")
    assert tables("../second") == tables("../first")
    assert settings("../second") == settings("../first")


def test_the_settings_hold_the_defaults_the_hashes_and_the_version(run):
    run("gap", "data.csv", "--no-report", "-o", "out")
    recorded = settings("out")
    digest = hashlib.sha256(Path("data.csv").read_bytes()).hexdigest()
    assert recorded["inputs"] == [{"file": "../data.csv", "sha256": digest}]
    assert (recorded["command"], recorded["version"]) == ("gap", mvhp.__version__)
    assert recorded["cycle"] is recorded["log_auto"] is True
    pd.testing.assert_frame_equal(mvhp.read("out/data_as_read.csv"), mvhp.read("data.csv"))


def test_flags_overrule_the_file(run):
    Path("mine.toml").write_text("files = 'data.csv'\nperiod = 40\nlog = 'auto'\nend = 2003-12-31")
    run("hp", "--config", "mine.toml", "--lambda", 5, "--no-log", "-o", "out")
    run("hp", "data.csv", "--lambda", 5, "--end", "2003-12", "-o", "plain")
    assert tables("out") == tables("plain")


def test_a_changed_input_is_named_and_a_lost_one_is_taken_from_the_record(run):
    run("hp", "data.csv", "--columns", "s1", "-o", "first")
    (2 * DATA).to_csv("data.csv")
    assert "data.csv has changed" in run("--config", "first/settings.toml").err
    Path("data.csv").unlink()
    assert "as it was read" in run("--config", "first/settings.toml", "-o", "second").err
    assert tables("second") == tables("first")


def test_a_series_takes_its_own_options(run):
    (DATA + 500).to_csv("data.csv")
    Path("mine.toml").write_text("log = true\n[series.s1]\nlog = false\nbreaks = ['2002-05']")
    run("fit", "data.csv", "--config", "mine.toml", "--method", "ml", "--no-report", "-o", "out")
    run(
        *[
            "fit",
            "data.csv",
            "--log-only",
            "s0",
            "--breaks",
            "2002-05:s1",
            "--method",
            "ml",
            "--no-report",
            "-o",
            "flags",
        ]
    )
    assert tables("out") == tables("flags")
    assert settings("out")["series"] == {"s1": {"log": False, "breaks": ["2002-05"]}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "log = true\n\nholydays = 'US'",
            "line 3: There is no setting 'holydays'. Did you mean 'h",
        ),
        ("log = true\n[series.s0]\nlgo = true", "line 3: There is no setting 'lgo'. Did you mean"),
        ("totals = 'yes'", "line 1: 'totals' cannot be that"),
        ("\nforecast = -1", "line 2: 'forecast' cannot be that"),
        ("holidays = US", "not valid TOML"),
        ("[series.s00]\nlog = true", "Did you mean 's0'"),
    ],
)
def test_wrong_settings_are_refused(run, text, message):
    Path("mine.toml").write_text(text)
    assert message in run("adjust", "data.csv", "--config", "mine.toml", status=(1, 2)).err


def test_a_users_own_settings_are_never_written_over(run):
    Path("settings.toml").write_text("lambda = 9  # as agreed")
    assert "is your own" in run("hp", "data.csv", "--config", "settings.toml", "-o", ".").err
    assert Path("settings.toml").read_text() == "lambda = 9  # as agreed"


def test_a_project_can_be_moved(run):
    Path("project").mkdir()
    shutil.move("data.csv", "project")
    run("hp", "project/data.csv", "-o", "project/out")
    shutil.move("project", "moved")
    assert "Note" not in run("--config", "moved/out/settings.toml").err
