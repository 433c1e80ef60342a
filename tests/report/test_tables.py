"""The tables' numbers, and the digits that each is printed with."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.report.tables import layout
from mvhp.report.text import part_findings
from mvhp.results import nowcast

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
THREE = draws.frame(periods=60, freq="Q")
X = 1234.56789


@pytest.mark.parametrize(
    ("key", "columns", "printed"),
    [
        ("forecast", {"value": X, "growth": X / 100}, "1,234.6 12.3"),
        ("indirect", {"direct": X / 100, "direct_growth": -X / 1e3}, "12.346 -1.2"),
        ("changes", {"earlier": X, "now": 1.0}, "1,234.6 1.0"),
        ("changes", {"earlier": X * 1e3, "now": 1.0}, "1,234,568 1"),
        ("changes", {"earlier": 1.0, "now": X / 1e3}, "1.00 1.23"),
        ("changes", {"earlier": 0.0, "now": X / 1e6}, "0.0000 0.0012"),
        ("changes", {"earlier": 0.0, "now": 0.0}, "0.00 0.00"),
        ("series", {"trend_share": 0.256, "lambda": X, "cutoff_period": X / 100}, "26% 1,235 12.3"),
        ("series", {"trend_share": np.nan, "observations": 7}, "- 7"),
        ("diagnostics", {"normality": 0.00099, "seasonality": 0.001}, "<0.001 0.001"),
        ("seasonality", {"QS": 0.12345, "F": np.nan}, "0.123 -"),
        ("quality", {"calendar": 0.5, "revision": X / 1e5, "verdict": "good"}, "0.500 0.0123 good"),
        ("backtest", {"dates": 9, "revision": X / 1e4, "revision_ratio": X / 1e4}, "9 0.123 0.12"),
        (
            "backtest",
            {"bias": 0.1234, "worst_revision": 0.1234, "nowcast": 1.0},
            "0.123 0.123 1.00",
        ),
        ("backtest", {"sign_right": 0.5, "within_revision_se": 0.678}, "50% 68%"),
        ("events", {"size": X / 100, "t": X / 1e3}, "12.3 1.2"),
        ("judgements", {"given": X / 1e3, "distance": X / 1e3}, "1.23 1.2"),
        ("news", {"value": X, "expected": X, "impact": X / 1e4}, "1,234.57 1,234.57 0.123"),
        ("nowcast", {"level": X, "published": True}, "1,234.57 yes"),
        ("parts", {"level": X / 1e3}, "1.23"),
        ("tests", {"loglik": -X, "p_value": 0.05}, "-1,234.57 0.0500"),
        ("likelihoods", {"loglik": -X, "parameters": 3}, "-1,234.57 3"),
        ("ratio_tests", {"statistic": X / 100, "p_value": 1e-9}, "12.3 <0.001"),
        ("parameters", {"parameter": "slope_cov", "se": 0.5}, "slope variance 0.500"),
        ("parameters", {"parameter": "snr"}, "signal-noise ratio"),
        (
            "latest",
            {"data": X, "cycle": 25.0, "for_its_swings": 9e9},
            "1,234.6 25.0 9,000,000,000.0",
        ),
        ("latest", {"data": X, "trend_se": X / 1e5}, "1,234.568 0.012"),
        ("latest", {"data": X, "cycle": 1e-9}, "1,234.6 0.0"),
        ("latest", {"data": 0.0, "cycle": 0.0}, "0 0"),
        ("latest", {"data": X, "cycle": X / 1e5, "gaps_in": "%"}, "1,234.6 0.01"),
        ("latest_cycles", {"hp": X / 1e3, "bk": X / 1e4}, "1.23 0.12"),
        ("latest_cycles", {"hp": X / 100, "gaps_in": "%"}, "12.35 %"),
    ],
)
def test_each_number_has_the_digits_that_its_column_needs(key, columns, printed):
    shown = layout.shown(key, pd.DataFrame(columns, pd.Index(["a"], name="series")))
    assert " ".join(shown.rows[0]) == f"a {printed}"
    assert not shown.numeric[0]
    assert shown.numeric[1] == (type(next(iter(columns.values()))) in (int, float))


@pytest.mark.parametrize(("count", "first"), [(30, "s0"), (31, "s30")])
def test_a_long_table_opens_on_the_most_striking_rows(count, first):
    index = pd.Index([f"s{k}" for k in range(count)], name="series")
    shown = layout.shown("events", pd.DataFrame({"t": -np.arange(float(count))}, index))
    assert shown.rows[0][0] == first
    assert shown.caption.endswith(" The most striking come first.") == (count > 30)


def test_a_comparisons_tables_are_what_their_captions_say():
    compared = mvhp.compare(THREE, ["hp", "ml"])
    hp, ml = compared.trends["hp"], compared.trends["ml"]
    tables = compared.summary().tables | compared.summary(cycles=True).tables
    assert_allclose(tables["smoothness"]["hp"], (hp.diff().diff() ** 2).mean() ** 0.5)
    assert_allclose(tables["distances"]["hp-ml"], ((hp - ml) ** 2).mean() ** 0.5)
    assert_allclose(tables["cycle_sizes"]["ml"], (THREE - ml).std())
    assert_allclose(tables["cycle_correlations"]["hp-ml"], (THREE - hp).corrwith(THREE - ml))
    assert_allclose(tables["latest"]["ml"], ml.iloc[-1])


def test_a_fits_tables_are_what_their_captions_say():
    regressors = pd.DataFrame({"x": np.cos(np.arange(60.0) ** 2)}, THREE.index)
    result = mvhp.fit(THREE, "ml", regressors=regressors)
    tables = result.summary().tables
    assert result.coefficients.index.name == "regressor"
    assert_allclose(
        tables["coefficients"]["t"], np.ravel(result.coefficients / result.coefficients_se)
    )
    model = result.model
    assert_allclose(tables["series"]["lambda"], np.diag(model.noise_cov) / np.diag(model.slope_cov))
    of_trend = result.trend.diff().var()
    share = of_trend / (of_trend + 2 * (result.cycle**2).mean())
    assert_allclose(tables["series"]["trend_share"], share)
    assert_allclose(tables["components"]["delta"], model.snr)
    cycle = result.business_cycle().cycle
    assert_allclose(tables["latest"]["for_its_swings"], cycle.iloc[-1] / cycle.std(ddof=0))


def test_quarters_are_tested_for_calendar_effects_too():
    panel = draws.cyclical(periods=80, seasons=4)[0]
    assert mvhp.adjust(panel).quality()["calendar"].notna().all()


@pytest.mark.parametrize(
    ("freq", "unknown", "verb", "ground"),
    [
        ("M", 0, "estimated", "That rests on the other series' data for 1 month of it."),
        ("Q", 1, "estimated", "That rests on the other series' data for it."),
        ("Q", 0, "forecast", "No data of that period is known yet."),
    ],
)
def test_a_nowcast_says_what_it_rests_on(freq, unknown, verb, ground):
    panel = draws.cyclical(periods=61, freq=freq)[0]
    panel.iloc[61 - unknown :, 0] = np.nan
    if freq == "M":
        panel["gdp"] = draws.as_means(panel["gdp"])
    panel["gdp"] = np.exp(panel["gdp"] / 100)
    aggregate = {"gdp": "mean"} if freq == "M" else None
    result = mvhp.fit(panel, log=["gdp"], cycle=True, aggregate=aggregate)
    table = result.nowcast("gdp")
    growth, se = table[["growth", "growth_se"]].iloc[1]
    middle, low, high = (
        [f"{100 * np.exp(times * (growth + z * se) / 100) - 100:+z.1f}%" for times in (1, 4)]
        for z in (0, -1.96, 1.96)
    )
    analysis = result._analysis
    assert list(part_findings.nowcast(analysis, 0, nowcast.table(analysis, 0))) == [
        f"In {table.index[1]}, 'gdp' is {verb} to change by {middle[0]} (95% band {low[0]} to "
        f"{high[0]}), or {middle[1]} at a yearly rate (95% band {low[1]} to {high[1]}).",
        ground,
        f"The last published period is {table.index[0]}, with "
        f"{100 * panel['gdp'].dropna().pct_change().iloc[-1]:+z.1f}%.",
    ]
