"""The questions that have a function and a command of their own, and their defaults."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mvhp import limits
from mvhp.core.arrays import Array
from mvhp.errors import DataError, DataWarning, OptionError, listing, remark
from mvhp.panel import checks
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.specification import arguments, seasons, spans
from mvhp.specification.options import Options

DEFAULTS: Mapping[str, Mapping[str, Any]] = {
    "fit": {},
    "gap": {"log": "auto", "cycle": True},
    "adjust": {"log": "auto", "seasonal": True, "calendar": True, "indirect": "auto"},
    "nowcast": {"log": "auto", "cycle": True},
    "forecast": {"log": "auto", "seasonal": True, "calendar": True, "indirect": "auto"},
}
_ESSENTIAL = {"gap": "cycle", "adjust": "seasonal"}  # the option without which there is no answer


class Asked(NamedTuple):
    """A fit as the user asked for it, so that it can be asked again of other data."""

    question: str | None  # None for `mvhp.fit`, which sets no series aside
    options: Options


def options_for(question: str, given: Mapping[str, Any]) -> Options:
    """Return the options that were given, with the question's defaults for the others."""
    options = Options.of({**DEFAULTS[question], **given})
    essential = _ESSENTIAL.get(question)
    if essential and not getattr(options, essential):
        raise OptionError(
            f"{question}() needs a {essential}, so it cannot take {essential}=False. Use fit()."
        )
    return options


def suited(question: str, options: Options, panel: Panel) -> tuple[Options, list[DataWarning]]:
    """Return the options as they suit the panel, and what to say of that.

    The panel's slower series join those that were named, and the first of them leads a nowcast.
    """
    options = with_longer_periods(replace(options, forecasts=question == "forecast"), panel)
    if isinstance(options.aggregate, Mapping) and options.aggregate:
        options = replace(options, aggregate={**panel.slower, **options.aggregate})
    slower = _slower(options, panel)
    if question == "forecast":
        return _to_forecast(options, panel, bool(slower))
    if question == "nowcast" and slower and options.has_common_cycle and not options.names_lead:
        options = replace(options, cycle=slower[0])
    return options, []


def linked_for_scenario(panel: Panel, options: Options) -> tuple[Panel, Options]:
    """Ask for a common cycle, with a note, if a scenario would else reach no other series."""
    slower = _slower(with_longer_periods(replace(options, forecasts=True), panel), panel)
    is_linked = len(panel.names) == 1 or options.cycle or slower
    if is_linked or options.estimator != "auto" or options.lamb:
        return panel, options
    note = remark(
        "A scenario needs series that are linked, so this forecast and its baseline come from the "
        "model with a common cycle. To get the same baseline alone, give cycle=True (--cycle)."
    )
    return replace(panel, notes=(*panel.notes, note)), replace(options, cycle=True)


def with_longer_periods(options: Options, panel: Panel) -> Options:
    """Take out of ``aggregate`` the series that are not slower: there it says what a year is.

    That is for forecasts and seasonal fits. Values that mostly repeat stay in, to be refused: they
    look like a slower series that was copied into each period.
    """
    given = options.aggregate
    if isinstance(given, str) and options.forecasts:
        given = dict.fromkeys(panel.names, given)
    if not isinstance(given, Mapping) or not (options.forecasts or options.seasonal):
        return options
    hows = {}
    for name, how in given.items():
        series = position_of(name, panel.names, "aggregate=")
        is_copied = _stands_still(panel.values[:, series]) and not options.forecasts
        if spans.usual_span(panel, series) < 2 and not is_copied:
            hows[name] = arguments.choice("aggregate", how, spans.HOWS)
    if not hows:
        return options
    slower = {name: how for name, how in given.items() if name not in hows}
    return replace(options, aggregate=slower or None, longer_periods=hows)


def without_short(panel: Panel, least: int) -> tuple[Panel, dict[str, str]]:
    """Return the series that have the ``least`` values, and why each other does not."""
    unfit = checks.unfit(panel, least)
    counts = (~np.isnan(panel.values)).sum(axis=0)
    return _without(panel, {k: reason for k, reason in unfit.items() if counts[k] < least})


def without_unfit(panel: Panel, options: Options, least: int) -> tuple[Panel, dict[str, str]]:
    """Return the series that vary and have the ``least`` values, and why each other does not.

    A slower series stays however short it is. If none can be fitted, all stay for the fit to
    refuse.
    """
    slower = _slower(options, panel)
    unfit = checks.unfit(panel, least)
    return _without(panel, {k: why for k, why in unfit.items() if panel.names[k] not in slower})


def _without(panel: Panel, unfit: Mapping[int, str]) -> tuple[Panel, dict[str, str]]:
    if not unfit or len(unfit) == len(panel.names):
        return panel, {}
    kept = np.delete(np.arange(len(panel.names)), list(unfit))
    return panel.select(kept), {panel.names[k]: reason for k, reason in unfit.items()}


def _to_forecast(
    options: Options, panel: Panel, has_slower: bool
) -> tuple[Options, list[DataWarning]]:
    """Keep the seasons and the calendar that the panel can show, and drop the others."""
    panel = panel.on_weekdays()
    try:
        periods = seasons.periods(panel, options.seasonal)
    except DataError:  # The dates tell of no season.
        periods = ()
    for period in periods:
        if period % 1 == 0:
            limits.check_parts(1, 1, int(period))
    is_auto = options.estimator == "auto" and options.lamb is None
    cycle = options.cycle or (has_slower and is_auto)
    is_separate = is_auto and not cycle

    notes = []
    still = [name for name, y in zip(panel.names, panel.values.T, strict=True) if _stands_still(y)]
    if still:
        notes.append(
            DataWarning(
                f"In most periods, {listing(still)} did not move. The forecast is of the usual "
                "value, and its band may leave out the rare moves. Forecast longer periods instead."
            )
        )
    longest = int((~np.isnan(panel.values)).sum(axis=0).max())
    while periods and longest < seasons.least_observations(periods, is_separate):
        least = seasons.least_observations(periods, is_separate)
        notes.append(seasons.too_short(panel.names, periods[-1], least))
        periods = periods[:-1]
    if periods and not is_separate and not seasons.is_evident(panel, periods[0]):
        periods = ()

    has_workdays = bool(periods) and bool(panel.calendar.months)
    suited = replace(
        options,
        cycle=cycle,
        seasonal=periods or False,
        calendar=options.calendar and has_workdays,
    )
    return suited, notes


def _slower(options: Options, panel: Panel) -> list[str]:
    given = options.aggregate if isinstance(options.aggregate, Mapping) else None
    return [str(name) for name in given or panel.slower if str(name) in panel.names]


def _stands_still(series: Array) -> bool:
    """Return whether a series moves, but in fewer than half of its periods."""
    moves = np.diff(series[~np.isnan(series)]) != 0
    return bool(moves.any() and moves.mean() < 0.5)
