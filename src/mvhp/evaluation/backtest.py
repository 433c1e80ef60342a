"""Refit each method on the data up to each date.

No fit starts from the one before, although that would be quicker. Heavy tails can give the
posterior several modes, and the backtest is to find the one that a user would have found.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mvhp import parallel
from mvhp.core.arrays import Array, Indices
from mvhp.errors import DataError, DataWarning, MvhpError, OptionError, listing, plural
from mvhp.evaluation import filters, vintages
from mvhp.evaluation import methods as named
from mvhp.evaluation.track_record import TrackRecord
from mvhp.panel import checks, locate, logs
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.results import fitting, nowcast
from mvhp.results.analysis import Analysis
from mvhp.specification import admissible, arguments, events, questions
from mvhp.specification.options import Options

METHODS = ("gap", "hp", "hamilton")
QUESTIONS = ("adjust", "forecast")  # whose estimate is the adjusted series' growth, and no gap
_PATHS = 40  # kept for the fan
# The years that each filter's lags and leads take up, and the values that it needs beyond those.
_YEARS_NEEDED = {"hamilton": 4, "quast-wolters": 5, "bn": 3.25, "bk": 5.75}
_SPARE = 2


class _Said(NamedTuple):
    """What a method said of one vintage; NaN for a series that is too young."""

    gaps: Array  # (N, d)
    changes: Array  # (horizons, d): forecasts from each series' last value
    revision_se: Array  # (d,) there
    nowcasts: Array  # (d,): the growth of the period in which the vintage ends, if not published
    errors: Array  # (horizons, d): the standard errors of the forecasts, if they are to be scored


def recorded(
    data: Data,
    methods: Sequence[str],
    start: object,
    reference: Data,
    log: logs.Log,
    lamb: float | None,
    horizons: Sequence[int] | None,
    n_jobs: int | None,
    options_of: Callable[[str], Options],
    lags: Mapping[object, int] | None = None,
) -> TrackRecord:
    """Run the methods on every vintage, with the options of each one's question."""
    names = named.checked(methods, QUESTIONS)
    options = {name: options_of(name if name in QUESTIONS else "fit") for name in names}
    panels = vintages.panels(data)
    panels, truth = vintages.with_reference(panels, reference)
    delays = vintages.delays(panels[-1], lags)
    if delays.any() and len(panels) > 1:
        raise OptionError("True vintages have their delays already. Drop lags= (--lags).")
    latest = panels[-1]
    periods = len(panels[-1].values)
    first = periods // 2 if len(panels) == 1 else int(vintages.last_rows(panels[0]).min())
    if start is not None:
        first = locate.rows(latest, start, "The start")[0]
        if not 0 <= first < periods:
            raise locate.outside(latest, start, "The start")
    known = panels[0] if len(panels) > 1 else latest.padded(0, first + 1 - periods)
    are_questions = set(names) <= set(QUESTIONS)
    if are_questions and (log is None or logs.is_auto(log)):
        known = fitting.answer(names[0], known, replace(options[names[0]], log="auto")).panel
    else:
        known = known.in_logs(False if log is None else log)
    is_logged = np.isin(latest.names, np.array(known.names)[known.logged])
    reasons = {name: known.log_reasons.get(name, "") for name in latest.names if known.chose_logs}
    panels = [panel.with_logs(is_logged, reasons, skip_zeros=are_questions) for panel in panels]
    year = latest.calendar.per_year
    latest = panels[-1]
    usual = {1, max(round(2 * (year or 4)), 2)}
    if "forecast" in names:
        usual.add(round(year or 4))
    ahead = [arguments.whole("A horizon", h, 1) for h in horizons or sorted(usual)]
    lamb = arguments.smoothing(1600 if lamb is None and not year else lamb, None, latest.calendar)
    options = {
        name: _with_dated_events(replace(each, log=False), latest) for name, each in options.items()
    }
    run = partial(_all_said, options, lamb, np.array(ahead))
    final = {}
    for name, outcome in run(latest).items():
        if isinstance(outcome, MvhpError):
            raise outcome
        final[name] = outcome.gaps
    truth, notes = (None, []) if truth is None else vintages.as_gaps(latest, truth)
    record = TrackRecord.empty(latest, first, final, np.array(ahead), truth)
    dated = list(vintages.vintages(panels, first, delays))
    outcomes = parallel.attempt(
        [partial(run, vintage.panel) for vintage in dated], n_jobs, "Backtest"
    )
    failures: dict[str, dict[str, MvhpError]] = {name: {} for name in names}
    stride = math.ceil(len(dated) / _PATHS)
    for k, (vintage, by_method) in enumerate(zip(dated, outcomes, strict=True)):
        for name in names:
            said = by_method if isinstance(by_method, MvhpError) else by_method[name]
            if isinstance(said, MvhpError):
                failures[name][latest.label(len(vintage.panel.values) - 1)] = said
            else:
                _enter(record, name, vintage, said)
                if k % stride == 0:
                    record.paths[name].append(said.gaps)
    notes += [
        DataWarning(
            f"{name} failed at {plural(len(errors), 'date')}: {listing(errors)}. "
            f"{next(iter(errors.values()))}"
        )
        for name, errors in failures.items()
        if errors
    ]
    return replace(record, notes=(*latest.notes, *notes))


def _enter(record: TrackRecord, method: str, vintage: vintages.Vintage, said: _Said) -> None:
    y = vintage.panel.values
    panel, rows = vintage
    series = np.flatnonzero(rows >= 0)
    lasts = vintages.last_rows(panel)
    at = (rows[series], series)
    firsts = (~np.isnan(y)).argmax(axis=0)[series]
    record.drift[at] = (y[at] - y[firsts, series]) / np.maximum(at[0] - firsts, 1)
    record.real_time[method][at] = said.gaps[at]
    record.revision_se[method][at] = said.revision_se[series]
    record.forecasts[method][:, *at] = np.where(
        at[0] == lasts[series], said.changes[:, series], np.nan
    )
    record.forecast_se[method][:, *at] = said.errors[:, series]
    record.nowcasts[method][len(y) - 1] = said.nowcasts


def _with_dated_events(options: Options, panel: Panel) -> Options:
    """Return the options with their events as masks, which each fit cuts to its own sample."""
    given = events.named(options.outliers, options.breaks, options.temporary)
    masks = {
        name: events.Marks(events.marks(panel, dates, kind), panel.names, events.is_search(dates))
        for name, (kind, dates) in zip(
            ("outliers", "breaks", "temporary"), given.items(), strict=True
        )
        if dates is not None and not isinstance(dates, bool)
    }
    return replace(options, **masks)  # type: ignore[arg-type]


def _all_said(
    methods: Mapping[str, Options], lamb: float, horizons: Indices, panel: Panel
) -> dict[str, _Said | MvhpError]:
    """Where the models take out a season, the filters get the panel as adjusted at the time."""

    @cache
    def adjusted() -> Panel:
        options = next(each for name, each in methods.items() if name not in QUESTIONS)
        if not options.adjusts:
            return panel
        plain = replace(options, cycle=False, trend="auto", smoothness=None)
        analysis = named.fitted(panel, "auto", plain)
        removed = analysis.sample.averaged(analysis.seasonal + analysis.effect("calendar"))
        removed = analysis.terms.per_period(analysis.panel, removed, logs=False, sign=-1)
        return replace(panel, values=panel.values - removed[-len(panel.values) :])

    by_method: dict[str, _Said | MvhpError] = {}
    for method, options in methods.items():
        try:
            data = adjusted() if named.kind(method) in named.FILTERS else panel
            by_method[method] = _said(data, named.kind(method), lamb, horizons, options)
        except MvhpError as error:
            by_method[method] = error
    return by_method


def _said(panel: Panel, kind: str, lamb: float, horizons: Indices, options: Options) -> _Said:
    periods, d = panel.values.shape
    if kind == "hp":
        least = checks.LEAST_TO_FILTER
    elif kind in _YEARS_NEEDED:
        least = round(_YEARS_NEEDED[kind] * (panel.calendar.per_year or 4)) + _SPARE
    elif kind in QUESTIONS:
        least = checks.LEAST_TO_FILTER
    else:
        least = admissible.least_observations(panel, options) + _SPARE
    names = panel.names
    panel, set_aside = questions.without_unfit(panel, options, least)
    options = options.without(set_aside)
    kept = [k for k, name in enumerate(names) if name not in set_aside]
    if kind in named.FILTERS:
        of_kept = _by_filter(panel, kind, lamb, horizons, options)
    elif kind in QUESTIONS:
        analysis = fitting.answer(kind, panel, options)
        kept = [names.index(name) for name in analysis.panel.names]
        of_kept = _by_question(analysis, periods, horizons, kind)
    else:
        of_kept = _by_model(named.fitted(panel, kind, options), periods, lamb, horizons)
    whole = _Said._make(np.full((*values.shape[:-1], d), np.nan) for values in of_kept)
    for out, values in zip(whole, of_kept, strict=True):
        out[..., kept] = values
    return whole


def _by_filter(panel: Panel, kind: str, lamb: float, horizons: Indices, options: Options) -> _Said:
    trend, gaps, *_ = named.run(panel, kind, lamb, options)
    lasts = vintages.last_rows(panel)
    series = np.arange(len(panel.names))
    last = panel.values[lasts, series]
    changes = np.full((len(horizons), len(series)), np.nan)
    if kind in ("hp", "boosted"):
        level = trend[lasts, series]
        changes = level + np.outer(horizons, level - trend[lasts - 1, series]) - last
    for k, horizon in enumerate(horizons.tolist() if kind == "hamilton" else ()):
        with suppress(DataError):
            changes[k] = filters.predictions(panel, horizon, None)[lasts + horizon, series] - last
    return _Said(gaps, changes, np.nan * last, np.nan * last, np.nan * changes)


def _by_question(analysis: Analysis, periods: int, horizons: Indices, question: str) -> _Said:
    """Return the adjusted series' growth and, for a forecast, its changes and their errors."""
    growth = np.diff(analysis.adjusted, axis=0, prepend=np.nan)[-periods:]
    nothing = np.full(analysis.parts.size, np.nan)
    changes = np.tile(nothing, (len(horizons), 1))
    errors = changes
    if question == "forecast":
        lasts = vintages.last_rows(analysis.panel)
        series = np.arange(analysis.parts.size)
        cells = lasts + horizons[:, None], series
        with suppress(DataError):  # Regressors or a table of holidays may not reach so far.
            ahead = analysis.extended(int(horizons.max()))
            changes = ahead.expected[cells] - analysis.y[lasts, series]
            errors = np.where(analysis.slower, np.nan, ahead.filled_se[cells])
    return _Said(growth, changes, nothing, nothing, errors)


def _by_model(analysis: Analysis, periods: int, lamb: float, horizons: Indices) -> _Said:
    """One smoothing, run on into the future, gives the gaps and the forecasts alike."""
    end = len(analysis.y)
    lasts = vintages.last_rows(analysis.panel)
    series = np.arange(analysis.parts.size)
    longer = analysis
    nothing = np.full(len(series), np.nan)
    changes = np.tile(nothing, (len(horizons), 1))
    nowcasts = nothing.copy()
    with suppress(DataError):  # A table of holidays may not reach so far.
        if not analysis.terms.regressors:
            reach = max(
                [horizons.max(), *(2 * aggregate.span for aggregate in analysis.terms.aggregates)]
            )
            ahead = analysis.extended(int(reach))
            values = np.where(np.isnan(ahead.y), ahead.expected, ahead.y)
            longer = ahead
            changes = values[lasts + horizons[:, None], series] - values[lasts, series]
            for k in np.flatnonzero(lasts < end - 1).tolist():
                before, now = nowcast.ending(analysis, k, end - 1)
                nowcasts[k] = values[now, k] - values[before, k] if now > lasts[k] else np.nan
    if not analysis.has_cycle:
        return _Said(
            (analysis.split(lamb).cycle + 0 * analysis.series)[-periods:],
            changes,
            nothing,
            nowcasts,
            np.nan * changes,
        )
    return _Said(
        longer.cycle[:end][-periods:],
        changes,
        analysis.revision_se[lasts, series],
        nowcasts,
        np.nan * changes,
    )
