"""Peaks and troughs by the rules of Bry and Boschan, as Harding and Pagan (2002) state them."""

from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mvhp.core.arrays import Array

Turn = tuple[int, int]  # a row, and 1 for a peak or -1 for a trough
# A phase may be shorter than the rule if it is deep, as that of 2020 was: so many times the move
# that the series makes over the shortest phase at one date in ten.
_DEEP = 4


def rules(per_year: float) -> tuple[int, int, int]:
    """The periods on each side that a turn must top, the shortest phase, and the shortest cycle."""
    window = max(round(per_year * (5 / 12 if per_year > 4 else 0.5)), 1)
    return window, max(round(per_year / 2), 1), max(round(1.25 * per_year), 2)


def find(series: Array, per_year: float) -> list[Turn]:
    window, phase, cycle = rules(per_year)
    if len(series) <= 2 * window:
        return []
    around = sliding_window_view(series, 2 * window + 1)
    turns = list[Turn]()
    for sign in (1, -1):  # Of equal values, the last is the turn.
        rise = sign * (around[:, [window]] - around)
        tops = (rise[:, :window] >= 0).all(axis=1) & (rise[:, window + 1 :] > 0).all(axis=1)
        turns += [(int(row) + window, sign) for row in np.flatnonzero(tops)]
    turns.sort()
    moves = series[phase:] - series[:-phase]
    deep = _DEEP * np.quantile(np.abs(moves), 0.9) or np.inf
    while (fault := _fault(series, turns, phase, cycle, deep)) is not None:
        del turns[fault]
    return turns


def _fault(series: Array, turns: list[Turn], phase: int, cycle: int, deep: float) -> int | None:
    """The first turn that must go. Of two of one kind, that is the less extreme."""

    def lesser(a: int, b: int) -> int:
        return a if turns[a][1] * (series[turns[b][0]] - series[turns[a][0]]) >= 0 else b

    pairs = [(k, *turns[k - 1], *turns[k]) for k in range(1, len(turns))]
    alike = (lesser(k - 1, k) for k, _, before, _, sign in pairs if sign == before)
    short = (
        k
        for k, start, _, row, sign in pairs
        if sign * (series[row] - series[start]) <= (deep if row - start < phase else 0)
    )
    near = (lesser(k - 2, k) for k in range(2, len(turns)) if turns[k][0] - turns[k - 2][0] < cycle)
    # The first turn must top all that came before it, and the last all that came after.
    ends = ((0, series[: turns[0][0]]), (-1, series[turns[-1][0] :])) if turns else ()
    topped = (k for k, rest in ends if (turns[k][1] * (rest - series[turns[k][0]]) > 0).any())
    return next(chain(alike, short, near, topped), None)
