"""The calendar's regressors: trading days, leap years and Easter (Findley et al., 1998)."""

import numpy as np

from mvhp.core.arrays import Array
from mvhp.dates.calendar import Ordinals
from mvhp.dates.holidays import easter_sundays

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
TERMS = {"trading days": WEEKDAYS[:6], "leap year": ("leap year",), "Easter": ("Easter",)}
_EASTER_DAYS = 8  # before Easter Sunday, as in X-13's default
# The years of the long-run mean. Orthodox Easter moves a day later in most centuries.
_LONG_RUN = {False: (1600, 2100), True: (1900, 2100)}


def regressors(first_months: Ordinals, months: int, is_orthodox: bool = False) -> dict[str, Array]:
    """Return those of periods of so many months, each given by its first, counted from 1970.

    A weekday's is its count less that of Sundays. The other two are less their long-run mean.
    """
    by_month = np.add.outer(first_months, np.arange(months))
    start, end = ((by_month + k).astype("M8[M]").astype("M8[D]") for k in (0, 1))
    counts = [np.busday_count(start, end, mask) for mask in np.eye(7, dtype=int).tolist()]
    values = {name: counts[day] - counts[6] for day, name in enumerate(WEEKDAYS[:6])}
    values["leap year"] = np.where(by_month % 12 == 1, (end - start).astype(int) - 28.25, 0)
    first, last = _LONG_RUN[is_orthodox]
    long_run = np.arange(12 * (first - 1970), 12 * (last - 1970)).reshape(-1, 12)
    usual = _before_easter(long_run, is_orthodox).mean(axis=0)
    values["Easter"] = _before_easter(by_month, is_orthodox) - usual[by_month % 12]
    return {name: of_months.sum(axis=1, dtype=float) for name, of_months in values.items()}


def _before_easter(months: Ordinals, is_orthodox: bool) -> Array:
    """Return the share of the days before Easter Sunday that fall in each month."""
    sundays = easter_sundays(months // 12 + 1970, is_orthodox)
    start, end = ((months + k).astype("M8[M]").astype("M8[D]").astype(int) for k in (0, 1))
    overlap = np.minimum(end, sundays) - np.maximum(start, sundays - _EASTER_DAYS)
    return overlap.clip(0) / _EASTER_DAYS
