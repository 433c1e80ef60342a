"""The data as it stood at each date of a backtest, and the reference to judge it by."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices
from mvhp.dates import lookup
from mvhp.errors import DataError, DataWarning, OptionError, listing, remark
from mvhp.panel import locate
from mvhp.panel.container import Data
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.specification import arguments

_LARGEST_GAP = 20  # percent: a reference that is always above it is no gap


class Vintage(NamedTuple):
    panel: Panel  # on the latest panel's calendar, from its first row
    rows: Indices  # for each series, the row that it is the first to report; or -1


def panels(data: Data) -> list[Panel]:
    """Return the vintages, oldest first, each with the latest's series and first period."""
    if (
        not isinstance(data, Mapping)
        or not all(
            np.ndim(vintage) == 2 or isinstance(vintage, pd.Series) for vintage in data.values()
        )
        or not all(map(_is_date, data))
    ):
        return [Panel.of(data)]
    if not data:
        raise OptionError("Give at least one vintage.")
    ordered = {}
    dates = dict[object, object]()
    for key in sorted(data, key=_order):
        other = dates.setdefault(_order(key), key)
        if other is not key:
            raise DataError(f"The vintages {other} and {key} have the same date. Keep one.")
        try:
            ordered[key] = Panel.of(data[key])
        except DataError as error:
            raise DataError(f"In the vintage {key}: {error}") from None
    latest = list(ordered.values())[-1]
    panels = []
    lead = min(
        locate.offset(latest, vintage, f"The vintage {key}") for key, vintage in ordered.items()
    )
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
    return key if isinstance(key, int) else (lookup.days_of(key) or ())[::-1]


def with_reference(panels: list[Panel], reference: Data) -> tuple[list[Panel], Array | None]:
    latest = panels[-1]
    if reference is None:
        return panels, None
    if isinstance(reference, str):
        at = position_of(reference, latest.names, "reference=")
        others = np.delete(np.arange(len(latest.names)), at)
        if not len(others):
            raise OptionError("The reference is the panel's only series. Give the data beside it.")
        given = latest.select(np.array([at]))
        panels = [panel.select(others) for panel in panels]
    else:
        given = Panel.of(reference)
    return panels, on_panel(panels[-1], given)


def on_panel(latest: Panel, reference: Data, lead: int = 0) -> Array:
    """Return a reference by series. A single one under a name of its own is the ``lead``'s."""
    given = reference if isinstance(reference, Panel) else Panel.of(reference)
    months = latest.calendar.months
    if months and (given.calendar.months or 0) > months:
        values = _in_each_period(given, latest)
    else:
        offset = locate.offset(latest, given, "The reference")
        values = given.padded(offset, len(latest.values) - offset - len(given.values)).values
    if np.isnan(values).all():
        raise DataError("The reference has no date in common with the data. Check its dates.")
    truth = np.full(latest.values.shape, np.nan)
    alone = len(given.names) == 1 and given.names[0] not in latest.names
    places = (position_of(name, latest.names, "reference=") for name in given.names)
    truth[:, [lead] if alone else list(places)] = values
    return truth


def _in_each_period(slower: Panel, panel: Panel) -> Array:
    """Return a slower reference, such as a yearly gap, in each of the periods that it covers."""
    if (np.nanmin(slower.values, axis=0) > _LARGEST_GAP).any():
        raise DataError(
            f"The reference is {slower.calendar.name} and looks like a level, and the data is "
            f"{panel.calendar.name}. Give the gap itself, or the level at the data's frequency."
        )
    assert slower.calendar.months
    rows = (panel.first_months() - slower.first_months()[0]) // slower.calendar.months
    is_covered = (rows >= 0) & (rows < len(slower.values))
    return np.where(is_covered[:, None], slower.values[rows * is_covered], np.nan)


def last_rows(panel: Panel) -> Indices:
    return len(panel.values) - 1 - np.isnan(panel.values[::-1]).argmin(axis=0)


def vintages(panels: list[Panel], first: int, lags: Indices) -> Iterator[Vintage]:
    periods, d = panels[-1].values.shape
    if len(panels) == 1:
        for row in range(first, periods):
            panel = panels[0].padded(0, row + 1 - periods)
            known = np.arange(row + 1)[:, None] <= row - lags
            yield Vintage(
                replace(panel, values=np.where(known, panel.values, np.nan)),
                np.where(row - lags >= first, row - lags, -1),
            )
        return
    reported = np.full(d, first - 1)
    for panel in panels:
        rows = last_rows(panel)
        if (rows > reported).any():
            yield Vintage(panel, np.where(rows > reported, rows, -1))
            reported = np.maximum(reported, rows)


def delays(panel: Panel, given: Mapping[object, int] | None) -> Indices:
    periods = np.zeros(len(panel.names), np.intp)
    if not isinstance(given or {}, Mapping):
        raise OptionError("lags= takes a mapping such as {'GDP': 2}.")
    for name, lag in (given or {}).items():
        periods[position_of(name, panel.names, "lags= (--lags)")] = arguments.whole("A lag", lag, 0)
    return periods


def as_gaps(panel: Panel, reference: Array) -> tuple[Array, list[DataWarning]]:
    """A reference in levels, such as potential output, becomes the data's distance from it."""
    gaps = reference.copy()
    notes = []
    for k, (y, given) in enumerate(zip(panel.values.T, reference.T, strict=True)):
        overlap = ~np.isnan(y + given)
        if overlap.sum() < 3 or given[overlap].min() <= 0:
            continue
        # It may be on the data's scale, or a level whose log the data is.
        logged = 100 * np.log(np.where(given > 0, given, np.nan))
        level = min((given, logged), key=lambda candidate: float(np.std((y - candidate)[overlap])))
        distance = y - level
        if (
            np.std(distance[overlap]) < np.std(y[overlap]) / 2
            or np.abs(distance[overlap]).mean() < given[overlap].mean() / 2
        ):
            gaps[:, k] = distance
            notes.append(
                remark(
                    f"The reference for {panel.names[k]!r} is in levels, so its gap is taken as "
                    "the data less it."
                )
            )
    return gaps, notes
