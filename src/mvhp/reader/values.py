"""The values of a block of cells, under one decimal mark for the whole of it."""

from collections.abc import Callable

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.errors import DataError, plural
from mvhp.reader.grid import Grid
from mvhp.reader.numbers import NUMBER, TEXT
from mvhp.reader.options import Log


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
    decimal: str | None,
    describe: Callable[[int, int], str],
    log: Log,
) -> Array:
    """NaN for gaps. Only ``wanted`` cells are checked; ``describe`` names one for a message."""
    codes = block(grid.codes, rows, columns)
    values = np.array(block(grid.typed, rows, columns))
    written = np.divmod(np.flatnonzero((wanted & (codes > 0)).T), len(rows))[::-1]
    codes = codes[written]
    kinds, dot, comma = grid.meanings[:, codes]

    def refuse(i: int, j: int, problem: str) -> DataError:
        text, place = grid.text(rows[i], columns[j])[:60], grid.place(rows[i], columns[j])
        return DataError(f"{describe(i, j)} is {text!r} ({place}), {problem}")

    def first(wrong: Mask, problem: str) -> DataError:
        return refuse(written[0][wrong.argmax()], written[1][wrong.argmax()], problem)

    if (kinds == TEXT).any():
        raise first(
            kinds == TEXT,
            "which is not a number. Correct or empty the cell, or drop the series (--exclude).",
        )
    numbers = kinds == NUMBER
    only_dot, only_comma = numbers & np.isnan(comma), numbers & np.isnan(dot)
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
            example, meant = (
                grid.texts[codes[either][0]],
                (dot if decimal == "." else comma)[either][0],
            )
            log.notices.append(f"Read {example!r} as {meant:.15g}. To choose, give {remedy}.")
    if (wrong := only_comma if decimal == "." else only_dot).any():
        raise first(
            wrong,
            f"which is no number with the decimal mark {decimal!r}. Correct the cell, or give "
            "decimal= (--decimal).",
        )
    if (
        dashes := np.isin(codes, [k for k in np.unique(codes[~numbers]) if grid.texts[k] in "-–—"])
    ).any():
        log.notices.append(
            f"Read a dash as a gap in {plural(int(dashes.sum()), 'cell')}. If the publisher means "
            "zero by it, write 0 there."
        )
    values[written] = dot if decimal == "." else comma
    if (endless := np.isinf(values) & wanted).any():
        i, j = np.argwhere(endless)[0]
        raise refuse(i, j, "which is not a finite number. Correct or empty the cell.")
    log.facts["decimal mark"] = "point" if decimal == "." else "comma"
    return values
