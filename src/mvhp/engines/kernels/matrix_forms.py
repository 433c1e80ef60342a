"""The system's matrices in the forms that the compiled recursions take."""

import numpy as np

from mvhp.core.arrays import EPS, Array, Indices
from mvhp.engines.kernels.compiling import compiled
from mvhp.engines.kernels.records import Sparse, Steps

_MOST_DOUBLINGS = 60  # They sum 2^60 terms, which is enough for any root that floats tell from one.


@compiled
def sparse(matrix: Array) -> Sparse:
    """Return a matrix by its rows' entries that are not zero."""
    starts = np.zeros(len(matrix) + 1, np.uintp)
    count = 0
    columns = np.empty(matrix.size, np.uintp)
    values = np.empty(matrix.size)
    for i in range(len(matrix)):
        for j in range(matrix.shape[1]):
            if matrix[i, j]:
                columns[count] = j
                values[count] = matrix[i, j]
                count += 1
        starts[i + 1] = count
    return starts, columns[:count], values[:count]


@compiled
def steps(matrix: Array) -> Steps:
    """Factor a transition, in which no more than two states depend on each other in a circle.

    A state, or such a pair, is overwritten once no other needs its old value. It first takes its
    own block, and then adds each state that is still old.
    """
    n = len(matrix)
    readers = np.zeros(n, np.intp)  # the other states that have yet to use each one
    for i in range(n):
        for j in range(n):
            readers[j] += i != j and matrix[i, j] != 0
    states = np.empty((readers.sum() + n, 2), np.uintp)
    weights = np.empty((len(states), 4))
    count = 0
    left = n
    while left:
        before = left
        for i in range(n):
            j = i
            for k in range(n if readers[i] == 1 else 0):
                if k != i and readers[k] == 1 and matrix[i, k] and matrix[k, i]:
                    j = k
            if j == i and readers[i]:
                continue
            if j != i or matrix[i, i] != 1:
                is_pair = j != i
                states[count, 0], states[count, 1] = i, j
                weights[count, 0] = matrix[i, i]
                weights[count, 1] = matrix[i, j] if is_pair else 0
                weights[count, 2] = matrix[j, i] if is_pair else 0
                weights[count, 3] = matrix[j, j] if is_pair else 1
                count += 1
            for side in range(1 + (j != i)):
                row = j if side else i
                for k in range(n):
                    if matrix[row, k] and k != i and k != j:
                        if count and states[count - 1, 0] == states[count - 1, 1] == row:
                            count -= 1  # The step that only scaled this state can add one too.
                        else:
                            weights[count, 0] = 1
                        states[count, 0], states[count, 1] = row, k
                        weights[count, 1] = matrix[row, k]
                        weights[count, 2], weights[count, 3] = 0, 1
                        count += 1
                        readers[k] -= 1
                readers[row] = -1
                left -= 1
        if left == before:
            raise ValueError("three or more states depend on each other in a circle")
    return states[:count], weights[:count]


@compiled
def long_run_cov(transition: Array, shock_cov: Array, states: Indices) -> Array:
    """Return the sum of ``T^k Q T'^k`` over all k among some states, and zeros for the others.

    Each doubling adds as many terms as there are already.
    """
    count = len(states)
    step = np.empty((count, count))
    total = np.empty((count, count))
    for i in range(count):
        for j in range(count):
            step[i, j] = transition[states[i], states[j]]
            total[i, j] = shock_cov[states[i], states[j]]
    for _ in range(_MOST_DOUBLINGS):
        if np.dot(step.ravel(), step.ravel()) < EPS:
            break
        later = np.dot(np.dot(step, total), step.T)
        for i in range(count):
            for j in range(count):
                total[i, j] += later[i, j]
        step = np.dot(step, step)
    cov = np.zeros(transition.shape)
    for i in range(count):
        for j in range(count):
            cov[states[i], states[j]] = total[i, j]
    return cov
