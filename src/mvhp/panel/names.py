"""Find a series by what the user calls it."""

from collections.abc import Sequence
from numbers import Integral

from mvhp.errors import OptionError, unknown


def position_of(series: object, names: Sequence[str], option: str = "") -> int:
    """Return the column of a series given by its name or, failing that, its number from 0."""
    name = " / ".join(map(str, series)) if isinstance(series, tuple) else str(series)
    if name in names:
        return names.index(name)
    if isinstance(series, Integral) and 0 <= int(series) < len(names):
        return int(series)
    place = f"In {option}: " if option else ""
    raise OptionError(place + unknown("series", name, names))
