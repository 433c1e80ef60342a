"""The calendar behind a pandas index, and how that index goes on."""

import datetime

import numpy as np
import pandas as pd

from mvhp.dates import spelling, timeline
from mvhp.dates.calendar import Calendar, Timeline, from_days, spaced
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
    if isinstance(index, pd.DatetimeIndex):
        return _of_times(index)
    if index.dtype.kind in "iu":
        return _of_integers(index)
    if isinstance(index[0], datetime.date):
        return _of_times(pd.DatetimeIndex(index))
    if isinstance(index[0], str):
        return _of_labels(list(map(str, index)))
    return None


def continued(index: pd.Index, dates: Timeline | None, horizon: int) -> pd.Index:
    """The labels of the next periods, in the manner of a sorted index."""
    ahead = np.arange(1, horizon + 1)
    if dates is None:
        last = index[-1] if index.dtype.kind in "iu" else len(index) - 1
        return pd.Index(last + ahead, name=index.name)
    calendar, ordinals = dates.calendar, dates.at(dates.length - 1 + ahead)
    if isinstance(index, pd.PeriodIndex):
        if calendar.unit and index.freqstr == "D":
            return continued(index.to_timestamp(), dates, horizon).to_period("D")
        ordinals = index.asi8[-1] + np.gcd.reduce(np.diff(index.asi8)) * ahead
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if index.dtype.kind in "iu":
        return pd.Index(index[-1] + calendar.step * ahead, name=index.name)
    if isinstance(index[0], str):
        return pd.Index(calendar.labels(ordinals), name=index.name)

    times = pd.DatetimeIndex(index)
    last = times[-1]
    if times.freq is not None:
        return pd.date_range(last, periods=horizon + 1, freq=times.freq, name=index.name)[1:]
    if months := calendar.months:
        offset = pd.offsets.MonthEnd if times.is_month_end.all() else _months
        future = [last + offset(int(months * k)) for k in ahead]
    elif calendar.unit:
        days = calendar.days(ordinals) - calendar.days(dates.ordinals.max(keepdims=True))
        future = [last + pd.DateOffset(days=int(day)) for day in days.astype(int)]
    else:
        future = list(last + pd.to_timedelta(ahead * calendar.step, unit=times.unit))
    return pd.DatetimeIndex(future, name=index.name)


def _months(count: int) -> pd.DateOffset:
    return pd.DateOffset(months=count)


def _of_periods(index: pd.PeriodIndex) -> Timeline:
    code = index.freqstr.lstrip("0123456789")[0]
    if index.freqstr in ("M", "Q-DEC", "Y-DEC") and 1 in np.diff(index.asi8):
        return Timeline(Calendar(code), index.asi8)
    if code not in "YAQMWBD":
        return spaced("", index.asi8)
    days = index.asfreq("D", "end" if code in "WYQ" and index.freq.n == 1 else "start").asi8
    if code == "Q" and index.freq.n == 1:
        return from_days(days, "Q" if (np.diff(np.sort(index.asi8)) % 2).any() else None)
    return from_days(days, code if len(index) < 3 and code in "YM" else None)


def _of_times(index: pd.DatetimeIndex) -> Timeline:
    days = index.tz_localize(None).to_numpy().astype("M8[D]").astype(np.int64)
    if len(pd.unique(days)) < index.nunique():
        return spaced("", index.asi8)
    return from_days(days)


def _of_integers(index: pd.Index) -> Timeline | None:
    """Years, or a count that is titled as time. Other integers may be mere row numbers."""
    values = index.to_numpy(np.int64)
    titled = spelling.is_time_title(str(index.name))
    if values.min() >= 1600 and values.max() <= 2200 and (titled or index.name is None):
        return Timeline(spaced("Y", values).calendar, values - 1970)
    if not titled:
        return None
    for stamps in timeline.from_numbers(values.astype(float)):
        if (stamps.form != "").all() and values.min() > 100_000:
            return timeline.resolve(stamps)[0]
    return Timeline(Calendar(step=spaced("", values).calendar.step), values)


def _of_labels(labels: list[str]) -> Timeline | None:
    stamps = timeline.from_labels(labels)
    unread = stamps.form == ""
    if unread.mean() > 0.5:
        return None
    try:
        if unread.any():
            raise timeline.BadDate("is no date. Correct it, or drop the row.", int(unread.argmax()))
        return timeline.resolve(stamps)[0]
    except timeline.BadDate as error:
        raise DataError(f"{labels[error.entry]!r} in row {error.entry + 1} {error}") from None
