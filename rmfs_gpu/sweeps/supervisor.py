"""What a launcher runs: it hands a run to another process, and outlives its failure."""

import contextlib
import dataclasses
import functools
import itertools
import os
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
from rmfs_gpu.sweeps.worker import Worker

_POLL_SECONDS = 0.2  # between looks for a request to stop, or for a free share
# This process's one worker, if any, under the `scratch`, share and `device` that it serves.
_workers: dict[tuple[Path, Share, str | None], Worker] = {}


@dataclasses.dataclass(frozen=True)
class Supervisor:
    """Hydra's task function. It is called with a config whose `run` names a folder in `out`."""

    out: Path
    scratch: Path  # of this launch
    shares: list[Share]  # a run takes one that no other run has
    requeues: bool  # it runs under submitit's local executor
    progress: bool
    launcher: int = dataclasses.field(default_factory=os.getpid)  # a process on this machine

    @property
    def stop_file(self) -> Path:
        """Once it exists, every run of this launch saves and ends."""
        return self.scratch / "stop"

    def __call__(self, config: Any) -> None:
        self.run(self.out / config.run)

    def run(self, folder: Path) -> None:
        if os.getpid() != self.launcher:
            _end_with(self.launcher)
        signal_handling = notice_of_requeue() if self.requeues else catch_interrupts()
        with signal_handling as signalled:

            def stopping() -> bool:
                return signalled.is_set() or self.stop_file.exists()

            if stopping():
                return
            with self._free_share() as share:
                record = supervise(folder, self._worker(share, folder), stopping)
            if self.progress:
                print(f"{folder.name}: {record.status}", file=sys.stderr, flush=True)

    def _worker(self, share: Share, folder: Path) -> Worker:
        """JAX finds its devices once in a process, so another `device` takes another worker."""
        purpose = self.scratch, share, Record.read(folder).arguments.get("device")
        if not (purpose in _workers and _workers[purpose].is_alive):
            end_worker()
            _workers[purpose] = Worker(share, folder / "log.txt")
        return _workers[purpose]

    @contextlib.contextmanager
    def _free_share(self) -> Iterator[Share]:
        if len(self.shares) == 1:
            yield self.shares[0]
            return
        own = [share for _, share, _ in _workers]
        own_first = sorted(enumerate(self.shares), key=lambda one: one[1] not in own)
        for number, share in itertools.cycle(own_first):
            with locked(self.scratch / f"share-{number}") as free:
                if free:
                    yield share
                    return
            time.sleep(_POLL_SECONDS / len(self.shares))


def end_worker() -> None:
    """Ends this process's worker. It would also end by itself with this process."""
    while _workers:
        _workers.popitem()[1].close()


def supervise(folder: Path, worker: Worker, stopping: Callable[[], bool]) -> Record:
    """Makes the run in `folder`, until `stopping()` holds. Returns its record, a crash included."""
    code = worker.run(folder, stopping)
    with locked(lock_of(folder)) as free:
        record = Record.read(folder)
        # Slurm signals the run's process too, which ends it if it has no handlers yet.
        not_begun = code in (-signal.SIGTERM, -signal.SIGUSR2) and stopping()
        if code and free and not not_begun and record.status in ("waiting", "running"):
            cause = f"signal {-code}" if code < 0 else f"status {code}"
            record.write(folder, status="failed", error=f"its process ended with {cause}")
    return record


def wait_for(child: "subprocess.Popen[bytes]", stopping: Callable[[], bool]) -> int:
    """Its exit status. Once `stopping()` holds, it is told to save and end."""
    assert child.stdin is not None
    with child.stdin:
        while not stopping():
            with contextlib.suppress(subprocess.TimeoutExpired):
                return child.wait(_POLL_SECONDS)
    return child.wait()


@functools.cache  # once for each process
def _end_with(launcher: int) -> None:
    """Ends this worker when the launcher dies. Its run then finds its input closed, and saves."""

    def watch() -> None:
        while _is_alive(launcher):
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    if not _is_alive(launcher):
        os._exit(1)
    threading.Thread(target=watch, daemon=True).start()


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError:
        return False
    with contextlib.suppress(OSError):  # a dead process is listed until its parent waits for it
        return Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()[:1] != [b"Z"]
    return True


@contextlib.contextmanager
def no_ctrl_c_for_children() -> Iterator[None]:
    """It would crash the processes that submitit starts. They inherit this thread's mask.

    An earlier thread still takes the signal for this process, or else it arrives afterwards.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def notice_of_requeue() -> Iterator[threading.Event]:
    """Holds submitit's handler back until the run has saved. Clearing the event drops it."""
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
