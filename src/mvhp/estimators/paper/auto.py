"""Choose the estimator: the best Hannan-Quinn criterion among univariate, factor and joint ML."""

from dataclasses import replace

import numpy as np

from mvhp.engines.posterior import Posterior
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.factor_search import penalty
from mvhp.estimators.paper import factor, ml
from mvhp.model.sample import Sample

# Joint ML has no prior, and overfits short samples. At so many periods a series its
# penalty doubles.
_SHORT = 18


def estimate(sample: Sample, search: bool = True, start: Estimate | None = None) -> Estimate:
    """Return the best of the three estimates, with the reason for the choice."""
    periods, d = sample.y.shape
    best = factor.estimate(sample, start=start)
    iterate = best.restart
    rival = "the factor model"
    reason = "it has a better Hannan-Quinn criterion than unrelated series"
    if not any(best.ranks.values()):
        best = replace(best, method="univariate", ranks={})
        rival = "unrelated series"
        reason = "no link between the series improves the Hannan-Quinn criterion"
    complete = ((sample.span_ends >= 0).all(axis=1).sum() + 1e-9) / sample.lengths.max()
    extra_penalty = penalty(periods, d, (d, d)) * (1 + (_SHORT * d / complete) ** 4)
    extra_penalty -= penalty(periods, d, iterate.ranks.values())
    # A step of Fisher scoring tells what free covariances could gain. Twice that is ample.
    rising = np.where(np.eye(d, dtype=bool), iterate.gradient.clip(0), iterate.gradient)
    if d == 1 or extra_penalty > 2 * (rising**2 / iterate.curvature).sum() + d:
        return replace(best, reason=reason if d > 1 else "there is one series")
    joint = ml.from_near(sample, best.parts, search)
    margin = (
        Posterior(sample, joint.parts).loglik - Posterior(sample, best.parts).loglik - extra_penalty
    )
    chosen, rival = (joint, rival) if margin > 0 and joint.converged else (best, "joint ML")
    reason = f"it has the best Hannan-Quinn criterion, {abs(margin):.1f} ahead of {rival}"
    if margin > 0 and not joint.converged:
        reason = "joint ML found no maximum"
    return replace(chosen, reason=reason, restart=iterate)
