"""When the algebra breaks down, find the series that are to blame."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mvhp.core.arrays import Array, Indices, interpolated
from mvhp.engines.interface import Contradiction, Singular
from mvhp.errors import DataError, listing
from mvhp.panel.panel import Panel


@contextmanager
def naming_series(panel: Panel, remedy: str = "") -> Iterator[None]:
    """Turn a breakdown of the algebra into an error that names the series."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        if isinstance(error, Contradiction):
            raise
        series = error.series if isinstance(error, Singular) else closest(panel.values)
        names = listing(panel.names[k] for k in series)
        raise DataError(
            f"The model leaves {names} no variance beyond what the other series and its terms "
            f"explain. Leave out a nearly repeated or very short series (--exclude){remedy}."
        ) from error


def closest(y: Array) -> Indices:
    """Return the series of the combination that bends least, the weightiest first."""
    bends = np.diff(interpolated(y), 2, axis=0)
    bends /= np.linalg.norm(bends, axis=0) + 1e-300
    weights = np.abs(np.linalg.eigh(bends.T @ bends)[1][:, 0])
    return np.argsort(-weights)[: np.count_nonzero(weights > weights.max() / 3)]
