"""Sandwich standard errors for META, joint ML and the univariate fits.

To first order, an estimate's error is the inverse information times a sum of scores, one a date.
Those are correlated across dates, between META's aggregates and whenever the shocks are not
Gaussian, so the sum's variance is a long-run one. We take it from the projections of the series on
a few slow cosines. Each projection behaves as an independent draw of the error, and can be passed
through any smooth function of the covariances, which is the delta method.
"""

from collections.abc import Mapping

import numpy as np
from scipy import fft, special

from mvhp.core.arrays import Array, Indices, slices
from mvhp.core.scalar_filter import filter_alike
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.paper.meta import from_sums
from mvhp.inference.parameters import Uncertainty, parameters
from mvhp.model.parts import Parts
from mvhp.model.reduced_form import scalar_ma
from mvhp.model.student_t import StudentT

_STEP = 1e-5  # of the central differences, in standard errors
_TIED = (
    2.45  # Equal ratios are estimated further apart than this many standard errors 1 time in 20.
)


def cosines(periods: int) -> int:
    """How many projections are used: the degrees of freedom of each standard error."""
    return int((periods - 2) ** (2 / 3))


def obstacle(estimate: Estimate, periods: int) -> str | None:
    """Why the normal approximation fails for this estimate, if it does."""
    snr = estimate.parts.decoupling.snr
    ridge = estimate.ridge
    if ridge and (ridge.noise or ridge.slope):
        return "the estimate was repaired by a ridge"
    if snr.min() < (10 / periods) ** 4:
        return "a signal-noise ratio is zero, or too near it for this sample"
    if np.isinf(snr.max()):
        return "a component has no noise"
    return None


def discounted(y: Array, trend: Array, scales: Mapping[str, Array]) -> Array:
    """Return the data with each shock over its scale, as a fit with heavy tails counts it."""
    slope_shocks = np.diff(trend, 2, axis=0) / scales["slope"][1:-1]
    tamed = np.pad(slope_shocks, ((2, 0), (0, 0))).cumsum(axis=0).cumsum(axis=0)
    return tamed + (y - trend) / scales["noise"]


def uncertainty(
    y: Array, estimate: Estimate, level: float, tails: StudentT | None = None
) -> dict[str, Uncertainty]:
    """Return standard errors and intervals; NaN for ratios that cannot be told from a neighbour.

    Under heavy ``tails``, y is the `discounted` data. The weights then follow the estimate, which
    leaves nu / (nu + 3) of the information on a scale (Lange, Little and Taylor, 1989).
    """
    inflation = (tails.degrees + 3) / tails.degrees if tails else 1
    covs = np.array(list(estimate.parts.covs.values()))
    pairs = [
        [parameters(Parts.paper(*(covs + step * error))) for step in (_STEP, -_STEP)]
        for error in inflation * _errors(y, estimate)
    ]
    critical = special.stdtrit(len(pairs), (1 + level) / 2)
    out = {}
    for name, value in parameters(estimate.parts).items():
        errors = np.array([up[name] - down[name] for up, down in pairs]) / (2 * _STEP)
        se = np.sqrt((errors**2).mean(axis=0))
        if name == "snr":
            tied = -np.diff(value) < _TIED * np.sqrt((np.diff(errors) ** 2).mean(axis=0))
            se[np.append(tied, False) | np.insert(tied, 0, False)] = np.nan
        bounds = value + np.multiply.outer([-critical, critical], se)
        if not name.startswith("theta"):  # Variances and ratios are nearer normal in logs.
            positive = np.eye(len(value), dtype=bool) if value.ndim == 2 else value > 0
            spread = np.minimum(critical * se[positive] / value[positive], 700)
            bounds[:, positive] = value[positive] * np.exp([-spread, spread])
        out[name] = Uncertainty(value, se, *bounds)
    return out


def _errors(y: Array, estimate: Estimate) -> Array:
    """``(cosines, 2, d, d)``: draws of the error of both covariances."""
    d = y.shape[1]
    errors = np.zeros((cosines(len(y)), 2, d, d))
    i, j = np.diag_indices(d) if estimate.method == "univariate" else np.triu_indices(d)
    model = estimate.parts.decoupling
    covs = np.array(list(estimate.parts.covs.values()))
    if estimate.method == "ml":
        scalars = _Scalars(y @ model.weights, model.noise, model.slope)
    for chunk in slices(len(i), 2**20 // len(y)):
        p = i[chunk]
        q = j[chunk]
        if estimate.method == "ml":
            drawn = scalars.errors(p, q)
        else:
            sums = _Scalars(y[:, p] + y[:, q], *(covs[:, p, p] + covs[:, q, q] + 2 * covs[:, p, q]))
            drawn = sums.errors(*np.diag_indices(len(p)))
        errors[..., p, q] = errors[..., q, p] = drawn
    if estimate.method == "ml":
        return model.basis @ errors @ model.basis.T
    return from_sums(errors) if estimate.method == "meta" else errors / 4


class _Scalars:
    """Scalar models with their standardised innovations e, where z = sd theta(L) e."""

    def __init__(self, y: Array, noise: Array, slope: Array) -> None:
        self._innovations = np.empty((y.shape[1], len(y) - 2))
        for k, row in enumerate(self._innovations):
            *_, error, error_var = filter_alike(y[:, k : k + 1], float(noise[k]), float(slope[k]))
            row[:] = error[2:, 0] / np.sqrt(error_var[2:])
        self._size = 2 * fft.next_fast_len(len(y), real=True)
        lag = np.exp(-2j * np.pi * fft.rfftfreq(self._size))
        first, second, variance = (part[:, None] for part in scalar_ma(noise, slope))
        self._transfer = np.sqrt(variance) * (1 + first * lag + second * lag**2)
        self._shapes = np.array([np.abs(1 - lag) ** 4, np.ones(len(lag))])[:, None]

    def errors(self, j: Indices, k: Indices) -> Array:
        """``(cosines, 2, pairs)``: of the noise and slope covariance between scalars j and k."""
        n = self._innovations.shape[1]
        # The score is a bilinear form in two innovation series, sum of e_j(t) c(t - s) e_k(s).
        kernel = fft.irfft(self._shapes / (self._transfer[j] * self._transfer[k].conj()))
        information = n * np.einsum("apt,bpt->pab", kernel, kernel)
        # Each product is booked on the later of its two dates.
        scores = np.zeros((2, len(j), n))
        for now, past, lags in ((k, j, -np.arange(n)), (j, k, np.arange(n))):
            causal = kernel[..., lags]
            causal[..., 0] /= 2
            filtered = fft.rfft(causal, self._size) * fft.rfft(self._innovations[past], self._size)
            scores += self._innovations[now] * fft.irfft(filtered)[..., :n]
        projected = np.sqrt(n) * fft.dct(scores, norm="ortho")[..., 1 : cosines(n + 2) + 1]
        return np.linalg.solve(information, projected.swapaxes(0, 1)).transpose(2, 1, 0)
