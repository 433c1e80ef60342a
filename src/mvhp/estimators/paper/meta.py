"""Moment estimation through aggregation (the paper's section 3).

Every series and every sum of two gets its own exact scalar fit, and a covariance is half of what
the sum's variance has over its parts'. The quadratic forms of all sums come from weighted Gram
matrices, so the work is matrix products.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations_with_replacement

import numpy as np

from mvhp import progress, threads
from mvhp.core import sine
from mvhp.core.arrays import Array, slices
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.paper import ridge, univariate
from mvhp.estimators.paper.profile import Grid, NodeTerms, fit_sums, grid_for, terms
from mvhp.model.parts import Parts

MIN_SNR = 1 / 14400
FEW_SERIES = 32  # up to which each sum is simply formed and fitted
_BAND_WIDTHS = (32, 4096)  # frequencies: an octave, but worth a product and within the cache
_TILE = 100  # series a side: enough for quick products, and few enough for the cache

# Frequencies, weights on them (r, b), and how to mix those r into each node's (g, r).
Band = tuple[slice, Array, Array]


def estimate(y: Array, min_snr: float = MIN_SNR) -> Estimate:
    """Return META's estimate for a ``(N, d)`` panel, with a ridge where it needs one."""
    raw_noise, raw_slope = raw_covariances(y)
    noise, slope, added = ridge.repaired(raw_noise, raw_slope, min_snr)
    d = len(noise)
    return Estimate("meta", Parts.paper(noise, slope), ridge=added, parameter_count=d * (d + 1))


def raw_covariances(y: Array) -> Array:
    """Return the noise and slope covariances, ``(2, d, d)``, which need not be positive."""
    d = y.shape[1]
    whole = ~np.isnan(y).any(axis=0)
    sums = np.zeros((2, d, d))  # The upper triangle holds the variances of series i + series j.
    if whole.any():
        kept = np.flatnonzero(whole)
        of_complete = _complete_sums(sine.transform(y if whole.all() else y[:, kept]))
        sums[:, kept[:, None], kept] = of_complete
    left, right = np.nonzero(np.triu(~np.outer(whole, whole)))
    for chunk in slices(len(left), 2**22 // len(y)):
        progress.report("META, sums with missing values", chunk.start / len(left))
        i = left[chunk]
        j = right[chunk]
        sums[:, i, j] = univariate.variances(y[:, i] + y[:, j])
    return from_sums(np.triu(sums) + np.triu(sums, 1).swapaxes(1, 2))


def from_sums(sums: Array) -> Array:
    """Return covariances from the variances of all sums of two series, a series' own included."""
    variances = sums.diagonal(axis1=-2, axis2=-1) / 4
    return (sums - (variances[..., :, None] + variances[..., None, :])) / 2


def _complete_sums(x: Array) -> Array:
    sums = np.zeros((2, len(x), len(x)))
    if len(x) <= FEW_SERIES:
        left, right = np.triu_indices(len(x))
        sums[:, left, right] = fit_sums(x, left, right)
        return sums

    grid = grid_for(x.shape[1])
    of_series = terms(x, grid)
    tiles = list(combinations_with_replacement(slices(len(x), _TILE), 2))
    pool = ThreadPoolExecutor(threads.available())
    with threads.single():
        bands = list(_compressed(grid))
        try:
            fits = pool.map(lambda tile: _fit_tile(x, grid, of_series, bands, *tile), tiles)
            for done, ((rows, columns), fit) in enumerate(zip(tiles, fits, strict=True)):
                progress.report("META", done / len(tiles))
                sums[:, rows, columns] = fit
        finally:
            pool.shutdown(cancel_futures=True)
    return sums


def _compressed(grid: Grid) -> Iterator[Band]:
    """Yield bands of frequencies. In an octave, all nodes' weights span about 12 dimensions."""
    start = 0
    while start < grid.n:
        band = slice(start, start + int(np.clip(start, *_BAND_WIDTHS)))
        start = band.stop
        inverse = grid.inverse(sine.spectrum(grid.n).diagonal[band])
        sizes = inverse.max(axis=1, keepdims=True)
        left, values, right = np.linalg.svd(inverse / sizes, full_matrices=False)
        kept = values > 1e-12 * values[0]
        yield band, right[kept], sizes * left[:, kept] * values[kept]


def _fit_tile(
    x: Array, grid: Grid, of_series: NodeTerms, bands: list[Band], rows: slice, columns: slice
) -> Array:
    """Fit the sum of each of ``rows`` with each of ``columns``."""
    nodes = len(grid.noise)
    shape = (len(x[rows]), len(x[columns]))
    mixing = 2 * np.hstack([mixing for *_, mixing in bands])
    grams = np.empty((mixing.shape[1] * shape[0], shape[1]))
    done = 0
    for band, weights, _ in bands:
        weighted = (weights[:, None] * x[rows, band]).reshape(-1, weights.shape[1])
        np.matmul(weighted, x[columns, band].T, out=grams[done : done + len(weighted)])
        done += len(weighted)
    flat = mixing @ grams.reshape(mixing.shape[1], -1)
    # Each series' own form and the Sherman-Morrison terms, as one product of rank four a node.
    one = np.ones_like(of_series.quadratic[..., None])
    left = [
        -2 * grid.correction_weights * of_series.projections[:, rows],
        of_series.quadratic[:, rows, None],
        one[:, rows],
    ]
    right = [
        of_series.projections[:, columns],
        one[:, columns],
        of_series.quadratic[:, columns, None],
    ]
    flat += (np.dstack(left) @ np.dstack(right).swapaxes(1, 2)).reshape(nodes, -1)
    return np.reshape(grid.maximise(flat, grid.logdet, grid.n), (2, *shape))
