"""Which series of a later panel are those of an earlier one, though renamed or rebased."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.errors import DataError, DataWarning, listing, remark
from mvhp.panel import locate
from mvhp.panel.panel import Panel

_LEAST_SHARED = 8  # dates, to tell a change of name or of base
# A change of base moves nearly all values by one factor: by this many times what nine in ten of
# them stray from it, and by at least this much in the log.
_CLEAR = 3
_LEAST_CHANGE = 0.005
# A renamed series' changes correlate with its earlier ones beyond this, in spite of revisions.
_SAME = 0.98


@dataclass(frozen=True, eq=False)
class Match:
    """The later panel's account of each series of the earlier one."""

    earlier: Panel
    later: Panel
    start: int  # the earlier panel's row at which the later one starts
    places: Indices  # each earlier series' column in the later panel, or -1
    factors: Array  # its later units over its earlier ones

    @property
    def added(self) -> list[str]:
        """The series of the later panel alone."""
        return [name for k, name in enumerate(self.later.names) if k not in self.places]

    def on_later_rows(self, values: Array) -> Array:
        """Return an array over the earlier rows on the later ones, with NaN where it has none."""
        rows = np.arange(len(self.later.values)) + self.start
        is_inside = (rows >= 0) & (rows < len(values))
        return np.where(is_inside[:, None], values[rows * is_inside], np.nan)

    def notes(self, keeps_model: bool, set_aside: frozenset[str]) -> Iterator[DataWarning]:
        """Say what was added, dropped, renamed or rebased, and what is done about it."""
        names = self.earlier.names
        added = [name for name in self.added if name not in set_aside]
        dropped = [name for name, place in zip(names, self.places, strict=True) if place < 0]
        afresh = "To change the series of the model, use refit='all' (--refit all)."
        if added:
            fate = f"is left out. {afresh}" if keeps_model else "has no earlier figures."
            yield remark(f"Added since the last run: {listing(added)}. Each {fate}")
        if dropped:
            fate = f"keeps its earlier values. {afresh}" if keeps_model else "is left out."
            yield remark(f"Dropped since the last run: {listing(dropped)}. Each {fate}")
        for name, place, factor in zip(names, self.places, self.factors, strict=True):
            if place >= 0 and self.later.names[place] != name:
                yield remark(
                    f"{name!r} seems to have been renamed {self.later.names[place]!r}, as their "
                    "values agree. They count as one series."
                )
            if factor != 1:
                yield remark(
                    f"{name!r} has been rebased: its values are {factor:.6g} times the earlier "
                    "ones. The earlier model and figures are converted to the new base."
                )


def match(earlier: Panel, later: Panel) -> Match:
    """Pair the series by name, or else by their values."""
    start = locate.offset(earlier, later, "The later data")
    d = len(earlier.names)
    places = np.array([later.names.index(n) if n in later.names else -1 for n in earlier.names])
    matched = Match(earlier, later, start, places, np.ones(d))
    old = matched.on_later_rows(earlier.in_own_units(earlier.values))
    new = later.in_own_units(later.values)
    if np.isnan(old).all():
        raise DataError(
            "The later data has no date in common with the earlier. Give each series whole, and "
            "not only its new values."
        )
    for series in np.flatnonzero(places < 0):
        free = np.setdiff1d(range(new.shape[1]), places)
        likeness = [_likeness(old[:, series], new[:, k]) for k in free]
        if max(likeness, default=0) > _SAME:
            places[series] = free[np.argmax(likeness)]
    if (places < 0).all():
        raise DataError(
            f"The later data has none of the earlier series: {listing(later.names)}, where those "
            f"were {listing(earlier.names)}. Check the file."
        )
    for series in np.flatnonzero(places >= 0):
        matched.factors[series] = change_of_base(old[:, series], new[:, places[series]])
    return matched


def change_of_base(old: Array, new: Array) -> float:
    """Return the factor by which a whole series has moved in its own units, or else one."""
    comparable = old * new > 0
    if comparable.sum() < max(_LEAST_SHARED, 0.8 * (~np.isnan(old + new)).sum()):
        return 1.0
    moves = np.log(new[comparable] / old[comparable])
    shift = np.median(moves)
    is_clear = abs(shift) > _CLEAR * np.quantile(np.abs(moves - shift), 0.9) + _LEAST_CHANGE
    return float(np.exp(shift)) if is_clear else 1.0


def _likeness(old: Array, new: Array) -> float:
    """Return the correlation of two series' changes, if their levels agree but for a base."""
    shared = ~np.isnan(old + new)
    changes = np.diff([old[shared], new[shared]])
    if shared.sum() < _LEAST_SHARED or not changes.std(axis=1).all():
        return 0.0
    misses = np.abs(new - change_of_base(old, new) * old)[shared]
    return float(np.corrcoef(changes)[0, 1]) if np.median(misses) < changes[1].std() else 0.0
