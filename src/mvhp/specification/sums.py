"""Where each series has parts of its own, this makes a total's the sums of its sources'."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array
from mvhp.estimators.identities import Identity


class Summand(NamedTuple):
    series: int
    source: int
    weight: float


def of_identities(identities: Sequence[Identity], lead: int | None) -> tuple[Summand, ...]:
    """The lead keeps its own gap: if it is a total, its last part is derived in its place."""
    rows = {
        identity.target: dict(
            zip(identity.sources.tolist(), identity.weights.tolist(), strict=True)
        )
        for identity in identities
    }
    if lead is not None and lead in rows:
        total = rows.pop(lead)
        free = [k for k in total if not any(k in row for row in rows.values())]
        if free:
            weight = total.pop(free[-1])
            rows[free[-1]] = {lead: 1 / weight} | {k: -w / weight for k, w in total.items()}
    return tuple(sorted(Summand(k, *pair) for k, row in rows.items() for pair in row.items()))


def mismatch(summands: Sequence[Summand], values: Array, data: Array | None = None) -> Array:
    """Return what to add to ``(..., N, d)`` values so that they add up, but for the data's line."""
    weights = np.eye(values.shape[-1])
    for series, source, weight in summands:
        weights[series, source] = -weight
    moves = np.zeros(values.shape)
    t = np.arange(values.shape[-2])
    for series in {summand.series for summand in summands}:
        used = np.flatnonzero(weights[series])
        moves[..., series] = -values[..., used] @ weights[series, used]
        if data is not None:
            left = data[..., used] @ weights[series, used]
            rows = np.flatnonzero(~np.isnan(left.reshape(-1, left.shape[-1])[0]))
            line = np.vander(t, 2) @ np.linalg.pinv(np.vander(rows, 2))
            moves[..., series] += left[..., rows] @ line.T
    return np.nan_to_num(moves)
