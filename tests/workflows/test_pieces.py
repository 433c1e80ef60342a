"""Small rules of the model and the workflows, each against its definition."""

from dataclasses import replace

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvhp
from mvhp.cli import flags
from mvhp.cli.options import Logs
from mvhp.estimators.shock_sizes import ShockSizes
from mvhp.evaluation import filters, vintages
from mvhp.model import reduced_form
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.specification import shared_out
from mvhp.model.trend import Trend
from mvhp.panel.panel import Panel
from mvhp.results import levels
from mvhp.specification import roles, seasons, singular, spans, sums
from mvhp.specification.options import Options
from mvhp.specification.spans import Aggregate
from mvhp.specification.sums import Summand
from mvhp.specification.terms import CalendarTerm, Event, Terms

ANGLES = np.linspace(0.1, 3, 7)


def dated(values, freq, start="2000-01"):
    index = pd.period_range(start, periods=len(values), freq=freq)
    return Panel.of(pd.DataFrame(np.asarray(values, float), index))


def test_gains_are_the_trends_share_of_the_spectrum():
    bend, noise = 2 - 2 * np.cos(ANGLES), np.diag([1.0, 2])
    paper = Parts.of(noise=np.eye(1), slope=np.eye(1) / 1600)
    assert_allclose(reduced_form.trend_gains(paper, ANGLES), [1 / (1 + 1600 * bend**2)])
    level = Parts.of(noise=noise, slope=np.eye(2) / 100, level=np.eye(2) / 4)
    trend = 0.01 / bend**2 + 0.25 / bend
    assert_allclose(reduced_form.trend_gains(level, ANGLES), trend / (trend + np.c_[1:3]))


def test_the_spectrum_of_a_walk_is_that_of_its_state_space_form():
    walk = Trend(np.array([[2, 1], [1, 3.0]]), np.diag([0.5, 0.2]), np.array([0.9, 0.5]))
    transition, shocks, design = walk.matrices()[:3]
    gains = design @ np.linalg.inv(np.eye(4) - transition * np.exp(-1j * ANGLES)[:, None, None])
    assert_allclose(walk.spectrum(ANGLES), gains @ shocks @ gains.conj().swapaxes(1, 2))


@pytest.mark.parametrize(
    ("periods", "length", "expected"),
    [
        ((12,), 100, (12, None, None)),
        ((365,), 2000, (365, None, None)),
        ((52.18,), 300, (None, (52.18,), (25,))),
        ((52.18,), 500, (None, (52.18,), (30,))),
        ((52.18,), 120, (None, (52.18,), (15,))),
        ((26.09,), 500, (None, (26.09,), (12,))),
        ((7, 365.25), 3000, (7, (365.25,), (12,))),
        ((24, 168), 3000, (24, (168,), (12,))),
        ((96, 672), 3000, (None, (96, 672), (30, 12))),
    ],
)
def test_harmonics(periods, length, expected):
    assert tuple(shared_out(periods, length).values()) == expected


@pytest.mark.parametrize(
    ("freq", "expected"),
    [
        ("Q", (4,)),
        ("6MS", (2,)),
        ("W", (365.25 / 7,)),
        ("2W", (365.25 / 14,)),
        ("D", (7, 365.25)),
        ("B", (5, 365.25 * 5 / 7)),
    ],
)
def test_the_periods_of_each_calendar(freq, expected):
    index = pd.date_range("2000", periods=40, freq=freq.replace("Q", "QS"))
    panel = Panel.of(pd.Series(np.arange(40.0), index))
    assert seasons.periods(panel, True) == pytest.approx(expected)


def test_a_sample_goes_on_in_whole_spans():
    y = np.full((8, 2), np.nan)
    y[[2, 5], 0], y[[0, 1, 3, 4], 1] = 1, 1
    sample = replace(Sample.of(y), spans={0: np.arange(8) // 3 * 3})
    marks = np.zeros((3, 8, 2), bool)
    marks[1, 3, 1] = marks[2, 4, 1] = True
    longer = sample.with_events(*marks).continued(5)
    assert np.flatnonzero(longer.seen[:, 0]).tolist() == [2, 5, 8, 11]
    assert np.flatnonzero(~longer.seen[:, 1]).tolist() == [2]
    assert_array_equal(longer.spans[0], np.arange(13) // 3 * 3)
    assert_allclose(longer.effects.shapes[:, 7:9], [[1, 1], [0.7**3, 0]])
    unknown = sample.unknowns(np.arange(16).reshape(8, 2) == [6, 5])
    assert_array_equal(unknown.shapes, [[0, 0, 0, 1, 0, -1, 0, 0], [0, 0, 1, 0, 0, 0, 0, 0]])


def test_only_a_common_collapse_outlasts_the_sample():
    scales = {name: np.array([[1], [105**0.5]]) for name in ("common", "noise")}
    found = ShockSizes(scales, scales).laid_on(Sample.of(np.zeros((4, 1)))).scales
    assert_allclose(found["common"][:, 0] ** 2, [1, 105, 71, 50])
    assert_allclose(found["noise"][2:], 1)


def test_terms_follow_their_series():
    def terms(a, b, c):
        return Terms(
            events=(Event(a, "2000", "break"),),
            calendar=(CalendarTerm(b, "easter"),),
            aggregates=(Aggregate(c, "sum", 3),),
            summands=tuple(sorted([Summand(a, b, 2), Summand(a, c, 3)])),
        )

    assert terms(0, 1, 2).reordered(np.array([1, 2, 0])) == terms(2, 0, 1)


def test_a_total_is_mended_up_to_the_line_that_the_data_leaves():
    rng, line = np.random.default_rng(0), 3 + np.arange(9) / 2
    values, data = rng.normal(size=(2, 9, 3))
    data[:, 2], data[4, 0] = data[:, 0] + 2 * data[:, 1] + line, np.nan
    summands = [Summand(2, 0, 1), Summand(2, 1, 2)]
    for given, left in ((None, 0), (data, line)):
        mended = values + sums.mismatch(summands, values, given)
        assert_allclose(mended, np.c_[values[:, :2], values[:, :2] @ [1, 2] + left])


@pytest.mark.filterwarnings("ignore::mvhp.InferenceWarning")
def test_totals_add_up_under_a_cycle_with_seasons_effects_and_holes():
    parts = draws.cyclical(periods=60, seasons=4)[0]
    x = pd.DataFrame({"x": np.cos(np.arange(60.0) ** 2)}, parts.index)
    panel = (parts + x.to_numpy() * [2, -1]).eval("total = gdp + 2 * rate + 5")
    panel.iloc[[20, 41]] = np.nan
    found = mvhp.fit(panel, cycle=True, seasonal=True, regressors=x)
    for part, left in ((found.filled, 5), (found.seasonal, 0), (found.trend + found.effects, 5)):
        assert_allclose(part @ [-1, -2, 1], left, atol=1e-6)


@pytest.mark.parametrize("period", [4, 5, 5.2])
def test_offsets_make_a_fixed_seasons_factors_average_to_one(period):
    panel = replace(dated(np.ones((60, 2)), "M"), logged=np.array([True, False]))
    removed = np.outer(30 * np.cos(2 * np.pi * np.arange(60) / period), [1, 1])
    found = levels.offsets(panel, removed, period)
    expected = 100 * np.log(np.exp(removed[: round(5 * period), 0] / 100).mean())
    assert_allclose(found, np.tile([expected, 0], (60, 1)), atol=0.6 * bool(period % 1) + 1e-6)


@pytest.mark.parametrize(
    ("name", "start", "drift", "walks"),
    [
        ("output", 700, 1.0, False),
        ("output", 700, -1.0, False),
        ("output", 700, 0, True),
        ("balance", 0, 0.1, True),
        ("balance", 0, 0.5, False),
        ("interest rate", 0, 0.3, True),
        ("interest rate", 0, 2.0, False),
    ],
)
def test_what_counts_as_lasting_growth(name, start, drift, walks):
    gap = draws.cyclical(periods=80)[1]["gdp"]
    panel = Panel.of((start + gap + drift * np.arange(80)).rename(name))
    layout, _ = roles.assigned(panel, Sample.of(panel.values), 4, Options(cycle=True), np.arange(1))
    assert layout.walks.tolist() == [walks and start == 0]  # A lead that is an amount grows.
    both = Panel.of(draws.cyclical(periods=80)[0][["gdp"]].assign(**{name: panel.values[:, 0]}))
    layout, _ = roles.assigned(both, Sample.of(both.values), 4, Options(cycle="gdp"), np.arange(2))
    assert layout.walks.tolist() == [False, walks]


@pytest.mark.parametrize(("level", "lead"), [(700, "output"), (70, "rate")])
def test_where_nothing_grows_an_amount_leads(level, lead):
    gaps = draws.cyclical(periods=80)[1]
    panel = Panel.of(pd.DataFrame({"rate": 8 + gaps["rate"], "output": level + gaps["gdp"]}))
    layout, _ = roles.assigned(panel, Sample.of(panel.values), 4, Options(cycle=True), np.arange(2))
    assert panel.names[layout.roles.argmax()] == lead


def test_weeks_belong_to_the_quarter_in_which_they_end():
    panel, each = dated(np.ones(40), "W-SAT", "2000-02-12"), Aggregate(0, "sum", 13, 3)
    weeks = pd.period_range("2000-01-01", periods=60, freq="W-SAT").asfreq("Q")
    assert_array_equal(spans.firsts(panel, each), weeks.searchsorted(weeks[6:46]) - 6)
    assert_array_equal(spans.lengths(panel, each), weeks.value_counts()[weeks[6:46]])


@pytest.mark.parametrize(
    ("ends", "span", "labels", "freq"),
    [
        ([2, 5], 3, ["2000Q1", "2000Q2"], "Q-DEC"),
        ([1, 4], 3, ["2000Q1", "2000Q2"], "Q-NOV"),
        ([5, 17], 12, ["2000", "2001"], "Y-JUN"),
        ([5, 11], 6, ["2000-06", "2000-12"], "M"),
    ],
)
def test_spans_are_named_as_their_own_periods(ends, span, labels, freq):
    found = spans.own_periods(dated(np.ones(12), "M"), np.array(ends), span)
    assert (list(map(str, found)), found.freqstr) == (labels, freq)


def test_recessions_run_from_peak_to_trough_or_to_the_end():
    path = np.interp(np.arange(40), [0, 10, 14, 30, 39], [0, 10, 6, 22, 13])
    assert np.array(filters.recessions(dated(path, "Q"), 0)).tolist() == [[10, 14], [30, 39]]
    months = np.full(120, np.nan)
    months[2::3] = path
    assert filters.turns(dated(np.c_[np.ones(120), months], "M"), 1) == [(32, 1), (44, -1), (92, 1)]


def test_only_holes_inside_a_series_are_bridged():
    y = np.ones((9, 3))
    y[:2, 0] = y[-1, 0] = y[4, 2] = np.nan
    assert not filters.bridged(dated(y[:, :2], "Q"))
    assert "of '2' by" in str(filters.bridged(dated(y, "Q"))[0])


def test_references_in_levels_or_logs_become_gaps_and_gaps_stay():
    trend, gap = 700 + np.arange(30.0), np.sin(np.arange(30))
    reference = np.c_[gap, trend, np.exp(trend / 100), gap + 2]
    gaps, notes = vintages.as_gaps(dated(np.tile(trend + gap, (4, 1)).T, "Q"), reference)
    assert_allclose(gaps, np.c_[gap, gap, gap, gap + 2], atol=1e-9)
    assert len(notes) == 2


def test_the_series_to_blame_are_those_that_repeat_each_other():
    y = np.random.default_rng(0).normal(size=(50, 4)) * [1, 100, 1, 1]
    y[:, 3] = y[:, 1] / 7 + np.arange(50)
    assert sorted(singular.closest(y)) == [1, 3]


def test_events_can_be_given_as_a_fit_lists_them():
    panel = draws.frame(periods=40)
    found = mvhp.fit(panel, "ml", outliers=("2001-03", "s1"))
    again = mvhp.fit(panel, "ml", outliers=found.events)
    assert again.events.iloc[:, :3].astype(str).to_numpy().tolist() == [
        ["2001-03", "s1", "outlier"]
    ]


@pytest.mark.parametrize("kind", ["outliers", "breaks", "temporary"])
def test_a_backtest_takes_each_event_once_its_date_has_come(kind):
    panel, options = draws.frame(d=1, periods=44, freq="Q"), {kind: ["2010Q2"]}
    panel.iloc[41:] += 9
    found = mvhp.backtest(panel, "univariate", "2010Q1", **options).real_time["univariate"]
    for end, known in (("2010Q1", {}), ("2010Q4", options)):
        fitted = mvhp.fit(panel[:end], "univariate", **known)
        assert_allclose(found.loc[end], fitted.business_cycle().cycle.loc[end], atol=1e-8)


@pytest.mark.parametrize(
    "given",
    [
        {"log": True, "log_auto": True},
        {"log": False, "log_only": ["a"]},
        {"log_auto": True, "log_only": ["a"]},
    ],
)
def test_flags_for_logs_exclude_each_other(given):
    with pytest.raises(mvhp.OptionError, match="^Give only one of --log, --no-log, --log-only"):
        flags.log(Logs(**given), ["a"])


def test_a_name_with_a_comma_is_one_series():
    assert flags.log(Logs(log_only=["a,b", "c, d"]), ["a,b", "c", "d"]) == ["a,b", "c", "d"]
