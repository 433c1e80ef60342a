"""The parts in the model file, as each of them declares its record."""

from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from mvhp import limits
from mvhp.core.arrays import Array
from mvhp.core.decoupling import is_diagonal
from mvhp.errors import listing
from mvhp.files.damage import damaged, is_of
from mvhp.model.part import Part
from mvhp.model.parts import KINDS, Parts
from mvhp.model.record import ANY, SERIES, Entry

# Up to so many series a matrix is written in full, as it is then easy to read and to edit.
_SMALL = 10
# A larger one is written by its entries if at most this share of them is not zero.
_SPARSE = 0.25
_NOUNS = {float: "numbers", int: "whole numbers", bool: "flags", str: "names"}


def _keys(kind: type[Part]) -> dict[str, str]:
    """Return the keys of a kind of part, each with the name of its field."""
    return {f"{name}_cov": name for name in kind.COVS} | {name: name for name in kind.RECORD}


KEYS = {key: name for kind in KINDS for key, name in _keys(kind).items()}
_ENTRIES = {name: entry for kind in KINDS for name, entry in kind.RECORD.items()}


def written(parts: Parts) -> dict[str, Any]:
    """Return the parts' fields as JSON values."""
    content = {f"{name}_cov": _written_matrix(cov) for name, cov in parts.covs.items()}
    others = (name for name in _ENTRIES if name in parts.values)
    return content | {name: np.array(parts.values[name]).tolist() for name in others}


def read(content: dict[str, Any]) -> Parts:
    """Return the parts of a file. Of their covariances, only the shapes are checked."""
    for key in ("noise_cov", "slope_cov"):
        if content.get(key) is None:
            raise damaged(f"{key!r} is missing")
    given = {key: content[key] for key in KEYS if content.get(key) is not None}
    values: dict[str, Any] = {
        KEYS[key]: _read_matrix(key, value) for key, value in given.items() if key not in _ENTRIES
    }
    d = len(values["noise"])
    for name, cov in values.items():
        if len(cov) != d:
            raise damaged(f"'{name}_cov' has {len(cov)} rows, and 'noise_cov' has {d}")
    for name, entry in _ENTRIES.items():
        if name in given:
            values[name] = _read_entry(name, given[name], entry, d)

    parts = Parts.of(**values)
    used = {key for part in parts.members for key in _keys(type(part))}
    for key in given:
        if key not in used:
            raise damaged(f"{key!r} and {listing(_lacking(key, given))} go together")
    for part in parts.members:
        for fault in part.faults():
            raise damaged(fault)
    return parts


def _lacking(key: str, given: dict[str, Any]) -> list[str]:
    """Return the fewest keys that would make a part of this one."""
    lacking = []
    for kind in KINDS:
        if key in _keys(kind):
            needed = {field.name for field in fields(kind) if field.default is MISSING}
            lacking.append(
                [k for k, name in _keys(kind).items() if name in needed and k not in given]
            )
    return min(lacking, key=len)


def _written_matrix(cov: Array) -> Any:
    if len(cov) <= _SMALL or np.count_nonzero(cov) > _SPARSE * cov.size:
        return cov.tolist()
    content = {"diagonal": cov.diagonal().tolist()}
    if not is_diagonal(cov):
        rows, columns = np.nonzero(cov)
        above = (
            pair for pair in zip(rows.tolist(), columns.tolist(), strict=True) if pair[0] < pair[1]
        )
        content["above"] = [[row, column, float(cov[row, column])] for row, column in above]
    return content


def _read_matrix(key: str, value: Any) -> Array:
    if isinstance(value, dict):
        return _read_sparse(key, value)
    if not isinstance(value, list) or not _has_form(
        value, Entry(float, (SERIES, SERIES)), len(value)
    ):
        raise damaged(f"{key!r} is not a square matrix of numbers")
    return np.array(value, float)


def _read_sparse(key: str, value: dict[str, Any]) -> Array:
    for name in value.keys() - {"diagonal", "above"}:
        raise damaged(f"{key!r} has the unknown key {name!r}")
    diagonal = value.get("diagonal", [])
    if not _has_form(diagonal, Entry(float, (ANY,)), 0):
        raise damaged(f"the 'diagonal' of {key!r} is no list of numbers")
    limits.check_series(len(diagonal))
    cov = np.diag(np.array(diagonal, float))
    above = value.get("above", [])
    for entry in above if isinstance(above, list) else [above]:
        match entry:
            case [row, column, number] if (
                is_of(int, row)
                and is_of(int, column)
                and is_of(float, number)
                and 0 <= row < column < len(cov)
            ):
                cov[row, column] = number
                cov[column, row] = number
            case _:
                raise damaged(
                    f"an entry 'above' the diagonal of {key!r} is no [row, column, value]"
                )
    return cov


def _read_entry(key: str, value: Any, entry: Entry, d: int) -> Any:
    if not _has_form(value, entry, d):
        raise damaged(f"{key!r} must be {_form(entry, d)}")
    if not entry.shape:
        return value
    if entry.shape[0] == SERIES:
        return np.array(value, np.intp if entry.kind is int else entry.kind)
    return tuple(value)


def _has_form(value: Any, entry: Entry, d: int) -> bool:
    if not entry.shape:
        return is_of(entry.kind, value)
    if not isinstance(value, list) or not value:
        return False
    length, *inner = entry.shape
    if length != ANY and len(value) != (d if length == SERIES else length):
        return False
    of_item = Entry(entry.kind, tuple(inner))
    if not all(_has_form(item, of_item, d) for item in value):
        return False
    return not inner or len(set(map(len, value))) == 1


def _form(entry: Entry, d: int) -> str:
    """Return the form of an entry in words, such as "a list of 3 lists of 2 numbers"."""
    if not entry.shape:
        return "a " + _NOUNS[entry.kind].removesuffix("s")
    counts = ({SERIES: f"{d} ", ANY: ""}.get(length, f"{length} ") for length in entry.shape)
    return "a list of " + "lists of ".join(counts) + _NOUNS[entry.kind]
