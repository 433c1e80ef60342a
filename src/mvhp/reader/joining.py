"""Several readings as one, joined by date at one frequency."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.core.arrays import Array
from mvhp.dates import lookup
from mvhp.dates.calendar import Calendar, Ordinals, Timeline
from mvhp.dates.pattern import DAY
from mvhp.errors import DataError, listing
from mvhp.reader.assembly import Reading
from mvhp.reader.options import FASTEST, Log

_NAMELESS = {"value", "obs_value", "column a", "column b"}
_LEAST_DAYS = 0.8  # the share of a period's days that make it complete, as there are holidays


def joined(readings: Mapping[str, Reading], unit: str | None, newest: bool = False) -> Reading:
    """At the frequency ``unit``, or FASTEST, or else the slowest. The readings come by the names of
    files."""
    readings = (
        {name: _by_days(each) for name, each in readings.items()}
        if unit or len(readings) > 1
        else readings
    )
    if len(readings) == 1 and unit in (None, FASTEST):
        return next(iter(readings.values()))
    undated = [name for name, each in readings.items() if not each.dates.calendar.unit]
    if undated:
        raise DataError(
            f"{listing(undated)} has no dates to join or average by. Add a column of them."
        )
    by_pace = sorted(
        (each.dates for each in readings.values()),
        key=lambda dates: (dates.calendar.per_year or 0, -dates.calendar.week_end),
    )
    if unit in (None, FASTEST):
        target = by_pace[-1 if unit else 0]
    else:
        own = (dates for dates in by_pace if dates.calendar.name == Calendar(str(unit)).name)
        target = next(own, Timeline(Calendar(str(unit)), np.zeros(1, np.int64)))

    log = Log()
    pieces = {}
    owners = dict[str, str]()
    slower = dict[str, str]()
    for file, reading in readings.items():
        nameless = (
            len(readings) > 1 and len(reading.names) == 1 and reading.names[0].lower() in _NAMELESS
        )
        reading = replace(reading, names=[PurePath(file).stem]) if nameless else reading
        twice = [name for name in reading.names if name in owners]
        if twice:
            raise DataError(
                f"{listing(twice)} is in both {owners[twice[0]]} and {file}. Give each series "
                "once: drop a file, or rename a column."
            )
        owners |= dict.fromkeys(reading.names, file)
        prefix = f"{PurePath(file).name}: " * (len(readings) > 1)
        log.facts |= {prefix + key: fact for key, fact in reading.log.facts.items()}
        log.skipped += [prefix + line for line in reading.log.skipped]
        log.notices += [prefix + line for line in reading.log.notices]
        is_slower = (reading.dates.calendar.per_year or 0) < (target.calendar.per_year or 0)
        is_regrouped = reading.dates.calendar.name != target.calendar.name
        if reading.fiscal_label and (
            is_regrouped or not all(e.fiscal_label for e in readings.values())
        ):
            log.notices.append(_fiscal_notice(reading))
        pieces[file] = (
            _spread(reading, target, log) if is_slower else _averaged(reading, target, log, newest)
        )
        slower |= dict.fromkeys(reading.names if is_slower else (), "mean")

    ranges = {file: (rows[0], rows[-1]) for file, (rows, _) in pieces.items()}
    for file, (first, last) in ranges.items():
        if len(ranges) > 1 and all(
            a > last or b < first for other, (a, b) in ranges.items() if other != file
        ):
            spans = (
                f"{name} covers {' to '.join(target.calendar.labels(target.at(np.array(ends))))}"
                for name, ends in ranges.items()
            )
            raise DataError(
                f"The files have no dates in common: {'; '.join(spans)}. Leave {file} out."
            )
    first = min(a for a, _ in ranges.values())
    last = max(b for _, b in ranges.values())
    limits.check_cells(last - first + 1, len(owners))
    columns = [
        np.pad(v, ((rows[0] - first, last - rows[-1]), (0, 0)), constant_values=np.nan)
        for rows, v in pieces.values()
    ]
    dates = Timeline(target.calendar, target.at(np.arange(first, last + 1)))
    return Reading(np.hstack(columns), list(owners), dates, False, log, slower)


def _fiscal_notice(reading: Reading) -> str:
    noun = reading.dates.calendar.noun
    return (
        f"The {noun}s of {listing(reading.names)} are dated like {reading.fiscal_label!r}, and "
        f"were joined as calendar {noun}s. If they are fiscal, give a frame whose PeriodIndex says "
        "so, such as Y-MAR."
    )


def _months_apart(reading: Reading) -> Ordinals:
    """Return the months between the values of each series that is slower than its table; else 0."""
    months = Calendar("M").ordinals(_extent(reading, reading.dates.ordinals)[0])
    apart = np.zeros(len(reading.names), np.int64)
    for series, is_seen in enumerate(~np.isnan(reading.values.T)):
        steps = np.diff(months[is_seen])
        if len(steps) > 1 and steps.all() and np.gcd.reduce(steps) == steps.min():
            apart[series] = steps.min()
    return apart * (apart > (reading.dates.calendar.months or 0))


def _by_days(reading: Reading) -> Reading:
    """Hours and minutes as the mean of each day that has most of them."""
    calendar, ordinals = reading.dates
    if calendar.unit or calendar.pattern is None:
        return reading
    frame = pd.DataFrame(reading.values, calendar.pattern.times(ordinals) // DAY)
    groups = frame.groupby(level=0)
    counts = groups.count()
    means = groups.mean().where(counts >= _LEAST_DAYS * counts.median())
    days = np.arange(means.index[0], means.index[-1] + 1)
    reading.log.notices.append(f"Averaged {listing(reading.names)} over each day.")
    return replace(
        reading, values=means.reindex(days).to_numpy(), dates=Timeline(Calendar("D"), days)
    )


def _extent(reading: Reading, ordinals: Ordinals) -> tuple[Ordinals, Ordinals]:
    """The first and the last day of each period, on a fiscal year's true months."""
    calendar = reading.dates.calendar
    if not reading.fiscal or calendar.step > 1:
        return lookup.extent(calendar, ordinals)
    periods = calendar.index(ordinals).asfreq(
        reading.fiscal, "start" if calendar.unit == "Y" else "end"
    )
    return periods.asfreq("D", "start").asi8, periods.asfreq("D", "end").asi8


def _position(target: Timeline, days: Ordinals) -> Ordinals:
    return (target.calendar.ordinals(days) - target.ordinals.min()) // target.calendar.step


def _averaged(reading: Reading, target: Timeline, log: Log, newest: bool) -> tuple[Ordinals, Array]:
    """The mean over each complete period. A week belongs where it ends.

    With ``newest``, a series' last period counts even if it is still under way, and so does any
    other of which more than half is known.
    """
    own = reading.dates.calendar
    wanted = target.calendar
    margin = int((own.per_year or 1) / (wanted.per_year or 1) * 1.1) + 7
    positions = np.arange(-margin, len(reading.values) + margin)
    first, last = _extent(reading, reading.dates.at(positions))
    periods = _position(target, last)
    if own.months and (_position(target, first) != periods).any():
        raise _not_nested(reading, wanted)
    starts = np.flatnonzero(np.diff(periods, prepend=periods[0] - 1))
    values = np.pad(reading.values, ((margin, margin), (0, 0)), constant_values=np.nan)
    counts, sums = (
        np.add.reduceat(v, starts) for v in (1.0 * ~np.isnan(values), np.nan_to_num(values))
    )
    lengths = np.diff(starts, append=len(values))[:, None]
    complete = counts == lengths
    if own.unit in "BD" and own.name != wanted.name:
        seen = ~np.isnan(values)
        outside = ~(np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1])
        complete = (counts >= _LEAST_DAYS * lengths) & (
            np.add.reduceat(1 * outside, starts) <= np.minimum(3, lengths // 7)
        )
    apart = _months_apart(reading) * (own.name != wanted.name and bool(wanted.months))
    too_slow = (apart > 0) & ((wanted.months or 0) % apart.clip(1) > 0)
    if too_slow.any():
        raise DataError(
            f"The values of {listing(np.array(reading.names)[too_slow])} are {apart[too_slow][0]} "
            f"months apart, so they make no {wanted.noun}s. Give each in a file of its own."
        )
    complete = np.where(apart > 0, counts * apart == wanted.months, complete)
    if not complete.any():
        raise DataError(
            f"{listing(reading.names)} covers no whole {wanted.noun}. Choose another to= (--to)."
        )
    latest = np.arange(len(counts))[:, None] == len(counts) - 1 - (counts > 0)[::-1].argmax(axis=0)
    is_usable = (latest & (counts > 0)) | (2 * counts > lengths)
    if newest and (under_way := is_usable & ~complete).any():
        complete |= under_way
        dates = wanted.labels(target.at(periods[starts][under_way.any(axis=1)]))
        log.notices.append(
            f"For {listing(dates)}, which is incomplete, took the mean of the {own.noun}s that are "
            f"known of {listing(np.array(reading.names)[under_way.any(axis=0)])}. To work in "
            f"{own.noun}s, give --to {own.unit}."
        )
    if own.name == wanted.name and own.week_end != wanted.week_end:
        log.notices.append(
            f"The weeks of {listing(reading.names)} end on another day than the others'. Each is "
            "put in the week in which it ends."
        )
    if own.name != wanted.name:
        partial = wanted.labels(target.at(periods[starts][((counts > 0) & ~complete).any(axis=1)]))
        log.notices.append(
            f"Averaged {listing(reading.names)} from {own.noun}s to {wanted.noun}s."
            + f" Incomplete, and so left empty: {listing(partial)}." * bool(partial)
        )
    kept = np.flatnonzero(complete.any(axis=1))
    rows = np.arange(periods[starts[kept[0]]], periods[starts[kept[-1]]] + 1)
    out = np.full((len(rows), values.shape[1]), np.nan)
    out[periods[starts[kept]] - rows[0]] = np.where(complete, sums / counts.clip(1), np.nan)[kept]
    return rows, out


def _spread(reading: Reading, target: Timeline, log: Log) -> tuple[Ordinals, Array]:
    """Each value in the last period of its span."""
    own = reading.dates.calendar
    wanted = target.calendar
    if not own.months or own.months % (wanted.months or 1):
        raise _not_nested(reading, wanted)
    start, end = _extent(reading, reading.dates.ordinals)
    first = _position(target, start)
    last = _position(target, end + 1) - 1
    values = np.full((last[-1] - first[0] + 1, len(reading.names)), np.nan)
    values[last - first[0]] = reading.values
    log.notices.append(
        f"Kept each {own.noun} of {listing(reading.names)} in its last {wanted.noun}. It counts as "
        "a mean, unless aggregate= (--aggregate NAME=sum) says otherwise."
    )
    return np.arange(first[0], last[-1] + 1), values


def _not_nested(reading: Reading, wanted: Calendar) -> DataError:
    own = reading.dates.calendar
    short, long = sorted((own, wanted), key=lambda calendar: -(calendar.per_year or 0))
    return DataError(
        f"Cannot lay {listing(reading.names)} ({own.name}) on a calendar that is {wanted.name}: "
        f"{short.noun}s do not nest in {long.noun}s. Average to a slower one instead, with to= "
        "(--to)."
    )
