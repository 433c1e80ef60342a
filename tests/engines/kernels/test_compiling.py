"""The cache of compiled code never stops a fit."""

import importlib.util
import os
import tempfile

import numba
import pytest
from numba.core import caching

from mvhp.engines.kernels import compiling

SOURCE = """
from mvhp.engines.kernels.compiling import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Call a compiled function as a new process would, and say whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "doubling.py").write_text(SOURCE)

    def call():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(importlib.sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return bool(module.double.stats.cache_hits)

    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:200] + bytes(64) + data[264:],
    ],
    ids=["empty", "cut", "holed"],
)
def test_a_damaged_cache_is_made_again(run, tmp_path, suffix, damage):
    assert not run()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert not run()
    assert run()


def test_a_full_disk_costs_only_the_cache(run, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    assert not run()
    assert not run()


@pytest.mark.parametrize(("mode", "is_used"), [(0o700, True), (0o777, False)])
def test_a_user_without_a_home_gets_a_folder_that_nobody_shares(
    run, tmp_path, monkeypatch, mode, is_used
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    monkeypatch.setenv("HOME", os.devnull)
    (tmp_path / "__pycache__").touch()
    (folder := tmp_path / f"mvhp-{os.getuid()}").mkdir()
    folder.chmod(mode)
    run()
    assert run() == is_used
    assert numba.config.CACHE_DIR == ""


def test_a_change_in_what_is_inlined_makes_the_code_anew(run, monkeypatch):
    run()
    assert run()
    monkeypatch.setattr(compiling, "_digest_of_package", lambda: b"after an upgrade")
    assert not run()


def test_a_users_function_from_no_module_still_compiles(monkeypatch):
    monkeypatch.setattr(compiling._Announcer, "said", False)
    names = {}
    exec("def double(x): return 2 * x", names)
    assert numba.njit(names["double"])(21) == 42
