"""Checks of the arguments that several public functions share."""

import math
import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral, Real

from mvhp.dates.calendar import Calendar
from mvhp.errors import MvhpWarning, OptionError, unknown
from mvhp.model.reduced_form import customary_lambda, lambda_for_period


def between(name: str, value: object, low: float, high: float, example: object) -> float:
    """Return a real number that is strictly between the bounds."""
    if (type(value) is int or type(value) is float) and low < value < high:  # the quick way
        return float(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        bounds = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise OptionError(
            f"{name} must be a finite number {bounds}, such as {example}, not {value!r}."
        )
    return float(value)


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return a whole number that is within the bounds."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise OptionError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def seed(value: object) -> int | None:
    return None if value is None else whole("seed", value, 0)


def choice(kind: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise OptionError(unknown(kind, value, choices))
    return value


def smoothing(lamb: object, period: object, calendar: Calendar | None = None) -> float:
    """Return lambda as given, from a cut-off period, or else by the calendar's frequency."""
    if lamb is not None and period is not None:
        raise OptionError("Give either lambda or the cut-off period, not both.")
    if period is not None:
        return lambda_for_period(between("period", period, 2, 1e12, 40))
    if lamb is not None or calendar is None:
        return between("lambda (lamb)", lamb, 0, math.inf, 1600)
    if calendar.per_year is None:
        raise OptionError(
            "The data has no calendar of days or longer periods to tell a cut-off by. Give lamb= "
            "(--lambda), such as 1600 for quarters, or the cut-off period= (--period)."
        )
    return customary_lambda(calendar.per_year)


def warn(notes: Iterable[MvhpWarning]) -> None:
    """Give warnings, as from the line that called the public function."""
    for note in notes:
        warnings.warn(note, stacklevel=3)
