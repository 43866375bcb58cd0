"""What a launcher runs: it starts a run in a process of its own, and outlives its failure."""

import contextlib
import dataclasses
import itertools
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rmfs_gpu._utils.locks import locked
from rmfs_gpu.search.runtime.interrupts import catch_interrupts
from rmfs_gpu.sweeps.records import Record, lock_of
from rmfs_gpu.sweeps.shares import Share

_POLL_SECONDS = 0.2  # between looks for a request to stop, or for a free share


@dataclasses.dataclass(frozen=True)
class Supervisor:
    """Hydra's task function. It is called with a config whose `run` names a folder in `out`."""

    out: Path
    scratch: Path  # of this launch
    shares: list[Share]  # a run takes one that no other run has
    requeues: bool  # it runs under submitit
    progress: bool

    @property
    def stop_file(self) -> Path:
        """Once it exists, every run of this launch saves and ends."""
        return self.scratch / "stop"

    def __call__(self, config: Any) -> None:
        folder = self.out / config.run
        signal_handling = _notice_of_requeue() if self.requeues else catch_interrupts()
        with signal_handling as signalled:
            while not (signalled.is_set() or self.stop_file.exists()):
                status = self._attempt(folder, signalled)
                # Slurm's SIGTERM comes before a requeue and before a cancellation alike. The run
                # has saved, and goes on until it is clear which.
                if not self.requeues or status != "interrupted":
                    break

    def _attempt(self, folder: Path, signalled: threading.Event) -> str:
        with self._free_share() as share, (folder / "log.txt").open("ab") as log:
            child = share.start("run", str(folder), log=log)
            code = wait_for(child, lambda: signalled.is_set() or self.stop_file.exists())
        with locked(lock_of(folder)) as free:
            record = Record.read(folder)
            if code and free and record.status in ("waiting", "running"):
                cause = f"signal {-code}" if code < 0 else f"status {code}"
                record.write(folder, status="failed", error=f"its process ended with {cause}")
        if self.progress:
            print(f"{folder.name}: {record.status}", file=sys.stderr, flush=True)
        return record.status

    @contextlib.contextmanager
    def _free_share(self) -> Iterator[Share]:
        if len(self.shares) == 1:
            yield self.shares[0]
            return
        for number, share in itertools.cycle(enumerate(self.shares)):
            with locked(self.scratch / f"share-{number}") as free:
                if free:
                    yield share
                    return
            time.sleep(_POLL_SECONDS / len(self.shares))


def wait_for(child: "subprocess.Popen[bytes]", stopping: Callable[[], bool]) -> int:
    """Its exit status. Once `stopping()` holds, it is told to save and end."""
    assert child.stdin is not None
    with child.stdin:
        while not stopping():
            with contextlib.suppress(subprocess.TimeoutExpired):
                return child.wait(_POLL_SECONDS)
    return child.wait()


@contextlib.contextmanager
def _notice_of_requeue() -> Iterator[threading.Event]:
    """Holds submitit's handler back until the run has saved."""
    from submitit import JobEnvironment

    number = JobEnvironment._usr_sig()
    signalled = threading.Event()
    requeue_handler = signal.signal(number, lambda *_: signalled.set())
    try:
        yield signalled
    finally:
        signal.signal(number, requeue_handler)
    if signalled.is_set():
        signal.raise_signal(number)
