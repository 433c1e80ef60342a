"""The smoother's recursion, which undoes the filter's and finds the gradient on its way.

The *adjoints* are ``[N | r]``, with an r for each column (Durbin and Koopman, 2012, whose equations
are cited here). Each gradient sums over the columns.
"""

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.kernels import rows
from mvhp.engines.kernels.compiling import compiled, inlined
from mvhp.engines.kernels.filtering import TIDY_EVERY
from mvhp.engines.kernels.records import Dates, Dynamics, Gradients, Pairs, Record, Sparse, Steps


@inlined
def _add_shock_gradient(
    adjoints: Array, pairs: Indices, shock_cov: Array, scales: Array, t: int, gradients: Gradients
) -> None:
    """Add one date's ``(r r' - N) / 2`` (Koopman and Shephard, 1992), and its share by scale."""
    r = adjoints[:, len(adjoints) :]
    for p in range(len(pairs)):
        i = pairs[p, 0]
        j = pairs[p, 1]
        excess = (rows.dot(r[i], r[j]) - adjoints[i, j]) * scales[t, i] * scales[t, j]
        gradients.shock_cov[i, j] += excess / 2
        gradients.scales[t, i] += excess * shock_cov[i, j]


@inlined
def _undo_prediction(
    adjoints: Array,
    transposed: Steps,
    record: Record,
    t: int,
    pairs: Indices,
    gradients: Gradients,
    later_r: Array,
) -> None:
    """Take r and N back through the transition, whose gradient is ``r a' - N T P``.

    The first term has to wait for the smoothed state a, so ``later_r`` keeps its rows of r.
    """
    n = len(adjoints)
    for p in range(len(pairs)):
        rows.scale(later_r[p], 1.0, adjoints[pairs[p, 0], n:])
    rows.multiply(transposed, adjoints)
    rows.transpose(adjoints)
    square = adjoints[:, :n]
    for p in range(len(pairs)):
        gradients.transition[p] -= rows.dot(square[pairs[p, 0]], record.targets[t, pairs[p, 1]])
    rows.multiply(transposed, square)


@inlined
def _smooth_means(adjoints: Array, mix: Array, record: Record, t: int, means: Array) -> None:
    """Set ``means`` and the record's to the targets' mixed means, plus P r (equation 4.39)."""
    n = len(adjoints)
    targets = record.targets[t]
    rows.wipe(means)
    rows.add_product(means, targets[:, n : n + len(mix)], mix)
    rows.add_product(means, targets[:, :n], adjoints[:, n:])
    for w in range(len(means)):
        rows.scale(targets[w, n : n + means.shape[1]], 1.0, means[w])


@inlined
def _smooth_variances(
    adjoints: Array, wanted: Mask, record: Record, t: int, chosen: Array, products: Array
) -> None:
    """Take P N P off the variances that are wanted (equation 4.43)."""
    count = 0
    for w in range(wanted.shape[1]):
        if wanted[t, w]:
            rows.scale(chosen[count], 1.0, record.targets[t, w])
            count += 1
    rows.wipe(products[:count])
    rows.add_product(products[:count], chosen, adjoints)
    count = 0
    for w in range(wanted.shape[1]):
        if wanted[t, w]:
            record.variances[t, w] -= rows.dot(chosen[count], products[count])
            count += 1


@inlined
def _add_design_gradient(
    change: Array, row: int, record: Record, t: int, o: int, pairs: Indices, gradients: Gradients
) -> None:
    """Add ``u a' + K' N P - K'``, and take the targets' P back to before this observation."""
    gain = record.gains[o]
    for p in range(len(pairs)):
        state = pairs[p, 0]
        target = record.targets[t, pairs[p, 1]]
        gradients.design[row, state] += rows.dot(change, target) - gain[state]
        rows.add(target[: len(gain)], gain[state] * record.error_variances[o], gain)


@inlined
def _undo_update(
    adjoints: Array,
    design: Sparse,
    dates: Dates,
    record: Record,
    t: int,
    pairs: Indices,
    gradients: Gradients,
    changes: Array,
) -> None:
    """Take r and N back over the values of a date, the last first (equation 6.15).

    Each innovation v becomes ``u = v / F - K' r``, whose variance is ``D = 1 / F + K' N K``. Then r
    gains ``z' u``, and N the symmetric part of ``z' (D z - 2 K' N)``. One product gives every
    value's ``K' [N | r]``, and each value corrects the earlier ones' for what it does to N and r.
    """
    n = len(adjoints)
    starts, columns, values = design
    first = dates.firsts[t]
    count = dates.firsts[t + 1] - first
    gains = record.gains[first : first + count]
    rows.wipe(changes[:count])
    rows.add_product(changes[:count], gains, adjoints)
    for k in range(count - 1, -1, -1):
        o = first + k
        row = dates.rows[o]
        change = changes[k]
        of_n = change[:n]
        of_r = change[n:]
        precision = 1 / record.error_variances[o]
        variance = precision + rows.dot(of_n, gains[k])
        rows.scale(of_r, -1.0, of_r)
        rows.add(of_r, precision, record.errors[o])
        rows.scale(record.errors[o], 1.0, of_r)
        gradients.noise[o] = (rows.dot(of_r, of_r) - variance) / 2
        _add_design_gradient(change, row, record, t, o, pairs, gradients)

        rows.scale(of_n, -1.0, of_n)
        for earlier in range(k):
            told = rows.sparse_dot(design, row, gains[earlier])
            rows.add(changes[earlier], told, change)
            weight = told * variance + rows.dot(of_n, gains[earlier])
            rows.sparse_add(changes[earlier], weight, design, row)
        rows.scale(of_n, 2.0, of_n)
        rows.sparse_add(of_n, variance, design, row)
        for e in range(starts[row], starts[row + 1]):
            rows.add(adjoints[columns[e]], values[e], change)
    rows.symmetrise(adjoints)


@inlined
def _add_products_with_means(
    later_r: Array, means: Array, pairs: Indices, gradients: Gradients
) -> None:
    """Add the ``r a'`` that `_undo_prediction` left out."""
    for p in range(len(pairs)):
        gradients.transition[p] += rows.dot(later_r[p], means[pairs[p, 1]])


@inlined
def _forget(adjoints: Array, dates: Dates, t: int) -> None:
    rows.forget(adjoints, dates.restarts[t])
    if t % TIDY_EVERY == 0:
        rows.flush(adjoints)


@compiled
def backward(
    adjoints: Array,
    dynamics: Dynamics,
    shock_cov: Array,
    dates: Dates,
    scales: Array,
    record: Record,
    mix: Array,
    wanted: Mask,
    pairs: Pairs,
    gradients: Gradients,
) -> None:
    """Move the adjoints back over the dates in place, and smooth the filter's record.

    The columns that are smoothed are the filter's times ``mix``. The record's errors come in so
    mixed, and go out as the precision times the values. Variances are smoothed where ``wanted``.
    """
    n, width = adjoints.shape
    count = record.targets.shape[1]
    changes = np.empty((dates.most, width))
    later_r = np.empty((len(pairs.transition), width - n))
    means = np.empty((count, width - n))
    chosen = np.empty((count, n))
    products = np.empty((count, n))
    of_shocks, of_transition, of_design = pairs
    _, transposed, _, design = dynamics
    for t in range(len(scales) - 1, -1, -1):
        _forget(adjoints, dates, t)
        _add_shock_gradient(adjoints, of_shocks, shock_cov, scales, t, gradients)
        _undo_prediction(adjoints, transposed, record, t, of_transition, gradients, later_r)
        _smooth_means(adjoints, mix, record, t, means)
        _add_products_with_means(later_r, means, of_transition, gradients)
        _smooth_variances(adjoints, wanted, record, t, chosen, products)
        _undo_update(adjoints, design, dates, record, t, of_design, gradients, changes)
