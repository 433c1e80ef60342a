"""Which series to take logs of."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Mask
from mvhp.dates import spelling
from mvhp.errors import OptionError
from mvhp.panel.names import position_of

Log = bool | str | Sequence[object] | None

_RATE = re.compile(
    r"%|per ?cent|unemp|interest|jobless|utili[sz]ation"
    r"|\b((?<!exchange )(un|civ|e|i)?rates?|ratio|share|spread|yield|growth|inflation|pct|quote)\b"
)
_LOG = re.compile(r"\b(log|ln)\b")
_AMOUNT = re.compile(
    r"gdp|gnp|output|production|sales|consumption|investment|exchange rate|^d?ex[a-z]{4}x?$"
)


class Verdict(NamedTuple):
    """Whether to take logs of a series, and why."""

    is_logged: bool
    reason: str


def percent(log_points: Any) -> Any:
    """Return the percent by which a level differs when 100 times its log differs by so much."""
    return 100 * np.expm1(log_points / 100)


def is_auto(log: Log) -> bool:
    """Return whether the choice is left to the data."""
    return isinstance(log, str) and log == "auto"


def chosen(log: Log, names: Sequence[str], option: str = "log= (--log-only)") -> Mask:
    """Return the series that are meant by True or False, names, positions, or a flag for each."""

    if not isinstance(log, Iterable):
        return np.full(len(names), bool(log))
    if isinstance(log, dict):
        log = [name for name, wanted in log.items() if wanted]
    entries = [log] if isinstance(log, str) else list(log)
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != len(names):
            raise OptionError(
                f"log= has {len(entries)} flags for {len(names)} series. Give one each, or names."
            )
        return np.array(entries, dtype=bool)
    mask = np.zeros(len(names), bool)
    for entry in entries:
        mask[position_of(entry, names, option)] = True
    return mask


def described(logged: Mask, names: pd.Index | None) -> bool | list[object]:
    """True or False where all series are alike; else the names, or positions, of those in logs."""
    if logged.all() or not logged.any():
        return bool(logged.all())
    return list((np.flatnonzero(logged) if names is None else names[logged]).tolist())


def names_a_rate(name: str) -> bool:
    return bool(_RATE.search(_words(name)))


def names_a_log(name: str) -> bool:
    return bool(_LOG.search(_words(name)))


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_|(?<=\w)(?=RATE\b)(?<!CORPO)", " ", name)
    return spelling.plain(spaced)


def verdict(name: str, series: Array, year: int) -> Verdict:
    """Take logs of a series that is positive, and is an amount and no percentage."""
    y = series[~np.isnan(series)]
    if len(y) < 5:
        return Verdict(False, "there are too few values to tell")
    if y.min() <= 0:
        return Verdict(False, "not every value is positive")
    if names_a_log(name):
        return Verdict(False, "the name is that of a log")
    if names_a_rate(name):
        return Verdict(False, "the name is that of a rate")
    if y.max() > 100:
        if _has_even_seasons(series, year):
            return Verdict(False, "the season keeps its size as the level moves")
        return Verdict(True, "the values are positive, and too large for a percentage")
    if _AMOUNT.search(_words(name)):
        return Verdict(True, "the name is that of an amount")
    if _grows_steadily(y, max(round(year * len(y) / len(series)), 1) if len(y) > 4 * year else 1):
        return Verdict(True, "the values are positive and grow steadily")
    return Verdict(False, "the values could be percentages, and do not grow steadily")


def _grows_steadily(y: Array, year: int) -> bool:
    """Up to 30 a series may be an interest rate, which can rise for decades, so it takes more."""
    yearly, quarterly = ((y[lag:] > y[:-lag]).mean() for lag in (year, max(year // 4, 1)))
    is_steady = yearly > 0.7 if y.max() > 30 else yearly > 0.93 or quarterly > 0.82
    return bool(is_steady and y[-1] > 1.3 * y[0])


def _has_even_seasons(y: Array, lag: int) -> bool:
    """Whether a strong seasonal keeps its size while the level moves far."""
    years = y[len(y) % lag :].reshape(-1, lag)
    if lag < 3 or len(years := years[~np.isnan(years).any(axis=1)]) < 6:
        return False
    changes = np.diff(years)
    levels = years.mean(axis=1)
    if changes.mean(axis=0).var() < changes.var() / 2 or levels.max() < 2 * levels.min():
        return False
    return bool(np.polyfit(np.log(levels), np.log(changes.std(axis=1) + 1e-300), 1)[0] < 0.3)
