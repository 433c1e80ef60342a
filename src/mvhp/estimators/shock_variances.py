"""The variance of each heavy-tailed shock at each date, as further parameters of the objective."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mvhp.core.arrays import Array, Mask
from mvhp.engines.system import System
from mvhp.model.student_t import StudentT

# The bounds of a log variance. No mode lies below the first, and floats overflow past the second.
_LOWEST = -3.0
_HIGHEST = 30.0


@dataclass(frozen=True, eq=False)
class ShockVariances:
    """A table of log variances over the ordinary ones: dates down, and shocks across.

    A shock has a column for each series, or a single one if all series share it.
    """

    tails: StudentT
    columns: Mapping[str, slice]  # by the name of a shock
    free: Mask  # (columns,); the others are held
    logs: Array  # (N, columns)
    usual: Array  # the logs to expect before the shocks are seen
    updates: int = 0  # how often those have been set

    @classmethod
    def ordinary(cls, tails: StudentT, periods: int, free: Mapping[str, Mask]) -> Self:
        """Return ordinary variances for shocks of which these columns are to be estimated."""
        edges = np.cumsum([0, *map(len, free.values())]).tolist()
        columns = {name: slice(edges[k], edges[k + 1]) for k, name in enumerate(free)}
        logs = np.zeros((periods, edges[-1]))
        return cls(tails, columns, np.concatenate(list(free.values())), logs, logs)

    @property
    def deviations(self) -> Array:
        """The standard deviations over the ordinary ones."""
        return np.exp(self.logs / 2)

    @property
    def log_density(self) -> float:
        """The log density of the free variances."""
        return self.tails.log_density((self.logs - self.usual)[:, self._free])

    def scales(self, d: int) -> dict[str, Array]:
        """Return the ``(N, d)`` standard deviations of each shock, as the engines take them."""
        scales = self.deviations
        shape = (len(scales), d)
        return {name: np.broadcast_to(scales[:, own], shape) for name, own in self.columns.items()}

    def with_logs(self, shock: str, logs: Array) -> Self:
        """Return the table with other logs for one shock."""
        table = self.logs.copy()
        table[:, self.columns[shock]] = logs
        return replace(self, logs=table)

    def starting_as(self, other: "ShockVariances") -> Self:
        """Return the table with the logs of one that starts at the same date, as far as they go."""
        logs = self.logs.copy()
        logs[: len(other.logs)] = other.logs[: len(logs)]
        return replace(self, logs=logs)

    def expecting(self, variances: Mapping[str, Array]) -> Self:
        """Return the table with other usual variances, each with a column for each series.

        Any earlier ones move only half way. They follow the parameters, which follow them, and
        whole steps can go round in a circle.
        """
        usual = np.zeros(self.logs.shape)
        for name, own in self.columns.items():
            usual[:, own] = np.log(variances[name][: len(usual), : own.stop - own.start])
        if self.updates:
            usual = (usual + self.usual) / 2
        return replace(self, usual=usual, updates=self.updates + 1)

    def by_state(self, system: System) -> Array:
        """Return ``(columns, states)`` ones where a column is that of a state's shock."""
        owners = np.zeros((len(self.free), system.size))
        for name, own in self.columns.items():
            states = np.flatnonzero(system.shocks == name)
            is_shared = own.stop - own.start == 1
            owners[own.start + (0 if is_shared else system.series[states]), states] = 1
        return owners

    def after_em(self, squares: Array) -> Self:
        """Return the variances after a step of EM."""
        in_ordinary_units = np.exp(self.logs) * squares.clip(0)
        variances = self.tails.variance(in_ordinary_units, np.exp(self.usual))
        return replace(self, logs=np.where(self.free, np.log(variances), self.logs))

    def whitened_gradient(self, squares: Array) -> Array:
        """Return the log posterior's gradient in the free logs, in their standard deviations."""
        gradient = (squares - 1) / 2 + self.tails.gradient(self.logs - self.usual)
        return gradient[:, self._free].ravel() / self.tails.curvature**0.5

    def moved(self, step: Array) -> Self:
        """Return the variances after a step in the coordinates of `whitened_gradient`."""
        logs = self.logs.copy()
        moved = logs[:, self._free] + step.reshape(len(logs), -1) / self.tails.curvature**0.5
        logs[:, self._free] = np.minimum(np.maximum(moved, _LOWEST), _HIGHEST)
        return type(self)(self.tails, self.columns, self.free, logs, self.usual, self.updates)

    @property
    def _free(self) -> Mask | slice:
        """The free columns: as a slice if they are all, which copies nothing."""
        return self.free if False in self.free.tolist() else slice(None)
