"""What the compiled recursions take and leave. This module alone does not load numba.

A *column* is one right-hand side of the filter, and a *target* is a linear function of the state.
The numbers of states and of columns are both `padded`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask

LANES = 4  # floats in a vector

Sparse = tuple[Any, Any, Array]  # where each row starts, then each entry's column and value
# A matrix as a product of steps that work in place. Each has two states (i, j) and the weights
# (a, b, c, d), and sets x_i to a x_i + b x_j and at the same time x_j to c x_i + d x_j.
Steps = tuple[Any, Array]


def padded(count: int) -> int:
    """Return the least number of entries that holds so many and makes whole vectors."""
    return count + -count % LANES


def aligned_zeros(*shape: int) -> Array:
    """Return an array none of whose vectors straddles two lines of the cache."""
    size = math.prod(shape)
    room = np.zeros(size + LANES)
    first = -room.ctypes.data // room.itemsize % LANES
    return room[first : first + size].reshape(shape)


class Dynamics(NamedTuple):
    """One model's matrices."""

    transition: Steps
    transposed: Steps
    shock_cov: Sparse
    design: Sparse


class Dates(NamedTuple):
    """Some dates of a sample. Date t has the observations ``firsts[t]`` to ``firsts[t + 1]``."""

    restarts: Mask  # (dates, states): those that are forgotten on the way to the next date
    drifting: Indices  # some states
    drifts: Array  # (drifting, columns): what each date adds to their means
    firsts: Indices
    most: int  # observations at one date
    rows: Indices  # of the design, for each observation
    noise: Array  # the variance of each observation's own error
    least: Array  # An observation with less variance than this is passed over.
    values: Array  # (observations, columns)


class Record(NamedTuple):
    """What the filter finds at those dates."""

    errors: Array  # (observations, columns): the innovations
    error_variances: Array  # infinite for an observation that was passed over
    gains: Array  # (observations, states)
    targets: Array  # (dates, targets, states + columns): covariances with the state, then means
    variances: Array  # (dates, targets)


class Pairs(NamedTuple):
    """The entries in which a gradient is wanted. The targets in them are single states."""

    shock_cov: Indices  # two states
    transition: Indices  # a state, and a target
    design: Indices  # a state, and the target that is that state


class Gradients(NamedTuple):
    """The log-likelihood's gradient at the `Pairs`, which the smoother adds up."""

    shock_cov: Array  # (states, states)
    scales: Array  # (dates, states), in their logs
    transition: Array  # (pairs,)
    design: Array  # (rows, states)
    noise: Array  # (observations,), in the variance of each one's own error
