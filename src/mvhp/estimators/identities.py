"""Series that others explain, give or take a straight line: totals, spreads and repeats.

They are found in the changes of slope, and confirmed in levels on every date that their series
share, to within the published rounding.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import Array, Indices, Mask, bends, cholesky, symmetric
from mvhp.model.parts import Parts

_EXACT = 1e-13  # the share of a series' variance that rounding in floats leaves unexplained
_NEAR = 0.1  # the largest share that published rounding may leave
_MOST_TERMS = 100  # of a total; a country's regions or industries are fewer
_MOST_TERMS_IF_WIDE = 12  # where there are more series than dates, and chance explains much
# A window takes further series while they share so many dates, and this part of those it had.
_LEAST_SHARED = 10
_KEPT_SHARE = 0.7
# So much of its variance stays with a derived series, which keeps the model regular. Each frequency
# of a larger model needs a regular matrix, and so some of every part's.
_OWN_NOISE = 1e-6
_OWN_IN_EACH_PART = 3e-4
_OWN_SLOPE = 1e-12  # A filter's rounding errors would pile up in a trend that is exactly straight.


class Identity(NamedTuple):
    """One series as a weighted sum of others, give or take a straight line."""

    target: int
    sources: Indices
    weights: Array
    residual: float  # the variance that is left
    exact: bool


def find(y: Array, barred: Sequence[int] = (), exact: bool = False) -> list[Identity]:
    """Return the identities; no target is a source. ``exact`` leaves out the rounded ones."""
    if y.shape[1] < 2:
        return []
    search = _Search(y, exact)
    identities = list[Identity]()
    for series, rows in _windows(search.seen):
        identities += search.among(
            series[~np.isin(series, [*barred, *(earlier.target for earlier in identities)])], rows
        )
    for later in reversed(range(len(identities))):
        identities[:later] = [
            _substituted(earlier, identities[later]) for earlier in identities[:later]
        ]
    return sorted(identities, key=lambda identity: identity.target)


def independent(identities: Sequence[Identity], d: int) -> Indices:
    """Return the series that no identity derives."""
    return np.setdiff1d(np.arange(d), [identity.target for identity in identities])


def spread(marks: Mask, identities: Sequence[Identity]) -> Mask:
    """Mark in each derived series what is marked in its sources. Series run across."""
    marks = marks.copy()
    for identity in identities:
        marks[:, identity.target] |= marks[:, identity.sources].any(axis=1)
    return marks


def extended(parts: Parts, identities: Sequence[Identity]) -> Parts:
    """Return the model of all series, from that of the independent ones.

    What an identity leaves is independent of all else, so its trend is a line through that.
    """
    weights = np.eye(parts.size + len(identities))
    for identity in identities:
        weights[identity.target, identity.sources] = identity.weights
    weights = weights[:, independent(identities, len(weights))]
    covs = {name: weights @ cov @ weights.T for name, cov in parts.covs.items()}
    at = [identity.target for identity in identities]
    total = np.sum([cov[at, at] for cov in covs.values()], axis=0)
    if not parts.is_paper:
        for cov in covs.values():
            cov[at, at] *= 1 + _OWN_IN_EACH_PART
    covs["slope"][at, at] += _OWN_SLOPE * total
    covs["noise"][at, at] += np.maximum(
        [identity.residual for identity in identities], _OWN_NOISE * total
    )
    fields: dict[str, Any] = {name: symmetric(cov) for name, cov in covs.items()}
    if parts.periods and not parts.has_season.all():
        fields["has_season"] = (weights != 0) @ parts.has_season
    return parts.with_values(**fields)


def _windows(seen: Mask) -> Iterator[tuple[Indices, Mask]]:
    """Yield ever more series, longest first, with the dates that they all share."""
    order = np.argsort(-seen.sum(axis=0), kind="stable")
    shared = seen if seen.all() else np.logical_and.accumulate(seen[:, order], axis=1)
    counts = shared.sum(axis=0)
    size = 1
    while size < len(order) and counts[size] >= min(_LEAST_SHARED, len(seen)):
        size = int((counts >= max(_KEPT_SHARE * counts[size], min(_LEAST_SHARED, len(seen)))).sum())
        yield order[:size], shared[:, size - 1]


class _Search:
    def __init__(self, y: Array, exact: bool) -> None:
        self._y = y
        self._exact = exact
        self.seen = ~np.isnan(y)

    @cached_property
    def _rounding(self) -> Array:
        """The variance of each series' rounding, from the last decimal place that it uses."""
        y = np.nan_to_num(self._y)
        sizes = np.abs(y).max(axis=0)
        step = np.zeros(y.shape[1])
        for place in () if self._exact else 10.0 ** np.arange(-6, 4):
            whole = np.abs(y / place - np.rint(y / place)).max(axis=0) < 1e-4
            step[whole & (sizes < 1e11 * place) & (sizes > place)] = place
        return step**2 / 12 + ((1e-15 if self._exact else 3e-8) * sizes) ** 2

    def among(self, series: Indices, rows: Mask) -> Iterator[Identity]:
        """Yield the identities among some series, on the rows that they share."""
        unit = bends(self._y[:, series], rows)
        sizes = np.linalg.norm(unit, axis=0)
        series = series[sizes > 0]
        unit = unit[:, sizes > 0] / sizes[sizes > 0]
        sizes = sizes[sizes > 0]
        n, d = unit.shape
        if d < 2:
            return
        gram = unit.T @ unit
        wide = d >= n - 1  # So many series always explain each other.
        if not wide:
            gram.flat[:: d + 1] += _EXACT / 10 + d * 1e-16
            precision = lapack.dpotri(cholesky(gram), lower=True)[0]
            left = n / (n - d) / precision.diagonal()
            if left.min() > (1e3 * _EXACT if self._exact else _NEAR):
                return
        rounding = 6 * n * self._rounding[series] / sizes**2 + _EXACT
        suspect = np.ones(d, bool)
        if not wide:
            weights = (precision + np.tril(precision, -1).T) / precision.diagonal()
            suspect = left < np.minimum(4 * rounding @ weights**2 + d * _EXACT, _NEAR)
        most = min(d - 1, _MOST_TERMS)
        if wide:
            most = min(1 if self._exact else _MOST_TERMS_IF_WIDE, max(n // 4, 1))
        # The shortest goes first; then a spread, which changes sign; then a total, the largest.
        y = self._y[:, series]
        sizes = np.where(np.nanmin(y, axis=0) > 0, np.nanmean(y, axis=0), np.inf)
        order = np.lexsort((-series, -sizes, self.seen[:, series].sum(axis=0)))
        usable = np.ones(d, bool)
        for target in order[suspect[order]]:
            usable[target] = False
            chosen = _pursued(gram, target, usable, rounding, most)
            identity = self._confirmed(int(series[target]), series[chosen]) if len(chosen) else None
            usable[target] = identity is None
            if identity:
                yield identity

    def _confirmed(self, target: int, sources: Indices) -> Identity | None:
        """Return the identity if it holds in levels: with round weights if those will do."""
        sources = np.sort(sources)
        members = np.append(target, sources)
        rows = np.flatnonzero(self.seen[:, members].all(axis=1))
        line = np.linalg.qr(np.vander(rows - rows.mean(), 2))[0]
        values = self._y[np.ix_(rows, members)]
        values = values - values[0]
        values -= line @ (line.T @ values)
        sizes = np.linalg.norm(values, axis=0)
        best = np.linalg.lstsq(values[:, 1:] / sizes[1:], values[:, 0])[0] / sizes[1:]
        for weights in (best.round(), best.round(3), best):
            left = values[:, 0] - values[:, 1:] @ weights
            variance = float(left @ left) / max(len(rows) - 2 - len(sources), 1)
            exact = bool(left @ left < _EXACT * sizes[0] ** 2)
            allowed = self._rounding[target] + self._rounding[sources] @ weights**2
            near = variance < 2 * allowed and np.abs(left).max() ** 2 < 36 * allowed
            telling = (
                variance * len(rows) < 1e-3 * sizes[0] ** 2 and len(rows) > 2 * len(sources) + 8
            )
            if weights.any() and (exact or (near and telling)):
                used = weights != 0
                return Identity(target, sources[used], weights[used], variance, exact)
        return None


def _pursued(gram: Array, target: int, usable: Mask, rounding: Array, most: int) -> Indices:
    """Return few series that leave no more of the target than rounding does, or none."""
    basis = np.zeros((most, len(gram)))
    chosen = list[int]()
    products = gram[target].copy()
    left = gram.diagonal().copy()
    open_ = usable.copy()

    def regression(sources: list[int]) -> tuple[Array, Array, float]:
        """Return the weights, what dropping each would cost, and the room for that."""
        inverse = np.linalg.inv(gram[np.ix_(sources, sources)])
        weights = inverse @ gram[sources, target]
        allowed = 3 * (rounding[target] + rounding[sources] @ weights**2)
        residual = gram[target, target] - weights @ gram[sources, target]
        return weights, weights**2 / inverse.diagonal(), min(allowed, _NEAR) - residual

    for k in range(most):
        open_ &= left > 100 * _EXACT
        if not open_.any():
            break
        best = int(np.where(open_, products**2 / left.clip(_EXACT), -1).argmax())
        chosen.append(best)
        basis[k] = (gram[best] - basis[:k, best] @ basis[:k]) / np.sqrt(left[best])
        products -= basis[k, target] * basis[k]
        left -= basis[k] ** 2
        if left[target] > _NEAR:
            continue
        weights = lapack.dtrtrs(basis[: k + 1, chosen], basis[: k + 1, target])[0]
        if left[target] < 3 * (rounding[target] + rounding[chosen] @ weights**2):
            # Drop what the early steps took by mistake, and what explains only rounding.
            while len(chosen) > 1:
                costs = regression(chosen)[1]
                if costs.min() >= _NEAR:
                    break
                fewer = np.delete(chosen, costs.argmin()).tolist()
                if regression(fewer)[2] <= 0 or costs.min() > max(left[target], _EXACT):
                    break
                chosen = fewer
            return np.array(chosen)
    return np.zeros(0, np.intp)


def _substituted(identity: Identity, later: Identity) -> Identity:
    """Return an identity without the target of a later one among its sources."""
    if later.target not in identity.sources:
        return identity
    weights = np.zeros(max(*identity.sources, *later.sources) + 1)
    weights[identity.sources] = identity.weights
    share = weights[later.target]
    weights[later.target] = 0
    weights[later.sources] += share * later.weights
    sources = np.flatnonzero(weights)
    residual = identity.residual + share**2 * later.residual
    return Identity(
        identity.target, sources, weights[sources], residual, identity.exact and later.exact
    )
