"""Several methods side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from mvhp.errors import DataWarning, MvhpWarning, listing
from mvhp.evaluation import methods as named
from mvhp.evaluation.methods import MethodTrends
from mvhp.panel.container import Data
from mvhp.panel.logs import Log
from mvhp.panel.panel import Panel
from mvhp.report.tables import general as tables
from mvhp.report.tables import tidy
from mvhp.report.text import summaries
from mvhp.report.text.summary import Summary
from mvhp.specification import arguments
from mvhp.specification.options import Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPERS_METHODS = ("meta", "ml", "amb", "hp")
_PAPERS_MONTHLY_LAMBDA = 14400.0


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Several methods' trends for one panel. Made by `compare`."""

    _compared: MethodTrends

    @property
    def trends(self) -> Mapping[str, Data]:
        """By method, each held and labelled like the input."""
        panel, trends = self._compared[:2]
        return MappingProxyType({name: panel.wrap(trend) for name, trend in trends.items()})

    @property
    def cycles(self) -> Mapping[str, Data]:
        """The same of the cycles."""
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
        """The smoothness and distances of the trends, or the size and likeness of ``cycles``."""
        return summaries.of_comparison(self._compared, cycles)

    def to_frame(self, cycles: bool = False) -> Data:
        """One row for each series and date, with the data and each method's trend or cycle."""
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
        """The paper's figure, or the ``cycles``. ``split`` is True or a date, to cut in two."""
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
    methods
        Any of `fit`'s; ``"gap"`` (a fit with a cycle); ``"hp"``, ``"boosted"``, ``"hamilton"``,
        ``"bk"`` and ``"cf"`` (the filters, set for the frequency); and ``"amb"`` (an ARIMA(0,2,2)
        for each series, split as SEATS does).
    lamb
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
    found = run_methods(Panel.of(panel, log), methods, lamb)
    arguments.warn(found.notes)
    return Comparison(found)


def run_methods(panel: Panel, methods: Sequence[str], lamb: float | None) -> MethodTrends:
    names = named.checked(methods)
    filtering = any(named.kind(name) in ("hp", "boosted") for name in names)
    notes: list[MvhpWarning] = [*panel.notes]
    if lamb is None and panel.calendar.per_year == 12:
        lamb = _PAPERS_MONTHLY_LAMBDA
    elif lamb is None and not panel.calendar.unit:
        lamb = 1600
        if filtering:
            notes.append(
                DataWarning(
                    "The data has no known frequency, so the classic filter uses 1600. Set lamb=."
                )
            )
    lamb = arguments.smoothing(lamb, None, panel.calendar)
    outcomes = {name: named.run(panel, name, lamb, Options()) for name in names}
    notes += [note for outcome in outcomes.values() for note in outcome.notes]
    return MethodTrends(
        panel,
        {name: outcome.trend for name, outcome in outcomes.items()},
        {name: outcome.cycle for name, outcome in outcomes.items()},
        {name: outcome.analysis for name, outcome in outcomes.items() if outcome.analysis},
        lamb if filtering else None,
        [model for outcome in outcomes.values() for model in outcome.arima],
        tuple({str(note): note for note in notes}.values()),
    )
