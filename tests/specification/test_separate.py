"""Series that are fitted one by one: their logs, their steps and their slumps."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.estimators import separate_series
from mvhp.estimators.objective import Evaluation

MONTHS = pd.period_range("2005-01", periods=180, freq="M")
T = np.arange(180)
SEASON = np.sin(np.pi * T / 6) + (MONTHS.month == 12)
NOISE = np.random.default_rng(0).normal(size=180)


def series(values):
    return pd.Series(values, MONTHS, name="sales")


GROWING = series(100 * np.exp(T / 100 + SEASON / 10 + NOISE / 100))


def test_the_likelihood_chooses_logs_or_levels_and_keeps_to_it():
    additive = series(100 + 3 * T + 20 * SEASON + 2 * NOISE)
    for end in (170, 175, 180):
        assert mvhp.adjust(pd.DataFrame({"a": GROWING, "b": additive})[:end]).log == ["a"]


def test_a_new_zero_is_named_and_rewrites_nothing():
    with pytest.warns(mvhp.DataWarning, match="'sales' is 0 in 2019-12"):
        later = mvhp.adjust(GROWING.mask(T == 179, 0))
    earlier = mvhp.adjust(GROWING[:-1])
    assert_allclose(later.levels.adjusted[:-1], earlier.levels.adjusted, rtol=1e-3)


@pytest.mark.parametrize(("kept", "kind"), [(1, "break"), (0.9, "temporary")])
def test_a_jump_is_named_and_forecast_by_what_follows_it(kept, kind):
    jump = -30 * (T >= 162) * kept ** (T - 162.0)
    y = series(600 + 0.3 * T + 10 * SEASON + NOISE + jump)
    result = mvhp.fit(y[:168], seasonal=True)
    assert result.events[["date", "kind"]].astype(str).to_numpy().tolist() == [["2018-07", kind]]
    ahead = result.forecast(12)
    assert abs(ahead.mean.iloc[-1] - y.iloc[-1]) < min(2 * ahead.se.iloc[-1], 6)


def test_a_closure_hardly_moves_the_years_before():
    closed = GROWING * np.where((T >= 140) & (T < 164), 0.02 + 0.01 * np.abs(NOISE), 1)
    before, after = (mvhp.adjust(y).levels.adjusted[104:140] for y in (closed[:140], closed))
    assert (after / before - 1).abs().max() < 0.01


def test_a_season_that_a_test_finds_is_removed_from_six_noisy_years():
    noisy = 4 * np.cos(np.pi * T / 6) + 3.4 * NOISE
    fits = [mvhp.fit(series(np.roll(noisy, 12 * k))[:72], seasonal=True) for k in range(8)]
    assert min(each.seasonal.std() for each in fits) > 1.5


def test_a_seasonal_regressor_that_stays_in_is_named():
    early = np.repeat(np.random.default_rng(1).choice([0, 0, 0.3, 0.8], 15), 12)
    holiday = pd.Series(early * (T % 12 == 0) + (1 - early) * (T % 12 == 1), MONTHS, name="lunar")
    y = series(200 + 5 * SEASON + NOISE - 25 * holiday)
    with pytest.warns(mvhp.DataWarning, match="regressors 'lunar' are seasonal"):
        mvhp.fit(y, seasonal=True, regressors=holiday)
    assert not mvhp.fit(
        y, seasonal=True, regressors=holiday, calendar_regressors=["lunar"]
    ).warnings


def test_the_gradient_of_a_series_by_itself_equals_finite_differences():
    analysis = mvhp.adjust(GROWING[:80], log=True)._analysis
    parts = analysis.specification.model.parts
    mode = separate_series.fit_series(replace(analysis.sample, scales={}), parts, None).mode
    away = Evaluation(mode.objective, mode.vector + 0.7)
    assert away.parts.shrinkage
    for entry in np.flatnonzero(mode.objective.free):
        step = 1e-5 * (np.arange(len(away.vector)) == entry)
        above, below = (Evaluation(mode.objective, away.vector + s) for s in (step, -step))
        slope = (above.log_posterior - below.log_posterior) / 2e-5
        assert away.gradient[entry] == pytest.approx(slope, rel=1e-4, abs=1e-5)


def test_a_saved_adjustment_of_version_4_opens_whole(tmp_path):
    sample = Path(__file__).parents[1] / "samples/model-v4-adjustment.json"
    model = mvhp.Model.load(sample)
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(sample.read_text())
    assert model.decompose(GROWING).levels.adjusted.iloc[-1] == pytest.approx(604.2243)


def test_the_band_after_a_recent_step_holds_both_outcomes():
    for seed in range(6):
        noise = np.random.default_rng(seed).normal(size=180)
        y = series(600 + 0.3 * T + 10 * SEASON + noise)
        ahead = mvhp.fit((y - 30 * (T >= 166))[:168], seasonal=True).forecast(12)
        for outcome in (y.iloc[-1] - 30, y.iloc[-1] - 15):
            assert abs(ahead.mean.iloc[-1] - outcome) < 2.5 * ahead.se.iloc[-1]


@pytest.mark.parametrize("question", [mvhp.gap, mvhp.adjust])
def test_a_series_named_as_a_log_is_not_logged_again(question):
    assert question(100 * np.log(GROWING).rename("log_sales")).log is False


def test_a_short_series_keeps_only_the_calendar_terms_that_it_shows():
    rng = np.random.default_rng(0)
    months = pd.period_range("2018-01", periods=60, freq="M")
    starts = months.to_timestamp().to_numpy("M8[D]")
    workdays = np.busday_count(starts, starts + months.days_in_month.to_numpy())
    season = 100 + 5 * np.cos(np.arange(60) * np.pi / 6)
    panel = pd.DataFrame(season[:, None] + rng.normal(size=(60, 12)), months).add_prefix("s")
    panel["s0"] += 2 * workdays
    has_terms = mvhp.adjust(panel).coefficients.any()
    assert has_terms["s0"]
    assert has_terms.sum() <= 2
