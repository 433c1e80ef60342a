"""JSON-stat and PC-Axis, the formats of statistical databases, as a long table.

Each holds a cube: its dimensions with their categories, and then the values, the last dimension
running fastest. The libraries for them bring an HTTP client and no limit on the cube's size.
"""

import json
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.dates import spelling
from mvhp.errors import DataError

_JSON_STAT = re.compile(rb"(\xef\xbb\xbf)?\s*\{")
_PC_AXIS = re.compile(rb"(\xef\xbb\xbf)?\s*[A-Z-]+\s*=[^\n]*;")
_QUOTED = r'"[^"]*"'
_STATEMENT = re.compile(rf'\s*((?:[^="]|{_QUOTED})+)=((?:[^;"]|{_QUOTED})*);')


class _Dimension(NamedTuple):
    title: str
    labels: list[str]
    codes: list[str]
    is_time: bool


def is_json_stat(data: bytes) -> bool:
    return bool(_JSON_STAT.match(data)) and b'"dimension"' in data


def is_pc_axis(data: bytes) -> bool:
    return bool(_PC_AXIS.match(data)) and b"VALUES(" in data


def json_stat(data: bytes) -> pd.DataFrame:
    """Return a dataset of version 2, or the only one in a bundle of version 1."""
    dataset = json.loads(data.decode("utf-8-sig"))
    if "dimension" not in dataset:
        if len(dataset) > 1 or "link" in dataset:
            raise DataError("This JSON-stat file holds several datasets. Download one of them.")
        (dataset,) = dataset.values()
    about = dataset["dimension"] | dataset
    times = (about.get("role") or {}).get("time") or ()
    dimensions = [_dimension(key, dataset["dimension"][key], key in times) for key in about["id"]]
    size = _size(dimensions)
    values = dataset["value"]
    if isinstance(values, dict):
        values = [values.get(str(place)) for place in range(size)]
    return _long(dimensions, values)


def pc_axis(data: bytes, encoding: str | None) -> pd.DataFrame:
    """Return the table of a .px file, in its first language."""
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        named = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', data)
        text = data.decode(named[1].decode() if named else "cp1252")
    head, cells = re.split(r"(?m)(?:^|(?<=;))\s*DATA\s*=", text, maxsplit=1)
    keywords = {key.strip(): _texts(value) for key, value in _STATEMENT.findall(head)}
    if any(key.startswith("KEYS") for key in keywords):
        raise DataError("This PC-Axis file lists its cells by KEYS. Download it as CSV instead.")
    dimensions = []
    for title in (*keywords.get("STUB", ()), *keywords.get("HEADING", ())):
        labels = keywords[f'VALUES("{title}")']
        codes = keywords.get(f'CODES("{title}")', labels)
        dimensions.append(_Dimension(title, labels, codes, f'TIMEVAL("{title}")' in keywords))
    _size(dimensions)
    values = list(map(_cell, re.findall(rf'{_QUOTED}|[^\s,;"]+', cells)))
    return _long(dimensions, values)


def _cell(word: str) -> float:
    """Return a PC-Axis value. A dash stands for nil, and dots for the kinds of missing value."""
    bare = word.strip('"')
    if bare == "-":
        return 0.0
    return float(bare) if bare.strip(".:") else math.nan


def _texts(value: str) -> list[str]:
    """Return a keyword's quoted texts. A long one runs over lines, with no comma between."""
    joined = re.sub(r'"\s*\n\s*"', "", value)
    return [text[1:-1] for text in re.findall(_QUOTED, joined)]


def _dimension(key: str, given: dict[str, Any], is_time: bool) -> _Dimension:
    category = given["category"]
    names = category.get("label", {})
    index = category.get("index", list(names))
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    return _Dimension(key, [names.get(code, code) for code in codes], codes, is_time)


def _size(dimensions: Sequence[_Dimension]) -> int:
    size = math.prod(len(dimension.labels) for dimension in dimensions)
    limits.check_cells(size, len(dimensions) + 1, "The table")
    return size


def _long(dimensions: Sequence[_Dimension], values: Sequence[object]) -> pd.DataFrame:
    size = _size(dimensions)
    if len(values) != size:
        raise ValueError(f"it has {len(values):,} values for {size:,} cells")
    places = np.unravel_index(np.arange(size), [len(each.labels) for each in dimensions])
    columns = {}
    for dimension, at in zip(dimensions, places, strict=True):
        labels = dimension.labels
        is_unspelled = dimension.is_time and not all(map(spelling.parse, labels))
        if len(set(labels)) < len(labels) or is_unspelled:
            labels = dimension.codes
        columns[dimension.title] = np.array(labels, object)[at]
    numbers = pd.Series(values, name="value", dtype=object).infer_objects()
    return pd.concat([pd.DataFrame(columns), numbers], axis=1)
