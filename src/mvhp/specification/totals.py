"""Totals that are the sums of their parts in the data's own units, to be adjusted indirectly."""

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np

from mvhp.core.arrays import Array
from mvhp.errors import DataError, OptionError, listing
from mvhp.estimators import identities
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.specification.sums import Summand

# "auto", False, or for each total its parts, as a list or with their weights. None is as False, but
# leaves the identities of the series as fitted.
Given = str | bool | Mapping[object, Any] | None

# A raw total may miss its parts by their rounding, and by this share of its usual size.
TOLERANCE = 0.001
_NEAR_ONE = 0.05  # A weight that is estimated so near to one is tried as one.
_MOST_DECIMALS = 6


def check(given: Given) -> None:
    """Refuse what is no value of ``indirect``."""
    if not (given is None or isinstance(given, bool | Mapping) or given == "auto"):
        raise OptionError(
            f"indirect takes 'auto', False, or a mapping such as {{'total': ['food', 'toys']}}, "
            f"not {given!r}."
        )


def of_panel(panel: Panel, given: Given) -> tuple[Summand, ...]:
    """Return the parts of each total that is named or, under "auto", found."""
    if not given:
        return ()
    levels = panel.in_own_units(panel.values)
    if isinstance(given, Mapping):
        totals = dict(_named(panel, levels, given))
    else:
        totals = dict(_found(levels))
    summands = [Summand(k, *pair) for k, weights in totals.items() for pair in weights.items()]
    in_order(summands)
    return tuple(sorted(summands))


def in_order(summands: Sequence[Summand]) -> dict[int, dict[int, float]]:
    """Return the weights of each total's parts, with subtotals before the totals that hold them."""
    totals: dict[int, dict[int, float]] = {}
    for series, source, weight in summands:
        totals.setdefault(series, {})[source] = weight
    try:
        order = TopologicalSorter(totals).static_order()
        return {series: totals[series] for series in order if series in totals}
    except CycleError:
        raise OptionError("In indirect=, a total is among its own parts. Take it out.") from None


def summed(summands: Sequence[Summand], levels: Array) -> Array:
    """Return the levels with each total as the sum of its parts, wherever all of them are known."""
    levels = levels.copy()
    for total, weights in in_order(summands).items():
        sums = levels[:, list(weights)] @ np.array(list(weights.values()))
        np.copyto(levels[:, total], sums, where=~np.isnan(sums + levels[:, total]))
    return levels


def _named(
    panel: Panel, levels: Array, given: Mapping[object, Any]
) -> Iterator[tuple[int, dict[int, float]]]:
    for name, parts in given.items():
        listed = [parts] if isinstance(parts, str) else parts
        by_name = parts if isinstance(parts, Mapping) else dict.fromkeys(listed, 1)
        if not by_name or not all(isinstance(weight, Real) for weight in by_name.values()):
            raise OptionError(f"In indirect=, give {name!r} a list of parts, or their weights.")
        total = position_of(name, panel.names, "indirect= (--indirect)")
        weights = {
            position_of(part, panel.names, "indirect= (--indirect)"): float(weight)
            for part, weight in by_name.items()
        }
        excess = _excess(levels, total, weights)
        if (excess > 0).any():
            row = int(np.nanargmax(excess))
            of_parts = levels[row, list(weights)] @ np.array(list(weights.values()))
            raise DataError(
                f"{name!r} is not the sum of {listing(by_name)}: in {panel.label(row)} it is "
                f"{levels[row, total]:.6g}, and they make {of_parts:.6g}. Rounding and "
                f"{TOLERANCE:.1%} are allowed. Add the missing part, or give weights."
            )
        yield total, weights


def _found(levels: Array) -> Iterator[tuple[int, dict[int, float]]]:
    """Solve each identity for the one series whose sign is against all the others'."""
    taken = set()
    for identity in identities.find(levels):
        series = np.append(identity.sources, identity.target)
        coefficients = np.append(identity.weights, -1)
        for side in (coefficients < 0, coefficients > 0):
            total = int(series[side.argmax()])
            if side.sum() != 1 or len(series) < 3 or total in taken:
                continue
            estimated = coefficients[~side] / -coefficients[side]
            for weights in (np.where(abs(estimated - 1) < _NEAR_ONE, 1.0, estimated), estimated):
                by_part = dict(zip(series[~side].tolist(), weights.tolist(), strict=True))
                if not (_excess(levels, total, by_part) > 0).any():
                    taken.add(total)
                    yield total, by_part
                    break


def _excess(levels: Array, total: int, weights: Mapping[int, float]) -> Array:
    """Return how far a total misses its parts, less what is allowed; NaN where one is missing."""
    signed = {**weights, total: -1.0}
    misses = levels[:, list(signed)] @ np.array(list(signed.values()))
    rounding = sum(abs(weight) * _last_digit(levels[:, k]) / 2 for k, weight in signed.items())
    return np.abs(misses) - rounding - TOLERANCE * np.nanmedian(np.abs(levels[:, total]))


def _last_digit(series: Array) -> float:
    """Return the unit to which a series is rounded, if that is at most one; else zero."""
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(series, series.round(decimals), rtol=1e-12, atol=0, equal_nan=True):
            return float(10.0**-decimals)
    return 0.0
