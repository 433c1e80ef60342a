"""The other filters of the field, for many series at once."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from mvhp.core.arrays import Array, Indices, by_pattern, interpolated, slices, span
from mvhp.filters import hp

MOST_PASSES = 100
_AT_ONCE = 2**16  # entries, so that the work stays in the cache


def hamilton(y: Array, horizon: int, lags: int) -> Array:
    """``(N + horizon, d)``: each value as predicted by ``lags`` values from ``horizon`` before.

    The regression is on the latest of those and their changes, which is far better conditioned.
    """
    periods, d = y.shape
    out = np.full((d, periods + horizon), np.nan)
    origins = periods - lags + 1
    for chunk in slices(d, 2 * _AT_ONCE // (periods * (lags + 2))):
        x = np.ascontiguousarray(y.T[chunk])
        latest = x[:, lags - 1 :]
        table = np.empty((len(x), lags + 2, origins))
        complete = not np.isnan(x).any()
        table[:, 0] = 1
        table[:, 1] = latest - (np.mean if complete else np.nanmean)(x, axis=1)[:, None]
        if lags > 1:
            table[:, 2:-1] = sliding_window_view(np.diff(x), origins, axis=1)
        np.subtract(latest[:, horizon:], latest[:, :-horizon], out=table[:, -1, :-horizon])
        used = table[..., :-horizon]
        if not complete:
            used = np.where(np.isnan(used).any(axis=1, keepdims=True), 0, used)
        gram = used[:, :-1] @ used.swapaxes(1, 2)
        diagonal = np.einsum("kii->ki", gram[..., :-1])
        diagonal += 1e-14 * diagonal + (diagonal == 0)  # A straight line's changes are constant.
        weights = np.linalg.solve(gram[..., :-1], gram[..., -1:])
        out[chunk, horizon + lags - 1 :] = latest + (weights.swapaxes(1, 2) @ table[:, :-1])[:, 0]
    return out.T


def baxter_king(y: Array, low: float, high: float, reach: int) -> Array:
    """The cycle, which is NaN within ``reach`` periods of each series' ends."""
    weights = _ideal(low, high, reach + 1)[np.abs(np.arange(-reach, reach + 1))]
    weights -= weights.mean()

    def filtered(x: Array) -> Array:
        out = np.empty_like(x)
        out[:reach] = out[len(x) - reach :] = np.nan
        size = min(max(32, 4096 // x.shape[1]), 128)
        band = linalg.toeplitz(np.eye(1, size)[0] * weights[0], np.pad(weights, (0, size - 1)))
        for rows in slices(len(x) - 2 * reach, size):
            count = rows.stop - rows.start
            window = x[rows.start : rows.stop + 2 * reach]
            np.matmul(band[:count, : len(window)], window, out=out[reach:][rows])
        return out

    return _by_span(y, filtered)


def christiano_fitzgerald(y: Array, low: float, high: float, drift: bool) -> Array:
    """The cycle: the ideal filter, with the first and the last value carried on for ever."""

    def filtered(x: Array) -> Array:
        n = len(x)
        x = x - x[0] - (np.outer(np.arange(n) / (n - 1), x[-1] - x[0]) if drift else 0)
        ideal = _ideal(low, high, n)
        size = fft.next_fast_len(2 * n, real=True)
        gain = fft.rfft(np.concatenate([ideal, np.zeros(size - 2 * n + 1), ideal[:0:-1]])).real
        inner = fft.irfft(fft.rfft(x[:-1].T, size) * gain, size)[:, :n].T
        beyond = ideal[0] / 2 - np.append(0, np.cumsum(ideal[:-1]))[::-1]
        return inner + np.outer(beyond, x[-1])

    return _by_span(y, filtered)


def drift(y: Array) -> Array:
    """The line through each series' first and last value, less the first."""
    return _by_span(y, lambda x: np.outer(np.arange(len(x)) / (len(x) - 1), x[-1] - x[0]))


def boosted(
    y: Array, lamb: float, passes: int | None, one_sided: bool = False
) -> tuple[Array, Indices]:
    """The trend after so many passes over the cycle, or as many as lower Phillips and Shi's BIC.

    That is ``c'c / c1'c1 + ln(n) tr(I - (I - S)^m) / tr(I - S)``, for the smoother S and the cycles
    c after m passes and c1 after one.
    """
    trend = hp.trend(y, lamb, one_sided)
    done = np.ones(y.shape[1], np.intp)
    if passes == 1:
        return trend, done
    penalties = np.zeros((MOST_PASSES + 1, y.shape[1]))
    for pattern, columns in () if passes else by_pattern(~np.isnan(y)):
        penalties[:, columns] = _penalties(int(pattern.sum()), lamb)[:, None]
    active = np.arange(y.shape[1])
    cycle = y - trend
    first = np.nansum(cycle**2, axis=0) + 1e-300
    criterion = 1 + penalties[1]
    for count in range(2, (passes or MOST_PASSES) + 1):
        more = hp.trend(cycle, lamb, one_sided)
        cycle -= more
        if not passes:
            before = criterion
            criterion = np.nansum(cycle**2, axis=0) / first[active] + penalties[count, active]
            better = criterion < before
            if not better.all():
                active = active[better]
                cycle = cycle[:, better]
                more = more[:, better]
                criterion = criterion[better]
        if not len(active):
            break
        trend[:, active] += more
        done[active] = count
    return trend, done


def _penalties(periods: int, lamb: float) -> Array:
    n = periods - 2
    if n <= 3000:
        values = linalg.eigvals_banded(np.repeat([[6.0], [-4], [1]], n, axis=1)[:n], lower=True)
    else:  # By now the asymptotic eigenvalues give the traces to five digits.
        values = (2 * np.sin((np.arange(1, n + 1) + 0.5) * (np.pi / (2 * n + 4)))) ** 4
    kept = lamb * values / (1 + lamb * values)
    traces = np.array([periods - (kept**m).sum() for m in range(MOST_PASSES + 1)])
    return np.log(periods) * traces / kept.sum()


def _ideal(low: float, high: float, count: int) -> Array:
    """The weights, from lag 0, of the filter that passes waves of ``low`` to ``high`` periods."""
    lags = np.arange(count)
    return 2 / low * np.sinc(2 * lags / low) - 2 / high * np.sinc(2 * lags / high)


def _by_span(y: Array, filtered: Callable[[Array], Array]) -> Array:
    """Each series from its first value to its last. A missing value is bridged as for a random
    walk."""
    seen = ~np.isnan(y)
    if seen.all():
        return filtered(y)
    out = np.full(y.shape, np.nan)
    for pattern, columns in by_pattern(seen):
        rows = span(pattern)
        out[rows, columns] = filtered(interpolated(y[rows, columns]))
    return np.where(seen, out, np.nan)
