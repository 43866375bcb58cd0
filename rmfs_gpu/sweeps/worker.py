"""A process that makes runs one after another, so that only the first pays for starting JAX."""

import json
import os
import select
from collections.abc import Callable
from pathlib import Path

from rmfs_gpu.sweeps.shares import Share

_POLL_SECONDS = 0.2  # between looks for a request to stop


class Worker:
    """It reads a folder's name from its input, and answers with a byte if it can take another.

    Args:
        share: Its cores and GPU.
        log: For what it prints before its first run.
    """

    def __init__(self, share: Share, log: Path) -> None:
        self._answers, own_end = os.pipe()
        with log.open("ab") as file:
            self._child = share.start("runs", str(own_end), log=file, inherited=[own_end])
        os.close(own_end)

    @property
    def is_alive(self) -> bool:
        return self._child.poll() is None

    def run(self, folder: Path, stopping: Callable[[], bool]) -> int:
        """Makes the run, or saves it once `stopping()` holds. Returns 0, or its exit status."""
        assert self._child.stdin is not None
        try:
            os.write(self._child.stdin.fileno(), f"{json.dumps(str(folder))}\n".encode())
        except BrokenPipeError:
            return self.close()
        while not stopping():
            if select.select([self._answers], [], [], _POLL_SECONDS)[0]:
                return 0 if os.read(self._answers, 1) else self.close()
        return self.close()

    def close(self) -> int:
        """Waits until it has saved and ended, and returns its status."""
        assert self._child.stdin is not None
        if self._child.stdin.closed:
            return self._child.wait()
        self._child.stdin.close()
        status = self._child.wait()
        os.close(self._answers)
        return status
