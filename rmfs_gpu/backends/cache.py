"""Compiled programs on disk, so that only the first run of a shape pays for compiling."""

import functools

import jax
from jax.experimental.compilation_cache import compilation_cache

from rmfs_gpu._utils.cache_folder import cache_folder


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
