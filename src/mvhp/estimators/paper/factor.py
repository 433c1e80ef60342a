"""Both covariances as a few common factors plus each series' own variance.

The search starts from the univariate fit, which is ranks (0, 0), and adds factors
while the Hannan-Quinn criterion improves. Series whose noise moves together tend to have trends
that do too, so one shared parameter, the spillover, lets the noise factors load on the slopes.
"""

from dataclasses import replace

import numpy as np

from mvhp.core.decoupling import independent
from mvhp.estimators import factor_search
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.paper import ml, univariate
from mvhp.estimators.paper.roots import NOISE, SLOPE, Roots, RootsIterate
from mvhp.estimators.stochastic_em import Likelihood
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

# A series keeps at least this share of its variance as own noise. Without it an identity among
# series, or more series than periods, would let the likelihood grow without bound.
_FLOOR = 1e-10


def estimate(
    sample: Sample,
    rank: int | None = None,
    noise_rank: int | None = None,
    start: Estimate | None = None,
) -> Estimate:
    """Fit with the ranks given, and choose those that are not."""
    periods, d = sample.y.shape
    plain = univariate.plain(sample)
    alone = univariate.variances(plain)
    if start and start.restart and any(start.restart.ranks.values()):
        roots = start.restart.roots
        model = start.restart.model
    else:
        total = 6 * alone[NOISE] + alone[SLOPE]
        no_factors = np.zeros((d, 0))
        model = independent(*alone)
        own = np.sqrt(alone + np.outer([0, periods**-4.0], total))
        roots = Roots(
            (no_factors, no_factors), own, np.outer([_FLOOR, 0], total), None, rank is None
        )
        start = None
    parts = Parts.paper(model.noise_cov, model.slope_cov, model)
    likelihood = Likelihood(sample, parts, exact=d == 1)
    iterate = RootsIterate(likelihood.near(parts, int(start is None)), roots, model)
    wanted = {"noise": noise_rank, "slope": rank}
    if start is None:  # Otherwise the ranks were settled on a like sample.
        iterate = factor_search.grown(iterate, likelihood, sample.y.shape, wanted)
    if not any(iterate.ranks.values()):
        unrelated = univariate.of_variances(alone if sample.is_plain else ml.variances(sample))
        return replace(unrelated, method="factor", ranks=iterate.ranks, restart=iterate)
    iterate, converged = factor_search.finished(iterate, likelihood, d / 1000, "Factor model")
    noise, slope = iterate.roots.covariances()
    parts = Parts.paper(noise, slope)
    count = sum(factor_search.parameter_count(d, factors) for factors in iterate.ranks.values())
    if iterate.roots.spillover is not None:
        count += 1
    return Estimate(
        "factor", parts, converged, iterate.ranks, parameter_count=count, restart=iterate
    )
