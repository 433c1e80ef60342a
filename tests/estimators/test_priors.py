"""The priors mean what their comments say, at every frequency."""

import numpy as np
import pytest

from mvhp.core import autoregression
from mvhp.estimators import priors
from mvhp.estimators.prior_terms import Persistence
from mvhp.model.cycle import PartialAutocorrelations
from mvhp.model.specification import PartsSpecification

pytestmark = pytest.mark.parametrize("per_year", [1, 4, 12])


def log_density(term, ar):
    ((name, start, *_),) = PartialAutocorrelations(ar).parameters()
    return term.evaluate({name: start})[0]


def test_annual_growth_drifts_by_one_unit_in_so_many_years(per_year):
    specification = PartsSpecification(shocks=(), periods_per_year=per_year, smoothness=45)
    sd = priors.trend_shocks(specification)["slope"]
    assert (sd * per_year) ** 2 * 45 * per_year == pytest.approx(1)


def test_persistence_is_the_long_run_size_over_that_of_the_annual_change(per_year):
    ar = (1.3, -0.45)
    angles = np.linspace(0, np.pi, 4001)
    spectrum = np.abs(autoregression.response(ar, angles)) ** 2
    change = np.trapezoid(spectrum * (2 - 2 * np.cos(per_year * angles)), angles) / np.pi
    persistence = np.sqrt(spectrum[0] / per_year / change)
    expected = -((np.log(persistence / 2.5) / 0.3) ** 2) / 2
    assert log_density(Persistence(2.5, 0.3, per_year), ar) == pytest.approx(expected, rel=1e-3)


def test_a_half_life_of_19_months_is_near_the_median(per_year):
    root = 0.5 ** (12 / 19 / per_year)
    assert log_density(Persistence(2.5, 0.3, per_year), (root, 0)) > -0.125
