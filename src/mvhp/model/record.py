"""How a part's fields are kept in the model file. A covariance's key is its name and "_cov"."""

from typing import NamedTuple

SERIES = -1  # an axis with an entry for each series
ANY = -2  # an axis of any length but zero


class Entry(NamedTuple):
    """The form of one field that is no covariance."""

    kind: type  # float, int, bool or str
    shape: tuple[int, ...]  # A field with a row for each series is an array, and any other a tuple.
