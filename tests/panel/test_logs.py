import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.panel.panel import Panel

PANEL = draws.frame()


@pytest.mark.parametrize("log", [["s1"], "s1", [False, True, False], [1]])
def test_only_the_named_series_are_logged(log):
    result = mvhp.fit(PANEL, "univariate", log=log)
    assert_allclose(result.data, PANEL.assign(s1=100 * np.log(PANEL["s1"])))
    assert result.log == result.model.log == ["s1"]
    scales = result.to_frame().groupby("series")["scale"].first()
    assert scales.tolist() == ["level", "100 x log", "level"]
    assert_allclose(result.model.decompose(PANEL.iloc[:, ::-1]).trend[list(PANEL)], result.trend)


def test_auto_takes_logs_of_what_swings_with_its_level():
    rng, t = np.random.default_rng(0), np.arange(240)
    noise = rng.normal(size=(5, 240))
    growing = 200 * np.exp(0.01 * t + 0.02 * noise[0])
    columns = {
        "grows": growing,
        "seasons grow": (500 + 5 * t) * (1 + 0.1 * np.cos(np.pi * t / 6)) + 5 * noise[1],
        "even seasons": 200 + 10 * t + 90 * np.cos(np.pi * t / 6) + 5 * noise[2],
        "crosses zero": growing * np.exp(0.02 * noise[3]) - 300,
        "percent": 5 + np.sin(t / 20) + 0.1 * noise[4],
        "interest rate": growing[::-1] + noise[0],
    }
    panel = pd.DataFrame(columns, pd.period_range("2000-01", periods=240, freq="M"))
    result = mvhp.fit(panel, "univariate", log="auto")
    assert result.log == ["grows", "seasons grow"]
    assert "Logs were chosen for 'grows' and 'seasons grow'" in result.summary().sentences[1]


@pytest.mark.parametrize(
    ("name", "logged"),
    [
        ("United Arab Emirates", True),
        ("CORPORATE", True),
        ("exchange rate", True),
        ("UNRATE", False),
        ("JoblessRate", False),
        ("bond yield", False),
    ],
)
def test_only_a_whole_word_names_a_rate(name, logged):
    assert mvhp.fit(5 * PANEL["s0"].rename(name), "univariate", log="auto").log is logged


def test_a_small_number_that_rises_unsteadily_is_a_rate():
    steps = np.random.default_rng(1).normal(size=(120, 2)) * [0.02, 0.002] + 0.007
    panel = pd.DataFrame(4 * np.exp(steps.cumsum(axis=0)), PANEL.index, ["GS5", "wage"])
    assert mvhp.fit(panel, "univariate", log="auto").log == ["wage"]


def test_real_data(shared):
    path = shared / "data/fred/fred_md.csv"
    panel, codes = mvhp.read(path), pd.read_csv(path, nrows=1).iloc[0, 1:]
    assert (Panel.of(panel, "auto").logged == codes[list(panel)].between(4, 6)).mean() >= 0.95
    assert Panel.of(mvhp.read(shared / "data/world_gdp.csv"), "auto").log is True


def test_an_unknown_name():
    with pytest.raises(mvhp.OptionError, match="log=.*no series 's11'. Did you mean 's1'"):
        mvhp.fit(PANEL, log=["s11"])
