"""A total is adjusted and forecast as the sum of its parts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

MONTHS = pd.period_range("2015-01", periods=84, freq="M", name="date")


def shops():
    rng = np.random.default_rng(0)
    seasons = rng.normal(size=(12, 3))[MONTHS.month - 1] * [4, 25, 10]
    paths = np.outer(np.arange(84), [0.1, 0.8, 0.3]) + seasons + rng.normal(0, 1.5, (84, 3))
    return pd.DataFrame(1000 * np.exp(paths / 100), MONTHS, ["food", "toys", "cars"])


PARTS = shops()
RAW = PARTS.assign(all=PARTS.sum(axis=1)).round()


def test_a_rounded_total_is_found_and_every_figure_adds_up(tmp_path):
    result = mvhp.adjust(RAW)
    adjusted = result.levels.adjusted
    assert_allclose(adjusted["all"], adjusted[list(PARTS)].sum(axis=1))
    assert_allclose(result.trend + result.cycle + result.seasonal + result.effects, result.data)
    ahead = result.forecast(3).table().pivot(index="date", columns="series", values="value")
    assert_allclose(ahead["all"], ahead[list(PARTS)].sum(axis=1))

    direct = mvhp.adjust(RAW, indirect=False).levels.adjusted["all"]
    assert (direct / adjusted["all"] - 1).abs().max() > 1e-3
    assert_allclose(result.summary().tables["indirect"]["direct"], direct[-3:])
    result.model.save(tmp_path / "model.json")
    again = mvhp.Model.load(tmp_path / "model.json").decompose(RAW[RAW.columns[::-1]])
    assert_allclose(again.levels.adjusted[list(RAW)], adjusted)


def test_weights_and_subtotals_can_be_named(command):
    raw = PARTS.assign(goods=PARTS["food"] + PARTS["toys"])
    raw["index"] = 0.07 * raw["goods"] + 0.03 * raw["cars"]
    raw.to_csv("in.csv")
    flags = "--indirect", "index=0.07*goods+0.03*cars", "--indirect", "goods=food+toys"
    command("adjust", "in.csv", *flags, "--totals", "--no-report", "-o", "out")
    adjusted = pd.read_csv("out/adjusted_level.csv")
    assert_allclose(adjusted["index"], adjusted[list(PARTS)] @ [0.07, 0.07, 0.03])
    assert set(pd.read_csv("out/indirect.csv")["series"]) == {"goods", "index"}


@pytest.mark.parametrize(
    ("indirect", "message"),
    [
        ({"all": ["food", "toys"]}, "'all' is not the sum of 'food' and 'toys': in 20"),
        ({"all": ["food", "toys", "car"]}, "Did you mean 'cars'"),
        ({"all": list(PARTS), "food": {"all": 1, "toys": -1, "cars": -1}}, "among its own parts"),
        ("yes", "indirect takes 'auto'"),
    ],
)
def test_bad_input(indirect, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        mvhp.adjust(RAW, indirect=indirect)
