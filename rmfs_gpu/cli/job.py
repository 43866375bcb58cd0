"""The process of one worker of a sweep, or of `rmfs tune`."""

import json
import os
import queue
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

_MOST_RUNS = 100  # of one process, which caps the memory that its runs leave behind


def main(kind: str, argument: str) -> None:
    """Does its jobs, and stops early if the parent closes standard input or dies.

    Args:
        kind: "runs", which are named on standard input, or "tune".
        argument: The file descriptor for a `Worker`'s answers, or `tune.work`'s arguments as JSON.
    """
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)  # Slurm's notice is for the supervisor
    with as_command(), catch_interrupts() as interrupted:
        lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

        def read_until_closed() -> None:
            with open(0, "rb", buffering=0, closefd=False) as given:
                for line in given:
                    lines.put(line)
            interrupted.set()
            lines.put(None)

        threading.Thread(target=read_until_closed, daemon=True).start()
        if kind == "tune":
            from rmfs_gpu.cli.tune import work

            return work(**json.loads(argument), interrupted=interrupted)
        answers = int(argument)
        os.set_inheritable(answers, False)  # or a compiler would keep it open after a crash
        for done, line in enumerate(iter(lines.get, None), 1):
            sound = _run(Path(json.loads(line)), interrupted)
            if not sound or interrupted.is_set() or done == _MOST_RUNS:
                return None
            os.write(answers, b".")
    return None


def _run(folder: Path, interrupted: threading.Event) -> bool:
    """False after an error that may have left this process unfit for another run."""
    with (folder / "log.txt").open("ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    with locked(lock_of(folder), wait=True):
        began = time.perf_counter()
        record = Record.read(folder)
        if record.finished(folder) or interrupted.is_set():
            return True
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
            return False
        finally:
            sys.stdout.flush()
    return True


if __name__ == "__main__":
    main(*sys.argv[1:])
