"""Panels like the data: the model's own standardised innovations, drawn again by date.

So a draw has the data's heavy tails, which Gaussian shocks would lack (Stoffer and Wall, 1991).
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.core.scalar_filter import filter_alike
from mvhp.engines.posterior import Posterior
from mvhp.engines.state_space import StateSpace
from mvhp.model.parts import Parts
from mvhp.model.reduced_form import scalar_ma
from mvhp.model.sample import Sample

# Under heavy tails, a shock of so many times the ordinary size stays at its date. Drawn at others,
# its innovation would count as a shock to every part at once.
_LARGE_SCALE = 1.5
# A lone large value leaves an echo in the next innovations, which must stay with it. So dates are
# drawn in runs, of this multiple of the cube root of their number.
_BLOCK = 1.5
_DATES_PER_SERIES = 4  # with fewer, the innovations' covariance is too rough to whiten by


class Resampler:
    """It draws panels that are observed like a sample, from a model that was fitted to it."""

    def __init__(self, sample: Sample, parts: Parts) -> None:
        self._sample = sample
        self._groups: list[tuple[Indices, _Decoupled | _General]]
        if parts.is_paper and not sample.scales:
            self._groups = [(np.arange(parts.size), _Decoupled.of(sample, parts))]
            return
        large = {name: np.where(s > _LARGE_SCALE, s, 1.0) for name, s in sample.scales.items()}
        sample = replace(sample, scales=large)
        self._groups = [
            (series, _General.of(sample.select(series), parts.select(series)))
            for series in parts.groups
        ]

    def __call__(self, rng: np.random.Generator) -> Sample:
        """Return one draw."""
        y = np.empty(self._sample.y.shape)
        for series, group in self._groups:
            y[:, series] = group.drawn(rng)
        return replace(self._sample, y=y)


class _Decoupled(NamedTuple):
    """The paper's model, whose components' second differences are moving averages."""

    sample: Sample
    basis: Array
    weights: Array  # (3, d) of each component's innovation and its two lags
    innovations: Array  # (dates, d), with the identity as their covariance if it can be told

    @classmethod
    def of(cls, sample: Sample, parts: Parts) -> Self:
        model = parts.decoupling
        y = sample.y
        if sample.unknown_counts.any():
            y = Posterior(sample, parts).draw(1, np.random.default_rng(0))[0]
        components = y @ model.weights
        innovations = np.empty((len(y) - 2, parts.size))
        for k, column in enumerate(innovations.T):
            variances = float(model.noise[k]), float(model.slope[k])
            *_, errors, error_variances = filter_alike(components[:, [k]], *variances)
            column[:] = errors[2:, 0] / np.sqrt(error_variances[2:])
        first, second, variance = scalar_ma(model.noise, model.slope)
        weights = np.sqrt(variance) * np.array([np.ones(parts.size), first, second])
        return cls(sample, model.basis, weights, _whitened(innovations))

    def drawn(self, rng: np.random.Generator) -> Array:
        count, d = self.innovations.shape
        shocks = self.innovations[_in_blocks(count, count + 2, rng)]
        if count < _DATES_PER_SERIES * d:  # Random signs leave them uncorrelated instead.
            shocks *= rng.choice([-1, 1], shocks.shape)
        now, last, before = self.weights
        changes = now * shocks[2:] + last * shocks[1:-1] + before * shocks[:-2]
        components = np.pad(changes, ((2, 0), (0, 0))).cumsum(axis=0).cumsum(axis=0)
        return self.sample.observe(components @ self.basis.T)


class _General(NamedTuple):
    """Any model of linked series, by the Kalman filter's innovations form."""

    sample: Sample
    parts: Parts
    innovations: Array  # (N, d); NaN where there is none

    @classmethod
    def of(cls, sample: Sample, parts: Parts) -> Self:
        innovations = StateSpace(sample, parts).innovations(parts)
        for column in innovations.T:
            known = ~np.isnan(column)
            column -= column[known].mean() if known.any() else 0
            # Heavy tails put the ordinary variance below the mean square, which must stay.
            if not sample.scales and known.sum() > 1:
                column /= column[known].std() or 1
        return cls(sample, parts, innovations)

    def drawn(self, rng: np.random.Generator) -> Array:
        is_known = ~np.isnan(self.innovations)
        periods = len(is_known)
        pool = np.flatnonzero(is_known.any(axis=1))
        shocks = self.innovations[pool[_in_blocks(len(pool), periods, rng)]]
        for column, own, known in zip(shocks.T, self.innovations.T, is_known.T, strict=True):
            lacking = np.isnan(column)  # The series had no value at the date that was drawn.
            values = own[known] if known.sum() > 1 else rng.standard_normal(periods)
            column[lacking] = rng.choice(values, lacking.sum())
        return StateSpace(self.sample, self.parts).rebuilt(self.parts, shocks)


def block_length(dates: int) -> int:
    """Return how many successive dates are drawn together."""
    return round(_BLOCK * dates ** (1 / 3))


def _in_blocks(count: int, wanted: int, rng: np.random.Generator) -> Indices:
    """Draw so many of ``count`` dates, in runs that wrap around (Politis and Romano, 1992)."""
    length = block_length(count)
    starts = rng.integers(count, size=wanted // length + 1)
    return np.add.outer(starts, np.arange(length)).ravel()[:wanted] % count


def _whitened(innovations: Array) -> Array:
    """Centre them, and make their covariance the identity with the least change."""
    count, d = innovations.shape
    centred = innovations - innovations.mean(axis=0)
    centred /= np.maximum(centred.std(axis=0), 1e-300)
    if count < _DATES_PER_SERIES * d:
        return centred
    left, _, right = np.linalg.svd(centred, full_matrices=False)
    return np.sqrt(count) * left @ right
