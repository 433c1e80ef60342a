"""Next month's run from the command line."""

import json
from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

CAUSES = ["revised_data", "new_data", "reestimation"]
QUARTERS = draws.cyclical(periods=72)[0]
MONTHS = draws.cyclical(periods=72, freq="M", seasons=12)[0] + 300


def write(panel):
    panel[:-1].to_csv("old.csv")
    later = panel.copy()
    later.iloc[-3, 0] += 0.5
    later.to_csv("new.csv")


def table(path):
    return pd.read_csv(path, index_col=0, float_precision="round_trip")


def mixed():
    months = draws.cyclical(periods=122, freq="M")[0]
    return months.assign(gdp=draws.as_means(months["gdp"]))


@pytest.mark.parametrize(
    ("call", "panel", "subject"),
    [
        ("gap --no-log", QUARTERS, "The gap of 'gdp' in 2017Q4"),
        ("adjust", MONTHS, "The adjusted growth of 'gdp' in 2005-12"),
        ("forecast --horizon 2", MONTHS, "The forecast of 'gdp' in 2006-01"),
        ("nowcast --no-log --aggregate gdp=mean", mixed(), "The growth of 'gdp' in 2010Q1"),
        ("fit --method meta", QUARTERS, "The cycle of 'gdp' in 2017Q4"),
    ],
)
def test_an_update_is_a_fresh_run_with_an_account(command, call, panel, subject):
    panel = panel.set_axis(pd.period_range("2000", periods=len(panel), freq=panel.index.freq))
    write(panel)
    name, *flags = call.split()
    command(name, "old.csv", *flags, "--no-report", "-o", "old")
    command(name, "new.csv", *flags, "--no-report", "-o", "fresh")
    assert command("update", "old", "new.csv", "-o", "new").said.startswith(subject)
    for path in Path("fresh").glob("*.csv"):
        assert path.read_bytes() == Path("new", path.name).read_bytes(), path

    changes = table("new/changes.csv").dropna()
    assert_allclose(changes["earlier"] + changes[CAUSES].sum(axis=1), changes["now"], atol=1e-8)
    assert changes["new_data"].any()
    file = {"adjust": "adjusted", "gap": "cycle", "fit": "cycle"}.get(name)
    if file:
        for folder, column in (("old", "earlier"), ("new", "now")):
            published = table(f"{folder}/{file}.csv")["gdp"]
            assert_allclose(changes.query("series == 'gdp'")[column][published.index], published)

    same = command("update", "old", "--refit", "none")
    assert same.said.startswith("Nothing has changed")
    assert "surprise" not in same.said
    assert "choices changed" not in same.said


@pytest.mark.parametrize("refit", ["none", "events", "parameters"])
def test_a_chain_of_updates_equals_the_librarys_and_can_be_repeated(command, refit):
    result = mvhp.adjust(MONTHS[:-2])
    MONTHS[:-2].to_csv("data.csv")
    command("adjust", "data.csv", "--no-report", "-o", "out")
    first = table("out/adjusted.csv")
    for panel in (MONTHS[:-1], MONTHS):
        panel.to_csv("data.csv")
        command("update", "out", "--refit", refit, "--revise", 3, "-o", "out")
        result = result.update(panel, refit, 3)
    assert_allclose(table("out/adjusted.csv"), result.adjusted, atol=0.02)
    assert_allclose(table("out/adjusted.csv")[:-5], first[:-3], atol=1e-9)
    command("--config", "out/settings.toml", "-o", "again")
    for path in Path("out").glob("*.csv"):
        assert path.read_bytes() == Path("again", path.name).read_bytes(), path


def test_a_totals_move_is_put_down_to_its_parts(command):
    parts = MONTHS.iloc[:, :2].set_axis(["food", "toys"], axis=1)
    parts.iloc[-1, 1] += 30
    panel = pd.concat([parts.sum(axis=1).rename("total"), parts], axis=1)
    panel[:-1].to_csv("old.csv")
    panel.to_csv("new.csv")
    command("adjust", "old.csv", "-o", "old")
    said = command("update", "old", "new.csv", "--refit", "none", "-o", "new").said
    assert "mattered most are 'toys' in" in said
    impact = float(said.split("mattered most")[1].split("(")[1].split(")")[0])
    moved = table("new/changes_growth.csv").query("series == 'total'")["new_data"].iloc[-1]
    assert impact == pytest.approx(moved, rel=0.3)
    page = Path("new/report.html").read_text()
    assert page.index("The adjusted growth of") < page.index("Seasonally adjusted,")


def test_a_changed_choice_is_named_and_needs_a_full_refit(command):
    write(QUARTERS + 500)
    command("fit", "old.csv", "--method", "ml", "--no-report", "-o", "old")
    assert "These choices changed: the log" in command("update", "old", "new.csv", "--log").said
    refused = command("update", "old", "new.csv", "--log", "--refit", "none", status=2)
    assert "cannot take --log" in refused.err


def test_each_panel_is_updated(command):
    def regions(names, rows):
        frames = {name: draws.frame(ord(name[-1]), periods=60)[:rows] for name in names}
        return pd.concat(frames, names=["region"])

    regions(["=a", "b"], 59).to_csv("old.csv")
    regions(["=a", "c"], 60).to_csv("new.csv")
    command("fit", "old.csv", "--by", "region", "--method", "meta", "--no-report", "-o", "old")
    run = command("update", "old", "new.csv", "--refit", "none", "-o", "new", "--json")
    assert "Added since the last run: 'c'" in run.err
    assert "Dropped since the last run: 'b'" in run.err
    assert json.loads(run.out)["panels"]["=a"]["changes"]["new"] == 3
    assert not table("new/a/changes.csv")["reestimation"].any()
    command("--config", "new/settings.toml", "-o", "again")
    assert Path("again/a/changes.csv").read_bytes() == Path("new/a/changes.csv").read_bytes()


def test_regressors_are_recorded(command):
    write(QUARTERS)
    step = pd.Series(np.arange(72) % 7 == 0, QUARTERS.index, name="strike").astype(float)
    step[:-1].to_csv("x.csv")
    command(
        *["fit", "old.csv", "--method", "ml", "--regressors", "x.csv", "--no-report", "-o", "old"]
    )
    step.to_csv("x.csv")
    command("update", "old", "new.csv", "--refit", "none", "-o", "new")
    earlier = table("new/changes.csv").query("series == 'gdp'")["earlier"]
    assert_allclose(earlier[:-1], table("old/cycle.csv")["gdp"], atol=1e-8)


def test_a_folder_that_cannot_be_updated_is_refused(command):
    write(QUARTERS)
    assert "no folder with a settings.toml" in command("update", "new.csv", status=1).err
    command("hp", "old.csv", "-o", "hp")
    assert "not of a run that can be updated" in command("update", "hp", status=2).err
    command("fit", "old.csv", "--method", "meta", "--no-report", "-o", "old")
    assert "Did you mean 'events'" in command("update", "old", "--refit", "event", status=2).err
    data = Path("old/data_as_read.csv")
    data.write_text(data.read_text().replace("1", "2"))
    assert "has been changed" in command("update", "old", status=1).err
    Path("old/record.json").write_text("{")
    assert "is damaged" in command("update", "old", status=1).err
