"""A folder holds the files of one run, whatever interrupts it."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from mvhp.files import journal, transaction, writer

NAMES = ("trend.csv", "cycle.csv", "figures/a.png")
KILLED = """
import os, sys
from pathlib import Path
from mvhp.files import transaction
root, number, when, *names = sys.argv[1:]
replace, moves = os.replace, iter(range(99))
def interrupted(source, target):
    replace(source, target)
    if next(moves) == int(when):
        os.kill(os.getpid(), int(number))
os.replace = interrupted
transaction.write({Path(root, name): b"new" for name in names}, [])
"""


def held(root):
    files = (path for path in root.rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def root(tmp_path):
    writer.write({tmp_path / name: b"old" for name in NAMES})
    return tmp_path


@pytest.mark.parametrize(
    ("number", "when"),
    [(signal.SIGINT, 0), (signal.SIGTERM, 1), (signal.SIGKILL, 0), (signal.SIGKILL, 3)],
)
def test_a_signal_between_two_moves_leaves_the_new_files_whole(root, number, when):
    call = [sys.executable, "-c", KILLED, root, str(int(number)), str(when), *NAMES]
    assert subprocess.run(call, capture_output=True).returncode == -number
    lock = os.open(root, os.O_RDONLY)
    pytest.importorskip("fcntl").flock(lock, 2)  # The second process holds it until it has done.
    os.close(lock)
    assert held(root) == dict.fromkeys(NAMES, b"new")


def test_the_next_run_finishes_a_journal_and_clears_other_drafts(root):
    draft, stray = (journal.draft_beside(root / "trend.csv") for _ in range(2))
    draft.write_bytes(b"finished")
    stray.write_bytes(b"half")
    (root / ".mvhp-notes").write_bytes(b"mine")
    journal.begin(root, {root / "trend.csv": draft})
    writer.write({root / "cycle.csv": b"next"})
    changed = {"trend.csv": b"finished", "cycle.csv": b"next", ".mvhp-notes": b"mine"}
    assert held(root) == dict.fromkeys(NAMES, b"old") | changed


def test_a_second_run_waits_for_the_first(root):
    second = threading.Thread(target=writer.write, args=[{root / name: b"new" for name in NAMES}])
    with transaction.settled(root):
        second.start()
        second.join(0.3)
        assert held(root) == dict.fromkeys(NAMES, b"old")
    second.join()
    assert held(root) == dict.fromkeys(NAMES, b"new")
