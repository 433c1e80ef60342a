"""Control of BLAS threads.

NumPy and SciPy each bring a BLAS with its own pool. On small matrices the two pools fight for the
cores, and a fit runs several times slower than on one thread.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import LibController, ThreadpoolController

_lock = threading.Lock()
_WORTH_ONE_POOL = 100
_WORTH_BOTH = 400  # series


@cache
def _blas() -> list[LibController]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def available() -> int:
    """The number of threads that BLAS may use now, which is the caller's share of the cores."""
    return max((pool.get_num_threads() or 1 for pool in _blas()), default=1)


def for_size(series: int) -> AbstractContextManager[None]:
    """`single`, unless a model of so many series has matrices that are worth several threads."""
    return single(series > _WORTH_ONE_POOL) if series <= _WORTH_BOTH else nullcontext()


@contextmanager
def single(numpy_only: bool = False) -> Iterator[None]:
    """Hold BLAS to one thread; or only NumPy's own, which leaves the cores to SciPy's.

    The setting may be the whole process's, and only the thread that made it can undo it. So one
    caller at a time makes it, and the others take it as they find it.
    """
    if not _lock.acquire(blocking=False):
        yield
        return
    busy: dict[LibController, int] = {}
    try:
        for pool in _blas():
            count = pool.get_num_threads() or 1
            if count > 1 and ("numpy" in pool.filepath or not numpy_only):
                busy[pool] = count
                pool.set_num_threads(1)
        yield
    finally:
        for pool, count in busy.items():
            pool.set_num_threads(count)
        _lock.release()
