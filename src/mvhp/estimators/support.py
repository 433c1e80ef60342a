"""Whether the data supports a group of effects, or a seasonal: F tests under the fitted model."""

from dataclasses import replace

import numpy as np
from scipy import special

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.posterior import Posterior
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

LEVEL = 0.01


def effects(sample: Sample, parts: Parts, groups: Indices) -> Mask:
    """Which to keep, by a test of each group in each series; group -1 always stays."""
    kept = groups < 0
    rest = replace(sample, effects=sample.effects[kept], shifts=sample.shifts[kept])
    for series in np.unique(sample.effects.series[~kept]):
        one = np.array([series])
        places = np.flatnonzero((sample.effects.series == series) & (groups >= 0))
        chances = _chances(
            rest.select(one), parts.select(one), sample.effects.shapes[places], groups[places]
        )
        kept[places] = chances < LEVEL
    return kept


def stable_season(sample: Sample, parts: Parts, series: int) -> float:
    """The p-value of a fixed seasonal, under the model's other parts."""
    one = np.array([series])
    t = np.arange(len(sample.y))
    own = parts.select(one)
    waves = np.array([np.cos(a * t) + np.sin(a * t) for a in own.unit_roots(0) if a])
    without = own.with_values(seasonal=None, waves=None)
    return float(_chances(sample.select(one), without, waves, np.zeros(len(waves), np.intp))[0])


def _chances(sample: Sample, parts: Parts, shapes: Array, groups: Indices) -> Array:
    """The p-value of each shape's group. Each estimated variance costs three degrees of freedom."""
    pulls, tests = Posterior(sample, parts).tests()
    gram, pull = tests(Columns(0 * groups, shapes))
    covariance = np.linalg.inv(gram)
    found = np.ones(len(groups))
    left = len(sample.y) - len(parts.unit_roots(0)) - len(shapes) - sample.unknown_counts[0]
    squares = np.nansum(pulls * (sample.y - np.nanmean(sample.y))) - pull @ covariance @ pull
    variance = max(float(squares), 1e-12) / max(int(left), 1)
    freedom = max(left - 3 * len(parts.covs), 3)
    for group in np.unique(groups):
        at = np.flatnonzero(groups == group)
        sizes = covariance[at] @ pull
        wald = sizes @ np.linalg.solve(covariance[np.ix_(at, at)], sizes)
        found[at] = special.fdtrc(len(at), freedom, max(float(wald), 0) / len(at) / variance)
    return found
