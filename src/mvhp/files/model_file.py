"""The versioned JSON file of a model."""

import json
import re
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array
from mvhp.errors import DataError

FORMAT, VERSION = "mvhp-model", 1


class Stored(NamedTuple):
    noise_cov: Array
    slope_cov: Array
    names: list[object] | None
    log: bool
    frequency: str | None


def dumps(model: Stored) -> bytes:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "names": model.names,
        "log": model.log,
        "frequency": model.frequency,
        "noise_cov": model.noise_cov.tolist(),
        "slope_cov": model.slope_cov.tolist(),
    }
    text = json.dumps(content, indent=1, ensure_ascii=False, default=str)
    # One row of a matrix a line.
    text = re.sub(
        r"\[\n   [-+\d.e,\s]+\]", lambda row: "[" + " ".join(row[0][1:-1].split()) + "]", text
    )
    return (text + "\n").encode()


def loads(data: bytes) -> Stored:
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise _damaged(f"it is not valid JSON ({error})") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise DataError("This is no mvhp model. Give the model.json that a fit wrote.")
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise _damaged("it has no valid version")
    if version > VERSION:
        raise DataError(
            f"The model has format version {version}, newer than this mvhp reads ({VERSION}). "
            "Upgrade mvhp."
        )
    kinds = {"names": list | None, "log": bool, "frequency": str | None}
    for key, kind in (kinds | dict.fromkeys(("noise_cov", "slope_cov"), list)).items():
        if key not in content or not isinstance(content[key], kind):
            raise _damaged(f"{key!r} is missing or of the wrong type")
    matrices = []
    for key in ("noise_cov", "slope_cov"):
        rows = content[key]
        square = all(isinstance(row, list) and len(row) == len(rows) for row in rows)
        if not square or not all(_is_number(entry) for row in rows for entry in row):
            raise _damaged(f"{key!r} is not a square matrix of numbers")
        matrices.append(np.array(rows, dtype=float))
    if any(isinstance(name, dict) for name in content["names"] or ()):
        raise _damaged("a name is no text")
    names = content["names"] and [tuple(n) if isinstance(n, list) else n for n in content["names"]]
    return Stored(matrices[0], matrices[1], names, content["log"], content["frequency"])


def _is_number(entry: object) -> bool:
    return type(entry) is float or (type(entry) is int and abs(entry) < 1e300)


def _damaged(reason: str) -> DataError:
    return DataError(f"The model file is damaged: {reason}. Restore it, or fit the model again.")
