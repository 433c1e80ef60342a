"""Check the matrices that a caller gives for a model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mvhp import limits
from mvhp.core import autoregression
from mvhp.core.arrays import Array, symmetric
from mvhp.core.decoupling import is_diagonal
from mvhp.errors import DataError, OptionError, listing
from mvhp.model.parts import Parts
from mvhp.specification import arguments


def matrices(
    given: dict[str, ArrayLike], names: Sequence[object] | None
) -> tuple[list[Array], pd.Index | None]:
    """Return finite square matrices of one size, in the order of the names if any has those."""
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


def parts(
    covs: Mapping[str, ArrayLike | None],
    cycle_ar: Sequence[float] | None,
    seasons: int | None,
    names: Sequence[object] | None,
) -> tuple[Parts, pd.Index | None]:
    """Return the model of a caller's covariances, and its series' names."""
    given = {
        name: cov for name, cov in covs.items() if cov is not None or name in ("noise", "slope")
    }
    for part, title, value in (("cycle", "cycle_ar", cycle_ar), ("seasonal", "seasons", seasons)):
        if (part in given) != (value is not None):
            raise OptionError(f"{part}_cov and {title} go together. Give both, or neither.")
    arrays, labels = matrices({f"{name}_cov": cov for name, cov in given.items()}, names)  # type: ignore[misc]
    checked = _positive(dict(zip(given, arrays, strict=True)))
    seasons = None if seasons is None else arguments.whole("seasons", seasons, 2)
    model = Parts.of(
        **checked, cycle_ar=None if cycle_ar is None else _stationary(cycle_ar), seasons=seasons
    )
    return _decoupled(model, labels), labels


def _decoupled(model: Parts, labels: pd.Index | None) -> Parts:
    """Return the model with its decoupling, which it has unless a combination has no variance."""
    try:
        return replace(model, known_decoupling=model.decoupling)
    except np.linalg.LinAlgError:
        sizes = np.where(model.scale > 0, model.scale, 1)
        total = sum(model.public_covs.values()) / np.outer(sizes, sizes)
        weights = np.abs(np.linalg.eigh(total)[1][:, 0])
        which = [
            f"series {k + 1}" if labels is None else labels[k]
            for k in np.flatnonzero(weights > 1e-3)
        ]
        raise DataError(
            f"A combination of {listing(which)} has neither noise nor a moving trend: the "
            "covariances are singular in the same direction. Leave out one of those series."
        ) from None


def checked(given: Parts, names: Sequence[object] | None) -> Parts:
    """Return a model as a file gives it, once its covariances are known to be such."""
    _, labels = matrices({"noise_cov": given.covs["noise"]}, names)
    return _decoupled(given.with_values(**_positive(given.covs)), labels)


def _stationary(given: Sequence[float]) -> tuple[float, float]:
    try:
        first, second = np.asarray(given, dtype=float).reshape(2).tolist()
    except (TypeError, ValueError):
        raise OptionError(
            f"cycle_ar takes two numbers, such as (1.5, -0.6), not {given!r}."
        ) from None
    if not autoregression.is_stationary((first, second)):
        raise OptionError(
            f"cycle_ar = ({first:g}, {second:g}) is not stationary. Give (a, b) with a + b < 1, "
            "b - a < 1 and b > -1, such as (1.5, -0.6)."
        )
    return first, second


def _positive(covs: dict[str, Array]) -> dict[str, Array]:
    """Return them if they are symmetric and positive semidefinite, but for rounding."""
    total = 5 * np.abs(covs["noise"].diagonal()) + sum(
        np.abs(cov.diagonal()) for cov in covs.values()
    )
    for name, matrix in covs.items():
        sizes = np.sqrt(np.abs(matrix.diagonal()) + 1e-6 * total + (total == 0))
        scaled = matrix / np.outer(sizes, sizes)
        skew = np.abs(scaled - scaled.T)
        if skew.max() > 1e-8:
            i, j = np.unravel_index(skew.argmax(), skew.shape)
            raise DataError(
                f"{name}_cov is not symmetric: entry ({i}, {j}) is {matrix[i, j]:g} and ({j}, {i}) "
                f"is {matrix[j, i]:g}. Give the whole matrix."
            )
        eigenvalues = scaled.diagonal() if is_diagonal(scaled) else np.linalg.eigvalsh(scaled)
        if eigenvalues.min() < -1e-8:
            raise DataError(
                f"{name}_cov is not positive semidefinite: it has the eigenvalue "
                f"{np.linalg.eigvalsh(matrix)[0]:.3g}. Check its entries, and give all digits."
            )
    return {name: symmetric(cov) for name, cov in covs.items()}
