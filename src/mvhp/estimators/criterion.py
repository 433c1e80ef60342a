"""Hannan and Quinn's criterion: the log-likelihood less a price for each free parameter."""

from collections.abc import Iterable

import numpy as np


def price(periods: int, d: int, ranks: Iterable[int]) -> float:
    """Of covariances with so many factors each, beside own variances.

    A parameter costs ln ln n, but no less than at n = 100: a useless factor gains about 1 for each.
    """
    return float(np.log(np.log(max(periods - 2, 100)))) * sum(parameters(d, rank) for rank in ranks)


def parameters(d: int, rank: int) -> int:
    return min(d * (rank + 1) - rank * (rank - 1) // 2, d * (d + 1) // 2)
