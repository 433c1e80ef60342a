"""Whether the data supports a group of effects, or a seasonal: F tests under the fitted model."""

import numpy as np
from scipy import special

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.posterior import Posterior
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

SIGNIFICANCE = 0.01  # as in X-13's tests
_FREEDOM_PER_VARIANCE = 3  # what an estimated variance costs, for the tests to keep their level


def effects(sample: Sample, parts: Parts, groups: Indices) -> Mask:
    """Return which effects to keep, by a test of each group in each series. Group -1 stays."""
    kept = groups < 0
    rest = sample.with_effects(kept)
    for series in np.unique(sample.effects.series[~kept]):
        one = np.array([series])
        places = np.flatnonzero((sample.effects.series == series) & (groups >= 0))
        p_values = _p_values(
            rest.select(one), parts.select(one), sample.effects.shapes[places], groups[places]
        )
        kept[places] = p_values < SIGNIFICANCE
    return kept


def stable_season(sample: Sample, parts: Parts, series: int) -> float:
    """Return the p-value of a fixed seasonal, under the model's other parts."""
    one = np.array([series])
    t = np.arange(len(sample.y))
    alone = parts.select(one)
    waves = np.array([np.cos(a * t) + np.sin(a * t) for a in alone.unit_roots(0) if a])
    without = alone.with_values(seasonal=None, waves=None)
    return float(_p_values(sample.select(one), without, waves, np.zeros(len(waves), np.intp))[0])


def _p_values(sample: Sample, parts: Parts, shapes: Array, groups: Indices) -> Array:
    """Return the p-value of each shape's group."""
    smoothing_errors, tests = Posterior(sample, parts).tests()
    gram, products = tests(Columns(0 * groups, shapes))
    covariance = np.linalg.inv(gram)
    p_values = np.ones(len(groups))
    left = len(sample.y) - len(parts.unit_roots(0)) - len(shapes) - sample.unknown_counts[0]
    squares = (
        np.nansum(smoothing_errors * (sample.y - np.nanmean(sample.y)))
        - products @ covariance @ products
    )
    variance = max(float(squares), 1e-12) / max(int(left), 1)
    freedom = max(left - _FREEDOM_PER_VARIANCE * len(parts.covs), 3)
    for group in np.unique(groups):
        at = np.flatnonzero(groups == group)
        sizes = covariance[at] @ products
        wald = sizes @ np.linalg.solve(covariance[np.ix_(at, at)], sizes)
        p_values[at] = special.fdtrc(len(at), freedom, max(float(wald), 0) / len(at) / variance)
    return p_values
