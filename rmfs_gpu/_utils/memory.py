"""Refuse work that cannot fit, before any of it is done."""

import contextlib
import os
from pathlib import Path

from rmfs_gpu._utils.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """Bytes: the least of the machine's memory and a container's limit, where they are known."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(needed: float, what: str) -> None:
    """Refuses work of `needed` bytes if that is over the limit. `what` names it in the error."""
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GB of memory, "
            f"but only {limit / 2**30:,.1f} GB are available"
        )
