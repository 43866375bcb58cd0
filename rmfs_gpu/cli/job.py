"""The process of one run of a sweep, or of one worker of `rmfs tune`."""

import json
import os
import signal
import sys
import threading
import time
import traceback
from pathlib import Path

from rmfs_gpu._utils.command_line import as_command
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.locks import locked
from rmfs_gpu.search.runtime.interrupts import catch_interrupts
from rmfs_gpu.sweeps.records import Record, lock_of


def main(kind: str, argument: str) -> None:
    """Does one job, and stops early if the parent closes standard input or dies.

    Args:
        kind: "run" or "tune".
        argument: The run's folder, or the arguments of `tune.work` as JSON.
    """
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)  # Slurm's notice is for the supervisor
    with as_command(), catch_interrupts() as interrupted:

        def stop_with_parent() -> None:
            os.read(0, 1)  # blocks until standard input closes
            interrupted.set()

        threading.Thread(target=stop_with_parent, daemon=True).start()
        if kind == "run":
            _run(Path(argument), interrupted)
        else:
            from rmfs_gpu.cli.tune import work

            work(**json.loads(argument), interrupted=interrupted)


def _run(folder: Path, interrupted: threading.Event) -> None:
    with locked(lock_of(folder), wait=True):
        began = time.perf_counter()
        record = Record.read(folder)
        if record.finished(folder) or interrupted.is_set():
            return
        record.write(folder, status="running", error=None)
        try:
            from rmfs_gpu.cli.runs import call_of
            from rmfs_gpu.cli.solve import run

            run(call_of(folder, record, began, interrupted), record)
        except InputError as error:
            print(f"rmfs: {error}", file=sys.stderr)
            record.fail(folder, error)
        except Exception as error:
            traceback.print_exc()
            record.fail(folder, error)


if __name__ == "__main__":
    main(*sys.argv[1:])
