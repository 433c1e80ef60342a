"""Residuals and information criteria, against statsmodels and by counting."""

import draws
import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.structural import UnobservedComponents

import mvhp

pytestmark = pytest.mark.filterwarnings("ignore::mvhp.MvhpWarning")
PANEL = draws.frame(periods=80, freq="Q")
CYCLICAL = draws.cyclical(periods=80)[0]


def test_the_residuals_are_those_of_statsmodels():
    series = PANEL["s0"]
    peer = UnobservedComponents(series.to_numpy(), "smooth trend", use_exact_diffuse=True)
    expected = peer.filter([1.5, 0.2]).standardized_forecasts_error[0]
    residuals = mvhp.Model(1.5, 0.2).decompose(series).residuals
    assert residuals.index.equals(series.index)
    assert residuals[:2].isna().all()
    assert_allclose(residuals[2:], expected[2:], atol=1e-8)


@pytest.mark.parametrize(
    ("panel", "options", "count"),
    [
        (PANEL, {"method": "meta"}, 12),
        (PANEL, {"method": "ml"}, 12),
        (PANEL, {"rank": 1}, 6 + 3),
        (PANEL, {"method": "univariate"}, 6),
        (PANEL, {"method": "univariate", "lamb": 1600}, 3),
        (PANEL, {"method": "factor", "rank": 0, "noise_rank": 1}, 3 + 6),
        (PANEL, {"method": "univariate", "breaks": ["2010Q1"], "outliers": [("2005Q1", "s0")]}, 10),
        (CYCLICAL, {"method": "ml", "cycle": True}, 3 * 3 + 2),
        # Noise, slope, level, the cycle's size and roots, and the size of the part that fades; then
        # four loadings, noise, slope, level, and an own cycle's size and root.
        (CYCLICAL, {"cycle": True}, 7 + 9),
    ],
)
def test_the_criteria_count_what_was_estimated(panel, options, count):
    result = mvhp.fit(panel, **options)
    assert result.aic == pytest.approx(-2 * result.loglik + 2 * count)
    assert result.bic == pytest.approx(-2 * result.loglik + np.log(78) * count)
