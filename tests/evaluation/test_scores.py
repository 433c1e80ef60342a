"""The backtest's forecasts and the rivals' settings, against direct calls."""

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvhp

GDP = draws.cyclical(periods=80)[0]["gdp"]


def by_model(known):
    return mvhp.fit(known, cycle=True).forecast(1).mean.iloc[0]


def by_regression(known):
    lags = np.column_stack([np.ones(len(known)), *(known.shift(k) for k in range(4))])[3:]
    return lags[-1] @ np.linalg.lstsq(lags[:-1], known[4:])[0]


@pytest.mark.parametrize(("method", "ahead"), [("gap", by_model), ("hamilton", by_regression)])
def test_forecast_scores(method, ahead):
    ends = range(76, 80)
    ours = [GDP.iloc[end] - ahead(GDP[:end]) for end in ends]
    walk = [GDP.iloc[end] - GDP.iloc[end - 1] - GDP[:end].diff().mean() for end in ends]
    found = mvhp.backtest(GDP, [method], GDP.index[75]).table["forecast_1"].iloc[0]
    assert found == pytest.approx(np.linalg.norm(ours) / np.linalg.norm(walk), rel=1e-3)


def test_the_band_of_waves_is_in_years():
    months = draws.frame(periods=240)
    assert_allclose(mvhp.compare(months, ["cf"]).cycles["cf"], mvhp.cffilter(months, 18, 96).cycle)
