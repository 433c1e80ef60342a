"""Several methods side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from mvhp.errors import MvhpWarning, listing
from mvhp.evaluation.methods import PAPERS_METHODS, MethodTrends, run_methods
from mvhp.panel.container import Data
from mvhp.panel.logs import Log
from mvhp.panel.panel import Panel
from mvhp.report.tables import general as tables
from mvhp.report.tables import tidy
from mvhp.report.text import summaries
from mvhp.report.text.summary import Summary
from mvhp.specification import arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Several methods' trends for one panel. Made by `compare`."""

    _compared: MethodTrends

    @property
    def trends(self) -> Mapping[str, Data]:
        """The trends by method, each held and labelled like the input."""
        panel, trends = self._compared[:2]
        return MappingProxyType({name: panel.wrap(trend) for name, trend in trends.items()})

    @property
    def cycles(self) -> Mapping[str, Data]:
        """The cycles by method, each held and labelled like the input."""
        panel = self._compared.panel
        cycles = self._compared.cycles
        return MappingProxyType({name: panel.wrap(cycle) for name, cycle in cycles.items()})

    @property
    def frobenius(self) -> dict[str, float]:
        """META's relative errors against joint ML in ``noise_cov``, ``slope_cov`` and ``omega``."""
        return tables.frobenius(self._compared)

    @property
    def warnings(self) -> tuple[MvhpWarning, ...]:
        """The warnings that were given."""
        return self._compared.notes

    def summary(self, cycles: bool = False) -> Summary:
        """Return the findings as text.

        Parameters
        ----------
        cycles : bool
            Whether to compare the cycles' size and likeness, and not the trends' smoothness.
        """
        return summaries.of_comparison(self._compared, cycles)

    def to_frame(self, cycles: bool = False) -> Data:
        """Return a row for each series and date, with the data and each method's trend.

        Parameters
        ----------
        cycles : bool
            Whether to give the cycles in place of the trends.
        """
        panel = self._compared.panel
        values = self._compared.cycles if cycles else self._compared.trends
        columns = {name: v[panel.rows] for name, v in {"data": panel.values, **values}.items()}
        return panel.container.table(tidy.long(panel, panel.container.index, columns), "date")

    def plot(
        self,
        series: Sequence[object] | str | None = None,
        split: object = False,
        ax: Any = None,
        *,
        cycles: bool = False,
    ) -> "Figure":
        """Draw the paper's figure.

        Parameters
        ----------
        series : str or list, optional
            The series to draw; by default all.
        split : bool or date
            Whether, or where, to cut the sample in two.
        ax : matplotlib Axes or a list of them, optional
            Where to draw; by default on a new figure.
        cycles : bool
            Whether to draw the cycles in place of the trends.
        """
        from mvhp.report.figures import figures

        return figures.of_comparison(self._compared, series, split, ax, cycles=cycles)

    def __repr__(self) -> str:
        return f"<mvhp.Comparison of {listing(self._compared.trends)}>"

    def _repr_html_(self) -> str:
        return self.summary().to_html()


def compare(
    panel: Data,
    methods: Sequence[str] = PAPERS_METHODS,
    *,
    log: Log = False,
    lamb: float | None = None,
) -> Comparison:
    """Split a panel by several methods; by default, those of the paper's section 4.

    Parameters
    ----------
    panel, log
        As for `fit`.
    methods : list of str
        Any of `fit`'s; ``"gap"`` (a fit with a cycle); ``"hp"``, ``"boosted"``, ``"hamilton"``,
        ``"quast-wolters"``, ``"bn"``,
        ``"bk"`` and ``"cf"`` (the filters, set for the frequency); and ``"amb"`` (an ARIMA(0,2,2)
        for each series, split as SEATS does).
    lamb : float, optional
        Of the classic filter: by default the paper's 14400 for months, else by frequency.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import mvhp
    >>> trends = mvhp.compare(mvhp.datasets.us_macro(), ["ml", "hp"], log=True).trends
    >>> list(trends), trends["hp"].shape
    (['ml', 'hp'], (203, 5))
    """
    compared = run_methods(Panel.of(panel, log), methods, lamb)
    arguments.warn(compared.notes)
    return Comparison(compared)
