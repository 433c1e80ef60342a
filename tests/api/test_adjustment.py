"""Adjustment fit to publish: holidays, weeks and days, temporary shifts, levels and totals."""

from pathlib import Path

import draws
import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import mvhp
from mvhp.inference import seasonality

MONTHS = pd.period_range("2008-01", periods=144, freq="M", name="date")
FACTORS = np.array([4, 4, 5, 8, 11, 16, 22, 23, 12, 7, 4, 4])[MONTHS.month - 1] / 10


def clean(index, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.5, len(index))
    return pd.Series(200 + np.linspace(0, 30, len(index)) + noise, index, name="sales")


def wave(index, period):
    return 6 * np.cos(2 * np.pi * np.arange(len(index)) / period)


def lost_days(country, months=MONTHS):
    region = "HH" if country == "DE" else None  # Like most, it keeps Reformation Day from 2018.
    days = pd.DatetimeIndex(list(holidays.country_holidays(country, region, range(2008, 2022))))
    return days[days.dayofweek < 5].to_period("M").value_counts().reindex(months, fill_value=0)


def error(result, truth):
    return float(np.std(np.ravel(result.adjusted) - truth.to_numpy()))


def test_holidays_come_out_of_each_series_by_its_own_country(tmp_path):
    truth, longer = clean(MONTHS), pd.period_range("2008-01", periods=156, freq="M")
    panel = pd.DataFrame({c: truth + wave(MONTHS, 12) - 3 * lost_days(c) for c in ("DE", "PL")})
    panel["none"] = truth + wave(MONTHS, 12)
    found = mvhp.fit(panel, seasonal=True, holidays={"PL": "PL", "DE": "DE", "none": "FR"})
    assert_allclose(found.coefficients.loc["holidays"], [-3, -3, 0], atol=0.2)
    assert found.adjusted.sub(truth, axis=0).std().max() < 0.25
    expected = 200 + 30 * np.arange(156) / 143 + wave(longer, 12) - 3 * lost_days("DE", longer)
    ahead = found.forecast(12)
    assert_allclose(ahead.mean["DE"], expected[-12:], atol=0.6)
    assert_allclose(ahead.seasonal["none"], wave(longer, 12)[-12:], atol=0.4)
    found.model.save(tmp_path / "model.json")
    again = mvhp.Model.load(tmp_path / "model.json").decompose(panel.iloc[:, ::-1])
    assert_allclose(again.adjusted[list(panel)], found.adjusted)


@pytest.mark.parametrize("country", ["CN", "TR"])
def test_the_days_before_a_holiday_of_another_calendar(country):
    name = {"CN": "Chinese New Year (Spring Festival)", "TR": "Eid al-Fitr"}[country]
    known = holidays.country_holidays(country, years=range(2008, 2021), language="en_US")
    days = pd.DatetimeIndex(sorted(known.get_named(name, "startswith")))
    starts = days[np.diff(days.to_numpy(), prepend=np.datetime64("2000")) > np.timedelta64(30, "D")]
    before = pd.DatetimeIndex([day - pd.Timedelta(days=k) for day in starts for k in range(1, 11)])
    truth = clean(MONTHS)
    raw = (
        truth
        + wave(MONTHS, 12)
        + 3 * before.to_period("M").value_counts().reindex(MONTHS, fill_value=0)
    )
    found = mvhp.fit(raw, seasonal=True, holidays=country)
    assert found.coefficients.loc[f"{name}: before"].item() == pytest.approx(30, abs=1)
    assert error(found, truth) < 0.3


def test_weeks_have_a_year_of_52_18_and_the_users_own_holidays(command):
    weeks = pd.period_range("2010-01-09", periods=420, freq="W-SAT", name="date")
    fairs = pd.DatetimeIndex([f"{2010 + k}-{3 + k * 5 % 7:02}-17" for k in range(9)])
    truth = clean(weeks)
    raw = truth + wave(weeks, 365.25 / 7) - 9 * weeks.isin(fairs.to_period("W-SAT"))
    table = pd.DataFrame({"name": "fair", "date": fairs})
    found = mvhp.fit(raw, seasonal=True, holidays=table)
    assert found.model.seasons == pytest.approx(52.18, abs=0.005)
    assert found.coefficients.loc["fair"].item() == pytest.approx(-9, abs=0.6)
    assert error(found, truth) < 0.25
    raw.set_axis(weeks.end_time.date).rename_axis("date").to_csv("in.csv")
    rows = "".join(f"{day:%d.%m.%Y};fair;closed\n" for day in fairs)
    Path("days.csv").write_text(f"Our holidays;;\n\nDatum;Name;Remark\n{rows}")
    done = command(
        "adjust", "in.csv", "--no-log", "--holidays", "days.csv", "--no-report", "-o", "out"
    )
    assert "Left out the column 'remark'" in done.err
    assert_allclose(pd.read_csv("out/adjusted.csv")["sales"], found.adjusted)


@pytest.mark.parametrize("freq", ["D", "B", "without holidays"])
def test_days_have_a_week_and_a_year(freq):
    closed = list(holidays.country_holidays("US", years=range(2018, 2022)))
    step = pd.offsets.CustomBusinessDay(holidays=closed) if len(freq) > 1 else freq
    days = pd.date_range("2018-01-02", "2021-06-30", freq=step)
    truth = clean(days)
    raw = truth + np.array([5, 1, 0, -2, -4, -9, 9])[days.dayofweek] - 20 * days.isin(closed)
    raw += 6 * np.cos(2 * np.pi * days.dayofyear / 365.25)
    found = mvhp.fit(raw, seasonal=True, holidays="US", outliers=False)
    assert found.model.seasons[0] == (7 if freq == "D" else 5)
    ordinary = ~days.isin(closed) | (days.dayofweek < 5) & (days.month == 11)
    assert (found.adjusted - truth)[ordinary].std() < 0.3
    assert (found.adjusted - truth).abs().max() < 15


def test_waves_equal_a_whole_seasonal_where_they_are_one():
    raw = clean(MONTHS) + wave(MONTHS, 7)
    whole, near = (mvhp.fit(raw, "ml", seasonal=period) for period in (7, 7 + 1e-9))
    assert near.loglik == pytest.approx(whole.loglik, abs=1e-3)
    assert_allclose(near.seasonal, whole.seasonal, atol=1e-3)


def test_a_yearly_wave_is_not_said_to_be_gone():
    days = pd.date_range("2019-01-01", periods=1200)
    said = mvhp.fit(clean(days) + wave(days, 7) + wave(days, 365.25), seasonal=7).summary()
    assert "A yearly pattern is left in 'sales'" in " ".join(said.sentences)


def test_a_regressor_comes_out_only_if_marked():
    x = pd.Series(np.random.default_rng(1).normal(size=144), MONTHS, name="x")
    raw = clean(MONTHS) + wave(MONTHS, 12) + 4 * x
    kept, out = (
        mvhp.fit(raw, seasonal=True, regressors=x, calendar_regressors=c) for c in (False, "x")
    )
    assert_allclose(kept.adjusted - out.adjusted, 4 * x, atol=0.4)
    assert "The effect of 'x' stays in the adjusted series" in " ".join(kept.summary().sentences)


def test_own_working_days_replace_the_terms_that_repeat_them():
    firsts = np.arange("2008-01", "2020-02", dtype="M8[M]").astype("M8[D]")
    days = pd.Series(np.busday_count(firsts[:-1], firsts[1:]), MONTHS, float, name="days")
    raw = (clean(MONTHS) + wave(MONTHS, 12) + 2 * days).drop(MONTHS[50])
    found = mvhp.fit(raw, seasonal=True, calendar=True, regressors=days.drop(MONTHS[50]))
    assert found.coefficients.loc["days"].item() == pytest.approx(2, abs=0.2)


def test_temporary_shifts_are_told_from_steps_and_named_beside_a_search():
    t = np.arange(144)
    fading = 12 * (t >= 40) * 0.7 ** (t - 40.0)
    raw = clean(MONTHS) + fading - 9 * (t >= 100)
    found = mvhp.fit(raw, breaks=["auto", "2009-06"])
    assert found.events.iloc[:, [0, 2]].astype(str).to_numpy().tolist() == [
        ["2009-06", "break"],
        ["2011-05", "temporary"],
        ["2016-05", "break"],
    ]
    assert_allclose(found.effects, fading, atol=1)
    assert_allclose(found.trend + found.cycle + found.effects, raw)
    quarters = clean(pd.period_range("2000Q1", periods=60, freq="Q"))
    effect = mvhp.fit(quarters, temporary="2005Q1").effects
    assert effect["2005Q2"] / effect["2005Q1"] == pytest.approx(0.7**3)


def test_exact_steps_are_found():
    rate = pd.Series(np.repeat([2, 2.25, 3, 1], [30, 24, 50, 40]), MONTHS)
    assert_allclose(mvhp.fit(rate, breaks="auto").events["size"], [0.25, 0.75, -2], atol=1e-6)


def test_levels_keep_the_years_size_and_totals_are_dentons():
    raw = (clean(MONTHS) * FACTORS)[5:]
    plain, forced = (mvhp.fit(raw, log=True, seasonal=True, totals=on) for on in (False, True))
    assert_allclose(plain.levels.adjusted, clean(MONTHS)[5:], rtol=0.005)
    assert_allclose(plain.levels.trend, clean(MONTHS)[5:], rtol=0.01)
    assert_allclose(plain.levels.filled, raw)
    sums = (raw.index.year.to_numpy() == np.arange(2009, 2020)[:, None]) * 1.0
    assert_allclose(sums @ forced.levels.adjusted, sums @ raw, rtol=1e-10)
    assert_allclose(forced.adjusted, 100 * np.log(forced.levels.adjusted))
    ratio = (forced.levels.adjusted / plain.levels.adjusted).to_numpy()
    free = linalg.null_space(sums * plain.levels.adjusted.to_numpy())
    assert np.abs(np.diff(ratio) @ np.diff(free, axis=0)).max() < 1e-10 < np.ptp(ratio)


def test_qs_is_x13s(shared):
    tests = mvhp.fit(mvhp.read(shared / "data/airline.csv"), log=True, seasonal=True).seasonality()
    assert tests["qs_before"].item() == pytest.approx(167.64858, abs=1e-5)
    assert tests["p_before"].item() < 1e-9 < 0.05 < tests["p_after"].item()


@pytest.mark.parametrize("periods", [24, 120])
def test_qs_keeps_its_level(periods):
    shocks = np.random.default_rng(0).normal(size=(2000, periods))
    for series in (shocks, shocks.cumsum(axis=1)):
        assert 0.02 < np.mean([seasonality.qs(each, 4)[1] < 0.05 for each in series]) < 0.08


def test_short_series_without_a_season_or_calendar_are_left_alone():
    quarters = pd.period_range("2018Q1", periods=24, freq="Q")
    panel = pd.DataFrame({seed: clean(quarters, seed) for seed in range(60)})
    panel[0] += wave(quarters, 4)
    found = mvhp.fit(panel, seasonal=True, calendar=True, outliers=False)
    moves = (found.adjusted - panel).std()  # The noise is 0.5.
    assert moves[0] > 4
    assert moves[1:].median() < 0.02
    assert moves[1:].max() < 0.4
    assert "The data shows no season in" in " ".join(found.summary().sentences)


def test_a_series_without_a_season_is_not_adjusted_beside_one_that_has():
    panel = pd.DataFrame({"plain": clean(MONTHS), "waving": clean(MONTHS, 1) + wave(MONTHS, 12)})
    found = mvhp.fit(panel[:48], seasonal=True, outliers=False)
    assert (found.seasonal != 0).any().tolist() == [False, True]


@pytest.mark.parametrize(("method", "linked"), [("auto", False), ("ml", True)])
def test_series_are_adjusted_apart_unless_a_joint_method_is_named(method, linked):
    panel = draws.cyclical(periods=48, seasons=4)[0]
    panel["rate"] += panel["gdp"]
    assert (mvhp.fit(panel, method, seasonal=True).model.slope_cov.iloc[0, 1] != 0) == linked


def test_a_slower_series_may_be_seasonal():
    truth = clean(MONTHS)
    panel = pd.DataFrame(
        {"index": truth + wave(MONTHS, 12), "gdp": draws.as_means(2 * truth - wave(MONTHS, 12))}
    )
    found = mvhp.fit(panel, seasonal=True, aggregate={"gdp": "mean"})
    assert_allclose(draws.as_means(found.filled["gdp"]), panel["gdp"])
    assert_allclose(draws.as_means(found.adjusted["gdp"]), draws.as_means(2 * truth), atol=0.4)


def test_years_that_the_holidays_do_not_cover():
    table = {f"{year}-05-{year % 20 + 1:02}": "fair" for year in range(2012, 2020)}
    with pytest.warns(mvhp.DataWarning, match="cover 2012 to 2019, but 2008 to 2019.*Give a table"):
        found = mvhp.fit(clean(MONTHS) + 3 * lost_days("DE") * (MONTHS.month == 5), holidays=table)
    assert not found.effects[:"2011"].any()
    with pytest.raises(mvhp.DataError, match="cover 1991 to .*1950"):
        mvhp.fit(clean(pd.period_range("1950-01", periods=60, freq="M")), holidays="DE")


@pytest.mark.parametrize(
    ("index", "options", "message"),
    [
        (MONTHS, {"holidays": "Germny"}, "Did you mean 'Germany'"),
        (MONTHS, {"holidays": "DE-BAY"}, "region of DE.*Did you mean"),
        (MONTHS, {"holidays": [("2010-05", "fair")]}, "'2010-05' .row 1. is no single day"),
        (pd.period_range("1990", periods=30, freq="Y"), {"holidays": "US"}, "is annual. Drop"),
        (pd.date_range("2020-01-01", periods=500), {"seasonal": True}, "two years.*seasonal=7"),
        (MONTHS, {"totals": True}, "with seasonal=True"),
        (MONTHS, {"seasonal": 1.5}, "at least 2"),
    ],
)
def test_bad_input(index, options, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        mvhp.fit(clean(index), **options)


def test_totals_need_positive_values():
    with pytest.raises(mvhp.DataError, match="positive values.*2008-01. Drop totals="):
        mvhp.fit(clean(MONTHS) - 210, seasonal=True, totals=True)


def test_holidays_take_their_names_from_a_column_titled_so():
    fairs = pd.DatetimeIndex([f"{2008 + k}-{3 + k * 5 % 7:02}-17" for k in range(12)])
    weeks = pd.period_range("2008-01-05", periods=220, freq="W-SAT")
    raw = clean(weeks) + wave(weeks, 365.25 / 7) - 9 * weeks.isin(fairs.to_period("W-SAT"))
    table = pd.DataFrame({"town": "Leipzig", "date": fairs, "Holiday": "fair"})
    assert "fair" in mvhp.fit(raw, seasonal=True, holidays=table).coefficients.index
