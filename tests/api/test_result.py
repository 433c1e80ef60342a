import json
import pickle

import dense
import draws
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.RidgeWarning")
METHODS = ["auto", "meta", "ml", "factor", "univariate"]


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(24, 60), st.booleans())
def test_symmetries_of_the_filter(seed, d, periods, gaps):
    rng = np.random.default_rng(seed)
    noise, slope = draws.covariances(rng, d, slope_rank=rng.integers(d + 1))
    y = draws.data(rng, noise, slope, periods)
    model = mvhp.Model(noise, slope)
    order = rng.permutation(d)
    y = draws.with_gaps(rng, y, 0.1) if gaps else y
    result, line = model.decompose(y), np.outer(np.arange(periods), rng.normal(size=d)) + 7
    assert_allclose(result.trend + result.cycle, y, atol=1e-12)
    assert_allclose(model.decompose(y + line).trend, result.trend + line, atol=1e-7)
    assert_allclose(model.decompose(y[::-1]).trend, result.trend[::-1], atol=1e-7)
    reordered = mvhp.Model(noise[order][:, order], slope[order][:, order])
    assert_allclose(reordered.decompose(y[:, order]).trend, result.trend[:, order], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_gaps_and_leaves_the_data_alone(method):
    panel = draws.frame(periods=90)
    panel[:] = draws.with_gaps(np.random.default_rng(0), panel.to_numpy(), 0.1)
    before = panel.copy()
    mvhp.fit(panel, method).summary()
    mvhp.fit(array := panel.to_numpy(copy=True), method, outliers=[20]).summary()
    assert_allclose(array, before, rtol=0)
    result = mvhp.fit(panel, method, log=True)
    pd.testing.assert_frame_equal(panel, before)
    assert np.isfinite([result.trend, result.trend_se]).all()
    assert result.cycle.isna().equals(panel.isna())
    covs = result.model.noise_cov.to_numpy(), result.model.slope_cov.to_numpy()
    assert_allclose(result.trend, dense.smooth(100 * np.log(panel.to_numpy()), *covs)[0], atol=1e-6)
    assert "100 times the natural log" in result.summary()


def test_bands_cover():
    model, covered = mvhp.Model([[1, 0.5], [0.5, 1]], [[0.1, 0.02], [0.02, 0.01]]), []
    for seed in range(40):
        y, trend = model.simulate(1000, seed)
        result = model.decompose(y)
        covered.append(np.abs(result.trend - trend) < 1.96 * result.trend_se)
    assert 0.94 < np.mean(covered) < 0.96


def test_forecast_adds_the_noise_to_the_trends_error():
    result = mvhp.fit(draws.frame())
    ahead = result.forecast(4)
    assert_allclose(
        ahead.se**2 - ahead.trend_se**2, np.tile(np.diag(result.model.noise_cov), (4, 1))
    )
    assert_allclose(np.diff(pd.concat([result.trend[-2:], ahead.mean]), 2, axis=0), 0, atol=1e-9)
    with pytest.raises(mvhp.OptionError):
        result.forecast(0)


def test_business_cycle_filters_the_trend_extended_by_growth_that_reverts():
    def continued(series):
        growth = np.diff(series)
        lags = np.correlate(*[growth - growth.mean()] * 2, "full")[len(growth) - 1 :]
        weights = solve_toeplitz(lags[:4], lags[1:5])
        path = list(growth - growth[-79:].mean())
        for _ in range(500):
            path.append(weights @ path[:-5:-1])
        return series[-1] + np.cumsum(np.array(path[-500:]) + growth[-79:].mean())

    panel = draws.frame(freq="Q", periods=120)
    panel.iloc[-1:, 0] = np.nan
    result = mvhp.fit(panel)
    split, model = result.business_cycle(), result.model
    extended = [[*continued(t[::-1])[::-1], *t, *continued(t)] for t in result.trend.to_numpy().T]
    expected = mvhp.hpfilter(np.transpose(extended), 1600).trend[500:-500]
    assert_allclose(split.trend, expected, atol=1e-7)
    assert_allclose(sum(split), panel)
    assert_allclose(result.business_cycle(period=39.69689).cycle, split.cycle, atol=1e-4)
    with pytest.raises(mvhp.OptionError, match="no calendar"):
        model.decompose(panel.to_numpy()).business_cycle()


def test_tidy_table_holds_everything():
    result = mvhp.fit(draws.frame())
    table = result.to_frame(forecast=2).pivot(index="date", columns="series")
    split, half = result.business_cycle(), 1.959964 * result.trend_se
    expected = {name: getattr(result, name) for name in ("data", "trend", "cycle", "trend_se")}
    expected |= {"trend_lower": result.trend - half, "trend_upper": result.trend + half}
    expected |= {"filled": result.filled, "filled_se": result.filled_se}
    expected |= {f"one_sided_{k}": frame for k, frame in result.one_sided()._asdict().items()}
    expected |= {"long_run_trend": split.trend, "business_cycle": split.cycle}
    expected |= {"forecast": result.forecast(2).mean, "forecast_se": result.forecast(2).se}
    mean, half = expected["forecast"], 1.959964 * expected["forecast_se"]
    expected |= {"forecast_level": mean, "forecast_level_lower": mean - half}
    expected |= {"forecast_level_upper": mean + half}
    assert set(table.columns.levels[0]) == {*expected, "scale"}
    for name, frame in expected.items():
        assert_allclose(table[name].loc[frame.index], frame)


def test_summary_teaches():
    result = mvhp.Model(1600, 1).decompose(mvhp.datasets.us_macro()["GDP"])
    row = result.summary().tables["series"].loc["GDP"]
    assert (row["lambda"], round(row["cutoff_period"], 1)) == (1600, 39.7)
    assert 0 < row["trend_share"] < 1
    assert json.loads(json.dumps(result.summary().to_dict(), allow_nan=False))["method"] == "given"


def test_immutable_and_picklable():
    result = mvhp.fit(draws.frame().to_numpy())
    first = result.trend.copy()
    result.trend[:] = 0
    assert_allclose(pickle.loads(pickle.dumps(result)).trend, first)
    with pytest.raises(AttributeError):
        result.model = None


def test_compare():
    panel = draws.frame()
    found = mvhp.compare(panel)
    assert list(found.trends) == ["meta", "ml", "amb", "hp"]
    assert_allclose(found.trends["hp"], mvhp.hpfilter(panel, 14400).trend)
    meta, ml = (mvhp.fit(panel, method).model.slope_cov for method in ("meta", "ml"))
    assert found.frobenius["slope_cov"] == pytest.approx(
        np.linalg.norm(meta - ml) / np.linalg.norm(ml)
    )
    apart = np.sqrt(((found.trends["ml"] - found.trends["hp"]) ** 2).mean())
    assert_allclose(found.summary().tables["distances"]["ml-hp"], apart)
    assert found.to_frame().shape == (360, 8)


@pytest.mark.parametrize(
    "options",
    [{"method": "mle"}, {"rank": 4}, {"rank": -1}, {"rank": 1.5}, {"method": "meta", "rank": 1},
     {"noise_rank": 1}, {"min_snr": 0}, {"lamb": -1}, {"lamb": [1, 2]}],
)  # fmt: skip
def test_bad_options(options):
    with pytest.raises(mvhp.OptionError):
        mvhp.fit(draws.frame(), **options)
