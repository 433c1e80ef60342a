"""The choices that each series makes for itself: logs or levels, and a season or none.

Each has a default that stands until the other side is clearly more likely, so that a new month
seldom overturns it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mvhp import parallel, threads
from mvhp.core.arrays import Array
from mvhp.dates.workdays import TERMS
from mvhp.errors import DataError, MvhpError
from mvhp.estimators import separate_series, support
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.separate_series import SeriesEstimate, SeriesFit
from mvhp.estimators.specification import ModelSpecification
from mvhp.inference import seasonality
from mvhp.model.sample import Sample
from mvhp.model.specification import PartsSpecification
from mvhp.model.student_t import StudentT
from mvhp.panel import logs
from mvhp.panel.panel import Panel
from mvhp.specification.terms import Terms

# The log odds that it takes to overrule a default. A month moves them by about a half.
LOG_MARGIN = 5.0
SEASON_MARGIN = 2.0
# With fewer values than six years of months, shrinkage would leave mostly chance in the calendar's
# coefficients. So a term is then kept only if a test supports it.
ENOUGH_TO_SHRINK = 72
# Most series are plainly in logs, as a rough fit of their levels shows: it starts from that of the
# logs, and stops at this tolerance. Near the margin, its log odds were never the second number
# above a whole fit's in 379 real series.
_ROUGH = 0.2
_ROUGH_ERROR = 4.0
# Where a rank test of the season has a smaller p-value, the model without one cannot win.
_PLAIN_SEASON = 1e-8


class _Outcome(NamedTuple):
    """One series' choices and its estimate."""

    logs: logs.Verdict
    estimate: SeriesEstimate
    unsupported: list[str]  # calendar terms


class SeriesFailed(DataError):
    """The fits of some series broke down. The others can do without them."""

    def __init__(self, reasons: Mapping[str, str]) -> None:
        name, reason = next(iter(reasons.items()))
        super().__init__(f"The fit of {name!r} failed ({reason}). Check its values.")
        self.reasons = reasons


class Chosen(NamedTuple):
    """The panel with its logs, and the model that goes with it."""

    panel: Panel
    terms: Terms
    model: ModelSpecification
    estimate: Estimate


class _Scale(NamedTuple):
    """A series in logs or in levels."""

    is_logged: bool
    reason: str
    sample: Sample
    fit: SeriesFit


def chosen(
    panel: Panel,
    terms: Terms,
    regressors: Panel | None,
    model: ModelSpecification,
    fixed_logs: Mapping[str, bool] | None,
) -> Chosen:
    """Choose for each series. Logs are open but for the ``fixed_logs``; None leaves none open."""
    assert model.parts is not None
    fixed = fixed_logs or {}
    takes_logs = np.array([fixed.get(name, False) for name in panel.names])
    prepared = panel.with_logs(takes_logs) if takes_logs.any() else panel
    whole, _ = terms.sample(prepared, regressors)
    is_open = panel.may_take_logs & ~np.isin(panel.names, list(fixed)) & (fixed_logs is not None)
    jobs = []
    for series, name in enumerate(panel.names):
        parts = model.parts if model.has_season[series] else model.parts.without_season()
        reason = "log= says so" if name in fixed else "not every value is positive"
        given = None if is_open[series] else logs.Verdict(bool(takes_logs[series]), reason)
        sample = whole.select(np.array([series]))
        jobs.append(partial(_for_series, sample, parts, model.tails, name, given))
    verdicts, fits, unsupported = zip(*_outcomes(jobs, panel.names), strict=True)
    if any(unsupported):
        kept = (each for each in terms.calendar if each.term not in unsupported[each.series])
        terms = replace(terms, calendar=tuple(kept))

    if fixed_logs is not None:
        logged = np.array([verdict.is_logged for verdict in verdicts])
        reasons = {name: each.reason for name, each in zip(panel.names, verdicts, strict=True)}
        panel = panel.with_logs(logged, reasons, skip_zeros=True)
    model = replace(model, has_season=tuple(bool(fit.parts.periods) for fit in fits))
    assert model.parts is not None
    return Chosen(panel, terms, model, separate_series.joined(fits, whole, model.parts))


def _outcomes(jobs: Sequence[Callable[[], _Outcome]], names: list[str]) -> list[_Outcome]:
    if len(jobs) == 1:
        with threads.single():
            return [jobs[0]()]
    outcomes = parallel.attempt_each(jobs, "Fitting each series")
    pairs = zip(names, outcomes, strict=True)
    reasons = {name: str(each) for name, each in pairs if isinstance(each, MvhpError)}
    if reasons:
        raise SeriesFailed(reasons)
    return [each for each in outcomes if not isinstance(each, MvhpError)]


def _for_series(
    sample: Sample,
    parts: PartsSpecification,
    tails: StudentT | None,
    name: str,
    given: logs.Verdict | None,
) -> _Outcome:
    """Make one series' choices. Its logs are open unless they are ``given``."""
    if given is None:
        scale = _likelier_scale(sample, parts, tails, name)
    else:
        scale = _Scale(*given, sample, separate_series.fit_series(sample, parts, tails))
    fit = _with_or_without_season(scale, parts, tails)
    unsupported = _unsupported_terms(scale.sample, fit)
    if unsupported:
        kept = ~np.isin(scale.sample.effect_groups, unsupported)
        parts = parts if fit.parts.periods else parts.without_season()
        fit = separate_series.fit_series(scale.sample.with_effects(kept), parts, tails)
    return _Outcome(logs.Verdict(scale.is_logged, scale.reason), fit.estimate, unsupported)


def _unsupported_terms(sample: Sample, fit: SeriesFit) -> list[str]:
    """Return the built-in calendar terms that a short series has no clear need of."""
    names = [term for term in TERMS if term in sample.effect_groups]
    if not names or sample.seen.sum() >= ENOUGH_TO_SHRINK:
        return []
    groups = np.array([names.index(g) if g in names else -1 for g in sample.effect_groups])
    variances = fit.estimate.variances
    sized = replace(sample, scales=variances.scales(1) if variances else {})
    try:
        kept = support.effects(sized, fit.parts, groups)
    except np.linalg.LinAlgError:  # So few values cannot tell the terms from the season.
        return names
    return [name for group, name in enumerate(names) if not kept[groups == group].any()]


def _likelier_scale(
    sample: Sample, parts: PartsSpecification, tails: StudentT | None, name: str
) -> _Scale:
    """Compare logs and levels on the positive values, so that a new zero rewrites nothing."""
    positive = replace(sample, y=np.where(sample.y > 0, sample.y, np.nan))
    in_logs = replace(positive, y=100 * np.log(positive.y))
    of_logs = separate_series.fit_series(in_logs, parts, tails)
    jacobian = np.log(100 / positive.y[:, 0])
    named = "log" if logs.names_a_log(name) else "rate" if logs.names_a_rate(name) else ""
    needed = LOG_MARGIN if named else -LOG_MARGIN

    rough = separate_series.fit_series(positive, parts, tails, of_logs.estimate, _ROUGH)
    log_odds = _log_odds(of_logs, rough, parts, jacobian)
    if log_odds > needed + _ROUGH_ERROR:
        is_logged = True
    else:
        of_levels = separate_series.fit_series(positive, parts, tails)
        is_logged = _log_odds(of_logs, of_levels, parts, jacobian) > needed
    if is_logged == bool(named):
        reason = f"the likelihood clearly favours {'logs' if is_logged else 'levels'}"
    elif named:
        reason = f"the name is that of a {named}, and logs are not clearly more likely"
    else:
        reason = "the values are positive, and levels are not clearly more likely"
    if is_logged:
        return _Scale(True, reason, in_logs, of_logs)
    if (sample.y == 0).any():
        of_levels = separate_series.fit_series(sample, parts, tails)
    return _Scale(False, reason, sample, of_levels)


def _with_or_without_season(
    scale: _Scale, parts: PartsSpecification, tails: StudentT | None
) -> SeriesFit:
    """Return the fit with the season, unless none is clearly likelier and no test objects."""
    sample = scale.sample
    if not parts.periods or _has_plain_season(sample.y[:, 0], parts):
        return scale.fit
    without = separate_series.fit_series(sample, parts.without_season(), tails)
    against = _log_odds(without, scale.fit, parts)
    if against <= SEASON_MARGIN:
        return scale.fit
    # A few years may show a season plainly, and yet be too few for it to pay in forecasts.
    is_significant = support.stable_season(sample, scale.fit.parts, 0) < support.SIGNIFICANCE
    return scale.fit if is_significant else without


def _log_odds(
    one: SeriesFit, other: SeriesFit, parts: PartsSpecification, jacobian: Array | float = 0.0
) -> float:
    """Return the evidence for one fit against the other, whose units the ``jacobian`` joins.

    Diffuse likelihoods cannot be compared, so this takes the densities of the same later values,
    given the same first ones. Each date counts by the weight that heavy tails give it: a closure
    that neither model explains is not to choose between them, and so rewrite the years before.
    """
    ours = one.evidence()
    theirs = other.evidence()
    by_date = ours.log_densities + jacobian - theirs.log_densities
    by_date *= np.minimum(ours.weights, theirs.weights)
    first = int(one.mode.objective.engine.sample.seen.argmax())
    first_round = int(np.ceil(max(parts.periods, default=1))) + 1
    return float(np.nansum(by_date[first + first_round :]))


def _has_plain_season(y: Array, parts: PartsSpecification) -> bool:
    shortest = parts.periods[0]
    return shortest % 1 == 0 and seasonality.stable(y, int(shortest)) < _PLAIN_SEASON
