"""A GPU, or a share of the cores, for each of several processes on one machine."""

import contextlib
import dataclasses
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from rmfs_gpu._utils.cores import usable_cores
from rmfs_gpu.backends.cards import query_gpus


@dataclasses.dataclass(frozen=True)
class Share:
    """The cores and the GPU that one process may use."""

    cores: tuple[int, ...] = ()  # none means no limit
    gpu: str | None = None  # as in CUDA_VISIBLE_DEVICES; None leaves that as it is

    def start(
        self, *arguments: str, log: IO[bytes] | None = None, inherited: Sequence[int] = ()
    ) -> "subprocess.Popen[bytes]":
        """Runs `cli.job`. It saves and ends when its input closes, as on this process's death."""
        visible = {} if self.gpu is None else {"CUDA_VISIBLE_DEVICES": self.gpu}
        child = subprocess.Popen(
            [*python_command(), "-m", "rmfs_gpu.cli.job", *arguments],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            pass_fds=inherited,
            env=os.environ | visible,
            process_group=0,  # it hears of Ctrl-C from its parent, and so only once
        )
        if self.cores and hasattr(os, "sched_setaffinity"):
            with contextlib.suppress(OSError):
                os.sched_setaffinity(child.pid, self.cores)
        return child


def python_command() -> list[str]:
    """Without -P, a user's random.py in the working folder would stand in for Python's own."""
    in_the_source = Path.cwd() == Path(__file__).resolve().parents[2]
    return [sys.executable] if in_the_source else [sys.executable, "-P"]


def shares(count: int | None, use_gpus: bool) -> list[Share]:
    """`count` shares: by default one for each GPU if `use_gpus`, or else one for each core.

    Where there are more shares than GPUs or cores, those are taken in turn.
    """
    gpus = _gpus() if use_gpus else []
    cores = usable_cores()
    count = count or len(gpus) or len(cores)
    if count == 1:  # the GPUs are named, since submitit's local executor hides them all
        return [Share(gpu=",".join(gpus) or None)]
    result = []
    for number in range(count):
        if count <= len(cores):
            first = number * len(cores) // count
            end = (number + 1) * len(cores) // count
            share_cores = tuple(cores[first:end])
        else:
            share_cores = (cores[number % len(cores)],)
        gpu = gpus[number % len(gpus)] if gpus else None
        result.append(Share(share_cores, gpu))
    return result


def _gpus() -> list[str]:
    """Found without JAX, which would take memory on each."""
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return [name for name in visible.split(",") if name and name != "-1"]
    return query_gpus("uuid").split()
