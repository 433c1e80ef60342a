"""Any model and sample in state-space form.

The parts' states stand side by side, the noise among them, so that all is linear in the state.
After them come two kinds that the sample needs: for a slower series or a judgement the sum of its
span so far (Harvey's cumulator), and for trend growth the trend a period ago. Idle states, which
stay at zero, pad them to whole vectors. Dates count from the one before the sample, at which the
stationary states have their long-run covariance.
"""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import combinations, pairwise

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.engines.interface import QUANTITIES
from mvhp.engines.kernels.records import padded
from mvhp.model.part import Matrices, State
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample


class System:
    """The layout serves any parameters. Its design has a row for each quantity and series."""

    def __init__(self, sample: Sample, parts: Parts, growth: bool) -> None:
        self._sample = sample
        periods, d = sample.y.shape
        self.d = d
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
        groups.append([State(0)] * (padded(used) - used))
        edges = np.cumsum([0, *map(len, groups)]).tolist()
        *self._blocks, sums, lags, tallies, _ = (slice(*pair) for pair in pairwise(edges))
        self.size = edges[-1]
        states = np.arange(self.size)
        self._sums = states[sums]
        self._lags = states[lags]
        self._tallies = states[tallies]

        columns = zip(*(state for group in groups for state in group), strict=True)
        self.series, self.shocks, diffuse, self._is_moving, self._loaded, drifts = map(
            np.array, columns
        )
        self.diffuse = np.flatnonzero(diffuse)
        self.drifting = np.flatnonzero(drifts)
        self.unknowns = len(self.diffuse) + len(self.drifting)  # starts, and then drifts
        self.moving = np.flatnonzero(self._is_moving)
        stationary = np.flatnonzero(~diffuse[: sums.start])
        self._stationary = np.ix_(stationary, stationary)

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
            transition[block, block] = matrices.transition
            shock_cov[block, block] = matrices.shock_cov
            for name in part.ADDS_TO:
                rows[name][:, block] = matrices.design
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

    def start_cov(self, matrices: Matrices, scale: Array) -> Array:
        """Return the first state's covariance.

        A flat start absorbs any finite variance, and some keeps the innovations regular.
        """
        from mvhp.engines.kernels.matrix_forms import lyapunov

        cov = np.zeros((self.size, self.size))
        at = self._stationary
        cov[at] = lyapunov(matrices.transition[at], matrices.shock_cov[at])
        cov[self.diffuse, self.diffuse] = scale[self.series[self.diffuse]] ** 2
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
        from mvhp.engines.kernels.matrix_forms import lyapunov

        at = self._stationary
        by_transition, by_shock_cov, by_design = by_entry
        step = matrices.transition[at]
        adjoint = lyapunov(step.T.copy(), by_start[at])
        by_shock_cov[at] += adjoint
        by_transition[at] += 2 * adjoint @ step @ start_cov[at]
        by_design[self._slower] += by_transition[self._sums]
        gradient: dict[str, Array] = {}
        for part, block in zip(parts.members, self._blocks, strict=True):
            square = block, block
            of_part = Matrices(by_transition[square], by_shock_cov[square], by_design[:, block])
            gradient |= part.gradient(of_part)
        return gradient

    @cached_property
    def shock_pairs(self) -> Indices:
        """The pairs of states whose shocks may be correlated: those of one run of series.

        Beside a common cycle, all other shocks are a single series' own.
        """
        if self._has_own_shocks:
            return np.repeat(np.flatnonzero(self.shocks != "")[:, None], 2, axis=1)
        runs = np.cumsum(np.diff(self.series, prepend=0) <= 0)
        same_shock = (self.shocks == self.shocks[:, None]) & (self.shocks != "")
        return np.ascontiguousarray(np.argwhere(same_shock & (runs == runs[:, None])))

    @cached_property
    def moving_pairs(self) -> Indices:
        """The transition's entries that may hold parameters: a state, and a place in `moving`."""
        same_series = self.series[:, None] == self.series[self.moving]
        has_parameter = same_series & (self.shocks != "")[:, None]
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


@lru_cache(maxsize=64)
def _log_vandermonde(angles: tuple[float, ...]) -> float:
    apart = np.array([a - b for a, b in combinations(angles, 2) if a != b])
    pairs = sum(angle < 0 for angle in angles)
    return float(np.log(np.abs(2 * np.sin(apart / 2))).sum() - np.log(2) * pairs)
