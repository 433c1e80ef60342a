"""Every method of splitting a panel, by name."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array
from mvhp.errors import DataWarning, InferenceWarning, MvhpWarning, OptionError, listing
from mvhp.estimators.paper import amb
from mvhp.estimators.specification import METHODS
from mvhp.evaluation import filters
from mvhp.filters import hp, rivals
from mvhp.panel import checks
from mvhp.panel.panel import Panel
from mvhp.progress import report
from mvhp.results import fitting
from mvhp.results.analysis import Analysis
from mvhp.specification import arguments
from mvhp.specification.options import Options

FILTERS = ("hp", "boosted", "hamilton", "quast-wolters", "bn", "bk", "cf", "amb")

PAPERS_METHODS = ("meta", "ml", "amb", "hp")
_PAPERS_MONTHLY_LAMBDA = 14400.0
_SPELLINGS = {
    "bkfilter": "bk",
    "cffilter": "cf",
    "hpfilter": "hp",
    "bhp": "boosted",
    "boost": "boosted",
}
_SPELLINGS |= {
    "bnfilter": "bn",
    "qw": "quast-wolters",
    "baxter-king": "bk",
    "christiano-fitzgerald": "cf",
}


class Outcome(NamedTuple):
    trend: Array
    cycle: Array
    notes: tuple[MvhpWarning, ...] = ()
    analysis: Analysis | None = None
    arima: tuple[amb.Amb, ...] = ()


class MethodTrends(NamedTuple):
    """Several methods' trends for one panel."""

    panel: Panel
    trends: dict[str, Array]
    cycles: dict[str, Array]
    analyses: dict[str, Analysis]  # for the methods that estimate this package's model
    lamb: float | None  # of the fixed filter
    arima: list[amb.Amb]  # AMB's model of each series
    notes: tuple[MvhpWarning, ...]


def checked(methods: str | Iterable[str], further: Iterable[str] = ()) -> list[str]:
    names = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    if not names:
        raise OptionError("Name at least one method, such as 'gap', 'hp' or 'hamilton'.")
    for name in names:
        arguments.choice("method", kind(name), ("gap", *further, *METHODS, *FILTERS))
    return names


def kind(method: str) -> str:
    return _SPELLINGS.get(method, method)


def fitted(panel: Panel, method: str, options: Options) -> Analysis:
    """Return the analysis by a method that is no filter."""
    if method == "gap":
        options = replace(options, cycle=options.cycle or True)
    elif method != "auto":  # A lead and kinds of trend are the gap's alone.
        options = replace(options, method=method, cycle=bool(options.cycle), trend="auto")
    return fitting.analyse(panel, options, guarded=False)


def run(panel: Panel, method: str, lamb: float, options: Options) -> Outcome:
    """Split a panel by one method. ``lamb`` is the HP filter's, and the options are the models'."""
    y = panel.values
    year = panel.calendar.per_year or 4
    method = kind(method)
    if method not in FILTERS:
        analysis = fitted(panel, method, options)
        return Outcome(
            analysis.trend[-len(y) :], analysis.cycle[-len(y) :], analysis.notes, analysis
        )
    if method == "amb":
        return _arima(panel)
    checks.require_observations(panel, checks.LEAST_TO_FILTER, "the filter")
    notes = checks.slower_series(panel, filters.SLOWER)
    band = (max(1.5 * year, 2), max(8 * year, 3))
    if method == "hamilton":
        trend = filters.predictions(panel, None, None)[: len(y)]
    elif method == "quast-wolters":
        trend = filters.mean_prediction(panel, None, None)
    elif method == "bn":
        trend = y - filters.beveridge_nelson_cycles(panel, min(round(3 * year), 36), None)
    elif method == "bk":
        reach = max(round(3 * year), 1)
        checks.require_observations(panel, 2 * reach + 1, "Baxter and King's filter")
        trend = y - rivals.baxter_king(y, *band, reach)
    elif method == "cf":
        trend = y - rivals.christiano_fitzgerald(y, *band, drift=True)
    else:
        trend = hp.trend(y, lamb) if method == "hp" else rivals.boosted(y, lamb, None)[0]
    return Outcome(
        trend,
        y - trend,
        (*notes, *(filters.bridged(panel) if method in ("bk", "cf", "bn") else ())),
    )


def run_methods(panel: Panel, methods: Sequence[str], lamb: float | None) -> MethodTrends:
    """Split a panel by each of the methods. ``lamb`` is the HP filter's."""
    names = checked(methods)
    filtering = any(kind(name) in ("hp", "boosted") for name in names)
    notes: list[MvhpWarning] = [*panel.notes]
    if lamb is None and panel.calendar.per_year == 12:
        lamb = _PAPERS_MONTHLY_LAMBDA
    elif lamb is None and not panel.calendar.unit:
        lamb = 1600
        if filtering:
            message = "The data has no known frequency, so the classic filter uses 1600. Set lamb=."
            notes.append(DataWarning(message))
    lamb = arguments.smoothing(lamb, None, panel.calendar)
    outcomes = {name: run(panel, name, lamb, Options()) for name in names}
    notes += [note for outcome in outcomes.values() for note in outcome.notes]
    return MethodTrends(
        panel=panel,
        trends={name: outcome.trend for name, outcome in outcomes.items()},
        cycles={name: outcome.cycle for name, outcome in outcomes.items()},
        analyses={name: outcome.analysis for name, outcome in outcomes.items() if outcome.analysis},
        lamb=lamb if filtering else None,
        arima=[model for outcome in outcomes.values() for model in outcome.arima],
        notes=tuple({str(note): note for note in notes}.values()),
    )


def _arima(panel: Panel) -> Outcome:
    checks.require_observations(panel, checks.LEAST_TO_FIT + 2, "an ARIMA(0,2,2)")
    checks.require_variation(panel)
    models = []
    notes = []
    for k, series in enumerate(panel.values.T):
        report("ARIMA models", k / len(panel.names))
        models.append(amb.decompose(series))
    failed = [panel.names[k] for k, model in enumerate(models) if not model.admissible]
    if failed:
        notes.append(
            InferenceWarning(
                f"The AMB decomposition is inadmissible for {listing(failed)}: the ARIMA model's "
                "spectrum touches zero and leaves no room for an irregular. There is no AMB trend "
                "for them; use another method's."
            )
        )
    trend = np.column_stack([model.trend for model in models])
    return Outcome(trend, panel.values - trend, tuple(notes), None, tuple(models))
