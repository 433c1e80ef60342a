"""The user's words for events, as marks on a panel."""

import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Mask
from mvhp.errors import DataError, OptionError
from mvhp.panel import locate
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel

Dates = Any  # "auto", False, a date, or a list of dates and (date, series) pairs


class Marks(NamedTuple):
    """Events already laid on a panel, of which a fit has the first rows and some of the series."""

    cells: Mask
    names: list[str]
    searched: bool


def is_search(given: Dates) -> bool:
    """Return whether it is ``"auto"``, or a list that holds that beside dates."""
    if isinstance(given, Marks):
        return given.searched
    entries = given if isinstance(given, list | tuple | set) else [given]
    return given is True or any(isinstance(entry, str) and entry == "auto" for entry in entries)


def marks(panel: Panel, given: Dates, kind: str) -> Mask:
    """A date alone marks every series that can show the event; a long one, all its periods."""
    cells = np.zeros(panel.values.shape, bool)
    seen = ~np.isnan(panel.values)
    if given is None or isinstance(given, bool):
        return cells
    possible = seen
    if kind != "outlier":
        before = seen.cumsum(axis=0) - seen
        possible = (before > 0) & (before < seen.sum(axis=0))
    if isinstance(given, Marks):
        return (
            given.cells[: len(cells), [given.names.index(name) for name in panel.names]] & possible
        )
    for entry in _entries(panel, given, kind):
        if isinstance(entry, str) and entry == "auto":
            continue
        pair = isinstance(entry, tuple | list)
        if pair and len(entry) != 2:
            raise OptionError(
                f"Give each {kind} as a date or a (date, series) pair, not {entry!r}."
            )
        date, *name = entry if pair else [entry]
        series = position_of(name[0], panel.names, f"the {kind}s") if name else slice(None)
        rows = locate.rows(panel, date, f"The {kind}")
        years = re.fullmatch(r"(\d{4})[-/](\d{4})", str(date))
        if years and (len(rows) == 1 or kind != "outlier"):
            for_both = f", or {years[1]}..{years[2]} for both" if kind == "outlier" else ""
            raise OptionError(
                f"The {kind} {date} may be one fiscal year or two years. "
                f"Write {years[1]}{for_both}."
            )
        rows = rows if kind == "outlier" else rows[:1]
        inside = [row for row in rows if 0 <= row < len(cells)]
        if not inside:
            raise locate.outside(panel, date, f"The {kind}")
        wanted = np.zeros_like(cells)
        wanted[inside[0] : inside[-1] + 1, series] = True
        if not (wanted & possible).any():
            whose = f"{name[0]!r} has no value" if name else "no series has a value"
            where = "there" if kind == "outlier" else "on both sides of it"
            raise DataError(f"The {kind} in {date} cannot be estimated: {whose} {where}. Drop it.")
        cells |= wanted & possible
    return cells


def named(outliers: Dates, breaks: Dates, temporary: Dates) -> dict[str, Dates]:
    """Return the events by the word for each kind in messages."""
    return {"outlier": outliers, "break": breaks, "temporary shift": temporary}


def without(given: Dates, names: Collection[str]) -> Dates:
    """Return a list of events without those that are of one of these series alone."""
    if not isinstance(given, list):
        return given
    return [
        entry
        for entry in given
        if not (isinstance(entry, tuple | list) and len(entry) == 2 and str(entry[1]) in names)
    ]


def _entries(panel: Panel, given: Dates, kind: str) -> list[Any]:
    if isinstance(given, pd.DataFrame) and {"date", "series"} <= set(given):
        if "kind" in given:  # a result's events
            given = given[given["kind"] == kind.removesuffix(" shift")]
        return list(zip(given["date"], given["series"], strict=True))
    if (
        isinstance(given, tuple)
        and len(given) == 2
        and isinstance(given[1], str)
        and given[1] in panel.names
    ):
        return [given]
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
