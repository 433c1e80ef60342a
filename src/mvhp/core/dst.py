"""The orthonormal DST-I, quick at any length.

SciPy takes it from a real FFT of length 2 (n + 1). Where that length has a large prime factor, the
FFT is Bluestein's, which gains nothing from the data being real. Reading the same data as complex
numbers then halves the length.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from mvhp.core.arrays import Array, slices

_LARGE_PRIME = 150
_AT_ONCE = 2**17  # entries, so that the work stays in the cache


def dst(x: Array) -> Array:
    """The transform of each row, which is its own inverse."""
    d, n = x.shape
    if not d or not _is_awkward(n + 1):
        return fft.dst(x, type=1, norm="ortho")
    out = np.empty((d, n))
    for rows in slices(d, _AT_ONCE // n):
        out[rows] = _packed(x[rows])
    return out


def _packed(x: Array) -> Array:
    d, n = x.shape
    odd = np.zeros((d, 2 * n + 2))
    odd[:, 1 : n + 1] = x
    np.negative(x, out=odd[:, : n + 1 : -1])
    z = fft.fft(odd.view(complex), overwrite_x=True)[:, 1:]
    mirrored = z[:, ::-1]
    below, above, cosine = _twiddles(n)
    return below * z.imag + above * mirrored.imag + cosine * (z.real - mirrored.real)


@lru_cache(maxsize=64)
def _is_awkward(length: int) -> bool:
    """Whether twice the length has a large prime factor that exceeds the product of the rest."""
    prime = length
    factor = 2
    while factor * factor <= prime:
        prime, factor = (prime, factor + 1) if prime % factor else (prime // factor, factor)
    return prime > _LARGE_PRIME and prime * prime > 2 * length


@lru_cache(maxsize=4)
def _twiddles(n: int) -> Array:
    """What untangles the transforms of the even and the odd entries, and adds them."""
    angle = np.arange(1, n + 1) * (np.pi / (n + 1))
    return np.array([np.sin(angle) - 1, np.sin(angle) + 1, np.cos(angle)]) / np.sqrt(8 * n + 8)
