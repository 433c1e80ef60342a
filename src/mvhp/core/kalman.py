"""The Kalman filter and smoother of the paper's model, for any pattern of gaps.

The state is every level, then every slope. Nothing is known of a series' starting line, so its
first two observations say nothing about the rest: they only fix its level and its slope, through
gains known in advance. No covariance is inverted but that of the innovations, so either of the
model's may be singular.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvhp import progress
from mvhp.core import replay
from mvhp.core.arrays import LOG_2PI, Array, cholesky, symmetric
from mvhp.core.decoupling import Decoupling
from mvhp.core.dst import dst
from mvhp.core.likelihood import Score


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
        solved = dst(model.basis.T @ shocks[1, :-2].T)
        gradient = symmetric(model.basis.T @ gradient @ model.basis) / 2
        return Score(self._loglik(whitened, scales), gradient, solved)

    def loglik(self, noise_cov: Array, slope_cov: Array) -> float:
        whitened, scales = np.empty((2, *self._y.shape))
        for t, step in self._steps(noise_cov, slope_cov):
            whitened[t], scales[t] = step.whitener @ step.error, step.whitener.diagonal()
        return self._loglik(whitened, scales)

    def filter(self, noise_cov: Array, slope_cov: Array) -> Array:
        """``(3, N, d)``: the one-sided trend, its variance, and the standardised innovations."""
        trend, variance, innovations = np.empty((3, *self._y.shape))
        for t, step in self._steps(noise_cov, slope_cov):
            trend[t], variance[t] = step.level, step.level_cov.diagonal()
            innovations[t] = step.error / np.sqrt(step.error_var)
        unknown = (self._count < 2) & ~self._seen
        trend[unknown] = variance[unknown] = innovations[~self._informs] = np.nan
        return np.array([trend + self._origin, np.maximum(variance, 0), innovations])

    def smooth(self, noise_cov: Array, slope_cov: Array, since: int = 0) -> Array:
        """As the function `smooth`, then the one-sided variance that its variances were cut from.

        That is infinite before ``since`` and a series' second observation: the rest does not hold.
        """
        out, d = np.zeros((6, *self._y.shape)), len(noise_cov)
        out[5] = np.inf
        for t, step, pull, weight, shock, shock_weight in self._backward(noise_cov, slope_cov):
            if t < since:
                break
            progress.report("Smoothing", 1 - t / len(self._y))
            cov, gaps = step.level_cov, ~self._seen[t]
            weighted = cov @ weight
            out[0, t] = out[2, t] = step.level + cov @ pull + self._origin
            out[1, t] = cov.diagonal() - np.einsum("ij,ij->i", weighted, cov)
            out[5, t] = cov.diagonal()
            if gaps.any():  # The noise that the other series imply, and how it errs with the trend.
                rows = noise_cov[gaps]
                moved = rows @ step.gain.T
                out[2, t, gaps] += rows @ shock
                noise = noise_cov.diagonal()[gaps] - np.einsum(
                    "ij,ij->i", rows @ shock_weight, rows
                )
                joint = (
                    np.einsum("ij,ij->i", moved, weighted[gaps]) - moved[:, :d][:, gaps].diagonal()
                )
                out[3, t, gaps], out[4, t, gaps] = out[1, t, gaps] + noise + 2 * joint, noise
        out[5, self._count < 2] = np.inf
        return out

    def _loglik(self, whitened: Array, scales: Array) -> float:
        return float(
            np.log(scales[self._informs]).sum()
            - (self._informs.sum() * LOG_2PI + np.vdot(whitened, whitened)) / 2
            - np.log(self._second - self._first).sum()
        )

    def _steps(self, noise_cov: Array, slope_cov: Array) -> Iterator[tuple[int, _Step]]:
        dates = slice(0, len(self._y))
        for t, step in enumerate(self._forward(noise_cov, slope_cov, dates, *self._blank())):
            progress.report("Filtering", t / dates.stop)
            yield t, step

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
            whitener = lapack.dtrtri(cholesky(masked.T), lower=True, overwrite_c=True)[0] * used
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

    def _backward(
        self, noise_cov: Array, slope_cov: Array
    ) -> Iterator[tuple[int, _Step, Array, Array, Array, Array]]:
        """For each date: what later data says of the state, and all data of that date's noise.

        Each comes as a score and its variance: r and N, then u and D, in de Jong's notation.
        """
        d = len(noise_cov)
        pull, weight = self._blank()
        forward = partial(self._forward, noise_cov, slope_cov)
        for t, step in replay.backwards(forward, self._blank(), len(self._y), 48 * d * d):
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


def smooth(y: Array, noise_cov: Array, slope_cov: Array) -> Array:
    """``(5, N, d)``: the trend and the series, each with its variance, and the noise's in gaps.

    The model is the same with time reversed. Each value comes from the direction that knew more
    on reaching it, which covers the dates before a series starts and loses least to cancellation.
    """
    forward = Kalman(y).smooth(noise_cov, slope_cov)
    # Once every series has started and no long gap is to come, the first direction will do.
    rows = np.arange(len(y))[:, None]
    waited = rows - np.maximum.accumulate(np.where(np.isnan(y), -1, rows))
    resumed = np.logical_or.accumulate(~np.isnan(y[::-1]))[::-1]
    last = np.flatnonzero((((waited > 3) & resumed) | np.isinf(forward[5])).any(axis=1))[-1]
    backward = Kalman(y[::-1]).smooth(noise_cov, slope_cov, len(y) - 1 - last)[:, ::-1]
    out = np.where(forward[5] <= backward[5], forward, backward)[:5]
    out[[1, 3, 4]] = np.maximum(out[[1, 3, 4]], 0)
    out[2] = np.where(np.isnan(y), out[2], y)
    return out
