"""Which series to take logs of."""

import re
from collections.abc import Iterable, Sequence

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
_AMOUNT = re.compile(
    r"gdp|gnp|output|production|sales|consumption|investment|exchange rate|^d?ex[a-z]{4}x?$"
)


def chosen(
    log: Log,
    names: Sequence[str],
    values: Array | None = None,
    lag: int = 1,
    option: str = "log= (--log-only)",
) -> Mask:
    """From True or False, ``"auto"``, names, positions, or a flag for each series."""
    if isinstance(log, str) and log == "auto" and values is not None:
        return np.array([_suits(*pair, lag) for pair in zip(names, values.T, strict=True)])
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


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_|(?<=\w)(?=RATE\b)(?<!CORPO)", " ", name)
    return spelling.plain(spaced)


def _suits(name: str, series: Array, lag: int) -> bool:
    """Whether a series is positive, and is an amount and no percentage."""
    y = series[~np.isnan(series)]
    if len(y) < 5 or y.min() <= 0 or names_a_rate(name):
        return False
    if y.max() > 100:
        return not _has_even_seasons(series, lag)
    # Up to 100 it may be a percentage, and up to 30 an interest rate, which can rise for decades.
    lag = max(round(lag * len(y) / len(series)), 1) if len(y) > 4 * lag else 1
    rises = [(y[k:] > y[:-k]).mean() for k in (lag, max(lag // 4, 1))]
    steady = rises[0] > 0.7 if y.max() > 30 else rises[0] > 0.93 or rises[1] > 0.82
    return bool(_AMOUNT.search(_words(name)) or (steady and y[-1] > 1.3 * y[0]))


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
