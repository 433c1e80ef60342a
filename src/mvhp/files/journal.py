"""The list of a run's drafts and their places, by which a killed run's files are still put there.

This file also runs by itself, with the standard library alone: it then waits for the end of its
standard input, which comes when the writing process ends, and finishes what that one left.
"""

import json
import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

NAME = ".mvhp-journal"
_LITTER = re.compile(r"\.mvhp-[0-9a-f]{32}\.(part|old)")


def draft_beside(place: Path) -> Path:
    """Return a new, hidden name in a file's folder."""
    return place.with_name(f".mvhp-{os.urandom(16).hex()}.part")


def begin(folder: Path, drafts: Mapping[Path, Path]) -> None:
    """Record that the drafts are complete. From here on they count as written."""
    entries = [[os.path.relpath(draft, folder), place.name] for place, draft in drafts.items()]
    draft = draft_beside(folder / NAME)
    try:
        draft.write_text(json.dumps(entries))
        draft.rename(folder / NAME)
    finally:
        draft.unlink(missing_ok=True)


def finish(folder: Path) -> None:
    """Put the drafts of any journal in their places, and remove it."""
    path = folder / NAME
    if not path.is_file():
        return
    with suppress(ValueError, TypeError):  # One that is damaged has nothing to finish.
        for name, place in json.loads(path.read_text()):
            draft = folder / name
            if _LITTER.fullmatch(draft.name):
                with suppress(FileNotFoundError):
                    draft.replace(draft.with_name(place))
                draft.with_suffix(".old").unlink(missing_ok=True)
    path.unlink()


def clear(folders: Iterable[Path]) -> None:
    """Remove the drafts of runs that were killed before their journal."""
    for folder in folders:
        for path in folder.glob(".mvhp-*"):
            if _LITTER.fullmatch(path.name):
                path.unlink(missing_ok=True)


if __name__ == "__main__":
    print(flush=True)
    sys.stdin.buffer.read()
    finish(Path(sys.argv[1]))
