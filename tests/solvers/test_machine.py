"""What the machine may do to a solve: fill its disk, damage its cache, cap its cores or fork."""

import errno
import importlib.util
import os
import sys

import loky.backend.context
import pytest
from numba.core.caching import IndexDataCacheFile

from cbmopt._core.threads import cores

LOOP = """
from cbmopt._core.compiled import compiled

@compiled
def scaled(x):
    return {} * x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a compiled function afresh, as a new process would."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    source = tmp_path / "loop.py"
    source.write_text(LOOP.format(2))

    def load():
        spec = importlib.util.spec_from_file_location("loop", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loop", module)
        spec.loader.exec_module(module)
        return module.scaled

    return load


def overwritten(content):
    middle = content.index(b"ELF") if b"ELF" in content else len(content) // 2
    return content[:middle] + bytes(100) + content[middle + 100 :]


@pytest.mark.parametrize("damage", [lambda content: content[:40], overwritten])
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(load, tmp_path, ending, damage):
    assert load()(3) == 6
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        scaled = load()
        assert (scaled(3), len(scaled.stats.cache_hits)) == (6, hits)


def test_a_full_disk_neither_crashes_nor_leaves_outdated_code(load, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert load()(3) == 6
    (tmp_path / "loop.py").write_text(LOOP.format(10))
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [load()(3), load()(3)] == [30, 30]


def test_threads_keep_to_a_containers_quota(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(loky.backend.context, "_cpu_count_cgroup", lambda _: 3)
    assert cores() == 3
