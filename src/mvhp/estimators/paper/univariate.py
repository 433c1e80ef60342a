"""Each series alone: one lambda a series, by exact maximum likelihood."""

import numpy as np

from mvhp.core import sine
from mvhp.core.arrays import Array, by_pattern, slices, span
from mvhp.core.decoupling import independent
from mvhp.core.scalar_filter import profile_terms
from mvhp.engines.posterior import Posterior
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.paper.profile import fit_transformed, grid_for
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample


def estimate(y: Array) -> Estimate:
    """Return each series' own maximum, for a ``(N, d)`` panel with or without missing values."""
    return of_variances(variances(y))


def plain(sample: Sample) -> Array:
    """Return a like panel whose only unknowns are missing values, to take starts from."""
    y = sample.y if sample.is_plain else sample.guess(sample.y)
    rng = np.random.default_rng(0)
    for _ in range(0 if sample.is_plain else 3):
        y = Posterior(sample, estimate(y).parts).draw(1, rng)[0]
    return y


def of_variances(pairs: Array) -> Estimate:
    """Return the model of unrelated series with these ``(2, d)`` noise and slope variances."""
    noise, slope = pairs
    parts = Parts.paper(np.diag(noise), np.diag(slope), independent(noise, slope))
    return Estimate("univariate", parts, parameter_count=pairs.size)


def variances(y: Array) -> Array:
    """Return the noise and slope variance of each column, ``(2, d)``, whatever is missing."""
    pairs = np.empty((2, y.shape[1]))
    seen = ~np.isnan(y)
    with_holes = []
    for pattern, columns in by_pattern(seen):
        rows = span(pattern)
        if pattern[rows].all():
            pairs[:, columns] = fit_transformed(sine.transform(y[rows, columns]))
        else:
            with_holes += columns
    for chunk in slices(len(with_holes), 128):
        grid = grid_for(len(y) - 2)
        columns = with_holes[chunk]
        quadratic, logdet = profile_terms(y[:, columns], grid.noise, grid.slope)
        pairs[:, columns] = grid.maximise(quadratic, logdet, seen[:, columns].sum(axis=0) - 2)
    return pairs
