"""`rmfs batch`."""

import contextlib
import functools
import math
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.locks import locked
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.api.solve_command import SolveCommand
from rmfs_gpu.cli.grid import alternatives, with_experiment
from rmfs_gpu.cli.runs import Runs, call_of
from rmfs_gpu.search.result import Result
from rmfs_gpu.search.runtime.batch_runner import BatchRunner
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.search.runtime.request import Request
from rmfs_gpu.sweeps.records import Record, lock_of


def run(options: Mapping[str, str], began: float, interrupted: threading.Event) -> int:
    """Solves the unfinished runs together in this process, and returns the exit status.

    Args:
        options: As they were typed, by name.
        began: When the command started, on `time.perf_counter`.
        interrupted: Set by Ctrl-C.
    """
    given = with_experiment(options)
    for key in {"time_limit", "device", "backend"} & set(given):
        single = len(alternatives(key, given[key])) == 1
        checks.require(single, f"{key} holds for the whole batch; rmfs solve -m can sweep it")
    runs = Runs(given, together=True)
    call = runs.call
    call.refuse(r"islands\.(interval|peer_timeout)", "each solve of a batch stays on one device")
    limit = Budget(call["time_limit"]).time_limit
    backend = choose_backend(call["backend"]["name"], call["device"], call["islands"]["devices"])
    due = runs.enrol()
    locks: dict[Path, tuple[contextlib.ExitStack, Record]] = {}
    prepared: dict[Path, SolveCommand] = {}

    def request(folder: Path) -> Request[Any]:
        with contextlib.ExitStack() as lock:
            free = lock.enter_context(locked(lock_of(folder)))
            if not free or (record := Record.read(folder)).finished(folder):
                raise InterruptedError("another process has taken it")
            locks[folder] = lock.pop_all(), record
        record.write(folder, status="running", error=None)
        prepared[folder] = SolveCommand(call_of(folder, record, began, interrupted))
        return prepared[folder].request

    runner = BatchRunner(backend, began + (limit or math.inf), interrupted)
    for number, outcome in runner.run([functools.partial(request, folder) for folder in due]):
        folder = due[number]
        if folder in locks:
            lock, record = locks.pop(folder)
            with lock:
                _record_outcome(folder, record, prepared.pop(folder, None), outcome)
            if call["progress"]:
                print(f"{folder.name}: {record.status}", file=sys.stderr)
    return runs.report(due)


def _record_outcome(
    folder: Path, record: Record, command: SolveCommand | None, outcome: Result[Any] | Exception
) -> None:
    try:
        if isinstance(outcome, Exception):
            raise outcome
        assert command is not None
        command.finish(outcome, record)
    except InterruptedError:
        record.write(folder, status="waiting")
    except Exception as error:  # one bad run must not end the others
        record.fail(folder, error)
