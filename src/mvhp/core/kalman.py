"""The Kalman filter and smoother for any pattern of gaps, with an exact diffuse start.

The state is every level, then every slope. Nothing is known of a series' starting line, so its
first two observations say nothing about the rest: they only fix its level and its slope, through
gains known in advance. No covariance is inverted but that of the innovations, so either of the
model's may be singular.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import LOG_2PI, Array, slices, symmetric
from mvhp.core.decoupling import Decoupling
from mvhp.core.dst import dst
from mvhp.core.likelihood import Score

_KEPT_BYTES = 2**28  # The smoother keeps this much of the filter's output, and replays the rest.


class Filtered(NamedTuple):
    """One-sided estimates, each ``(N, d)`` and NaN where the data so far leaves them open."""

    trend: Array
    variance: Array
    innovations: Array  # errors of the one-step forecasts, over their standard deviations


class _Step(NamedTuple):
    """The filter at one date, after it has seen that date's data."""

    level: Array  # (d,)
    level_cov: Array  # (d, 2d) between the levels and the whole state
    gain: Array  # (2d, d)
    whitener: Array  # (d, d) inverse Cholesky factor of F; zero for series that give no innovation
    error: Array  # (d,) of the one-step forecast
    error_var: Array  # (d,)


class Kalman:
    """The passes over one panel."""

    def __init__(self, y: Array) -> None:
        self._seen = ~np.isnan(y)
        self._count = self._seen.cumsum(axis=0)
        self._first, self._second = ((self._count >= k).argmax(axis=0) for k in (1, 2))
        self._starts = {*self._first.tolist(), *self._second.tolist()}
        self._informs = self._seen & (self._count > 2)
        self._origin = y[self._first, np.arange(y.shape[1])]
        self._y = np.where(self._seen, y - self._origin, 0.0)

    def __call__(self, model: Decoupling) -> Score:
        """The likelihood, and its gradient from the smoothed disturbances."""
        d = len(self._origin)
        gradient = np.zeros((2, d, d))
        whitened, scales = np.empty((2, *self._y.shape))
        shocks = np.empty((2, *self._y.shape))
        backward = self._backward(model.noise_cov, model.slope_cov)
        for t, step, pull, weight, shock, shock_weight in backward:
            whitened[t], scales[t] = step.whitener @ step.error, step.whitener.diagonal()
            shocks[0, t] = shock
            gradient[0] -= shock_weight
            # Undo the transition, to reach the slope shock between this date and the next.
            shocks[1, t] = pull[d:] - pull[:d]
            rows = weight[d:] - weight[:d]
            gradient[1] -= rows[:, d:] - rows[:, :d]
        gradient += shocks.swapaxes(1, 2) @ shocks
        loglik = (
            np.log(scales[self._informs]).sum()
            - (self._informs.sum() * LOG_2PI + np.vdot(whitened, whitened)) / 2
            - np.log(self._second - self._first).sum()
        )
        solved = dst(model.basis.T @ shocks[1, :-2].T)
        return Score(float(loglik), symmetric(model.basis.T @ gradient @ model.basis) / 2, solved)

    def filter(self, noise_cov: Array, slope_cov: Array) -> Filtered:
        trend, variance, innovations = np.empty((3, *self._y.shape))
        steps = self._forward(noise_cov, slope_cov, slice(0, len(trend)), *self._blank())
        for t, step in enumerate(steps):
            trend[t], variance[t] = step.level, step.level_cov.diagonal()
            innovations[t] = step.error / np.sqrt(step.error_var)
        unknown = (self._count < 2) & ~self._seen
        trend[unknown] = variance[unknown] = innovations[~self._informs] = np.nan
        return Filtered(trend + self._origin, np.maximum(variance, 0), innovations)

    def smooth(self, noise_cov: Array, slope_cov: Array) -> Array:
        """``(3, N, d)``: the trend, its variance, and the one-sided variance they were cut from.

        The last is infinite before a series' second observation, where the others do not hold.
        """
        out = np.empty((3, *self._y.shape))
        for t, step, pull, weight, _, _ in self._backward(noise_cov, slope_cov):
            cov = step.level_cov
            out[0, t] = step.level + cov @ pull + self._origin
            out[1, t] = cov.diagonal() - np.einsum("ij,ij->i", cov @ weight, cov)
            out[2, t] = cov.diagonal()
        out[2, self._count < 2] = np.inf
        return out

    def _blank(self) -> tuple[Array, Array]:
        size = 2 * len(self._origin)
        return np.zeros(size), np.zeros((size, size))

    def _forward(
        self, noise_cov: Array, slope_cov: Array, dates: slice, state: Array, cov: Array
    ) -> Iterator[_Step]:
        """Filter over ``dates``, moving the predicted ``state`` and ``cov`` along in place."""
        d = len(noise_cov)
        pattern = None
        for t in range(dates.start, dates.stop):
            if t in self._starts:
                fresh = np.tile(self._first == t, 2)
                state[fresh] = cov[fresh] = cov[:, fresh] = 0
            if pattern != (pattern := self._informs[t].tobytes()):
                used = self._informs[t].astype(float)
                both, padding = np.outer(used, used), np.diag(1 - used)
            error_cov = cov[:d, :d] + noise_cov
            masked = error_cov * both + padding
            factor, failed = lapack.dpotrf(masked.T, lower=True)
            if failed:
                raise np.linalg.LinAlgError("a combination of the series has no variance")
            whitener = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0] * used
            explained = whitener @ cov[:d]
            gain = explained.T @ whitener
            if t in self._starts:
                start = self._starting_gain(t)
                gain += start - start @ error_cov @ whitener.T @ whitener
                kept = np.eye(2 * d) - np.pad(gain, ((0, 0), (0, d)))
                cov[:] = symmetric(kept @ cov @ kept.T + gain @ noise_cov @ gain.T)
            else:
                cov -= explained.T @ explained
            error = self._y[t] - state[:d]
            state += gain @ error
            yield _Step(state[:d].copy(), cov[:d].copy(), gain, whitener, error, masked.diagonal())
            state[:d] += state[d:]
            cov[:d] += cov[d:]
            cov[:, :d] += cov[:, d:]
            cov[d:, d:] += slope_cov

    def _starting_gain(self, t: int) -> Array:
        """A first observation sets the level; a second, the level and the slope between them."""
        second = self._second == t
        slopes = second / (self._second - self._first)
        return np.vstack([np.diag(second | (self._first == t)), np.diag(slopes)])

    def _reversed_steps(self, noise_cov: Array, slope_cov: Array) -> Iterator[tuple[int, _Step]]:
        """The filter's steps, last first, replayed from checkpoints to bound the memory."""
        periods, d = self._y.shape
        stretches = slices(periods, max(_KEPT_BYTES // (48 * d * d + 1000), int(periods**0.5)))
        checkpoints = [self._blank()]
        for dates in stretches[:-1]:
            state, cov = (part.copy() for part in checkpoints[-1])
            for _ in self._forward(noise_cov, slope_cov, dates, state, cov):
                pass
            checkpoints.append((state, cov))
        for dates in reversed(stretches):
            steps = list(self._forward(noise_cov, slope_cov, dates, *checkpoints.pop()))
            for t in reversed(range(dates.start, dates.stop)):
                yield t, steps.pop()

    def _backward(
        self, noise_cov: Array, slope_cov: Array
    ) -> Iterator[tuple[int, _Step, Array, Array, Array, Array]]:
        """For each date: what later data says of the state, and all data of that date's noise.

        Each comes as a score and its variance: r and N, then u and D, in de Jong's notation.
        """
        d = len(noise_cov)
        pull, weight = self._blank()
        for t, step in self._reversed_steps(noise_cov, slope_cov):
            precision = step.whitener.T @ step.whitener
            carried = weight @ step.gain
            shock = precision @ step.error - pull @ step.gain
            shock_weight = precision + step.gain.T @ carried
            yield t, step, pull, weight, shock, shock_weight
            pull[:d] += shock
            weight[:d, :d] += symmetric(shock_weight)
            weight[:d] -= carried.T
            weight[:, :d] -= carried
            if t in self._starts:
                fresh = np.tile(self._first == t, 2)
                pull[fresh] = weight[fresh] = weight[:, fresh] = 0
            pull[d:] += pull[:d]
            weight[d:] += weight[:d]
            weight[:, d:] += weight[:, :d]
            weight = symmetric(weight)


def smooth(y: Array, noise_cov: Array, slope_cov: Array) -> tuple[Array, Array]:
    """The two-sided trend and its variance at every date.

    The model is the same with time reversed. Each value comes from the direction that knew more
    on reaching it, which covers the dates before a series starts and loses least to cancellation.
    """
    forward = Kalman(y).smooth(noise_cov, slope_cov)
    backward = Kalman(y[::-1]).smooth(noise_cov, slope_cov)[:, ::-1]
    trend, variance, _ = np.where(forward[2] <= backward[2], forward, backward)
    return trend, np.maximum(variance, 0)
