"""Any model and sample in state-space form.

The parts' states stand side by side, the noise among them, so that all is linear in the state.
After them come two kinds that the sample needs: for a slower series or a judgement the sum of its
span so far (Harvey's cumulator), and for trend growth the trend a period ago. Idle states, which
stay at zero, pad them to whole vectors. Dates count from the one before the sample, at which the
stationary states have their long-run covariance.

Beside a common cycle, a series' noise bears on one value and on nothing else. Such states stand
last, and a pass that asks nothing about them can leave them out, as errors of observation.
"""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.core.decoupling import is_diagonal
from mvhp.engines.interface import QUANTITIES
from mvhp.engines.kernels.records import padded
from mvhp.model.part import Matrices, State
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample


class _Block(NamedTuple):
    """The places of one part's states: in a row, and in a square matrix."""

    row: slice | Indices
    square: tuple[Any, ...]


class System:
    """The layout serves any parameters. Its design has a row for each quantity and series."""

    def __init__(self, sample: Sample, parts: Parts, growth: bool) -> None:
        self._sample = sample
        periods, d = sample.y.shape
        self.d = d
        self.unit = parts.scale  # of each series
        self._has_own_shocks = parts.common_cycle is not None
        self._roots = [parts.unit_roots(series) for series in range(d)]
        self._slower = list(sample.spans)
        self._lagged = list(range(d)) if growth else []
        self.spanned = [judgement for judgement in sample.judgements if judgement.span > 1]

        groups = [part.states() for part in parts.members]
        groups.append([State(series) for series in self._slower])
        groups.append([State(series) for series in self._lagged])
        groups.append([State(judgement.series) for judgement in self.spanned])
        used = sum(map(len, groups))
        self.size = padded(used)
        groups.append([State(0)] * (self.size - used))
        states = [state for group in groups for state in group]

        # The idle states come after all the others, and the errors of observation before them.
        errors = _errors_of_observation(sample, parts, states)
        order = np.argsort(errors + 2 * (np.arange(self.size) >= used), kind="stable")
        self.carried = padded(used - int(errors.sum()))  # by a pass that leaves those errors out
        edges = np.cumsum([0, *map(len, groups)]).tolist()
        places = np.argsort(order)
        *blocks, self._sums, self._lags, self._tallies, _ = (
            places[a:b] for a, b in pairwise(edges)
        )
        self._blocks = [_block(block) for block in blocks]
        self._part_of = np.repeat(range(len(groups)), np.diff(edges))[order]  # by state

        fields = map(np.array, zip(*(states[k] for k in order), strict=True))
        self.series, self.shocks, diffuse, self._is_moving, self._loaded, drifts = fields
        self.diffuse = np.flatnonzero(diffuse)
        self.drifting = np.flatnonzero(drifts)
        self.unknowns = len(self.diffuse) + len(self.drifting)  # starts, and then drifts
        self.moving = np.flatnonzero(self._is_moving)
        self.errors = np.flatnonzero(errors[order])
        of_parts = order < edges[len(blocks)]
        self._stationary = np.flatnonzero(of_parts & ~diffuse & ~errors[order])

        # By date and state: the scale of the next shock, and whether a sum starts anew.
        self.scales = np.ones((periods + 1, self.size))
        self.scaled = {name: np.flatnonzero(self.shocks == name) for name in sample.scales}
        self.rescale(sample.scales)
        self.restarts = np.zeros((periods + 1, self.size), bool)
        self.restarts[:-1, self._sums] = sample.lengths[:, self._slower] == 1
        for state, judgement in zip(self._tallies, self.spanned, strict=True):
            self.restarts[: judgement.row + 2 - judgement.span, state] = True

    def rescale(self, scales: Mapping[str, Array]) -> None:
        """Take other ``(N, d)`` scales for the same shocks."""
        for name, states in self.scaled.items():
            self.scales[:-1, states] = scales[name][:, self.series[states]]

    def by_shock(self, by_state: Array) -> dict[str, Array]:
        """Sum ``(N + 1, states)`` values to ``(N, d)`` ones for each scaled shock."""
        return {name: by_state[:-1] @ owners for name, owners in self._owners.items()}

    @cached_property
    def _owners(self) -> dict[str, Array]:
        """For each scaled shock, a one where a state has it, in the column of its series."""
        by_series = np.eye(self.d)[self.series]
        return {name: by_series * (self.shocks == name)[:, None] for name in self.scaled}

    def matrices(self, parts: Parts) -> Matrices:
        """Return the system's matrices. The design's last rows are the sums of judgements."""
        transition = np.zeros((self.size, self.size))
        shock_cov = np.zeros((self.size, self.size))
        design = np.zeros((len(QUANTITIES), parts.size, self.size))
        rows = dict(zip(QUANTITIES, design, strict=True))
        for part, block in zip(parts.members, self._blocks, strict=True):
            matrices = part.matrices()
            transition[block.square] = matrices.transition
            shock_cov[block.square] = matrices.shock_cov
            for name in part.ADDS_TO:
                rows[name][:, block.row] = matrices.design
        rows["periodic"] += rows["seasonal"]
        rows["signal"] += rows["trend"] + rows["seasonal"]
        rows["filled"] += rows["signal"] + rows["cycle"]
        rows["observed"] += rows["filled"]  # of a slower series the sum, and not the mean
        if self._slower:
            rows["observed"][self._slower, self._sums] = 1
            transition[self._sums] = rows["observed"][self._slower]
        if self._lagged:
            transition[self._lags] = rows["trend"]
            rows["growth"][:] = rows["trend"]
            rows["growth"][self._lagged, self._lags] = -1
        sums = np.zeros((len(self.spanned), self.size))
        for row, state, judgement in zip(sums, self._tallies, self.spanned, strict=True):
            row[:] = rows[judgement.of][judgement.series]
            row[state] = 1
            transition[state] = row
        return Matrices(transition, shock_cov, np.vstack([design.reshape(-1, self.size), sums]))

    def start_cov(self, matrices: Matrices) -> Array:
        """Return the first state's covariance.

        A flat start absorbs any finite variance, and one unit keeps the innovations regular.
        """
        from mvhp.engines.kernels.matrix_forms import long_run_cov

        cov = long_run_cov(matrices.transition, matrices.shock_cov, self._stationary)
        cov[self.diffuse, self.diffuse] = self.unit[self.series[self.diffuse]] ** 2
        return cov

    def gradient(
        self,
        parts: Parts,
        matrices: Matrices,
        by_entry: Matrices,
        start_cov: Array,
        by_start: Array,
    ) -> dict[str, Array]:
        """Return the gradient in the fields, from that in the matrices and in the start."""
        from mvhp.engines.kernels.matrix_forms import long_run_cov

        by_transition, by_shock_cov, by_design = by_entry
        adjoint = long_run_cov(matrices.transition.T.copy(), by_start, self._stationary)
        by_shock_cov += adjoint
        by_transition += 2 * adjoint @ matrices.transition @ start_cov
        by_design[self._slower] += by_transition[self._sums]
        gradient: dict[str, Array] = {}
        for part, (row, square) in zip(parts.members, self._blocks, strict=True):
            of_part = Matrices(by_transition[square], by_shock_cov[square], by_design[:, row])
            gradient |= part.gradient(of_part)
        return gradient

    @cached_property
    def shock_pairs(self) -> Indices:
        """The pairs of carried states whose shocks may be correlated: those of one run of series.

        Beside a common cycle, all other shocks are a single series' own.
        """
        if self._has_own_shocks:
            return np.repeat(np.flatnonzero(self.shocks[: self.carried] != "")[:, None], 2, axis=1)
        runs = np.cumsum(np.diff(self.series, prepend=0) <= 0)
        same_shock = (self.shocks == self.shocks[:, None]) & (self.shocks != "")
        return np.ascontiguousarray(np.argwhere(same_shock & (runs == runs[:, None])))

    @cached_property
    def moving_pairs(self) -> Indices:
        """The transition's entries that may hold parameters: a state, and a place in `moving`."""
        same_series = self.series[:, None] == self.series[self.moving]
        same_part = self._part_of[:, None] == self._part_of[self.moving]
        has_parameter = same_series & same_part & (self.shocks != "")[:, None]
        has_parameter &= self._is_moving[:, None]
        has_parameter[self._sums] = self._loaded[self.moving]
        return np.ascontiguousarray(np.argwhere(has_parameter))

    @cached_property
    def loaded_pairs(self) -> Indices:
        """The states whose loadings are parameters, each with its place in `moving`."""
        states = np.flatnonzero(self._loaded)
        return np.column_stack([states, np.searchsorted(self.moving, states)])

    @cached_property
    def log_jacobian(self) -> float:
        """What takes the likelihood with a flat start, of sums, to that of differences of means.

        The first values of a series are a confluent Vandermonde matrix in its unit roots times its
        diffuse states; a complex pair's real form halves that.
        """
        total = np.log(self._sample.lengths[self._sample.seen]).sum() if self._slower else 0.0
        return float(total + sum(_log_vandermonde(tuple(roots)) for roots in self._roots))


def _errors_of_observation(sample: Sample, parts: Parts, states: list[State]) -> Mask:
    """Return the states that are the noise of one value, and of nothing else."""
    if sample.judgements or not (parts.common_cycle and is_diagonal(parts.covs["noise"])):
        return np.zeros(len(states), bool)
    return np.array([each.shock == "noise" and each.series not in sample.spans for each in states])


def _block(places: Indices) -> _Block:
    """Return the places as slices if they are in a run, since those are quicker."""
    first = int(places[0]) if len(places) else 0
    if places.tolist() == list(range(first, first + len(places))):
        run = slice(first, first + len(places))
        return _Block(run, (run, run))
    return _Block(places, np.ix_(places, places))


@lru_cache(maxsize=64)
def _log_vandermonde(angles: tuple[float, ...]) -> float:
    apart = np.array([a - b for a, b in combinations(angles, 2) if a != b])
    pairs = sum(angle < 0 for angle in angles)
    return float(np.log(np.abs(2 * np.sin(apart / 2))).sum() - np.log(2) * pairs)
