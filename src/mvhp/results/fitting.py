"""From a panel and a fit's options to its analysis: specify, select, and note what happened."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from mvhp import parallel
from mvhp.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    MvhpWarning,
    RidgeWarning,
    listing,
    remark,
)
from mvhp.estimators import fitting as estimators
from mvhp.estimators.estimate import Estimate, Ridge
from mvhp.panel import checks
from mvhp.panel.panel import Panel
from mvhp.results import guards
from mvhp.results.analysis import Analysis
from mvhp.specification import admissible, by_series, choosing, questions, seasons, spans
from mvhp.specification.options import Options
from mvhp.specification.questions import Asked
from mvhp.specification.separate import SeriesFailed
from mvhp.specification.singular import naming_series
from mvhp.specification.terms import regressors_of

_AS_POINTS = (
    "Its values are taken as those of single periods. If each is a mean or a sum, put it in the "
    "last period of its span and give aggregate={{{name!r}: 'mean'}} (--aggregate), or read the "
    "files apart with to= (--to)."
)


def answer(question: str, panel: Panel, options: Options) -> Analysis:
    """Fit as a command does: set aside the series that cannot be fitted, and go on."""
    asked = Asked(question, options)
    options = by_series.resolved(options, panel, questions.DEFAULTS[question])
    options, notes = questions.suited(question, options, panel)
    panel, options = _with_plain_logs(replace(panel, notes=(*panel.notes, *notes)), options)
    if options.forecasts and choosing.is_separate(options):
        panel, set_aside = questions.without_short(panel, checks.LEAST_TO_FILTER)
    else:
        least = admissible.least_observations(panel, options)
        panel, set_aside = questions.without_unfit(panel, options, least)
    return _setting_aside(analyse(panel, options.without(set_aside), asked=asked), set_aside)


def set_aside_notes(analysis: Analysis) -> list[DataWarning]:
    """Return a warning for each series that was set aside."""
    return [
        remark(f"Set {name!r} aside, as it cannot be fitted: it is {reason}.")
        for name, reason in analysis.specification.set_aside.items()
    ]


def again(asked: Asked, panel: Panel) -> Analysis:
    """Choose and estimate everything afresh, as it was asked before."""
    question, options = asked
    return answer(question, panel, options) if question else analyse(panel, options)


def reestimated(kept: Analysis) -> Analysis:
    """Estimate the parameters again under the same choices, from near those that it has."""
    model = kept.specification.model
    options = kept.specification.options
    assert model is not None
    assert options is not None
    sample, _ = kept.terms.sample(kept.panel, kept.regressors)
    is_warm = kept.estimate.restart is not None and (model.common_cycle or model.is_separate)
    with naming_series(kept.panel):
        estimate = estimators.fit(sample, model, kept.estimate if is_warm else None)
    if not model.is_separate and kept.parts.periods and not kept.parts.has_season.all():
        parts = estimate.parts.with_values(has_season=kept.parts.has_season)
        estimate = replace(estimate, parts=parts)
    notes = (*kept.notes, *_notes(kept.panel, estimate, options))
    if options.lamb is not None:
        estimate = _imposed(estimate, options.lambdas)
    return replace(kept.over(kept.panel), estimate=estimate, notes=notes, origin=None)


def recalled(
    given: Analysis, asked: Asked, estimate: Estimate, set_aside: Mapping[str, str]
) -> Analysis:
    """Return a saved model's analysis of its own data, as the fit left it."""
    panel = given.panel
    question = asked.question or "fit"
    options = by_series.resolved(
        asked.options.without(set_aside), panel, questions.DEFAULTS[question]
    )
    options, _ = questions.suited(question, options, panel)
    options = replace(options, log=False, aggregate=options.aggregate or panel.slower or None)
    specification = choosing.recalled(panel, options, given.terms, given.regressors, estimate)
    specification = replace(specification, set_aside=set_aside)
    return replace(given, specification=specification, estimate=estimate, asked=asked, notes=())


def analyse(
    panel: Panel, options: Options, guarded: bool = True, asked: Asked | None = None
) -> Analysis:
    """Fit the model that the options ask for. ``guarded`` adds the doubts on a newest gap."""
    asked = asked or Asked(None, options)
    options = by_series.resolved(options, panel, {})
    panel, options = _with_plain_logs(panel, questions.with_longer_periods(options, panel))
    if options.seasonal:
        panel = panel.on_weekdays()
    slower = spans.found_in(panel, {} if options.aggregate is None else options.aggregate)
    panel = spans.laid(panel, slower)
    regressors = regressors_of(options.regressors)

    sturdier = "factor" if options.estimator in ("ml", "meta") else "univariate"
    with naming_series(panel, f", or use method={sturdier!r}"):
        candidate = choosing.specify(panel, options, slower, regressors)
        try:
            panel, specification, estimate = choosing.select(candidate, panel, regressors)
        except SeriesFailed as failure:
            if len(failure.reasons) == len(panel.names):
                raise DataError(str(failure)) from None
            return _without_failed(panel, options, asked, failure.reasons)
        notes = (
            *panel.notes,
            *checks.year_to_date(panel),
            *choosing.departures(options),
            *seasons.notes(panel, specification.model),
            *specification.terms.notes(panel),
            *_notes(panel, estimate, options),
            *checks.slower_series(panel, _AS_POINTS, [aggregate.series for aggregate in slower]),
        )
        if options.lamb is not None:
            estimate = _imposed(estimate, options.lambdas)
        analysis = Analysis(
            panel, estimate, specification, regressors=regressors, notes=notes, asked=asked
        )
        if regressors:
            effects = analysis.effect_list
            periods = estimate.parts.periods
            analysis = analysis.noting(
                seasons.seasonal_regressors(analysis.sample, effects, periods)
            )
        if guarded and options.has_common_cycle:
            return analysis.noting(guards.doubts(analysis))
        if choosing.is_separate(options) and parallel.has_workers():
            return analysis.changed()  # This sizes the shocks, while the workers are at hand.
        return analysis


def _without_failed(
    panel: Panel, options: Options, asked: Asked, reasons: Mapping[str, str]
) -> Analysis:
    kept = panel.select(np.flatnonzero([name not in reasons for name in panel.names]))
    analysis = analyse(kept, options.without(reasons), asked=asked)
    failed = {name: f"one whose fit failed ({reason})" for name, reason in reasons.items()}
    return _setting_aside(analysis, failed)


def _setting_aside(analysis: Analysis, reasons: Mapping[str, str]) -> Analysis:
    if not reasons:
        return analysis
    specification = analysis.specification
    set_aside = {**reasons, **specification.set_aside}
    return analysis.changed(specification=replace(specification, set_aside=set_aside))


def _with_plain_logs(panel: Panel, options: Options) -> tuple[Panel, Options]:
    """Take the logs that need no fit, and return the options with what is left to do."""
    if options.aggregate is None and panel.slower:
        options = replace(options, aggregate=panel.slower)
    if choosing.chooses_logs_by_likelihood(options):
        return panel, options
    return panel.in_logs(options.log, options.fixed_logs), replace(options, log=False)


def _imposed(estimate: Estimate, lambdas: list[float]) -> Estimate:
    """Give the lambdas to the components or, where those are the series, to each series."""
    parts = estimate.parts
    snr = 1 / np.broadcast_to(lambdas, parts.size)
    if parts.are_unrelated:
        snr = snr[np.abs(parts.decoupling.weights).argmax(axis=0)]
    count = estimate.parameter_count - parts.size
    return replace(estimate, parts=parts.with_snr(snr), imposed=True, parameter_count=count)


def _notes(panel: Panel, estimate: Estimate, options: Options) -> Iterator[MvhpWarning]:
    if estimate.smoothness and not panel.calendar.per_year and not estimate.parts.periods:
        yield DataWarning(
            "The data has no known frequency, so the cycle's priors take it as quarterly. For "
            "another, give the data its dates."
        )
    lambdas_differ = len(set(options.lambdas)) > 1
    if options.method == "auto" and lambdas_differ and not estimate.parts.are_unrelated:
        yield remark(
            "The lambdas went to the model's components, roughest first, and not to the series. "
            "For one lambda a series, use method='univariate'."
        )
    if not estimate.converged:
        remedy = "use method='factor'" if estimate.method == "ml" else "lower the ranks"
        yield ConvergenceWarning(
            f"The {estimate.method} fit stopped before it reached a maximum, so its trends may be "
            f"off. Leave out very short or nearly collinear series, or {remedy}."
        )
    if estimate.ridge:
        yield from _ridge_warnings(panel, estimate.ridge)


def _ridge_warnings(panel: Panel, ridge: Ridge) -> Iterator[RidgeWarning]:
    repairs = (
        ("noise", ridge.noise, ridge.raw_noise_cov),
        ("slope", ridge.slope, ridge.raw_slope_cov),
    )
    for name, size, raw in repairs:
        if not size:
            continue
        message = (
            f"META's {name} covariance was not positive definite, so a ridge of {size:.3g} was "
            "added."
        )
        swamped = [panel.names[k] for k in np.flatnonzero(size > raw.diagonal())]
        if swamped:
            message += (
                f" That swamps the estimate: it is more than the {name} variance itself of "
                f"{listing(swamped)}, whose trends are now set by the repair and not by the data. "
                "Use method='auto', which needs no ridge."
            )
        yield RidgeWarning(message)
