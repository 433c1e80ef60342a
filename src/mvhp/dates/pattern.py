"""Instants that recur at the same places in every day, week, month or year."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Ordinals = NDArray[np.int64]

DAY = 86_400_000_000  # Times are microseconds from 1970.
WEEK = 7 * DAY
YEAR = 365.2425 * DAY


@dataclass(frozen=True)
class Pattern:
    """Opening hours, a working week, the 1st and the 15th: offsets in a cycle, numbered in turn."""

    cycle: int | str  # a length of time, or "M" or "Y"
    offsets: tuple[int, ...] = (0,)
    lead: int = 0  # by how much a cycle starts early: a day, to take in the last of a month

    @classmethod
    def of(cls, times: Ordinals, cycle: int | str, lead: int = 0) -> Self:
        """With each offset that any of the times has."""
        bare = cls(cycle, lead=lead)
        return cls(cycle, tuple(np.unique(times - bare.times(bare.ordinals(times))).tolist()), lead)

    @property
    def per_year(self) -> float:
        cycles = YEAR / self.cycle if isinstance(self.cycle, int) else {"M": 12, "Y": 1}[self.cycle]
        return cycles * len(self.offsets)

    def ordinals(self, times: Ordinals) -> Ordinals:
        """The number of the last instant up to each time."""
        if isinstance(self.cycle, int):
            cycles = (times + self.lead) // self.cycle
        else:
            cycles = (times + self.lead).astype("M8[us]").astype(f"M8[{self.cycle}]").view(np.int64)
        within = np.searchsorted(self.offsets, times - self._starts(cycles), side="right")
        return cycles * len(self.offsets) + within - 1

    def times(self, ordinals: Ordinals) -> Ordinals:
        cycles, within = np.divmod(ordinals, len(self.offsets))
        return self._starts(cycles) + np.array(self.offsets)[within]

    def _starts(self, cycles: Ordinals) -> Ordinals:
        if isinstance(self.cycle, int):
            return cycles * self.cycle - self.lead
        return cycles.astype(f"M8[{self.cycle}]").astype("M8[us]").view(np.int64) - self.lead
