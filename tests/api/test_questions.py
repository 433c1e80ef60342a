"""Each question's function gives the numbers of its command."""

from pathlib import Path

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.InferenceWarning")


def in_levels(panel):
    return panel.assign(gdp=np.exp(panel["gdp"] / 100), flat=1.0)


@pytest.mark.parametrize(
    ("name", "panel", "column"),
    [
        ("gap", draws.cyclical(periods=60)[0], "cycle"),
        ("adjust", draws.cyclical(periods=72, freq="M", seasons=12)[0], "adjusted"),
    ],
)
def test_the_function_is_the_command(command, name, panel, column):
    in_levels(panel).to_csv("in.csv")
    assert (
        "Set aside, as they cannot be fitted: 'flat'" in command(name, "in.csv", "-o", "out").said
    )
    with pytest.warns(mvhp.DataWarning, match="Set 'flat' aside.*constant"):
        result = getattr(mvhp, name)(mvhp.read("in.csv"))
    assert result.log == ["gdp"]
    assert result.specification.to_dict()["set_aside"]["value"] == {"flat": "constant"}
    assert_allclose(getattr(result, column), pd.read_csv(f"out/{column}.csv", index_col=0))


def test_the_nowcast_is_of_the_slower_series_wherever_it_stands(command):
    months = draws.cyclical(periods=97, freq="M")[0]
    jobs = np.exp((months["gdp"] - months["rate"]) / 100).rename("jobs")
    jobs.to_csv("jobs.csv")
    gdp = np.exp(months["gdp"] / 100).groupby(months.index.asfreq("Q")).mean()
    gdp[:-1].to_csv("gdp.csv")
    command("nowcast", "jobs.csv", "gdp.csv", "-o", "out")
    table = mvhp.nowcast(mvhp.read(["jobs.csv", "gdp.csv"], to="M"))
    assert list(map(str, table.index)) == ["1997Q4", "1998Q1", "1998Q2"]
    assert_allclose(table["growth"], pd.read_csv("out/nowcast.csv")["growth"])
    assert "Lead: 'gdp'" in Path("out/specification.txt").read_text()


def test_options_for_a_series_that_is_set_aside_go_with_it():
    panel = draws.cyclical(periods=60)[0].assign(flat=1.0)
    with pytest.warns(mvhp.DataWarning, match="Set 'flat' aside"):
        result = mvhp.gap(
            panel, trend={"flat": "walk", "rate": "smooth"}, breaks=[("1995", "flat")]
        )
    assert result.model.trend_kinds == ["smooth", "smooth"]


def test_a_question_refuses_to_lose_its_part_or_take_an_unknown_option():
    panel = draws.cyclical(periods=60)[0]
    with pytest.raises(mvhp.OptionError, match=r"cannot take cycle=False. Use fit\(\)"):
        mvhp.gap(panel, cycle=False)
    with pytest.raises(mvhp.OptionError, match="Did you mean 'holidays'"):
        mvhp.adjust(panel, holiday="US")


def test_the_method_gap_is_the_gap_on_the_command_line(command):
    draws.cyclical(periods=60)[0].to_csv("in.csv")
    assert (
        command("fit", "in.csv", "--method", "gap").out == command("fit", "in.csv", "--cycle").out
    )
