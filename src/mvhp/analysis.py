"""A panel with a model for it, and everything that follows from the two, computed on first use.

Results put the caller's labels on these arrays; reports and figures draw on them.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mvhp.core import extraction, hp
from mvhp.core.arrays import Array
from mvhp.core.decoupling import Decoupling
from mvhp.core.kalman import Filtered
from mvhp.errors import MvhpWarning
from mvhp.estimators.estimate import Estimate
from mvhp.inference.diagnostics import Diagnosis, diagnose
from mvhp.panel.panel import Panel

if TYPE_CHECKING:
    from mvhp.estimators.amb import Amb

Z_95 = 1.959963984540054


class Split(NamedTuple):
    """long_run + cycle + irregular = data."""

    long_run: Array
    cycle: Array
    irregular: Array
    lamb: float


class Outlook(NamedTuple):
    mean: Array
    se: Array
    trend_se: Array


@dataclass(frozen=True, eq=False)
class Analysis:
    panel: Panel
    estimate: Estimate  # its series are in the panel's order
    notes: tuple[MvhpWarning, ...] = ()
    _splits: dict[float, Split] = field(default_factory=dict, init=False)

    @property
    def y(self) -> Array:
        return self.panel.values

    @property
    def model(self) -> Decoupling:
        return self.estimate.model

    @cached_property
    def _smoothed(self) -> tuple[Array, Array | None]:
        return extraction.smooth(self.y, self.model)

    @property
    def trend(self) -> Array:
        return self._smoothed[0]

    @property
    def cycle(self) -> Array:
        return self.y - self.trend

    @cached_property
    def trend_se(self) -> Array:
        variance = self._smoothed[1]
        return np.sqrt(
            extraction.trend_variance(self.y, self.model) if variance is None else variance
        )

    @cached_property
    def loglik(self) -> float:
        return extraction.loglik(self.y, self.model)

    @cached_property
    def filtered(self) -> Filtered:
        return extraction.one_sided(self.y, self.model)

    @cached_property
    def diagnoses(self) -> list[Diagnosis]:
        per_year = self.panel.calendar.per_year
        return [diagnose(column, per_year) for column in self.filtered.innovations.T]

    def forecast(self, horizon: int) -> Outlook:
        mean, variance = extraction.forecast(self.y, self.model, horizon)
        noise = self.estimate.noise_cov.diagonal()
        return Outlook(mean, np.sqrt(variance + noise), np.sqrt(variance))

    def split(self, lamb: float) -> Split:
        """Split the trend at a business-cycle lambda."""
        if lamb not in self._splits:
            long_run = hp.long_run_trend(self.trend, lamb)
            self._splits.clear()
            self._splits[lamb] = Split(long_run, self.trend - long_run, self.cycle, lamb)
        return self._splits[lamb]


class MethodTrends(NamedTuple):
    """Several methods' trends for one panel."""

    panel: Panel
    trends: dict[str, Array]
    analyses: dict[str, Analysis]  # for the methods that estimate this package's model
    lamb: float | None  # of the fixed filter
    arima: "list[Amb]"  # AMB's model of each series
    notes: tuple[MvhpWarning, ...]


def customary_lambda(per_year: float) -> float:
    """Ravn and Uhlig's rule: 1600 for quarters, scaled by the fourth power of the frequency."""
    return 1600 * (per_year / 4) ** 4
