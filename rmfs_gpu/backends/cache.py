"""Compiled programs on disk, so that only the first run of a shape pays for compiling."""

import contextlib
import functools
import importlib
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
from jax.experimental.compilation_cache import compilation_cache

from rmfs_gpu._utils.cache_folder import cache_folder, read_entry, write_entry

_UNLIMITED = -1  # as `jax_compilation_cache_max_size`


class ProgramCache:
    """Takes the place of JAX's file cache, which writes in place and never replaces an entry."""

    def __init__(self, folder: Path) -> None:
        self._path = folder  # JAX reads it under this name

    def get(self, key: str) -> bytes | None:
        return read_entry(self._path / key)

    def put(self, key: str, value: bytes) -> None:
        with contextlib.suppress(OSError):  # a full or deleted cache only costs time
            write_entry(self._path / key, value)


@functools.cache
def enable_disk_cache() -> None:
    """Leaves alone a cache that the user has set up."""
    settings = jax.config.values
    if settings["jax_compilation_cache_dir"] is not None:
        return
    # JAX's keys do not tell apart the compressions that different Pythons use.
    versions = f"{sys.implementation.cache_tag}-jax-{jax.__version__}-jaxlib-{version('jaxlib')}"
    folder = cache_folder(versions)
    if folder is None:
        return
    if settings.get("jax_compilation_cache_max_size", _UNLIMITED) == _UNLIMITED:
        _use_program_cache(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    # XLA would keep files of its own there for a GPU, which nothing checks or replaces.
    if "jax_persistent_cache_enable_xla_caches" in settings:
        jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
    # JAX decides whether to cache at its first compilation, which may have been the user's.
    compilation_cache.reset_cache()


def _use_program_cache(folder: Path) -> None:
    """JAX has no public way to do this. If its internals differ, its own cache stays in use."""
    try:
        internals: Any = importlib.import_module("jax._src.compilation_cache")
        open_with_jax = internals.get_file_cache
        methods = set(internals.CacheInterface.__abstractmethods__)
        opened = open_with_jax(str(folder))
    except (ImportError, AttributeError, TypeError, OSError):
        return
    if methods != {"get", "put"} or not isinstance(opened, tuple) or opened[1:] != (str(folder),):
        return

    def open_cache(path: str, *others: Any, **named: Any) -> Any:
        if path == str(folder):
            return ProgramCache(folder), path
        return open_with_jax(path, *others, **named)

    internals.get_file_cache = open_cache
