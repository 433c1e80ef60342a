"""The terms in the model file: events, regressors, calendars, spans, and the shocks' tails."""

from typing import Any

import numpy as np

from mvhp.dates.holidays import Holidays
from mvhp.files.damage import damaged, is_of
from mvhp.model.student_t import StudentT
from mvhp.specification.spans import HOWS, Aggregate
from mvhp.specification.sums import Summand
from mvhp.specification.terms import KINDS, CalendarTerm, Event, Observance, SlowSeason, Terms

_RECORDS: dict[str, Any] = {
    "events": Event,
    "calendar": CalendarTerm,
    "aggregates": Aggregate,
    "summands": Summand,
    "indirect": Summand,
    "slow_seasons": SlowSeason,
}
_NAMES = ("regressors", "as_calendar")
_FLAGS = ("heavy_tails", "totals")
KEYS = (*_NAMES, *_RECORDS, "holidays", *_FLAGS, "degrees_of_freedom")

_HOLIDAY_KEYS = (
    "series",
    "label",
    "years",
    "weekend",
    "dates",
    "customary",
    "worked",
    "rested",
    "orthodox",
    "caveat",
)
_DEGREES_OF_VERSION_3 = 8
_LEAST_DEGREES = 2  # With no more, the shocks have no variance.


def written(terms: Terms) -> dict[str, Any]:
    """Return the terms that the model has, as JSON values."""
    content: dict[str, Any] = {key: list(getattr(terms, key)) for key in _NAMES}
    content |= {key: list(map(_written_record, getattr(terms, key))) for key in _RECORDS}
    content["holidays"] = list(map(_written_observance, terms.holidays))
    content["totals"] = bool(terms.totals)
    if terms.tails:
        content |= {"heavy_tails": True, "degrees_of_freedom": terms.tails.degrees}
    return {key: value for key, value in content.items() if value}


def read(content: dict[str, Any], d: int, version: int) -> Terms:
    """Return the terms of a file of d series."""
    for key in _FLAGS:
        if not is_of(bool, content.get(key, False)):
            raise damaged(f"{key!r} must be true or false, without quotes")
    for key in (*_NAMES, *_RECORDS, "holidays"):
        if not is_of(list, content.get(key, [])):
            raise damaged(f"{key!r} must be a list")
    fields: dict[str, Any] = {key: tuple(content.get(key, ())) for key in _NAMES}
    for key, names in fields.items():
        if not all(is_of(str, name) for name in names):
            raise damaged(f"{key!r} must be a list of names")
    for key in _RECORDS:
        fields[key] = tuple(_read_record(key, record, d) for record in content.get(key, ()))
    return Terms(
        holidays=tuple(_read_observance(record, d) for record in content.get("holidays", ())),
        totals=content.get("totals", False),
        tails=_read_tails(content, version),
        **fields,
    )


def _read_tails(content: dict[str, Any], version: int) -> StudentT | None:
    if "degrees_of_freedom" in content and "heavy_tails" not in content:
        raise damaged("'degrees_of_freedom' and 'heavy_tails' go together")
    if not content.get("heavy_tails"):
        return None
    degrees = content.get("degrees_of_freedom", _DEGREES_OF_VERSION_3 if version < 4 else 0)
    if not is_of(float, degrees) or degrees <= _LEAST_DEGREES:
        raise damaged(f"'degrees_of_freedom' must be a number above {_LEAST_DEGREES}")
    return StudentT(degrees)


def _written_record(record: Any) -> dict[str, Any]:
    """Return a record's fields, without those at their defaults."""
    defaults = record._field_defaults.items()
    return {
        name: value for name, value in record._asdict().items() if (name, value) not in defaults
    }


def _read_record(key: str, given: Any, d: int) -> Any:
    record = _RECORDS[key]
    _check_keys(key, given, record._fields)
    fields = record._field_defaults | given
    allowed = {
        "series": range(d),
        "source": range(d),
        "kind": KINDS,
        "how": HOWS,
        "span": range(2, 2**31),
        "months": range(13),
        "first_month": range(12),
    }
    for name, kind in record.__annotations__.items():
        value = fields.get(name)
        if not is_of(kind, value) or value not in allowed.get(name, [value]):
            raise damaged(f"the {name!r} of an entry of {key!r} is missing or not valid")
    return record(**fields)


def _check_keys(key: str, given: Any, known: tuple[str, ...]) -> None:
    if not isinstance(given, dict):
        raise damaged(f"an entry of {key!r} is no record")
    for name in given:
        if name not in known:
            raise damaged(f"an entry of {key!r} has the unknown key {name!r}")


def _written_observance(observance: Observance) -> dict[str, Any]:
    holidays = observance.holidays
    content = {
        "series": list(observance.series),
        "label": holidays.label,
        "years": list(holidays.years),
        "weekend": list(holidays.weekend),
        "dates": {name: _written_days(days) for name, days in holidays.days.items()},
    }
    optional = {
        "customary": {name: _written_days(days) for name, days in holidays.customary.items()},
        "worked": _written_days(holidays.worked),
        "rested": _written_days(holidays.rested),
        "orthodox": holidays.is_orthodox,
        "caveat": holidays.caveat,
    }
    return content | {key: value for key, value in optional.items() if value}


def _read_observance(given: Any, d: int) -> Observance:
    _check_keys("holidays", given, _HOLIDAY_KEYS)
    allowed = {"series": range(d), "years": range(1001, 3000), "weekend": range(7)}
    for name, numbers in allowed.items():
        value = given.get(name)
        if not is_of(list, value) or not all(is_of(int, k) and k in numbers for k in value):
            raise damaged(f"the {name!r} of an entry of 'holidays' is missing or not valid")
    years = given["years"]
    if len(years) != 2 or years[0] > years[1] or len(set(given["weekend"])) == 7:
        raise damaged("the 'years' or the 'weekend' of an entry of 'holidays' is not valid")
    given = {"customary": {}, "worked": [], "rested": [], "orthodox": False, "caveat": ""} | given
    kinds = {"label": str, "dates": dict, "customary": dict, "orthodox": bool, "caveat": str}
    for name, kind in kinds.items():
        if not is_of(kind, given.get(name)):
            raise damaged(f"the {name!r} of an entry of 'holidays' is missing or not valid")
    holidays = Holidays(
        label=given["label"],
        years=(years[0], years[1]),
        weekend=tuple(given["weekend"]),
        days={name: _read_days(dates) for name, dates in given["dates"].items()},
        customary={name: _read_days(dates) for name, dates in given["customary"].items()},
        worked=_read_days(given["worked"]),
        rested=_read_days(given["rested"]),
        is_orthodox=given["orthodox"],
        caveat=given["caveat"],
    )
    return Observance(tuple(given["series"]), holidays)


def _written_days(days: tuple[int, ...]) -> list[str]:
    return list(np.array(days, "M8[D]").astype(str).tolist())


def _read_days(dates: Any) -> tuple[int, ...]:
    try:
        if is_of(list, dates) and all(is_of(str, date) for date in dates):
            return tuple(np.array(dates, "M8[D]").astype(int).tolist())
    except ValueError:
        pass
    raise damaged("the dates of an entry of 'holidays' must be written like 2024-12-25")
