"""Seasonals and the calendar."""

import calendar

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.dates import workdays

pytestmark = pytest.mark.filterwarnings("error")
PANEL = draws.frame(periods=180, snr=0.01)
PATTERN = np.random.default_rng(2).normal(size=(12, 3)) * 4
SEASONAL = np.tile(PATTERN - PATTERN.mean(axis=0), (15, 1))
DAYS = pd.DataFrame(workdays.regressors(PANEL.index.asi8, 1), PANEL.index)


def test_kfas(shared, kfas):
    table, expected = mvhp.read(shared / "data/seatbelts.csv"), kfas["seatbelts"]
    regressors = pd.DataFrame({"petrol": 100 * np.log(table["PetrolPrice"]), "law": table["law"]})
    model = mvhp.Model(**expected["model"], log=True)
    result = model.decompose(table[["front", "rear"]], regressors=regressors)
    for name in ("seasonal", "coefficients", "coefficients_se"):
        assert_allclose(getattr(result, name), expected[name], rtol=0, atol=1e-4, err_msg=name)
    # In the 14 months that fix the start, KFAS's trend is itself 0.005 from dense algebra's.
    assert_allclose(result.trend[14:], expected["trend"][14:], rtol=0, atol=1e-4)
    effects = [(k, column, False) for _, column in regressors.items() for k in (0, 1)]
    exact = dense.of_model(model, result.data, effects=effects)["trend"][0]
    assert_allclose(result.trend, exact, rtol=0, atol=1e-7)


def test_the_calendars_regressors():
    for month, row in DAYS.iterrows():
        weeks = np.array(calendar.monthcalendar(month.year, month.month))
        counts = (weeks > 0).sum(axis=0)
        assert row[:6].tolist() == (counts[:6] - counts[6]).tolist()
    assert DAYS["leap year"]["2003-02":"2004-02":12].tolist() == [-0.25, 0.75]
    # Easter Sunday was on 23 March 2008, 4 April 2010 and 24 April 2011.
    march = DAYS["Easter"][["2008-03", "2010-03", "2011-03"]]
    assert_allclose(march - march.iloc[2], [1, 5 / 8, 0], atol=1e-12)
    assert_allclose(DAYS["Easter"].groupby(DAYS.index.year).sum(), 0, atol=1e-12)


def test_adjustment_recovers_the_series_and_keeps_only_real_calendar_effects():
    effects = np.column_stack([0.8 * DAYS["Saturday"], 6 * DAYS["Easter"], 0 * DAYS["Easter"]])
    panel = PANEL + SEASONAL + effects
    result = mvhp.fit(panel, seasonal=True, calendar=True)
    assert (result.adjusted - PANEL).std().max() < 0.45
    assert_allclose(result.trend + result.cycle + result.seasonal + result.effects, panel)
    assert_allclose(result.adjusted, panel - result.seasonal - result.effects)
    kept = result.coefficients.loc[["Saturday", "Easter", "leap year"]].abs() > 0.1
    assert kept.to_numpy().tolist() == [[True, False, False], [False, True, False], [False] * 3]
    assert result.summary().sentences[2] == "The tests find no seasonality left at 12 months."


def test_leftover_seasonality_is_reported():
    model = mvhp.Model(np.eye(3), np.eye(3) / 100, seasonal_cov=np.zeros((3, 3)), seasons=12)
    panel = PANEL + SEASONAL * np.outer(np.linspace(0, 3, 180), [1, 0, 0])
    assert "left in the adjusted 's0'." in model.decompose(panel).summary().sentences[2]


def test_unadjusted_data_is_sent_here():
    assert "seasonal=True" in " ".join(mvhp.fit(PANEL + SEASONAL).summary().advice)
    short = " ".join(mvhp.fit((PANEL + SEASONAL)[:24]).summary().advice)
    assert "outliers or seasonality" not in short


def test_any_number_of_seasons():
    wave = 5 * np.cos(2 * np.pi * np.arange(180) / 7)
    found = mvhp.fit(PANEL["s0"].to_numpy() + wave, seasonal=7)
    assert np.abs(found.seasonal - wave).max() < 0.8


def test_everything_at_once(tmp_path):
    panel = draws.cyclical(periods=72, seasons=4)[0]
    x = pd.DataFrame({"x": np.random.default_rng(0).normal(size=72)}, panel.index)
    panel = panel.assign(gdp=np.exp(panel["gdp"] / 100)).mask(np.eye(72, 2, -20, dtype=bool))
    options = {"outliers": ["2000Q1"], "breaks": [("2003Q1", "rate")], "regressors": x}
    options["heavy_tails"] = False
    result = mvhp.fit(panel, log=["gdp"], cycle=True, level=True, seasonal=True, **options)
    t = np.arange(72)
    effects = [(k, shape, False) for k in (0, 1) for shape in (x["x"], t == 40)]
    expected = dense.of_model(result.model, result.data, effects=[*effects, (1, t >= 52, True)])
    assert_allclose(result.trend, expected["trend"][0], rtol=0, atol=1e-6)
    assert_allclose(result.trend_se**2, expected["trend"][1], rtol=0, atol=1e-6)
    assert_allclose(result.seasonal, expected["seasonal"][0], rtol=0, atol=1e-6)
    assert_allclose(result.one_sided().cycle.iloc[-1], result.cycle.iloc[-1], atol=1e-6)
    result.model.save(tmp_path / "model.json")
    again = mvhp.Model.load(tmp_path / "model.json").decompose(panel, regressors=x)
    pd.testing.assert_frame_equal(again.to_frame(), result.to_frame())
    pd.testing.assert_frame_equal(again.events, result.events)


@pytest.mark.parametrize(
    ("panel", "options", "message"),
    [
        (PANEL[:35], {"seasonal": True}, "three years.*at least 36"),
        (PANEL.to_numpy(), {"seasonal": True}, "no known frequency.*seasonal=7"),
        (PANEL.to_numpy(), {"calendar": True}, "need dates.*PeriodIndex"),
        (PANEL[PANEL.index.month != 8], {"seasonal": True}, "not observed in every season"),
    ],
)
def test_bad_input(panel, options, message):
    with pytest.raises(mvhp.DataError, match=message):
        mvhp.fit(panel, **options)
