"""What an office checks: the tests' power and level, the revisions, and the adjustment's band."""

import dense
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.dates import workdays
from mvhp.inference import diagnostics, seasonality

MONTHS = pd.period_range("2005-01", periods=180, freq="M")
T = np.arange(180)
CALENDAR = workdays.regressors(MONTHS.asi8, 1)
NOISE = np.random.default_rng(0).normal(size=(2, 180))
PLAIN = pd.Series(200 + 0.3 * NOISE[0].cumsum() + NOISE[1], MONTHS, name="sales")
SEASONAL = PLAIN + 6 * np.cos(np.pi * T / 2)


@pytest.mark.parametrize(
    ("series", "options", "verdict"),
    [
        (SEASONAL, {"seasonal": True}, "good"),
        (SEASONAL, {}, "poor: seasonality left"),
        (SEASONAL + 2 * CALENDAR["Monday"], {"seasonal": True}, "poor: calendar effects left"),
        (SEASONAL + 2 * CALENDAR["Monday"], {"seasonal": True, "calendar": True}, "good"),
        (SEASONAL + 3 * NOISE[0] * (T > 90), {"seasonal": True}, "fair: a changing variance"),
        (PLAIN[:14], {}, "too short to test"),
    ],
)
def test_the_verdict(series, options, verdict):
    assert mvhp.fit(series, **options).quality()["verdict"].tolist() == [verdict]


def test_the_tests_raise_false_alarms_at_their_level():
    shocks = np.random.default_rng(1).standard_t(5, (2, 1000, 180))
    series = shocks[0] + np.linspace(0, 2, 1000)[:, None] * shocks[1].cumsum(axis=1)
    regressors = np.transpose(list(CALENDAR.values()))
    of_calendar = [seasonality.explained(y, regressors) for y in series]
    of_variance = [diagnostics.constant_variance(e) for e in shocks[0]]
    assert_allclose(np.mean(np.less([of_calendar, of_variance], 0.05), axis=1), 0.05, atol=0.025)


def test_a_missed_cycle_is_no_seasonality_and_a_short_series_is_not_cleared():
    wave = np.sin(T / 8) + NOISE[0] / 2
    assert diagnostics.diagnose(wave, 4).seasonality > 0.1
    panel = pd.DataFrame({"old": PLAIN, "new": (PLAIN + NOISE[0])[-14:]})
    assert "There are too few values of 'new' for diagnostics." in mvhp.fit(panel).summary().advice


def test_the_revision_is_that_of_refiltering_each_month():
    result = mvhp.fit(SEASONAL, seasonal=True, heavy_tails=False)
    first = [result.model.decompose(SEASONAL[: t + 1]).adjusted.iloc[-1] for t in range(108, 168)]
    revision = np.sqrt(np.mean((result.adjusted[108:168] - first) ** 2))
    assert result.quality()["revision"].item() == pytest.approx(revision)


def test_the_adjustments_error_is_that_of_dense_kriging():
    y = SEASONAL[:60].to_frame()
    result = mvhp.fit(y, "ml", seasonal=True, level=True)
    variance = dense.of_model(result.model, y)["seasonal"][1]
    assert_allclose(result.adjusted_se, np.sqrt(variance), rtol=1e-5)


def test_the_backtest_of_the_adjustment_and_of_the_forecast():
    tested = mvhp.backtest(SEASONAL, ["adjust", "forecast"], "2019-07", log=False, horizons=[2])
    growth = mvhp.adjust(SEASONAL[:"2019-08"], log=False).adjusted.diff().iloc[-1]
    assert tested.real_time["adjust"]["2019-08"] == pytest.approx(growth)

    ends = range(175, 179)
    ahead = pd.concat([mvhp.forecast(SEASONAL[:end], 2, log=False)[1:] for end in ends])
    outcomes = SEASONAL[176:].to_numpy()
    naive = np.abs(outcomes - SEASONAL[164:168]).mean()
    scores = tested.table.loc["forecast"].iloc[0]
    assert scores["naive_2"] == pytest.approx(np.abs(outcomes - ahead["value"]).mean() / naive)
    assert scores["covered_2"] == ((ahead["lower"] < outcomes) & (outcomes < ahead["upper"])).mean()
    assert "2 months ahead, the error for 'sales'" in " ".join(tested.summary().sentences)
