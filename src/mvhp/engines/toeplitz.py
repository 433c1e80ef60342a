"""Each part's covariance over time, in the sine basis: a diagonal plus a term of low rank.

The data is differenced by the polynomial of the model's unit roots, of degree q.
Each part then has a Toeplitz covariance, with autocovariances c. The DST-I diagonalises that matrix
less Hankel matrices of c in its corners (Bini and Capovani's tau algebra). As c follows a linear
recursion of order q, those have rank q. Summing their reflections gives, in each parity of the
frequency,

    T = diag(spectrum) + U M U',        M[i, j] = c(i + j) +- c(i + j + n + 1),    i, j = 1..q,

with plus for odd frequencies. U holds the sine transforms of the recursion's q basic solutions:
sin(j a) for a moving average, and two resonances for an AR(2).

Arrays over frequency are ``(2, h, ...)``, odd frequencies first, padded with zeros if n is odd.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices
from mvhp.core.autoregression import Coefficients
from mvhp.model.parts import Parts

# Of one covariance: its moving averages, the other parts' unit roots, and whether it has an AR(2).
Form = tuple[tuple[tuple[float, ...], ...], tuple[float, ...], bool]


class Toeplitz(NamedTuple):
    """It holds p covariances with one U for all, or one's derivatives in its AR coefficients."""

    spectra: Array  # (p, 2, h)
    basis: Array  # (2, h, r) U; for derivatives, one for each
    corners: Array  # (p, 2, r, r) M


def forms(parts: Parts) -> tuple[Form, ...] | None:
    """Return each covariance's form; None unless every part has one, and at most one an AR(2)."""
    by_covariance = []
    for part in parts.members:
        arima = part.arima()
        if arima is None:
            return None
        roots = tuple(
            a for other in parts.members if other is not part for a in other.unit_roots(0)
        )
        by_covariance += [(arima[name].ma, roots, arima[name].ar is not None) for name in part.covs]
    return tuple(by_covariance) if sum(form[2] for form in by_covariance) < 2 else None


def differencing(roots: list[float] | tuple[float, ...]) -> Array:
    """Return the polynomial with these unit roots, from its values on a circle."""
    lag = np.exp(-2j * np.pi * np.arange(len(roots) + 1) / (len(roots) + 1))
    values = np.prod(1 - np.outer(np.exp(1j * np.array(roots)), lag), axis=0)
    return np.fft.ifft(values).real.round(9)


def folded(values: Array) -> Array:
    """Split ``(n, ...)`` values by the parity of their frequency, into ``(2, h, ...)``."""
    if len(values) % 2:
        values = np.concatenate([values, np.zeros_like(values[:1])])
    return values.reshape(len(values) // 2, 2, *values.shape[1:]).swapaxes(0, 1)


def unfolded(values: Array, n: int) -> Array:
    """Undo `folded`."""
    return values.swapaxes(0, 1).reshape(2 * values.shape[1], *values.shape[2:])[:n]


def of_forms(
    forms: tuple[Form, ...], ar: Coefficients | None, n: int, lent: tuple[int, ...] = ()
) -> tuple[Toeplitz, Toeplitz | None]:
    """Return the covariances and, with an AR(2), the derivatives of that one. See `_fixed`."""
    fixed, waves, lags, differences = _fixed(forms, n, lent)
    if ar is None:
        return fixed, None
    spectra, basis, corners = (np.array(part) for part in fixed)
    q = len(differences) // 2
    with_ar = [form[2] for form in forms].index(True)
    response = 1 / (1 - ar[0] * waves[0] - ar[1] * waves[1])
    log_slopes = waves[:2] * response  # of the response's log
    power = response.real**2 + response.imag**2
    spectra[with_ar] *= power

    # The solutions that start (1, 0) and (0, 1) at positions q - 1 and q.
    resonance = waves[2] * response
    basis[..., q - 2] += ar[1] * (resonance * waves[0]).imag
    basis[..., q - 1] = resonance.imag
    moved = np.zeros((2, *basis.shape))
    moved[..., q - 1] = (resonance * log_slopes).imag
    moved[..., q - 2] = ar[1] * (resonance * waves[0] * log_slopes).imag
    moved[1, ..., q - 2] += (resonance * waves[0]).imag

    c = autoregression.autocovariances(ar, n + 3 * q + 2)[:, lags] @ differences
    hankel = np.zeros((3, *corners.shape[1:]))
    hankel[..., :q, :q] = _hankel(c, q)
    corners[with_ar] += hankel[0]
    derivatives = Toeplitz(2 * log_slopes.real * spectra[with_ar], moved, hankel[1:])
    return Toeplitz(spectra, basis, corners), derivatives


@lru_cache(maxsize=4)
def _fixed(
    forms: tuple[Form, ...], n: int, lent: tuple[int, ...]
) -> tuple[Toeplitz, Array, Indices, Array]:
    """Return all that does not depend on the AR coefficients.

    At a unit root's frequency only its own part has a spectrum. Where that leaves a singular block,
    the others are ``lent`` one, which is taken back through one more column of U.
    """
    filters = [
        np.array([np.convolve(row, differencing(roots)) for row in ma]) for ma, roots, _ in forms
    ]
    q = max(averages.shape[1] for averages in filters) - 1
    angles = np.arange(1, n + 1) * (np.pi / (n + 1))
    norm = 2 / np.sqrt(n + 1)
    differences = np.zeros(2 * q + 1)
    # U: sin(j a) up to q - 1. An AR(2) takes two places, which moves the last of them along.
    orders = [*range(1, q), *([0, q - 1] if any(form[2] for form in forms) else [])]
    places = np.array([*range(q - 2), len(orders) - 1])
    basis = folded(norm * np.sin(np.outer(angles, orders)))
    lags = np.add.outer([0, n + 1], np.arange(2, 2 * q + 1))
    spectra = np.array(
        [
            (np.abs(polynomial.polyval(np.exp(1j * angles), averages.T)) ** 2).sum(axis=0)
            for averages in filters
        ]
    )
    corners = np.zeros((len(forms), 2, len(orders), len(orders)))
    for corner, rows, (*_, has_ar) in zip(corners, filters, forms, strict=True):
        c = np.sum([np.correlate(row, row, "full") for row in rows], axis=0)
        if has_ar:
            differences = c
        else:
            c = np.pad(c[len(c) // 2 :], (0, n + 2 * q + 2))
            corner[:, places[:, None], places] = _hankel(c[lags], q)[:, :-1, :-1]
    for at in lent:
        basis = np.concatenate([basis, folded(np.eye(1, n, at).T)], axis=2)
        corners = np.pad(corners, ((0, 0), (0, 0), (0, 1), (0, 1)))
        lenders = [k for k, form in enumerate(forms) if not form[2]]
        spectra[lenders, at] += 1
        corners[lenders, :, -1, -1] = -1

    waves = np.array([folded(np.exp(1j * power * angles)) for power in (1, 2, q)])
    waves[2] *= norm
    around = np.abs(lags[..., None] + np.arange(-q, q + 1))
    return (
        Toeplitz(np.array([folded(row) for row in spectra]), basis, corners),
        waves,
        around,
        differences,
    )


def _hankel(c: Array, q: int) -> Array:
    """Return M in both parities, from c at lag 2 and on, and at n + 1 lags later."""
    return (np.array([[1, 1], [1, -1]]) @ c)[..., np.add.outer(np.arange(q), np.arange(q))]
