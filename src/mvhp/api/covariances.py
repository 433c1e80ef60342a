"""Check the matrices that a caller gives for a model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mvhp import limits
from mvhp.core.arrays import Array, symmetric
from mvhp.errors import DataError, listing


def matrices(
    given: dict[str, ArrayLike], names: Sequence[object] | None
) -> tuple[list[Array], pd.Index | None]:
    """Finite square matrices of one size, in the order of the names if any of them has those."""
    frames = [matrix for matrix in given.values() if isinstance(matrix, pd.DataFrame)]
    labels = pd.Index(names) if names is not None else frames[0].columns if frames else None
    if labels is not None and labels.map(str).has_duplicates:
        raise DataError("The model's series have repeated names. Give each its own.")
    arrays: list[Array] = []
    for title, matrix in given.items():
        if isinstance(matrix, pd.DataFrame) and labels is not None and names is None:
            if set(matrix.columns) != set(labels):
                raise DataError(
                    f"{title} must have the columns {listing(labels)}, as the first has."
                )
            matrix = (
                matrix.loc[labels, labels] if set(matrix.index) == set(labels) else matrix[labels]
            )
        limits.check_series(max(getattr(matrix, "shape", ()), default=1))
        try:
            array = np.array(matrix, dtype=float, ndmin=2, order="C")
        except (TypeError, ValueError):
            raise DataError(f"{title} must be a matrix of numbers.") from None
        size = len(labels if labels is not None else arrays[0] if arrays else array)
        if array.shape != (size, size) or not size:
            raise DataError(
                f"{title} must be square, with a row for each of the {size} series, but its "
                f"shape is {array.shape}."
            )
        if not np.isfinite(array).all():
            raise DataError(f"{title} has an entry that is not finite. Correct it.")
        arrays.append(array)
    return arrays, labels


def positive(noise: Array, slope: Array) -> tuple[Array, Array]:
    """Both symmetric and positive semidefinite, but for rounding, whatever the series' units."""
    total = 6 * np.abs(noise.diagonal()) + np.abs(slope.diagonal())
    for title, matrix in (("noise_cov", noise), ("slope_cov", slope)):
        sizes = np.sqrt(np.abs(matrix.diagonal()) + 1e-6 * total + (total == 0))
        scaled = matrix / np.outer(sizes, sizes)
        if (skew := np.abs(scaled - scaled.T)).max() > 1e-8:
            i, j = np.unravel_index(skew.argmax(), skew.shape)
            raise DataError(
                f"{title} is not symmetric: entry ({i}, {j}) is {matrix[i, j]:g} and ({j}, {i}) is "
                f"{matrix[j, i]:g}. Give the whole matrix."
            )
        if np.linalg.eigvalsh(scaled)[0] < -1e-8:
            raise DataError(
                f"{title} is not positive semidefinite: it has the eigenvalue "
                f"{np.linalg.eigvalsh(matrix)[0]:.3g}. Check its entries, and give all digits."
            )
    return symmetric(noise), symmetric(slope)
