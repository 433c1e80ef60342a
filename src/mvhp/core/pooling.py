"""Sums over many frequencies of data times a smooth weight, from the weight at a few of them.

Past the lowest frequencies, a spectrum is a polynomial to rounding error across a run of a few
hundred. So the data of each run can be pooled onto that polynomial's nodes once, and any number of
weights then cost a sixteenth as much.
"""

import numpy as np
from numpy.polynomial import chebyshev

from mvhp.core.arrays import Array

_UNPOOLED = 2048
_RUN = 256
_DEGREE = 15
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_SHARES = chebyshev.chebvander(np.linspace(-1, 1, _RUN), _DEGREE) @ np.linalg.inv(
    chebyshev.chebvander(_NODES, _DEGREE)
)


def pooled(values: Array) -> Array:
    """``(..., m)`` from ``(..., n)``, such that ``values @ f(1..n) = pooled @ f(places(n))``."""
    *shape, n = values.shape
    kept = _kept(n)
    if kept == n:
        return values
    runs = values[..., kept:].reshape(*shape, -1, _RUN) @ _SHARES
    return np.concatenate([values[..., :kept], runs.reshape(*shape, -1)], axis=-1)


def places(n: int) -> Array:
    """Where among the frequencies 1 to n each entry of `pooled` lies."""
    first = np.arange(_kept(n), n, _RUN) + 1
    within = (_NODES + 1) * (_RUN - 1) / 2
    return np.concatenate([np.arange(_kept(n)) + 1, np.add.outer(first, within).ravel()])


def _kept(n: int) -> int:
    return n - max(n - _UNPOOLED, 0) // _RUN * _RUN
