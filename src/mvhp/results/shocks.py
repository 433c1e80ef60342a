"""The events of a model with heavy tails: shocks far beyond their ordinary size."""

from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.estimators import tails
from mvhp.results.analysis import Analysis


class Shocks(NamedTuple):
    rows: Indices
    series: Indices
    kind: str
    sizes: Array
    t: Array


def large(analysis: Analysis) -> list[Shocks]:
    """An *outlier* is gone by the next period. A *shock* goes on in the cycle, or in the trend."""
    scales = analysis.sample.scales
    if not scales:
        return []
    means = analysis.means
    lead = np.arange(analysis.parts.size) == analysis.parts.lead
    ar = analysis.parts.cycle_ar
    if ar:
        path = np.pad(means.persistent, ((2, 0), (0, 0)), "edge")
        moves = path[2:] - ar[0] * path[1:-1] - ar[1] * path[:-2]
    else:
        moves = np.diff(analysis.growth / (analysis.panel.calendar.per_year or 1), axis=0, append=0)
    found = []
    large = {
        name.removesuffix(tails.SIZE): v.copy()
        for name, v in scales.items()
        if name.endswith(tails.SIZE)
    }
    moves = np.nan_to_num(moves)
    if "common" in large:  # It is listed for each series that it moves far.
        units = np.where(
            lead, np.abs(analysis.parts.values["loadings"][:, 0]), analysis.parts.scale
        )
        large["common"] *= np.abs(moves) > (tails.LARGE - lead) * units
    noise = analysis.cycle - means.persistent  # Where series share a scale, not all need be far.
    large["noise"] *= np.abs(noise) > (tails.LARGE - 1) * np.sqrt(
        analysis.parts.covs["noise"].diagonal()
    )
    for kind, scale, sizes in (
        ("outlier", large.pop("noise"), noise),
        ("shock", np.max(list(large.values()), axis=0), moves),
    ):
        t = scale * np.sign(sizes)
        rows, series = np.nonzero(np.abs(t) > tails.LARGE)
        found.append(Shocks(rows, series, kind, sizes[rows, series], t[rows, series]))
    return found
