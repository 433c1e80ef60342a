"""The backtest, and its result with labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import pandas as pd

from mvhp.errors import MvhpWarning, OptionError, listing
from mvhp.evaluation.backtest import METHODS, recorded
from mvhp.evaluation.track_record import TrackRecord
from mvhp.panel import logs
from mvhp.panel.container import Data
from mvhp.progress import shown
from mvhp.report.text import summaries
from mvhp.report.text.summary import Summary
from mvhp.specification import arguments, questions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """What each method said at the time, and how well. Made by `backtest`."""

    _record: TrackRecord

    @property
    def real_time(self) -> Mapping[str, Data]:
        """By method: each date's gap, or adjusted growth, from the data up to it."""
        first = self._record.first
        panel = self._record.panel.padded(-first, 0)
        return MappingProxyType(
            {name: panel.wrap(v[first:]) for name, v in self._record.real_time.items()}
        )

    @property
    def final(self) -> Mapping[str, Data]:
        """By method: the same from all the data."""
        return MappingProxyType(
            {name: self._record.panel.wrap(v) for name, v in self._record.final.items()}
        )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each method and series: revisions, signs, forecasts, and the reference."""
        return self._record.table.copy()

    @property
    def warnings(self) -> tuple[MvhpWarning, ...]:
        """The warnings that were given; they name the dates that failed."""
        return self._record.notes

    def summary(self) -> Summary:
        """The findings and the table, as text."""
        return summaries.of_backtest(self._record)

    def plot(self, series: Sequence[object] | str | None = None, ax: Any = None) -> "Figure":
        """Draw the fan of successive estimates by each method.

        Parameters
        ----------
        series : str or list, optional
            The series to draw; by default the first.
        ax : matplotlib Axes or a list of them, optional
            Where to draw; by default on a new figure.
        """
        from mvhp.report.figures import figures

        return figures.of_backtest(self._record, series, ax)

    def __repr__(self) -> str:
        return f"<mvhp.Backtest of {listing(self._record.final)}>"

    def _repr_html_(self) -> str:
        return self.summary().to_html()


def backtest(
    panel: Data | Mapping[Any, Data],
    methods: Sequence[str] = METHODS,
    start: object = None,
    *,
    reference: Data = None,
    log: logs.Log = None,
    lamb: float | None = None,
    horizons: Sequence[int] | None = None,
    lags: Mapping[object, int] | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Backtest:
    """Find out which method could have been trusted at the time.

    Parameters
    ----------
    panel : DataFrame, Series or array_like
        As for `fit`; or true vintages, as a mapping from date to panel (see `read_vintages`), of
        which the latest is final.
    methods : list of str
        As for `compare`. ``"adjust"`` gives the revision history: first against final growth of the
        adjusted series. ``"forecast"`` also scores the forecast beside the seasonal naive one.
    start : str or Period, optional
        The first date to estimate; by default the middle of the sample, or the first vintage's
        last.
    reference : Series, DataFrame or str, optional
        A gap to compare with, such as the CBO's: a Series for the first series, a frame with the
        panel's names, or the name of the column that holds it. One in levels, such as potential
        output, is turned into a gap.
    log : bool, str or list
        As for `fit`. ``"auto"`` chooses once, from the data up to the start. That is the default
        for ``"adjust"`` and ``"forecast"``; with any other method, no logs are taken.
    lamb : float, optional
        Of the HP filter; by default by frequency.
    horizons : list of int, optional
        Of the forecasts; by default one period and two years, and for ``"forecast"`` one year too.
    lags : dict, optional
        By series, the periods by which its publication is delayed, such as ``{"GDP": 2}``.
    n_jobs, progress : int and bool, optional
        The number of workers (-1 for every core), and whether to show a progress bar.
    **options
        Any others of `fit`, for the models.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import mvhp
    >>> gdp = mvhp.datasets.us_macro()["GDP"]
    >>> tested = mvhp.backtest(gdp, ["hp", "hamilton"], "1990Q1", log=True)
    >>> tested.table["revision_ratio"].round(1).tolist()
    [1.1, 0.3]
    """
    if "method" in options:
        raise OptionError(f"A backtest has no method=. Give methods=[{options['method']!r}].")
    options_of = partial(questions.options_for, given=options)
    with shown(progress):
        record = recorded(
            panel, methods, start, reference, log, lamb, horizons, n_jobs, options_of, lags
        )
    arguments.warn(record.notes)
    return Backtest(record)
