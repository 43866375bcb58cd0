"""Sharing a GPU's memory, and running out of it."""

import contextlib
import os
from collections.abc import Iterator

import jax


def share_gpu_memory() -> None:
    """JAX would take three quarters at first use, and starve CuPy and other jobs."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


@contextlib.contextmanager
def advice_on_running_out() -> Iterator[None]:
    try:
        yield
    except (MemoryError, jax.errors.JaxRuntimeError) as error:  # CuPy's is a MemoryError
        if not isinstance(error, MemoryError) and "RESOURCE_EXHAUSTED" not in str(error):
            raise
        raise MemoryError(
            "the device ran out of memory. Lower solver.population, give a sparse correlation or "
            "fewer locations, or run fewer jobs on this device"
        ) from error
