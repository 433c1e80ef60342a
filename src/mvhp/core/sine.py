"""The sine transform, in which the covariance of second differences is all but diagonal.

A scalar model gives z = D y the covariance ``noise K + slope I``, with K = D D'. In the orthonormal
DST-I basis ``K = diag(l) + u u' + v v'``. As u and v share no entry, each is one Sherman-Morrison
step (Golub and Van Loan, Matrix Computations, 2.1.4), and K is the square of the tridiagonal
(-1, 2, -1), which the DST-I diagonalises, plus a one in each corner. Transformed arrays
are ``(d, n)``, so that each series is contiguous.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from mvhp.core.arrays import Array
from mvhp.core.dst import dst


class Spectrum(NamedTuple):
    """K in the sine basis."""

    root: Array  # (n,) the square root of l
    diagonal: Array  # (n,) l
    boundary: Array  # (2, n) u and v


class Solution(NamedTuple):
    """``(noise K + slope I)^-1 x`` for each row of x, with the pieces that others reuse."""

    solved: Array  # (d, n)
    projections: Array  # (d, 2) u and v times ``solved``
    inverse: Array  # (d, n) 1 / (noise l + slope)
    pivots: Array  # (d, 2) the Sherman-Morrison denominators


def root_at(frequency: Array, n: int) -> Array:
    """The square root of l, at or between the frequencies 1 to n."""
    return (2 * np.sin(frequency * (np.pi / (2 * n + 2)))) ** 2


@lru_cache(maxsize=4)
def spectrum(n: int) -> Spectrum:
    frequency = np.arange(1.0, n + 1)
    root = root_at(frequency, n)
    angle = frequency * (np.pi / (n + 1))
    boundary = np.zeros((2, n))
    for parity in (0, 1):
        boundary[parity, parity::2] = 2 * np.sin(angle[parity::2]) / np.sqrt(n + 1)
    return Spectrum(root, root**2, boundary)


def transform(y: Array) -> Array:
    """The second differences of ``(N, d)`` data, in the sine basis.

    Once the chord between its ends is taken from a series, differencing is a multiplication in
    this basis. Doing it there keeps the low frequencies accurate to the last digit.
    """
    share = np.arange(1, len(y) - 1) / (len(y) - 1)
    bridge = np.subtract(y[1:-1].T, y[0, :, None], order="C", dtype=float)
    bridge -= np.outer(y[-1] - y[0], share)
    return -spectrum(len(y) - 2).root * dst(bridge)


def inverse_spectra(noise: Array, slope: Array, diagonal: Array) -> Array:
    """``1 / (noise l + slope)``, a row for each pair of variances and a column for each l."""
    spectra = np.multiply.outer(noise, diagonal)
    spectra += slope[:, None]
    return np.reciprocal(spectra, out=spectra)


def invert(noise: Array, slope: Array, n: int) -> tuple[Array, Array]:
    """The ``inverse`` and ``pivots`` of a `Solution`, which do not depend on the data."""
    _, diagonal, boundary = spectrum(n)
    inverse = inverse_spectra(noise, slope, diagonal)
    return inverse, 1 + noise[:, None] * (inverse @ (boundary**2).T)


def solve(x: Array, noise: Array, inverse: Array, pivots: Array) -> Solution:
    boundary = spectrum(x.shape[-1]).boundary
    solved = inverse * x
    projections = solved @ boundary.T / pivots
    np.matmul(-noise[:, None] * projections, boundary, out=solved)
    solved += x
    solved *= inverse
    return Solution(solved, projections, inverse, pivots)


def cycles(y: Array, noise: Array, slope: Array) -> Array:
    """``noise D' (noise K + slope I)^-1 D y`` for each column; one variance may serve them all."""
    n = len(y) - 2
    solved, projections, _, _ = solve(transform(y), noise, *invert(noise, slope, n))
    cycle = np.empty(y.shape)
    cycle[1:-1] = dst(-spectrum(n).root * solved).T
    cycle[0] = (projections[:, 0] + projections[:, 1]) / np.sqrt(2)
    cycle[-1] = (projections[:, 0] - projections[:, 1]) / np.sqrt(2)
    return cycle * noise


def trend_variances(periods: int, noise: Array, slope: Array) -> Array:
    """The ``(N, d)`` error variances of two-sided scalar trends, as sums of positive terms."""
    n = periods - 2
    root, _, boundary = spectrum(n)
    inverse, pivots = invert(noise, slope, n)
    # sin^2 = (1 - cos) / 2 makes the diagonal of S diag(gain) S one Fourier transform.
    gain = np.pad(slope[:, None] * inverse, ((0, 0), (1, 0)))
    cosines = fft.fft(gain).real
    inner = (cosines[:, :1] - cosines[:, 1:]) / (n + 1)
    for vector, pivot in zip(boundary, pivots.T, strict=True):
        inner += dst(noise[:, None] * inverse * (root * vector)) ** 2 / pivot[:, None]
    outer = (1 / pivots).mean(axis=1)
    return np.vstack([outer, inner.T, outer]) * noise
