"""Many requests, grouped by padded shape and run in batches."""

import dataclasses
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu._utils.deadline import deadline
from rmfs_gpu._utils.memory import memory_limit
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.protocol import Backend
from rmfs_gpu.search.result import Result
from rmfs_gpu.search.runtime.batch import BatchMember, common_tables, run_batch
from rmfs_gpu.search.runtime.device_memory import advice_on_running_out
from rmfs_gpu.search.runtime.request import Request
from rmfs_gpu.search.solver import Job, SearchOutcome

Ending = tuple[int, Result[Any] | Exception]  # a request's number, and what became of it

_MOST_PREPARED = 512  # requests that are held in memory at once
_MEMORY_SHARE = 0.25  # of the memory limit, which those requests may fill
_TABLE_COPIES = 4  # an allowance for the copies that stacking and moving a member's tables make
_MOST_FOR_A_CORE = 32  # solves in a batch; more would only leave the cache
_LEAST_SECONDS = 1e-3  # for a request that begins past the deadline: a limit must be positive


class _Ready(NamedTuple):
    number: int
    request: Request[Any]
    job: Job[Any]
    member: BatchMember | None  # None if it runs alone


@dataclasses.dataclass
class BatchRunner:
    """Runs requests in waves, each with its share of the time that is left."""

    backend: Backend
    deadline: float  # on `time.perf_counter`, for all requests; infinite if each keeps its own
    interrupted: threading.Event
    _left: int = 0  # requests that have not begun

    def run(self, requests: Sequence[Callable[[], Request[Any]]]) -> Iterator[Ending]:
        """Yields each request once, as it ends. After an interrupt, no further one begins.

        `requests` are functions that build one each, so that not all need be in memory at once.
        """
        self._left = len(requests)
        waiting = iter(enumerate(requests))
        while self._left:
            groups: dict[Hashable, list[_Ready]] = defaultdict(list)
            held = 0
            bytes_left = _MEMORY_SHARE * memory_limit()
            for number, build in waiting:
                try:
                    with deadline(self.deadline - time.perf_counter(), self.interrupted):
                        ready = self._prepared(number, build)
                except Exception as error:  # one bad instance must not end the others
                    self._left -= 1
                    yield number, error
                    continue
                if ready.member is None:
                    yield self._run_alone(ready)
                    continue
                groups[ready.member.shape].append(ready)
                table_bytes = sum(table.nbytes for table in ready.member.tables)
                bytes_left -= ready.member.footprint + _TABLE_COPIES * table_bytes
                held += 1
                if held == _MOST_PREPARED or bytes_left < 0:
                    break
            for group in groups.values():
                yield from self._run_group(group)

    def _prepared(self, number: int, build: Callable[[], Request[Any]]) -> _Ready:
        self._check_interrupts()
        request = build()
        began = time.perf_counter()
        solver = request.solver
        job = request.job(self.backend, began, self.interrupted, lambda *_: None)
        has_choice = request.problem.only_solution() is None
        if isinstance(solver, PopulationSolver) and solver.resumes and has_choice:
            return _Ready(number, request, job, BatchMember(solver, job))
        return _Ready(number, request, job, None)

    def _run_alone(self, ready: _Ready) -> Ending:
        self._start_clocks([ready])
        try:
            seconds = ready.job.monitor.seconds_left
            with deadline(seconds, self.interrupted), advice_on_running_out():
                return ready.number, ready.request.run(ready.job)
        except Exception as error:
            return ready.number, error

    def _run_group(self, group: list[_Ready]) -> Iterator[Ending]:
        """XLA keeps a batch on one CPU core, so without kernels a wave has a batch for each."""
        members = [ready.member for ready in group if ready.member]
        devices = self.backend.devices
        on_cpu = devices[0].platform == "cpu"
        cores = max(cpu_threads() // len(devices), 1)
        fills_device = members[0].backend.fills_device
        threads = 1 if fills_device else min(cores, len(group))
        if not on_cpu:
            largest = max(member.footprint for member in members)
            most_per_device = max(self.backend.population(math.inf, largest), 1)
        elif fills_device:
            most_per_device = _MOST_FOR_A_CORE * cores
        else:
            most_per_device = _MOST_FOR_A_CORE
        waves = math.ceil(len(group) / (most_per_device * len(devices) * threads))
        rows_per_device = math.ceil(len(group) / (waves * threads * len(devices)))
        rows = rows_per_device * len(devices)
        common = common_tables(members)

        def run(batch: list[_Ready]) -> list[SearchOutcome[Any] | Exception]:
            try:
                self._check_interrupts()
                batch_members = [ready.member for ready in batch if ready.member]
                with advice_on_running_out():
                    return run_batch(batch_members, rows, common, devices)
            except Exception as error:
                return [error] * len(batch)

        with ThreadPoolExecutor(threads) as pool:
            for first in range(0, len(group), rows * threads):
                wave = group[first : first + rows * threads]
                self._start_clocks(wave)
                batches = [wave[at : at + rows] for at in range(0, len(wave), rows)]
                outcomes = [outcome for batch in pool.map(run, batches) for outcome in batch]
                yield from [
                    (ready.number, _rescored(ready, outcome))
                    for ready, outcome in zip(wave, outcomes, strict=True)
                ]

    def _start_clocks(self, wave: list[_Ready]) -> None:
        now = time.perf_counter()
        seconds = max((self.deadline - now) * len(wave) / self._left, _LEAST_SECONDS)
        self._left -= len(wave)
        reserve = sum(ready.job.monitor.reserve for ready in wave)
        for ready in wave:
            monitor = ready.job.monitor
            monitor.began = now
            monitor.reserve = reserve
            monitor.allow(seconds if math.isfinite(seconds) else None)

    def _check_interrupts(self) -> None:
        if self.interrupted.is_set():
            raise InterruptedError("interrupted before it began")


def _rescored(ready: _Ready, outcome: SearchOutcome[Any] | Exception) -> Result[Any] | Exception:
    if isinstance(outcome, Exception):
        return outcome
    try:
        return ready.request.result(ready.job, outcome)
    except Exception as error:
        return error
