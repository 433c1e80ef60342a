"""What the summaries say, word for word, of models whose numbers are known."""

import draws
import numpy as np
import pandas as pd
import pytest

import mvhp
from mvhp.report.words import number

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
PANEL = draws.cyclical(periods=72)[0]
MONTHS = draws.cyclical(periods=72, freq="M", seasons=12)[0]


def said(result):
    return [*(summary := result.summary()).sentences, *summary.advice]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (6.3e11, "630 billion"),
        (-2.5e13, "-25.0 trillion"),
        (12345.6, "12,346"),
        (0.00001234, "0.0000123"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_the_gap():
    panel = PANEL.assign(gdp=np.exp(PANEL["gdp"] / 100))
    panel.iloc[-2:] *= [0.9, 1.5]
    result = mvhp.fit(panel, log=["gdp"], cycle=True, smoothness=40)
    gap, se, revision = (
        f["gdp"].iloc[-1] for f in (result.cycle, result.cycle_se, result.revision_se)
    )
    growth = 100 * result.levels.trend["gdp"].pct_change(4).iloc[-1]
    size, low, high = 100 * np.exp((gap + np.array([0, -1.96, 1.96]) * se) / 100) - 100
    assert size == pytest.approx(100 * (panel["gdp"] / result.levels.trend["gdp"]).iloc[-1] - 100)
    root = np.roots([1, *np.negative(result.model.cycle_ar)]).max()
    correlation = result.summary().tables["cycles"].loc["rate", "correlation"]
    assert said(result)[:8] == [
        f"In 2007Q4, 'gdp' is {-size:.1f}% below its trend (95% band {low:+.1f}% to "
        f"{high:+.1f}%), and the trend is growing by {growth:#.2g}% a year.",
        "The chance that the gap is below zero is over 99%. Later data is likely to revise it by "
        f"about {revision:#.2g} points, up or down.",
        "2 series over 72 quarters, 1990Q1 to 2007Q4.",
        "Logs are taken for 'gdp', and not for 'rate'. In logs, the model works on 100 times the "
        "natural log.",
        f"The cycle has no set length: its swings just die away. Its damping is {root:.2f} a "
        f"quarter, a half-life of {np.log(0.5) / np.log(root) / 4:#.2g} years.",
        f"'rate' moves against 'gdp': their cycles have a correlation of {correlation:.2f}.",
        "Far larger shocks than usual came in 2007Q3. They count in full, without bending the "
        "years before.",
        "Method: the posterior mode of a model with a common cycle and heavy tails. "
        f"Log-likelihood {result.loglik:,.2f}.",
    ]


def test_the_latest_readings_are_printed_in_the_datas_units():
    panel = PANEL.assign(gdp=np.exp(PANEL["gdp"] / 100))
    panel.iloc[-2:] *= [0.7, 1.5]
    result = mvhp.fit(panel, log=["gdp"], cycle=True)
    summary = result.summary()
    shown = summary.shown(28)
    printed = pd.DataFrame(shown["latest"].rows, columns=shown["latest"].head).set_index("series")
    numbers = printed[["data", "trend", "cycle"]].map(lambda text: float(text.replace(",", "")))
    data, trend = panel.iloc[-1], result.levels.trend.iloc[-1]
    gaps = [100 * data["gdp"] / trend["gdp"] - 100, data["rate"] - trend["rate"]]
    np.testing.assert_allclose(numbers, np.c_[data, trend, gaps], rtol=1e-4, atol=0.006)
    assert printed["gaps in"].tolist() == ["%", "own units"]
    assert "log points" in shown["parts"].caption
    assert summary.tables["latest"]["cycle"].tolist() == result.cycle.iloc[-1].tolist()


def test_a_business_cycle_that_says_little_is_not_spoken_of_unasked():
    noisy = PANEL["gdp"] + 30 * np.cos(np.arange(72.0) ** 2)
    result = mvhp.fit(noisy, "ml")
    assert "says little" in str(result.warnings)
    assert not result.summary().warnings
    assert "business cycle" not in " ".join(said(result))


@pytest.mark.parametrize(("gap", "side"), [(0.2, "above"), (-0.2, "below")])
def test_a_small_gap_is_on_its_own_side_of_the_trend(gap, side):
    result = mvhp.fit(PANEL, cycle=True).given(cycle={"gdp": {"2007Q4": gap}})
    assert said(result)[0].startswith(f"In 2007Q4, 'gdp' is 0.20 {side} its trend")


def test_a_series_that_rises_in_a_boom_moves_with_the_lead():
    jobs = PANEL[["gdp"]].assign(jobs=60 - PANEL["rate"])
    assert "'jobs' moves with 'gdp'" in " ".join(said(mvhp.fit(jobs, cycle=True)))


@pytest.mark.parametrize(
    ("count", "when"), [(6, "1991Q1, 1992Q1, 1993Q1, 1994Q1, 1995Q1, 1996Q1"), (7, "7 periods")]
)
def test_many_outliers_are_counted_and_few_are_dated(count, when):
    result = mvhp.fit(PANEL["gdp"], outliers=[f"{1991 + k}Q1" for k in range(count)])
    assert f"{count} outliers, in {when}, are kept out" in " ".join(said(result))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_adjustment(sign):
    sales = np.exp(MONTHS["gdp"] / 100)
    sales.iloc[-1] *= 1 + sign * 0.02
    options = {"outliers": ["1992-03"], "breaks": ["1993-01"], "temporary": ["1994-05"]}
    result = mvhp.fit(sales, log=True, seasonal=True, calendar=True, totals=True, **options)
    before, last = result.levels.adjusted[-2:]
    assert said(result)[:11] == [
        f"Seasonally adjusted, 'gdp' is {last:,.1f} in 1995-12, {'up' if sign > 0 else 'down'} "
        f"{abs(100 * last / before - 100):#.2g}% on 1995-11.",
        "A season of 12 months was removed from 'gdp'.",
        "The tests find no seasonality left at 12 months.",
        "Each whole year of the adjusted levels adds up to the raw total.",
        "1 series over 72 months, 1990-01 to 1995-12.",
        "The model works on 100 times the natural log.",
        "1 outlier, in 1992-03, is kept out of the estimates and left in the cycle.",
        "1 break, in 1993-01, is taken into the trend.",
        "1 temporary shift, in 1994-05, is left to fade in the effects.",
        "The tests find no calendar effect, so none was removed.",
        "Method: the posterior mode of a structural model for each series by itself. "
        f"Log-likelihood {result.loglik:,.2f}.",
    ]


@pytest.mark.parametrize("log", [True, False])
def test_advice_applies(log):
    model = mvhp.Model(1, 0.01, seasonal_cov=0, seasons=12, log=log)
    series = pd.Series(
        300 + np.linspace(0, 40, 72) * np.cos(np.arange(72) * np.pi / 6), MONTHS.index
    )
    text = " ".join(said(model.decompose(series)))
    assert "Seasonality is left" in text
    assert ("logs" in text.partition("Seasonality is left")[2].replace("natural log", "")) != log


def test_a_factor_model_gives_its_ranks():
    result = mvhp.fit(draws.frame(d=5), "factor", rank=1, noise_rank=2)
    (method,) = (text for text in said(result) if text.startswith("Method"))
    assert "1 trend factor" in method
    assert "2 noise factors" in method


def test_the_papers_model():
    result = mvhp.Model(np.eye(3), np.full((3, 3), 0.1)).decompose(
        draws.frame().mask(np.eye(120, 3, dtype=bool))
    )
    cycles, text = result.business_cycle().cycle.iloc[-1], said(result)
    assert text[0] == "3 series over 120 months, 2000-01 to 2009-12, with 3 values missing."
    count = ["none", "1", "2", "each"][(cycles < 0).sum()]
    assert text[1].startswith(f"At their latest readings, {count} of the 3 series")
    assert "the HP filter at lambda 129600 (cut-off 119 months)" in text[2]
    assert (
        text[4] == "The series share 1 stochastic trend, so "
        "2 combinations of them are no more than a straight line plus noise."
    )
    assert (
        text[5] == f"The model was given, not estimated from this data. "
        f"Log-likelihood {result.loglik:,.2f}."
    )


@pytest.mark.parametrize("order", [["s0", "s1", "s2"], ["s2", "s1", "s0"], ["s1", "s0", "s2"]])
def test_rounding_does_not_pick_the_furthest_of_series_with_one_trend(order):
    result = mvhp.fit(draws.frame(periods=48, freq="Q")[order], rank=1)
    assert f"For its usual swings, {order[0]!r} is as far as any: " in said(result)[1]


def test_advice_names_the_series_whose_errors_show_the_fault():
    rng = np.random.default_rng(0)
    model = mvhp.Model(np.eye(4), 0.01 * np.eye(4), ["clean", "seasonal", "smooth", "spiked"])
    panel = model.simulate(240, rng).data.set_axis(pd.period_range("2000", periods=240, freq="M"))
    panel["seasonal"] += 3 * (panel.index.month == 12)
    panel["smooth"] = panel["smooth"].rolling(3, min_periods=1).mean()
    panel.loc["2010-05", "spiked"] += 12
    advice = " ".join(model.decompose(panel).summary().advice)
    assert "Seasonality is left in 'seasonal'." in advice
    assert "'smooth' are serially correlated" in advice
    assert "most of all 'spiked' in 2010-05" in advice
    assert "'clean'" not in advice


def test_doubts_are_told_from_remarks():
    model = mvhp.Model(1, 0.01, ["sales"], seasonal_cov=0, seasons=12)
    sales = 300 + np.linspace(0, 40, 72) * np.cos(np.arange(72) * np.pi / 6)
    summary = model.decompose(MONTHS.assign(sales=sales)).summary()
    assert any(line.startswith("Seasonality is left") for line in summary.doubts)
    assert any(line.startswith("Left out") for line in summary.warnings)
    assert not any(line.startswith("Left out") for line in summary.doubts)

    collapse = PANEL.copy()
    collapse.iloc[-1, 0] -= 20
    assert "beyond anything" in " ".join(mvhp.fit(collapse, cycle=True).summary().doubts)
