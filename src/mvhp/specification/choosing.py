"""The only place that chooses the model.

`specify` is cheap: it settles what the options and the panel's shape decide. `select` may fit: it
settles the logs, events, calendar terms and seasons that only the data can decide.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from mvhp.dates.workdays import TERMS
from mvhp.errors import MvhpWarning, OptionError
from mvhp.estimators import fitting, identities, robust
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.outliers import SPIKE, STEP, TEMPORARY
from mvhp.estimators.priors import SMOOTHNESS
from mvhp.estimators.specification import Family, ModelSpecification
from mvhp.model.specification import PartsSpecification, shared_out
from mvhp.model.student_t import HEAVY_TAILS, MODERATE_TAILS, StudentT
from mvhp.panel import logs
from mvhp.panel.panel import Panel
from mvhp.specification import admissible, calendars, events, roles, seasons, separate, sums, totals
from mvhp.specification.options import Options
from mvhp.specification.spans import Aggregate
from mvhp.specification.specification import Specification
from mvhp.specification.terms import SlowSeason, Terms

_UNDATED_PERIODS_PER_YEAR = 4  # Data without dates or seasons is taken as quarterly.


class Selection(NamedTuple):
    """What `select` settles."""

    panel: Panel  # with any logs that it chose
    specification: Specification
    estimate: Estimate


def family(options: Options) -> Family:
    """Return the family of model that the options ask for."""
    is_auto = options.estimator == "auto"
    if options.added_parts:
        return Family.STRUCTURAL if is_auto else Family.EXTENDED
    if is_auto and (options.aggregate or options.forecasts) and options.lamb is None:
        return Family.STRUCTURAL
    return Family.PAPER


def is_separate(options: Options) -> bool:
    """Return whether each series is fitted by itself: no cycle or slower series links them."""
    is_asked = bool(options.seasonal or options.forecasts)
    is_linked = bool(options.cycle or options.aggregate)
    return family(options) is Family.STRUCTURAL and is_asked and not is_linked


def chooses_logs_by_likelihood(options: Options) -> bool:
    """Return whether `select` takes the logs. Otherwise they are taken before all else."""
    return logs.is_auto(options.log) and is_separate(options)


def specify(
    panel: Panel, options: Options, slower: tuple[Aggregate, ...], regressors: Panel | None
) -> Specification:
    """Return the specification with every calendar term that the panel could show."""
    model = ModelSpecification(
        family=family(options),
        method=options.estimator,
        parts=_parts(panel, options),
        tails=_tails(options),
        ranks=options.ranks,
        linked=not is_separate(options),
        min_snr=options.min_snr,
    )
    slower_series = [aggregate.series for aggregate in slower]
    admissible.check_options(panel, options, regressors)
    if options.forecasts and model.is_separate:
        admissible.check_to_forecast(panel, model)
    else:
        admissible.check_panel(panel, model, slower_series, options.has_common_cycle)
    if model.is_separate:
        counts = (~np.isnan(panel.values)).sum(axis=0)
        is_long = counts >= seasons.least_observations(model.periods, options.forecasts)
        is_wanted = ~np.isin(panel.names, list(options.without_season)) & bool(model.periods)
        model = replace(model, has_season=tuple((is_long & is_wanted).tolist()))
    elif options.seasonal and options.without_season:
        raise OptionError(
            "seasonal= by series is for series that are fitted apart. Beside a cycle, a slower "
            "series or a named method, give seasonal=True."
        )

    terms = Terms(aggregates=slower, tails=model.tails, totals=options.totals)
    if model.is_separate or isinstance(options.indirect, Mapping):
        terms = replace(terms, indirect=totals.of_panel(panel, options.indirect))
    derived: tuple[identities.Identity, ...] = ()
    if model.method in ("auto", "factor") and not model.is_separate:
        derived = tuple(identities.find(panel.values, slower_series))
    trend_reasons: tuple[str, ...] = ()
    if model.parts and options.has_common_cycle:
        free = identities.independent(derived, len(panel.names))
        sample, _ = terms.sample(panel, None)
        cycle, trend_reasons = roles.assigned(panel, sample, model.parts.year, options, free)
        model = replace(model, parts=replace(model.parts, common_cycle=cycle))
        terms = replace(terms, summands=sums.of_identities(derived, cycle.lead))
    else:
        model = replace(model, identities=derived)

    terms = _with_effects(panel, terms, regressors, options, model)
    admissible.check_sample(panel, terms, regressors, model, options.forecasts)
    return Specification(
        terms=terms,
        model=model,
        options=options,
        identities=derived,
        has_calendar=_has_workdays(panel, options) or bool(terms.holidays),
        trend_reasons=trend_reasons,
    )


def select(candidate: Specification, panel: Panel, regressors: Panel | None) -> Selection:
    """Return the specification that the data supports, with the last fit that it took."""
    model = candidate.model
    assert model is not None
    assert candidate.options is not None
    if model.is_separate:
        return _select_separately(candidate, panel, regressors)
    terms = candidate.terms
    sample, _ = terms.sample(panel, regressors)
    estimate, new_events = robust.estimate(sample, model, searched(candidate.options))
    terms = terms.with_events(panel, *new_events)

    if terms.calendar:
        terms = calendars.supported(panel, terms, regressors, estimate.parts, model.identities)
        # What was dropped explained next to nothing, so the structural model needs no refit.
        if model.family is not Family.STRUCTURAL:
            sample, _ = terms.sample(panel, regressors)
            estimate = fitting.fit(sample, model, estimate)

    if model.family is Family.STRUCTURAL and model.periods:
        sample, _ = terms.sample(panel, regressors)
        shown = seasons.shown(sample, estimate.parts)
        shown = identities.spread(shown[None], candidate.identities)[0]
        if not shown.all():
            estimate = replace(estimate, parts=estimate.parts.with_values(has_season=shown))

    model = replace(model, method=estimate.method)
    return Selection(panel, replace(candidate, terms=terms, model=model), estimate)


def recalled(
    panel: Panel, options: Options, terms: Terms, regressors: Panel | None, estimate: Estimate
) -> Specification:
    """Return the specification that a saved model had. What it chose stands in its parts."""
    candidate = specify(panel, options, terms.aggregates, regressors)
    assert candidate.model is not None
    model = replace(candidate.model, method=estimate.method)
    parts = estimate.parts
    if model.is_separate:
        model = replace(model, has_season=tuple(parts.has_season.tolist()))
    if model.parts and model.common_cycle and parts.common_cycle:
        trend = parts.trend
        kinds = np.select([~trend.grows, trend.kept == 1], ["walk", "smooth"], "damped")
        cycle = model.common_cycle._replace(roles=parts.common_cycle.roles, trends=kinds)
        model = replace(model, parts=replace(model.parts, common_cycle=cycle))
    return replace(candidate, terms=terms, model=model)


def searched(options: Options) -> tuple[int, ...]:
    """Return the kinds of event to look for.

    Unasked, only ``"auto"`` looks for outliers, and not where lambda or a rank is imposed.
    """
    if is_separate(options) and _tails(options):  # Its heavy tails size every kind of event.
        return ()
    steps = events.is_search(options.breaks)
    temporary = events.is_search(options.temporary)
    by_default = options.outliers is None and options.estimator == "auto" and options.lamb is None
    # Heavy tails see to outliers, but a search for shifts would take one for two steps.
    if _tails(options) and not (steps or temporary):
        by_default = False
    # Beside a seasonal, the months before a slump that fades would pass for outliers.
    if options.temporary is None and (steps or (by_default and options.seasonal)):
        temporary = True
    wanted = {
        SPIKE: by_default or events.is_search(options.outliers),
        STEP: steps,
        TEMPORARY: temporary,
    }
    return tuple(kind for kind, is_wanted in wanted.items() if is_wanted)


def departures(options: Options) -> Iterator[MvhpWarning]:
    """Warn where an option leaves the model that the other options would give."""
    if family(options) is not Family.EXTENDED:
        return
    is_by_rank = options.method == "auto"
    cause = f"rank={options.rank}" if is_by_rank else f"method={options.method!r}"
    remedy = "Drop rank= (--rank)" if is_by_rank else "Drop method= (--method)"
    if options.cycle:
        yield MvhpWarning(
            f"With {cause}, this is the paper's model with similar cycles, and not the default "
            "model of the gap: it has no common cycle, and other priors or none, so its gap can "
            f"differ by points. {remedy} for the default."
        )
    elif is_by_rank:
        yield MvhpWarning(
            f"With {cause}, this is the paper's model with {options.added_parts[0]}= added, by "
            f"joint ML, and not the structural model. {remedy} for that."
        )


def _select_separately(
    candidate: Specification, panel: Panel, regressors: Panel | None
) -> Selection:
    options = candidate.options
    assert options is not None
    assert candidate.model is not None
    terms = candidate.terms
    log = chooses_logs_by_likelihood(options)
    fixed_logs = options.fixed_logs if log else None
    panel, terms, model, estimate = separate.chosen(
        panel, terms, regressors, candidate.model, fixed_logs
    )
    kinds = searched(options)
    if kinds:
        sample, _ = terms.sample(panel, regressors)
        estimate, new_events = robust.estimate(sample, model, kinds)
        terms = terms.with_events(panel, *new_events)
    derived = () if options.indirect is False else tuple(identities.find(panel.values))
    terms = replace(terms, summands=sums.of_identities(derived, lead=None))
    specification = replace(candidate, terms=terms, model=model, identities=derived)
    return Selection(panel, specification, estimate)


def _parts(panel: Panel, options: Options) -> PartsSpecification | None:
    if family(options) is Family.PAPER:
        return None
    periods = seasons.periods(panel, options.seasonal)
    seasonals = shared_out(periods, len(panel.values))
    # White noise would put a slower series' changes at the turn of each span, where level shocks
    # spread them. A cycle does as well as level shocks.
    wanders = bool(options.aggregate or is_separate(options))
    needs_level = wanders and family(options) is Family.STRUCTURAL and not options.cycle
    present = {
        "noise": True,
        "slope": True,
        "level": options.level or needs_level,
        "cycle": options.cycle,
        "fading": is_separate(options),
        "seasonal": seasonals["seasons"],
        "waves": seasonals["periods"],
    }
    undated = max(periods, default=_UNDATED_PERIODS_PER_YEAR)
    return PartsSpecification(
        shocks=tuple(name for name, is_present in present.items() if is_present),
        periods=periods,
        periods_per_year=panel.calendar.per_year or undated,
        smoothness=options.smoothness or SMOOTHNESS,
        separate=is_separate(options),
    )


def _tails(options: Options) -> StudentT | None:
    by_default = options.has_common_cycle or is_separate(options)
    if not (by_default if options.heavy_tails == "auto" else options.heavy_tails):
        return None
    return HEAVY_TAILS if is_separate(options) else MODERATE_TAILS


def _with_effects(
    panel: Panel,
    terms: Terms,
    regressors: Panel | None,
    options: Options,
    model: ModelSpecification,
) -> Terms:
    """Add the regressors, the named events, and each calendar term that the panel could show."""
    if regressors:
        terms = terms.with_regressors(regressors)
        marked = logs.chosen(
            options.calendar_regressors, terms.regressors, option="calendar_regressors="
        )
        terms = replace(terms, as_calendar=tuple(compress(terms.regressors, marked)))

    if model.parts and terms.aggregates:
        sample, _ = terms.sample(panel, regressors)
        shown = model.parts.seasonal(sample).get("has_season", [])
        hidden = (series for series, is_shown in enumerate(shown) if not is_shown)
        slow = (SlowSeason(series, float(model.periods[-1])) for series in hidden)
        terms = replace(terms, slow_seasons=tuple(slow))

    named = events.named(options.outliers, options.breaks, options.temporary)
    marks = (events.marks(panel, dates, kind) for kind, dates in named.items())
    terms = terms.with_events(panel, *(identities.spread(kind, model.identities) for kind in marks))

    terms = replace(terms, holidays=calendars.observances(panel, options.holidays))
    has_workdays = _has_workdays(panel, options)
    if not (has_workdays or terms.holidays):
        return terms
    if model.is_separate:
        terms = calendars.to_shrink(panel, terms, has_workdays)
    else:
        terms = calendars.candidates(panel, terms, regressors, model.periods, has_workdays)
    kept = (
        each
        for each in terms.calendar
        if panel.names[each.series] not in options.without_calendar or each.term not in TERMS
    )
    return replace(terms, calendar=tuple(kept))


def _has_workdays(panel: Panel, options: Options) -> bool:
    """Every week has the same weekdays, and for days they are the seasonal."""
    is_finer_than_months = bool(panel.calendar.unit and not panel.calendar.months)
    return bool(options.calendar and not (is_finer_than_months and options.seasonal))
