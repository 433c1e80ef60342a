"""Both covariances as a few common factors plus each series' own variance.

The search starts from the univariate fit, which is ranks (0, 0), and adds one factor at a time
while the Hannan-Quinn criterion improves. Series whose noise moves together tend to have trends
that do too, so one shared parameter, the spillover, lets the noise factors load on the slopes.
"""

from dataclasses import replace

import numpy as np

from mvhp.core.decoupling import Decoupling, independent
from mvhp.core.parts import Parts
from mvhp.core.sample import Sample
from mvhp.estimators import criterion, ml, univariate
from mvhp.estimators.ascent import Ascent, prefers_draws
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.roots import NOISE, SLOPE, Point, Roots

# A series keeps at least this share of its variance as own noise. Without it an identity among
# series, or more series than periods, would let the likelihood grow without bound.
_FLOOR = 1e-10
_DRAWS = (1, 2, 3)  # panels in each of the last rounds of stochastic EM


def estimate(
    sample: Sample,
    rank: int | None = None,
    noise_rank: int | None = None,
    start: Estimate | None = None,
) -> Estimate:
    """Fit with the ranks given, and choose those that are not."""
    periods, d = sample.y.shape
    drawing = prefers_draws(sample) and d > 1
    ascent = Ascent(sample, exact=not drawing)
    alone = univariate.variances(ascent.plain)
    total, none = 6 * alone[NOISE] + alone[SLOPE], np.zeros((d, 0))
    own = np.sqrt(alone + np.outer([0, periods**-4.0], total))
    roots, model = Roots((none, none), own, np.outer([_FLOOR, 0], total)), independent(*alone)
    if start and start.restart:
        roots, model = start.restart

    def redrawn(roots: Roots, model: Decoupling, count: int) -> Point:
        if drawing:
            ascent.redraw(model, count)
        point = ascent.at(roots, model)
        moved = any(roots.ranks) and (drawing or start)
        return ascent.climb(point, d / 15, "Factor model", rounds=3)[0] if moved else point

    point, drawn_at = redrawn(roots, model, 1), sum(roots.ranks)
    while (larger := _grown(ascent, point, (noise_rank, rank), periods)) is not None:
        point = larger
        if drawing and sum(point.roots.ranks) >= 2 * drawn_at:
            point, drawn_at = redrawn(point.roots, point.model, 1), sum(point.roots.ranks)

    ranks = dict(zip(("noise", "slope"), point.roots.ranks, strict=True))
    if not any(point.roots.ranks):
        alone = alone if sample.is_plain else ml.variances(sample)
        return replace(univariate.of_variances(alone), method="factor", ranks=ranks)
    for count in _DRAWS if drawing else ():
        point = redrawn(point.roots, point.model, count)
    point, converged = ascent.climb(
        point, d * (1e-2 if drawing else 1e-3), "Factor model, last steps"
    )
    noise, slope = point.roots.covariances()
    parts = Parts.paper(noise, slope)
    return Estimate("factor", parts, converged, ranks, restart=(point.roots, point.model))


def _grown(
    ascent: Ascent, point: Point, wanted: tuple[int | None, int | None], periods: int
) -> Point | None:
    """The model with one more factor, the most promising first, if one is wanted or pays."""
    d, ranks = len(point.model.noise), point.roots.ranks
    owed = [which for which in (NOISE, SLOPE) if ranks[which] < (wanted[which] or 0)]
    free = [
        which
        for which in (NOISE, SLOPE)
        if wanted[which] is None
        and criterion.parameters(d, ranks[which]) < criterion.parameters(d, d)
        and ranks[which] < periods // 4
    ]
    offers = [(*point.best_column(which), which) for which in owed + free]
    for column, gain, which in sorted(offers, key=lambda offer: -offer[1]):
        if not gain and which not in owed:
            continue
        columns = np.column_stack([point.roots.columns[which], column])
        roots = point.roots.with_columns(which, columns)
        if which == NOISE and gain and wanted[SLOPE] is None and roots.spillover is None:
            roots = replace(roots, spillover=0.0)
        activity = "Factor model with {} noise and {} trend factors".format(*roots.ranks)
        trial = ascent.at(roots, point.model)
        price = criterion.price(periods, d, roots.ranks) - criterion.price(periods, d, ranks)
        # A rough climb settles most cases; a near miss gets a second, closer one.
        for tolerance in (d / 15, d / 300):
            trial = ascent.climb(trial, tolerance, activity, rounds=10)[0]
            rise = min(trial.loglik - point.loglik, trial.height - point.height)
            if which in owed or rise > price:
                return trial
            if rise < price / 2:
                break
    return None
