"""The output gap in a crisis: the common cycle, kinds of trend, heavy tails and the guards."""

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.InferenceWarning")
PANEL, GAPS = draws.cyclical()


@pytest.fixture(scope="module")
def result():
    return mvhp.fit(PANEL, cycle=True)


def boom_and_bust():
    growth = 0.9 + np.random.default_rng(3).normal(0, 0.15, 60)
    growth[-4:] = 0, -0.5, -1.8, -2.5
    return pd.Series(600 + growth.cumsum(), PANEL.index[:60], name="gdp")


def test_a_slump_after_a_long_boom_is_below_trend_and_warned_of():
    with pytest.warns(mvhp.InferenceWarning, match="'gdp' in 2004Q4.*beyond anything"):
        found = mvhp.fit(boom_and_bust(), cycle=True)
    assert -9 < found.cycle.iloc[-1] < -3


def test_spain_in_2009(shared):
    panel = mvhp.read(shared / "data/countries_quarterly.csv", where={"country": "ESP"})
    for columns in (["gdp"], list(panel)):
        assert (
            -9
            < mvhp.fit(panel.loc[:"2009Q1", columns], log="auto", cycle=True).cycle["gdp"].iloc[-1]
            < -3
        )


def test_a_weaker_last_value_lowers_the_gap_even_of_a_very_smooth_series():
    shocks = np.random.default_rng(1).normal(0, 0.25, 160)
    gdp = 700 + 0.5 * np.arange(120) + signal.lfilter([1], [1, -1.85, 0.87], shocks)[40:]
    gdp = pd.Series(gdp, PANEL.index)
    usual, weaker = (
        mvhp.fit(gdp - drop * (gdp.index == "2019Q4"), cycle=True) for drop in (0, 0.2)
    )
    assert weaker.cycle.iloc[-1] < usual.cycle.iloc[-1]


def test_kinds_of_trend_are_chosen_said_and_obeyed(result):
    nameless = mvhp.fit(PANEL.to_numpy(), cycle=True)
    assert result.model.trend_kinds == nameless.model.trend_kinds == ["smooth", "walk"]
    stated = result.specification.to_dict()["trend"]["text"]
    assert stated == (
        "for 'gdp', growth that returns to a constant drift, with level shocks; "
        "for 'rate', a slow random walk, with no lasting growth"
    )
    rising = PANEL.assign(rate=PANEL["rate"] + 0.02 * np.arange(120))
    slopes = {
        kind: mvhp.fit(rising, cycle=True, trend={"rate": kind}).forecast(200).trend["rate"].diff()
        for kind in ("walk", "smooth")
    }
    assert abs(slopes["walk"].iloc[-1]) < 1e-5 < 1e-3 < abs(slopes["smooth"].iloc[-1])
    assert mvhp.fit(PANEL["rate"], cycle=True).model.trend_kinds == ["walk"]


def test_order_and_units_change_nothing(result):
    turned = mvhp.fit(PANEL.iloc[:, ::-1] * [2, 10], cycle=True)
    assert_allclose(turned.cycle[list(PANEL)] / [10, 2], result.cycle, atol=1e-4)
    assert "'gdp' is" in turned.summary().sentences[0]
    assert "'rate' is" in mvhp.fit(PANEL, cycle="rate").summary().sentences[0]


def test_a_neighbour_keeps_its_own_cycle():
    other, truth = (frame["gdp"] for frame in draws.cyclical(5))
    together = mvhp.fit(PANEL.assign(other=other), cycle=True).cycle["other"]
    assert together.corr(mvhp.fit(other, cycle=True).cycle) > 0.95
    assert together.corr(truth) > 0.7


def test_a_collapse_moves_the_present_and_leaves_the_past(result):
    later = PANEL.copy()
    later.iloc[-1] += [-15, 5]
    found = mvhp.fit(later, cycle=True)
    assert found.cycle["gdp"].iloc[-1] - result.cycle["gdp"].iloc[-1] == pytest.approx(-15, abs=2)
    assert (found.cycle - result.cycle).iloc[:-8].abs().max(axis=None) < 0.5
    ahead, calm = found.forecast(1), result.forecast(1)
    assert -14 < (ahead.mean - calm.mean)["gdp"].item() < -7  # Part fades; nothing is extended.
    assert (ahead.se / calm.se)["gdp"].item() > 1.5
    assert found.shock_scale.iloc[-1] > 4
    assert found.shock_scale.median() == pytest.approx(1, abs=0.05)
    assert ["2019Q4", "gdp", "shock"] in found.events.iloc[:, :3].astype(str).to_numpy().tolist()
    assert_allclose(result.model.decompose(later).shock_scale, found.shock_scale, rtol=0.3)


@pytest.mark.parametrize("options", [{"cycle": True}, {"heavy_tails": True, "outliers": False}])
def test_a_lone_bad_value_is_discounted_and_listed(options):
    panel = (
        PANEL if "cycle" in options else draws.frame(d=2, freq="Q").set_axis(list(PANEL), axis=1)
    )
    spoilt = panel + 40 * np.eye(120, 2, -60) * [1, 0]
    found = mvhp.fit(spoilt, **options)
    assert (found.trend - mvhp.fit(panel, **options).trend).abs().max(axis=None) < 1
    date, series, kind, size, _ = found.events.iloc[found.events["t"].abs().argmax()]
    assert (date, series, kind, round(size, -1)) == (panel.index[60], "gdp", "outlier", 40)


def test_revisions_are_twice_the_root_of_the_variance_that_hindsight_removes():
    found = mvhp.fit(PANEL[:40], cycle=True, heavy_tails=False)
    now, later = (dense.of_model(found.model, PANEL[:n])["trend"][1][:40] for n in (40, 100))
    assert_allclose(found.cycle_se**2, now, atol=1e-7)
    assert_allclose((found.revision_se / 2) ** 2, now - later, atol=1e-6)


def test_the_summary_says_how_sure_the_gap_is(result):
    from scipy.stats import norm

    gap, se, revision = (
        f["gdp"].iloc[-1] for f in (result.cycle, result.cycle_se, result.revision_se)
    )
    said = result.summary().sentences[1]
    assert f"below zero is {norm.cdf(-gap / se):.0%}" in said
    assert f"by about {revision:.2g}," in said


def test_a_wide_panel_names_its_indicators_and_gives_every_gap():
    rng = np.random.default_rng(0)
    others = {f"noise {k}": 5 + rng.normal(size=120) for k in range(5)}
    sales = 300 + 0.3 * np.arange(120) + 2 * GAPS["gdp"] + rng.normal(size=120)
    found = mvhp.fit(PANEL.assign(**others, sales=sales), cycle=True)
    roles = found.summary().tables["cycles"]["role"]
    assert roles[roles != "follower"].index.tolist() == ["gdp", "rate", "sales"]
    assert_allclose(
        found.cycle["gdp"], mvhp.fit(PANEL.assign(sales=sales), cycle=True).cycle["gdp"]
    )
    assert found.cycle["noise 0"].corr(pd.Series(others["noise 0"], PANEL.index)) > 0.9


def test_many_panels_give_one_table_of_newest_gaps(command):
    panels = {name: draws.cyclical(seed)[0] for seed, name in enumerate("AB")}
    pd.concat(panels, names=["country"]).to_csv("in.csv")
    said = command("gap", "in.csv", "--by", "country", "--no-log", "--no-report", "-o", "out").said
    gap = mvhp.fit(panels["B"], cycle=True).cycle["gdp"].iloc[-1]
    assert pd.read_csv("out/latest.csv", index_col=0).loc["B", "cycle"] == pytest.approx(gap)
    assert f"gap of 'gdp' in 2019Q4 {gap:+#.2g}" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cycle": "gpd"}, "cycle=.*Did you mean 'gdp'"),
        ({"cycle": True, "trend": {"rate": "wlak"}}, "Did you mean 'walk'"),
        ({"cycle": True, "trend": {"rat": "walk"}}, "trend=.*Did you mean 'rate'"),
        ({"trend": "walk"}, "Use it with cycle=True"),
        ({"method": "ml", "cycle": "gdp"}, "without method="),
        ({"heavy_tails": 8}, "True, False or 'auto'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mvhp.OptionError, match=message):
        mvhp.fit(PANEL, **options)


def test_a_collapse_of_a_single_series_is_a_shock_and_the_calm_returns_slowly():
    gdp = PANEL["gdp"] - 20 * (np.arange(120) == 119)
    calm, hit = (mvhp.fit(each, cycle=True) for each in (PANEL["gdp"], gdp))
    assert hit.events["kind"].tolist() == ["shock"]
    ahead, usual = hit.forecast(1), calm.forecast(1)
    assert -19 < (ahead.mean - usual.mean).item() < -10  # Part fades; nothing is extended.
    assert (ahead.se / usual.se).item() > 3


def test_a_collapse_bends_the_gaps_before_it_little_in_any_country(shared):
    world = mvhp.read(shared / "data/world_gdp.csv")
    for country in ("Spain", "Chile", "Italy"):
        gdp = world[country].dropna()
        then, now = (mvhp.fit(each, log=True, cycle=True).cycle for each in (gdp[:"2019"], gdp))
        assert ((now - then)[:"2015"] ** 2).mean() ** 0.5 < 0.3 * then.std()


def test_spains_boom_and_slump_stay_out_of_its_trend_whether_or_not_2020_is_known(shared):
    gdp = mvhp.read(shared / "data/world_gdp.csv")["Spain"].dropna()
    for end in ("2019", "2023"):
        gaps = mvhp.fit(gdp[:end], log=True, cycle=True).cycle
        assert gaps["2007Q4"] > 2
        assert gaps["2013Q2"] < -3


def test_a_follower_keeps_the_slump_that_it_has_alone(shared):
    world = mvhp.read(shared / "data/world_gdp.csv")[:"2019"]
    together, alone = (mvhp.fit(each, log=True, cycle=True) for each in (world, world["Spain"]))
    assert together.summary().tables["cycles"].loc["Spain", "role"] == "follower"
    official = mvhp.read(shared / "reference/imf_output_gaps.csv")["ESP"]
    follows, leads = (
        gaps.groupby(gaps.index.asfreq("Y")).mean().corr(official)
        for gaps in (together.cycle["Spain"], alone.cycle)
    )
    assert follows > leads - 0.1
    assert together.cycle["Spain"].idxmin().year in (2012, 2013)


def test_the_climb_does_not_stop_early_on_a_flat_posterior(shared, monkeypatch):
    panel = mvhp.read(shared / "data/countries_annual.csv", where={"country": "PRT"})["1980":"2019"]
    found = mvhp.fit(panel, log=["gdp"], cycle=True).cycle
    monkeypatch.setattr("mvhp.estimators.common_cycle._TOLERANCE", 1e-6)
    assert_allclose(found, mvhp.fit(panel, log=["gdp"], cycle=True).cycle, atol=0.1)


def test_the_signal_noise_ratio_counts_the_common_cycle():
    model = mvhp.fit(PANEL[["gdp"]], cycle=True).model
    others = model.noise_cov + model.cycle_cov
    assert_allclose(model.snr, np.ravel(model.slope_cov / others))


def test_the_ratios_count_a_walks_level_shocks_as_noise_but_not_those_of_potential():
    model = mvhp.fit(draws.cyclical()[0], cycle=True, trend={"gdp": "damped", "rate": "walk"}).model
    noise = model.noise_cov + model.cycle_cov + model.level_cov * [0, 1]
    expected = np.linalg.eigvals(model.slope_cov.to_numpy() @ np.linalg.inv(noise))
    assert model.level_cov.loc["gdp", "gdp"] > 0.1 * noise.loc["gdp", "gdp"]
    np.testing.assert_allclose(model.snr, np.sort(expected)[::-1])
