"""A breakdown of the algebra names its series."""

import draws
import numpy as np
import pytest

import mvhp
from mvhp.engines.interface import Singular
from mvhp.panel.panel import Panel
from mvhp.specification import singular

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
Q = draws.cyclical(periods=48)[0]


def test_the_series_to_blame_are_those_that_repeat_each_other():
    y = np.random.default_rng(0).normal(size=(50, 4)) * [1, 100, 1, 1]
    y[:, 3] = y[:, 1] / 7 + np.arange(50)
    assert sorted(singular.closest(y)) == [1, 3]


@pytest.mark.parametrize(
    ("error", "names"),
    [
        (Singular(np.array([0])), "'gdp'"),
        (np.linalg.LinAlgError(), "'(rate|twin)' and '(rate|twin)'"),
    ],
)
def test_a_breakdown_names_its_series(error, names):
    panel = Panel.of(Q.assign(twin=2 * Q["rate"]))
    with (
        pytest.raises(
            mvhp.DataError, match=rf"leaves {names} no variance.*exclude\), or try again\.$"
        ),
        singular.naming_series(panel, ", or try again"),
    ):
        raise error
