"""The forms in which an analysis answers. Each array is ``(N, d)``."""

from typing import NamedTuple

from mvhp.core.arrays import Array


class Split(NamedTuple):
    """long_run + cycle + irregular = data less seasonal and effects."""

    long_run: Array
    cycle: Array
    irregular: Array


class RealTime(NamedTuple):
    trend: Array
    cycle: Array
    trend_se: Array


class Outlook(NamedTuple):
    mean: Array
    se: Array
    trend_se: Array
    trend: Array
    cycle: Array
    seasonal: Array


class Levels(NamedTuple):
    """In the data's own units."""

    trend: Array
    adjusted: Array
    filled: Array


class Factors(NamedTuple):
    """What the adjustment takes out of each cell, on the model's scale."""

    seasonal: Array
    calendar: Array
    offsets: Array  # what it adds back in logs, so that the factors average to one


class Policy(NamedTuple):
    """How an update treats the earlier run; see `Result.update`."""

    refit: str
    revise: int | None
