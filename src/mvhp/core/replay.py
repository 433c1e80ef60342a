"""Run a recursion backwards in bounded memory, by replaying it from checkpoints."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from mvhp.core.arrays import Array, slices

Step = TypeVar("Step")
KEPT_BYTES = 2**28


def backwards(
    forward: Callable[[slice, Array, Array], Iterator[Step]],
    start: tuple[Array, Array],
    periods: int,
    step_bytes: int,
) -> Iterator[tuple[int, Step]]:
    """The steps, last first. ``forward`` moves its two arrays over some dates in place."""
    stretches = slices(periods, max(KEPT_BYTES // (step_bytes + 1000), int(periods**0.5)))
    checkpoints = [start]
    for dates in stretches[:-1]:
        state, cov = (part.copy() for part in checkpoints[-1])
        for _ in forward(dates, state, cov):
            pass
        checkpoints.append((state, cov))
    for dates in reversed(stretches):
        steps = list(forward(dates, *checkpoints.pop()))
        for t in reversed(range(dates.start, dates.stop)):
            yield t, steps.pop()
