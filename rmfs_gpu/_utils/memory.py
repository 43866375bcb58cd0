"""Refuse work that cannot fit, before any of it is done."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from rmfs_gpu._utils.errors import InputError

_PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}  # by file system


def memory_limit() -> float:
    """Bytes: the least of the machine's memory and the limits of a job or a container."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _limit_files(_PROCESS):
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(path.read_text()))
    return min(limits)


@functools.cache
def _limit_files(process: Path) -> list[Path]:
    """Of the process's cgroup and of each ancestor, since Slurm limits the job and not its task."""
    files = []
    with contextlib.suppress(OSError, ValueError):
        for kind, mount, cgroup in _memory_cgroups(process):
            files += [mount / one / _LIMIT_FILES[kind] for one in (cgroup, *cgroup.parents)]
    return files


def _memory_cgroups(process: Path) -> Iterator[tuple[str, Path, PurePosixPath]]:
    """For each hierarchy: its file system, where that is mounted, and the cgroup from there."""
    own = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        place, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split()
        if kind in own and (kind == "cgroup2" or "memory" in options.split(",")):
            # A container may have only its own part mounted, whose top then holds its limit.
            top, mount = place.split()[3:5]
            below = own[kind].is_relative_to(top) and ".." not in own[kind].parts
            yield kind, Path(mount), own[kind].relative_to(top) if below else PurePosixPath()


def require_memory(needed: float, what: str) -> None:
    """Refuses work of `needed` bytes if that is over the limit. `what` names it in the error."""
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GB of memory, "
            f"but only {limit / 2**30:,.1f} GB are available"
        )
