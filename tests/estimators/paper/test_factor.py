import warnings

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvhp
from mvhp.core.decoupling import decouple
from mvhp.engines.decoupled import Decoupled
from mvhp.estimators.paper import factor
from mvhp.estimators.paper.roots import Roots, RootsIterate
from mvhp.model.sample import Sample


def factor_model(d):
    rng = np.random.default_rng(d)
    trends, noise = 0.2 * rng.normal(1, 0.5, (d, 1)), 0.6 * rng.normal(size=(d, 2))
    return mvhp.Model(noise @ noise.T + np.eye(d), trends @ trends.T + 0.001 * np.eye(d))


def test_coordinates_gradient_equals_finite_differences():
    rng = np.random.default_rng(0)
    engine = Decoupled(Sample.of(draws.frame(d=4, periods=50).to_numpy()), None)
    roots = Roots(
        (rng.normal(size=(4, 2)), rng.normal(size=(4, 1))),
        rng.uniform(0.3, 1, (2, 4)),
        spillover=0.4,
    )
    around = RootsIterate(engine, roots, decouple(*roots.covariances())).around(np.inf)
    for step in 1e-5 * np.eye(len(around.gradient)):
        up, down = (around.at(s)[0].log_posterior for s in (step, -step))
        assert around.gradient @ step == pytest.approx((up - down) / 2, rel=1e-5, abs=1e-11)


def test_finds_the_ranks_or_takes_them():
    y = Sample.of(factor_model(20).simulate(300, 1).data)
    chosen, given = factor.estimate(y), factor.estimate(y, rank=3, noise_rank=0)
    assert (*chosen.ranks.values(), *given.ranks.values()) == (2, 1, 0, 3)
    assert_array_equal(given.parts.covs["noise"], np.diag(np.diag(given.parts.covs["noise"])))


def test_more_series_than_periods_beats_filtering_alone():
    y, trend = factor_model(60).simulate(40, 2)
    together, alone = (mvhp.fit(y, method) for method in ("auto", "univariate"))
    assert together.method == "factor"
    assert ((together.trend - trend) ** 2).mean() < 0.7 * ((alone.trend - trend) ** 2).mean()


@pytest.mark.parametrize("method", ["factor", "auto", "ml"])
@pytest.mark.parametrize("rounding", [1e-2, 1e-5])
def test_a_total_beside_its_parts(method, rounding):
    parts, truth = factor_model(5).simulate(200, 3)
    total = parts.sum(axis=1) + rounding * np.random.default_rng(0).normal(size=200)
    with warnings.catch_warnings(action="error"):
        trend = mvhp.fit(np.column_stack([parts, total]), method).trend
    without = mvhp.fit(parts, method).trend
    assert ((trend[:, :5] - truth) ** 2).mean() < 1.1 * ((without - truth) ** 2).mean()
    if method != "factor":  # To hold the identity itself, it would need a factor for every part.
        assert np.abs(trend[:, :5].sum(axis=1) - trend[:, 5]).max() < 10 * rounding


def test_indifferent_to_units():
    y, units = factor_model(8).simulate(150, 4).data, np.geomspace(1e-6, 1e8, 8)
    assert_allclose(
        mvhp.fit(y * units, "factor").trend / units, mvhp.fit(y, "factor").trend, atol=1e-3
    )


@pytest.mark.parametrize(
    ("model", "periods", "method"),
    [
        (mvhp.Model(1, 0.01), 200, "univariate"),
        (factor_model(12), 400, "factor"),
        (mvhp.datasets.paper_model(), 2000, "ml"),
    ],
)
def test_auto_says_what_it_chose_and_repeats_itself(model, periods, method):
    y = model.simulate(periods, 5).data
    result = mvhp.fit(y)
    assert result.method == method
    assert "That method was chosen because" in result.summary().sentences[-1]
    assert result.model == mvhp.fit(y).model


def test_auto_seldom_links_unrelated_series():
    model = mvhp.Model(np.eye(6), 0.01 * np.eye(6))
    methods = [mvhp.fit(model.simulate(200, seed).data).method for seed in range(40)]
    assert methods.count("univariate") >= 36


@pytest.mark.slow
def test_fred_md(shared):
    with pytest.warns(mvhp.DataWarning, match="Transform"):
        panel = mvhp.read(shared / "data/downloads/fred_md.csv").loc["1960":].dropna(axis=1)
    with warnings.catch_warnings(action="error"):
        result = mvhp.fit(panel.loc[:, (panel > 0).all()], log=True)
        assert result.trend.shape[1] > 95
        assert np.isfinite([result.trend, result.trend_se, result.one_sided().trend]).all()
