"""Compile with numba, and keep the code in a cache that can never stop a fit."""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize

from mvhp import progress

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile on first use, and again whenever a file of this package has changed."""
    dispatcher = numba.njit(nogil=True, **_FLAGS)(function)
    with suppress(RuntimeError, OSError):  # With nowhere to write, each process compiles anew.
        dispatcher._cache = _cache_for(function)  # numba has no public way to choose a cache.
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile into each caller. The function can allocate nothing, and counts no references."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_FLAGS)(function))


@cache
def _digest_of_package() -> bytes:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


class _WithChecksum(caching.CompileResultCacheImpl):
    """Machine code with a wrong byte would crash the process, so it is checked before it runs."""

    def reduce(self, cres: Any) -> Any:
        payload = serialize.dumps(super().reduce(cres))
        return hashlib.sha256(payload).digest(), payload

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        checksum, content = payload
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("the cached code is damaged")
        return super().rebuild(target_context, pickle.loads(content))


class _Cache(caching.FunctionCache):
    """A damaged entry counts as none, and one that cannot be written is not kept."""

    _impl_class = _WithChecksum

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """numba looks for changes only in the function's own file, and not in those it inlines."""
        return super()._index_key(sig, codegen), _digest_of_package()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _cache_for(function: Callable[..., Any]) -> _Cache:
    """Return a cache beside the package, in the user's own cache, or in a private folder."""
    with suppress(RuntimeError):
        return _Cache(function)
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows has a folder for each user.
    folder = Path(tempfile.gettempdir(), f"mvhp-{user}")
    folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(f"others could put code into {folder}")
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = str(folder)
    try:
        return _Cache(function)
    finally:
        config.CACHE_DIR = usual


class _Announcer(event.Listener):
    said = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""  # Any function comes here.
        if not self.said and module.startswith(__package__):
            type(self).said = True
            progress.announce("Compiling the Kalman filter. This happens only once.")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
