"""The values of a block of cells, under one decimal mark for the whole of it."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.errors import DataError, plural
from mvhp.reader.grid import Grid
from mvhp.reader.numbers import NUMBER, TEXT, classify, has_unit, is_dash
from mvhp.reader.options import Log, Options

_CODE_FOR_MISSING = re.compile(r"-?9{2,}(\.9+)?|-(8{3,}|7{3,})")


def block(array: np.ndarray, rows: Indices, columns: Indices) -> np.ndarray:
    """``array[rows][:, columns]``, without copying what lies side by side."""

    def run(indices: Indices) -> slice | Indices:
        adjacent = len(indices) and (np.diff(indices) == 1).all()
        return slice(indices[0], indices[-1] + 1) if adjacent else indices

    return array[:, run(columns)][run(rows)]


def read(
    grid: Grid,
    rows: Indices,
    columns: Indices,
    wanted: Mask,
    options: Options,
    describe: Callable[[int, int], str],
    log: Log,
) -> Array:
    """NaN for missing values. Only ``wanted`` cells are checked; ``describe`` names one for a
    message."""
    codes = block(grid.codes, rows, columns)
    decimal = options.decimal
    values = np.array(block(grid.typed, rows, columns))
    written = np.divmod(np.flatnonzero((wanted & (codes > 0)).T), len(rows))[::-1]
    codes = codes[written]
    kinds, dot, comma = grid.meanings[:, codes]

    def refuse(i: int, j: int, problem: str) -> DataError:
        text = grid.text(rows[i], columns[j])[:60]
        place = grid.place(rows[i], columns[j])
        return DataError(f"{describe(i, j)} is {text!r} ({place}), {problem}")

    def first(wrong: Mask, problem: str) -> DataError:
        return refuse(written[0][wrong.argmax()], written[1][wrong.argmax()], problem)

    if (kinds == TEXT).any():
        raise first(
            kinds == TEXT,
            "which is not a number. Correct or empty the cell, name it as a mark for a missing "
            "value (--missing), or drop the series (--exclude).",
        )
    numbers = kinds == NUMBER
    only_dot = numbers & np.isnan(comma)
    only_comma = numbers & np.isnan(dot)
    either = numbers & (dot != comma) & ~only_dot & ~only_comma
    if decimal is None and (only_dot.any() or only_comma.any() or not either.any()):
        decimal = "," if only_comma.sum() > only_dot.sum() else "."
    elif decimal is None:
        # Only values like 1.234 or 1,234, so go by the custom of the delimiter, if it has one.
        has_comma = (
            comma[either][0] != round(comma[either][0]) or "," in grid.texts[codes[either][0]]
        )
        decimal = {(",", True): ".", (";", True): ",", (";", False): None}.get(
            (grid.delimiter, bool(has_comma)), None if has_comma else "."
        )
        remedy = "decimal='.' or decimal=',' (--decimal)"
        if decimal is None:
            raise first(
                either, f"whose mark may be for decimals or thousands. Say which with {remedy}."
            )
        if has_comma:
            example = grid.texts[codes[either][0]]
            meant = (dot if decimal == "." else comma)[either][0]
            log.notices.append(f"Read {example!r} as {meant:.15g}. To choose, give {remedy}.")
    wrong = only_comma if decimal == "." else only_dot
    if wrong.any():
        raise first(
            wrong,
            f"which is no number with the decimal mark {decimal!r}. Correct the cell, or give "
            "decimal= (--decimal).",
        )
    used = np.flatnonzero(np.bincount(codes)).tolist()
    dashes = [k for k in used if grid.meanings[0, k] != NUMBER and is_dash(grid.texts[k])]
    if dashes:
        log.notices.append(
            "Read a dash as a missing value in "
            f"{plural(int(np.isin(codes, dashes).sum()), 'cell')}. If the publisher means zero by "
            "it, write 0 there."
        )
    worded = [k for k in used if not grid.texts[k][-1].isdigit() and has_unit(grid.texts[k])]
    worded = [k for k in worded if grid.meanings[0, k] == NUMBER]
    if worded:
        problem = "whose unit was dropped. Check that the series has one unit throughout."
        log.notices.append(str(first(np.isin(codes, worded), problem)))
    values[written] = dot if decimal == "." else comma
    for kind, *meant in map(classify, options.missing):
        values[values == (meant[decimal == ","] if kind == NUMBER else np.nan)] = np.nan
    for i, j in _suspects(values if wanted.all() else np.where(wanted, values, np.nan)):
        if np.isinf(values[i, j]):
            raise refuse(i, j, "which is not a finite number. Correct or empty the cell.")
        problem = (
            "far from the other values and like a code for a missing value. If it is one, say so "
            f"with missing={values[i, j]:g} (--missing)."
        )
        log.notices.append(str(refuse(i, j, problem)))
    log.facts["decimal mark"] = "point" if decimal == "." else "comma"
    return values


def _suspects(values: Array) -> Iterator[tuple[int, int]]:
    """A cell of each infinity, and of each code such as -99.99 that lies far from its column."""
    reported = set()
    for extremes in (np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)):
        for j, value in enumerate(extremes.tolist()):
            coded = value != 99 and _CODE_FOR_MISSING.fullmatch(f"{value:.15g}")
            if (coded or np.isinf(value)) and value not in reported:
                column = values[:, j]
                rest = column[(column != value) & np.isfinite(column)]
                low, high = np.quantile(rest, (0.1, 0.9)) if len(rest) else (0, 0)
                if np.abs(rest - value).min(initial=np.inf) > (high - low) / 2:
                    reported.add(value)
                    yield int((column == value).argmax()), j
