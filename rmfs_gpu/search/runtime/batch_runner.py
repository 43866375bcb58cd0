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
_MEMORY_SHARE = 0.25
_MOST_FOR_A_CORE = 32  # solves in a batch; more would only leave the cache


class _Ready(NamedTuple):
    number: int
    request: Request[Any]
    job: Job[Any]
    member: BatchMember | None  # None if it runs alone


@dataclasses.dataclass
class BatchRunner:
    backend: Backend
    deadline: float  # on `time.perf_counter`, for all requests; infinite if each keeps its own
    interrupted: threading.Event
    _left: int = 0

    def run(self, requests: Sequence[Callable[[], Request[Any]]]) -> Iterator[Ending]:
        """Yields each request once, as it ends. After an interrupt, no further one begins."""
        self._left = len(requests)
        waiting = iter(enumerate(requests))
        while self._left:
            groups: dict[Hashable, list[_Ready]] = defaultdict(list)
            held = 0
            bytes_left = _MEMORY_SHARE * memory_limit()
            for number, build in waiting:
                try:
                    ready = self._prepared(number, build)
                except Exception as error:  # one bad instance must not end the others
                    self._left -= 1
                    yield number, error
                    continue
                if ready.member is None:
                    yield self._alone(ready)
                    continue
                groups[ready.member.shape].append(ready)
                bytes_left -= ready.member.footprint + 4 * sum(
                    x.nbytes for x in ready.member.tables
                )
                if (held := held + 1) == _MOST_PREPARED or bytes_left < 0:
                    break
            for group in groups.values():
                yield from self._group(group)

    def _prepared(self, number: int, build: Callable[[], Request[Any]]) -> _Ready:
        self._check_interrupts()
        request = build()
        began = time.perf_counter()
        solver = request.solver
        job = request.job(self.backend, began, self.interrupted, lambda *_: None)
        free = request.problem.only_solution() is None
        if isinstance(solver, PopulationSolver) and solver.resumes and free:
            return _Ready(number, request, job, BatchMember(solver, job))
        return _Ready(number, request, job, None)

    def _alone(self, ready: _Ready) -> Ending:
        self._start_clocks([ready])
        try:
            with advice_on_running_out():
                return ready.number, ready.request.run(ready.job)
        except Exception as error:
            return ready.number, error

    def _group(self, group: list[_Ready]) -> Iterator[Ending]:
        """XLA keeps a batch on one CPU core, so without kernels a wave has a batch for each."""
        members = [ready.member for ready in group if ready.member]
        devices = self.backend.devices
        on_cpu = devices[0].platform == "cpu"
        cores = max(cpu_threads() // len(devices), 1)
        threads = 1 if members[0].backend.fills_device else min(cores, len(group))
        largest = max(member.footprint for member in members)
        if on_cpu:
            fitting = _MOST_FOR_A_CORE * (cores if members[0].backend.fills_device else 1)
        else:
            fitting = max(self.backend.population(math.inf, largest), 1)
        waves = math.ceil(len(group) / (fitting * len(devices) * threads))
        rows = math.ceil(len(group) / (waves * threads * len(devices))) * len(devices)
        common = common_tables(members)

        def run(batch: list[_Ready]) -> list[SearchOutcome[Any] | Exception]:
            try:
                self._check_interrupts()
                with advice_on_running_out():
                    return run_batch([r.member for r in batch if r.member], rows, common, devices)
            except Exception as error:
                return [error] * len(batch)

        with ThreadPoolExecutor(threads) as pool:
            for first in range(0, len(group), rows * threads):
                wave = group[first : first + rows * threads]
                self._start_clocks(wave)
                batches = [wave[at : at + rows] for at in range(0, len(wave), rows)]
                found = [one for batch in pool.map(run, batches) for one in batch]
                yield from [
                    (r.number, _rescored(r, one)) for r, one in zip(wave, found, strict=True)
                ]

    def _start_clocks(self, wave: list[_Ready]) -> None:
        now = time.perf_counter()
        share = max((self.deadline - now) * len(wave) / self._left, 1e-3)
        self._left -= len(wave)
        reserve = sum(ready.job.monitor.reserve for ready in wave)
        for ready in wave:
            monitor = ready.job.monitor
            monitor.began = now
            monitor.reserve = reserve
            monitor.allow(share if math.isfinite(share) else None)

    def _check_interrupts(self) -> None:
        if self.interrupted.is_set():
            raise InterruptedError("interrupted before it began")


def _rescored(ready: _Ready, found: SearchOutcome[Any] | Exception) -> Result[Any] | Exception:
    try:
        return found if isinstance(found, Exception) else ready.request.result(ready.job, found)
    except Exception as error:
        return error
