"""The calendar behind a pandas index, and how that index goes on."""

import datetime
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from mvhp.dates import spacing, spelling, timeline
from mvhp.dates.calendar import Calendar, Ordinals, Timeline, distinct, spaced
from mvhp.errors import DataError


def timeline_of(index: pd.Index) -> Timeline | None:
    """The periods that an index names, or None where it only labels rows."""
    if isinstance(index, pd.MultiIndex) or not len(index):
        return None
    if index.hasnans and index.dtype.kind != "f":
        row = int(index.isna().argmax()) + 1
        raise DataError(f"Row {row} has no date. Give it one, or drop the row.")
    if isinstance(index, pd.PeriodIndex):
        return _of_periods(index)
    if index.dtype.kind in "iuf":
        return _of_numbers(index)
    if isinstance(index[0], datetime.date):
        return _of_times(index)
    if isinstance(index[0], pd.Period):
        return _of_periods(pd.PeriodIndex(list(index)))
    if isinstance(index[0], str):
        return _of_labels(list(map(str, index)))
    return None


# Dates keep to a place in their month if this share of the last so many do. Holidays move a few,
# and by chance five months in seven end on a business day.
_USUALLY = 0.9
_RECENT = 60


def continued(index: pd.Index, dates: Timeline | None, horizon: int) -> pd.Index:
    """The labels of the next periods, in the manner of a sorted index."""
    ahead = np.arange(1, horizon + 1)
    if dates is None:
        last = index[-1] if index.dtype.kind in "iu" else len(index) - 1
        return pd.Index(last + ahead, name=index.name)
    calendar = dates.calendar
    ordinals = dates.at(np.r_[0, ahead] + dates.length - 1)
    if isinstance(index, pd.PeriodIndex):
        if calendar.pattern or (calendar.unit and index.freqstr == "D"):
            return continued(_as_times(index), dates, horizon).to_period(index.freq)
        ordinals = index.asi8[-1] + np.gcd.reduce(np.diff(index.asi8)) * ahead
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if index.dtype.kind in "iuf":
        return pd.Index(_next_numbers(index.to_numpy(), dates, ahead), name=index.name)
    if not isinstance(index[0], datetime.date):
        return pd.Index(calendar.labels(ordinals[1:]), name=index.name)

    times = _as_times(index)
    last = times[-1]
    if times.freq is not None:
        return pd.date_range(last, periods=horizon + 1, freq=times.freq, name=index.name)[1:]
    months = calendar.months
    if months:
        offset = _month_offset(times)
        future = [last + offset(int(months * k)) for k in ahead]
    elif calendar.pattern and not calendar.unit:
        instants = calendar.pattern.times(ordinals)
        future = list(last + pd.to_timedelta(instants[1:] - instants[0], unit="us"))
    else:
        days = calendar.days(ordinals).astype(int)
        future = [last + pd.DateOffset(days=int(day)) for day in days[1:] - days[0]]
    return pd.DatetimeIndex(future, name=index.name)


def _month_offset(times: pd.DatetimeIndex) -> Callable[[int], pd.DateOffset]:
    """Return the step of so many months that keeps to the dates' place in their month."""
    offsets = (
        pd.offsets.MonthEnd,
        pd.offsets.MonthBegin,
        pd.offsets.BusinessMonthEnd,
        pd.offsets.BusinessMonthBegin,
    )
    shares = [np.mean([kind().is_on_offset(time) for time in times[-_RECENT:]]) for kind in offsets]
    if max(shares) < _USUALLY:
        return lambda count: pd.DateOffset(months=count)
    offset = offsets[int(np.argmax(shares))]
    # A holiday may have put the last date before its month's end, which is then the first step.
    is_end = offset in (pd.offsets.MonthEnd, pd.offsets.BusinessMonthEnd)
    skipped = int(
        is_end
        and offset().rollforward(times[-1]).month == times[-1].month
        and not offset().is_on_offset(times[-1])
    )
    return lambda count: offset(count + skipped)


def _next_numbers(numbers: np.ndarray, dates: Timeline, ahead: Ordinals) -> np.ndarray:
    """Codes such as 202012 go on as they did a year earlier."""
    calendar = dates.calendar
    positions = distinct(dates.positions)
    if not calendar.unit or calendar.unit == "Y":
        return numbers[-1] + calendar.step * ahead
    ordinals = dates.at(positions[-1] + ahead)
    year = 10 ** int(np.log10(numbers[-1] / 1000))
    if calendar.months and 12 % calendar.months == 0:
        count = 12 // calendar.months
        known = dict(
            zip((positions % count).tolist(), zip(positions, numbers, strict=True), strict=True)
        )
        if len(known) == count:
            earlier = np.array([known[k] for k in ((positions[-1] + ahead) % count).tolist()]).T
            later = earlier[1] + year * ((positions[-1] + ahead - earlier[0]) // count)
            return later.astype(numbers.dtype)
    if calendar.unit == "W" and year == 100:
        codes = [int(numbers[-1])]
        iso = 53 in numbers % 100
        for _ in range(calendar.step * len(ahead)):
            own, week = divmod(codes[-1], 100)
            weeks = datetime.date(own, 12, 28).isocalendar().week if iso else 52
            codes.append(codes[-1] + 1 if week < weeks else 100 * own + 101)
        return np.array(codes[calendar.step :: calendar.step], numbers.dtype)
    form = {100: "%Y%m", 1000: "%Y%j", 10_000: "%Y%m%d"}
    days = calendar.days(ordinals).tolist()
    if year in form:
        return np.array([int(day.strftime(form[year])) for day in days], numbers.dtype)
    return np.array(calendar.labels(ordinals))


def _as_times(index: pd.Index) -> pd.DatetimeIndex:
    """In microseconds, which reach back before 1677."""
    if isinstance(index, pd.PeriodIndex):
        return pd.DatetimeIndex(index.asfreq("s", "start").asi8.astype("M8[s]"), name=index.name)
    if index.dtype.kind == "M" or getattr(index[0], "tzinfo", None) is not None:
        return pd.DatetimeIndex(index)
    return pd.DatetimeIndex(np.array(list(index), "M8[us]"), name=index.name)


def _of_periods(index: pd.PeriodIndex) -> Timeline:
    code = index.freqstr.lstrip("0123456789")[0]
    if index.freqstr in ("M", "Q-DEC", "Y-DEC") and 1 in np.diff(index.asi8):
        return Timeline(Calendar(code), index.asi8)
    if code not in "YAQMWBD":
        by_seconds = index.freqstr.endswith(("h", "min")) or code == "s"
        return _of_times(_as_times(index)) if by_seconds else spaced("", index.asi8)
    days = index.asfreq("D", "end" if code in "WYQ" and index.freq.n == 1 else "start").asi8
    if code == "Q" and index.freq.n == 1:
        return spacing.from_days(days, "Q" if (np.diff(np.sort(index.asi8)) % 2).any() else None)
    return spacing.from_days(days, code if len(index) < 3 and code in "YM" else None)


def _of_times(index: pd.Index) -> Timeline:
    times = _as_times(index)
    wall = times.tz_localize(None).to_numpy().astype("M8[us]").view(np.int64)
    zone = np.full(len(wall), spacing.NO_ZONE)
    if times.tz is not None:
        zone = wall - times.tz_convert(None).to_numpy().astype("M8[us]").view(np.int64)
    dates = spacing.from_times(wall, zone)
    # An index with a frequency of its own skips nothing, be it a holiday or a night.
    vouched = times.freq is not None and dates.length != len(times) == len(distinct(wall))
    return spacing.listed(wall) if vouched else dates


def _of_numbers(index: pd.Index) -> Timeline | None:
    """Years, codes of periods, or a count that is titled as time. Others may be row numbers."""
    values = index.to_numpy(float)
    whole = index.dtype.kind != "f"
    titled = spelling.is_time_title(str(index.name))
    if np.isnan(values).any() or not (titled or index.name is None):
        return None
    if _like_years(values):
        return None if is_doubtful(index) else _of_years(values.astype(np.int64), titled)
    counting = (np.abs(np.diff(values)) == 1).all() or (whole and values.min() < 19_000)
    for stamps in timeline.from_numbers(values) if titled or not counting else ():
        serial = stamps.form[0] == "D" and values.min() < 100_000
        if (stamps.form != "").all() and not serial and (dates := _resolved(stamps, titled)):
            return dates
    if titled and not (values % 1).any():
        return spaced("", values.astype(np.int64))
    return None


def is_doubtful(index: pd.Index) -> bool:
    """Whether it may hold years out of order, or just as well the row numbers of a sorted table."""
    unnamed = index.dtype.kind in "iu" and index.name is None and len(index) > 1
    return unnamed and not index.is_monotonic_increasing and _like_years(index.to_numpy(float))


def _like_years(values: np.ndarray) -> bool:
    return bool(values.min() >= 1600 and values.max() <= 2200 and not (values % 1).any())


def _of_years(years: Ordinals, titled: bool) -> Timeline:
    dates = Timeline(spaced("Y", years).calendar, years - 1970)
    recent = years.min() >= 1850 and years.max() <= datetime.date.today().year + 10
    if titled or (recent and dates.length == len(years)):
        return dates
    remark = (
        f"Took the index, {years.min()} to {years.max()}, for years. If it holds row numbers, use "
        "reset_index(drop=True); if years, name it 'year'."
    )
    return dates._replace(calendar=replace(dates.calendar, remark=remark))


def _resolved(stamps: timeline.Stamps, titled: bool) -> Timeline | None:
    """Numbers without a title are believed only if they leave few missing values."""
    try:
        dates, kept = timeline.resolve(stamps)
    except DataError:
        return None
    return dates if kept.all() and (titled or 0.9 * dates.length <= len(kept)) else None


def _of_labels(labels: list[str]) -> Timeline | None:
    if all(map(str.isdecimal, labels)) and len(labels[0]) > 4:
        return _of_numbers(pd.Index(list(map(float, labels))))
    stamps = timeline.from_labels(labels)
    unread = stamps.form == ""
    if unread.mean() > 0.5:
        return None
    try:
        if not unread.any():
            dates, kept = timeline.resolve(stamps)
            if kept.all():
                return dates
            raise timeline.BadDate("is of another frequency. Drop the row.", int(kept.argmin()))
        raise timeline.BadDate("is no date. Correct it, or drop the row.", int(unread.argmax()))
    except timeline.BadDate as error:
        raise DataError(f"{labels[error.entry]!r} in row {error.entry + 1} {error}") from None
