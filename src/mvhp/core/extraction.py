"""Likelihood, trends and forecasts for any panel, each by the fastest exact route for its gaps."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mvhp import threads
from mvhp.core import kalman, likelihood, sine
from mvhp.core.arrays import Array, slices, span
from mvhp.core.decoupling import Decoupling
from mvhp.core.few_gaps import FewGaps
from mvhp.core.kalman import Filtered, Kalman
from mvhp.core.scalar_filter import filter_alike

_UNRELATED_AT_ONCE = 16  # Enough series to share the filter's overhead, too few for d^3 to tell.


def likelihood_of(y: Array) -> likelihood.Likelihood:
    """The likelihood of a panel as a function of the model, for an optimiser to call often."""
    y = y[span(np.any(~np.isnan(y), axis=1))]
    gaps = np.isnan(y)
    if not gaps.any():
        return partial(likelihood.score, sine.transform(y))
    # Rough costs of one evaluation, in floating-point operations or their worth in overhead.
    (periods, d), missing, gappy = y.shape, int(gaps.sum()), int(gaps.any(axis=0).sum())
    integrating = missing**3 + periods * (4 * missing**2 + gappy * (100 * missing + 6 * d * d))
    filtering = periods * (2e6 + 40 * d**3)
    return FewGaps(y) if integrating < filtering and periods * missing < 2e7 else Kalman(y)


def loglik(y: Array, model: Decoupling) -> float:
    """The log-density of the second differences, with missing values integrated out."""
    if not _needs_kalman(y):
        return likelihood_of(y)(model).loglik
    with threads.single():
        return sum(Kalman(y[:, series])(part).loglik for series, part in _unrelated(model))


def smooth(y: Array, model: Decoupling) -> tuple[Array, Array | None]:
    """The two-sided trend, and its variance where that comes free; else see `trend_variance`."""
    if _needs_kalman(y):
        return _kalman_smooth(y, model)
    y = FewGaps(y).completed(model) if np.isnan(y).any() else y
    cycles = sine.cycles((y - y[0]) @ model.weights, model.noise, model.slope)
    return y - cycles @ model.basis.T, None


def trend_variance(y: Array, model: Decoupling) -> Array:
    """The variance of the two-sided trend. Without gaps, the components err independently."""
    if np.isnan(y).any():
        return _kalman_smooth(y, model)[1]
    return sine.trend_variances(len(y), model.noise, model.slope) @ (model.basis**2).T


def one_sided(y: Array, model: Decoupling) -> Filtered:
    """Each date's trend from the data up to it."""
    gaps = np.isnan(y)
    if (gaps == gaps[:, :1]).all():
        return _filter_components(y, model)
    out = np.empty((3, *y.shape))
    with threads.single():
        for series, part in _unrelated(model):
            out[:, :, series] = Kalman(y[:, series]).filter(part.noise_cov, part.slope_cov)
    return Filtered(*out)


def forecast(y: Array, model: Decoupling, horizon: int) -> tuple[Array, Array]:
    """The trend and its variance over the coming periods, which are gaps like any other."""
    trend, variance, _ = one_sided(np.pad(y, ((0, horizon), (0, 0)), constant_values=np.nan), model)
    return trend[len(y) :], variance[len(y) :]


def _needs_kalman(y: Array) -> bool:
    """`FewGaps` loses digits as the fourth power of a gap's length: nothing to an optimiser."""
    gaps = np.isnan(y)
    missing = int(gaps.sum())
    return missing > 0 and (gaps.sum(axis=0).max() > 30 or missing > 500 or missing * len(y) > 2e7)


def _kalman_smooth(y: Array, model: Decoupling) -> tuple[Array, Array]:
    trend, variance = np.empty((2, *y.shape))
    with threads.single():
        for series, part in _unrelated(model):
            smoothed = kalman.smooth(y[:, series], part.noise_cov, part.slope_cov)
            trend[:, series], variance[:, series] = smoothed
    return trend, variance


def _filter_components(y: Array, model: Decoupling) -> Filtered:
    """Where only whole rows are missing, the components are observed and can be filtered apart."""
    origin = y[np.isnan(y[:, 0]).argmin()]
    components = model.weights.T @ (y - origin).T
    trend, variance, error, error_var = parts = np.empty((4, *components.shape))
    for k, component in enumerate(components):
        filtered = filter_alike(component[:, None], float(model.noise[k]), float(model.slope[k]))
        parts[:, k] = [part.ravel() for part in filtered]
    basis, squares = model.basis.T, (model.basis**2).T
    innovations = error.T @ basis / np.sqrt(error_var.T @ squares)
    return Filtered(origin + trend.T @ basis, variance.T @ squares, innovations)


def _unrelated(model: Decoupling) -> Iterator[tuple[slice, Decoupling]]:
    """The model whole or, if its series are all unrelated, in handy groups of them."""
    d = len(model.noise)
    if np.count_nonzero(model.weights) > d:
        yield slice(None), model
        return
    noise, slope = model.noise_cov.diagonal(), model.slope_cov.diagonal()
    for series in slices(d, _UNRELATED_AT_ONCE):
        yield series, Decoupling(np.eye(len(noise[series])), noise[series], slope[series])
