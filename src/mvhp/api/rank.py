"""How many common trends a panel has."""

import math
from dataclasses import dataclass

import pandas as pd

from mvhp.errors import OptionError
from mvhp.estimators.specification import ModelSpecification
from mvhp.inference.rank import RankTest, sequence
from mvhp.panel.container import Data
from mvhp.panel.logs import Log
from mvhp.panel.panel import Panel
from mvhp.progress import shown
from mvhp.report.text import summaries
from mvhp.report.text.summary import Summary
from mvhp.specification import admissible, arguments
from mvhp.specification.singular import naming_series


@dataclass(frozen=True, repr=False, eq=False)
class CommonTrends:
    """The ``rank`` that `common_trends` found, and the tests behind it."""

    rank: int
    _tests: tuple[RankTest, ...]
    _summary: Summary

    @property
    def table(self) -> pd.DataFrame:
        """One row for each rank that was tested against full rank."""
        return pd.DataFrame(self._tests)

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    def summary(self) -> Summary:
        """The finding and the table, as text."""
        return self._summary

    def __repr__(self) -> str:
        return str(self._summary)

    def _repr_html_(self) -> str:
        return self._summary.to_html()


def common_trends(
    panel: Data,
    *,
    log: Log = False,
    alpha: float = 0.05,
    draws: int = 199,
    seed: int | None = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> CommonTrends:
    """Test for 0, 1, 2, ... common trends against as many as series, until one is not rejected.

    Parameters
    ----------
    panel, log
        As for `fit`.
    alpha : float
        The level of each likelihood-ratio test.
    draws, seed : int
        Of the bootstrap that gives each p-value.
    n_jobs, progress : int and bool, optional
        The number of workers (-1 for every core), and whether to show a progress bar.

    Returns
    -------
    CommonTrends
        With ``.rank`` and the ``.table`` of tests.

    Examples
    --------
    >>> import mvhp
    >>> model = mvhp.Model([[1, 0], [0, 1]], [[0.1, 0.1], [0.1, 0.1]])
    >>> mvhp.common_trends(model.simulate(150, seed=2).data, draws=19, seed=1).rank
    1
    """
    alpha = arguments.between("alpha", alpha, 0, 1, 0.05)
    if 1 / (arguments.whole("draws", draws, 1) + 1) > alpha:
        needed = math.ceil(1 / alpha) - 1
        raise OptionError(f"{draws} draws can never reject at {alpha:g}. Use at least {needed}.")
    checked = Panel.of(panel, log)
    admissible.check_panel(checked, ModelSpecification(method="ml"))
    with shown(progress), naming_series(checked):
        tests = sequence(checked.values, alpha, draws, arguments.seed(seed), n_jobs)
    arguments.warn(checked.notes)
    rank = sum(test.rejected for test in tests)
    return CommonTrends(rank, tuple(tests), summaries.of_rank(checked, tests, alpha, draws))
