"""What a fit, or a given model, says about a panel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from mvhp import parallel
from mvhp.api import labelled
from mvhp.api.forecast import Forecast, forecast_of
from mvhp.api.inference import Inference
from mvhp.errors import MvhpWarning, OptionError
from mvhp.evaluation import changes, revision
from mvhp.panel.container import Data
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.progress import shown
from mvhp.report.tables import general as tables
from mvhp.report.tables import part_tables, tidy
from mvhp.report.text import findings, summaries
from mvhp.report.text.summary import Summary
from mvhp.results import (
    application,
    attribution,
    criteria,
    fitting,
    guards,
    judgement,
    nowcast,
    uncertainty,
    updating,
    years,
)
from mvhp.results import scenario as scenarios
from mvhp.results.analysis import Analysis
from mvhp.results.prediction import Prediction
from mvhp.results.uncertainty import Request
from mvhp.specification import arguments
from mvhp.specification.statement import Statement
from mvhp.specification.terms import FittedModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ModelT = TypeVar("ModelT")  # `Model` makes results, so this module does not import it.


class OneSided(NamedTuple):
    """Each date's estimates from the data up to that date."""

    trend: Data
    cycle: Data
    trend_se: Data


class Levels(NamedTuple):
    """In the data's own units."""

    trend: Data
    adjusted: Data
    filled: Data


class BusinessCycle(NamedTuple):
    """A long-run trend, a smooth cycle and an irregular: the data less seasonal and effects."""

    trend: Data
    cycle: Data
    irregular: Data


@dataclass(frozen=True, repr=False, eq=False)
class Result(Generic[ModelT]):
    """``data = trend + cycle + seasonal + effects``. Made by `mvhp.fit` and `Model.decompose`.

    Series come back held and labelled like the input, and those named by ``log`` in 100 times the
    natural log.

    Examples
    --------
    >>> import mvhp
    >>> result = mvhp.fit(mvhp.datasets.us_macro(), log=True, cycle=True)
    >>> bool(result.cycle["GDP"].iloc[-1] < 0), str(result.forecast(2).mean.index[-1])
    (True, '2010Q1')
    """

    _analysis: Analysis
    model: ModelT
    _model_of: Callable[[FittedModel], ModelT]

    @property
    def data(self) -> Data:
        """The series that were decomposed."""
        return self._analysis.panel.wrap(self._analysis.y)

    @property
    def trend(self) -> Data:
        """The trend at every date, missing values included, with any level shifts."""
        return self._analysis.panel.wrap(self._analysis.trend)

    @property
    def cycle(self) -> Data:
        """The data less trend, seasonal and effects: with ``cycle=True``, the output gap."""
        return self._analysis.panel.wrap(self._analysis.cycle)

    @property
    def trend_se(self) -> Data:
        """The standard error of the trend, given the model."""
        return self._analysis.panel.wrap(self._analysis.trend_se)

    @property
    def cycle_se(self) -> Data:
        """The standard error of `cycle`: how far the true gap may be from this one."""
        return self._analysis.panel.wrap(self._analysis.cycle_se)

    @property
    def revision_se(self) -> Data:
        """How far later data is likely to revise `cycle`.

        Beside a common cycle it is calibrated on real revisions. Otherwise the model is held fixed.
        """
        return self._analysis.panel.wrap(self._analysis.revision_se)

    @property
    def shock_scale(self) -> Data:
        """By date, the size of the common shock over its usual size: about 1 in ordinary times."""
        return self._analysis.panel.wrap_one(self._analysis.shock_scale, "shock_scale")

    @property
    def seasonal(self) -> Data:
        """The seasonal; zero where none was asked for."""
        return self._analysis.panel.wrap(self._analysis.seasonal)

    @property
    def effects(self) -> Data:
        """The effects of regressors, the calendar and temporary shifts; else zero."""
        return self._analysis.panel.wrap(self._analysis.effects)

    @property
    def adjusted(self) -> Data:
        """The data less the seasonal and the calendar's effects."""
        return self._analysis.panel.wrap(self._analysis.adjusted)

    @property
    def adjusted_se(self) -> Data:
        """The standard error of `adjusted`, given the model."""
        return self._analysis.panel.wrap(self._analysis.adjusted_se)

    @property
    def levels(self) -> Levels:
        """``.trend``, ``.adjusted`` and ``.filled`` in the data's own units.

        For a series in logs, the factors that were removed average to one over a year.
        """
        return Levels(*map(self._analysis.panel.wrap, self._analysis.levels))

    @property
    def filled(self) -> Data:
        """The data, with each missing value as expected; of a slower series, its whole path."""
        return self._analysis.panel.wrap(self._analysis.filled)

    @property
    def filled_se(self) -> Data:
        """The standard error of `filled`: zero where the value is known."""
        return self._analysis.panel.wrap(self._analysis.filled_se)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The coefficients: terms down and series across, and zero where a series lacks one."""
        return tables.coefficients(self._analysis, self._analysis.means.coefficients)

    @property
    def coefficients_se(self) -> pd.DataFrame:
        """The standard errors of `coefficients`."""
        return tables.coefficients(self._analysis, self._analysis.errors["coefficients"])

    @property
    def events(self) -> pd.DataFrame:
        """The ``date``, ``series``, ``kind``, ``size`` and ``t`` of each event and large shock."""
        return tables.events(self._analysis, own_labels=True)

    @property
    def specification(self) -> Statement:
        """Each choice that was made, with its reason. Print it, or take ``.to_dict()``."""
        return self._analysis.statement

    @property
    def method(self) -> str:
        """The estimator that was used, or ``"given"``."""
        return self._analysis.estimate.method

    @property
    def loglik(self) -> float:
        """The exact Gaussian log-density of the differenced data, and of any judgements."""
        return self._analysis.loglik

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``-2 loglik + 2 k``, for k parameters, coefficients and events.

        Compare it only between fits of the same data with the same differencing: the same kinds of
        trend, seasonals, regressors and events.
        """
        return criteria.akaike(self._analysis)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``-2 loglik + k log n``, for n periods after differencing."""
        return criteria.schwarz(self._analysis)

    @property
    def residuals(self) -> Data:
        """The one-step forecast errors over their standard deviations.

        They are NaN where a value is missing or set aside, and until the start is known.
        """
        return self._analysis.panel.wrap(self._analysis.innovations)

    @property
    def log(self) -> bool | list[object]:
        """Whether the series are 100 times the log of the input; where only some are, which."""
        return self._analysis.panel.log

    @property
    def converged(self) -> bool:
        """Whether the estimator reached its maximum."""
        return self._analysis.estimate.converged

    @property
    def warnings(self) -> tuple[MvhpWarning, ...]:
        """The warnings of the fit, and any that `business_cycle` or `forecast` would give."""
        analysis = self._analysis
        of_split = findings.empty_split(analysis, analysis.default_lambda)
        return *analysis.notes, *of_split, *guards.unsettled_end(analysis)

    @property
    def ridge(self) -> float:
        """The multiple of the identity that META added to the slope covariance; else 0."""
        ridge = self._analysis.estimate.ridge
        return ridge.slope if ridge else 0.0

    @property
    def noise_ridge(self) -> float:
        """The multiple of the identity that META added to the noise covariance; else 0."""
        ridge = self._analysis.estimate.ridge
        return ridge.noise if ridge else 0.0

    @property
    def raw_slope_cov(self) -> Data:
        """The slope covariance before any ridge."""
        ridge = self._analysis.estimate.ridge
        covs = self._analysis.parts.covs
        return labelled.square(ridge.raw_slope_cov if ridge else covs["slope"], self._names)

    @property
    def raw_noise_cov(self) -> Data:
        """The noise covariance before any ridge."""
        ridge = self._analysis.estimate.ridge
        covs = self._analysis.parts.covs
        return labelled.square(ridge.raw_noise_cov if ridge else covs["noise"], self._names)

    @property
    def rank(self) -> int:
        """The number of stochastic trends: the rank of the slope's and the level's shocks."""
        return int(np.count_nonzero(self._analysis.parts.trends.snr))

    @property
    def loadings(self) -> Data:
        """Series by common trends. A trend is its loadings times those, plus a straight line."""
        return labelled.by_series(
            self._analysis.parts.trends.basis[:, : self.rank], self._names, "trend"
        )

    @property
    def common_trends(self) -> Data:
        """The common trends, with periods down."""
        analysis = self._analysis
        trends = analysis.trend @ analysis.parts.trends.weights[:, : self.rank]
        return analysis.panel.wrap_as(
            trends, pd.Index([f"trend {k + 1}" for k in range(self.rank)])
        )

    @property
    def cointegration(self) -> Data:
        """Series by combinations: weights whose sum has a trend with a constant slope."""
        weights = self._analysis.parts.trends.weights[:, self.rank :]
        return labelled.by_series(weights, self._names, "combination")

    def nowcast(self, series: object = None) -> pd.DataFrame:
        """The last, this and the next period of a slower series, by default the first such.

        ``value`` is on the model's scale and ``level`` in the series' own units. ``growth`` is the
        change from the period before, not at a yearly rate. ``published`` tells an observation from
        an estimate, and ``known`` counts the period's months (or weeks) that have any data. For a
        series that is not slower, this is its forecast.

        Parameters
        ----------
        series : str or int, optional
            The series' name or position.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import mvhp
        >>> result = mvhp.fit(mvhp.datasets.us_macro(), log=True)
        >>> result.nowcast("GDP")["published"].tolist()
        [True, False, False]
        """
        return nowcast.table(self._analysis, nowcast.series_of(self._analysis, series))

    def yearly(self) -> pd.DataFrame:
        """By calendar year, the lead's mean `cycle` and its trend's growth, with 95% bands.

        It has the years that the lead covers whole, and is empty for weeks, days and fiscal years.
        """
        return years.table(self._analysis)

    def seasonality(self) -> pd.DataFrame:
        """By series, the QS test before and after adjustment. A small p-value means seasonality."""
        return part_tables.seasonality(self._analysis)

    def quality(self) -> pd.DataFrame:
        """By series, what an office checks before it publishes, and a ``verdict`` in words.

        ``seasonality`` and ``calendar`` are p-values of what is left in `adjusted`, and
        ``autocorrelation`` and ``constant_variance`` of the `residuals`. Each fails below 0.01, and
        is NaN where it cannot be tested. ``revision`` is the root mean square of the final less the
        first estimate over five recent years, with the model held fixed. ``revision_ratio`` is that
        over the adjusted series' changes.
        """
        return part_tables.quality(self._analysis)

    def one_sided(self) -> OneSided:
        """Each date from the data up to it. The model itself still comes from the whole sample."""
        return OneSided(*map(self._analysis.panel.wrap, self._analysis.real_time))

    def forecast(self, h: int, *, regressors: Data = None, scenario: Data = None) -> Forecast:
        """Forecast every series, with the model held fixed.

        Parameters
        ----------
        h : int
            The number of periods.
        regressors : DataFrame, optional
            Their values in those periods, unless the fit's ran so far.
        scenario : DataFrame, Series or dict, optional
            Future values of some series, in their own units. Dates run down, and NaN stands where
            a value is left free. The others follow as they did in the past, which shows no cause.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import mvhp
        >>> result = mvhp.gap(mvhp.datasets.us_macro())
        >>> years = result.forecast(5).table(per="Y")
        >>> years.query("series == 'GDP'")["date"].astype(str).tolist()
        ['2009', '2010']
        """
        analysis = application.with_future(self._analysis, regressors)
        horizon = arguments.whole("The forecast horizon", h, 1)
        assumed = () if scenario is None else scenarios.of_frame(analysis, scenario)
        prediction = Prediction(analysis, horizon, assumed)
        arguments.warn(prediction.notes)
        return forecast_of(prediction)

    def business_cycle(
        self, lamb: float | None = None, *, period: float | None = None
    ) -> BusinessCycle:
        """Return the cycle without its noise: the model's own, or a split at a cut-off.

        Parameters
        ----------
        lamb : float, optional
            The lambda of the split. For a model without a cycle, it cuts at ten years by default.
        period : float, optional
            The cut-off in periods, in place of ``lamb``.

        Returns
        -------
        BusinessCycle
            With ``.trend``, ``.cycle`` and ``.irregular``.
        """
        analysis = self._analysis
        is_the_models = analysis.has_cycle and lamb is None and period is None
        used = None if is_the_models else arguments.smoothing(lamb, period, analysis.panel.calendar)
        arguments.warn(findings.empty_split(analysis, used))
        return BusinessCycle(*map(analysis.panel.wrap, analysis.split(used)))

    def drivers(self, series: object) -> Data:
        """Split a series' cycle by whose data makes it.

        Parameters
        ----------
        series : str or int
            The series' name or position.

        Returns
        -------
        DataFrame or ndarray
            Dates down and series across. Each row adds up to the cycle.
        """
        analysis = self._analysis
        panel = self._analysis.panel
        shares, names = attribution.drivers(analysis, position_of(series, panel.names))
        return panel.wrap_as(shares, pd.Index(names) if analysis.judgements else panel.columns)

    def news(
        self,
        panel: Data,
        series: object,
        date: object = None,
        *,
        of: str = "cycle",
        regressors: Data = None,
    ) -> pd.DataFrame:
        """Explain why later data moves an estimate, with the model held fixed.

        Parameters
        ----------
        panel : DataFrame or array_like
            The later data, with the same series.
        series : str or int
            The series whose estimate is explained.
        date : str or Period, optional
            The estimate's date; by default the later panel's last.
        of : {"cycle", "trend", "filled"}
            The estimate.
        regressors : DataFrame, optional
            Their values at the new dates.

        Returns
        -------
        pandas.DataFrame
            A row for each new, revised or withdrawn value. Its ``impact`` is its ``surprise`` times
            its ``weight``, and the impacts sum to the move.
        """
        later = revision.later(self._analysis, Panel.of(panel), regressors)
        return revision.news(self._analysis, later, series, date, of).table

    def update(
        self,
        panel: Data,
        refit: str = "all",
        revise: int | None = None,
        *,
        regressors: Data = None,
        n_jobs: int | None = None,
    ) -> Self:
        """Return the result for later data.

        Parameters
        ----------
        panel : DataFrame or array_like
            The later data, whole. A series that was added, dropped, renamed or rebased is named.
        refit : {"all", "parameters", "events", "none"}
            Choose everything again, as a fresh fit does; estimate the parameters under the old
            choices; keep them too; or keep the events as well. The middle two look for events in
            the new periods only.
        revise : int, optional
            Keep the seasonal and calendar factors of all but this result's last so many periods.
        regressors : DataFrame, optional
            Their values at all dates, unless the fit's ran so far.
        n_jobs : int, optional
            As for `mvhp.fit`.

        Returns
        -------
        Result

        Examples
        --------
        >>> import mvhp
        >>> panel = mvhp.datasets.us_macro()[["GDP"]][:"2007"]
        >>> result = mvhp.gap(panel[:-1])
        >>> moved = result.update(panel, refit="none").changes(result)
        >>> bool((moved["revised_data"] == 0).all()), bool(moved["new_data"].any())
        (True, True)
        """
        how = updating.policy(refit, revise)
        with parallel.workers(n_jobs):
            later = updating.updated(self._analysis, Panel.of(panel), how, regressors)
        later = later.noting(fitting.set_aside_notes(later) if refit == "all" else ())
        arguments.warn(later.notes)
        return type(self)(later, self._model_of(later.fitted_model), self._model_of)

    def changes(self, earlier: "Result[Any]", of: str = "cycle") -> pd.DataFrame:
        """Account for the whole difference from an earlier result.

        Parameters
        ----------
        earlier : Result
            The result before this one. Where it had no figure yet, its forecast stands in.
        of : {"cycle", "trend", "adjusted", "growth"}
            The figure, on the model's scale. ``"growth"`` is that of `nowcast`.

        Returns
        -------
        pandas.DataFrame
            By ``date`` and ``series``: the ``earlier`` figure, what ``revised_data``, ``new_data``
            and ``reestimation`` did to it in that order, and the figure ``now``. They add up.
        """
        if not isinstance(earlier, Result):
            raise OptionError("changes takes the earlier Result. For data, use update or news.")
        quantity = arguments.choice("figure", of, changes.QUANTITIES)
        return changes.Account(earlier._analysis, self._analysis).table(quantity)

    def given(
        self, *, cycle: Data = None, trend: Data = None, growth: Data = None, se: Data = 0
    ) -> Self:
        """Return the result under your judgement.

        Parameters
        ----------
        cycle, trend, growth : DataFrame, Series or dict, optional
            The cycle, the trend, or its change from a period ago. Dates run down and may lie ahead,
            and NaN stands where you have no view.
        se : float or DataFrame
            The standard error of those values. At 0 they hold exactly.

        Returns
        -------
        Result
        """
        values = {"cycle": cycle, "trend": trend, "growth": growth}
        judged = judgement.judged(self._analysis, values, se)
        arguments.warn(judged.notes[len(self._analysis.notes) :])
        return type(self)(judged, self.model, self._model_of)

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
        """Return standard errors and intervals for the model's parameters.

        Parameters
        ----------
        method : {"auto", "asymptotic", "bootstrap"}
            ``"auto"`` is asymptotic where there is a formula: for the paper's model of a complete
            panel, by META, unrestricted ML or univariate fits.
        level : float
            The coverage of the intervals.
        draws, seed : int
            The bootstrap's number of draws, and its seed.
        n_jobs : int, optional
            Its workers; -1 for every core.
        progress : bool
            Whether to show a progress bar.

        Returns
        -------
        Inference
        """
        with shown(progress):
            errors = uncertainty.infer(self._analysis, Request(method, level, draws, seed, n_jobs))
        arguments.warn(errors.notes)
        return Inference(errors)

    def summary(self) -> Summary:
        """What was found, as text that also holds its tables."""
        return summaries.of_analysis(self._analysis, self._analysis.default_lambda)

    def to_frame(self, forecast: int = 0) -> Data:
        """Return a row for each series and date, with every estimate.

        Parameters
        ----------
        forecast : int
            The number of further dates to forecast.
        """
        analysis = self._analysis
        panel = self._analysis.panel
        horizon = arguments.whole("The forecast horizon", forecast, 0)
        ahead = tidy.forecasts(Prediction(analysis, horizon)) if horizon else {}
        dates = panel.container.index
        dates = dates.append(panel.ahead(horizon).index) if horizon else dates
        columns = tidy.estimates(analysis, analysis.default_lambda, one_sided=True) | tidy.marks(
            analysis
        )
        columns = {name: values[panel.rows] for name, values in columns.items()}
        return panel.container.table(tidy.long(panel, dates, columns, ahead), "date")

    def plot(
        self, kind: str = "trend", series: Sequence[object] | str | None = None, ax: Any = None
    ) -> "Figure":
        """Draw the result.

        Parameters
        ----------
        kind : str
            ``"trend"``, ``"cycle"``, ``"gap"``, ``"business_cycle"``, ``"one_sided"``,
            ``"adjusted"``, ``"seasonal"`` and ``"drivers"`` take one axes for each series.
            ``"loadings"``, ``"snr"`` and ``"gain"`` take one, and ``"correlations"`` two.
        series : str or list, optional
            The series to draw; by default all.
        ax : matplotlib Axes or a list of them, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from mvhp.report.figures import figures

        analysis = self._analysis
        arguments.choice("kind of plot", kind, figures.KINDS)
        cut = kind == "business_cycle" and not analysis.has_cycle
        lamb = arguments.smoothing(None, None, analysis.panel.calendar) if cut else None
        return figures.of_analysis(analysis, kind, series, ax, lamb)

    def __repr__(self) -> str:
        periods, d = self._analysis.y.shape
        return (
            f"<mvhp.Result: {d} series, {periods} periods, method={self.method!r}, log={self.log}>"
        )

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    @property
    def _names(self) -> pd.Index | None:
        return self._analysis.panel.columns
