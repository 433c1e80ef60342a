"""Run a recursion forwards and then backwards in bounded memory, by replaying from checkpoints."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from mvhp.core.arrays import Array

Record = TypeVar("Record")
Run = Callable[[slice, Array], Record]  # moves its array over some dates in place, and records them
KEPT_BYTES = 2**29


class Replay(Generic[Record]):
    """It keeps the last stretch's record, and the array at the start of each of the others."""

    def __init__(self, start: Array, stretches: list[slice]):
        self._start = start
        self._stretches = stretches
        self._checkpoints: list[Array] = []
        self._last: list[Record] = []

    def forward(self, run: Run[Record]) -> Iterator[Record]:
        """Yield the record of each stretch. The start is used up."""
        *earlier, last = self._stretches
        for dates in earlier:
            self._checkpoints.append(self._start.copy())
            yield run(dates, self._start)
        self._last.append(run(last, self._start))
        yield self._last[0]

    def backward(self, run: Run[Record]) -> Iterator[Record]:
        """After `forward`, yield the same records, the last first."""
        yield self._last.pop()
        for dates in reversed(self._stretches[:-1]):
            yield run(dates, self._checkpoints.pop())
