"""The global maximum of a scalar model's likelihood, for many series at once.

With the scale profiled out, one parameter is left. We write the covariance as
``(K - floor) + e^t (16 - K)``, where ``floor`` is below K's eigenvalues. Then delta = 0 and
delta = infinity are the ends of a finite range of t, and the profile is analytic within pi of the
real line, beyond those ends too. An even grid finds every peak, and a polynomial through the
nodes around each one locates it to about eight digits.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from mvhp.core import sine
from mvhp.core.arrays import Array, Indices, slices
from mvhp.core.pooling import places, pooled

_SPACING = 1 / 3
_REACH = 6  # nodes on each side of a peak
_WIDEST = 1024  # frequencies at a time
_OFFSETS = np.arange(-_REACH, _REACH + 1)
_TO_COEFFICIENTS = np.array(
    [
        polynomial.polyfromroots(others) / np.prod(offset - others)
        for offset in _OFFSETS
        for others in [_OFFSETS[offset != _OFFSETS]]
    ]
).T


class Grid:
    """The nodes for series of n second differences."""

    def __init__(self, n: int) -> None:
        self.n = n
        self._floor = sine.spectrum(n).diagonal[0] / 2
        self._low = np.log(self._floor / 16)
        self._steps = int(np.ceil(-self._low / _SPACING))
        self.noise, self.slope = self._variances(np.arange(-_REACH, self._steps + _REACH + 1.0))

        # What does not depend on the data. A Sherman-Morrison step takes off weight * projection^2.
        self._diagonal = sine.root_at(places(n), n) ** 2
        self._kept = list(self._bands()) if n <= _WIDEST else []
        counts = pooled(np.ones((1, n)))
        logdet = -sum(np.log(inverse) @ counts[:, band].T for band, inverse in self._bands())
        pivots = 1 + self.noise[:, None] * self.sums(pooled(sine.spectrum(n).boundary ** 2))
        self.logdet = logdet + np.log(pivots).sum(axis=1, keepdims=True)
        self.correction_weights = (self.noise[:, None] / pivots)[:, None]

    def sums(self, values: Array) -> Array:
        """Return each row of pooled values, times `inverse` and summed over frequencies: ``(g,
        m)``.
        """
        total = np.zeros((len(self.noise), len(values)))
        for band, inverse in self._kept or self._bands():
            total += inverse @ values[:, band].T
        return total

    def inverse(self, diagonal: Array) -> Array:
        """Return ``1 / (noise l + slope)`` at every node, for each l."""
        return sine.inverse_spectra(self.noise, self.slope, diagonal)

    def _bands(self) -> Iterator[tuple[slice, Array]]:
        for band in slices(len(self._diagonal), _WIDEST):
            yield band, self.inverse(self._diagonal[band])

    def maximise(self, quadratic: Array, logdet: Array, count: Array | int) -> tuple[Array, Array]:
        """Return the best noise and slope variances, from both terms at every node, ``(g, m)``."""
        # Minus twice the log-likelihood, per observation, is the log of this.
        loss = quadratic * np.exp(logdet / count)
        inner = loss[_REACH:-_REACH]
        falling = inner[1:] < inner[:-1]
        trough = np.ones(inner.shape, dtype=bool)
        trough[1:] = falling
        trough[:-1] &= ~falling
        node, series = np.divmod(np.flatnonzero(trough), inner.shape[1])

        around = node + _REACH + _OFFSETS[:, None]
        shift, least_loss = _minimise(
            _fit(loss[around, series]),
            np.where(node > 0, -1.0, 0.0),
            np.where(node < self._steps, 1.0, 0.0),
        )
        order = np.lexsort((least_loss, series))
        best = order[np.diff(series[order], prepend=-1) > 0]
        log_quadratic = _evaluate(_fit(quadratic[around[:, best], series[best]]), shift[best])
        scale = np.exp(log_quadratic) / count
        noise, slope = self._variances(node[best] + shift[best])
        return scale * noise, scale * slope

    def _variances(self, position: Array) -> tuple[Array, Array]:
        """Return noise and slope at a position counted in nodes; exactly zero at the ends."""
        share = position / self._steps
        return 0.0 - np.expm1(self._low * (1 - share)), self._floor * np.expm1(-self._low * share)


@lru_cache(maxsize=4)
def grid_for(n: int) -> Grid:
    return Grid(n)


class NodeTerms(NamedTuple):
    """The likelihood's terms for d complete series at g nodes."""

    quadratic: Array  # (g, d)
    projections: Array  # (g, d, 2)


def terms(x: Array, grid: Grid) -> NodeTerms:
    """Evaluate transformed series ``(d, n)`` at every node."""
    products = np.vstack([pooled(x * factor) for factor in (x, *sine.spectrum(grid.n).boundary)])
    plain, *by_vector = np.hsplit(grid.sums(products), 3)
    projections = np.stack(by_vector, axis=2)
    return NodeTerms(plain - (grid.correction_weights * projections**2).sum(axis=2), projections)


def fit_sums(x: Array, left: Indices, right: Indices) -> tuple[Array, Array]:
    """Do as `fit_transformed` for the sums of pairs of series, whose projections just add."""
    grid = grid_for(x.shape[1])
    d = len(x)
    pairs = slices(len(left), 2**17 // grid.n)
    squares = [pooled(np.square(x[left[some]] + x[right[some]])) for some in pairs]
    by_vector = [pooled(x * vector) for vector in sine.spectrum(grid.n).boundary]
    sums = grid.sums(np.vstack([*by_vector, *squares]))
    quadratic = sums[:, 2 * d :]
    for k, projections in enumerate((sums[:, :d], sums[:, d : 2 * d])):
        quadratic -= (
            grid.correction_weights[..., k] * (projections[:, left] + projections[:, right]) ** 2
        )
    return grid.maximise(quadratic, grid.logdet, grid.n)


def fit_transformed(x: Array) -> tuple[Array, Array]:
    """Return the best noise and slope variance of each transformed series."""
    grid = grid_for(x.shape[1])
    return grid.maximise(terms(x, grid).quadratic, grid.logdet, grid.n)


def _fit(values: Array) -> Array:
    """Return the coefficients of the polynomial through the logs of each column."""
    return _TO_COEFFICIENTS @ np.log(np.maximum(values, np.finfo(float).tiny))


def _evaluate(coefficients: Array, at: Array) -> Array:
    if len(at) < 200:  # For so few, Horner's loop is all overhead.
        return np.einsum("km,mk->m", coefficients, np.vander(at, len(coefficients), True))
    value = coefficients[-1].copy()
    for coefficient in coefficients[-2::-1]:
        value *= at
        value += coefficient
    return value


def _minimise(coefficients: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Return the place and value of each polynomial's minimum, by Newton's method from zero."""
    powers = np.arange(1.0, len(coefficients))[:, None]
    first = coefficients[1:] * powers
    second = first[1:] * powers[:-1]
    at = np.zeros(len(low))
    moving: slice | Indices = slice(None)
    for _ in range(40):
        here = at[moving]
        slope = _evaluate(first[:, moving], here)
        curvature = _evaluate(second[:, moving], here)
        # Where it is flat or concave, go half a node downhill.
        step = slope / np.maximum(curvature, 2 * np.abs(slope) + np.finfo(float).tiny)
        there = np.clip(here - step, low[moving], high[moving])
        unsettled = np.arange(len(at))[moving][np.abs(there - here) > 1e-6]
        at[moving] = there
        moving = unsettled
        if not len(unsettled):
            break
    return at, _evaluate(coefficients, at)
