"""Next month's run, and the account of what changed."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.InferenceWarning")
CAUSES = ["revised_data", "new_data", "reestimation"]
PANEL = draws.cyclical(periods=80)[0]
SEASONAL = draws.cyclical(periods=96, freq="M", seasons=12)[0]
SEASONAL["gdp"] = np.exp(SEASONAL["gdp"] / 100)


def revised(panel):
    """The panel with two recent values of its first series a little higher."""
    later = panel.copy()
    later.iloc[-5:-3, 0] *= 1.001
    return later


def wide(table, column):
    return table.pivot(index="date", columns="series", values=column)


@pytest.fixture(scope="module")
def gap():
    return mvhp.gap(PANEL[:-2], log=False)


@pytest.fixture(scope="module")
def adjustment():
    return mvhp.adjust(SEASONAL[:-2], log=["gdp"])


@pytest.mark.parametrize("of", ["cycle", "trend"])
def test_each_cause_equals_a_run_that_changes_it_alone(gap, of):
    later = revised(PANEL)
    updated = gap.update(later)
    assert updated.cycle.equals(mvhp.gap(later, log=False).cycle)
    table = updated.changes(gap, of)
    assert list(table) == ["date", "series", "earlier", *CAUSES, "now"]
    assert_allclose(table[["earlier", *CAUSES]].sum(axis=1), table["now"], atol=1e-9)
    runs = gap, gap.model.decompose(later[:-2]), gap.model.decompose(later), updated
    figures = [getattr(run, of)[: len(PANEL) - 2] for run in runs]
    assert_allclose(wide(table, "earlier")[:-2], figures[0], atol=1e-8)
    for cause, before, after in zip(CAUSES, figures, figures[1:], strict=False):
        assert_allclose(wide(table, cause)[:-2], after - before, atol=1e-8)
        assert table[cause].abs().max() > 1e-3
    assert_allclose(wide(table, "earlier")[-2:], getattr(gap.forecast(2), of), atol=1e-8)


@pytest.mark.parametrize("refit", ["none", "events", "parameters", "all"])
@pytest.mark.filterwarnings("error::mvhp.DataWarning")
def test_unchanged_data_changes_nothing(adjustment, refit):
    table = adjustment.update(SEASONAL[:-2], refit, 12).changes(adjustment, "adjusted")
    assert table[CAUSES].abs().max(axis=None) < 1e-9


def test_each_policy_keeps_what_it_says(gap):
    kept, estimated, fresh = (gap.update(PANEL, refit) for refit in ("none", "parameters", "all"))
    assert kept.model == gap.model != estimated.model
    assert kept.changes(gap)["reestimation"].abs().max() < 1e-9
    assert_allclose(estimated.cycle, fresh.cycle, atol=0.05)
    drifting = PANEL.assign(rate=PANEL["rate"] + 0.5 * np.arange(80))
    kinds = [gap.update(drifting, refit).model.trend_kinds[1] for refit in ("parameters", "all")]
    assert kinds == ["walk", "smooth"]


def test_events_are_sought_in_the_new_periods_only():
    panel = draws.frame(d=2)
    result = mvhp.fit(panel[:-3], "ml")
    spoilt = panel + 30 * np.isin(np.arange(120), [40, 118])[:, None] * [1, 0]
    assert result.update(spoilt, "events").events["date"].tolist() == [panel.index[118]]
    for run in (result.model.decompose, lambda later: result.update(later, "none")):
        with pytest.warns(mvhp.DataWarning, match="as events: 's0' in 2009-11. They"):
            assert run(spoilt).events.empty


@pytest.mark.parametrize("refit", ["events", "all"])
def test_revise_keeps_the_published_figures(adjustment, refit):
    later = adjustment.update(SEASONAL, refit, revise=6)
    moves = (later.levels.adjusted - adjustment.levels.adjusted).dropna().abs()
    assert moves[:-6].max(axis=None) < 1e-9 < moves[-6:].min(axis=None)
    assert_allclose(later.trend + later.cycle + later.seasonal + later.effects, later.data)
    again = later.update(SEASONAL, refit, revise=0)
    assert_allclose(again.levels.adjusted, later.levels.adjusted)
    assert not wide(later.changes(adjustment, "adjusted"), "new_data")[:-8].round(9).any(axis=None)


def test_published_levels_survive_a_change_of_logs():
    raw = draws.cyclical(periods=72, freq="M", seasons=12)[0]["rate"] + 3
    result = mvhp.adjust(raw.rename("sales"))
    assert result.log is True
    longer = pd.concat([raw, pd.Series(-1.0, [raw.index[-1] + 1])]).rename("sales")
    later = result.update(longer, revise=3)
    assert later.log is False
    assert_allclose(later.levels.adjusted[:69], result.levels.adjusted[:69])
    table = later.changes(result, "adjusted")
    assert table["earlier"][:72].to_numpy() == pytest.approx(result.levels.adjusted, rel=0.01)


def test_a_nowcasts_growth_is_accounted_for():
    months = draws.cyclical(periods=120, freq="M")[0]
    panel = months.assign(gdp=draws.as_means(months["gdp"]))[:-1]
    result = mvhp.gap(panel[:-1], log=False, aggregate={"gdp": "mean"})
    later = result.update(panel, "parameters")
    table = later.changes(result, "growth").set_index("date")
    assert_allclose(table["now"], later.nowcast()["growth"], atol=1e-8)
    assert_allclose(table["earlier"], result.nowcast()["growth"], atol=1e-8)
    assert abs(table.loc["1999Q4", "new_data"]) > 0.01


@pytest.mark.parametrize("refit", ["none", "all"])
def test_renamed_and_rebased_series_are_named_and_change_nothing(gap, refit):
    with pytest.warns(mvhp.DataWarning) as caught:
        later = gap.update((PANEL[:-2] * [1, 100]).rename(columns={"rate": "jobless"}), refit)
    said = " ".join(str(warning.message) for warning in caught)
    assert "'rate' seems to have been renamed 'jobless'" in said
    assert "its values are 100 times the earlier" in said
    assert_allclose(later.cycle, gap.cycle * [1, 100], atol=1e-3)
    assert later.changes(gap)[CAUSES].abs().max(axis=None) < 1e-3


@pytest.mark.parametrize(("refit", "names"), [("none", ["gdp", "rate"]), ("all", ["gdp", "other"])])
def test_added_and_dropped_series_are_named(gap, refit, names):
    panel = PANEL[["gdp"]].assign(other=draws.cyclical(3, periods=80)[0]["rate"])
    with pytest.warns(mvhp.DataWarning) as caught:
        later = gap.update(panel, refit)
    said = " ".join(str(warning.message) for warning in caught)
    assert "Added since the last run: 'other'" in said
    assert "Dropped since the last run: 'rate'" in said
    assert list(later.cycle) == names == later.changes(gap)["series"].unique().tolist()


def test_bad_input(gap):
    for call, message in (
        (lambda: gap.update(PANEL, "event"), "Did you mean 'events'"),
        (lambda: gap.update(PANEL, revise=3), "this model has none"),
        (lambda: gap.update(PANEL[-2:]), "no date in common"),
        (lambda: gap.model.decompose(PANEL).update(PANEL), "does not say how it was fitted"),
        (lambda: gap.changes(PANEL), "takes the earlier Result"),
    ):
        with pytest.raises(mvhp.MvhpError, match=message):
            call()


def test_options_by_series():
    result = mvhp.adjust(
        SEASONAL,
        log={"rate": True},
        seasonal={"gdp": False},
        calendar={"rate": False},
        breaks={"rate": "1994-03"},
    )
    chosen = {key: choice["value"] for key, choice in result.specification.to_dict().items()}
    assert chosen["logs"]["rate"]
    assert not result.seasonal["gdp"].any()
    assert result.seasonal["rate"].any()
    assert chosen["calendar"]["gdp"] != chosen["calendar"]["rate"] == []
    assert chosen["events"] == [{"series": "rate", "date": "1994-03", "kind": "break"}]
    assert mvhp.gap(SEASONAL + 500, log={"rate": False}).log == ["gdp"]
    with pytest.raises(mvhp.OptionError, match="For 'gdp', calendar must be True or False"):
        mvhp.adjust(SEASONAL, calendar={"gdp": "DE"})
