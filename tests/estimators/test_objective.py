"""The one objective: its gradient against finite differences, and its curvature done slowly."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvhp.engines.state_space import StateSpace
from mvhp.estimators import priors, whittle
from mvhp.estimators.joint_prior import JointPrior
from mvhp.estimators.objective import Evaluation, Objective
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.shock_variances import ShockVariances
from mvhp.estimators.whittle import Quadrature
from mvhp.model import parts
from mvhp.model.covariances import Factors
from mvhp.model.sample import Sample
from mvhp.model.specification import CycleSpecification, Declaration, PartsSpecification
from mvhp.model.student_t import StudentT

D = 3
PERIODS = 48
BASE = ("noise", "slope")


def common(*trends):
    return CycleSpecification(np.array([1, 2, 1]), np.array(trends), np.zeros(D, bool))


SMOOTH = common("smooth", "smooth", "smooth")
# The shocks, the seasonals' periods, and the places beside a common cycle.
MODELS = {
    "level": ((*BASE, "level"), (), None),
    "similar cycles": ((*BASE, "level", "cycle"), (), None),
    "seasonal": ((*BASE, "seasonal"), (4,), None),
    "seasonal and waves": ((*BASE, "seasonal", "waves"), (3, 13.5), None),
    "common cycle": ((*BASE, "cycle"), (), SMOOTH),
    "a walk": ((*BASE, "cycle"), (), common("walk", "smooth", "smooth")),
    "a drift": ((*BASE, "level", "cycle"), (), common("walk", "damped", "smooth")),
    "common cycle and waves": ((*BASE, "cycle", "waves"), (6.5,), SMOOTH),
    "tied seasonals": ((*BASE, "level", "cycle", "seasonal", "waves"), (3, 13.5), SMOOTH),
}


def made(name, heavy=False):
    """The objective on ragged data, away from its mode."""
    rng = np.random.default_rng(0)
    shocks, periods, cycle = MODELS[name]
    y = rng.normal(size=(PERIODS, D)).cumsum(axis=0)
    y[rng.random(y.shape) < 0.1] = np.nan
    sample = Sample.of(y)
    specification = PartsSpecification(
        shocks=shocks, periods=periods, periods_per_year=4, smoothness=60, common_cycle=cycle
    )
    declaration = Declaration(specification, D, specification.seasonal(sample))
    if cycle is None:
        factors = {
            shock: Factors(shock, rng.normal(size=(D, k % 3)) / 3, rng.uniform(0.2, 0.5, D))
            for k, shock in enumerate(shocks, 1)
        }
        start = (1.2, -0.5) if "cycle" in shocks else None
        declaration = declaration._replace(factors=factors, cycle_start=start)
    space = ParameterSpace(parts.declared(declaration), D)
    if cycle is None:
        terms = priors.of_similar_parts(specification, space, np.ones(D, bool))
        vector = space.start
    else:
        terms = priors.of_common_cycle(specification, space, np.array([-0.4, 1, 0.1]))
        vector = priors.means(space, terms) + space.free * rng.uniform(0.4, 0.9, len(space.free))
    variances = None
    if heavy:
        free = {"noise": np.ones(D, bool), "own": cycle.roles != 2, "level": ~cycle.walks}
        free |= dict.fromkeys(parts.SHARED_SHOCKS, np.ones(1, bool))
        variances = ShockVariances.ordinary(StudentT(5), PERIODS, free)
        variances = variances.moved(rng.normal(size=PERIODS * variances.free.sum()))
        variances = variances.expecting({name: rng.uniform(1, 3, (PERIODS, D)) for name in free})
    engine = StateSpace(sample, space.parts(space.values(vector)))
    objective = Objective(
        engine=engine,
        heavy_by_state=variances and variances.by_state(engine.system),
        space=space,
        prior=JointPrior(space, terms),
        free=space.free,
        quadrature=Quadrature.coarse(sample),
        steps=8,
        longest_step=8,
    )
    return Evaluation(objective, vector, variances)


def moves(evaluation, size):
    """Each free entry, with the vectors just above and below."""
    for entry in np.flatnonzero(evaluation.objective.free):
        step = size * (np.arange(len(evaluation.vector)) == entry)
        yield entry, evaluation.vector + step, evaluation.vector - step


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_of_every_parameter_equals_finite_differences(name):
    evaluation = made(name)
    for entry, *ends in moves(evaluation, 1e-5):
        above, below = (Evaluation(evaluation.objective, end).log_posterior for end in ends)
        assert evaluation.gradient[entry] == pytest.approx((above - below) / 2e-5, 1e-4, 1e-4)


def test_each_variance_scales_its_own_shock():
    evaluation = made("a drift", heavy=True)
    sample = replace(evaluation.objective.engine.sample, scales=evaluation.variances.scales(D))
    engine = StateSpace(sample, evaluation.parts)
    assert evaluation.loglik == pytest.approx(engine.loglik(evaluation.parts))


def test_the_whitened_gradient_holds_for_the_shocks_variances_too():
    around = made("a drift", heavy=True).around(np.inf)
    for direction in np.random.default_rng(1).normal(size=(5, len(around.gradient))):
        above, below = (around.at(sign * 1e-5 * direction)[0].log_posterior for sign in (1, -1))
        assert around.gradient @ direction == pytest.approx((above - below) / 2e-5, rel=1e-4)


@pytest.mark.parametrize("block", [400, 1])
@pytest.mark.parametrize("name", MODELS)
def test_the_information_is_that_of_the_differenced_spectrum(name, block, monkeypatch):
    monkeypatch.setattr(whittle, "_BLOCK", block)
    evaluation = made(name)
    space = evaluation.objective.space
    angles, weights, counts = evaluation.objective.quadrature
    inverse = np.linalg.inv(evaluation.parts.spectrum(angles))
    shares = np.zeros((len(space.start), *inverse.shape), complex)
    for entry, *ends in moves(evaluation, 1e-5):
        above, below = (space.parts(space.values(end)).spectrum(angles) for end in ends)
        shares[entry] = inverse @ (above - below) / 2e-5
    sizes = np.full(len(shares), counts.max())
    sizes[: D * space.width] = np.repeat(counts, space.width)
    slow = np.einsum("n,pnij,qnji->pq", weights, shares, shares).real
    slow *= np.sqrt(np.outer(sizes, sizes))
    if block == 1:  # The shared parameters' ties with the series are dropped.
        shared = np.arange(len(slow)) >= D * space.width
        slow[shared != shared[:, None]] = 0
    covered = 0
    for places, fast in evaluation.whittle.information(space, evaluation.values):
        free = np.ix_(space.free[places], space.free[places])
        assert_allclose(fast[free], slow[places, places][free], rtol=2e-3, atol=2e-3)
        covered += len(fast)
    assert covered == len(slow)


def test_the_joint_prior_is_the_sum_of_its_terms():
    evaluation = made("a drift")
    prior = evaluation.objective.prior
    expected = sum(term.evaluate(evaluation.values)[0] for term in prior.terms)
    assert prior.evaluate(evaluation.vector, evaluation.values)[0] == pytest.approx(expected)


def test_the_leads_trend_has_its_priors_in_ratios_to_the_cycle():
    evaluation = made("a drift")
    ratios = [term for term in evaluation.objective.prior.terms if hasattr(term, "roots")]
    assert [term.parameter for term in ratios] == ["slope.log_sd", "level.log_sd"]
    scaled = {name: value + name.endswith("log_sd") for name, value in evaluation.values.items()}
    for term in ratios:
        assert term.evaluate(scaled)[0] == pytest.approx(term.evaluate(evaluation.values)[0])
