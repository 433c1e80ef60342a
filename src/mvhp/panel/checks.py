"""Whether a panel holds enough to filter, or to estimate a model from."""

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import EPS, Array, Indices, Mask
from mvhp.errors import DataError, listing, plural
from mvhp.panel.panel import Panel

LEAST_TO_FILTER = 3
LEAST_TO_FIT = 5
_COLLINEAR = 1e-13  # the share of a series' variance that others must leave unexplained


def require_observations(panel: Panel, least: int, purpose: str, remedy: str = "") -> None:
    periods = len(panel.values)
    if periods < least:
        raise DataError(
            f"Too few periods: {purpose} needs at least {least}, and the data has {periods} "
            f"({panel.label(0)} to {panel.label(periods - 1)}). Use a longer sample{remedy}."
        )
    counts = periods - np.isnan(panel.values).sum(axis=0)
    if len(short := np.flatnonzero(counts < least)):
        has = "has" if len(short) == 1 else "have at most"
        raise DataError(
            f"Too few observations: {listing(panel.names[k] for k in short)} {has} "
            f"{counts[short].max()}, and {purpose} needs {least}. Leave such series out "
            f"(--min-obs {least}){remedy}."
        )


def require_overlap(panel: Panel, method: str) -> None:
    """A free covariance between two series needs periods in which both were observed."""
    seen = ~np.isnan(panel.values)
    if seen.all():
        return
    shared = seen.T.astype(float) @ seen
    i, j = np.unravel_index(shared.argmin(), shared.shape)
    if shared[i, j] < LEAST_TO_FIT:
        raise DataError(
            f"{panel.names[i]!r} and {panel.names[j]!r} share {plural(int(shared[i, j]), 'period')}"
            f", and method={method!r} needs {LEAST_TO_FIT}. Leave one out, or use method='factor'."
        )


def require_variation(panel: Panel) -> None:
    """Refuse series that do not bend, and those whose variances floats cannot hold."""
    y = panel.values
    bends = np.abs(np.diff(y, 2, axis=0)).max(axis=0)
    for k in np.flatnonzero(np.isnan(bends)):
        bends[k] = np.abs(_bends(y[:, k : k + 1], ~np.isnan(y[:, k]))).max()
    if len(flat := np.flatnonzero(bends <= 64 * EPS * np.nanmax(np.abs(y), axis=0))):
        raise DataError(
            f"Nothing to estimate in {listing(panel.names[k] for k in flat)}: constant or a "
            f"straight line from {panel.label(0)} to {panel.label(len(y) - 1)}. "
            "Leave such series out (--exclude)."
        )
    if len(extreme := np.flatnonzero(np.abs(np.log10(bends)) > 60)):
        raise DataError(
            f"The values of {listing(panel.names[k] for k in extreme)} are too far from 1 in size "
            "(past 1e60 or 1e-60). Change their units."
        )


def require_independence(panel: Panel) -> None:
    """Refuse series of which one is a combination of others, give or take a straight line."""
    y = panel.values
    # With gaps, look at ever more series, longest first, over the dates that they all share.
    counts = (~np.isnan(y)).sum(axis=0)
    levels = np.unique(counts)
    for level in levels[np.unique(np.linspace(0, len(levels) - 1, 12).astype(int))]:
        series = np.flatnonzero(counts >= level)
        # What holds on those few dates must hold on all that its own series share.
        found = [own for group in _identities(y, series) for own in _identities(y, np.sort(group))]
        if found:
            names = [[panel.names[k] for k in group] for group in found]
            (first, *sources), others = names[0], [group[0] for group in names[1:]]
            more = f" Others explain {listing(others, 30)} too." if others else ""
            raise DataError(
                f"The series are exactly collinear: {first!r} follows from {listing(sources, 12)}."
                f"{more} Leave out what others explain (--exclude), or use method='univariate'."
            )


def _identities(y: Array, series: Indices) -> list[Indices]:
    """`_dependent` for some of the series, over the dates that they share."""
    shared = np.all(~np.isnan(y[:, series]), axis=1)
    if len(series) < 2 or shared.sum() < min(10, len(y)):
        return []
    bends = _bends(y[:, series], shared)
    sizes = np.linalg.norm(bends, axis=0)
    series, unit = series[sizes > 0], bends[:, sizes > 0] / sizes[sizes > 0]
    return [series[group] for group in _dependent(unit)] if len(series) > 1 else []


def _bends(y: Array, rows: Mask) -> Array:
    """Changes of slope between the given rows: second differences, where those are adjacent."""
    if rows.all():
        return np.diff(y, 2, axis=0)
    return np.diff(np.diff(y[rows], axis=0) / np.diff(np.flatnonzero(rows))[:, None], axis=0)


def _dependent(unit: Array) -> list[list[int]]:
    """Each column that others explain, followed by those others."""
    gram = unit.T @ unit
    if len(gram) >= len(unit) - 1:  # So many columns always explain each other, but two need not.
        return np.argwhere(1 - np.tril(gram, -1) ** 2 < _COLLINEAR).tolist()
    _, order, rank, _ = lapack.dpstrf(gram, tol=_COLLINEAR)
    if rank == len(gram):
        return []
    sources, targets = order[:rank] - 1, order[rank:] - 1
    weights = np.abs(np.linalg.lstsq(unit[:, sources], unit[:, targets])[0]).T
    groups = [
        [target, *np.sort(sources[w > 1e-5 * w.max()])]
        for target, w in zip(targets, weights, strict=True)
    ]
    # With one identity, any of its series may go: name the last, which is most often the total.
    return [sorted(groups[0], reverse=True)] if len(groups) == 1 else groups
