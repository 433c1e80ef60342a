import dense
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from statsmodels.tsa.arima.model import ARIMA

import mvhp
from mvhp.estimators.paper import amb


def arima(theta1, theta2, periods=150):
    shocks = np.random.default_rng(0).normal(size=periods + 2)
    return np.convolve(shocks, [1, theta1, theta2], "valid").cumsum().cumsum()


def test_seats_on_the_reference_panel(oecd, shared):
    seats = mvhp.read(shared / "reference/oecd_ip8_seats_trend.csv")
    errors = (mvhp.compare(oecd, "amb").trends["amb"] - seats).abs().max(skipna=False)
    assert (errors < 0.2).all()
    assert (errors[["ESP", "GBR"]] < 0.01).all()


@pytest.mark.parametrize("theta", [(-1.3, 0.4), (-1.4, 0.4), (-0.2, 0.6), (0.5, -0.2)])
def test_likelihood_and_canonical_split(theta):
    y = arima(*theta)
    found = amb.decompose(y)
    peer = ARIMA(np.diff(y, 2), order=(0, 0, 2), trend="n", enforce_invertibility=False)
    assert peer.loglike(np.array(found[:3])) > peer.fit().llf - 1e-5

    lag = np.exp(1j * np.linspace(1e-3, np.pi, 200_001))
    spectrum = (
        found.variance
        * np.abs(np.polyval([found.theta2, found.theta1, 1], lag) / (1 - lag) ** 2) ** 2
    )
    assert found.irregular_variance == pytest.approx(spectrum.min(), rel=1e-6)
    weights, matrix = [1, found.theta1, found.theta2], dense.differences(len(y))
    cov = found.variance * linalg.toeplitz(
        np.pad(np.correlate(weights, weights, "full")[2:], (0, len(y) - 5))
    )
    irregular = found.irregular_variance * matrix.T @ np.linalg.solve(cov, matrix @ y)
    assert_allclose(found.trend, y - irregular, atol=1e-7)


def test_gaps_are_bridged_and_the_span_kept():
    y = arima(-1.3, 0.4)
    whole = amb.decompose(y[4:]).trend
    y[:4] = y[70] = np.nan
    trend = amb.decompose(y).trend
    assert np.isnan(trend[:4]).all()
    assert np.abs(trend[4:] - whole).max() < 1.5  # The one lost value has a unit variance.


def test_inadmissible_is_reported():
    with pytest.warns(mvhp.InferenceWarning, match="inadmissible for 'series 1'"):
        found = mvhp.compare(arima(1, 1), "amb")
    assert np.isnan(found.trends["amb"]).all()
    assert not found.summary().tables["arima"]["admissible"].item()
