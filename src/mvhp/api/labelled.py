"""Matrices under the names of their series."""

import pandas as pd

from mvhp.core.arrays import Array
from mvhp.panel.container import Data


def square(matrix: Array, names: pd.Index | None) -> Data:
    return matrix.copy() if names is None else pd.DataFrame(matrix, names, names, copy=True)


def by_series(matrix: Array, names: pd.Index | None, across: str) -> Data:
    if names is None:
        return matrix.copy()
    return pd.DataFrame(
        matrix, names, pd.RangeIndex(1, matrix.shape[1] + 1, name=across), copy=True
    )
