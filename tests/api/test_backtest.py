import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvhp
from mvhp.evaluation import methods

PANEL, GAPS = draws.cyclical(periods=60)
START = "2002Q1"


def rms(values):
    return np.sqrt((values**2).mean())


def test_hp_equals_a_plain_loop():
    tested = mvhp.backtest(PANEL, ["hp"], START, reference=GAPS["gdp"], horizons=[2])
    dates, y = PANEL.loc[START:].index, PANEL["gdp"]
    fits = [mvhp.hpfilter(PANEL.loc[:date]) for date in dates]
    then = pd.DataFrame([fit.cycle.iloc[-1] for fit in fits])
    assert_allclose(tested.real_time["hp"], then, rtol=0, atol=1e-7)
    assert_allclose(tested.final["hp"], fits[-1].cycle, rtol=0, atol=1e-7)

    then, now = then["gdp"], fits[-1].cycle["gdp"][START:]
    ahead = [3 * fit.trend["gdp"].iloc[-1] - 2 * fit.trend["gdp"].iloc[-2] for fit in fits]
    walk = y + 2 * y.diff().expanding().mean()
    expected = {
        "dates": 12,
        "revision": rms(now - then),
        "revision_ratio": rms(now - then) / now.std(),
        "bias": (now - then).mean(),
        "sign_right": (now * then > 0).mean(),
        "forecast_2": rms(y.shift(-2)[START:] - ahead) / rms((y.shift(-2) - walk)[START:]),
        "reference_real_time": then.corr(GAPS["gdp"]),
        "reference_final": now.corr(GAPS["gdp"]),
    }
    assert tested.table.loc[("hp", "gdp"), list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize(
    ("method", "options"),
    [(name, {}) for name in ("gap", "auto", "ml", "hp", "boosted", "hamilton", "cf", "amb")]
    + [("gap", {"seasonal": True, "breaks": "auto"})],
)
def test_later_data_changes_nothing_earlier(method, options):
    panel = PANEL.assign(gdp=np.exp(PANEL["gdp"] / 100))
    changed = panel.copy()
    changed.iloc[-3:] *= [0.8, 3]
    before, after = (
        mvhp.backtest(data, [method], "2003Q3", log="auto", **options).real_time[method]
        for data in (panel, changed)
    )
    assert np.isfinite(before[:3]).all(axis=None)
    assert_array_equal(before[:3], after[:3])
    assert not before[3:].equals(after[3:])


def test_logs_are_chosen_on_what_was_known_at_the_start():
    panel = PANEL.assign(gdp=np.exp(PANEL["gdp"] / 100))
    panel.loc["2003Q4", "gdp"] = -1
    with pytest.raises(mvhp.DataError, match="Cannot take logs: 'gdp' is -1 in 2003Q4"):
        mvhp.backtest(panel, ["hp"], "2003Q3", log="auto")
    in_levels = mvhp.backtest(panel, ["hp"], "2003Q4", log="auto").final["hp"]
    assert_allclose(in_levels["gdp"], mvhp.hpfilter(panel["gdp"]).cycle, atol=1e-6)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_each_gap_is_a_fresh_fits_on_any_number_of_workers(n_jobs):
    found = mvhp.backtest(PANEL, ["gap"], "2004Q2", n_jobs=n_jobs).real_time["gap"]
    fresh = [mvhp.fit(PANEL[:date], cycle=True).cycle.iloc[-1] for date in found.index]
    assert_allclose(found, fresh)


def test_a_column_named_as_the_reference_is_scored_against_and_not_fitted():
    named = mvhp.backtest(PANEL.assign(official=GAPS["gdp"]), ["hp"], START, reference="official")
    apart = mvhp.backtest(PANEL, ["hp"], START, reference=GAPS["gdp"])
    pd.testing.assert_frame_equal(named.table, apart.table)


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize(
    ("method", "least"), [("hamilton", 18), ("quast-wolters", 22), ("bn", 15), ("bk", 25)]
)
def test_a_late_series_joins_once_the_filter_has_enough_of_it(method, least):
    def has_a_cycle(length):
        late = PANEL.assign(rate=PANEL["rate"][-length:])
        return mvhp.backtest(late, [method], "2004Q4").final[method]["rate"].notna().any()

    assert has_a_cycle(least)
    assert not has_a_cycle(least - 1)


def test_true_vintages():
    rng = np.random.default_rng(0)
    vintages = {
        str(PANEL.index[k] + 1): PANEL[k - 50 : k + 1] + rng.normal(size=(51, 2))
        for k in range(55, 60)
    }
    tested = mvhp.backtest(dict(reversed(vintages.items())), ["hp"])
    whole = [mvhp.hpfilter(panel).cycle.iloc[-1] for panel in vintages.values()]
    assert_allclose(tested.real_time["hp"], whole, atol=1e-7)


def test_a_date_that_fails_costs_no_other(monkeypatch):
    run = methods.run
    monkeypatch.setattr(
        methods, "run", lambda p, *rest: run(p, *rest) if len(p.values) != 55 else 1 / 0
    )
    with pytest.warns(mvhp.DataWarning, match="hp failed at 1 date: '2003Q3'"):
        found = mvhp.backtest(PANEL, ["hp"], START).real_time["hp"]["gdp"]
    assert found.index[found.isna()].astype(str).tolist() == ["2003Q3"]


def test_the_fan():
    tested = mvhp.backtest(PANEL, ["hp", "hamilton"], START)
    first, _ = tested.plot().axes
    drawn = {line.get_label(): line.get_ydata() for line in first.lines}
    assert_allclose(drawn["real time"][-12:], tested.real_time["hp"]["gdp"])
    assert len(first.lines) > 12


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "2030Q1"}, "start 2030Q1 is outside the sample"),
        ({"methods": ["hq"]}, "no method 'hq'"),
        ({"reference": "cbo"}, "reference=: There is no series 'cbo'"),
        ({"reference": GAPS.set_axis(GAPS.index + 200)}, "no date in common"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(mvhp.MvhpError, match=message):
        mvhp.backtest(PANEL, **arguments)


def test_each_series_is_scored_against_the_reference_of_its_name():
    tested = mvhp.backtest(PANEL, ["hp"], START, reference=GAPS[["rate", "gdp"]])
    expected = tested.real_time["hp"].corrwith(GAPS)
    assert_allclose(tested.table.loc["hp", "reference_real_time"], expected)


def test_a_late_series_is_scored_as_it_is_alone():
    late = PANEL["gdp"][12:]
    beside, alone = (
        mvhp.backtest(data, ["hp"], START).table.filter(like="forecast_").loc[("hp", "gdp")]
        for data in (PANEL.assign(gdp=late), late.to_frame())
    )
    assert_allclose(beside, alone, rtol=1e-6, equal_nan=False)


@pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
@pytest.mark.parametrize(("lamb", "used"), [(None, 1600), (100, 100)])
def test_the_lambda_of_undated_data(lamb, used):
    y = PANEL.to_numpy()
    final = mvhp.backtest(y, ["hp"], 55, lamb=lamb).final["hp"]
    assert_allclose(final, mvhp.hpfilter(y, used).cycle, atol=1e-7)


def test_a_series_that_has_yet_to_begin_takes_its_options_with_it():
    panel = draws.cyclical(periods=44)[0]
    panel.iloc[:38, 1] = np.nan
    named = mvhp.backtest(panel, ["gap"], panel.index[-3], trend={"rate": "walk"}, cycle=True)
    alone = mvhp.backtest(panel[["gdp"]], ["gap"], panel.index[-3])
    assert_allclose(named.real_time["gap"]["gdp"], alone.real_time["gap"]["gdp"])


def test_method_is_no_option_of_a_backtest():
    with pytest.raises(mvhp.OptionError, match=r"Give methods=\['ml'\]"):
        mvhp.backtest(draws.cyclical()[0], method="ml")
