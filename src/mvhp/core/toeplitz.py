"""Each part's covariance over time, in the sine basis: a diagonal plus a term of low rank.

The data is differenced by ``(1 - L)^2 S(L)``, of degree q, with S the sum over a year's seasons.
Each part then has a Toeplitz covariance, with autocovariances c. The DST-I diagonalises that matrix
less Hankel matrices of c in its corners (Bini and Capovani's tau algebra). As c follows a linear
recursion of order q, those have rank q. Summing their reflections gives, in each parity of the
frequency,

    T = diag(spectrum) + U M U',        M[i, j] = c(i + j) +- c(i + j + n + 1),    i, j = 1..q,

with plus for odd frequencies. U holds the sine transforms of the recursion's q basic solutions:
sin(j a) for a moving average, and two resonances of the AR(2) for the cycle.

Arrays over frequency are ``(2, h, ...)``, odd frequencies first, padded with zeros if n is odd.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices
from mvhp.core.autoregression import Coefficients
from mvhp.core.dst import dst

# Each part is differenced away by so many factors (1 - L); the others act on its shocks.
_INTEGRATED = {"noise": 0, "slope": 2, "level": 1, "cycle": 0, "seasonal": 0}


class Toeplitz(NamedTuple):
    """Of p parts, with one U for all; or the derivatives of the cycle's in its coefficients."""

    spectra: Array  # (p, 2, h)
    basis: Array  # (2, h, r) U; for derivatives, one for each
    corners: Array  # (p, 2, r, r) M


def degree(seasons: int | None) -> int:
    """The number of periods that differencing uses up."""
    return (seasons or 1) + 1


def differencing(seasons: int | None, order: int = 2) -> Array:
    """The coefficients of ``(1 - L)^order S(L)``."""
    return np.convolve(polynomial.polypow([1.0, -1.0], order), np.ones(seasons or 1))


def transform(y: Array, seasons: int | None) -> Array:
    """``(d, n)``: the differences of ``(N, d)`` data, in the sine basis."""
    z = np.diff(y[seasons or 1 :] - y[: -(seasons or 1)], axis=0)  # (1 - L) S(L) = 1 - L^s
    return dst(np.ascontiguousarray(z.T))


def gain(seasons: int | None, n: int, order: int = 2) -> Array:
    """The squared gain of `differencing` at the n frequencies."""
    half = _angles(n) / 2
    return (2 * np.sin(half)) ** (2 * order) * (np.sin((seasons or 1) * half) / np.sin(half)) ** 2


def folded(values: Array) -> Array:
    """``(2, h, ...)`` from ``(n, ...)``."""
    if len(values) % 2:
        values = np.concatenate([values, np.zeros_like(values[:1])])
    return values.reshape(len(values) // 2, 2, *values.shape[1:]).swapaxes(0, 1)


def unfolded(values: Array, n: int) -> Array:
    return values.swapaxes(0, 1).reshape(2 * values.shape[1], *values.shape[2:])[:n]


@lru_cache(maxsize=8)
def seasonal_sums(seasons: int) -> Array:
    """The moving averages of unit shocks, one a row, that add up to S(L) times the seasonal."""
    rows = []
    for harmonic in range(1, seasons // 2 + 1):
        angle, whole = 2 * np.pi * harmonic / seasons, np.ones(seasons)
        if 2 * harmonic == seasons:
            rows.append(polynomial.polydiv(whole, [1, 1])[0])
        else:
            rest = polynomial.polydiv(whole, [1, -2 * np.cos(angle), 1])[0]
            rows += [np.convolve(rest, tail) for tail in ([1, -np.cos(angle)], [0, np.sin(angle)])]
    return np.array(rows)


def moving_autocovariances(filters: Array) -> Array:
    """At lags -k to k, of the sum of these moving averages of independent unit shocks."""
    return np.sum([np.correlate(row, row, "full") for row in np.atleast_2d(filters)], axis=0)


def of_parts(
    names: tuple[str, ...],
    ar: Coefficients | None,
    seasons: int | None,
    n: int,
    singular: bool = False,
) -> tuple[Toeplitz, Toeplitz | None]:
    """The parts' covariances and, with a cycle, the derivatives of its own.

    ``singular`` says that the seasonal's covariance across series is so, or nearly.
    """
    fixed, waves, lags, differences = _without_cycle(names, seasons, n, singular)
    if ar is None:
        return fixed, None
    spectra, basis, corners = (np.array(part) for part in fixed)
    q, cycle = degree(seasons), names.index("cycle")
    response = 1 / (1 - ar[0] * waves[0] - ar[1] * waves[1])
    rates = waves[:2] * response  # of the response's log
    power = response.real**2 + response.imag**2
    spectra[cycle] *= power

    # The solutions that start (1, 0) and (0, 1) at positions q - 1 and q.
    resonance = waves[2] * response
    basis[..., q - 2] += ar[1] * (resonance * waves[0]).imag
    basis[..., q - 1] = resonance.imag
    moved = np.zeros((2, *basis.shape))
    moved[..., q - 1] = (resonance * rates).imag
    moved[..., q - 2] = ar[1] * (resonance * waves[0] * rates).imag
    moved[1, ..., q - 2] += (resonance * waves[0]).imag

    c = autoregression.autocovariances(ar, n + 3 * q + 2)[:, lags] @ differences
    hankel = np.zeros((3, *corners.shape[1:]))
    hankel[..., :q, :q] = _hankel(c, q)
    corners[cycle] += hankel[0]
    rates = Toeplitz(2 * rates.real * spectra[cycle], moved, hankel[1:])
    return Toeplitz(spectra, basis, corners), rates


@lru_cache(maxsize=4)
def _without_cycle(
    names: tuple[str, ...], seasons: int | None, n: int, singular: bool
) -> tuple[Toeplitz, Array, Indices, Array]:
    """All that does not depend on the cycle's coefficients."""
    q, angles, norm = degree(seasons), _angles(n), 2 / np.sqrt(n + 1)
    # U: sin(j a) up to q - 1. The cycle takes two places, which moves the last of them along.
    orders = [*range(1, q), *([0, q - 1] if "cycle" in names else [])]
    places = np.array([*range(q - 2), len(orders) - 1])
    basis = folded(norm * np.sin(np.outer(angles, orders)))
    lags = np.add.outer([0, n + 1], np.arange(2, 2 * q + 1))
    spectra, corners = (
        np.empty((len(names), n)),
        np.zeros((len(names), 2, len(orders), len(orders))),
    )
    for k, name in enumerate(names):
        if name == "seasonal":
            sums = seasonal_sums(seasons or 1)
            filters = np.array([np.convolve(row, [1, -2, 1]) for row in sums])
            own = moving_autocovariances(sums)
            spectra[k] = np.cos(np.outer(angles, np.arange(len(own)) - len(own) // 2)) @ own
            spectra[k] *= gain(None, n)
        else:
            filters = differencing(seasons, 2 - _INTEGRATED[name])
            spectra[k] = gain(seasons, n, 2 - _INTEGRATED[name])
        if name != "cycle":
            c = moving_autocovariances(filters)
            c = np.pad(c[len(c) // 2 :], (0, n + 2 * q + 2))
            corners[k][:, places[:, None], places] = _hankel(c[lags], q)[:, :-1, :-1]

    # At a seasonal frequency only the seasonal has a spectrum. If that leaves a singular block,
    # lend the other parts one there, and take it back through one more column of U.
    for at in (
        np.flatnonzero(np.arange(1, n + 1) * (seasons or 1) % (2 * n + 2) == 0) if singular else ()
    ):
        basis = np.concatenate([basis, folded(np.eye(1, n, int(at)).T)], axis=2)
        corners = np.pad(corners, ((0, 0), (0, 0), (0, 1), (0, 1)))
        lenders = [k for k, name in enumerate(names) if name not in ("cycle", "seasonal")]
        spectra[lenders, at] += 1
        corners[lenders, :, -1, -1] = -1

    waves = np.array([folded(np.exp(1j * power * angles)) for power in (1, 2, q)])
    waves[2] *= norm
    around = np.abs(lags[..., None] + np.arange(-q, q + 1))
    fixed = Toeplitz(np.array([folded(row) for row in spectra]), basis, corners)
    return fixed, waves, around, moving_autocovariances(differencing(seasons))


def _hankel(c: Array, q: int) -> Array:
    """M in both parities, from ``(..., 2, 2q - 1)``: c from lag 2 on, and n + 1 lags later."""
    return (np.array([[1, 1], [1, -1]]) @ c)[..., np.add.outer(np.arange(q), np.arange(q))]


def _angles(n: int) -> Array:
    return np.arange(1.0, n + 1) * (np.pi / (n + 1))
