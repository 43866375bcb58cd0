"""The CPU cores that this process may use."""

import os

_MOST_THREADS = 16  # each thread's dispatch holds the interpreter's lock for a moment


def usable_cores() -> list[int]:
    """Under Slurm or `taskset`, these are not all of the machine's."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def cpu_threads() -> int:
    """The threads among which a search shares its work."""
    return min(len(usable_cores()), _MOST_THREADS)
