"""The versioned JSON file of a model. Every version only adds keys to the one before."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from mvhp.core.arrays import Mask
from mvhp.errors import DataError, unknown
from mvhp.files import part_records, term_records
from mvhp.files.damage import damaged, is_of
from mvhp.specification.terms import FittedModel, Origin

FORMAT = "mvhp-model"
VERSION = 4
_HEAD = ("format", "version", "mvhp", "sample", "names", "log", "frequency")
_SAMPLE = {"start": str, "end": str, "periods": int}


def content(model: FittedModel) -> dict[str, Any]:
    """Return all that decides what a model does, as JSON values."""
    names = None
    if model.names is not None:
        names = json.loads(json.dumps(model.names.tolist(), default=str))
    are_alike = model.logged.all() or not model.logged.any()
    return {
        "names": names,
        "log": bool(model.logged.all()) if are_alike else model.logged.tolist(),
        "frequency": model.frequency,
        **part_records.written(model.parts),
        **term_records.written(model.terms),
    }


def dumps(model: FittedModel) -> bytes:
    """Return the file, with a line for each name, record or row of a matrix."""
    head = {"format": FORMAT, "version": VERSION, "mvhp": model.origin.version}
    whole = {**head, "sample": model.origin.sample, **content(model)}
    lines = ",\n".join(f' "{key}": {_laid_out(value)}' for key, value in whole.items())
    # Half a surrogate pair, as a broken file name can hold, has no UTF-8.
    return re.sub("[\ud800-\udfff]", lambda m: f"\\u{ord(m[0]):x}", f"{{\n{lines}\n}}\n").encode()


def loads(data: bytes) -> FittedModel:
    """Return the model of a file. Of its covariances, only the shapes are checked."""
    try:
        given = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise damaged(f"it is not valid JSON ({error})") from None
    if not isinstance(given, dict) or given.get("format") != FORMAT:
        raise DataError("This is no mvhp model. Give the model.json that a fit wrote.")
    version = _version(given)
    known = (*_HEAD, *part_records.KEYS, *term_records.KEYS)
    for key in given:
        if key not in known:
            raise DataError(f"The model file is damaged. {unknown('key', key, known)}")
    for key, kind in (("names", list | None), ("log", bool | list), ("frequency", str | None)):
        if key not in given or not isinstance(given[key], kind):
            raise damaged(f"{key!r} is missing or of the wrong type")

    parts = part_records.read(given)
    return FittedModel(
        parts=parts,
        names=_names(given["names"]),
        logged=_logged(given["log"], parts.size),
        frequency=given["frequency"],
        terms=term_records.read(given, parts.size, version),
        origin=_origin(given),
    )


def _laid_out(value: object) -> str:
    if not (isinstance(value, list) and value):
        return json.dumps(value, ensure_ascii=False)
    rows = ",\n  ".join(json.dumps(row, ensure_ascii=False) for row in value)
    return f"[\n  {rows}\n ]"


def _version(given: dict[str, Any]) -> int:
    version = given.get("version")
    if type(version) is not int or version < 1:
        raise damaged("it has no valid version")
    if version > VERSION:
        raise DataError(
            f"The model has format version {version}, newer than this mvhp reads ({VERSION}). "
            "Upgrade mvhp."
        )
    return version


def _names(names: list[Any] | None) -> pd.Index | None:
    if names is None:
        return None
    if any(isinstance(name, dict) for name in names):
        raise damaged("an entry of 'names' is no text")
    return pd.Index([tuple(name) if isinstance(name, list) else name for name in names])


def _logged(log: bool | list[Any], d: int) -> Mask:
    flags = log if isinstance(log, list) else [log] * d
    if len(flags) != d or not all(isinstance(flag, bool) for flag in flags):
        raise damaged("'log' has not one flag for each series")
    return np.array(flags, bool)


def _origin(given: dict[str, Any]) -> Origin:
    version = given.get("mvhp")
    if not isinstance(version, str | None):
        raise damaged("'mvhp' must be the text of a version")
    sample = given.get("sample")
    if sample is not None:
        has_keys = isinstance(sample, dict) and sample.keys() == _SAMPLE.keys()
        if not has_keys or not all(is_of(kind, sample[key]) for key, kind in _SAMPLE.items()):
            raise damaged("'sample' must have a 'start', an 'end' and a count of 'periods'")
    return Origin(version, sample)
