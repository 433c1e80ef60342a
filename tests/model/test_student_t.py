"""The mixture of Gaussians that stands for Student's t."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mvhp.model.student_t import StudentT

LOGS = np.linspace(-8, 25, 6001)


@pytest.mark.parametrize("degrees", [3, 5, 8])
def test_the_mixture_is_a_t(degrees):
    weights = np.exp([StudentT(degrees).log_density(log) for log in LOGS[:, None]])
    shocks = np.array([0, 1, 4, 20])
    mixed = stats.norm.pdf(shocks[:, None], scale=np.exp(LOGS / 2)) @ weights / weights.sum()
    assert_allclose(mixed, stats.t.pdf(shocks, degrees), rtol=1e-6)


def test_a_step_of_em_ends_where_the_gradient_is_zero():
    tails = StudentT(5)
    squares = np.array([0.1, 1, 90])
    variances = tails.variance(squares)
    of_shock = (squares / variances - 1) / 2
    assert_allclose(of_shock + tails.gradient(np.log(variances)), 0, atol=1e-12)


def test_the_widening_is_the_mean_variance_times_the_mean_weight():
    tails = StudentT(8)
    density = np.exp([tails.log_density(log) for log in LOGS[:, None]])
    density *= stats.norm.pdf(1.5, scale=np.exp(LOGS / 2))
    density /= density.sum()
    assert (density @ np.exp(LOGS)) * (density @ np.exp(-LOGS)) == pytest.approx(tails.widening)
