"""The priors' unit, and the sizes that they hold."""

import draws
import numpy as np
import pytest

import mvhp
from mvhp.estimators import annual_changes


def test_the_priors_scale_is_not_set_by_one_slump():
    calm = draws.cyclical()[0][["gdp"]].to_numpy()
    slump = calm - 100 * (np.arange(120) == 80)[:, None]
    assert annual_changes.standard_deviations(slump, 4) < 1.2 * annual_changes.standard_deviations(
        calm, 4
    )


def test_level_shocks_are_held_near_their_prior():
    gdp = draws.cyclical()[0]["gdp"]
    size = mvhp.fit(gdp, cycle=True, level=True).model.level_cov.iloc[0, 0] ** 0.5
    assert size == pytest.approx(0.4 * gdp.diff(4).std() / 2, rel=0.5)
