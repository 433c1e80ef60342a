"""The questions that economists ask, each with the defaults of its command."""

from typing import Any

import pandas as pd

from mvhp import limits, parallel
from mvhp.api.model import Model, result_of
from mvhp.api.result import Result
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.progress import shown
from mvhp.results import fitting, forecast_table
from mvhp.results import scenario as scenarios
from mvhp.results.analysis import Analysis
from mvhp.results.prediction import Prediction
from mvhp.specification import arguments, questions
from mvhp.specification.options import Options


def gap(
    panel: Data, *, n_jobs: int | None = None, progress: bool = False, **options: Any
) -> Result[Model]:
    """Find how far each series is from its trend, as ``mvhp gap`` does.

    This is `fit` with ``cycle=True`` and ``log="auto"``. A series that is too short or constant is
    set aside with a warning.

    Parameters
    ----------
    panel, n_jobs, progress, **options
        As for `fit`.

    Returns
    -------
    Result
        Its ``cycle`` is the gap.

    Examples
    --------
    >>> import mvhp
    >>> result = mvhp.gap(mvhp.datasets.us_macro())
    >>> result.specification.to_dict()["lead"]["value"]
    'GDP'
    """
    analysis = _answered(
        "gap", Panel.of(panel), questions.options_for("gap", options), n_jobs, progress
    )
    arguments.warn(analysis.notes)
    return result_of(analysis)


def adjust(
    panel: Data, *, n_jobs: int | None = None, progress: bool = False, **options: Any
) -> Result[Model]:
    """Take the season and the calendar out of each series, as ``mvhp adjust`` does.

    This is `fit` with ``seasonal=True``, ``calendar=True`` and ``log="auto"``. A series that is too
    short or constant is set aside with a warning.

    Parameters
    ----------
    panel, n_jobs, progress, **options
        As for `fit`.

    Returns
    -------
    Result
        Its ``levels.adjusted`` is in the data's own units.

    Examples
    --------
    >>> import mvhp
    >>> gdp = mvhp.datasets.us_macro()["GDP"].iloc[-60:]
    >>> raw = gdp * (1 + 0.05 * (gdp.index.quarter == 4))
    >>> ratio = mvhp.adjust(raw).levels.adjusted / gdp
    >>> bool(ratio.std() < 0.002)
    True
    """
    checked = questions.options_for("adjust", options)
    analysis = _answered("adjust", Panel.of(panel), checked, n_jobs, progress)
    arguments.warn(analysis.notes)
    return result_of(analysis)


def nowcast(
    panel: Data, *, n_jobs: int | None = None, progress: bool = False, **options: Any
) -> pd.DataFrame:
    """Estimate a slower series' present period from faster ones, as ``mvhp nowcast`` does.

    This is `gap` with the first slower series as the lead, and then `Result.nowcast`.

    Parameters
    ----------
    panel, n_jobs, progress, **options
        As for `fit`. ``mvhp.read(files, to="M")`` joins quarters and months for it.

    Returns
    -------
    pandas.DataFrame
        The table of `Result.nowcast`.

    Examples
    --------
    >>> import mvhp
    >>> panel = mvhp.datasets.us_macro().iloc[-80:, :3]
    >>> panel.loc["2009Q3", "GDP"] = None
    >>> mvhp.nowcast(panel)["published"].tolist()
    [True, False, False]
    """
    checked = questions.options_for("nowcast", options)
    analysis = _answered("nowcast", Panel.of(panel), checked, n_jobs, progress)
    arguments.warn(analysis.notes)
    return result_of(analysis).nowcast()


def forecast(
    panel: Data,
    h: int,
    *,
    scenario: Data = None,
    per: str | None = None,
    growth_over: int = 1,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Forecast each series in its own units, as ``mvhp forecast`` does.

    It finds for itself whether a series has a season, and whether logs suit it. Each series is
    fitted by itself, unless a scenario, a slower series or ``cycle=True`` links them.

    Parameters
    ----------
    panel, n_jobs, progress, **options
        As for `fit`. Any ``regressors`` must run to the horizon. ``aggregate`` may also say how a
        series that is not slower makes a quarter or a year.
    h, scenario
        As for `Result.forecast`.
    per, growth_over
        As for `Forecast.table`.

    Returns
    -------
    pandas.DataFrame
        The table of `Forecast.table`.

    Examples
    --------
    >>> import mvhp
    >>> table = mvhp.forecast(mvhp.datasets.us_macro()["GDP"], 2)
    >>> table["date"].astype(str).tolist(), bool((table["lower"] < table["value"]).all())
    (['2009Q4', '2010Q1'], True)
    """
    horizon = arguments.whole("The forecast horizon", h, 1)
    limits.check_joint(horizon)
    data = Panel.of(panel)
    checked = questions.options_for("forecast", options)
    if scenario is not None:
        data, checked = questions.linked_for_scenario(data, checked)
    analysis = _answered("forecast", data, checked, n_jobs, progress)
    assumed = () if scenario is None else scenarios.of_frame(analysis, scenario)
    prediction = Prediction(analysis, horizon, assumed)
    with shown(progress), parallel.workers(n_jobs):
        table = forecast_table.table(prediction, per, growth_over)
    arguments.warn((*analysis.notes, *prediction.notes))
    return table


def _answered(
    question: str, panel: Panel, options: Options, n_jobs: int | None, progress: bool
) -> Analysis:
    with shown(progress), parallel.workers(n_jobs):
        analysis = fitting.answer(question, panel, options)
    return analysis.noting(fitting.set_aside_notes(analysis))
