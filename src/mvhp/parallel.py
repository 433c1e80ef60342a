"""Independent jobs through joblib, on this machine or a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from numbers import Integral
from typing import TypeVar

from mvhp import progress, threads
from mvhp.errors import MvhpError, OptionError

T = TypeVar("T")
_DIED = "A worker died, perhaps for lack of memory."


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

    if n_jobs is not None and (
        isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or not n_jobs
    ):
        raise OptionError(
            f"n_jobs cannot be {n_jobs!r}. Give a number of workers, or -1 for every core."
        )
    # A job carries its data: Dask would scatter arguments to workers, and lose them with one.
    try:
        pool = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # Some back ends can only give all results at once.
        pool = Parallel(n_jobs=n_jobs)
    return iter(pool(delayed(partial(_alone, job))() for job in jobs))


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
    with threads.single(), progress.listening(None):
        return job()
