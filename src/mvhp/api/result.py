"""What a fit, or a given model, says about a panel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.analysis import Analysis
from mvhp.api import arguments, inference
from mvhp.api.inference import Inference
from mvhp.api.model import Model
from mvhp.errors import MvhpWarning
from mvhp.estimators.recipe import Recipe
from mvhp.panel.container import Data
from mvhp.report import summary, tidy
from mvhp.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class OneSided(NamedTuple):
    """Each date's estimates from the data up to that date."""

    trend: Data
    cycle: Data
    trend_se: Data


class Forecast(NamedTuple):
    """The forecast of the series and of its trend are the same; their standard errors differ."""

    mean: Data
    se: Data
    trend_se: Data


class BusinessCycle(NamedTuple):
    """A long-run trend, a smooth cycle and an irregular, which add up to the data."""

    trend: Data
    cycle: Data
    irregular: Data


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The trends of a panel. Made by `mvhp.fit` and `Model.decompose`.

    Series come back held and labelled like the input, and in 100 times the natural log where
    ``log`` is true.

    Examples
    --------
    >>> import mvhp
    >>> result = mvhp.fit(mvhp.datasets.us_macro(), log=True)
    >>> gap = result.business_cycle().cycle["GDP"]
    >>> str(gap.idxmin()), str(result.forecast(2).mean.index[-1])
    ('1982Q4', '2010Q1')
    """

    _analysis: Analysis
    model: Model
    _recipe: Recipe | None = None  # how to estimate the model again

    @property
    def data(self) -> Data:
        """The series that were decomposed."""
        return self._analysis.panel.wrap(self._analysis.y)

    @property
    def trend(self) -> Data:
        """The trend at every date, gaps included."""
        return self._analysis.panel.wrap(self._analysis.trend)

    @property
    def cycle(self) -> Data:
        """The data less the trend: short-lived noise. For an output gap see `business_cycle`."""
        return self._analysis.panel.wrap(self._analysis.cycle)

    @property
    def trend_se(self) -> Data:
        """The standard error of the trend, given the model."""
        return self._analysis.panel.wrap(self._analysis.trend_se)

    @property
    def method(self) -> str:
        """The estimator that was used, or ``"given"``."""
        return self._analysis.estimate.method

    @property
    def loglik(self) -> float:
        """The exact Gaussian log-density of the second differences."""
        return self._analysis.loglik

    @property
    def log(self) -> bool:
        """Whether every series here is 100 times the natural log of the input."""
        return self._analysis.panel.log

    @property
    def converged(self) -> bool:
        """Whether the estimator reached its maximum."""
        return self._analysis.estimate.converged

    @property
    def warnings(self) -> tuple[MvhpWarning, ...]:
        """The warnings that were given."""
        return self._analysis.notes

    @property
    def ridge(self) -> float:
        """The multiple of the identity that META added to the slope covariance; else 0."""
        ridge = self._analysis.estimate.ridge
        return ridge.slope if ridge else 0.0

    @property
    def noise_ridge(self) -> float:
        """The same for the noise covariance."""
        ridge = self._analysis.estimate.ridge
        return ridge.noise if ridge else 0.0

    @property
    def raw_slope_cov(self) -> Data:
        """The slope covariance before any ridge."""
        ridge = self._analysis.estimate.ridge
        return self.model._square(ridge.raw_slope_cov) if ridge else self.model.slope_cov

    @property
    def raw_noise_cov(self) -> Data:
        """The noise covariance before any ridge."""
        ridge = self._analysis.estimate.ridge
        return self.model._square(ridge.raw_noise_cov) if ridge else self.model.noise_cov

    @property
    def rank(self) -> int:
        """The number of stochastic trends: the rank of the slope covariance."""
        return int(np.count_nonzero(self.model.snr))

    @property
    def loadings(self) -> Data:
        """Series by common trends. A trend is its loadings times those, plus a straight line."""
        return self.model._by_series(self.model._estimate.model.basis[:, : self.rank], "trend")

    @property
    def common_trends(self) -> Data:
        """Periods by common trends."""
        analysis = self._analysis
        trends = analysis.trend @ analysis.model.weights[:, : self.rank]
        names = pd.Index([f"trend {k + 1}" for k in range(self.rank)])
        return analysis.panel.container.relabelled(names).wrap(trends[analysis.panel.rows])

    @property
    def cointegration(self) -> Data:
        """Series by combinations: weights whose sum is a straight line plus noise."""
        weights = self.model._estimate.model.weights[:, self.rank :]
        return self.model._by_series(weights, "combination")

    def one_sided(self) -> OneSided:
        """Each date from the data up to it. The model itself still comes from the whole sample."""
        analysis = self._analysis
        trend, variance, _ = analysis.filtered
        return OneSided(*map(analysis.panel.wrap, (trend, analysis.y - trend, np.sqrt(variance))))

    def forecast(self, h: int) -> Forecast:
        """The next ``h`` periods."""
        container = self._analysis.panel.ahead(self._horizon(h, 1))
        return Forecast(*map(container.wrap, self._analysis.forecast(h)))

    def business_cycle(
        self, lamb: float | None = None, *, period: float | None = None
    ) -> BusinessCycle:
        """Split the trend again, at ``lamb`` or a cut-off ``period``; by default, ten years."""
        panel = self._analysis.panel
        split = self._analysis.split(arguments.smoothing(lamb, period, panel.calendar))
        return BusinessCycle(*map(panel.wrap, split[:3]))

    def inference(
        self,
        method: str = "auto",
        *,
        level: float = 0.95,
        draws: int = 200,
        seed: int | None = 0,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Inference:
        """Standard errors and intervals for the model's parameters.

        ``method`` is ``"asymptotic"``, ``"bootstrap"``, or ``"auto"`` for the first where the
        estimator has a formula: META, unrestricted ML and univariate fits of complete panels. The
        other arguments but ``level`` are the bootstrap's.
        """
        request = inference.Request(method, level, draws, seed, n_jobs, progress)
        found = inference.infer(self._analysis, self.model, self._recipe, request)
        arguments.warn(found.warnings)
        return found

    def summary(self) -> Summary:
        """What was found, as text that also holds its tables."""
        return summary.of_analysis(self._analysis)

    def to_frame(self, forecast: int = 0) -> Data:
        """One row for each series and date, with every estimate, and ``forecast`` more dates."""
        analysis, panel = self._analysis, self._analysis.panel
        horizon = self._horizon(forecast, 0)
        dates = panel.container.index
        dates = dates.append(panel.ahead(horizon).index) if horizon else dates
        lamb = arguments.smoothing(None, None, panel.calendar) if panel.calendar.unit else None
        columns = tidy.estimates(analysis, lamb, one_sided=True)
        columns = {name: values[panel.rows] for name, values in columns.items()}
        ahead = tidy.forecasts(analysis.forecast(horizon)) if horizon else {}
        return panel.container.table(tidy.long(panel, dates, columns, ahead), "date")

    def plot(
        self, kind: str = "trend", series: Sequence[object] | str | None = None, ax: Any = None
    ) -> "Figure":
        """Draw the result, on a new figure or on the matplotlib axes in ``ax``.

        ``"trend"``, ``"cycle"``, ``"business_cycle"`` and ``"one_sided"`` take one axes for each
        of ``series`` (default all); ``"loadings"``, ``"snr"`` and ``"gain"`` take one, and
        ``"correlations"`` two.
        """
        from mvhp.report import figures

        arguments.choice("kind of plot", kind, figures.KINDS)
        calendar = self._analysis.panel.calendar
        lamb = arguments.smoothing(None, None, calendar) if kind == "business_cycle" else None
        return figures.of_analysis(self._analysis, kind, series, ax, lamb)

    def __repr__(self) -> str:
        periods, d = self._analysis.y.shape
        return (
            f"<mvhp.Result: {d} series, {periods} periods, method={self.method!r}, log={self.log}>"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _horizon(self, h: int, least: int) -> int:
        periods, d = self._analysis.y.shape
        limits.check_cells(periods + arguments.whole("The forecast horizon", h, least), d)
        return h
