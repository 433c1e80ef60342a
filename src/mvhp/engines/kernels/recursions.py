"""The compiled recursions of the state-space engine.

Values enter one at a time (Koopman and Durbin, 2000), so no matrix is inverted. The forward pass
holds ``[P | A]``: the states' covariance, beside their means for each column that is filtered. The
backward pass holds ``[N | R]`` alike. So an update is one rank-one step on a single array. The
transition has small blocks, and works on that array in place, two rows or columns at a time.
"""

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.kernels.compiling import compiled, inlined
from mvhp.engines.kernels.matrix_forms import Sparse, Steps

_NEGLIGIBLE = 1e-9  # of a row of the design, outside the span of the earlier rows
_TIDY_EVERY = 16  # dates
_ROOT_2PI = np.sqrt(2 * np.pi)


@inlined
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inlined
def _add(out: Array, weight: float, values: Array) -> None:
    for k in range(len(out)):
        out[k] += weight * values[k]


@inlined
def _copy(out: Array, values: Array) -> None:
    for k in range(len(out)):
        out[k] = values[k]


@inlined
def _row_times(matrix: Sparse, row: int, vector: Array) -> float:
    starts, columns, values = matrix
    total = 0.0
    for e in range(starts[row], starts[row + 1]):
        total += values[e] * vector[columns[e]]
    return total


@inlined
def _combine(matrix: Sparse, row: int, rows: Array, out: Array) -> None:
    """Set ``out`` to ``matrix[row] @ rows``."""
    starts, columns, values = matrix
    for k in range(len(out)):
        out[k] = 0
    for e in range(starts[row], starts[row + 1]):
        _add(out, values[e], rows[columns[e]])


@inlined
def _times_rows(matrix: Steps, moments: Array) -> None:
    """Turn the moments X into M X."""
    states, weights = matrix
    for s in range(len(states)):
        one = moments[states[s, 0]]
        other = moments[states[s, 1]]
        a, b, c, d = weights[s, 0], weights[s, 1], weights[s, 2], weights[s, 3]
        if c:
            for k in range(len(one)):
                one[k], other[k] = a * one[k] + b * other[k], c * one[k] + d * other[k]
        elif b:
            _add(one, b, other)
        else:
            for k in range(len(one)):
                one[k] *= a


@inlined
def _times_columns(matrix: Steps, moments: Array) -> None:
    """Turn ``[S | V]`` into ``[S M' | V]``."""
    states, weights = matrix
    for s in range(len(states)):
        i, j = states[s, 0], states[s, 1]
        a, b, c, d = weights[s, 0], weights[s, 1], weights[s, 2], weights[s, 3]
        if c:
            for k in range(len(moments)):
                one, other = moments[k, i], moments[k, j]
                moments[k, i] = a * one + b * other
                moments[k, j] = c * one + d * other
        else:
            for k in range(len(moments)):
                moments[k, i] = a * moments[k, i] + b * moments[k, j]


@inlined
def _clear(moments: Array, states: Mask) -> None:
    """Forget some states."""
    for i in range(len(moments)):
        if states[i]:
            for k in range(moments.shape[1]):
                moments[i, k] = 0
            for k in range(len(moments)):
                moments[k, i] = 0


@inlined
def _tidy(moments: Array) -> None:
    """Mend rounding. Unit roots would grow any asymmetry, and dying columns would turn denormal."""
    for i in range(len(moments)):
        for j in range(i):
            moments[i, j] = moments[j, i] = (moments[i, j] + moments[j, i]) / 2
        for j in range(moments.shape[1]):
            if abs(moments[i, j]) < 1e-200:
                moments[i, j] = 0


@compiled
def forward(
    moments: Array,
    transition: Steps,
    shock_cov: Sparse,
    scales: Array,
    restarts: Mask,
    design: Sparse,
    firsts: Indices,
    rows: Indices,
    least: Array,
    variances: Array,
    errors: Array,
    gains: Array,
    weights: Sparse,
    ahead: int,
    targets: Array,
    target_variances: Array,
) -> None:
    """Filter: at each date update on its observations, read the targets, and step to the next.

    With n states and c columns, ``moments`` is ``(n, n + c)``. Date t has the observations
    ``firsts[t]`` to ``firsts[t + 1]``, each of one of the design's ``rows``. Their ``variances``
    and ``(observations, c)`` ``errors`` come in as those of the noise and as the values, and go out
    as the innovations'. One whose variance is below the ``least`` is passed over, with an infinite
    one. The ``targets`` are the ``weights`` times the moments, and the first ``ahead`` of them are
    read before the update. See Durbin and Koopman (2012), equations 6.12 to 6.14.
    """
    n = len(moments)
    product = np.zeros(moments.shape[1])
    starts, columns, values = shock_cov
    for t in range(len(scales)):
        for w in range(ahead):
            _combine(weights, w, moments, targets[t, w])
        for o in range(firsts[t], firsts[t + 1]):
            _combine(design, rows[o], moments, product)
            variance = variances[o] + _row_times(design, rows[o], product)
            variances[o] = variance if variance > least[o] else np.inf
            for k in range(errors.shape[1]):
                errors[o, k] -= product[n + k]
                product[n + k] = -errors[o, k]
            precision = 1 / variances[o]
            for i in range(n):
                gains[o, i] = product[i] * precision
                if product[i]:
                    _add(moments[i], -gains[o, i], product)
        for w in range(targets.shape[1]):
            if w >= ahead:
                _combine(weights, w, moments, targets[t, w])
            target_variances[t, w] = _row_times(weights, w, targets[t, w])
        _times_columns(transition, moments)
        _times_rows(transition, moments)
        _clear(moments, restarts[t])
        for i in range(n):
            for e in range(starts[i], starts[i + 1]):
                moments[i, columns[e]] += scales[t, i] * scales[t, columns[e]] * values[e]
        if t % _TIDY_EVERY == 0:
            _tidy(moments)


@inlined
def _add_shock_gradient(
    adjoints: Array,
    pairs: Indices,
    shock_cov: Array,
    scales: Array,
    by_shock_cov: Array,
    by_scale: Array,
) -> None:
    """Add one date's ``(r r' - N) / 2`` (Koopman and Shephard, 1992), and its share by scale."""
    n = len(adjoints)
    for p in range(len(pairs)):
        i = pairs[p, 0]
        j = pairs[p, 1]
        excess = (_dot(adjoints[i, n:], adjoints[j, n:]) - adjoints[i, j]) * scales[i] * scales[j]
        by_shock_cov[i, j] += excess / 2
        by_scale[i] += excess * shock_cov[i, j]


@inlined
def _smooth_targets(
    adjoints: Array, targets: Array, variances: Array, wanted: Mask, r_by_column: Array
) -> None:
    """Add P r to the means, and take P N P off the variances (Durbin and Koopman, 4.39, 4.43).

    ``r_by_column`` is room for r's transpose, along whose longer rows the products are quicker.
    """
    n = len(adjoints)
    for i in range(n):
        for k in range(len(r_by_column)):
            r_by_column[k, i] = adjoints[i, n + k]
    for w in range(len(targets)):
        target = targets[w]
        for k in range(len(r_by_column)):
            target[n + k] += _dot(r_by_column[k], target)
        if wanted[w]:
            for i in range(n):
                variances[w] -= target[i] * _dot(adjoints[i, :n], target)


@inlined
def _smoothing_error(
    adjoints: Array, gain: Array, variance: float, errors: Array, product: Array
) -> float:
    """Turn an innovation v into ``u = v / F - K' r``, and return its variance ``1 / F + K' N K``.

    ``product`` is left as ``[K' N | -u]``.
    """
    n = len(adjoints)
    for k in range(len(product)):
        product[k] = 0
    for i in range(n):
        if gain[i]:
            _add(product, gain[i], adjoints[i])
    for k in range(len(errors)):
        errors[k] = errors[k] / variance - product[n + k]
        product[n + k] = -errors[k]
    return 1 / variance + _dot(gain, product)


@inlined
def _undo_update(adjoints: Array, design: Sparse, row: int, product: Array, weight: float) -> None:
    """Take r and N back over one observation (Durbin and Koopman, 6.15)."""
    starts, columns, values = design
    for e in range(starts[row], starts[row + 1]):
        _add(adjoints[columns[e]], -values[e], product)
    for e in range(starts[row], starts[row + 1]):
        product[columns[e]] -= weight * values[e]
    for e in range(starts[row], starts[row + 1]):
        for i in range(len(adjoints)):
            adjoints[i, columns[e]] -= values[e] * product[i]


@compiled
def backward(
    adjoints: Array,
    transposed: Steps,
    shock_cov: Array,
    scales: Array,
    restarts: Mask,
    design: Sparse,
    firsts: Indices,
    rows: Indices,
    variances: Array,
    errors: Array,
    gains: Array,
    targets: Array,
    target_variances: Array,
    wanted: Mask,
    shock_pairs: Indices,
    moving_pairs: Indices,
    loaded_pairs: Indices,
    by_shock_cov: Array,
    by_scale: Array,
    by_transition: Array,
    by_design: Array,
) -> None:
    """Smooth: undo `forward`, whose record these arguments are, with ``adjoints`` as ``[N | r]``.

    The targets become smoothed, and the errors the precision times the values. The gradient sums
    over the columns. It is taken in the shocks' covariance at ``shock_pairs`` of states; in the
    transition at ``moving_pairs`` of a state and a target; and in the design at ``loaded_pairs`` of
    a state and its target. Those targets are single states.
    """
    n = len(adjoints)
    product = np.zeros(adjoints.shape[1])
    later_r = np.zeros((len(moving_pairs), errors.shape[1]))
    r_by_column = np.zeros((errors.shape[1], n))
    for t in range(len(scales) - 1, -1, -1):
        _clear(adjoints, restarts[t])
        if len(shock_pairs):
            _add_shock_gradient(
                adjoints, shock_pairs, shock_cov, scales[t], by_shock_cov, by_scale[t]
            )

        # The gradient in the transition is r a' - N T P, where a is the smoothed state.
        _times_columns(transposed, adjoints)
        for p in range(len(moving_pairs)):
            state = moving_pairs[p, 0]
            by_transition[p] -= _dot(adjoints[state, :n], targets[t, moving_pairs[p, 1]])
            _copy(later_r[p], adjoints[state, n:])
        _times_rows(transposed, adjoints)
        if targets.shape[1]:
            _smooth_targets(adjoints, targets[t], target_variances[t], wanted[t], r_by_column)
        for p in range(len(moving_pairs)):
            by_transition[p] += _dot(later_r[p], targets[t, moving_pairs[p, 1], n:])

        for o in range(firsts[t + 1] - 1, firsts[t] - 1, -1):
            weight = _smoothing_error(adjoints, gains[o], variances[o], errors[o], product)
            for p in range(len(loaded_pairs)):
                state = loaded_pairs[p, 0]
                target = targets[t, loaded_pairs[p, 1]]
                gain = gains[o, state]
                of_means = _dot(errors[o], target[n:])
                by_design[rows[o], state] += of_means + _dot(product[:n], target) - gain
                _add(target[:n], gain * variances[o], gains[o])  # P as before this observation
            _undo_update(adjoints, design, rows[o], product, weight)
        if t % _TIDY_EVERY == 0:
            _tidy(adjoints)


@compiled
def integrate(gram: Array, weights: Array, units: Array) -> tuple[float, Array]:
    """Integrate out the first columns' coefficients, given all columns' whitened Gram matrix.

    ``weights`` are one over their priors' standard deviations; a flat prior has the density
    ``units``. Return the log of the integral for the first column after them, and the matrix that
    takes the columns to the coefficients' independent errors and the others' residuals. The log is
    NaN if the data leaves a coefficient open.
    """
    c = len(gram)
    rows = np.zeros((c, 2 * c))  # Eliminating in [G | I] leaves the transpose of that matrix.
    for i in range(c):
        _copy(rows[i, :c], gram[i])
        rows[i, c + i] = 1
    volume = 0.0
    for k in range(len(weights)):
        pivot = rows[k, k] + weights[k] ** 2
        if not pivot > 0:
            return np.nan, gram
        root = np.sqrt(pivot)
        volume += np.log(weights[k] / root if weights[k] else units[k] * _ROOT_2PI / root)
        used = slice(k, c + k + 1)
        row = rows[k, used]
        for j in range(len(row)):
            row[j] /= root
        for i in range(k + 1, c):
            _add(rows[i, used], -rows[k, i], row)
    return volume - rows[len(weights), len(weights)] / 2, rows[:, c:].T.copy()


@compiled
def scale_score(
    moments: Array,
    transition: Steps,
    transposed: Steps,
    shock_cov: Sparse,
    dense_shock_cov: Array,
    design: Sparse,
    scales: Array,
    restarts: Mask,
    shock_pairs: Indices,
    firsts: Indices,
    rows: Indices,
    least: Array,
    values: Array,
    weights: Array,
    units: Array,
) -> tuple[float, Array, Array, Array]:
    """Filter, integrate and smooth in one call, for observations without noise of their own.

    Return the log-likelihood, the matrix of `integrate`, the gradient in the logs of the scales,
    and the adjoints at the start. The first is not finite if an observation has no variance.
    """
    n = len(moments)
    variances = np.zeros(len(values))
    errors = values.copy()
    gains = np.empty((len(values), n))
    targets = np.zeros((len(scales), 0, moments.shape[1]))
    spreads = np.zeros((len(scales), 0))
    no_targets = int(targets.shape[1])
    forward(
        moments, transition, shock_cov, scales, restarts, design, firsts, rows, least,
        variances, errors, gains, design, no_targets, targets, spreads,
    )  # fmt: skip

    whitened = np.empty(errors.shape)
    loglik = 0.0
    for o in range(len(errors)):
        deviation = np.sqrt(variances[o])
        loglik -= np.log(_ROOT_2PI * deviation)
        for k in range(errors.shape[1]):
            whitened[o, k] = errors[o, k] / deviation
    integral, mix = integrate(np.dot(whitened.T, whitened), weights, units)

    adjoints = np.zeros(moments.shape)
    by_scale = np.zeros(scales.shape)
    unused = np.zeros((n, n))
    no_pairs = np.zeros((0, 2), np.intp)
    backward(
        adjoints, transposed, dense_shock_cov, scales, restarts, design, firsts, rows,
        variances, np.dot(errors, mix), gains, targets, spreads, np.zeros(spreads.shape, np.bool_),
        shock_pairs, no_pairs, no_pairs, unused, by_scale, np.zeros(0), unused,
    )  # fmt: skip
    return loglik + integral, mix, by_scale, adjoints


@inlined
def _absorb(factor: Array, row: Array) -> None:
    """Rotate one more row into the triangular factor of a regression (Gentleman, 1973)."""
    size = np.sqrt(_dot(row[:-1], row))
    for j in range(len(factor)):
        if row[j] and (factor[j, j] or abs(row[j]) > _NEGLIGIBLE * size):
            length = np.hypot(factor[j, j], row[j])
            cosine = factor[j, j] / length
            sine = row[j] / length
            upper = factor[j, j:]
            lower = row[j:]
            for k in range(len(upper)):
                a = upper[k]
                b = lower[k]
                upper[k] = cosine * a + sine * b
                lower[k] = cosine * b - sine * a


@inlined
def _predict(factor: Array, row: Array) -> float:
    """Leave the fitted value last in the row, and return its variance; NaN if it is open."""
    size = np.sqrt(_dot(row[:-1], row))
    variance = 0.0
    for j in range(len(factor)):
        if factor[j, j]:
            weight = row[j] / factor[j, j]
            variance += weight * weight
            _add(row[j:], -weight, factor[j, j:])
        elif abs(row[j]) > _NEGLIGIBLE * size:
            return np.nan
    return variance


@compiled
def rebuild(
    mean: Array,
    transition: Steps,
    restarts: Mask,
    design: Sparse,
    firsts: Indices,
    rows: Indices,
    gains: Array,
    innovations: Array,
) -> None:
    """Run the filter the other way: turn innovations into the observations that would give them.

    ``mean`` is the states' as an ``(n, 1)`` column, and moves on in place.
    """
    state = mean.reshape(len(mean))
    for t in range(len(restarts)):
        for o in range(firsts[t], firsts[t + 1]):
            expected = _row_times(design, rows[o], state)
            _add(state, innovations[o], gains[o])
            innovations[o] += expected
        _times_rows(transition, mean)
        for i in range(len(state)):
            if restarts[t, i]:
                state[i] = 0


@compiled
def regress(
    factor: Array, firsts: Indices, whitened: Array, ahead: int, targets: Array, variances: Array
) -> None:
    """Correct each date's targets by the coefficients as known then. The data's column is last."""
    for t in range(len(targets)):
        for w in range(ahead):
            variances[t, w] += _predict(factor, targets[t, w])
        for o in range(firsts[t], firsts[t + 1]):
            _absorb(factor, whitened[o])
        for w in range(ahead, targets.shape[1]):
            variances[t, w] += _predict(factor, targets[t, w])
