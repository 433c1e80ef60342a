"""Independent jobs through joblib, on this machine or a Dask cluster."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from numbers import Integral
from typing import NamedTuple, TypeVar

from mvhp import progress, signals, threads
from mvhp.errors import MvhpError, OptionError

T = TypeVar("T")
_DIED = "A worker died, perhaps for lack of memory."


class _Workers(NamedTuple):
    n_jobs: int | None


_workers: ContextVar[_Workers | None] = ContextVar("workers", default=None)


@contextmanager
def workers(n_jobs: int | None) -> Iterator[None]:
    """Give joblib's ``n_jobs`` to the work in this block that goes series by series."""
    _check(n_jobs)
    token = _workers.set(_Workers(n_jobs))
    try:
        yield
    finally:
        _workers.reset(token)


def has_workers() -> bool:
    """Return whether `each` would share its jobs out."""
    return bool(_shared_among(2))


def each(jobs: Iterable[Callable[[], T]], count: int, activity: str) -> Iterator[T]:
    """Yield the results of so many jobs, from the present `workers` or else from this process."""
    n_jobs = _shared_among(count)
    if n_jobs:
        yield from run(list(jobs), n_jobs, activity)
        return
    for done, job in enumerate(jobs):
        progress.report(activity, done / count)
        yield job() if count == 1 else _alone(job)


def attempt_each(jobs: Sequence[Callable[[], T]], activity: str) -> list[T | MvhpError]:
    """As `attempt`, on the present `workers`."""
    n_jobs = _shared_among(len(jobs))
    if n_jobs:
        return attempt(jobs, n_jobs, activity)
    return list(each((partial(_guarded, job) for job in jobs), len(jobs), activity))


def run(jobs: Sequence[Callable[[], T]], n_jobs: int | None, activity: str) -> list[T]:
    """The results of the jobs, in order. ``n_jobs`` is joblib's, and so is the back end."""
    results = []
    try:
        for result in _results(jobs, n_jobs):
            results.append(result)
            progress.report(activity, len(results) / len(jobs))
    except Exception as error:
        if _is_death(error):
            raise MvhpError(f"{_DIED} Use fewer workers.") from error
        raise
    return results


def attempt(
    jobs: Sequence[Callable[[], T]], n_jobs: int | None, activity: str
) -> list[T | MvhpError]:
    """As `run`, but a job that fails, or kills its worker, gives its error and costs no other."""
    guarded = [partial(_guarded, job) for job in jobs]
    results: list[T | MvhpError] = []
    suspects = 0  # The job that killed a worker is among the next ones: those run one at a time.
    while len(results) < len(jobs):
        try:
            for result in _results(guarded[len(results) :][: 1 if suspects else None], n_jobs):
                results.append(result)
                progress.report(activity, len(results) / len(jobs))
            suspects = max(suspects - 1, 0)
        except Exception as error:
            if not _is_death(error):
                raise
            if suspects:
                results.append(MvhpError(f"{_DIED} Try it alone, with n_jobs=1."))
            suspects = 0 if suspects else 8
    return results


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send the block's jobs to the Dask scheduler at ``address``, if one is given."""
    with ExitStack() as stack:
        if address is not None:
            try:
                from distributed import Client
            except ImportError:
                raise MvhpError(
                    "A scheduler needs Dask. In the mvhp folder, run: pip install '.[dask]'"
                ) from None
            from joblib import parallel_config

            try:
                client = stack.enter_context(Client(address, timeout=10))
            except (OSError, ValueError) as error:
                raise MvhpError(
                    f"No Dask scheduler answers at {address}. Check the address and that it runs."
                ) from error
            try:
                client.wait_for_workers(1, timeout=10)
            except TimeoutError:
                raise MvhpError(
                    f"The Dask scheduler at {address} has no workers. Start some, and try again."
                ) from None
            stack.enter_context(parallel_config(backend="dask"))
        yield


def _results(jobs: Sequence[Callable[[], T]], n_jobs: int | None) -> Iterator[T]:
    from joblib import Parallel, delayed

    _check(n_jobs)
    # A job carries its data: Dask would scatter arguments to workers, and lose them with one.
    calls = (delayed(partial(_alone, job))() for job in jobs)
    try:
        pool = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # Some back ends can only give all results at once.
        return iter(Parallel(n_jobs=n_jobs)(calls))
    with _starting_workers(n_jobs):
        return iter(pool(calls))


@contextmanager
def _starting_workers(n_jobs: int | None) -> Iterator[None]:
    """Keep Ctrl-C from the processes that joblib starts, each of which could print a traceback.

    joblib ends them itself, once this process is interrupted.
    """
    from multiprocessing import resource_tracker

    from joblib import effective_n_jobs
    from joblib.externals.loky.backend import resource_tracker as lokys_tracker
    from joblib.parallel import LokyBackend, get_active_backend

    are_processes = isinstance(get_active_backend()[0], LokyBackend)
    if os.name != "posix" or not are_processes or effective_n_jobs(n_jobs) == 1:
        yield
        return
    with signals.deferred():  # These helpers come first, since starting one lifts any mask.
        resource_tracker.ensure_running()
        lokys_tracker.ensure_running()
    with signals.kept_from_children():
        yield


def _check(n_jobs: int | None) -> None:
    if n_jobs is not None and (
        isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or not n_jobs
    ):
        raise OptionError(
            f"n_jobs cannot be {n_jobs!r}. Give a number of workers, or -1 for every core."
        )


def _shared_among(count: int) -> int:
    """Return the number of workers for so many jobs, or zero if they are to run right here."""
    asked = _workers.get()
    if asked is None or asked.n_jobs == 1 or count < 2:
        return 0
    # Without n_jobs, only a back end that the caller has set up through joblib has any workers.
    if asked.n_jobs is None and "joblib" not in sys.modules:
        return 0
    from joblib import effective_n_jobs

    n_jobs = effective_n_jobs(asked.n_jobs)
    return n_jobs if n_jobs > 1 else 0


def _is_death(error: Exception) -> bool:
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


def _guarded(job: Callable[[], T]) -> T | MvhpError:
    try:
        return job()
    except MvhpError as error:
        return error
    except Exception as error:
        return MvhpError(f"{type(error).__name__}: {error}")


def _alone(job: Callable[[], T]) -> T:
    """One BLAS thread a job: no oversubscription, and the same rounding wherever it runs."""
    with threads.single(), progress.listening(None), workers(1):
        return job()
