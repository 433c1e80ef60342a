"""The classic filter of long or many series, as matrix products.

On an endless series the trend's weights are ``Re(tanh(w / 2) exp(-w |k|))``, where
``2 cosh w - 2 = i / sqrt(lambda)``: the partial fractions of ``1 / (1 + lambda x^2)``. So all that
a block of periods needs of the others is one complex sum from each side. The sample's ends add a
decaying wave each, of the size that makes the trend's second differences vanish beyond them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from mvhp.core.arrays import Array, slices

Complex = NDArray[np.complex128]
_BLOCK = 32
_AT_ONCE = 2**15  # entries, so that the work stays in the cache


class _Filter(NamedTuple):
    within: Array  # a block's weights on itself
    sums: Array  # (block, 4): its sum as seen from its last period, and from its first
    waves: Array  # (4, block): what a sum at the period before it adds, and one at the period after
    carry: Complex  # the band of the recursion that carries sums from block to block
    ends: Array  # (4, 4): from the sums at the last and the first period, to those of the waves
    decay: Complex  # of a wave, block by block, for as long as it matters
    w: complex


def suits(periods: int, lamb: float) -> bool:
    """Whether the waves of the two ends can be told apart to full accuracy."""
    return 0.01 <= lamb <= (periods / 8) ** 4


def trend(y: Array, lamb: float) -> Array:
    periods, d = y.shape
    count = -(-periods // _BLOCK)
    filter_ = _filter(periods, lamb)
    lead = count * _BLOCK - periods
    out = np.empty((d, count * _BLOCK))
    for series in slices(d, 4 * _AT_ONCE // periods):
        rows = out[series]
        rows[:, :lead] = 0
        rows[:, lead:] = y.T[series]
        blocks = rows.reshape(-1, _BLOCK)
        first = rows[:, lead:_BLOCK] @ filter_.sums[: _BLOCK - lead, 2:]
        own = (blocks @ filter_.sums).view(complex).reshape(-1, count, 2)
        carried, wave = _carried(own, first.view(complex)[:, 0], lead, filter_)
        for part in slices(len(blocks), _AT_ONCE // _BLOCK):
            np.add(blocks[part] @ filter_.within, carried[part] @ filter_.waves, out=blocks[part])
        rows[:, lead:_BLOCK] += wave @ filter_.waves[:2, : _BLOCK - lead]
    return out[:, lead:].T


def _carried(own: Complex, first: Complex, lead: int, filter_: _Filter) -> tuple[Array, Array]:
    """Each block's sums from before and after it, waves included; and the first block's wave."""
    count = own.shape[1]
    step = np.exp(-filter_.w * (_BLOCK - lead))
    sums = np.zeros_like(own)
    before = lapack.ztbtrs(filter_.carry, own[..., 0].T, uplo="L", diag="U")[0].T
    after = lapack.ztbtrs(filter_.carry, own[..., 1].T, uplo="L", diag="U", trans="T")[0].T
    sums[:, 1:, 0] = before[:, :-1]
    sums[:, :-1, 1] = after[:, 1:]
    at_ends = np.column_stack([before[:, -1], first + step * sums[:, 0, 1]])
    left, right = (at_ends.view(float) @ filter_.ends).view(complex).T
    decay = filter_.decay[:count]
    sums[:, 1 : len(decay) + 1, 0] += np.outer(left * step, decay[: count - 1])
    sums[:, count - len(decay) :, 1] += np.outer(right, decay[::-1])
    return sums.view(float).reshape(-1, 4), np.column_stack([left.real, left.imag])


@lru_cache(maxsize=4)
def _filter(periods: int, lamb: float) -> _Filter:
    w = complex(2 * np.arcsinh(np.sqrt(1j / np.sqrt(lamb)) / 2))
    gain = np.tanh(w / 2)
    t = np.arange(_BLOCK)
    count = -(-periods // _BLOCK)
    powers = np.exp(-w * np.arange(_BLOCK + 1))
    seen_from = np.column_stack([powers[t[::-1]], powers[t]])
    waves = (gain * np.column_stack([powers[t + 1], powers[_BLOCK - t]])).conj().view(float).T
    carry = np.full((2, count), -powers[_BLOCK], order="F")

    # At an end, let p be the wave that leaves the sample and a the one that enters. The trend's
    # second differences vanish there and one period beyond if Im(a + p) = 0 and
    # Im((a - p) sinh w + (a + p) cosh w) = 0. The waves cross to the other end, which makes four.
    def real(z: complex) -> Array:
        return np.array([[z.real, -z.imag], [z.imag, z.real]])

    sinh = np.sinh(w)
    cosh = 1 + 0.5j / np.sqrt(lamb)
    entering, leaving = (
        np.array([real(gain)[1], real(gain * (cosh + s))[1]]) for s in (sinh, -sinh)
    )
    reflection = real(np.exp(w)) @ -np.linalg.solve(entering, leaving)
    crossing = reflection @ real(np.exp(-w * periods))
    system = np.eye(4) - np.kron([[0, 1], [1, 0]], crossing)
    ends = np.linalg.solve(system, np.kron([[0, 1], [1, 0]], reflection)).T
    decay = np.exp(-w * _BLOCK * np.arange(min(count, int(45 / (w.real * _BLOCK)) + 2)))
    within = (gain * powers[np.abs(t[:, None] - t)]).real.copy()
    return _Filter(within, seen_from.view(float), waves.copy(), carry, ends, decay, w)
