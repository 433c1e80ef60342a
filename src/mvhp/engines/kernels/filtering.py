"""The Kalman filter's recursion.

Values enter one at a time (Koopman and Durbin, 2000), so no matrix is inverted. The *moments* are
``[P | A]``: the states' covariance, beside their means for each column. So all the values of a date
update them by one matrix product.
"""

import numpy as np

from mvhp.core.arrays import Array
from mvhp.engines.kernels import rows
from mvhp.engines.kernels.compiling import compiled, inlined
from mvhp.engines.kernels.records import Dates, Dynamics, Record, Sparse
from mvhp.engines.kernels.vectors import rolled

TIDY_EVERY = 16  # dates, in which rounding has no time to grow


@inlined
def _read(moments: Array, targets: Sparse, first: int, stop: int, record: Record, t: int) -> None:
    """Record some of the targets."""
    for w in range(first, stop):
        target = record.targets[t, w]
        rows.combine(target, 1.0, targets, w, moments)
        record.variances[t, w] = rows.sparse_dot(targets, w, target)


@inlined
def _update(
    moments: Array, design: Sparse, dates: Dates, record: Record, t: int, changes: Array
) -> None:
    """Take in the values of a date (Durbin and Koopman, 2012, equations 6.12 and 6.13).

    Each adds its gain times its row of ``changes``, which is ``[-z P | v]``.
    """
    n = len(moments)
    first = dates.firsts[t]
    count = dates.firsts[t + 1] - first
    gains = record.gains[first : first + count]
    for k in range(count):
        o = first + k
        change = changes[k]
        rows.combine(change, -1.0, design, dates.rows[o], moments)
        rows.add(change[n:], 1.0, dates.values[o])
        for earlier in range(k):
            told = rows.sparse_dot(design, dates.rows[o], gains[earlier])
            rows.add(change, -told, changes[earlier])
        variance = dates.noise[o] - rows.sparse_dot(design, dates.rows[o], change)
        record.error_variances[o] = variance if variance > dates.least[o] else np.inf
        rows.scale(record.errors[o], 1.0, change[n:])
        rows.scale(gains[k], -1 / record.error_variances[o], change)
    rows.add_product(moments, gains.T, changes)


@inlined
def _predict(moments: Array, dynamics: Dynamics, dates: Dates, scales: Array, t: int) -> None:
    """Step to the next date (equation 6.14)."""
    n = len(moments)
    rows.multiply(dynamics.transition, moments)
    rows.transpose(moments)
    rows.multiply(dynamics.transition, moments[:, :n])
    rows.forget(moments, dates.restarts[t])
    for k in range(len(dates.drifting)):
        rows.add(moments[dates.drifting[k], n:], 1.0, dates.drifts[k])
    starts, columns, values = dynamics.shock_cov
    for i in range(n):
        for e in range(starts[i], starts[i + 1]):
            j = columns[rolled(e)]
            moments[i, j] += scales[t, i] * scales[t, j] * values[e]
    if t % TIDY_EVERY == 0:
        rows.symmetrise(moments)  # Unit roots would grow any asymmetry.
        rows.flush(moments)


@compiled
def forward(
    moments: Array,
    dynamics: Dynamics,
    dates: Dates,
    scales: Array,
    targets: Sparse,
    ahead: int,
    record: Record,
) -> None:
    """Move the moments over the dates in place, and fill the record.

    ``scales`` are those of each state's next shock. The ``targets`` are rows of weights on the
    states. The first ``ahead`` of them are read before a date's values, and the others after.
    """
    count = record.targets.shape[1]
    changes = np.empty((dates.most, moments.shape[1]))
    for t in range(len(scales)):
        _read(moments, targets, 0, ahead, record, t)
        _update(moments, dynamics.design, dates, record, t, changes)
        _read(moments, targets, ahead, count, record, t)
        _predict(moments, dynamics, dates, scales, t)


@compiled
def rebuild(
    mean: Array, drift: Array, dynamics: Dynamics, dates: Dates, gains: Array, innovations: Array
) -> None:
    """Run the filter the other way: turn innovations into the observations that would give them.

    The states' mean is the first column of the ``(states, LANES)`` ``mean``, and moves on in place.
    Each date adds the ``drift`` to it.
    """
    state = mean[:, 0]
    for t in range(len(dates.restarts)):
        for o in range(dates.firsts[t], dates.firsts[t + 1]):
            expected = rows.sparse_dot(dynamics.design, dates.rows[o], state)
            for i in range(len(state)):
                state[i] += innovations[o] * gains[o, i]
            innovations[o] += expected
        rows.multiply(dynamics.transition, mean)
        for i in range(len(state)):
            state[i] = 0 if dates.restarts[t, i] else state[i] + drift[i]
