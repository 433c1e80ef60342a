"""Nowcasts, and spans of every kind."""

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.InferenceWarning")
MONTHS = draws.cyclical(periods=73, freq="M")[0]
PANEL = MONTHS.assign(gdp=draws.as_means(MONTHS["gdp"]))
PANEL.loc["1995-12", "gdp"] = np.nan


@pytest.fixture(scope="module")
def result():
    return mvhp.fit(PANEL, cycle=True, aggregate={"gdp": "mean"}, heavy_tails=False)


def test_the_nowcast_equals_dense_algebra(result):
    table = result.nowcast("gdp")
    assert table.index.equals(pd.period_range("1995Q3", "1996Q2", freq="Q"))
    assert table["published"].tolist() == [True, False, False, False]
    assert table["known"].tolist() == [3, 3, 1, 0]
    y = np.vstack([PANEL, np.full((5, 2), np.nan)])
    expected = dense.of_model(result.model, y, spans=[3, 1])
    quarters = expected.rows["filled"][::2].reshape(26, 3, -1).mean(axis=1)
    expected.rows["coefficients"] = np.diff(quarters, axis=0)[-4:]
    growth, variance = expected["coefficients"]

    weights = 0.5 ** (np.arange(21)[::-1] / 40)
    differences = dense.bridge(expected["filled"][0], 23, weights)[-3:-1] - growth[1:3]
    share = 0.9 * 21 / 29
    assert_allclose(table["growth"][:3], growth[:3] + share * np.append(0, differences), atol=1e-6)
    spread = share * (1 - share) * np.square([0, *differences])
    assert_allclose(table["growth_se"][:3] ** 2, variance[:3] + spread, atol=1e-6)

    y[[71, 74], 0] = table["value"][1:3]
    as_if_published = dense.of_model(result.model, y, spans=[3, 1])
    assert_allclose(result.trend, as_if_published["trend"][0][:73], atol=1e-6)
    assert table["value"].iloc[0] == PANEL.loc["1995-09", "gdp"]


def test_a_sum_is_three_means_and_any_other_series_gets_its_forecast(result):
    sums = mvhp.fit(
        PANEL * [3, 1], cycle=True, aggregate={"gdp": "sum"}, heavy_tails=False
    ).nowcast()
    columns = ["value", "growth", "growth_se"]
    assert_allclose(sums[columns], 3 * result.nowcast()[columns], rtol=1e-5)
    ahead, own = result.forecast(2), result.nowcast("rate")[1:]
    assert_allclose(own[["value", "se"]], np.c_[ahead.mean["rate"], ahead.se["rate"]])
    assert own.index.equals(ahead.mean.index)


def test_a_collapse_of_the_indicators_reaches_the_nowcast():
    rng, index = np.random.default_rng(1), pd.period_range("2005-07", periods=180, freq="M")
    common = (0.2 + rng.normal(0, 0.3, (180, 1))).cumsum(axis=0)
    panel = pd.DataFrame(common + rng.normal(0, 0.2, (180, 3)), index, ["gdp", "a", "b"])
    panel.iloc[-3:] -= [12, 10, 15]
    panel["gdp"] = draws.as_means(panel["gdp"])[:-1]
    now = mvhp.fit(panel, cycle=True, aggregate={"gdp": "mean"}).nowcast().loc["2020Q2"]
    assert abs(now["growth"] + 11.4) < min(3, now["growth_se"])


@pytest.mark.parametrize("of", ["cycle", "trend", "growth"])
def test_a_judgement_of_a_quarter_holds_for_its_months_together(of):
    found = mvhp.fit(PANEL, cycle=True, aggregate={"gdp": "mean"}, breaks=[("1994-06", "gdp")])

    def read(result):
        values = 3 * result.trend.diff() if of == "growth" else getattr(result, of)
        return values.loc["1994-07":"1994-09", "gdp"].mean()

    wanted = read(found) + 0.2
    assert read(found.given(**{of: {"gdp": {"1994Q3": wanted}}})) == pytest.approx(wanted, abs=1e-6)
    loose = read(found.given(**{of: {"gdp": {"1994Q3": wanted}}}, se=0.3))
    assert wanted - 0.199 < loose < wanted - 0.001


def test_news_of_a_quarter(result):
    later = PANEL.copy()
    later.iloc[-1, 1] += 1
    moved = result.model.decompose(later).nowcast()["value"] - result.nowcast()["value"]
    news = result.news(later, "gdp", "1996Q1", of="filled")
    assert news["impact"].sum() == pytest.approx(moved["1996Q1"], abs=1e-8)
    assert abs(moved["1996Q1"]) > 0.1


@pytest.mark.parametrize(("how", "month"), [("first", 1), ("last", 0)])
def test_a_stock_is_the_value_at_one_date(how, month):
    points = MONTHS[:72].assign(gdp=MONTHS["gdp"].where(MONTHS.index.month % 3 == month))
    given = points.assign(gdp=points["gdp"].shift(2 * month))
    found = mvhp.fit(given, "ml", aggregate={"gdp": how})
    assert_allclose(found.filled, dense.of_model(found.model, points)["filled"][0], atol=1e-6)
    assert_allclose(found.model.decompose(points).cycle, found.cycle)
    assert found.nowcast()["value"].iloc[0] == given["gdp"].iloc[-1]


@pytest.mark.parametrize(
    ("fast", "slow", "periods"), [("W-SAT", "Q", 150), ("D", "M", 245), ("B", "M", 175)]
)
def test_weeks_and_days_under_months(fast, slow, periods, tmp_path):
    days = pd.date_range("2020-01-01", periods=periods, freq=fast, name="date")
    truth, owner = draws.frame(d=2, periods=periods, snr=1e-3).set_axis(days), days.to_period(slow)
    sums = truth["s0"].groupby(owner).sum()[:-1]
    with pytest.warns(mvhp.DataWarning, match="Kept each .* of 's0' in its last"):
        panel = mvhp.read([sums.to_frame(), truth[["s1"]]], to=fast[0])
    found = mvhp.fit(panel, "ml", aggregate={"s0": "sum"})
    assert_allclose(found.filled["s0"].groupby(owner).sum()[:-1], sums)
    lengths = pd.Series(1, days).groupby(owner).cumsum().to_numpy()
    expected = dense.of_model(
        found.model, panel / np.c_[lengths, lengths**0], spans=np.c_[lengths, lengths**0]
    )
    assert_allclose(found.filled, expected["filled"][0], rtol=1e-6)
    assert found.nowcast().index[:2].tolist() == [sums.index[-1], sums.index[-1] + 1]
    found.model.save(tmp_path / "model.json")
    assert_allclose(mvhp.Model.load(tmp_path / "model.json").decompose(panel).filled, found.filled)


@pytest.mark.filterwarnings("ignore::mvhp.DataWarning")
def test_fiscal_years_lie_on_their_own_months():
    months = draws.frame(d=2, periods=126)[6:]
    years = months[["s0"]].groupby(months.index.asfreq("Y-JUN")).mean()
    panel = mvhp.read([years, months[["s1"]]], to="M")
    assert panel["s0"].dropna().index.equals(months.index[11::12])
    assert mvhp.fit(panel).nowcast().index[0] == years.index[-1]


def test_a_path_does_not_jump_at_the_turn_of_a_span():
    quarters, ratios = pd.period_range("1995Q1", periods=100, freq="Q"), []
    for seed in range(10, 15):
        truth = pd.Series(
            np.random.default_rng(seed).normal(0.6, 1, 100).cumsum(), quarters, name="a"
        )
        change = mvhp.fit(draws.as_means(truth, 4), aggregate={"a": "mean"}).filled.diff()
        ratios.append(change[4::4].std() / change[2::4].std())
    assert np.median(ratios) < 2


def test_a_named_slump_is_shared_out_as_the_indicators_have_it():
    panel = MONTHS.copy()
    panel.iloc[39:42] += np.outer([1, 0.5, 0], [-20, 8])
    panel["gdp"] = draws.as_means(panel["gdp"])
    found = mvhp.fit(panel, aggregate={"gdp": "mean"}, outliers=["1993Q2"])
    assert_allclose((found.filled - MONTHS)["gdp"][39:42], [-20, -10, 0], atol=2.5)
    assert_allclose(draws.as_means(found.filled["gdp"]), panel["gdp"])


def test_the_commands_use_the_newest_months(command):
    levels = np.exp(PANEL["gdp"].dropna() / 100)
    levels.set_axis(levels.index.asfreq("Q")).to_csv("gdp.csv")
    PANEL["rate"].to_csv("rate.csv")
    said = command("nowcast", "gdp.csv", "rate.csv", "--no-report", "-o", "out").said
    growth = pd.read_csv("out/nowcast.csv", index_col=0).loc["1996Q1", "growth"]
    assert said.startswith(
        f"In 1996Q1, 'gdp' is estimated to change by {100 * np.expm1(growth / 100):+.1f}%"
    )
    assert f"or {100 * np.expm1(growth / 25):+.1f}% at a yearly rate" in said
    assert "data for 1 month of it. The last published period is 1995Q3" in said
    done = command("gap", "gdp.csv", "rate.csv")
    assert "For 1996Q1, when 'gdp' is not yet published" in done.said
    assert "took the mean of the months that are known of 'rate'" in done.err


def test_a_change_of_base_is_no_news_and_other_units_are_noticed():
    panel = draws.cyclical()[0]
    panel["gdp"] = np.exp(panel["gdp"] / 100)
    found = mvhp.fit(panel[:-1], cycle=True, log=["gdp"])
    plain, rebased = (found.news(panel * [k, 1], "gdp", of="trend") for k in (1, 1.2))
    assert_allclose(rebased["impact"], [*plain["impact"], 100 * np.log(1.2)], atol=1e-6)
    assert rebased["kind"].iloc[-1] == "change of base"
    assert not found.model.decompose(panel * [1000, 1]).warnings
    for factor in (100, 0.01):
        with pytest.warns(
            mvhp.DataWarning, match="changes of 'rate' are about.*If the units differ"
        ):
            found.model.decompose(panel * [1, factor])


def slumped(end):
    """Output and its one indicator collapse in April 2000, and are back by July."""
    months = draws.cyclical(2, periods=144, freq="M")[0]
    months.loc["2000-04":"2000-07"] += np.outer([30, 12, 4, 1], [-1, 1])
    return months.assign(gdp=draws.as_means(months["gdp"]))[:end]


def test_a_collapse_that_both_series_show_is_a_shock_of_the_cycle():
    found = mvhp.fit(slumped("2001"), cycle=True, aggregate={"gdp": "mean"})
    calm = draws.cyclical(2, periods=144, freq="M")[0]
    calm = mvhp.fit(
        calm.assign(gdp=draws.as_means(calm["gdp"])), cycle=True, aggregate={"gdp": "mean"}
    )
    truth = calm.cycle.loc["2000-04":"2000-06", "gdp"] - [30, 12, 4]
    months = found.cycle.loc["2000-04":"2000-06", "gdp"]
    assert months.mean() == pytest.approx(truth.mean(), abs=2)
    assert months.is_monotonic_increasing
    assert set(found.events["kind"]) == {"shock"}


def test_a_bad_quarter_is_not_put_on_one_of_its_months():
    panel = PANEL.copy()
    panel.loc["1993-06", "gdp"] += 30
    found = mvhp.fit(panel, heavy_tails=True, outliers=False, aggregate={"gdp": "mean"})
    assert np.ptp(found.filled["gdp"]["1993-04":"1993-06"]) < 10


def test_a_collapse_of_the_only_indicator_is_not_extended():
    found = mvhp.fit(slumped("2000-04"), cycle=True, aggregate={"gdp": "mean"})
    april, may = found.filled["gdp"].diff().iloc[-1], found.forecast(1).mean["gdp"].item()
    assert april < -15
    assert may > found.filled["gdp"].iloc[-1] - 0.1 * abs(april)


def test_a_follower_that_is_out_first_moves_the_nowcast_and_its_news_adds_up():
    rng = np.random.default_rng(0)
    path = draws.cyclical(periods=180, freq="M")[0]["gdp"]
    panel = pd.DataFrame({"gdp": draws.as_means(path)})
    for k, noise in enumerate([0.9, 0.9, 0.9, 0.9, 1.3]):
        panel[f"s{k}"] = path + rng.normal(0, noise, 180).cumsum()
    panel.iloc[-3:, :-1] = np.nan
    weaker = panel.copy()
    weaker.iloc[-3:, -1] -= [2, 4, 6]
    found = mvhp.fit(panel, cycle="gdp", aggregate={"gdp": "mean"})
    assert found.summary().tables["cycles"].loc["s4", "role"] == "follower"
    moved = found.model.decompose(weaker).nowcast()["value"] - found.nowcast()["value"]
    news = found.news(weaker, "gdp", "2004Q4", of="filled").set_index("kind")["impact"]
    assert news.sum() == pytest.approx(moved["2004Q4"], abs=1e-8)
    assert news["revised"].sum() == pytest.approx(moved["2004Q4"], rel=0.1)
    assert moved["2004Q4"] < -0.1


def test_a_growth_rate_is_nowcast_as_a_rate_from_indicators_in_levels(command):
    path = draws.cyclical(periods=240, freq="M")[0]["gdp"]
    path.iloc[-3:] -= [2, 4, 6]
    growth = path.groupby(path.index.asfreq("Q")).mean().diff().rename("gdp_growth")
    growth[1:-1].to_csv("gdp.csv")
    noise = np.random.default_rng(0).normal(0, 0.2, (240, 2))
    pd.DataFrame(path.to_numpy()[:, None] + noise, path.index, ["a", "b"]).to_csv("months.csv")
    said = command("nowcast", "gdp.csv", "months.csv", "--no-log").said
    assert said.startswith("In 2009Q4, 'gdp_growth' is estimated at ")
    assert float(said.split()[6]) == pytest.approx(growth.iloc[-1], abs=1.5)


def test_the_band_follows_the_last_ten_years():
    gaps = draws.cyclical(periods=360, freq="M")[1]

    def panel(scale):
        months = gaps * np.repeat([1, scale], [200, 160])[:, None] + [700, 8]
        return months.assign(gdp=draws.as_means(months["gdp"] + 0.2 * np.arange(360)))[:-1]

    model = mvhp.fit(panel(1)[:200], cycle=True, aggregate={"gdp": "mean"}).model
    calm, usual = (model.decompose(panel(s)).nowcast()["growth_se"].iloc[1] for s in (0.3, 1))
    assert calm / usual == pytest.approx(0.3, abs=0.04)


def test_the_band_does_not_follow_the_errors_of_an_unrelated_series():
    months = draws.cyclical(periods=180, freq="M")[0]
    panel = months.assign(gdp=draws.as_means(months["gdp"]))[:-1]
    other = np.random.default_rng(1).normal(size=len(panel))
    model = mvhp.fit(panel.assign(other=other), cycle=True, aggregate={"gdp": "mean"}).model
    calm, usual = (
        model.decompose(panel.assign(other=s * other)).nowcast()["growth_se"].iloc[1]
        for s in (0.1, 1)
    )
    assert calm == pytest.approx(usual, rel=0.05)


def test_with_no_slower_series_the_lead_is_nowcast():
    found = mvhp.fit(MONTHS[["rate", "gdp"]], cycle="gdp")
    assert found.nowcast().equals(found.nowcast("gdp"))
