"""Compiled programs on disk, so that only the first run of a shape pays for compiling."""

import functools
import os
from pathlib import Path

import jax
from jax.experimental.compilation_cache import compilation_cache


def cache_folder(*below: str) -> Path | None:
    """The package's cache folder, or the one named `below` it. None on a read-only disk."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rmfs-gpu")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = folder.joinpath(*below)
        folder.mkdir(exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@functools.cache
def enable_disk_cache() -> None:
    """Leaves alone a cache that the user has set up."""
    if jax.config.jax_compilation_cache_dir is not None:  # type: ignore[attr-defined]
        return
    if folder := cache_folder():
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
        # JAX decides whether to cache at its first compilation, which may have been the user's.
        compilation_cache.reset_cache()
