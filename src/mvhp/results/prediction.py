"""A forecast in the data's own units, with or without a scenario."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mvhp import limits
from mvhp.core.arrays import Array, Mask
from mvhp.errors import MvhpWarning
from mvhp.results import guards, joint, scenario
from mvhp.results.analysis import Analysis
from mvhp.results.answers import Outlook
from mvhp.results.scenario import Assumed


@dataclass(frozen=True, eq=False)
class Prediction:
    """What an analysis says of the periods after its last. Arrays are ``(horizon, d)``."""

    analysis: Analysis
    horizon: int
    scenario: tuple[Assumed, ...] = ()

    def __post_init__(self) -> None:
        limits.check_horizon(self._reach)

    @property
    def rows(self) -> slice:
        return slice(len(self.analysis.y), len(self.analysis.y) + self.horizon)

    @cached_property
    def longer(self) -> Analysis:
        """The analysis, run on to the horizon and to the scenario's last date."""
        return scenario.imposed(self._free, self.scenario) if self.scenario else self._free

    @cached_property
    def baseline(self) -> "Prediction":
        return replace(self, scenario=()) if self.scenario else self

    @cached_property
    def notes(self) -> tuple[MvhpWarning, ...]:
        of_scenario = scenario.doubts(self._free, self.scenario) if self.scenario else ()
        return *guards.unsettled_end(self.analysis), *of_scenario

    @cached_property
    def outlook(self) -> Outlook:
        """The forecast and its parts, on the model's scale."""
        if self.scenario:
            return self.longer.outlook(self.rows)
        return self.analysis.forecast(self.horizon)

    @cached_property
    def floors(self) -> Array:
        """The least that each series can be: zero, if it has never been less."""
        has_negatives = (self.longer.y < 0).any(axis=0) & ~self.analysis.panel.logged
        return np.where(has_negatives, -np.inf, 0.0)

    @cached_property
    def published(self) -> Array:
        """Every cell of `longer` as it was or would be published, on the model's scale."""
        return np.where(np.isnan(self.longer.y), self.longer.expected, self.longer.y)

    @cached_property
    def levels(self) -> Array:
        """Those cells in the data's own units."""
        return self.in_own_units(self.published)

    def level(self, deviations: float = 0) -> Array:
        """Return the forecast in the data's own units, moved by so many standard errors."""
        return self.in_own_units(self.outlook.mean + deviations * self.outlook.se)

    def in_own_units(self, values: Array) -> Array:
        """Return ``(..., d)`` values of the model's scale as levels, none below its floor."""
        flat = self.analysis.panel.in_own_units(values.reshape(-1, values.shape[-1]))
        return np.maximum(flat.reshape(values.shape), self.floors)

    @property
    def factors(self) -> Array:
        """What the adjustment will take out: a ratio for a series in logs, else a difference."""
        removed = self.longer.removed[self.rows] - self.analysis.offsets[-1]
        return self.analysis.panel.in_own_units(removed)

    def unknown(self, first: int) -> Mask:
        """Return the cells from the ``first`` row to the horizon that are yet to be published."""
        cells = np.zeros(self.longer.y.shape, bool)
        for series in range(self.analysis.parts.size):
            cells[self.longer.own_rows(series, self.rows.stop), series] = True
        cells[:first] = False
        return cells & np.isnan(self.longer.y)

    def paths(self, count: int, rng: np.random.Generator) -> Array:
        """Return ``(count, horizon, d)`` draws. A slower series has them in its own periods."""
        limits.check_cells(count * self.horizon, self.analysis.parts.size, "The paths")
        unknown = self.unknown(self.rows.start)
        errors = joint.draws(self.longer, unknown, count, rng, self.rows)
        is_shown = unknown | ~np.isnan(self.longer.y)
        return self.in_own_units(np.where(is_shown, self.published, np.nan)[self.rows] + errors)

    @cached_property
    def gap_revisions(self) -> Array:
        """How far the scenario moves each series' cycle at its last value."""
        is_known = ~np.isnan(self.analysis.series)
        lasts = len(is_known) - 1 - is_known[::-1].argmax(axis=0)
        cells = lasts, np.arange(is_known.shape[1])
        return self.longer.cycle[cells] - self.analysis.cycle[cells]

    @property
    def _reach(self) -> int:
        """The number of periods to the horizon, or to the scenario's last date."""
        beyond = (assumed.row + 1 - len(self.analysis.y) for assumed in self.scenario)
        return max([self.horizon, *beyond])

    @cached_property
    def _free(self) -> Analysis:
        return self.analysis.extended(self._reach)
