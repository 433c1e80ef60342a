"""Every engine against dense algebra, for every mix of parts and of unknowns."""

from dataclasses import replace

import dense
import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvhp.engines import choice, replay
from mvhp.engines.interface import Task
from mvhp.engines.posterior import Posterior
from mvhp.engines.spectral import Spectral
from mvhp.engines.state_space import StateSpace
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Judgement, Sample

# The ranks of the covariances, the cycle's coefficients, the seasons, and the periods.
MODELS = {
    "paper": ({"noise": 2, "slope": 2}, None, None, 30),
    "level": ({"noise": 2, "slope": 1, "level": 2}, None, None, 31),
    "cycle": ({"noise": 2, "slope": 2, "cycle": 2}, (1.5, -0.6), None, 30),
    "first order": ({"noise": 1, "slope": 2, "level": 1, "cycle": 2}, (0.7, 0.0), None, 29),
    "singular": ({"noise": 0, "slope": 1, "cycle": 1}, (0.3, 0.4), None, 30),
    "near the circle": ({"noise": 2, "slope": 0, "cycle": 2}, (1.9, -0.998), None, 33),
    "near one": ({"noise": 2, "slope": 2, "cycle": 1}, (1.49, -0.495), None, 30),
    "fixed seasons": ({"noise": 2, "slope": 2, "seasonal": 0}, None, 4, 36),
    "odd seasons": ({"noise": 2, "slope": 2, "seasonal": 2}, None, 3, 33),
    "halves": ({"noise": 2, "slope": 2, "seasonal": 1}, None, 2, 30),
    "all": ({"noise": 2, "slope": 1, "level": 2, "cycle": 2, "seasonal": 1}, (1.2, -0.5), 4, 40),
}
UNKNOWNS = ["complete", "gaps", "effects", "means", "turbulent"]


def made(model, unknowns):
    ranks, ar, seasons, periods = MODELS[model]
    rng = np.random.default_rng(len(model) + len(unknowns))
    roots = {name: rng.normal(size=(2, rank)) for name, rank in ranks.items()}
    covs = {name: a @ a.T * (0.02 if name == "slope" else 1) for name, a in roots.items()}
    parts = Parts.of(**covs, cycle_ar=ar, seasons=seasons)
    sample = Sample.of(parts.simulate(periods, rng)[0] + 100)
    if unknowns == "means":
        span = 5 if seasons == 3 else 3
        y = np.where(
            (np.arange(periods) % span != span - 1)[:, None] & [True, False], np.nan, sample.y
        )
        y[2 * span - 1, 0] = np.nan
        sample = replace(sample, y=y, spans={0: np.arange(periods) // span * span})
    if unknowns in ("gaps", "effects", "turbulent"):
        sample = Sample.of(draws.with_gaps(rng, sample.y, 0.1))
    if unknowns in ("effects", "means"):
        effects = Columns(np.array([1, 0]), rng.normal(size=(2, periods)) * [[1], [50]])
        shifts = np.zeros(sample.y.shape, bool)
        shifts[18, 1] = True
        sample = replace(sample, effects=effects, shifts=np.zeros(2, bool))
        sample = sample.with_events(np.zeros_like(shifts), shifts)
    if unknowns == "turbulent":
        scales = {name: np.exp(rng.normal(size=sample.y.shape)) for name in covs}
        sample = replace(sample, scales=scales)
    return sample, parts


def kriging(sample, parts):
    effects = list(zip(sample.effects.series, sample.effects.shapes, sample.shifts, strict=True))
    return dense.Kriging(
        sample.y,
        parts.covs,
        parts.cycle_ar,
        parts.seasons,
        effects,
        sample.lengths,
        sample.judgements,
        sample.scales,
    )


@pytest.fixture(params=[(m, u) for m in MODELS for u in UNKNOWNS], ids="-".join)
def case(request):
    return made(*request.param)


def able(case, task):
    return [kind(*case) for kind in choice.ENGINES if kind.cost(*case, task) < np.inf]


def test_likelihood_and_means_by_every_engine(case):
    (sample, parts), expected = case, kriging(*case)
    names = ("trend", "seasonal", "persistent", "filled")
    for engine in able(case, Task.LOGLIK):
        assert engine.loglik(parts) == pytest.approx(expected.loglik, abs=1e-7), engine
    for engine in able(case, Task.MEANS):
        found = engine.smooth(parts, sample.y[None], names, {}).means
        for name in (*names, "coefficients"):
            assert_allclose(found[name][0], expected[name][0], rtol=0, atol=1e-7, err_msg=name)
    net = expected["filled"][0] - sample.effect(expected["coefficients"][0])
    for engine in able(case, Task.COMPLETE):
        assert_allclose(engine.complete(parts, sample.y[None])[0], net, rtol=0, atol=1e-6)


def test_a_further_effect_is_tested_as_if_it_were_fitted(case):
    sample, parts = case
    column = Columns(np.array([1]), 1.0 * (np.arange(len(sample.y)) > 11)[None])
    more = replace(
        sample,
        effects=Columns.joined([sample.effects, column]),
        shifts=np.append(sample.shifts, False),
    )
    mean, variance = (values[-1] for values in kriging(more, parts)["coefficients"])
    for engine in able(case, Task.TESTS):
        gram, pull = engine.tests(parts, lambda e=engine: e.complete(parts, sample.y[None])[0])[1](
            column
        )
        assert_allclose([1 / gram.item(), pull.item() / gram.item()], [variance, mean], 1e-6)


def test_variances(case, monkeypatch):
    monkeypatch.setattr(replay, "KEPT_BYTES", 3000)
    expected, found = kriging(*case), Posterior(*case).variances
    hidden = ~case[0].seen | case[0].slower
    for name in found._fields:
        where = hidden if name == "cycle" else ...
        assert_allclose(
            getattr(found, name)[where], expected[name][1][where], 1e-7, 1e-7, err_msg=name
        )


def test_one_sided_is_the_last_point_of_two_sided(case):
    sample, parts = case
    found = Posterior(sample, parts).one_sided
    for t in (len(sample.y) - 4, len(sample.y) - 1):
        effects = Columns(sample.effects.series, sample.effects.shapes[:, : t + 1])
        expected = kriging(
            replace(
                sample,
                y=sample.y[: t + 1],
                effects=effects,
                spans={k: v[: t + 1] for k, v in sample.spans.items()},
                scales={k: v[: t + 1] for k, v in sample.scales.items()},
            ),
            parts,
        )
        assert_allclose(found.trend[t], expected["trend"][0][t], rtol=0, atol=1e-7)
        assert_allclose(found.trend_variance[t], expected["trend"][1][t], 1e-7, 1e-7)
        assert_allclose(found.signal[t], expected["signal"][0][t], rtol=0, atol=1e-7)


def test_innovations_are_forecast_errors_over_their_deviations():
    sample, parts = made("all", "complete")
    y = sample.y.copy()
    y[20:] = np.nan
    mean, variance = kriging(Sample.of(y), parts)["filled"]
    found = Posterior(sample, parts).one_sided.innovations
    assert_allclose(found[20], (sample.y[20] - mean[20]) / np.sqrt(variance[20]))
    assert np.isnan(found).sum(axis=0).tolist() == [5, 5]


def test_gradients_equal_finite_differences(case):
    sample, parts = case
    parts = parts.with_values(**{name: cov + 0.01 * np.eye(2) for name, cov in parts.covs.items()})
    rng, general = np.random.default_rng(0), StateSpace(sample, parts)
    for name in parts.values.keys() - {"seasons"}:
        move = 1e-6 * rng.normal(size=np.shape(parts.values[name]))
        move += move.T
        ends = (parts.values[name] + sign * move for sign in (1, -1))
        up, down = (general.loglik(parts.with_values(**{name: end})) for end in ends)
        for engine in able((sample, parts), Task.SCORE):
            found = engine.score(parts).gradient[name]
            assert np.vdot(found, move) == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-10), name
    for name, values in sample.scales.items():
        move = 1e-6 * rng.normal(size=values.shape)
        ends = (sample.scales | {name: values * np.exp(sign * move)} for sign in (1, -1))
        up, down = (StateSpace(replace(sample, scales=end), parts).loglik(parts) for end in ends)
        found = general.scale_gradient(parts, sample.scales)[name]
        assert np.vdot(found, move) == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-10), name


def test_the_fast_paths_serve_what_they_are_kept_for():
    assert Spectral.cost(*made("all", "complete"), Task.SCORE) < np.inf
    assert len(able(made("paper", "gaps"), Task.LOGLIK)) == 3
    assert len(able(made("paper", "turbulent"), Task.LOGLIK)) == 1


def test_unrelated_series_apart_equal_them_together():
    sample, parts = made("all", "effects")
    parts = parts.with_values(**{name: np.diag(cov.diagonal()) for name, cov in parts.covs.items()})
    assert choice.choose(sample, parts, Task.MEANS)[0] is choice.Apart
    expected, found = kriging(sample, parts), Posterior(sample, parts)
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-7)
    for name in ("trend", "coefficients"):
        assert_allclose(
            [getattr(found.means, name), getattr(found.variances, name)], expected[name], 1e-7, 1e-7
        )


@pytest.mark.parametrize("model", ["paper", "cycle", "all"])
def test_judgements(model):
    sample, parts = made(model, "effects")
    judgements = [("trend", 9, 0, 95, 0), ("growth", 18, 1, 0.3, 0), ("cycle", 29, 1, -2, 0.5)]
    judgements += [("signal", 18, 0, 101, 2)]
    sample = replace(sample, judgements=tuple(Judgement(*each) for each in judgements))
    expected, found = kriging(sample, parts), Posterior(sample, parts)
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-7)
    assert_allclose(found.means.trend, expected["trend"][0], rtol=0, atol=1e-7)
    assert_allclose(found.variances.trend, expected["trend"][1], 1e-7, 1e-7)


def test_units_do_not_matter():
    sample, parts = made("all", "gaps")
    units = np.array([1e-3, 1e15])
    plain = Posterior(sample, parts)
    scaled = Posterior(Sample.of(sample.y * units), parts.rescaled(units))
    assert_allclose(scaled.means.trend / units, plain.means.trend, rtol=1e-9)
    assert_allclose(scaled.variances.trend / units**2, plain.variances.trend, rtol=1e-9)


@pytest.mark.parametrize(("d", "seasons"), [(30, None), (1, 20)])
def test_many_series_and_many_seasons(d, seasons):
    rng = np.random.default_rng(d)
    covs = dict(zip(("noise", "slope"), draws.covariances(rng, d), strict=True))
    covs |= {"cycle": covs["noise"]} | ({"seasonal": covs["slope"]} if seasons else {})
    parts = Parts.of(**covs, cycle_ar=(1.2, -0.4), seasons=seasons)
    sample = Sample.of(parts.simulate(65 if seasons else 7, rng)[0])
    assert Posterior(sample, parts).loglik == pytest.approx(kriging(sample, parts).loglik, abs=1e-6)


@pytest.mark.parametrize("model", ["paper", "all"])
def test_draws_have_the_posterior_moments(model):
    posterior = Posterior(*made(model, "gaps"))
    gaps = ~posterior.sample.seen
    drawn = posterior.draw(600, np.random.default_rng(0))[:, gaps]
    scores = (drawn - posterior.means.filled[gaps]) / np.sqrt(posterior.variances.filled[gaps])
    assert np.abs(scores.mean(axis=0)).max() < 0.15  # 3.7 standard errors
    assert np.abs(scores.std(axis=0) - 1).max() < 0.11
