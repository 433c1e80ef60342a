"""Any model and sample in state-space form.

The parts' states stand side by side, the noise among them, so that all is linear in the state.
After them come two kinds that the sample needs: for a slower series or a judgement the sum of its
span so far (Harvey's cumulator), and for trend growth the trend a period ago. Dates count from the
one before the sample, at which the stationary states have their long-run covariance.
"""

from collections.abc import Mapping
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from mvhp.core.arrays import EPS, Array, Indices
from mvhp.engines.interface import QUANTITIES
from mvhp.model.part import Matrices, State
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample


class System:
    """The layout serves any parameters. Its design has a row for each quantity and series."""

    def __init__(self, sample: Sample, parts: Parts, growth: bool) -> None:
        self._sample = sample
        periods, d = sample.y.shape
        own = [part.states() for part in parts.members]
        edges = np.cumsum([0, *map(len, own)]).tolist()
        self._blocks = [slice(*pair) for pair in pairwise(edges)]
        self._roots = [parts.unit_roots(k) for k in range(d)]
        self._slower = list(sample.spans)
        self._lagged = list(range(d * growth))
        self._sums = edges[-1] + np.arange(len(self._slower))
        self._lags = edges[-1] + len(self._slower) + np.arange(len(self._lagged))
        self.spanned = [each for each in sample.judgements if each.span > 1]
        self._tallies = edges[-1] + len(self._slower + self._lagged) + np.arange(len(self.spanned))
        states = [
            *(state for each in own for state in each),
            *map(State, self._slower + self._lagged),
            *(State(each.series) for each in self.spanned),
        ]
        self.size = n = len(states)
        self.series, self.shocks, diffuse, moving, self._loaded = map(
            np.array, zip(*states, strict=True)
        )
        self.diffuse = np.flatnonzero(diffuse)
        self.moving = np.flatnonzero(moving)
        lasting = np.flatnonzero(~diffuse[: edges[-1]])
        self._stationary = np.ix_(lasting, lasting)

        self.scales = np.ones((periods + 1, n))
        self.restarts = np.zeros((periods + 1, n), bool)
        self.scaled = {name: np.flatnonzero(self.shocks == name) for name in sample.scales}
        self.rescale(sample.scales)
        self.restarts[:-1, self._sums] = sample.lengths[:, self._slower] == 1
        for state, each in zip(self._tallies, self.spanned, strict=True):
            self.restarts[: each.row + 2 - each.span, state] = True

    def rescale(self, scales: Mapping[str, Array]) -> None:
        for name, states in self.scaled.items():
            self.scales[:-1, states] = scales[name][:, self.series[states]]

    def by_shock(self, rates: Array) -> dict[str, Array]:
        """``(N, d)`` for each scaled shock, from the rates by state."""
        own = np.eye(self._sample.y.shape[1])
        return {name: rates[:-1, at] @ own[self.series[at]] for name, at in self.scaled.items()}

    def matrices(self, parts: Parts) -> Matrices:
        """Return the system's matrices, with a row of the design for each quantity and series.

        The design's last rows are the sums that judgements are of.
        """
        transition, shock_cov = np.zeros((2, self.size, self.size))
        design = np.zeros((len(QUANTITIES), parts.size, self.size))
        rows = dict(zip(QUANTITIES, design, strict=True))
        for part, block in zip(parts.members, self._blocks, strict=True):
            transition[block, block], shock_cov[block, block], part_design = part.matrices()
            for name in part.ADDS_TO:
                rows[name][:, block] = part_design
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
        for row, state, each in zip(sums, self._tallies, self.spanned, strict=True):
            row[:] = rows[each.of][each.series]
            row[state] = 1
            transition[state] = row
        return Matrices(transition, shock_cov, np.vstack([design.reshape(-1, self.size), sums]))

    def start_cov(self, matrices: Matrices, scale: Array) -> Array:
        """A flat start absorbs any finite variance; some keeps the innovations regular."""
        cov = np.zeros((self.size, self.size))
        at = self._stationary
        cov[at] = _lyapunov(matrices.transition[at], matrices.shock_cov[at])
        cov[self.diffuse, self.diffuse] = scale[self.series[self.diffuse]] ** 2
        return cov

    def gradient(
        self,
        parts: Parts,
        matrices: Matrices,
        rates: Matrices,
        start_cov: Array,
        start_rates: Array,
    ) -> dict[str, Array]:
        """In the parameters, from that in the matrices and in the start."""
        at = self._stationary
        transition, shock_cov, observed = rates
        step = matrices.transition[at]
        adjoint = _lyapunov(step.T, start_rates[at])
        shock_cov[at] += adjoint
        transition[at] += 2 * adjoint @ step @ start_cov[at]
        observed[self._slower] += transition[self._sums]
        found: dict[str, Array] = {}
        for part, b in zip(parts.members, self._blocks, strict=True):
            found |= part.gradient(Matrices(transition[b, b], shock_cov[b, b], observed[:, b]))
        return found

    @cached_property
    def shock_pairs(self) -> Indices:
        """The pairs of states whose shocks may be correlated: those of one run of series."""
        runs = np.cumsum(np.diff(self.series, prepend=0) <= 0)
        alike = (
            (runs == runs[:, None]) & (self.shocks == self.shocks[:, None]) & (self.shocks != "")
        )
        return np.ascontiguousarray(np.argwhere(alike))

    @cached_property
    def moving_pairs(self) -> Indices:
        """Entries of the transition that may hold parameters: a state, and a place in `moving`."""
        own = (self.series[:, None] == self.series[self.moving]) & (self.shocks != "")[:, None]
        own[np.setdiff1d(np.arange(self.size), self.moving)] = False
        own[self._sums] = self._loaded[self.moving]
        return np.ascontiguousarray(np.argwhere(own))

    @cached_property
    def loaded_pairs(self) -> Indices:
        """Return the states whose loadings are parameters, each with its place in `moving`."""
        states = np.flatnonzero(self._loaded)
        return np.column_stack([states, np.searchsorted(self.moving, states)])

    @cached_property
    def log_jacobian(self) -> float:
        """Takes the likelihood with a flat start, of sums, to that of the differences of means.

        The first values of a series are a confluent Vandermonde matrix in its unit roots times its
        diffuse states; a complex pair's real form halves that.
        """
        total = np.log(self._sample.lengths[self._sample.seen]).sum() if self._slower else 0.0
        for roots in self._roots:
            apart = np.array([a - b for a, b in combinations(roots, 2) if a != b])
            total += np.log(np.abs(2 * np.sin(apart / 2))).sum()
            total -= np.log(2) * sum(angle < 0 for angle in roots)
        return float(total)


def _lyapunov(step: Array, shocks: Array) -> Array:
    """The sum of ``step^k shocks step'^k``, by doubling."""
    total = shocks
    for _ in range(60):
        if np.vdot(step, step) < EPS:
            break
        total = total + step @ total @ step.T
        step = step @ step
    return total
