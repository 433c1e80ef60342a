"""Which calendar a set of dates lies on: of those that fit, the one with the fewest missing
values."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mvhp.dates.calendar import MONTHS, Calendar, Ordinals, Timeline, distinct, spaced
from mvhp.dates.pattern import DAY, WEEK, Pattern
from mvhp.errors import DataError

NO_ZONE = -1  # in place of a time's offset from UTC
_HOUR = DAY // 24
_WEEKEND = (2, 3)  # Day 0 was a Thursday.
_LEAST_FILLED = 0.8  # the share of a pattern's instants that must occur, for it to be believed


def from_times(wall: Ordinals, zone: Ordinals, unit: str | None = None) -> Timeline:
    """For times as the clock shows them, and by how much each clock is ahead of UTC."""
    days, clock = np.divmod(wall, DAY)
    if not clock.any():
        return from_days(days, unit)
    if _are_midnights_elsewhere(days, clock, bool((zone == 0).all())):
        calendar, ordinals = from_days(days + (clock > 0), unit)
        remark = (
            "The times look like midnights of another zone, saved in UTC, so each counts for the "
            "day that it starts there. If they are not, give the dates without times."
        )
        return Timeline(replace(calendar, remark=remark), ordinals)
    if unit:
        return from_days(days, unit)
    instants = wall - np.where(zone == NO_ZONE, 0, zone)
    count = len(distinct(instants))
    day_count = len(distinct(days))
    daily = [from_days(days)] if day_count == count or 1.1 * day_count > count > 20 else []
    if daily and daily[0].length == count:
        return daily[0]
    finer = (each for each in _within_days(wall, instants) if len(each.steps) + 1 == count)
    return _fewest_gaps([*daily, *finer])


def from_days(days: Ordinals, unit: str | None = None) -> Timeline:
    """Lay days on the calendar of ``unit``, or else on the one that they show."""
    unique = distinct(days)
    weekdays = np.unique(unique % 7)
    # A weekly figure moves by a day around holidays; then only whole weeks keep the dates apart.
    week_end = int(weekdays[0]) if len(weekdays) == 1 else 3
    if unit == "B" and (weekend := np.isin(unique % 7, _WEEKEND)).any():
        day = unique[weekend][0].astype("M8[D]")
        raise DataError(f"{day} is not a business day. Correct it, or use freq='D'.")
    if unit or len(unique) < 2:
        calendar = Calendar(unit or "D", week_end=week_end)
        return Timeline(calendar, calendar.ordinals(days))
    calendar, ordinals = _fewest_gaps(_candidates(unique, week_end))
    same = len(days) == len(unique) and (days == unique).all()
    return Timeline(calendar, ordinals if same else ordinals[np.searchsorted(unique, days)])


def listed(times: Ordinals) -> Timeline:
    """For distinct times that are known to follow one another, whatever their distances."""
    whole_days = len(distinct(times // DAY)) == len(times)
    times = times // DAY * DAY if whole_days else times
    span = int(np.ptp(times)) * len(times) // (len(times) - 1)
    return _on(Pattern.of(times, -(-span // DAY) * DAY), times, "P" if whole_days else "")


def _fewest_gaps(candidates: Iterable[Timeline]) -> Timeline:
    """Of equals, the first."""
    tried = []
    for dates in candidates:
        if (dates.steps == 1).all():
            return dates
        tried.append(dates)
    return min(tried, key=lambda dates: dates.length)


def _candidates(days: Ordinals, week_end: int) -> Iterator[Timeline]:
    apart = np.diff(days)
    usual = np.median(apart)
    if usual >= 27:
        yield from _in_months(days)
    weeks = Calendar("W", week_end=week_end).ordinals(days)
    if not (apart % 7).any() or (usual == 7 and np.diff(weeks).all()):
        yield spaced("W", weeks, week_end)
    if usual >= 27:  # In a year of whole weeks, the months' edges wander about the calendar's.
        late = (Calendar("M").ordinals(days + 15) > Calendar("M").ordinals(days)).mean() > 0.5
        yield from _in_months(days + (-14 if late else 14))
    if not np.isin(days % 7, _WEEKEND).any() and 1 in apart and apart.max() > 2:
        yield Timeline(Calendar("B"), Calendar("B").ordinals(days))
    yield spaced("D", days)

    times = days * DAY
    span = np.ptp(days)
    patterns = [Pattern.of(times, WEEK)] if span >= 21 else []
    if 5 <= usual < 27:  # Parts of a month, and weeks that start anew each year.
        cycles = [("M", 0), ("M", DAY)] * bool(span > 80) + [("Y", 0)] * bool(span > 400)
        patterns += [Pattern.of(times, *cycle) for cycle in cycles]
    for pattern in patterns:
        steps = np.diff(pattern.times(np.arange(len(pattern.offsets) + 1)))
        dates = _on(pattern, times, "P")
        if (pattern.cycle == WEEK or steps.max() < 1.6 * usual * DAY) and _is_filled(dates):
            yield dates


def _in_months(days: Ordinals) -> Iterator[Timeline]:
    months = np.diff(Calendar("M").ordinals(days))
    if months.all():
        unit = next(unit for unit, size in MONTHS.items() if not (months % size).any())
        yield spaced(unit, Calendar(unit).ordinals(days))


def _within_days(wall: Ordinals, instants: Ordinals) -> Iterator[Timeline]:
    """An even step, in UTC or across summer time by the clock; or else opening hours."""
    for times in (instants, wall):
        step = int(np.gcd.reduce(np.diff(distinct(times)))) or DAY
        if times is instants or step > _HOUR:
            yield _on(Pattern.of(times[:1], step), times, "")
    hours = np.unique(wall % DAY)
    seen = np.unique(wall // DAY % 7)
    weeks = [np.arange(7)] * bool(np.ptp(np.diff(hours, append=hours[0] + DAY)))
    weeks += [np.setdiff1d(np.arange(7), _WEEKEND)] * (not np.isin(seen, _WEEKEND).any())
    weeks += [seen] * bool(np.ptp(wall) >= 3 * WEEK and len(seen) < 7)
    for days in weeks if len(wall) >= 2 * len(hours) else ():
        pattern = Pattern.of(np.add.outer(days * DAY, hours).ravel(), WEEK)
        dates = _on(pattern, wall, "")
        if _is_filled(dates):
            yield dates


def _on(pattern: Pattern, times: Ordinals, unit: str) -> Timeline:
    return Timeline(Calendar(unit, pattern=pattern), pattern.ordinals(times))


def _is_filled(dates: Timeline) -> bool:
    return len(dates.steps) + 1 >= _LEAST_FILLED * dates.length


def _are_midnights_elsewhere(days: Ordinals, clock: Ordinals, in_utc: bool) -> bool:
    """East of Greenwich a day starts on the evening before, an hour earlier in summer."""
    hours = np.unique(np.where(clock == 0, DAY, clock)) / _HOUR
    if (hours * 4 % 1).any() or hours[0] < 10 or np.ptp(hours) > 1:
        return False
    following = days + (clock > 0)
    first_days = Calendar("M").days(Calendar("M").ordinals(following)).astype(np.int64)
    if (following == first_days).all():
        return bool(in_utc or len(hours) > 1 or hours[0] >= 22)
    apart = len(distinct(following)) == len(distinct(days * DAY + clock))
    return bool(apart and hours[0] >= 21 and (len(hours) > 1 or (in_utc and hours[0] >= 22)))
