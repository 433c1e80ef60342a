"""Long computations say what they are doing; whoever cares listens."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_PATIENCE = 1.0  # seconds before a bar is shown
_LINE_EVERY = 4.0  # seconds, where there is no terminal


def report(activity: str, done: float | None = None) -> None:
    """Tell the listener what is being worked on, and the share that is done if that is known."""
    listener = _listener.get()
    if listener:
        listener(activity, done)


def announce(message: str) -> None:
    """Say on standard error why there is a wait that nobody asked for."""
    print(message, file=sys.stderr)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the reports made inside the block to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class _Clock:
    """Tells the time left from the pace of the activity so far."""

    def __init__(self) -> None:
        self._activity = ""
        self._done = 0.0
        self._start = (0.0, 0.0)

    def left(self, activity: str, done: float | None) -> str:
        now = time.monotonic()
        name = activity.partition(":")[0]
        if done is None:
            return ""
        if name != self._activity or done < self._done:
            self._activity = name
            self._start = (now, done)
        self._done = done
        began, first = self._start
        if done <= first or now - began < 0.5:
            return ""
        seconds = (now - began) * (1 - done) / (done - first)
        return (
            f", about {seconds:.0f} s left"
            if seconds < 100
            else f", about {seconds / 60:.0f} min left"
        )


@contextmanager
def shown(wanted: bool = True, lines: bool = True) -> Iterator[None]:
    """Show slow work on standard error: a bar in a terminal or notebook, else ``lines`` at
    times."""
    if not wanted:
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("Working", total=None)
    due = time.monotonic() + _LINE_EVERY
    clock = _Clock()

    def listener(activity: str, done: float | None) -> None:
        nonlocal due
        bar.tasks[0].total = None if done is None else 1
        left = clock.left(activity, done)
        bar.update(task, description=activity + left, completed=done)
        if lines and not live and time.monotonic() > due:
            due = time.monotonic() + _LINE_EVERY
            console.out(
                activity + ("" if done is None else f": {done:.0%}") + left, highlight=False
            )

    timer = threading.Timer(_PATIENCE, bar.start if live else lambda: None)
    timer.start()
    try:
        with listening(listener):
            yield
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
