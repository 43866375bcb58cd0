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

from rmfs_gpu.search.runtime.interrupts import catch_interrupts
from rmfs_gpu.sweeps.records import Record, lock_of, locked
from rmfs_gpu.sweeps.shares import Share

_POLL = 0.2  # seconds


@dataclasses.dataclass(frozen=True)
class Supervisor:
    out: Path
    scratch: Path  # of this launch
    shares: list[Share]
    requeues: bool  # it runs under submitit
    progress: bool

    @property
    def stop_file(self) -> Path:
        return self.scratch / "stop"

    def __call__(self, config: Any) -> None:
        folder = self.out / config.run
        with _notice_of_requeue() if self.requeues else catch_interrupts() as told:
            while not (told.is_set() or self.stop_file.exists()):
                status = self._attempt(folder, told)
                # Slurm's SIGTERM comes before a requeue and before a cancellation alike. The run
                # has saved, and goes on until it is clear which.
                if not self.requeues or status != "interrupted":
                    break

    def _attempt(self, folder: Path, told: threading.Event) -> str:
        with self._share() as share, (folder / "log.txt").open("ab") as log:
            child = share.start("run", str(folder), log=log)
            code = wait_for(child, lambda: told.is_set() or self.stop_file.exists())
        with locked(lock_of(folder)) as free:
            record = Record.read(folder)
            if code and free and record.status in ("waiting", "running"):
                cause = f"signal {-code}" if code < 0 else f"status {code}"
                record.write(folder, status="failed", error=f"its process ended with {cause}")
        if self.progress:
            print(f"{folder.name}: {record.status}", file=sys.stderr, flush=True)
        return record.status

    @contextlib.contextmanager
    def _share(self) -> Iterator[Share]:
        if len(self.shares) == 1:
            yield self.shares[0]
            return
        for number, share in itertools.cycle(enumerate(self.shares)):
            with locked(self.scratch / f"share-{number}") as free:
                if free:
                    yield share
                    return
            time.sleep(_POLL / len(self.shares))


def wait_for(child: "subprocess.Popen[bytes]", stopping: Callable[[], bool]) -> int:
    """Its exit status. Once `stopping()` holds, it is told to save and end."""
    assert child.stdin is not None
    with child.stdin:
        while not stopping():
            with contextlib.suppress(subprocess.TimeoutExpired):
                return child.wait(_POLL)
    return child.wait()


@contextlib.contextmanager
def _notice_of_requeue() -> Iterator[threading.Event]:
    """Holds submitit's handler back until the run has saved."""
    from submitit import JobEnvironment

    number = JobEnvironment._usr_sig()
    told = threading.Event()
    requeue = signal.signal(number, lambda *_: told.set())
    try:
        yield told
    finally:
        signal.signal(number, requeue)
    if told.is_set():
        signal.raise_signal(number)
