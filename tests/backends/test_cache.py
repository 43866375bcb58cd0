"""The cache of compiled programs, which many jobs share."""

import os
import subprocess
import sys
import threading

import jax
import pytest
from stand_ins import needs_compiler

from rmfs_gpu._utils.cache_folder import read_entry, write_entry
from rmfs_gpu.backends.cache import ProgramCache

DAMAGE = {
    "emptied": lambda content: b"",
    "cut off": lambda content: content[: len(content) // 2],
    "altered": lambda content: content[:99] + bytes([content[99] ^ 1]) + content[100:],
    "zeroed": lambda content: bytes(len(content)),
}
COMPILES = """
import jax, numpy as np
from rmfs_gpu.backends.cache import enable_disk_cache
enable_disk_cache()
print([int(jax.jit(lambda x: x.sum())(np.ones(size))) for size in range(1, 5)])
"""
BUILDS = """
from rmfs_gpu._utils.native import load_library
print([load_library("a", f'extern "C" int f() {{ return {n}; }}').f() for n in range(1, 5)])
"""


def run(program, cache, **more):
    """The files in `cache` after a process has run `program`, which must not even warn."""
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "JAX_PLATFORMS": "cpu"} | more
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "[1, 2, 3, 4]\n", "")
    return {path: path.stat().st_ino for path in cache.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "program", [COMPILES, pytest.param(BUILDS, marks=needs_compiler)], ids=["jax", "native"]
)
def test_damaged_entries_are_replaced_in_silence_and_then_used(tmp_path, program):
    entries = run(program, tmp_path)
    for path, damage in zip(entries, DAMAGE.values(), strict=True):
        path.write_bytes(damage(path.read_bytes()))
    assert not any(map(read_entry, entries))
    mended = run(program, tmp_path)
    assert mended.keys() == entries.keys()
    assert all(map(read_entry, entries))
    assert run(program, tmp_path) == mended


def test_each_python_and_jax_has_its_own_folder(tmp_path):
    (folder,) = {path.parent for path in run(COMPILES, tmp_path)}
    assert f"{sys.version_info.major}{sys.version_info.minor}-jax-{jax.__version__}" in folder.name


def test_a_cache_that_the_user_set_up_is_left_to_jax(tmp_path):
    own = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "own"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    entries = run(COMPILES, tmp_path, **own)
    assert {(path.parent.name, read_entry(path)) for path in entries} == {("own", None)}


@pytest.mark.parametrize(
    "change",
    ["del internals.CacheInterface", "internals.CacheInterface.__abstractmethods__ |= {'has'}"],
)
def test_jaxs_own_cache_is_used_if_its_internals_differ(tmp_path, change):
    changed = f"from jax._src import compilation_cache as internals\n{change}\n{COMPILES}"
    assert [read_entry(path) for path in run(changed, tmp_path)] == [None] * 4


def test_a_reader_never_meets_half_an_entry(tmp_path):
    path = tmp_path / "entry"
    contents = [bytes([number]) * 300_000 for number in range(3)]
    write_entry(path, contents[0])

    def rewrite(content):
        for _ in range(30):
            write_entry(path, content)

    writers = [threading.Thread(target=rewrite, args=[content]) for content in contents]
    for writer in writers:
        writer.start()
    seen = {read_entry(path)}
    while any(writer.is_alive() for writer in writers):
        seen.add(read_entry(path))
    assert seen <= set(contents)
    assert list(tmp_path.iterdir()) == [path]


def test_a_cache_that_cannot_be_written_only_misses(tmp_path):
    (tmp_path / "key").mkdir()
    for cache in ProgramCache(tmp_path), ProgramCache(tmp_path / "deleted"):
        cache.put("key", b"program")
        assert cache.get("key") is None
    assert list(tmp_path.iterdir()) == [tmp_path / "key"]
