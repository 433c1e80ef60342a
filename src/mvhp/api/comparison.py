"""The paper's comparison of methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from mvhp.analysis import MethodTrends
from mvhp.api import arguments, fitting
from mvhp.core import hp
from mvhp.errors import DataWarning, InferenceWarning, MvhpWarning, OptionError, listing
from mvhp.estimators import amb
from mvhp.estimators.recipe import METHODS, Recipe
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.progress import report
from mvhp.report import summary, tables, tidy
from mvhp.report.summary import Summary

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
    def frobenius(self) -> dict[str, float]:
        """META's relative errors against joint ML in ``noise_cov``, ``slope_cov`` and ``omega``."""
        return tables.frobenius(self._compared)

    @property
    def warnings(self) -> tuple[MvhpWarning, ...]:
        """The warnings that were given."""
        return self._compared.notes

    def summary(self) -> Summary:
        """The smoothness of the trends and their distances, as text that also holds its tables."""
        return summary.of_comparison(self._compared)

    def to_frame(self) -> Data:
        """One row for each series and date, with the data and each method's trend."""
        panel, trends = self._compared[:2]
        columns = {name: v[panel.rows] for name, v in {"data": panel.values, **trends}.items()}
        return panel.container.table(tidy.long(panel, panel.container.index, columns), "date")

    def plot(
        self, series: Sequence[object] | str | None = None, split: object = False, ax: Any = None
    ) -> "Figure":
        """The paper's figure. ``split`` is True or a date, for two sub-periods side by side."""
        from mvhp.report import figures

        return figures.of_comparison(self._compared, series, split, ax)

    def __repr__(self) -> str:
        return f"<mvhp.Comparison of {listing(self._compared.trends)}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def compare(
    panel: Data,
    methods: Sequence[str] = PAPERS_METHODS,
    *,
    log: bool = False,
    lamb: float | None = None,
) -> Comparison:
    """Extract the trends by several methods, as the paper's section 4 does.

    Parameters
    ----------
    panel, log
        As for `fit`.
    methods
        Any of `fit`'s, ``"amb"`` (an ARIMA(0,2,2) for each series, split as SEATS does) and
        ``"hp"`` (the classic filter).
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
    found = run_methods(
        Panel.of(panel, log), [methods] if isinstance(methods, str) else methods, lamb
    )
    arguments.warn(found.notes)
    return Comparison(found)


def run_methods(panel: Panel, methods: Sequence[str], lamb: float | None) -> MethodTrends:
    if not methods:
        raise OptionError(f"Name at least one method, such as {listing(PAPERS_METHODS)}.")
    for method in methods:
        arguments.choice("method", method, (*METHODS, "amb", "hp"))
    notes: list[MvhpWarning] = []
    if lamb is None and panel.calendar.per_year == 12:
        lamb = _PAPERS_MONTHLY_LAMBDA
    elif lamb is None and not panel.calendar.unit:
        lamb = 1600
        if "hp" in methods:
            notes.append(
                DataWarning("The data has no dates, so the classic filter uses 1600. Set lamb=.")
            )
    lamb = arguments.smoothing(lamb, None, panel.calendar)

    trends, analyses, models = {}, {}, []
    for method in dict.fromkeys(methods):
        if method == "hp":
            checks.require_observations(panel, checks.LEAST_TO_FILTER, "the filter")
            trends[method] = hp.trend(panel.values, lamb)
        elif method == "amb":
            models = _arima(panel)
            trends[method] = np.column_stack([model.trend for model in models])
        else:
            analyses[method] = analysis = fitting.analyse(panel, Recipe(method))
            trends[method] = analysis.trend
            notes += analysis.notes
    if failed := [panel.names[k] for k, model in enumerate(models) if not model.admissible]:
        notes.append(
            InferenceWarning(
                f"The AMB decomposition is inadmissible for {listing(failed)}: the ARIMA model's "
                "spectrum touches zero and leaves no room for an irregular. There is no AMB trend "
                "for them; use another method's."
            )
        )
    return MethodTrends(
        panel, trends, analyses, lamb if "hp" in methods else None, models, tuple(notes)
    )


def _arima(panel: Panel) -> list[amb.Amb]:
    checks.require_observations(panel, checks.LEAST_TO_FIT + 2, "an ARIMA(0,2,2)")
    checks.require_variation(panel)
    models = []
    for k, series in enumerate(panel.values.T):
        report("ARIMA models", k / len(panel.names))
        models.append(amb.decompose(series))
    return models
