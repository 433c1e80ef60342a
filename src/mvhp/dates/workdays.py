"""The calendar's regressors: trading days, leap years and Easter (Findley et al., 1998)."""

import numpy as np
from dateutil.easter import easter

from mvhp.core.arrays import Array
from mvhp.dates.calendar import Ordinals

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
TERMS = {"trading days": WEEKDAYS[:6], "leap year": ("leap year",), "Easter": ("Easter",)}
_EASTER_DAYS = 8


def regressors(first_months: Ordinals, months: int) -> dict[str, Array]:
    """For periods of so many months, each given by its first, counted from 1970.

    A weekday's is its count less that of Sundays. The other two are less their long-run mean.
    """
    each = np.add.outer(first_months, np.arange(months))
    start, end = ((each + k).astype("M8[M]").astype("M8[D]") for k in (0, 1))
    counts = [np.busday_count(start, end, mask) for mask in np.eye(7, dtype=int).tolist()]
    found = {name: counts[day] - counts[6] for day, name in enumerate(WEEKDAYS[:6])}
    found["leap year"] = (each % 12 == 1) * ((end - start).astype(int) - 28.25)
    years = each // 12 + 1970
    usual = _in_march(np.arange(1600, 2100)).mean()
    found["Easter"] = (1.0 * (each % 12 == 2) - (each % 12 == 3)) * (_in_march(years) - usual)
    return {name: values.sum(axis=1, dtype=float) for name, values in found.items()}


def _in_march(years: Ordinals) -> Array:
    """The share of the days before Easter Sunday that fall in March."""
    distinct, places = np.unique(years, return_inverse=True)
    sundays = [easter(year) for year in distinct.tolist()]
    in_april = np.array([(day.month == 4) * (day.day - 1) for day in sundays])
    return 1 - np.minimum(in_april, _EASTER_DAYS)[places.reshape(years.shape)] / _EASTER_DAYS
