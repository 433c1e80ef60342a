"""Totals whose parts add up."""

import draws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvhp
from mvhp.estimators.identities import Identity
from mvhp.specification import sums
from mvhp.specification.sums import Summand

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")


def test_a_parts_outlier_is_its_totals_too():
    parts = draws.frame()
    parts.iloc[50, 0] += 40
    result = mvhp.fit(parts.assign(total=parts.sum(axis=1)))
    assert result.events["series"].tolist() == ["s0", "total"]
    assert_allclose(result.trend["total"], result.trend[list(parts)].sum(axis=1))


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


def test_a_lead_that_is_a_total_leaves_its_last_part_to_be_derived():
    total = Identity(2, np.array([0, 1]), np.array([1.0, 4.0]), 0, True)
    assert sums.of_identities([total], 0) == ((2, 0, 1), (2, 1, 4))
    assert sums.of_identities([total], 2) == ((1, 0, -0.25), (1, 2, 0.25))
    other = Identity(3, np.array([1]), np.array([2.0]), 0, True)
    assert sums.of_identities([total, other], 2) == ((0, 1, -4), (0, 2, 1), (3, 1, 2))
