"""One clear error when a device runs out of memory."""

import contextlib
from collections.abc import Iterator

import jax


@contextlib.contextmanager
def advice_on_running_out() -> Iterator[None]:
    """Turns JAX's and CuPy's out-of-memory errors into a `MemoryError` that says what to change."""
    try:
        yield
    except (MemoryError, jax.errors.JaxRuntimeError) as error:  # CuPy's is a MemoryError
        if not isinstance(error, MemoryError) and "RESOURCE_EXHAUSTED" not in str(error):
            raise
        raise MemoryError(
            "the device ran out of memory. Lower solver.population, give a sparse correlation or "
            "fewer locations, or run fewer jobs on this device"
        ) from error
