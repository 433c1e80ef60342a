"""Estimate a model and decompose the panel with it."""

from collections.abc import Mapping, Sequence

from mvhp import parallel
from mvhp.api.model import Model, result_of
from mvhp.api.result import Result
from mvhp.errors import MvhpWarning
from mvhp.estimators.paper.meta import MIN_SNR
from mvhp.panel.container import Data
from mvhp.panel.logs import Log
from mvhp.panel.panel import Panel
from mvhp.progress import shown
from mvhp.results.fitting import analyse, set_aside_notes
from mvhp.specification import arguments, calendars, events, seasons
from mvhp.specification.options import Options, Trends
from mvhp.specification.totals import Given as Totals


def fit(
    panel: Data,
    method: str = "auto",
    *,
    log: Log = False,
    cycle: bool | str = False,
    trend: Trends = "auto",
    heavy_tails: bool | str = "auto",
    level: bool = False,
    smoothness: float | None = None,
    seasonal: seasons.Given = False,
    calendar: bool | Mapping[object, bool] = False,
    holidays: calendars.Given = None,
    regressors: Data = None,
    calendar_regressors: bool | str | Sequence[object] = False,
    totals: bool = False,
    outliers: events.Dates = None,
    breaks: events.Dates = None,
    temporary: events.Dates = None,
    aggregate: Mapping[object, str] | None = None,
    rank: int | None = None,
    noise_rank: int | None = None,
    lamb: float | Sequence[float] | None = None,
    min_snr: float = MIN_SNR,
    indirect: Totals = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Result[Model]:
    """Estimate a model of all series together, and split each into trend, cycle and the rest.

    ``log``, ``seasonal``, ``calendar``, ``holidays``, ``trend``, ``aggregate`` and the events also
    take a mapping by series. A series that it leaves out has the default.

    Parameters
    ----------
    panel : DataFrame, Series or array_like
        Periods down and series across: a pandas, polars or Arrow frame, a Series or an array.
        Values may be missing anywhere.
    method : str
        ``"ml"`` (joint maximum likelihood), ``"factor"`` (common factors plus own variances),
        ``"univariate"`` (each series alone), ``"meta"`` (the paper's estimator), or ``"auto"``.
    log : bool, str or list
        Work on 100 times the natural log, so that cycles read as percent: True, the names of some
        series, or ``"auto"``.
    cycle : bool or str
        Add a persistent cycle, which makes ``result.cycle`` the output gap: True, or the name of
        the lead series, whose gap the others are indicators of. By default the lead is the first
        series with lasting growth.
    trend : str or dict
        With a cycle, ``"smooth"`` for lasting growth, ``"damped"`` for growth that returns to a
        constant drift, or ``"walk"`` for none; for all series, or as a mapping by name.
        ``"auto"`` decides from the data.
    heavy_tails : bool or "auto"
        Let shocks be far larger on some dates. ``"auto"`` does so with a cycle or a seasonal,
        unless a ``method`` or a ``rank`` is given.
    level : bool
        Add shocks to the trend's level.
    smoothness : float, optional
        With a cycle, the years in which trend growth is expected to drift by as much as the series'
        growth varies from year to year. The default is 60; more is smoother.
    seasonal : bool, float or list
        Add a seasonal that may change: True to take its period from the dates, or periods such as
        12, 52.18 or ``[7, 365.25]``.
    calendar : bool
        Allow for trading days, leap years and Easter, as far as each series shows them.
    holidays : str, dict or DataFrame, optional
        Allow for those of a country or region (``"DE"``, ``"DE-BY"``), of a country for each series
        (a mapping), or of your own table of dates and names.
    regressors : DataFrame, optional
        A frame of them, matched by date. Each series gets its own coefficients.
    calendar_regressors : bool or list
        The regressors that are calendar effects, and so come out of ``adjusted``; True for all.
    totals : bool
        Make each whole year of the adjusted series add up to that of the raw one.
    outliers, breaks, temporary : bool, str or list, optional
        One-off values, which stay in the cycle; level shifts, which go into the trend; and shifts
        that fade: ``"auto"``, False, or a list of dates, (date, series) pairs and ``"auto"``.
        ``method="auto"`` looks for outliers, unless told otherwise or heavy tails make it needless.
    aggregate : dict, optional
        Slower series, such as ``{"GDP": "mean"}`` or ``"sum"``, each value in the last period of
        its span. ``"first"`` and ``"last"`` are for stocks at those dates. In a seasonal fit, it
        may also say how a series that is not slower makes the quarters and years of a forecast.
    rank : int, optional
        With ``"ml"`` or ``"auto"``, the number of common trends; with ``"factor"``, of trend
        factors.
    noise_rank : int, optional
        With ``"factor"``, the number of noise factors.
    lamb : float or list, optional
        Impose these lambdas: one for all; or one for each series, where they are unrelated; or one
        for each estimated component, roughest first.
    min_snr : float
        With ``"meta"``, the least signal-noise ratio after a ridge.
    indirect : dict, "auto" or False, optional
        Totals whose adjusted series and forecast are to be the sums of their parts', as in
        ``{"total": ["food", "toys"]}`` or with weights, ``{"index": {"a": 0.7, "b": 0.3}}``.
        ``"auto"`` finds them, where each series is fitted by itself.
    n_jobs : int, optional
        The workers for series that are fitted apart, and for a cycle's followers; -1 for every
        core. Any number gives the same answer. A series that is fitted apart and fails is set
        aside with a warning.
    progress : bool
        Show how long work is getting on.

    Returns
    -------
    Result

    Examples
    --------
    >>> import mvhp
    >>> result = mvhp.fit(mvhp.datasets.us_macro(), log=True, cycle=True)
    >>> str(result.cycle["GDP"][:"2007"].idxmin())
    '1982Q4'
    """
    options = Options(
        method=method,
        log=log,
        cycle=cycle,
        trend=trend,
        heavy_tails=heavy_tails,
        level=level,
        smoothness=smoothness,
        seasonal=seasonal,
        calendar=calendar,
        holidays=holidays,
        regressors=regressors,
        calendar_regressors=calendar_regressors,
        totals=totals,
        outliers=outliers,
        breaks=breaks,
        temporary=temporary,
        aggregate=aggregate,
        rank=rank,
        noise_rank=noise_rank,
        lamb=lamb,
        min_snr=min_snr,
        indirect=indirect,
    )
    with shown(progress), parallel.workers(n_jobs):
        result, notes = fitted(panel, options)
    arguments.warn(notes)
    return result


def fitted(data: Data, options: Options) -> tuple[Result[Model], tuple[MvhpWarning, ...]]:
    """The result, and the warnings to give."""
    analysis = analyse(Panel.of(data), options)
    analysis = analysis.noting(set_aside_notes(analysis))
    return result_of(analysis), analysis.notes
