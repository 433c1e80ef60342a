"""Holidays by name, and their regressors for months, weeks and days."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter

from mvhp.core.arrays import Array, Mask
from mvhp.dates.calendar import Ordinals
from mvhp.dates.workdays import WEEKDAYS
from mvhp.errors import OptionError, unknown

Groups = dict[str, dict[str, Array]]  # regressors by name, in the groups that are tested together

_AHEAD = 30  # years past the sample that a model keeps, for its forecasts and later data
_LEAST_YEARS = 3  # in which a holiday must fall to have an effect of its own
_WINDOW = 10  # days before and after a holiday that moves
_REGIONAL = 0.25  # the share of a country's regions that must keep a holiday for days to show it


class Holidays(NamedTuple):
    """Days count from 1970. Names change between versions of their source, so a model keeps
    these."""

    label: str
    years: tuple[int, int]  # the first and the last that it covers
    weekend: tuple[int, ...]  # Monday is 0
    days: Mapping[str, tuple[int, ...]]


def of_table(label: str, days: Iterable[int], names: Iterable[str]) -> Holidays:
    by_name = defaultdict(set)
    for day, name in zip(days, names, strict=True):
        by_name[name].add(day)
    years = _years(np.array([day for own in by_name.values() for day in own]))
    listed = {name: tuple(sorted(own)) for name, own in sorted(by_name.items())}
    return Holidays(label, (int(years.min()), int(years.max())), (5, 6), listed)


@lru_cache(maxsize=64)
def of_country(code: str, first: int, last: int, regional: bool) -> Holidays:
    """``code`` is such as DE or DE-BY. With ``regional``, also what many of its regions keep."""
    import holidays

    country, _, region = code.strip().partition("-")
    known = holidays.list_supported_countries()
    if country.upper() not in known:
        names = {
            name.replace("_", " ").title(): row[1]
            for name, row in holidays.registry.COUNTRIES.items()
        }
        if code.title() not in names:
            raise OptionError(
                f"In holidays= (--holidays): {unknown('country', code, [*known, *names])}"
            )
        country = names[code.title()]
        region = ""
    country = country.upper()
    regions = known[country]
    region = {r.upper(): r for r in regions}.get(region.upper(), region)
    if region and region not in regions:
        raise OptionError(
            f"In holidays= (--holidays): {unknown(f'region of {country}', region, regions)}"
        )

    def listed(region: str | None, years: Iterable[int]) -> tuple[Any, set[tuple[int, str]]]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It warns of years that it covers in part; see below.
            found = holidays.country_holidays(country, region, years, language="en_US")
        epoch = np.datetime64(0, "D").item()
        return found, {
            ((day - epoch).days, _bare(name)) for day in found for name in found.get_list(day)
        }

    years = range(first - 1, last + _AHEAD + 1)
    source, pairs = listed(region or None, years)
    if regional and not region:
        counts = Counter(pair for each in regions for pair in listed(each, years)[1])
        pairs |= {pair for pair, count in counts.items() if count >= _REGIONAL * len(regions)}
    if not pairs:
        return Holidays(code, (source.start_year, source.end_year), (5, 6), {})
    found = of_table(code, *zip(*pairs, strict=True))
    # Where a lunar calendar runs out, only the fixed holidays are left.
    counts_by_year = Counter(_years(np.array([day for day, _ in pairs])).tolist())
    full = [
        year
        for year, count in counts_by_year.items()
        if count > 0.5 * np.median([*counts_by_year.values()])
    ]
    return found._replace(years=(min(full), max(full)), weekend=tuple(sorted(source.weekend)))


def regressors(holidays: Holidays, first: Ordinals, last: Ordinals) -> Groups:
    """For the periods with these first and last days. Each is less its mean over the long run."""
    start, end = (
        np.datetime64(str(year), "D").astype(int) for year in np.add(holidays.years, [0, 1])
    )
    days = np.arange(start, end)
    marks = {name: np.isin(days, own) for name, own in holidays.days.items()}
    regular = {name: on for name, on in marks.items() if len(set(_years(days[on]))) >= _LEAST_YEARS}
    length = int((last - first).max()) + 1
    kind = _daily if length == 1 else _weekly if length < 28 else _monthly
    found: Groups = defaultdict(dict)
    for group, name, values in kind(days, marks, regular, holidays.weekend):
        sums = np.append(0, (values - values.mean() * (length > 1)).cumsum())
        found[group][name] = (
            sums[(last + 1 - start).clip(0, len(days))] - sums[(first - start).clip(0, len(days))]
        )
    return dict(found)


Named = Iterator[tuple[str, str, Array]]  # a group, a regressor, and its value on each day


def _monthly(
    days: Ordinals, marks: dict[str, Mask], regular: dict[str, Mask], weekend: tuple[int, ...]
) -> Named:
    """The working days lost; and around each holiday of another calendar, the days beside it."""
    months = days.astype("M8[D]").astype("M8[M]").astype(int) % 12
    working = ~np.isin((days + 3) % 7, weekend)

    def centred(values: Array, wanders: bool) -> Array:
        means = np.bincount(months, values) / np.bincount(months)
        return values - (values.mean() if wanders else means[months])

    wandering = {name for name, on in regular.items() if len(set(months[on])) > 5}
    lost = np.any(
        [np.zeros(len(days)), *(marks[name] for name in marks.keys() - wandering)], axis=0
    )
    more = np.any([lost, *(marks[name] for name in wandering)], axis=0) & ~lost
    yield (
        "holidays",
        "holidays",
        centred(1.0 * lost * working, False) + centred(1.0 * more * working, True),
    )
    left = (days.astype("M8[D]").astype("M8[Y]") + 1).astype("M8[D]").astype(int) - days
    if lost[left == 7].any():  # Where Christmas is kept, few work on the eves either.
        title = "24 and 31 December"
        yield title, title, centred(1.0 * (np.isin(left, (1, 8)) & working & ~lost), False)
    taken = np.zeros(len(days), bool)
    for name, on in sorted(regular.items(), key=lambda pair: -pair[1].sum()):
        starts = on & (_moved(np.convolve(on, np.ones(_WINDOW))[: len(on)], 1) == 0)
        if _moves(days[starts]) and taken[starts].mean() < 0.5:
            after = np.convolve(starts, np.full(_WINDOW, 1 / _WINDOW))[: len(on)]
            before = _moved(after, -_WINDOW)
            taken |= before + after > 0
            for side, values in (("before", before), ("after", after)):
                yield name, f"{name}: {side}", centred(values, name in wandering)


def _weekly(
    days: Ordinals, marks: dict[str, Mask], regular: dict[str, Mask], weekend: tuple[int, ...]
) -> Named:
    for name, on in regular.items():
        starts = 1.0 * (on & (_moved(np.convolve(on, np.ones(3))[: len(on)], 1) == 0))
        for side, shift in (("", 0), (": week after", 7), (": week before", -7)):
            yield name + side, name + side, _moved(starts, shift)


def _daily(
    days: Ordinals, marks: dict[str, Mask], regular: dict[str, Mask], weekend: tuple[int, ...]
) -> Named:
    """On working days each holiday has effects of its own; on each day of the weekend, all
    share."""
    weekdays = (days + 3) % 7
    dates = days.astype("M8[D]")
    working = ~np.isin(weekdays, weekend)
    any_ = np.any([np.zeros(len(days)), *marks.values()], axis=0)
    from_new_year = ((dates + 10) - (dates + 10).astype("M8[Y]")).astype(int) - 10
    turn = (from_new_year < 6) & (any_[from_new_year == -7].mean() > 0.5)  # where Christmas is kept
    for name, on in regular.items():
        yield name, name, 1.0 * (on & working & ~turn)
        for side, shift in (("before", -1), ("after", 1)):
            title = f"{name}: day {side}"
            yield title, title, _moved(1.0 * on, shift) * (working & ~any_ & ~turn)
    rare = any_ & ~np.any([turn, *regular.values()], axis=0)
    yield "other holidays", "other holidays", 1.0 * (rare & working)
    for offset in range(-10, 6):
        title = f"{32 + offset} December" if offset < 0 else f"{offset + 1} January"
        yield title, title, 1.0 * (turn & working & (from_new_year == offset))
    beside = {"on a holiday": any_, "after a holiday": _moved(1.0 * any_, 1) * ~any_}
    beside |= {
        "before a holiday": _moved(1.0 * any_, -1) * ~any_,
        "at the turn of the year": turn & ~any_,
    }
    for day in weekend:
        for words, on in beside.items():
            title = f"{WEEKDAYS[day]} {words}"
            yield title, title, 1.0 * on * (weekdays == day)


def _moves(days: Ordinals) -> bool:
    """Whether a holiday follows neither our calendar nor Easter, which has a term of its own."""
    years = _years(days)
    dates = days.astype("M8[D]")
    anchors = [dates.astype("M8[Y]").astype("M8[D]"), (dates + 183).astype("M8[Y]").astype("M8[D]")]
    for method in (EASTER_WESTERN, EASTER_ORTHODOX):
        anchors.append(np.array([easter(year, method) for year in years.tolist()], "M8[D]"))
    spreads = (np.quantile((dates - anchor).astype(int), [0.1, 0.9]) for anchor in anchors)
    return all(high - low > _WINDOW for low, high in spreads)


def _moved(values: np.ndarray, days: int) -> Array:
    return np.roll(np.pad(values, abs(days)), days)[abs(days) :][: len(values)]


def _years(days: Ordinals) -> Ordinals:
    return days.astype("M8[D]").astype("M8[Y]").astype(int) + 1970


def _bare(name: str) -> str:
    """A day in lieu, or an estimated date, counts with the holiday itself."""
    return re.sub(r" \((observed|estimated|observed, estimated)\)$", "", name)
