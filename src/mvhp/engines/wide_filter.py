"""The Kalman filter and smoother of the paper's model, a whole date at a time, in BLAS.

The state is every level, then every slope. Nothing is known of a series' starting line, so its
first two values say nothing about the rest: they only fix its level and its slope, through gains
known in advance. No covariance is inverted but that of the innovations, so either of the model's
may be singular. The notation is de Jong's: r and N for the state, u and D for the noise.
"""

from collections.abc import Iterator, Mapping
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from mvhp import progress
from mvhp.core.arrays import LOG_2PI, Array, Indices, Mask, product, symmetric
from mvhp.engines import replay
from mvhp.engines.interface import Engine, Moments, Singular, Task
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_LONG = 3  # periods without a value, past which the filter's variance dwarfs the smoother's
_SYMMETRISE_EVERY = 8  # dates; the unit roots would grow any asymmetry
_STEP_OVERHEAD = 1600  # bytes that a step's Python objects and small arrays take, roughly


class _Keep(Enum):
    """What a forward pass keeps for the smoother."""

    NOTHING = auto()
    FOR_MEANS = auto()
    FOR_VARIANCES = auto()


class _Filtered(NamedTuple):
    """What a pass over the sample's own data finds, each ``(N, d)``."""

    level: Array
    variance: Array
    error: Array  # of the forecast from the date before
    error_variance: Array
    log_density: Array  # of each value, given all that come before it


class _Step(NamedTuple):
    """The filter's record of one date, on which k series have a value."""

    gain: Array  # (k, 2d)
    solved: Array  # (k, b): F^-1 times the errors
    precision: Array | None  # F^-1; zero for a value that only starts its series
    cov: Array | None  # the filtered rows of the states in `WideFilter._read`


class WideFilter(Engine):
    """It serves the paper's model with missing values, and suits many series."""

    def __init__(self, sample: Sample, parts: Parts) -> None:
        super().__init__(sample, parts)
        seen = sample.seen
        rows = np.arange(len(sample.y))[:, None]
        count = seen.cumsum(axis=0)
        self._count = count
        self._seen_at = [np.flatnonzero(row) for row in seen]
        self._first, self._second = ((count >= k).argmax(axis=0) for k in (1, 2))
        self._firsts = np.tile(self._first, 2)  # by state
        self._starts = {*self._first.tolist(), *self._second.tolist()}
        # Before a series starts, and in a long hole, its variance is carried back from later.
        waited = rows - np.maximum.accumulate(np.where(seen, rows, -1))
        vague = np.maximum.accumulate(np.where(waited > _LONG, count, 0))
        self._carried = (count < vague + 2) & (count[-1] >= vague + 2)
        self._filtered: tuple[Parts, _Filtered] | None = None

    @classmethod
    def cost(cls, sample: Sample, parts: Parts, task: Task) -> float:
        if not (parts.is_paper and sample.is_plain) or task in (
            Task.SCORE,
            Task.TESTS,
            Task.MOMENTS,
        ):
            return np.inf
        d = parts.size
        values = float(sample.seen.sum())
        return len(sample.y) * (8e-5 + 1e-8 * d * d) + 3e-10 * values * d * d

    def loglik(self, parts: Parts) -> float:
        log_density = np.nansum(self._forward_results(parts).log_density)
        return float(log_density - np.log(self._second - self._first).sum())

    def filter(self, parts: Parts) -> Moments:
        y = self.sample.y
        level, variance, error, error_var, _ = self._forward_results(parts)
        level = np.where((self._count < 2) & ~self.sample.seen, np.nan, level)
        means = {"trend": level, "signal": level, "cycle": y - level, "observed": y - error}
        variances = {"trend": variance.clip(0) + 0 * level, "observed": error_var}
        return Moments({name: values[None] for name, values in means.items()}, variances)

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        """A level is its value less the noise or, where it has none, the next less the slope."""
        noise_cov, slope_cov = parts.covs.values()
        seen = self.sample.seen
        d = parts.size
        keep = _Keep.FOR_VARIANCES if wanted else _Keep.FOR_MEANS
        stretches, last = self._run(parts, data, keep)
        level, slope = np.split(last, 2)
        r = np.zeros(last.shape)
        trend, noise = np.empty((2, *data.shape))
        variances = _Variances(noise_cov, slope_cov, len(seen)) if wanted else None
        steps = (step for stretch in stretches for step in reversed(stretch))
        for t, step in zip(reversed(range(len(seen))), steps, strict=True):
            progress.report("Smoothing", 1 - t / len(seen))
            at = self._seen_at[t]
            shock = step.solved - step.gain @ r
            smoothed_noise = noise_cov[at].T @ shock
            level = level - slope
            level[at] = data[:, t, at].T - smoothed_noise[at]
            trend[:, t] = level.T
            noise[:, t] = smoothed_noise.T
            r[at] += shock
            fresh = self._firsts == t
            r[fresh] = 0
            slope = slope - slope_cov @ r[d:]
            r[d:] += r[:d]
            if variances:
                variances.update(t, step, at, self._read(t), self._carried[t])
                variances.step_back(fresh, self._carried[max(t - 1, 0)])
        zeros = np.broadcast_to(0.0, data.shape)
        means = {"trend": trend, "filled": np.where(seen, data, trend + noise)}
        means |= {"seasonal": zeros, "persistent": zeros, "coefficients": np.zeros((len(data), 0))}
        return Moments(means, variances.by_quantity() if variances else {})

    def _read(self, t: int) -> Indices:
        """Return the series whose smoothed variances at t come from their filtered ones."""
        return np.flatnonzero(
            ~self._carried[t] & (~self.sample.seen[t] | self._carried[max(t - 1, 0)])
        )

    def _forward_results(self, parts: Parts) -> _Filtered:
        """Any pass over the sample's own data leaves them behind."""
        if self._filtered is None or self._filtered[0] is not parts:
            self._run(parts, self.sample.y[None], _Keep.NOTHING)
        assert self._filtered is not None
        return self._filtered[1]

    def _run(self, parts: Parts, data: Array, keep: _Keep) -> tuple[Iterator[list[_Step]], Array]:
        """Filter. Return the steps by stretch, the last first, and the state after the end."""
        count, periods, d = data.shape
        origin = data[:, self._first, np.arange(d)]
        shifted = data - origin[:, None]
        filtered = None
        if np.array_equal(data[0], self.sample.y, equal_nan=True):
            filtered = _Filtered._make(np.full((len(_Filtered._fields), periods, d), np.nan))

        moments = np.zeros((2 * d + count, 2 * d))  # the covariance, then each panel's state
        passes: replay.Replay[list[_Step]] = replay.Replay(moments, self._stretches(keep))
        for _ in passes.forward(partial(self._steps, parts, shifted, keep, filtered)):
            pass

        if filtered:
            filtered.level[:] += origin[0]
            self._filtered = parts, filtered
        end = moments[2 * d :].T.copy()
        end[:d] += origin.T
        return passes.backward(partial(self._steps, parts, shifted, keep, None)), end

    def _stretches(self, keep: _Keep) -> list[slice]:
        """Cut the dates into stretches whose steps fit in memory, from the end backwards."""
        periods, d = self.sample.y.shape
        if keep is _Keep.NOTHING:
            return [slice(0, periods)]
        # Each value has a row of the gain and, for the variances, one of the precision.
        floats_per_value = 3 * d if keep is _Keep.FOR_VARIANCES else 2 * d
        step_bytes = 8 * floats_per_value * self.sample.seen.sum(axis=1) + _STEP_OVERHEAD
        bytes_to_the_end = step_bytes[::-1].cumsum()[::-1]
        edges = np.flatnonzero(np.diff(bytes_to_the_end // replay.KEPT_BYTES)) + 1
        return list(map(slice, [0, *edges], [*edges, periods]))

    def _steps(
        self,
        parts: Parts,
        data: Array,
        keep: _Keep,
        filtered: _Filtered | None,
        dates: slice,
        moments: Array,
    ) -> list[_Step]:
        """Move the moments over some dates in place, and fill those rows of ``filtered``."""
        noise_cov, slope_cov = parts.covs.values()
        d = parts.size
        cov = moments[: 2 * d]
        state = moments[2 * d :].T
        steps = []
        for t in range(dates.start, dates.stop):
            progress.report("Filtering", t / len(self._count))
            at = self._seen_at[t]
            if t in self._starts:
                fresh = self._firsts == t
                state[fresh] = cov[fresh] = cov[:, fresh] = 0
            seen = slice(d) if len(at) == d else at
            rows = cov[at]
            errors = data[:, t, seen].T - state[seen]
            error_cov = rows[:, seen] + noise_cov[seen][:, seen]
            if t in self._starts:
                whitener, gain = self._update_and_start(t, cov, rows, error_cov)
            else:
                whitener = _whitener(error_cov, at)
                gain = _update(cov, rows, whitener)
            state += gain.T @ errors
            whitened = whitener @ errors

            if filtered:
                used = self._count[t, at] > 2
                log_sds = -np.log(whitener.diagonal()[used])
                cells = t, at[used]
                filtered.level[t] = state[:d, 0]
                filtered.variance[t] = cov.diagonal()[:d]
                filtered.error[cells] = errors[used, 0]
                filtered.error_variance[cells] = error_cov.diagonal()[used]
                filtered.log_density[cells] = -log_sds - (LOG_2PI + whitened[used, 0] ** 2) / 2
            if keep is _Keep.FOR_VARIANCES:
                read = self._read(t)
                read_cov = cov[np.append(read, d + read)]
                steps.append(_Step(gain, whitener.T @ whitened, whitener.T @ whitener, read_cov))
            elif keep is _Keep.FOR_MEANS:
                steps.append(_Step(gain, whitener.T @ whitened, None, None))

            state[:d] += state[d:]
            cov[:d] += cov[d:]
            cov[:, :d] += cov[:, d:]
            cov[d:, d:] += slope_cov
            if t % _SYMMETRISE_EVERY == 0:
                cov[:] = symmetric(cov)
        return steps

    def _update_and_start(
        self, t: int, cov: Array, rows: Array, error_cov: Array
    ) -> tuple[Array, Array]:
        """Take in a date at which some values start their series. Return the whitener and gain.

        A first value sets the level, and a second one the slope between them too.
        """
        d = len(self._first)
        at = self._seen_at[t]
        used = self._count[t, at] > 2
        whitener = _whitener(np.where(np.outer(used, used), error_cov, np.eye(len(at))), at)
        whitener[:, ~used] = 0
        gain = _update(cov, rows.copy(), whitener)

        new = np.flatnonzero(~used)
        series = at[new]
        apart = (self._second - self._first)[series]
        start_gain = np.zeros((len(new), 2 * d))
        start_gain[np.arange(len(new)), series] = 1
        start_gain[np.arange(len(new)), d + series] = (self._second == t)[series] / apart
        on_used = error_cov[new] @ whitener.T @ whitener  # their errors' regression on the others'
        with_state = rows[new] - on_used @ rows
        among_them = error_cov[np.ix_(new, new)] - on_used @ error_cov[:, new]
        cov -= 2 * symmetric(start_gain.T @ (with_state - among_them @ start_gain / 2))
        gain -= on_used.T @ start_gain
        gain[new] = start_gain
        return whitener, gain


def _whitener(error_cov: Array, series: Indices) -> Array:
    """Return the inverse of the lower Cholesky factor of these series' errors."""
    if not len(series):
        return error_cov
    factor, failed = lapack.dpotrf(error_cov.T, lower=True)
    if failed:
        raise Singular(series[[failed - 1]])
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def _update(cov: Array, rows: Array, whitener: Array) -> Array:
    """Take off the covariance what some values explain. Their ``rows`` of it become the gain."""
    if not len(rows):
        return rows
    from_right = partial(blas.dtrmm, 1, whitener, side=1, lower=True, overwrite_b=True)
    explained = from_right(rows.T, trans_a=True)
    blas.dgemm(-1, explained, explained, 1, cov.T, trans_b=True, overwrite_c=True)
    return from_right(explained).T


class _Variances:
    """The backward recursion for N, and the smoothed variances that follow from it.

    For a series without a value, ``tracked`` holds G = I - N P at its level and slope, and
    ``pairs`` their 2 x 2 covariance. Both have recursions that need no P, which may be vague.
    """

    def __init__(self, noise_cov: Array, slope_cov: Array, periods: int) -> None:
        self._noise_cov = noise_cov
        self._slope_cov = slope_cov
        d = len(noise_cov)
        self._weight = np.zeros((2 * d, 2 * d))
        self._tracked = np.zeros((2, d, 2 * d))
        self._pairs = np.zeros((3, d))
        self._variances = np.zeros((3, periods, d))
        self._steps = 0

    def by_quantity(self) -> dict[str, Array]:
        trend, filled, cycle = self._variances.clip(0)
        return {
            "trend": trend,
            "signal": trend,
            "filled": filled,
            "cycle": cycle,
            "coefficients": np.zeros(0),
        }

    def update(self, t: int, step: _Step, at: Indices, read: Indices, carried: Mask) -> None:
        assert step.cov is not None
        assert step.precision is not None
        weight = self._weight
        tracked = self._tracked
        d = len(carried)
        if len(read):
            rows = -(step.cov @ weight)
            places = np.append(read, d + read)
            rows[np.arange(len(places)), places] += 1
            rows = rows.reshape(2, len(read), -1)
            tracked[:, read] = rows
            products = np.einsum("aik,bik->abi", rows, step.cov.reshape(rows.shape))
            self._pairs[:, read] = products[0, 0], products[0, 1], products[1, 1]
        moved = product(step.gain, weight)
        whole = len(at) == d
        shock_weight = step.precision + product(moved, step.gain.T)
        crossed = self._noise_cov if whole else self._noise_cov[:, at]
        noise = self._noise_cov.diagonal() - np.einsum(
            "ij,ij->i", product(crossed, shock_weight), crossed
        )
        self._variances[0, t] = noise
        if not whole:
            missing = np.delete(np.arange(d), at)
            joint = -np.einsum("ij,ij->i", crossed[missing], tracked[0, missing] @ step.gain.T)
            trend = self._pairs[0, missing]
            self._variances[:, t, missing] = (
                trend,
                trend + noise[missing] + 2 * joint,
                noise[missing],
            )
        series = np.union1d(read, np.flatnonzero(carried))
        if len(series):
            rows = tracked[:, series]
            rows[..., at] -= rows @ step.gain.T
            tracked[:, series] = rows
        seen = slice(d) if whole else at
        moved[:, seen] -= symmetric(shock_weight) / 2
        weight[seen] -= moved
        weight[:, seen] -= moved.T

    def step_back(self, fresh: Mask, carried: Mask) -> None:
        weight = self._weight
        d = len(carried)
        if fresh.any():
            weight[fresh] = weight[:, fresh] = self._tracked[..., fresh] = 0
        series = np.flatnonzero(carried)
        if len(series):
            shocks = self._slope_cov[series]
            rows = self._tracked[:, series]
            level, covariance, slope = self._pairs[:, series]
            weighted = shocks @ weight[d:]
            crossed = np.einsum("aik,ik->ai", rows[..., d:], shocks)
            slope = (
                slope
                + self._slope_cov[series, series]
                - np.einsum("ik,ik->i", weighted[:, d:], shocks)
                - 2 * crossed[1]
            )
            covariance = covariance - crossed[0]
            self._pairs[:, series] = level - 2 * covariance + slope, covariance - slope, slope
            rows[1] += weighted
            rows[0] -= rows[1]
            rows[..., d:] += rows[..., :d]
            self._tracked[:, series] = rows
        weight[d:] += weight[:d]
        weight[:, d:] += weight[:, :d]
        self._steps += 1
        if self._steps % _SYMMETRISE_EVERY == 0:
            weight[:] = symmetric(weight)
