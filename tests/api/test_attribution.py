"""Drivers and news."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp

PANEL = draws.cyclical(periods=72, freq="M", seasons=12)[0]
PANEL.iloc[[10, 40], 1] = np.nan
SLOW = PANEL.assign(gdp=draws.as_means(PANEL["gdp"]))
EVENTS = {"outliers": [("1992-03", "gdp")], "breaks": [("1993-06", "rate")]}
FITS = {
    "paper": (PANEL, {"method": "ml"}),
    "cycle, seasons and events": (PANEL, {"cycle": True, "seasonal": True, **EVENTS}),
    "Gaussian": (PANEL, {"cycle": True, "heavy_tails": False, **EVENTS}),
    "means": (SLOW, {"cycle": True, "heavy_tails": False, "aggregate": {"gdp": "mean"}, **EVENTS}),
    "sums in logs": (SLOW, {"cycle": True, "aggregate": {"gdp": "sum"}, "log": ["gdp"]}),
}


@pytest.fixture(scope="module", params=FITS)
def case(request):
    panel, options = FITS[request.param]
    return panel, mvhp.fit(panel[:-4], **options)


def test_drivers_add_up_and_follow_their_series(case):
    panel, result = case
    drivers = result.drivers("gdp")
    assert_allclose(drivers.sum(axis=1), result.cycle["gdp"], rtol=0, atol=1e-6)
    assert drivers["rate"].abs().max() > 1e-2
    if "shock_scale" in result.to_frame() or panel is SLOW:  # Other sizes, or another bridge.
        return
    doubled = result.model.decompose(panel[:-4] * [1, 2])
    assert_allclose(doubled.cycle["gdp"] - result.cycle["gdp"], drivers["rate"], rtol=0, atol=1e-3)


@pytest.mark.parametrize("of", ["cycle", "trend"])
def test_impacts_add_up_to_the_revision(case, of):
    panel, result = case
    later = panel.copy()
    later.loc["1995-06"] += [0.5, -0.2]
    later.loc["1995-02", "rate"] = np.nan
    news = result.news(later[["rate", "gdp"]], "gdp", "1995-06", of=of)
    moved = getattr(result.model.decompose(later), of) - getattr(result, of)
    assert news["impact"].sum() == pytest.approx(moved.loc["1995-06", "gdp"], abs=1e-6)
    counts = news["kind"].value_counts()
    assert counts[["new", "revised", "withdrawn"]].tolist() == [panel[-4:].count().sum(), 2, 1]


def test_a_new_value_surprises_by_its_forecast_error():
    result = mvhp.fit(PANEL[:-1], cycle=True)
    news, ahead = result.news(PANEL, "gdp"), result.forecast(1)
    assert news["kind"].tolist() == ["new", "new", "shock sizes"]
    assert_allclose(news["surprise"][:2], PANEL.iloc[-1] - ahead.mean.iloc[0])
    assert_allclose(news["impact"][:2], (news["surprise"] * news["weight"])[:2])
    moved = result.model.decompose(PANEL).cycle - ahead.cycle
    assert news["impact"].sum() == pytest.approx(moved["gdp"].iloc[-1], abs=1e-6)
    assert result.news(PANEL[:-1], "gdp").empty


def test_bad_input():
    result = mvhp.fit(PANEL[:-1])
    with pytest.raises(mvhp.DataError, match="later panel has other series.*Give the same"):
        result.news(pd.concat([PANEL["gdp"], PANEL["rate"].rename("jobs")], axis=1), "gdp")
    with pytest.raises(mvhp.OptionError, match="no series 'GDP'"):
        result.drivers("GDP")
