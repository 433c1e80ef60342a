"""Options that are given as a mapping by series, turned into the forms that a fit works with."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mvhp.errors import OptionError
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.specification.options import Options

EVENTS = ("outliers", "breaks", "temporary")
# The options that a series may have for itself.
OPTIONS = ("log", "seasonal", "calendar", "holidays", "trend", "aggregate", *EVENTS)


def resolved(options: Options, panel: Panel, defaults: Mapping[str, Any]) -> Options:
    """Return the options without those mappings. A series that one leaves out gets the default."""
    changed: dict[str, Any] = {}
    if isinstance(options.log, Mapping):
        logs = _for_each("log", options.log, panel, defaults, (True, False, "auto"))
        changed["log"] = list(map(bool, logs.values()))
        if "auto" in logs.values():
            fixed = {name: bool(log) for name, log in logs.items() if log != "auto"}
            changed |= {"log": "auto", "fixed_logs": fixed}
    if isinstance(options.calendar, Mapping):
        calendars = _for_each("calendar", options.calendar, panel, defaults, (True, False))
        without = frozenset(name for name, wanted in calendars.items() if not wanted)
        changed |= {"calendar": any(calendars.values()), "without_calendar": without}
    if isinstance(options.seasonal, Mapping):
        changed |= _seasons(_for_each("seasonal", options.seasonal, panel, defaults))
    for option in EVENTS:
        given = getattr(options, option)
        if isinstance(given, Mapping):
            changed[option] = dated(option, given)
    return replace(options, **changed) if changed else options


def dated(option: str, given: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    """Return each series' dates of events as pairs of a date and a series."""
    return [(date, name) for name, own in given.items() for date in _dates(option, own)]


def _for_each(
    option: str,
    given: Mapping[object, Any],
    panel: Panel,
    defaults: Mapping[str, Any],
    allowed: tuple[object, ...] = (),
) -> dict[str, Any]:
    values = dict.fromkeys(panel.names, defaults.get(option, False))
    for name, value in given.items():
        if allowed and value not in allowed:
            choices = " or ".join(map(repr, allowed))
            raise OptionError(f"For {name!r}, {option} must be {choices}, not {value!r}.")
        values[panel.names[position_of(name, panel.names, f"{option}=")]] = value
    return values


def _seasons(seasons: Mapping[str, Any]) -> dict[str, Any]:
    wanted = [given for given in seasons.values() if np.any(given)]
    named = {tuple(np.ravel(given).tolist()) for given in wanted if given is not True}
    if len(named) > 1:
        raise OptionError(
            "The series of one fit share the lengths of their seasons. Give each True, False or "
            "the same periods, or fit them apart."
        )
    without = frozenset(name for name, given in seasons.items() if not np.any(given))
    return {"seasonal": list(named.pop()) if named else bool(wanted), "without_season": without}


def _dates(option: str, given: Any) -> list[Any]:
    dates = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if any(date is True or (isinstance(date, str) and date == "auto") for date in dates):
        raise OptionError(
            f"By series, {option}= takes only dates. To search as well, give a list such as "
            "['auto', ('2020-04', 'sales')]."
        )
    return [date for date in dates if date]
