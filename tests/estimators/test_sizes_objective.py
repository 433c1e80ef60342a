"""The short path for one series equals the general objective."""

from dataclasses import fields, replace

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvhp.engines import replay
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import separate_series
from mvhp.estimators.objective import Evaluation, Objective
from mvhp.estimators.sizes_objective import SizesEvaluation
from mvhp.model.effects import Columns
from mvhp.model.sample import Sample
from mvhp.model.specification import PartsSpecification
from mvhp.model.student_t import HEAVY_TAILS


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("tails", [None, HEAVY_TAILS])
@pytest.mark.parametrize(
    ("seasonals", "periods"), [((), ()), (("seasonal",), (12,)), (("seasonal", "waves"), (3, 13.5))]
)
def test_value_gradient_and_curvature(seasonals, periods, tails, is_long, monkeypatch):
    if is_long:  # The sample then takes several stretches.
        monkeypatch.setattr(replay, "KEPT_BYTES", 20_000)
    rng = np.random.default_rng(0)
    y = draws.with_gaps(rng, rng.normal(size=(60, 1)).cumsum(axis=0), 0.1)
    effects = Columns(np.zeros(4, np.intp), rng.normal(size=(4, 60)))
    sample = Sample(y, effects, np.zeros(4, bool), groups=("a", "b", "a"))
    shocks = ("noise", "slope", "level", "fading", *seasonals)
    specification = PartsSpecification(
        shocks=shocks, periods=periods, periods_per_year=12, smoothness=60, separate=True
    )
    mode = separate_series.fit_series(sample, specification, tails).mode
    vector = mode.vector + rng.normal(size=len(mode.vector))
    vector[0] = -9  # The noise is below its floor.
    variances = mode.variances and mode.variances.moved(rng.normal(size=180))
    short = SizesEvaluation(mode.objective, vector, variances)

    scaled = replace(mode.objective.engine.sample, scales=variances.scales(1) if tails else {})
    shared = {field.name: getattr(mode.objective, field.name) for field in fields(Objective)}
    objective = Objective(**shared | {"engine": StateSpace(scaled, mode.parts)})
    general = Evaluation(objective, vector, variances)
    assert short.log_posterior == pytest.approx(general.log_posterior, rel=1e-9)
    assert_allclose(short.gradient, general.gradient, rtol=1e-7, atol=1e-8)
    assert_allclose(short.curvature()[0][1], general.curvature()[0][1], rtol=1e-6, atol=1e-10)
    if tails:
        assert_allclose(short.squares, general.squares, atol=1e-8)
