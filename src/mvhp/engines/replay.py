"""Run a recursion forwards and then backwards in bounded memory, by replaying from checkpoints."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from mvhp.core.arrays import Array

Record = TypeVar("Record")
KEPT_BYTES = 2**29


class Replay(Generic[Record]):
    """``run`` moves its array over some dates in place, and returns its record of them."""

    def __init__(self, run: Callable[[slice, Array], Record], start: Array, stretches: list[slice]):
        self._run = run
        self._stretches = stretches
        self._checkpoints = [start]
        self._last: list[Record] = []

    def forward(self) -> Iterator[Record]:
        for dates in self._stretches:
            self._last.clear()
            self._checkpoints.append(self._checkpoints[-1].copy())
            self._last.append(self._run(dates, self._checkpoints[-1]))
            yield self._last[0]

    def backward(self) -> Iterator[Record]:
        """After `forward`: the same records, last first."""
        yield self._last.pop()
        for k in reversed(range(len(self._stretches) - 1)):
            yield self._run(self._stretches[k], self._checkpoints[k])
