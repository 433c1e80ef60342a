"""Any model in state-space form, with the noise in the state so that all is a readout of it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices
from mvhp.core.parts import Parts

Matrix = Any  # dense where small, and sparse where that pays
_DENSE = 80  # states


class System(NamedTuple):
    transition: Matrix
    shock_cov: Array
    start_cov: Array
    diffuse: Array  # (states, q): directions in which nothing is known of the start
    readouts: dict[str, Matrix]  # each (d, states)
    log_jacobian: float  # takes the likelihood with a flat start to that of the differences


class _Block(NamedTuple):
    """One part of one series."""

    transition: Array
    shocks: dict[str, list[int]]  # the states that each part's shocks move
    readouts: dict[str, list[float]]


def system(parts: Parts, spans: Indices, periods: int, growth: bool) -> System:
    """States run by kind, then by series; last come the lags of series that are seen as means."""
    d, blocks = parts.size, _blocks(parts, growth)
    transition = linalg.block_diag(*(block.transition for block in blocks))
    size = len(transition)
    firsts = np.cumsum([0] + [len(block.transition) for block in blocks])
    shocks = {name: np.zeros(size) for name in parts.covs}
    rows = {name: np.zeros(size) for name in ("trend", "growth", "seasonal", "persistent", "cycle")}
    for first, block in zip(firsts, blocks, strict=False):
        for name, states in block.shocks.items():
            shocks[name][first + np.array(states)] = 1
        for name, weights in block.readouts.items():
            rows[name][first : first + len(weights)] = weights
    rows["signal"] = rows["trend"] + rows["seasonal"]
    rows["filled"] = rows["signal"] + rows["cycle"]

    # A flat start absorbs any finite variance; giving it some keeps the innovations regular.
    flat = np.flatnonzero(shocks["slope"] + rows["trend"] + shocks.get("seasonal", 0))
    diffuse = np.eye(size)[:, flat]
    diffuse[:, 1] /= periods  # so that the slope's column is of the size of the others
    shock_cov = sum(np.kron(np.diag(shocks[name]), cov) for name, cov in parts.covs.items())
    start_cov = np.kron(np.diag(shocks["noise"]), parts.covs["noise"])
    start_cov += np.kron(diffuse @ diffuse.T, np.diag(parts.scale**2))
    if parts.cycle_ar is not None:
        at, stationary = int(shocks["cycle"].argmax()), np.zeros((size, size))
        lags = autoregression.autocovariances(parts.cycle_ar, 2)[0]
        stationary[at : at + 2, at : at + 2] = linalg.toeplitz(lags)
        start_cov += np.kron(stationary, parts.covs["cycle"])
    design, state = [], diffuse
    for _ in flat:
        design.append(rows["filled"] @ state)
        state = transition @ state

    extra = int((spans - 1).sum())
    readouts = {
        name: np.pad(np.kron(row, np.eye(d)), ((0, 0), (0, extra))) for name, row in rows.items()
    }
    whole, observed = np.pad(np.kron(transition, np.eye(d)), (0, extra)), readouts["filled"].copy()
    for series, last in enumerate(size * d + (spans - 1).cumsum()):
        if len(lags := np.arange(last - spans[series] + 1, last)):
            whole[lags[0]], whole[lags[1:], lags[:-1]] = readouts["filled"][series], 1
            observed[series, lags] = 1
    readouts["observed"] = observed / spans[:, None]
    held = np.asarray if len(whole) <= _DENSE else sparse.csr_array
    return System(
        held(whole),
        np.pad(shock_cov, (0, extra)),
        np.pad(start_cov, (0, extra)),
        np.pad(np.kron(diffuse, np.eye(d)), ((0, extra), (0, 0))),
        {name: held(matrix) for name, matrix in readouts.items()},
        d * float(np.linalg.slogdet(design)[1]),
    )


def _blocks(parts: Parts, growth: bool) -> list[_Block]:
    size = 3 if growth else 2  # level, slope, and the level a period ago
    blocks = [
        _Block(
            np.array([[1.0, 1, 0], [0, 1, 0], [1, 0, 0]])[:size, :size],
            {"slope": [1]} | ({"level": [0]} if "level" in parts.covs else {}),
            {"trend": [1], "growth": [1.0, 0, -1][:size]},
        ),
        _Block(np.zeros((1, 1)), {"noise": [0]}, {"cycle": [1]}),
    ]
    if parts.cycle_ar is not None:
        recursion = np.array([parts.cycle_ar, (1, 0)])
        blocks.append(_Block(recursion, {"cycle": [0]}, {"cycle": [1], "persistent": [1]}))
    for harmonic in range(1, (seasons := parts.seasons or 1) // 2 + 1):
        angle, size = 2 * np.pi * harmonic / seasons, 1 if 2 * harmonic == seasons else 2
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        blocks.append(_Block(turn[:size, :size], {"seasonal": [0, 1][:size]}, {"seasonal": [1]}))
    return blocks
