"""Refit each method on the data up to each date."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mvhp import parallel
from mvhp.core.arrays import Array, Indices
from mvhp.dates import lookup
from mvhp.errors import DataError, DataWarning, MvhpError, OptionError, listing, plural
from mvhp.panel import checks, locate, logs
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.workflows import arguments, events, filters, fitting
from mvhp.workflows import methods as named
from mvhp.workflows.analysis import Analysis
from mvhp.workflows.settings import Settings
from mvhp.workflows.track_record import TrackRecord

METHODS = ("gap", "hp", "hamilton")
_PATHS = 40  # kept for the fan


class _Vintage(NamedTuple):
    panel: Panel  # on the latest panel's calendar, from its first row
    rows: Indices  # for each series, the row that it is the first to report; or -1


def recorded(
    data: Data,
    methods: Sequence[str],
    start: object,
    reference: Data,
    log: logs.Log,
    lamb: float | None,
    horizons: Sequence[int] | None,
    n_jobs: int | None,
    settings: Settings,
) -> TrackRecord:
    names, panels = named.checked(methods), _panels(data)
    panels, truth = _reference(panels, reference)
    latest, (periods, d) = panels[-1], panels[-1].values.shape
    first = periods // 2 if len(panels) == 1 else int(_last_rows(panels[0]).min())
    if (
        start is not None
        and not 0 <= (first := locate.rows(latest, start, "The start")[0]) < periods
    ):
        raise locate.outside(latest, start, "The start")
    known = panels[0] if len(panels) > 1 else latest.padded(0, first + 1 - periods)
    logged = list(
        logs.chosen(log, latest.names, known.values, max(round(latest.calendar.per_year or 1), 1))
    )
    panels = [
        replace(each.in_logs(logged), chose_logs=isinstance(log, str) and log == "auto")
        for each in panels
    ]
    latest, year = panels[-1], latest.calendar.per_year
    ahead = [
        arguments.whole("A horizon", h, 1) for h in horizons or (1, max(round(2 * (year or 4)), 2))
    ]
    lamb = arguments.smoothing(1600 if lamb is None and not year else lamb, None, latest.calendar)
    run = partial(
        _estimated,
        lamb=lamb,
        horizons=np.array(ahead),
        settings=_with_dated_events(settings, latest),
    )
    final = {name: run(latest, name)[0] for name in names}

    vintages = list(_vintages(panels, first))
    jobs = [partial(run, vintage.panel, name) for vintage in vintages for name in names]
    outcomes = iter(parallel.attempt(jobs, n_jobs, "Backtest"))
    real_time = {name: np.full((periods, d), np.nan) for name in names}
    forecasts = {name: np.full((len(ahead), periods, d), np.nan) for name in names}
    paths, failures = ({name: list[Any]() for name in names} for _ in range(2))
    drift = np.full((periods, d), np.nan)
    for k, (panel, rows) in enumerate(vintages):
        series, y = np.flatnonzero(rows >= 0), panel.values
        at, firsts = (rows[series], series), (~np.isnan(y)).argmax(axis=0)[series]
        drift[at] = (y[at] - y[firsts, series]) / np.maximum(at[0] - firsts, 1)
        for name in names:
            if isinstance(outcome := next(outcomes), MvhpError):
                failures[name].append((panel.label(len(y) - 1), outcome))
                continue
            gaps, changes = outcome
            real_time[name][at] = gaps[at]
            forecasts[name][:, *at] = np.where(at[0] == len(y) - 1, changes[:, series], np.nan)
            paths[name] += [gaps] * (k % -(-len(vintages) // _PATHS) == 0)
    notes = [
        DataWarning(
            f"{name} failed at {plural(len(own), 'date')}: {listing(date for date, _ in own)}. "
            f"{own[0][1]}"
        )
        for name, own in failures.items()
        if own
    ]
    return TrackRecord(
        latest,
        first,
        real_time,
        final,
        paths,
        np.array(ahead),
        forecasts,
        drift,
        truth,
        (*latest.notes, *notes),
    )


def _panels(data: Data) -> list[Panel]:
    """Oldest first, each with the latest's series and from the earliest period."""
    if (
        not isinstance(data, Mapping)
        or not all(np.ndim(each) == 2 or isinstance(each, pd.Series) for each in data.values())
        or not all(map(_is_date, data))
    ):
        return [Panel.of(data)]
    if not data:
        raise OptionError("Give at least one vintage.")
    ordered = {key: Panel.of(data[key]) for key in sorted(data, key=_order)}
    latest, panels = list(ordered.values())[-1], []
    lead = min(locate.offset(latest, each, f"The vintage {key}") for key, each in ordered.items())
    latest = latest.padded(-lead, 0)
    for key, panel in ordered.items():
        if len(latest.names) > 1 and set(panel.names) != set(latest.names):
            raise DataError(
                f"The vintage {key} has other series than the latest: {listing(panel.names)}, not "
                f"{listing(latest.names)}. Give the same series in all."
            )
        if len(latest.names) > 1:
            panel = panel.select(np.array([panel.names.index(name) for name in latest.names]))
        offset = locate.offset(latest, panel, f"The vintage {key}")
        if offset + len(panel.values) > len(latest.values):
            raise DataError(
                f"The vintage {key} runs past the latest one. Check the vintages' dates."
            )
        panels.append(panel.padded(offset, 0))
    return panels


def _is_date(key: object) -> bool:
    return isinstance(key, int) or lookup.days_of(key) is not None


def _order(key: Any) -> Any:
    return key if isinstance(key, int) else lookup.days_of(key)


def _reference(panels: list[Panel], reference: Data) -> tuple[list[Panel], Array | None]:
    latest = panels[-1]
    if reference is None:
        return panels, None
    if isinstance(reference, str):
        at = logs.position(reference, latest.names, "reference=")
        if not len(others := np.delete(np.arange(len(latest.names)), at)):
            raise OptionError("The reference is the panel's only series. Give the data beside it.")
        given, panels = latest.select(np.array([at])), [panel.select(others) for panel in panels]
    else:
        given = Panel.of(reference)
    latest = panels[-1]
    offset = locate.offset(latest, given, "The reference")
    values = given.padded(offset, len(latest.values) - offset - len(given.values)).values
    if np.isnan(values).all():
        raise DataError("The reference has no date in common with the data. Check its dates.")
    truth = np.full(latest.values.shape, np.nan)
    alone = len(given.names) == 1 and given.names[0] not in latest.names
    truth[
        :,
        [0] if alone else [logs.position(name, latest.names, "reference=") for name in given.names],
    ] = values
    return panels, truth


def _last_rows(panel: Panel) -> Indices:
    return len(panel.values) - 1 - np.isnan(panel.values[::-1]).argmin(axis=0)


def _vintages(panels: list[Panel], first: int) -> Iterator[_Vintage]:
    periods, d = panels[-1].values.shape
    if len(panels) == 1:
        for row in range(first, periods):
            yield _Vintage(panels[0].padded(0, row + 1 - periods), np.full(d, row))
        return
    reported = np.full(d, first - 1)
    for panel in panels:
        if ((rows := _last_rows(panel)) > reported).any():
            yield _Vintage(panel, np.where(rows > reported, rows, -1))
            reported = np.maximum(reported, rows)


def _with_dated_events(settings: Settings, panel: Panel) -> Settings:
    """Given events as masks, which each fit cuts to its own sample."""
    given = events.named(settings.outliers, settings.breaks, settings.temporary)
    masks = {
        name: events.Marks(events.marks(panel, dates, kind), panel.names, events.is_search(dates))
        for name, (kind, dates) in zip(
            ("outliers", "breaks", "temporary"), given.items(), strict=True
        )
        if dates is not None and not isinstance(dates, bool)
    }
    return replace(settings, **masks)  # type: ignore[arg-type]


def _estimated(
    panel: Panel, method: str, lamb: float, horizons: Indices, settings: Settings
) -> tuple[Array, Array]:
    """The gaps, and the forecast changes from the last period; NaN for a series too young."""
    gaps, changes = (
        np.full(panel.values.shape, np.nan),
        np.full((len(horizons), len(panel.names)), np.nan),
    )
    kind, year = named.kind(method), panel.calendar.per_year or 4
    least = {
        "hamilton": round(4 * year) + 2,
        "bk": round(6 * year) + 1,
        "hp": checks.LEAST_TO_FILTER,
    }
    unfit = checks.unfit(panel, least.get(kind, fitting.least_observations(panel, settings) + 2))
    kept = np.setdiff1d(
        np.arange(len(panel.names)), list(unfit) if len(unfit) < len(panel.names) else []
    )
    panel = panel.select(kept) if unfit else panel
    if kind not in named.FILTERS:
        gaps[:, kept], changes[:, kept] = _by_model(
            named.fitted(panel, kind, settings), len(gaps), lamb, horizons
        )
        return gaps, changes
    trend, gaps[:, kept], *_ = named.run(panel, kind, lamb, settings)
    y = panel.values
    if kind in ("hp", "boosted"):
        changes[:, kept] = trend[-1] + np.outer(horizons, trend[-1] - trend[-2]) - y[-1]
    elif kind == "hamilton":
        for k, horizon in enumerate(horizons.tolist()):
            with suppress(DataError):
                changes[k, kept] = filters.predictions(panel, horizon, None)[-1] - y[-1]
    return gaps, changes


def _by_model(
    analysis: Analysis, periods: int, lamb: float, horizons: Indices
) -> tuple[Array, Array]:
    """One smoothing, run on into the future, gives the gaps and the forecasts alike."""
    end, y = len(analysis.y), analysis.y
    if analysis.terms.regressors:  # Their future was not known.
        longer, changes = analysis, np.full((len(horizons), y.shape[1]), np.nan)
    else:
        longer = analysis.extended(int(horizons.max()))
        changes = longer.filled[end - 1 + horizons] - y[-1]
    gaps = (
        longer.cycle[:end]
        if analysis.has_cycle
        else analysis.split(lamb).cycle + 0 * analysis.series
    )
    return gaps[-periods:], changes
