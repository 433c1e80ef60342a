"""Choose the estimator: the best Hannan-Quinn criterion among univariate, factor and joint ML."""

from dataclasses import replace

import numpy as np

from mvhp.core.arrays import Array
from mvhp.core.extraction import loglik
from mvhp.estimators import factor, ml
from mvhp.estimators.estimate import Estimate

# With fewer complete periods a series than this, joint ML's trends are the less accurate.
PERIODS_FOR_ML = 30


def estimate(y: Array) -> Estimate:
    periods, d = y.shape
    best = factor.estimate(y)
    ranks = (best.noise_rank or 0, best.rank or 0)
    if not any(ranks):
        reason = "no link between the series improves the Hannan-Quinn criterion"
        reason = reason if d > 1 else "there is one series"
        return replace(best, method="univariate", rank=None, noise_rank=None, reason=reason)
    if (~np.isnan(y).any(axis=1)).sum() < PERIODS_FOR_ML * d:
        reason = (
            "it has a better Hannan-Quinn criterion than unrelated series, and joint ML needs "
            f"{PERIODS_FOR_ML} complete periods for each series to compete"
        )
        return replace(best, reason=reason)
    joint = ml.estimate(y, search=False)
    lead = factor.criterion(loglik(y, joint.model), periods, d, (d, d))
    lead -= factor.criterion(loglik(y, best.model), periods, d, ranks)
    best, rival = (joint, "the factor model") if lead > 0 else (best, "joint ML")
    reason = f"it has the best Hannan-Quinn criterion, {abs(lead):.1f} ahead of {rival}"
    return replace(best, reason=reason)
