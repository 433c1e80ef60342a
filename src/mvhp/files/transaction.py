"""Put files on the disk all together or not at all, whatever interrupts or runs beside it."""

import errno
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mvhp import signals
from mvhp.errors import MvhpError
from mvhp.files import journal


def write(files: Mapping[Path, bytes], inputs: Sequence[os.stat_result]) -> None:
    """Write the files through any links and with their modes, and never over one of the inputs.

    Each is drafted beside its place. Then the old ones are moved aside and the new ones in, and if
    any move fails they all go back.
    """
    places = {}
    for path, content in files.items():
        with _naming(path):
            _check(path, inputs)
        if not _is_stream(path):
            places[Path(os.path.realpath(path))] = content
    for path in filter(_is_stream, files):
        with _naming(path):
            path.write_bytes(files[path])
    if not places:
        return

    root = Path(os.path.realpath(os.path.commonpath([path.absolute().parent for path in files])))
    folders = {place.parent for place in places}
    with _made([root, *folders]), settled(root) as lock, signals.deferred():
        with _naming(root):
            journal.clear(folders | {root})
        drafts = {place: journal.draft_beside(place) for place in places}
        try:
            for place, draft in drafts.items():
                with _naming(place):
                    _draft(draft, place, places[place])
            _commit(root, drafts, lock)
        finally:
            for draft in drafts.values():
                with suppress(OSError):
                    draft.unlink()


@contextmanager
def settled(folder: Path) -> Iterator[int | None]:
    """Wait for other runs to leave a folder, hold its lock, and finish what a killed one left."""
    with ExitStack() as stack:
        lock = None
        with suppress(ImportError, OSError):  # Windows and some network drives have no such lock.
            import fcntl

            lock = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, lock)
            fcntl.flock(lock, fcntl.LOCK_EX)
        with _naming(folder):
            journal.finish(folder)
        yield lock


def _check(path: Path, inputs: Sequence[os.stat_result]) -> None:
    if path.is_dir():
        raise MvhpError(f"Cannot write {path}: it is a folder. Choose another place.")
    if path.is_file() and any(os.path.samestat(path.stat(), each) for each in inputs):
        raise MvhpError(f"{path} is the input, and would be overwritten. Choose another -o.")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "")


def _is_stream(path: Path) -> bool:
    """Return whether it is a device or a pipe."""
    return path.exists() and not path.is_file()


def _draft(draft: Path, place: Path, content: bytes) -> None:
    draft.touch(0o600 if place.exists() else 0o666)
    draft.write_bytes(content)
    if place.exists():
        shutil.copymode(place, draft)


def _commit(root: Path, drafts: Mapping[Path, Path], lock: int | None) -> None:
    if len(drafts) == 1:
        ((place, draft),) = drafts.items()
        with _naming(place):
            draft.replace(place)
        return
    moves: list[tuple[Path, Path]] = []
    with _guarded(root, lock):
        try:
            with _naming(root):
                journal.begin(root, drafts)
            for place, draft in drafts.items():
                aside = [(place, draft.with_suffix(".old"))] if place.exists() else []
                for source, target in (*aside, (draft, place)):
                    with _naming(place):
                        source.replace(target)
                    moves.append((source, target))
        except BaseException:
            for source, target in reversed(moves):
                with suppress(OSError):
                    target.replace(source)
            (root / journal.NAME).unlink(missing_ok=True)
            raise
        with _naming(root):
            journal.finish(root)


@contextmanager
def _guarded(root: Path, lock: int | None) -> Iterator[None]:
    """Keep a second process at hand, which shares the lock and finishes the moves after a kill."""
    with ExitStack() as stack:
        with suppress(OSError):  # Without it, the next run finishes them.
            if lock is not None and sys.executable and not getattr(sys, "frozen", False):
                guard = subprocess.Popen(
                    [sys.executable, "-I", "-S", journal.__file__, root],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[lock],
                    start_new_session=True,
                )
                stack.enter_context(guard)
                stack.callback(guard.kill)
                assert guard.stdout is not None
                guard.stdout.readline()
        yield


@contextmanager
def _made(folders: Iterable[Path]) -> Iterator[None]:
    """Make the folders, and remove the new ones again if the block leaves them empty."""
    new: list[Path] = []
    try:
        for folder in folders:
            with _naming(folder):
                new += [each for each in (*reversed(folder.parents), folder) if not each.exists()]
                folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for folder in reversed(new):
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise MvhpError(f"Cannot write {path}: {reason}. Choose another place.") from error
