"""The regressors of holidays, for months, weeks and days."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mvhp.core.arrays import Array, Mask
from mvhp.dates.calendar import Ordinals
from mvhp.dates.holidays import Holidays, easter_sundays, years_of
from mvhp.dates.workdays import WEEKDAYS

Groups = dict[str, dict[str, Array]]  # regressors by name, in the groups that go together
Named = Iterator[tuple[str, str, np.ndarray]]  # a group, a regressor, and its value on each day

_LEAST_YEARS = 3  # in which a holiday must fall to have an effect of its own
_WINDOW = 10  # days before and after a holiday that moves
_WANDERING_MONTHS = 5  # A holiday that has fallen in more belongs to no season.
# The days from 22 December to 6 January each have an effect of their own, counted from New Year.
_TURN_OF_YEAR = range(-10, 6)
_CHRISTMAS = -7
_DAYS_LOST = "working days lost"


def regressors(holidays: Holidays, first: Ordinals, last: Ordinals) -> Groups:
    """Return those of the periods with these first and last days, less their long-run means."""
    calendar = _Calendar(holidays)
    length = int((last - first).max()) + 1
    if length == 1:
        named = calendar.daily()
    else:
        named = calendar.weekly() if length < 28 else calendar.monthly()
    starts = (first - calendar.days[0]).clip(0, len(calendar.days))
    stops = (last + 1 - calendar.days[0]).clip(0, len(calendar.days))
    groups: Groups = defaultdict(dict)
    for group, name, values in named:
        sums = np.append(0, (values if length == 1 else values - values.mean()).cumsum())
        groups[group][name] = sums[stops] - sums[starts]
    return dict(groups)


def family(term: str) -> str:
    """Return the name under which a term of weeks or days is shrunk together with its like.

    One holiday has too few dates to show how large its effect may be, but all of them do.
    """
    if term in ("", _DAYS_LOST):
        return term
    _, has_side, side = term.rpartition(": ")
    return side if has_side else "holidays"


class _Calendar:
    """Each array has an entry for every day of the years that the holidays cover."""

    def __init__(self, holidays: Holidays) -> None:
        first, last = holidays.years
        self._dates = np.arange(str(first), str(last + 1), dtype="M8[D]")
        self.days = self._dates.astype(int)
        self._weekdays = (self.days + 3) % 7
        self._weekend = holidays.weekend
        self._working = ~np.isin(self._weekdays, holidays.weekend)
        self._worked = np.isin(self.days, holidays.worked)
        self._rested = np.isin(self.days, holidays.rested)
        self._marks = {name: np.isin(self.days, days) for name, days in holidays.days.items()}
        self._any = self._union(list(self._marks.values()))
        self._regular = {name: on for name, on in self._marks.items() if self._is_regular(on)}

        # A customary day that moves with Easter has a term of its own, and the others share one.
        self._customary: dict[str, Mask] = {}
        others = []
        for name, days in holidays.customary.items():
            on = np.isin(self.days, days)
            if self._is_regular(on) and _follows_easter(self.days[on]):
                self._customary[f"{name} (by custom)"] = on & self._working
            else:
                others.append(on & self._working)
        if others:
            self._customary["other days off by custom"] = self._union(others)

    def monthly(self) -> Named:
        """Yield the working days lost, and the days beside a holiday of another calendar."""
        months = self._dates.astype("M8[M]").astype(int) % 12

        def centred(values: np.ndarray, wanders: bool = False) -> Array:
            means = np.bincount(months, values) / np.bincount(months)
            return values - (values.mean() if wanders else means[months])

        wandering = {
            name for name, on in self._regular.items() if len(set(months[on])) > _WANDERING_MONTHS
        }
        seasonal = self._union([on for name, on in self._marks.items() if name not in wandering])
        lost = 1.0 * (seasonal & self._working) + self._rested - self._worked
        more = 1.0 * (self._any & ~seasonal & self._working)
        yield "holidays", "holidays", np.add(centred(lost), centred(more, wanders=True))

        to_new_year = (self._dates.astype("M8[Y]") + 1).astype("M8[D]").astype(int) - self.days
        if seasonal[to_new_year == -_CHRISTMAS].any():  # Where it is kept, few work on the eves.
            eves = np.isin(to_new_year, (1, 8)) & self._working & ~seasonal
            yield "24 and 31 December", "24 and 31 December", centred(1.0 * eves)
        for title, on in self._customary.items():
            yield title, title, centred(1.0 * on)

        taken = np.zeros(len(self.days), bool)
        for name, on in sorted(self._regular.items(), key=lambda pair: -pair[1].sum()):
            starts = _starts(on, _WINDOW)
            if _has_own_calendar(self.days[starts]) and taken[starts].mean() < 0.5:
                after = np.convolve(starts, np.full(_WINDOW, 1 / _WINDOW))[: len(on)]
                before = _moved(after, -_WINDOW)
                taken |= before + after > 0
                for side, values in (("before", before), ("after", after)):
                    yield name, f"{name}: {side}", centred(values, name in wandering)

    def weekly(self) -> Named:
        """Yield the working days lost, and each holiday's week with those on both sides."""
        lost = 1.0 * (self._any & self._working) + self._rested - self._worked
        yield _DAYS_LOST, _DAYS_LOST, lost
        for name, on in self._regular.items():
            starts = 1.0 * _starts(on, 3)
            for side, shift in (("", 0), (": week after", 7), (": week before", -7)):
                yield name + side, name + side, _moved(starts, shift)
            if (on & ~self._working).any():  # Fewer may keep it than keep the others.
                title = f"{name}: on a working day"
                yield title, title, 1.0 * (on & self._working)
        for title, on in self._customary.items():
            yield title, title, 1.0 * on

    def daily(self) -> Named:
        """Yield each holiday's effects on working days. On each day of the weekend, all share."""
        working = self._working
        is_holiday = self._any
        shifted = self._dates - _TURN_OF_YEAR[0]
        from_new_year = (shifted - shifted.astype("M8[Y]")).astype(int) + _TURN_OF_YEAR[0]
        keeps_christmas = is_holiday[from_new_year == _CHRISTMAS].mean() > 0.5
        turn = (from_new_year <= _TURN_OF_YEAR[-1]) & keeps_christmas

        for name, on in self._regular.items():
            yield name, name, 1.0 * (on & working & ~turn)
            for side, shift in (("before", -1), ("after", 1)):
                title = f"{name}: day {side}"
                yield title, title, _moved(1.0 * on, shift) * (working & ~is_holiday & ~turn)
        rare = is_holiday & ~self._union([turn, *self._regular.values()])
        yield "other holidays", "other holidays", 1.0 * (rare & working)
        for offset in _TURN_OF_YEAR:
            title = f"{32 + offset} December" if offset < 0 else f"{offset + 1} January"
            yield title, title, 1.0 * (turn & working & (from_new_year == offset))
        for title, on in self._customary.items():
            yield title, title, 1.0 * (on & ~turn)

        beside = {
            "on a holiday": is_holiday,
            "after a holiday": (_moved(1.0 * is_holiday, 1) > 0) & ~is_holiday,
            "before a holiday": (_moved(1.0 * is_holiday, -1) > 0) & ~is_holiday,
            "at the turn of the year": turn & ~is_holiday,
            "that was worked": self._worked,
        }
        for weekday, name in enumerate(WEEKDAYS):
            occasions = beside if weekday in self._weekend else {"of rest": self._rested}
            for words, on in occasions.items():
                yield f"{name} {words}", f"{name} {words}", 1.0 * (on & (self._weekdays == weekday))

    def _union(self, marks: list[Mask]) -> Mask:
        return np.any([np.zeros(len(self.days), bool), *marks], axis=0)

    def _is_regular(self, on: Mask) -> bool:
        return len(set(years_of(self.days[on]).tolist())) >= _LEAST_YEARS


def _starts(on: Mask, window: int) -> Mask:
    """Return the days of a holiday that have none of its others in the window before them."""
    return on & (_moved(np.convolve(on, np.ones(window))[: len(on)], 1) == 0)


def _keeps_near(days: Ordinals, anchors: Ordinals) -> bool:
    low, high = np.quantile(days - anchors, [0.1, 0.9])
    return bool(high - low <= _WINDOW)


def _follows_easter(days: Ordinals) -> bool:
    years = years_of(days)
    return any(
        _keeps_near(days, easter_sundays(years, is_orthodox)) for is_orthodox in (False, True)
    )


def _has_own_calendar(days: Ordinals) -> bool:
    """Return whether a holiday follows neither our calendar nor Easter, which has its own term."""
    dates = days.astype("M8[D]")
    new_years = ((dates + shift).astype("M8[Y]").astype("M8[D]").astype(int) for shift in (0, 183))
    return not (_follows_easter(days) or any(_keeps_near(days, anchors) for anchors in new_years))


def _moved(values: np.ndarray, days: int) -> Array:
    return np.roll(np.pad(values, abs(days)), days)[abs(days) :][: len(values)]
