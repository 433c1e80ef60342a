"""The questions that economists ask, each with the defaults of its command."""

from typing import Any

import pandas as pd

from mvhp.api.model import Model, model_of
from mvhp.api.result import Result
from mvhp.errors import DataWarning
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.progress import shown
from mvhp.results import fitting
from mvhp.results.analysis import Analysis
from mvhp.specification import arguments, questions


def gap(panel: Data, *, progress: bool = False, **options: Any) -> Result[Model]:
    """Find how far each series is from its trend, as ``mvhp gap`` does.

    This is `fit` with ``cycle=True`` and ``log="auto"``. A series that is too short or constant is
    set aside with a warning.

    Parameters
    ----------
    panel, progress, **options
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
    analysis = _answered("gap", panel, options, progress)
    arguments.warn(analysis.notes)
    return Result(analysis, model_of(analysis.fitted_model))


def adjust(panel: Data, *, progress: bool = False, **options: Any) -> Result[Model]:
    """Take the season and the calendar out of each series, as ``mvhp adjust`` does.

    This is `fit` with ``seasonal=True``, ``calendar=True`` and ``log="auto"``. A series that is too
    short or constant is set aside with a warning.

    Parameters
    ----------
    panel, progress, **options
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
    analysis = _answered("adjust", panel, options, progress)
    arguments.warn(analysis.notes)
    return Result(analysis, model_of(analysis.fitted_model))


def nowcast(panel: Data, *, progress: bool = False, **options: Any) -> pd.DataFrame:
    """Estimate a slower series' present period from faster ones, as ``mvhp nowcast`` does.

    This is `gap` with the first slower series as the lead, and then `Result.nowcast`.

    Parameters
    ----------
    panel, progress, **options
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
    analysis = _answered("nowcast", panel, options, progress)
    arguments.warn(analysis.notes)
    return Result(analysis, model_of(analysis.fitted_model)).nowcast()


def _answered(question: str, data: Data, given: dict[str, Any], progress: bool) -> Analysis:
    options = questions.options_for(question, given)
    with shown(progress):
        analysis = fitting.answer(question, Panel.of(data), options)
    return analysis.noting(
        DataWarning(f"Set {name!r} aside, as it cannot be fitted: it is {reason}.")
        for name, reason in analysis.specification.set_aside.items()
    )
