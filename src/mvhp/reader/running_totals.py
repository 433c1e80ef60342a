"""Year-to-date figures: recognise them, and turn them back into each period's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mvhp.core.arrays import Array
from mvhp.errors import DataError, listing, unknown
from mvhp.reader.assembly import Reading

_LEAST_YEARS = 2  # turns of the year, to tell a running total from a strong season
_RISING = 0.9  # the least share of the steps within years that go up, as a flow may be negative
_RESTARTING = 0.7  # the least share of the years that start anew; the first may be incomplete
_STARTS_AGAIN = 2.0  # A year's first value is at most so many times its even share of the last.


def first_position(series: Array, per_year: int) -> int | None:
    """Return the row, within the first year, at which a running total starts anew; else None."""
    if per_year < 3 or len(series) <= 2 * per_year:
        return None
    before, after = series[:-1], series[1:]
    restarts = (after * per_year < _STARTS_AGAIN * before) & (after >= 0)
    if not restarts.any():
        return None
    is_known = ~np.isnan(before + after)
    phases = np.arange(1, len(series)) % per_year
    phase = int(np.bincount(phases[restarts], minlength=per_year).argmax())
    turns = is_known & (phases == phase)
    within = is_known & ~turns
    if turns.sum() < _LEAST_YEARS or not within.any():
        return None
    is_running = (
        restarts[turns].mean() >= _RESTARTING and (after > before)[within].mean() >= _RISING
    )
    return phase if is_running else None


def undone(readings: Mapping[str, Reading], names: Sequence[str]) -> dict[str, Reading]:
    """Return the readings with the named series as each period's own value."""
    known = [name for reading in readings.values() for name in reading.names]
    wanted = [part for name in names for part in ([name] if name in known else name.split(","))]
    for name in wanted:
        if name not in known:
            raise DataError(f"In year_to_date= (--year-to-date): {unknown('series', name, known)}")
    return {file: _undone(reading, wanted) for file, reading in readings.items()}


def _undone(reading: Reading, wanted: Sequence[str]) -> Reading:
    names = [name for name in reading.names if name in wanted]
    if not names:
        return reading
    calendar, ordinals = reading.dates
    if not calendar.months or calendar.months >= 12:
        raise DataError(
            f"year_to_date= needs months, quarters or half-years, and {listing(names)} is "
            f"{calendar.name}. Drop it."
        )
    per_year = 12 // calendar.months
    months = calendar.days(ordinals).astype("M8[M]").astype(np.intp)
    values = reading.values.copy()
    for series in map(reading.names.index, names):
        total = values[:, series]
        first = first_position(total, per_year)  # A fiscal year may start in any month.
        starts = months % 12 == 0 if first is None else np.arange(len(total)) % per_year == first
        values[:, series] = np.where(starts, total, np.diff(total, prepend=np.nan))
    reading.log.facts["year to date, undone"] = listing(names, len(names))
    return replace(reading, values=values)
