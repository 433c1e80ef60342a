"""Choose the estimator: the best Hannan-Quinn criterion among univariate, factor and joint ML."""

from dataclasses import replace

from mvhp.core.posterior import Posterior
from mvhp.core.sample import Sample
from mvhp.estimators import ascent, criterion, factor, ml
from mvhp.estimators.estimate import Estimate

# With fewer complete periods a series than this, joint ML's trends are the less accurate.
PERIODS_FOR_ML = 30


def estimate(sample: Sample, search: bool = True, start: Estimate | None = None) -> Estimate:
    periods, d = sample.y.shape
    best = factor.estimate(sample, start=start)
    price = criterion.price(periods, d, best.ranks.values())
    rival = "the factor model"
    reason = (
        "it has a better Hannan-Quinn criterion than unrelated series, and joint ML needs "
        f"{PERIODS_FOR_ML} complete periods for each series to compete"
    )
    if not any(best.ranks.values()):
        best, rival = replace(best, method="univariate", ranks={}), "unrelated series"
        reason = "no link between the series improves the Hannan-Quinn criterion"
    complete = (sample.span_ends >= 0).all(axis=1).sum() / sample.spans.max()
    if d == 1 or complete < PERIODS_FOR_ML * d:
        return replace(best, reason=reason if d > 1 else "there is one series")
    joint = _joint(sample, best, search)
    lead = Posterior(sample, joint.parts).loglik - criterion.price(periods, d, (d, d))
    lead -= Posterior(sample, best.parts).loglik - price
    chosen, rival = (joint, rival) if lead > 0 and joint.converged else (best, "joint ML")
    reason = f"it has the best Hannan-Quinn criterion, {abs(lead):.1f} ahead of {rival}"
    if lead > 0 and not joint.converged:
        reason = "joint ML found no maximum"
    return replace(chosen, reason=reason, restart=best.restart)


def _joint(sample: Sample, near: Estimate, search: bool) -> Estimate:
    """Joint ML; where the gaps are many, by stochastic EM."""
    if not ascent.prefers_draws(sample):
        return ml.estimate(sample, search=search)
    return ml.by_draws(sample, near.parts.decoupling)
