"""Which series to take logs of."""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Mask
from mvhp.dates import spelling
from mvhp.errors import OptionError, unknown

Log = bool | str | Sequence[object] | None

_RATE = re.compile(
    r"%|per ?cent|(?<!exchange.)rates?\b|\b(ratio|share|spread|yield|growth|inflation|pct|quote)\b"
    r"|unemp|interest"
)
_VOLUME = re.compile(r"gdp|gnp|output|production|sales|consumption|investment")


def chosen(log: Log, names: Sequence[str], values: Array | None = None, lag: int = 1) -> Mask:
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
        mask[position(entry, names, "log= (--log-only)")] = True
    return mask


def described(logged: Mask, names: pd.Index | None) -> bool | list[object]:
    """True or False where all series are alike; else the names, or positions, of those in logs."""
    if logged.all() or not logged.any():
        return bool(logged.all())
    return list((np.flatnonzero(logged) if names is None else names[logged]).tolist())


def position(series: object, names: Sequence[str], option: str = "") -> int:
    """Of a series given by its name or, failing that, its number from 0."""
    name = " / ".join(map(str, series)) if isinstance(series, tuple) else str(series)
    if name in names:
        return names.index(name)
    if isinstance(series, Integral) and 0 <= int(series) < len(names):
        return int(series)
    raise OptionError((f"In {option}: " if option else "") + unknown("series", name, names))


def _suits(name: str, series: Array, lag: int) -> bool:
    """Whether a series is positive, is no rate, and has swings that keep up with its level."""
    title, y = spelling.plain(name).replace("_", " "), series[~np.isnan(series)]
    if len(y) < 5 or y.min() <= 0 or _RATE.search(title):
        return False
    if _VOLUME.search(title) and y.max() > 100:
        return True
    lag = lag if len(y) > 4 * lag else 1
    changes = y[lag:] - y[:-lag]
    grows = (changes > 0).mean() > 0.7 and y[-1] > 1.3 * y[0]
    if y.max() <= 100 and not grows:  # It may well be a percentage.
        return False
    swings, levels = np.abs(np.diff(changes)), y[lag:-1]
    if _dependence(swings, levels) > 2.5 or _dependence(swings / levels, levels) > -2:
        return True
    # Changes over a year hide a seasonal, which is the plainest swing of all.
    years = y[len(y) % lag :].reshape(-1, lag)
    return lag > 1 and _dependence(np.diff(years).std(axis=1), years.mean(axis=1)) > 2.5


def _dependence(a: Array, b: Array) -> float:
    """Spearman's correlation in standard errors."""
    u, v = (x.argsort().argsort() - (len(x) - 1) / 2 for x in (a, b))
    return float(u @ v / (u @ u) * np.sqrt(len(u) - 1))
