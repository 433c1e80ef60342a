"""Both covariances as a few common factors plus each series' own variance.

The search starts from the univariate fit, which is ranks (0, 0), and adds factors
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
# From a few factors on, their number grows by these shares; from many on, no longer one by one.
_FEW, _MANY, _SHARES = 6, 16, (0.5, 0.17)
_MARGIN = 2.0  # times its price that a batch must gain, so that its weakest factors pay too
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
    shares = list(_SHARES) if (rank, noise_rank) == (None, None) else None
    if shares and start:  # The ranks were settled on a like sample.
        shares = []
    while (larger := _larger(ascent, point, (noise_rank, rank), periods, shares)) is not None:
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


def _larger(
    ascent: Ascent,
    point: Point,
    wanted: tuple[int | None, int | None],
    periods: int,
    shares: list[float] | None,
) -> Point | None:
    """The next model, if one pays. A share that fails is taken off the list."""
    total = sum(point.roots.ranks)
    while shares and total >= _FEW and (count := int(shares[0] * total)) > 1:
        if (larger := _grown_by(count, ascent, point, periods)) is not None:
            return larger
        del shares[0]
    return _grown(ascent, point, wanted, periods) if shares is None or total < _MANY else None


def _grown_by(count: int, ascent: Ascent, point: Point, periods: int) -> Point | None:
    """The model with the most promising ``count`` factors more, if they pay well together."""
    d, roots = len(point.model.noise), point.roots
    offers = [
        (gain, which, column)
        for which, rank in enumerate(roots.ranks)
        if (room := min(periods // 4 - rank, d // 2 - rank, count)) > 0
        for column, gain in point.best_columns(which, room)
        if gain
    ]
    for _, which, column in sorted(offers, key=lambda offer: -offer[0])[:count]:
        roots = roots.with_columns(which, np.column_stack([roots.columns[which], column]))
    if not offers:
        return None
    if roots.ranks[NOISE] and roots.spillover is None:
        roots = replace(roots, spillover=0.0)
    trial = ascent.climb(ascent.at(roots, point.model), d / 15, _activity(roots), rounds=2)[0]
    price = criterion.price(periods, d, roots.ranks) - criterion.price(
        periods, d, point.roots.ranks
    )
    return trial if trial.height - point.height > _MARGIN * price else None


def _activity(roots: Roots) -> str:
    return "Factor model with {} noise and {} trend factors".format(*roots.ranks)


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
    offers = [(*point.best_columns(which)[0], which) for which in owed + free]
    for column, gain, which in sorted(offers, key=lambda offer: -offer[1]):
        if not gain and which not in owed:
            continue
        columns = np.column_stack([point.roots.columns[which], column])
        roots = point.roots.with_columns(which, columns)
        if which == NOISE and gain and wanted[SLOPE] is None and roots.spillover is None:
            roots = replace(roots, spillover=0.0)
        trial = ascent.at(roots, point.model)
        price = criterion.price(periods, d, roots.ranks) - criterion.price(periods, d, ranks)
        # A rough climb settles most cases; a near miss gets a second, closer one.
        for tolerance in (d / 15, d / 300):
            trial = ascent.climb(trial, tolerance, _activity(roots), rounds=10)[0]
            rise = min(trial.loglik - point.loglik, trial.height - point.height)
            if which in owed or rise > price:
                return trial
            if rise < price / 2:
                break
    return None
