"""From flags to the library's arguments."""

import draws
import pandas as pd
import pytest

import mvhp
from mvhp.cli import flags
from mvhp.cli.options import Estimation, Input, Logs, Structure

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")


@pytest.mark.parametrize(
    "given",
    [
        {"log": True, "log_auto": True},
        {"log": False, "log_only": ["a"]},
        {"log_auto": True, "log_only": ["a"]},
    ],
)
def test_flags_for_logs_exclude_each_other(given):
    with pytest.raises(mvhp.OptionError, match="^Give only one of --log, --no-log, --log-only"):
        flags.log(Logs(**given), ["a"])


def test_a_name_with_a_comma_is_one_series():
    assert flags.log(Logs(log_only=["a,b", "c, d"]), ["a,b", "c", "d"]) == ["a,b", "c", "d"]


def settings(**structure):
    return flags.options("fit", Structure(**structure), Estimation(), Input())


def test_lists_in_flags_keep_the_commas_of_names():
    assert flags.lags(["a, b=1", "c=2,d=0"]) == {"a, b": 1, "c": 2, "d": 0}
    assert flags.lags(None) == {}
    found = settings(aggregate=["a, b=sum", "c", "d:last", "e=first,f=mean"]).aggregate
    assert found == {"a, b": "sum", "c": "mean", "d": "last", "e": "first", "f": "mean"}
    assert settings(calendar_regressors=["x, y"]).calendar_regressors == ["x", "y"]
    assert settings(outliers=["None"]).outliers is False
    found = settings(breaks=["2020:1:a, b,AUTO,2021Q1:c: d"]).breaks
    assert found == [("2020:1", "a, b"), "auto", ("2021Q1", "c: d")]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: flags.lags(["2"]), "--lags takes SERIES=PERIODS, such as GDP=2."),
        (lambda: flags.lags(["a=-1"]), "--lags takes SERIES=PERIODS, such as GDP=2."),
        (lambda: flags.lambdas("1,x"), "--lambda takes numbers, such as 1600, not '1,x'."),
        (lambda: settings(seasons=["x"]), "--seasons takes numbers, such as 12, not 'x'."),
        (
            lambda: settings(aggregate=["a", "a=sum"]),
            "--aggregate names a series twice. Give each once.",
        ),
        (
            lambda: settings(trend=["a=walk", "a=smooth"]),
            "--trend takes one value for all series, or SERIES=VALUE once for each.",
        ),
        (
            lambda: settings(outliers=["off,2020"]),
            "none cannot stand beside other events. Drop one or the other.",
        ),
        (
            lambda: flags.log(Logs(log=False, log_auto=True), []),
            "Give only one of --log, --no-log, --log-only and --log-auto.",
        ),
    ],
)
def test_flags_that_are_refused(call, message):
    with pytest.raises(mvhp.OptionError) as caught:
        call()
    assert str(caught.value) == message


def test_each_series_gets_the_holidays_of_its_own_flag():
    assert settings(holidays=["a=DE,b=FR", "c=DE"]).holidays == {"a": "DE", "b": "FR", "c": "DE"}


def test_regressors_come_to_the_frequency_of_the_data(command):
    months = draws.frame(d=2, periods=120)
    months[["s0"]].to_csv("y.csv")
    months[["s1"]].to_csv("x.csv")
    mvhp.read("x.csv", to="Q").to_csv("xq.csv")
    for name in ("x", "xq"):
        command(*f"fit y.csv --to Q --method ml --regressors {name}.csv -o {name}_out.csv".split())
    assert pd.read_csv("x_out.csv").equals(pd.read_csv("xq_out.csv"))


def test_help_gives_each_flag_whole_and_no_types(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    said = command("adjust", "--help").out
    assert "--calendar-regressors VALUE" in said
    assert "--heavy-tails / --no-heavy-tails\n" in said
    assert "Reading the files:" in said
    assert "<" not in said
