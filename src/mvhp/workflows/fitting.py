"""From a panel and a fit's settings to its analysis: check, estimate, and note what happened."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.decoupling import is_diagonal
from mvhp.dates import workdays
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
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.trend import SMOOTHNESS
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.workflows import arguments, events, guards, roles, sums
from mvhp.workflows.analysis import Analysis
from mvhp.workflows.settings import Settings
from mvhp.workflows.singular import naming_series
from mvhp.workflows.terms import CalendarTerm, Terms, calendar_regressors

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
            return replace(analysis, notes=(*analysis.notes, *notes), scales=analysis.sample.scales)
        return analysis


def _analysed(panel: Panel, settings: Settings) -> Analysis:
    spans = events.aggregates(
        panel, panel.slower if settings.aggregate is None else settings.aggregate
    )
    if spans and settings.aggregate is None:  # Check that the other settings allow for them.
        settings = replace(settings, aggregate=panel.slower)
    panel, regressors = events.on_spans(panel, spans), regressors_of(settings.regressors)
    recipe = Recipe(
        settings.estimator, settings.ranks, settings.min_snr, structure=_structure(panel, settings)
    )
    recipe = replace(recipe, heavy_tails=settings.has_heavy_tails)
    check(panel, recipe, settings.has_common_cycle)
    terms, found = Terms(aggregates=spans, heavy_tails=recipe.heavy_tails), list[Identity]()
    if recipe.method in ("auto", "factor"):
        found = identities.find(panel.values, [each.series for each in spans])
    if settings.has_common_cycle and (structure := recipe.structure):
        plain = terms.sample(panel, None)[0]
        free = identities.independent(found, len(panel.names))
        layout = roles.layout(panel, plain, structure.prior, settings.cycle, settings.trend, free)
        recipe = replace(recipe, structure=structure._replace(layout=layout))
        terms = replace(terms, summands=sums.of_identities(found, int(layout.roles.argmax())))
    else:
        recipe = replace(recipe, identities=tuple(found))

    terms = terms.with_regressors(regressors) if regressors else terms
    if settings.calendar:
        terms = replace(terms, calendar=tuple(_calendar_terms(panel, terms, recipe)))
    given = (
        events.marks(panel, settings.outliers, "outlier"),
        events.marks(panel, settings.breaks, "break"),
    )
    if any(marks.any() for marks in given):
        terms = terms.with_events(
            panel, *(identities.spread(marks, recipe.identities) for marks in given)
        )
    sample, names = terms.sample(panel, regressors)
    _check_sample(panel, sample, names, recipe)

    estimate, new = robust.estimate(sample, recipe, settings.searched)
    terms = terms.with_events(panel, *new)
    if terms.calendar:
        terms = _with_supported_calendar(
            terms, *terms.sample(panel, regressors), estimate.parts, recipe
        )
        # What was dropped explained next to nothing, so only a named method is worth a refit.
        if recipe.method != "auto" or recipe.structure is None:
            estimate = recipe(terms.sample(panel, regressors)[0], estimate)
    notes = [*panel.notes, *_notes(panel, estimate, settings)]
    notes += checks.slower_series(panel, _AS_POINTS, [each.series for each in spans])
    again = replace(recipe, method=estimate.method) if settings.lamb is None else None
    estimate = estimate if again else _imposed(estimate, settings.lambdas)
    return Analysis(
        panel,
        estimate,
        terms,
        regressors,
        tuple(notes),
        again,
        (),
        tuple(found),
        settings.calendar,
    )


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
    return max(checks.LEAST_TO_FIT, 3 * (_seasons(panel, settings) or 0))


def check(panel: Panel, recipe: Recipe, by_series: bool = False) -> None:
    """Refuse a panel that the method cannot estimate. ``by_series``, memory is no limit."""
    periods, d = panel.values.shape
    limits.check_series(d)
    for name, part in (("rank", "slope"), ("noise_rank", "noise")):
        arguments.whole(name, recipe.ranks.get(part, 0), 0, d)
    if structure := recipe.structure:
        at_once = 1 if by_series or not structure.linked else d
        limits.check_parts(periods, at_once, structure.seasons or 1)
        if structure.seasons:
            purpose = f"a seasonal (three years of {structure.seasons} seasons)"
            checks.require_observations(
                panel, 3 * structure.seasons, purpose, ", or drop seasonal="
            )
        least = min(max(12, round(4 * structure.prior.per_year)), 48)
        if (
            "cycle" in structure.names
            and (found := int((~np.isnan(panel.values)).any(axis=1).sum())) < least
        ):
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
    checks.require_identified(panel, sample, names, recipe.structure and recipe.structure.seasons)


def _seasons(panel: Panel, settings: Settings) -> int | None:
    if not isinstance(settings.seasonal, bool | np.bool_):
        return int(settings.seasonal)
    if not settings.seasonal:
        return None
    per_year = panel.calendar.per_year
    if per_year is None or not panel.calendar.months or per_year % 1 or per_year < 2:
        what = (
            f"The data is {panel.calendar.name}" if per_year else "The data has no known frequency"
        )
        raise DataError(
            f"{what}, so a year is no whole number of two or more seasons. Give their number, such "
            "as seasonal=7 (--seasons 7) for the days of a week, or drop it."
        )
    return int(per_year)


def _structure(panel: Panel, settings: Settings) -> Structure | None:
    if len(settings.parts) == 2:
        return None
    seasons = _seasons(panel, settings)
    prior = Prior(panel.calendar.per_year or seasons or 4, settings.smoothness or SMOOTHNESS)
    # To adjust a series, others help only where they show what it does not, or serve as controls.
    alone = settings.estimator == "auto" and seasons and not (settings.cycle or settings.aggregate)
    return Structure(settings.parts, seasons, prior, not (alone and settings.regressors is None))


def _calendar_terms(panel: Panel, terms: Terms, recipe: Recipe) -> Iterator[CalendarTerm]:
    """Those that each series has the dates to show: a short one may see no leap year."""
    days, t = calendar_regressors(panel), np.arange(len(panel.values))
    seasons = (recipe.structure and recipe.structure.seasons) or 1
    for series, column in enumerate(panel.values.T):
        design = [t / len(t), *(t % seasons == k for k in range(seasons))]
        seen = ~np.isnan(column) & (series not in [each.series for each in terms.aggregates])
        for term, names in workdays.TERMS.items():
            larger = np.array(design + [days[name] for name in names])[:, seen]
            if seen.sum() > len(larger) + 8 and np.linalg.matrix_rank(larger, tol=1e-6) == len(
                larger
            ):
                design += [days[name] for name in names]
                yield CalendarTerm(series, term)


def _with_supported_calendar(
    terms: Terms, sample: Sample, names: list[str], parts: Parts, recipe: Recipe
) -> Terms:
    group_of = {name: k for k, own in enumerate(workdays.TERMS.values()) for name in own}
    groups = np.array(
        [-1 if name in terms.regressors else group_of.get(name, -1) for name in names]
    )
    kept = robust.supported(sample, parts, groups) & (groups >= 0)
    marks = np.zeros((len(workdays.TERMS), parts.size), bool)
    marks[groups[kept], sample.effects.series[kept]] = True
    marks = identities.spread(marks, recipe.identities)
    chosen = [
        each for each in terms.calendar if marks[list(workdays.TERMS).index(each.term), each.series]
    ]
    return replace(terms, calendar=tuple(chosen))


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
    if estimate.smoothness and not panel.calendar.per_year and not estimate.parts.seasons:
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
    if (ridge := estimate.ridge) is None:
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
        if swamped := [panel.names[k] for k in np.flatnonzero(size > raw.diagonal())]:
            message += (
                f" That swamps the estimate: it is more than the {which} variance itself of "
                f"{listing(swamped)}, whose trends are now set by the repair and not by the data. "
                "Use method='auto', which needs no ridge."
            )
        yield RidgeWarning(message)
