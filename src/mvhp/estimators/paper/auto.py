"""Choose the estimator: the best Hannan-Quinn criterion among univariate, factor and joint ML."""

from dataclasses import replace

import numpy as np

from mvhp.engines.posterior import Posterior
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.factor_search import price
from mvhp.estimators.paper import factor, ml
from mvhp.model.sample import Sample

# Joint ML has no prior, and overfits short samples. Its price doubles at so many periods a series.
_SHORT = 18


def estimate(sample: Sample, search: bool = True, start: Estimate | None = None) -> Estimate:
    periods, d = sample.y.shape
    best = factor.estimate(sample, start=start)
    point = best.restart
    rival = "the factor model"
    reason = "it has a better Hannan-Quinn criterion than unrelated series"
    if not any(best.ranks.values()):
        best = replace(best, method="univariate", ranks={})
        rival = "unrelated series"
        reason = "no link between the series improves the Hannan-Quinn criterion"
    complete = ((sample.span_ends >= 0).all(axis=1).sum() + 1e-9) / sample.lengths.max()
    extra = price(periods, d, (d, d)) * (1 + (_SHORT * d / complete) ** 4)
    extra -= price(periods, d, point.ranks.values())
    # A step of Fisher scoring tells what free covariances could gain. Twice that is ample.
    rising = np.where(np.eye(d, dtype=bool), point.gradient.clip(0), point.gradient)
    if d == 1 or extra > 2 * (rising**2 / point.curvature).sum() + d:
        return replace(best, reason=reason if d > 1 else "there is one series")
    joint = ml.from_near(sample, best.parts, search)
    lead = Posterior(sample, joint.parts).loglik - Posterior(sample, best.parts).loglik - extra
    chosen, rival = (joint, rival) if lead > 0 and joint.converged else (best, "joint ML")
    reason = f"it has the best Hannan-Quinn criterion, {abs(lead):.1f} ahead of {rival}"
    if lead > 0 and not joint.converged:
        reason = "joint ML found no maximum"
    return replace(chosen, reason=reason, restart=point)
