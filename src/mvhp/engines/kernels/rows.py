"""Arithmetic on rows of whole vectors, for compiled code.

Each function runs over the length of its first row or matrix. The *square* of a matrix is its first
columns, as many as it has rows. Rows are quick and columns are slow, so a product from the right is
one from the left, with the square transposed.
"""

from typing import Any

from mvhp.core.arrays import Array, Mask
from mvhp.engines.kernels.compiling import inlined
from mvhp.engines.kernels.records import LANES, Sparse, Steps
from mvhp.engines.kernels.vectors import load, rolled, store, summed, transposed, zeros

_DYING = 1e-200  # An entry below this is on its way to the denormal floats, which are slow.


@inlined
def dot(row: Array, other: Array) -> float:
    """Return the inner product."""
    total = zeros()
    for k in range(0, len(row), LANES):
        total = total + load(row, k) * load(other, k)
    return summed(total)


@inlined
def scale(out: Array, weight: float, row: Array) -> None:
    """Set ``out`` to ``weight * row``."""
    for k in range(0, len(out), LANES):
        store(out, k, weight * load(row, k))


@inlined
def add(out: Array, weight: float, row: Array) -> None:
    """Add ``weight * row`` to ``out``."""
    for k in range(0, len(out), LANES):
        store(out, k, load(out, k) + weight * load(row, k))


@inlined
def wipe(matrix: Array) -> None:
    """Set a matrix to zero."""
    for i in range(len(matrix)):
        for k in range(0, matrix.shape[1], LANES):
            store(matrix[i], k, zeros())


@inlined
def sparse_dot(matrix: Sparse, row: int, other: Array) -> float:
    """Return ``matrix[row] @ other``."""
    starts, columns, values = matrix
    total = 0.0
    for e in range(starts[row], starts[row + 1]):
        total += values[e] * other[columns[rolled(e)]]
    return total


@inlined
def sparse_add(out: Array, weight: float, matrix: Sparse, row: int) -> None:
    """Add ``weight * matrix[row]`` to ``out``."""
    starts, columns, values = matrix
    for e in range(starts[row], starts[row + 1]):
        out[columns[rolled(e)]] += weight * values[e]


@inlined
def combine(out: Array, sign: float, matrix: Sparse, row: int, rows: Array) -> None:
    """Set ``out`` to ``sign * matrix[row] @ rows``."""
    starts, columns, values = matrix
    first = starts[row]
    stop = starts[row + 1]
    if first == stop:
        scale(out, 0.0, rows[0])
    for e in range(first, stop):
        if e == first:
            scale(out, sign * values[e], rows[columns[e]])
        else:
            add(out, sign * values[e], rows[columns[e]])


@inlined
def multiply(matrix: Steps, rows: Array) -> None:
    """Turn the rows X into M X."""
    states, weights = matrix
    for s in range(len(states)):
        one = rows[states[s, 0]]
        other = rows[states[s, 1]]
        a, b, c, d = weights[s, 0], weights[s, 1], weights[s, 2], weights[s, 3]
        if c:
            for k in range(0, len(one), LANES):
                x = load(one, k)
                y = load(other, k)
                store(one, k, a * x + b * y)
                store(other, k, c * x + d * y)
        else:
            for k in range(0, len(one), LANES):
                store(one, k, a * load(one, k) + b * load(other, k))


@inlined
def _two(row: Array, places: tuple[int, int]) -> Any:
    return load(row, places[0]), load(row, places[1])


@inlined
def _plus(two: Any, weight: float, others: Any) -> Any:
    return two[0] + weight * others[0], two[1] + weight * others[1]


@inlined
def _put_two(row: Array, places: tuple[int, int], two: Any) -> None:
    store(row, places[0], two[0])
    store(row, places[1], two[1])


@inlined
def add_product(out: Array, left: Array, right: Array) -> None:
    """Add ``left @ right`` to ``out``. The entries of ``left`` may lie in any order.

    Four rows by two vectors stay in registers while they are summed. At an edge, a row or a vector
    stands in for the missing ones, and is written twice with the same value.
    """
    height, width = out.shape
    for a in range(0, height, 4):
        b = min(a + 1, height - 1)
        c = min(a + 2, height - 1)
        d = min(a + 3, height - 1)
        for k in range(0, width, 2 * LANES):
            places = k, min(k + LANES, width - LANES)
            of_a = _two(out[a], places)
            of_b = _two(out[b], places)
            of_c = _two(out[c], places)
            of_d = _two(out[d], places)
            for j in range(left.shape[1]):
                terms = _two(right[rolled(j)], places)
                of_a = _plus(of_a, left[a, j], terms)
                of_b = _plus(of_b, left[b, j], terms)
                of_c = _plus(of_c, left[c, j], terms)
                of_d = _plus(of_d, left[d, j], terms)
            _put_two(out[a], places, of_a)
            _put_two(out[b], places, of_b)
            _put_two(out[c], places, of_c)
            _put_two(out[d], places, of_d)


@inlined
def _tile(matrix: Array, i: int, k: int) -> Any:
    return (
        load(matrix[i], k),
        load(matrix[i + 1], k),
        load(matrix[i + 2], k),
        load(matrix[i + 3], k),
    )


@inlined
def _put_tile(matrix: Array, i: int, k: int, tile: Any) -> None:
    for lane in range(LANES):
        store(matrix[i + lane], k, tile[lane])


@inlined
def transpose(matrix: Array) -> None:
    """Transpose the square."""
    for i in range(0, len(matrix), LANES):
        for k in range(0, i + 1, LANES):
            lower = transposed(_tile(matrix, i, k))
            upper = transposed(_tile(matrix, k, i))
            _put_tile(matrix, i, k, upper)
            _put_tile(matrix, k, i, lower)


@inlined
def symmetrise(matrix: Array) -> None:
    """Turn the square into the mean of itself and its transpose."""
    for i in range(0, len(matrix), LANES):
        for k in range(0, i + 1, LANES):
            a, b, c, d = _tile(matrix, i, k)
            e, f, g, h = transposed(_tile(matrix, k, i))
            mean = 0.5 * (a + e), 0.5 * (b + f), 0.5 * (c + g), 0.5 * (d + h)
            _put_tile(matrix, i, k, mean)
            _put_tile(matrix, k, i, transposed(mean))


@inlined
def forget(matrix: Array, states: Mask) -> None:
    """Set some states' rows to zero, and their columns of the square."""
    for i in range(len(matrix)):
        if states[i]:
            wipe(matrix[i : i + 1])
            for k in range(len(matrix)):
                matrix[k, i] = 0


@inlined
def flush(matrix: Array) -> None:
    """Set to zero the entries that are dying away."""
    for i in range(len(matrix)):
        for k in range(matrix.shape[1]):
            matrix[i, k] = 0 if abs(matrix[i, k]) < _DYING else matrix[i, k]
