"""From a panel and a fit's settings to its analysis: check, estimate, and note what happened."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.decoupling import is_diagonal
from mvhp.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    MvhpWarning,
    OptionError,
    RidgeWarning,
    listing,
)
from mvhp.estimators import identities, robust
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.identities import Identity
from mvhp.estimators.priors import Prior, Structure
from mvhp.estimators.recipe import Recipe
from mvhp.model import seasonal
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.student_t import MODERATE_TAILS
from mvhp.model.trend import SMOOTHNESS
from mvhp.panel import checks, logs
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.results import guards
from mvhp.results.analysis import Analysis
from mvhp.specification import arguments, calendars, events, roles, seasons, spans, sums
from mvhp.specification.options import Settings
from mvhp.specification.singular import naming_series
from mvhp.specification.terms import SlowSeason, Terms

_AS_POINTS = (
    "Its values are taken as those of single periods. If each is a mean or a sum, put it in the "
    "last period of its span and give aggregate={{{name!r}: 'mean'}} (--aggregate), or read the "
    "files apart with to= (--to)."
)


def analyse(panel: Panel, settings: Settings, guarded: bool = True) -> Analysis:
    """``guarded`` adds the warnings on a newest gap that is not to be trusted."""
    other = "factor" if settings.estimator in ("ml", "meta") else "univariate"
    with naming_series(panel, f", or use method={other!r}"):
        analysis = _analysed(panel, settings)
        if guarded and settings.has_common_cycle and (notes := list(guards.doubts(analysis))):
            return analysis.noting(notes)
        return analysis


def _analysed(panel: Panel, settings: Settings) -> Analysis:
    panel = panel.on_weekdays() if settings.seasonal else panel
    slower = spans.found_in(
        panel, panel.slower if settings.aggregate is None else settings.aggregate
    )
    if slower and settings.aggregate is None:  # Check that the other settings allow for them.
        settings = replace(settings, aggregate=panel.slower)
    panel = spans.laid(panel, slower)
    regressors = regressors_of(settings.regressors)
    if settings.totals:
        checks.require_positive(panel)
    recipe = Recipe(
        settings.estimator, settings.ranks, settings.min_snr, structure=_structure(panel, settings)
    )
    recipe = replace(recipe, tails=MODERATE_TAILS if settings.has_heavy_tails else None)
    check(panel, recipe, [each.series for each in slower], settings.has_common_cycle)
    terms = Terms(aggregates=slower, tails=recipe.tails)
    found = list[Identity]()
    if recipe.method in ("auto", "factor"):
        found = identities.find(panel.values, [each.series for each in slower])
    if settings.has_common_cycle and (structure := recipe.structure):
        plain = terms.sample(panel, None)[0]
        free = identities.independent(found, len(panel.names))
        layout = roles.layout(panel, plain, structure.prior, settings.cycle, settings.trend, free)
        recipe = replace(recipe, structure=structure._replace(layout=layout))
        terms = replace(terms, summands=sums.of_identities(found, int(layout.roles.argmax())))
    else:
        recipe = replace(recipe, identities=tuple(found))

    terms = _with_effects(panel, terms, regressors, settings, recipe)
    sample, effects = terms.sample(panel, regressors)
    _check_sample(panel, sample, [each.name for each in effects], recipe)

    estimate, new = robust.estimate(sample, recipe, settings.searched)
    terms = terms.with_events(panel, *new)
    tested = bool(terms.calendar) or _has_workdays(panel, settings) or bool(terms.holidays)
    if terms.calendar:
        terms = calendars.supported(panel, terms, regressors, estimate.parts, recipe)
        # What was dropped explained next to nothing, so only a named method is worth a refit.
        if recipe.method != "auto" or recipe.structure is None:
            estimate = recipe(terms.sample(panel, regressors)[0], estimate)
    if recipe.method == "auto" and estimate.parts.periods:
        shown = seasons.shown(terms.sample(panel, regressors)[0], estimate.parts)
        shown = identities.spread(shown[None], found)[0]
        if not shown.all():
            estimate = replace(estimate, parts=estimate.parts.with_values(has_season=shown))
    notes = [*panel.notes, *terms.notes(panel), *_notes(panel, estimate, settings)]
    notes += checks.slower_series(panel, _AS_POINTS, [each.series for each in slower])
    again = replace(recipe, method=estimate.method) if settings.lamb is None else None
    estimate = estimate if again else _imposed(estimate, settings.lambdas)
    return Analysis(
        panel, estimate, terms, regressors, tuple(notes), again, (), tuple(found), tested
    )


def _with_effects(
    panel: Panel, terms: Terms, regressors: Panel | None, settings: Settings, recipe: Recipe
) -> Terms:
    """With the regressors, the named events, and each calendar term that is to be tested."""
    terms = terms.with_regressors(regressors) if regressors else terms
    marked = settings.calendar_regressors
    periods = recipe.structure.periods if recipe.structure else ()
    if marked and not regressors:
        raise OptionError("calendar_regressors= marks some of the regressors=. Give those too.")
    places = logs.chosen(marked, terms.regressors, option="calendar_regressors=")
    terms = replace(
        terms, as_calendar=tuple(compress(terms.regressors, places)), totals=settings.totals
    )
    if recipe.structure and terms.aggregates:
        shown = recipe.structure.seasonal(terms.sample(panel, regressors)[0]).get("has_season", [])
        slow = (SlowSeason(k, float(periods[-1])) for k, on in enumerate(shown) if not on)
        terms = replace(terms, slow_seasons=tuple(slow))
    given = events.named(settings.outliers, settings.breaks, settings.temporary)
    marks = (events.marks(panel, dates, kind) for kind, dates in given.items())
    terms = terms.with_events(
        panel, *(identities.spread(each, recipe.identities) for each in marks)
    )
    terms = replace(terms, holidays=calendars.observances(panel, settings.holidays))
    built_in = _has_workdays(panel, settings)
    if built_in or terms.holidays:
        terms = calendars.candidates(panel, terms, regressors, periods, built_in)
    return terms


def _has_workdays(panel: Panel, settings: Settings) -> bool:
    """Every week has the same weekdays, and for days they are the seasonal."""
    finer = bool(panel.calendar.unit and not panel.calendar.months)
    return bool(settings.calendar and not (finer and settings.seasonal))


def regressors_of(data: Data) -> Panel | None:
    if data is None or isinstance(data, Panel):
        return data
    if isinstance(data, pd.DataFrame | pd.Series):  # A dummy is often True and False.
        kinds = data.dtypes.items() if data.ndim == 2 else [(data.name, data.dtype)]
        flags = {name: float for name, dtype in kinds if dtype.kind == "b"}
        data = data.astype(flags if data.ndim == 2 else float) if flags else data
    try:
        return Panel.of(data, as_laid=True)
    except DataError as error:
        raise DataError(f"In the regressors: {error}") from None


def least_observations(panel: Panel, settings: Settings) -> int:
    """That each series needs."""
    return max(
        checks.LEAST_TO_FIT,
        seasons.least_observations(seasons.periods(panel.on_weekdays(), settings.seasonal)),
    )


def check(
    panel: Panel, recipe: Recipe, slower: Sequence[int] = (), by_series: bool = False
) -> None:
    """Refuse a panel that the method cannot estimate. ``by_series``, memory is no limit."""
    periods, d = panel.values.shape
    limits.check_series(d)
    for name, part in (("rank", "slope"), ("noise_rank", "noise")):
        arguments.whole(name, recipe.ranks.get(part, 0), 0, d)
    structure = recipe.structure
    if structure:
        at_once = 1 if by_series or not structure.linked else d
        limits.check_parts(
            periods, at_once, structure.seasonal(Sample.of(panel.values))["seasons"] or 1
        )
        faster = np.setdiff1d(range(d), slower).astype(np.intp)
        if len(faster):
            seasons.require_length(panel.select(faster) if slower else panel, structure.periods)
        least = min(max(12, round(4 * structure.prior.per_year)), 48)
        found = int((~np.isnan(panel.values)).any(axis=1).sum())
        if "cycle" in structure.names and found < least:
            raise DataError(
                f"Too few periods for a cycle: it needs at least {least}, and the data has "
                f"{found}. Use a longer sample, or the classic filter, hpfilter (mvhp hp)."
            )
    checks.require_observations(panel, checks.LEAST_TO_FIT, "estimation")
    checks.require_variation(panel)
    if recipe.method == "ml":
        # Fewer leave no more second differences a series than it has parameters, d + 1.
        purpose = f"joint ML of {d} series"
        checks.require_observations(panel, d + 4, purpose, ", or use method='factor'")
    if recipe.method in ("ml", "meta"):
        checks.require_overlap(panel, recipe.method)
        checks.require_independence(panel, recipe.method)
    if recipe.method == "factor" and sum(recipe.ranks.values()) >= periods - 2:
        raise DataError(f"{periods} periods are too few for so many factors. Lower the ranks.")


def _check_sample(panel: Panel, sample: Sample, names: list[str], recipe: Recipe) -> None:
    if sample.y is not panel.values:
        left = replace(panel, values=sample.y)
        checks.require_observations(
            left, checks.LEAST_TO_FIT, "estimation", ", or name fewer outliers"
        )
        checks.require_variation(left)
    fixed = recipe.structure.seasonal(sample) if recipe.structure else {}
    shown = fixed.get("has_season", np.ones(len(panel.names), bool))
    periods = recipe.structure.periods if recipe.structure else ()
    checks.require_identified(panel, sample, names, periods, shown)


def _structure(panel: Panel, settings: Settings) -> Structure | None:
    # White noise would put a slower series' changes at the turn of each span. Level shocks spread
    # them.
    level = bool(settings.aggregate) and settings.estimator == "auto" and settings.lamb is None
    if len(settings.parts) == 2 and not level:
        return None
    periods = seasons.periods(panel, settings.seasonal)
    shared = seasonal.shared_out(periods, len(panel.values))
    names = [name for name in settings.parts if name != "seasonal"]
    level |= bool(shared["periods"]) and settings.estimator == "auto"  # Weeks and days wander too.
    if level and not (settings.level or settings.cycle):
        names.append("level")
    names += ["seasonal"] * bool(shared["seasons"]) + ["waves"] * bool(shared["periods"])
    prior = Prior(
        panel.calendar.per_year or max(periods, default=4), settings.smoothness or SMOOTHNESS
    )
    # To adjust a series, others help only where they show what it does not, or serve as controls.
    alone = settings.estimator == "auto" and periods and not (settings.cycle or settings.aggregate)
    return Structure(tuple(names), periods, prior, not (alone and settings.regressors is None))


def _imposed(estimate: Estimate, lambdas: list[float]) -> Estimate:
    parts = estimate.parts
    if len(lambdas) not in (1, parts.size):
        raise OptionError(f"Give one lambda, or one for each of the {parts.size} series.")
    snr = 1 / np.broadcast_to(lambdas, parts.size)
    if _are_unrelated(parts):
        snr = snr[np.abs(parts.decoupling.weights).argmax(axis=0)]
    return replace(estimate, parts=parts.with_snr(snr), imposed=True)


def _are_unrelated(parts: Parts) -> bool:
    return all(map(is_diagonal, parts.covs.values()))


def _notes(panel: Panel, estimate: Estimate, settings: Settings) -> Iterator[MvhpWarning]:
    if estimate.smoothness and not panel.calendar.per_year and not estimate.parts.periods:
        yield DataWarning(
            "The data has no known frequency, so the cycle's priors take it as quarterly. For "
            "another, give the data its dates."
        )
    if (
        settings.method == "auto"
        and len(set(settings.lambdas)) > 1
        and not _are_unrelated(estimate.parts)
    ):
        yield DataWarning(
            "The lambdas went to the model's components, roughest first, and not to the series. "
            "For one lambda a series, use method='univariate'."
        )
    if not estimate.converged:
        yield ConvergenceWarning(
            f"The {estimate.method} fit stopped before it reached a maximum, so its trends may be "
            "off. Leave out very short or nearly collinear series"
            + (", or use method='factor'." if estimate.method == "ml" else ", or lower the ranks.")
        )
    ridge = estimate.ridge
    if ridge is None:
        return
    repairs = (
        ("noise", ridge.noise, ridge.raw_noise_cov),
        ("slope", ridge.slope, ridge.raw_slope_cov),
    )
    for which, size, raw in repairs:
        if not size:
            continue
        message = f"META's {which} covariance was not positive definite, "
        message += f"so a ridge of {size:.3g} was added."
        swamped = [panel.names[k] for k in np.flatnonzero(size > raw.diagonal())]
        if swamped:
            message += (
                f" That swamps the estimate: it is more than the {which} variance itself of "
                f"{listing(swamped)}, whose trends are now set by the repair and not by the data. "
                "Use method='auto', which needs no ridge."
            )
        yield RidgeWarning(message)
