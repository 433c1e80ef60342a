"""Independent jobs through joblib, on this machine or a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TypeVar

from mvhp import progress, threads
from mvhp.errors import MvhpError, OptionError

T = TypeVar("T")


def run(jobs: Sequence[Callable[[], T]], n_jobs: int | None, activity: str) -> list[T]:
    """The results of the jobs, in order. ``n_jobs`` is joblib's, and so is the back end."""
    from joblib import Parallel, delayed

    if n_jobs == 0:
        raise OptionError("n_jobs cannot be 0. Give a number of workers, or -1 for every core.")
    # A job carries its data: Dask would scatter arguments to workers, and lose them with one.
    calls = (delayed(partial(_alone, job))() for job in jobs)
    results = []
    for result in Parallel(n_jobs=n_jobs, return_as="generator")(calls):
        results.append(result)
        progress.report(activity, len(results) / len(jobs))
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
                stack.enter_context(Client(address, timeout=10))
            except (OSError, ValueError) as error:
                raise MvhpError(
                    f"No Dask scheduler answers at {address}. Check the address and that it runs."
                ) from error
            stack.enter_context(parallel_config(backend="dask"))
        yield


def _alone(job: Callable[[], T]) -> T:
    """One BLAS thread a job: no oversubscription, and the same rounding wherever it runs."""
    with threads.single(), progress.listening(None):
        return job()
