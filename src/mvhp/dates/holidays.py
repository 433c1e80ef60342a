"""A country's or a user's holidays, and the days on which it worked."""

import datetime
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter

from mvhp.dates.calendar import Ordinals
from mvhp.errors import OptionError, unknown

Days = Mapping[str, tuple[int, ...]]  # by name, counted from 1970

_AHEAD = 30  # years past the sample that a model keeps, for its forecasts and later data
# The share of a country's regions that must keep a holiday: single days show even a minority's.
_REGIONS_FOR_DAYS = 0.25
_MOST_REGIONS = 0.5
# The source's kinds of days on which many do not work, although they are no holidays by law.
_CUSTOMARY = ("optional", "bank", "de_facto")
_EU_CODES = {"EL": "GR", "UK": "GB"}  # where Eurostat departs from ISO 3166
_ORTHODOX = ("RU", "BY")  # whose lists of holidays do not show which Easter they keep
_EPOCH = datetime.date(1970, 1, 1)


class Holidays(NamedTuple):
    """Names change between versions of their source, so a model keeps these dates."""

    label: str
    years: tuple[int, int]  # the first and the last that it covers
    weekend: tuple[int, ...]  # at the end of the sample; Monday is 0
    days: Days
    customary: Days = {}  # noqa: RUF012  (Never changed. Such as Carnival.)
    worked: tuple[int, ...] = ()  # days of that weekend which were worked
    rested: tuple[int, ...] = ()  # other days that belonged to the weekend of their time
    is_orthodox: bool = False  # whether its Easter is
    caveat: str = ""  # what the source says of the sample's years


def of_table(label: str, days: Iterable[int], names: Iterable[str]) -> Holidays:
    """Return the holidays with these dates and names, and a weekend of Saturday and Sunday."""
    by_name = _by_name(zip(days, names, strict=True))
    every = np.array([day for dates in by_name.values() for day in dates])
    years = years_of(every)
    covered = int(years.min()), int(years.max())
    return Holidays(label, covered, (5, 6), by_name, is_orthodox=_keeps_orthodox_easter(every))


@lru_cache(maxsize=64)
def of_country(code: str, first: int, last: int, is_daily: bool) -> Holidays:
    """Return those of a country such as DE, or a region such as DE-BY, for a sample's years."""
    import holidays

    country, region = _place(code)
    years = range(first - 1, last + _AHEAD + 1)
    source = _source(country, region, years)
    pairs = _pairs(source)
    if not pairs:
        return Holidays(code, (source.start_year, source.end_year), (5, 6), {})
    if region is None:
        regions = holidays.list_supported_countries()[country]
        counts = Counter(pair for name in regions for pair in _pairs(_source(country, name, years)))
        least = len(regions) * (_REGIONS_FOR_DAYS if is_daily else _MOST_REGIONS)
        pairs |= {pair for pair, count in counts.items() if count > least}

    legal = of_table(code, *zip(*pairs, strict=True))
    legal_days = {day for day, _ in pairs}
    customary: set[tuple[int, str]] = set()
    for category in _CUSTOMARY:
        if category in source.supported_categories:
            customary |= _pairs(_source(country, region, years, category))

    # Where a lunar calendar runs out, only the fixed holidays are left.
    by_year = Counter(years_of(np.array([day for day, _ in pairs])).tolist())
    full = [year for year, count in by_year.items() if count > np.median([*by_year.values()]) / 2]
    covered = min(full), max(full)
    weekend, worked, rested = _working_week(source, covered, last, legal_days)
    return legal._replace(
        years=covered,
        weekend=weekend,
        customary=_by_name(pair for pair in customary if pair[0] not in legal_days),
        worked=worked,
        rested=rested,
        is_orthodox=legal.is_orthodox or country in _ORTHODOX,
        caveat=_caveat(country, region, range(first, last + 1)),
    )


def years_of(days: Ordinals) -> Ordinals:
    """Return the year of each day."""
    return days.astype("M8[D]").astype("M8[Y]").astype(int) + 1970


def easter_sundays(years: Ordinals, is_orthodox: bool) -> Ordinals:
    """Return the day of Easter in each year."""
    method = EASTER_ORTHODOX if is_orthodox else EASTER_WESTERN
    distinct, places = np.unique(years, return_inverse=True)
    sundays = np.array([(easter(year, method) - _EPOCH).days for year in distinct.tolist()])
    return sundays[places.reshape(years.shape)]


def _place(code: str) -> tuple[str, str | None]:
    """Return the source's codes of a country and of any region."""
    import holidays

    country, _, region = code.strip().partition("-")
    country = _EU_CODES.get(country.upper(), country.upper())
    known = holidays.list_supported_countries()
    if country not in known:
        registry = holidays.registry.COUNTRIES
        by_name = {name.replace("_", " ").title(): row[1] for name, row in registry.items()}
        if code.title() not in by_name:
            problem = unknown("country", code, [*known, *by_name])
            raise OptionError(f"In holidays= (--holidays): {problem}")
        return by_name[code.title()], None
    regions = {name.upper(): name for name in known[country]}
    if region and region.upper() not in regions:
        problem = unknown(f"region of {country}", region, known[country])
        raise OptionError(f"In holidays= (--holidays): {problem}")
    return country, regions.get(region.upper())


def _source(country: str, region: str | None, years: range, category: str | None = None) -> Any:
    import holidays

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `_caveat` asks about the years that matter.
        return holidays.country_holidays(
            country, region, years, expand=False, language="en_US", categories=category
        )


def _caveat(country: str, region: str | None, years: range) -> str:
    import holidays

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        holidays.country_holidays(country, region, years)
    said = (str(warning.message) for warning in caught if warning.category is UserWarning)
    return " ".join(dict.fromkeys(said))


def _pairs(source: Any) -> set[tuple[int, str]]:
    """Return each day with its names. One in lieu, or an estimated one, counts as the holiday."""
    suffix = re.compile(r" \((observed|estimated|observed, estimated)\)$")
    return {
        ((day - _EPOCH).days, suffix.sub("", name))
        for day in source
        for name in source.get_list(day)
    }


def _by_name(pairs: Iterable[tuple[int, str]]) -> dict[str, tuple[int, ...]]:
    by_name = defaultdict(set)
    for day, name in pairs:
        by_name[name].add(day)
    return {name: tuple(sorted(days)) for name, days in sorted(by_name.items())}


def _working_week(
    source: Any, years: tuple[int, int], last: int, legal_days: set[int]
) -> tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...]]:
    """Return the weekend of the ``last`` year, and the days worked and rested against it."""
    dates = np.arange(str(years[0]), str(years[1] + 1), dtype="M8[D]")
    days = dates.astype(int)
    is_working = np.array([source.is_working_day(date) for date in dates.tolist()])
    weekdays = (days + 3) % 7
    in_last = years_of(days) == np.clip(last, *years)
    weekend = tuple(k for k in range(7) if is_working[in_last & (weekdays == k)].mean() < 0.5)
    in_weekend = np.isin(weekdays, weekend)
    is_ordinary = ~np.isin(days, list(legal_days))
    worked = days[in_weekend & is_working & is_ordinary]
    rested = days[~in_weekend & ~is_working & is_ordinary]
    return weekend, tuple(worked.tolist()), tuple(rested.tolist())


def _keeps_orthodox_easter(days: Ordinals) -> bool:
    """Return whether more of the days fall from Good Friday to Easter Monday of that Easter."""
    years = years_of(days)
    orthodox, western = (
        np.isin(days - easter_sundays(years, is_orthodox), (-2, -1, 0, 1)).sum()
        for is_orthodox in (True, False)
    )
    return bool(orthodox - western > len(set(years.tolist())) / 2)
