"""From the model's scale to the data's own units, and yearly totals."""

import numpy as np

from mvhp.core.arrays import Array
from mvhp.panel.panel import Panel


def offsets(panel: Panel, seasonal: Array, calendar: Array, periods: tuple[float, ...]) -> Array:
    """Return what to add, in logs, so that the factors that are removed average to one.

    A season's do so over its longest period. The calendar's do so only over the whole sample, since
    a year with more working days does have more output.
    """
    offset = np.zeros(seasonal.shape)
    width = min(max(periods), len(seasonal) - 1)
    reach = int(np.ceil((width - 1) / 2))
    weights = (width / 2 + 0.5 - np.abs(np.arange(-reach, reach + 1))).clip(0, 1)
    phases = np.arange(len(seasonal)) % max(round(min(periods)), 1)
    for k in np.flatnonzero(panel.logged):
        # A season counts if it is usually observed: an empty Sunday does not, but a lone gap does.
        counts = np.bincount(phases, ~np.isnan(panel.values[:, k]))
        seen = (counts >= counts.max() / 2)[phases] + 1e-9
        factors = np.exp(seasonal[:, k] / 100) * seen
        means = np.convolve(factors, weights, "valid") / np.convolve(seen, weights, "valid")
        of_calendar = np.average(np.exp(calendar[:, k] / 100), weights=factors)
        offset[:, k] = 100 * np.log(np.pad(means, reach, "edge") * of_calendar)
    return offset


def benchmarked(panel: Panel, raw: Array, adjusted: Array) -> Array:
    """Return levels whose whole years add up to the raw ones (Denton and Cholette).

    Their ratio to the adjusted levels changes as little as it can.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    years = panel.padded(1, 1).extents()[1].astype("M8[D]").astype("M8[Y]")
    scaled = adjusted.copy()
    whole = ~np.isin(years[1:-1], years[[0, -1]])
    for k, (target, series) in enumerate(zip(raw.T, adjusted.T, strict=True)):
        rows = np.flatnonzero(~np.isnan(series))
        counted = np.flatnonzero(whole[rows])
        if not len(counted):
            continue
        year = np.unique(years[1:-1][rows[counted]], return_inverse=True)[1]
        totals = np.bincount(year, target[rows[counted]])
        shares = sparse.coo_array(
            (series[rows[counted]] / totals[year], (year, counted)), (len(totals), len(rows))
        )
        changes = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(len(rows) - 1, len(rows)))
        system = sparse.block_array([[changes.T @ changes, shares.T], [shares, None]], format="csc")
        solution = spsolve(system, np.repeat([0.0, 1.0], [len(rows), len(totals)]))
        scaled[rows, k] *= solution[: len(rows)]
    return scaled
