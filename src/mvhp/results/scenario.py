"""A scenario: future values of observed series, in their own units, taken as further data."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mvhp.errors import DataError, DataWarning, OptionError
from mvhp.panel.container import Data
from mvhp.results import judgement
from mvhp.results.analysis import Analysis

_FAR = 8  # standard errors: no scenario is so far from the forecast, but a wrong unit is
_OTHER_UNIT = 10  # times beyond all that a series has been, as a share given for a percentage


class Assumed(NamedTuple):
    """One value of a scenario."""

    row: int
    series: int
    value: float  # in the series' own units


def of_frame(analysis: Analysis, values: Data) -> tuple[Assumed, ...]:
    """Return the scenario in a frame of dates by series, a Series, or a mapping like either."""
    return checked(analysis, judgement.cells(analysis, values, "scenario"))


def checked(analysis: Analysis, cells: Iterable[tuple[range, int, float]]) -> tuple[Assumed, ...]:
    """Return the cells as a scenario, if each lies ahead of its series and suits its scale."""
    panel = analysis.panel
    slower = {aggregate.series for aggregate in analysis.terms.aggregates}
    by_cell: dict[tuple[int, int], Assumed] = {}
    for rows, series, value in cells:
        row = rows[-1]
        place = f"{panel.names[series]!r} in {panel.label(row)}"
        last = int(np.flatnonzero(~np.isnan(panel.values[:, series]))[-1])
        if row <= last:
            raise DataError(
                f"The scenario gives {place}, which is past: its data runs to "
                f"{panel.label(last)}. Give later dates, or change the data itself."
            )
        if series in slower and row not in analysis.own_rows(series, row + 1):
            raise DataError(
                f"The scenario gives {place}, but that series is slower. Name one of its own "
                "periods."
            )
        if panel.logged[series] and value <= 0:
            raise DataError(
                f"The scenario gives {value:g} for {place}, which is modelled in logs. Give its "
                "level, in the data's own units."
            )
        if by_cell.setdefault((row, series), Assumed(row, series, value)).value != value:
            raise DataError(f"The scenario gives two values for {place}. Keep one.")
    if not by_cell:
        raise OptionError("The scenario has no value. Give at least one, with its date and series.")
    return tuple(by_cell.values())


def imposed(longer: Analysis, scenario: tuple[Assumed, ...]) -> Analysis:
    """Return an extended analysis with the scenario among its data."""
    values = longer.y.copy()
    for assumed in scenario:
        values[assumed.row, assumed.series] = _on_model_scale(longer, assumed)
    return longer.changed(panel=replace(longer.panel, values=values))


def doubts(longer: Analysis, scenario: tuple[Assumed, ...]) -> Iterator[DataWarning]:
    """Warn of each series' first value that is so far off as to be in another unit."""
    panel = longer.panel
    expected = longer.expected
    forecasts = panel.in_own_units(expected)
    ones = np.ones(expected.shape)
    errors = longer.errors["filled"] * longer.terms.per_period(panel, ones, logs=False, sign=-1)
    data = panel.in_own_units(longer.y)
    lowest = np.nanmin(data, axis=0)
    largest = np.nanmax(np.abs(data), axis=0)
    warned = set()
    for assumed in scenario:
        row, series, value = assumed
        distance = abs(_on_model_scale(longer, assumed) - expected[row, series])
        is_tiny = 0 < value < lowest[series] / _OTHER_UNIT
        is_huge = abs(value) > largest[series] * _OTHER_UNIT
        if series not in warned and (is_tiny or is_huge or distance > _FAR * errors[row, series]):
            warned.add(series)
            yield DataWarning(
                f"The scenario gives {value:g} for {panel.names[series]!r} in {panel.label(row)}, "
                f"where the forecast is {forecasts[row, series]:.5g}. Check its unit: a scenario "
                "gives levels, as the data does."
            )


def _on_model_scale(analysis: Analysis, assumed: Assumed) -> float:
    return 100 * np.log(assumed.value) if analysis.panel.logged[assumed.series] else assumed.value
