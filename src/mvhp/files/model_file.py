"""The versioned JSON file of a model. It is written in the lowest version that holds it."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array
from mvhp.dates.holidays import Holidays
from mvhp.errors import DataError
from mvhp.model.common_cycle import LEAD
from mvhp.model.parts import NAMES, Parts
from mvhp.model.student_t import MODERATE_TAILS
from mvhp.specification.spans import HOWS, Aggregate
from mvhp.specification.sums import Summand
from mvhp.specification.terms import (
    KINDS,
    CalendarTerm,
    Event,
    FittedModel,
    Observance,
    SlowSeason,
    Terms,
)

FORMAT = "mvhp-model"
VERSION = 3
_RECORDS: dict[str, Any] = {"events": Event, "calendar": CalendarTerm, "aggregates": Aggregate}
_RECORDS |= {"summands": Summand, "slow_seasons": SlowSeason}
_ARRAYS = ("damping", "loadings", "lags", "roles", "own_ar")
_VERSION_2 = {"cycle_ar", "seasons", "regressors", "events", "calendar", "aggregates"}
_CHOICES = {"kind": KINDS, "how": HOWS}


def content(model: FittedModel) -> dict[str, Any]:
    parts = model.parts
    alike = model.logged.all() or not model.logged.any()
    later = {
        "cycle_ar": parts.cycle_ar and list(parts.cycle_ar),
        "seasons": parts.seasons,
        "regressors": list(model.terms.regressors),
    } | {key: list(map(_fields, getattr(model.terms, key))) for key in _RECORDS}
    later |= {
        key: np.array(parts.values.get(key, ())).tolist()
        for key in (*_ARRAYS, "periods", "harmonics", "has_season")
    }
    later |= {"heavy_tails": bool(model.terms.tails), "totals": model.terms.totals}
    later |= {
        "holidays": list(map(_of_observance, model.terms.holidays)),
        "as_calendar": list(model.terms.as_calendar),
    }
    later = {key: value for key, value in later.items() if value}
    version = 1 if parts.is_paper and alike and not later else 2 if {*later} <= _VERSION_2 else 3
    temporary = any(event.kind == "temporary" for event in model.terms.events)
    version = (
        3
        if temporary or any(each.months or each.is_stock for each in model.terms.aggregates)
        else version
    )
    return {
        "format": FORMAT,
        "version": version,
        "names": None
        if model.names is None
        else json.loads(json.dumps(model.names.tolist(), default=str)),
        "log": bool(model.logged.all()) if alike else model.logged.tolist(),
        "frequency": model.frequency,
        **{f"{name}_cov": cov.tolist() for name, cov in parts.covs.items()},
        **later,
    }


def dumps(model: FittedModel) -> bytes:
    """A name, a record or a row of a matrix a line."""

    def written(value: object) -> str:
        if isinstance(value, list) and value:
            return (
                "[\n  "
                + ",\n  ".join(json.dumps(row, ensure_ascii=False) for row in value)
                + "\n ]"
            )
        return json.dumps(value, ensure_ascii=False)

    text = ",\n".join(f' "{key}": {written(value)}' for key, value in content(model).items())
    return re.sub("[\ud800-\udfff]", lambda m: f"\\u{ord(m[0]):x}", f"{{\n{text}\n}}\n").encode()


def loads(data: bytes) -> FittedModel:
    """The covariances are known only to be square."""
    try:
        found = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise _damaged(f"it is not valid JSON ({error})") from None
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        raise DataError("This is no mvhp model. Give the model.json that a fit wrote.")
    version = found.get("version")
    if type(version) is not int or version < 1:
        raise _damaged("it has no valid version")
    if version > VERSION:
        raise DataError(
            f"The model has format version {version}, newer than this mvhp reads ({VERSION}). "
            "Upgrade mvhp."
        )
    lists = ("regressors", "as_calendar", "holidays", *_RECORDS)
    kinds = {"names": list | None, "log": bool | list, "frequency": str | None}
    kinds |= dict.fromkeys(("noise_cov", "slope_cov", *lists), list)
    for key in lists:
        found.setdefault(key, [])
    for key, kind in kinds.items():
        if key not in found or not isinstance(found[key], kind):
            raise _damaged(f"{key!r} is missing or of the wrong type")
    covs = {name: _matrix(found, f"{name}_cov") for name in NAMES if f"{name}_cov" in found}
    d = len(covs["noise"])
    logged = found["log"] if isinstance(found["log"], list) else [found["log"]] * d
    if len(logged) != d or not all(isinstance(flag, bool) for flag in logged):
        raise _damaged("'log' has not one flag for each series")
    if any(isinstance(name, dict) for name in found["names"] or ()):
        raise _damaged("a name is no text")
    names = found["names"] and [tuple(n) if isinstance(n, list) else n for n in found["names"]]
    records: dict[str, Any] = {
        key: tuple(_record(each, key, d) for each in found[key]) for key in _RECORDS
    }
    records["totals"] = found.get("totals") is True
    records["tails"] = MODERATE_TAILS if found.get("heavy_tails") is True else None
    common = _common_cycle(found, d) if "loadings" in found else {}
    for name, other in (("cycle", "cycle_ar"), ("seasonal", "seasons"), ("waves", "periods")):
        if (name in covs or (name == "cycle" and bool(common))) != (found.get(other) is not None):
            raise _damaged(f"'{name}_cov' and {other!r} go together")
    return FittedModel(
        Parts.of(
            **covs,
            **common,
            **_seasonals(found, d),
            cycle_ar=found.get("cycle_ar"),
            seasons=found.get("seasons"),
        ),
        None if names is None else pd.Index(names),
        np.array(logged, dtype=bool),
        found["frequency"],
        Terms(
            regressors=tuple(map(str, found["regressors"])),
            holidays=tuple(_observance(each, d) for each in found["holidays"]),
            as_calendar=tuple(map(str, found["as_calendar"])),
            **records,
        ),
    )


def _fields(record: Any) -> dict[str, Any]:
    """Without those at their defaults, which earlier versions do not know."""
    return {
        k: v for k, v in record._asdict().items() if (k, v) not in record._field_defaults.items()
    }


def _of_observance(observance: Observance) -> dict[str, Any]:
    days = {
        name: np.array(own, "M8[D]").astype(str).tolist()
        for name, own in observance.holidays.days.items()
    }
    label, years, weekend, _ = observance.holidays
    return {
        "series": list(observance.series),
        "label": label,
        "years": list(years),
        "weekend": list(weekend),
        "dates": days,
    }


def _observance(fields: Any, d: int) -> Observance:
    try:
        days = {
            str(name): tuple(np.array(own, "M8[D]").astype(int).tolist())
            for name, own in fields["dates"].items()
        }
        (first, last), weekend, series = (
            tuple(map(int, fields[key])) for key in ("years", "weekend", "series")
        )
        if 1000 < first <= last < 3000 and {*weekend} < {*range(7)} and {*series} <= {*range(d)}:
            return Observance(series, Holidays(str(fields["label"]), (first, last), weekend, days))
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise _damaged("an entry of 'holidays' is not valid")


def _seasonals(found: dict[str, Any], d: int) -> dict[str, Any]:
    periods = found.get("periods", [])
    shown = found.get("has_season", [True] * d)
    if not isinstance(periods, list) or not all(_is_number(p) and 2 < p < 1e9 for p in periods):
        raise _damaged("'periods' is no list of numbers above 2")
    counts = found.get("harmonics", [])
    if not isinstance(counts, list) or [type(k) is int and 0 < k < 1000 for k in counts] != [
        True
    ] * len(periods):
        raise _damaged("'harmonics' has not one count for each period")
    if not isinstance(shown, list) or list(map(type, shown)) != [bool] * d:
        raise _damaged("'has_season' has not one flag for each series")
    return {
        "periods": tuple(periods) or None,
        "harmonics": tuple(counts) or None,
        "has_season": None if all(shown) else np.array(shown),
    }


def _common_cycle(found: dict[str, Any], d: int) -> dict[str, Any]:
    try:
        values = {key: np.array(found[key], float) for key in _ARRAYS if key in found}
        lags, roles = (values[key].astype(np.intp) for key in ("lags", "roles"))
        shapes = {"loadings": (d, len(lags)), "lags": (len(lags),), "own_ar": (d, 2)}
        valid = all(
            v.shape == shapes.get(k, (d,)) and np.isfinite(v).all() for k, v in values.items()
        )
        valid &= lags[0] == 0 and lags[-1] < 100 and bool((np.diff(lags) > 0).all())
        valid &= (roles == LEAD).sum() == 1 and roles.min() >= 0 and roles.max() <= LEAD
        valid &= bool((np.abs(values.get("damping", 1)) <= 1).all())
    except (KeyError, IndexError, TypeError, ValueError):
        valid = False
    if not valid:
        raise _damaged("the common cycle's entries do not fit together")
    return values | {"lags": tuple(lags.tolist()), "roles": roles}


def _matrix(found: dict[str, Any], key: str) -> Array:
    rows = found[key]
    square = isinstance(rows, list) and all(
        isinstance(row, list) and len(row) == len(rows) for row in rows
    )
    if not square or not all(_is_number(entry) for row in rows for entry in row):
        raise _damaged(f"{key!r} is not a square matrix of numbers")
    return np.array(rows, dtype=float)


def _record(fields: object, key: str, d: int) -> Any:
    kinds = _RECORDS[key].__annotations__
    if (
        not isinstance(fields, dict)
        or {k: type(v) for k, v in (_RECORDS[key]._field_defaults | fields).items()} != kinds
        or fields.get("months", 0) not in range(13)
        or not all(0 <= fields.get(name, 0) < d for name in ("series", "source"))
        or fields.get("span", 2) < 2
        or any(fields[name] not in choices for name, choices in _CHOICES.items() if name in fields)
    ):
        raise _damaged(f"an entry of {key!r} is not valid")
    return _RECORDS[key](**fields)


def _is_number(entry: object) -> bool:
    return type(entry) is float or (type(entry) is int and abs(entry) < 1e300)


def _damaged(reason: str) -> DataError:
    return DataError(f"The model file is damaged: {reason}. Restore it, or fit the model again.")
