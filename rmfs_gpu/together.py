"""Many requests, grouped by padded shape and run in cohorts."""

import dataclasses
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from rmfs_gpu.backends.hardware import cpu_threads
from rmfs_gpu.backends.memory import advice_on_running_out
from rmfs_gpu.memory import memory_limit
from rmfs_gpu.request import Request
from rmfs_gpu.result import Result
from rmfs_gpu.search.cohort import Member, common_tables, run_cohort
from rmfs_gpu.search.islands import Islands
from rmfs_gpu.search.loop import PopulationSolver
from rmfs_gpu.search.protocol import Backend
from rmfs_gpu.search.solver import Found, Job

Ending = tuple[int, Result[Any] | Exception]  # a request's number, and what became of it

_MOST_PREPARED = 512  # requests that are held in memory at once
_MEMORY_SHARE = 0.25
_MOST_FOR_A_CORE = 32  # solves in a cohort; more would only leave the cache


class _Ready(NamedTuple):
    number: int
    request: Request[Any]
    job: Job[Any]
    member: Member | None  # None if it runs alone


@dataclasses.dataclass
class Together:
    where: Backend
    deadline: float  # on `time.perf_counter`, for all requests; infinite if each keeps its own
    interrupted: threading.Event
    _left: int = 0

    def run(self, requests: Sequence[Callable[[], Request[Any]]]) -> Iterator[Ending]:
        """Yields each request once, as it ends. After an interrupt, no further one begins."""
        self._left, waiting = len(requests), iter(enumerate(requests))
        while self._left:
            groups: dict[Hashable, list[_Ready]] = defaultdict(list)
            held, room = 0, _MEMORY_SHARE * memory_limit()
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
                room -= ready.member.footprint + 4 * sum(x.nbytes for x in ready.member.tables)
                if (held := held + 1) == _MOST_PREPARED or room < 0:
                    break
            for group in groups.values():
                yield from self._group(group)

    def _prepared(self, number: int, build: Callable[[], Request[Any]]) -> _Ready:
        self._check_interrupts()
        request = build()
        began, solver = time.perf_counter(), request.solver
        job = request.job(self.where, Islands(), began, self.interrupted, lambda *_: None)
        free = request.problem.only_solution() is None
        if isinstance(solver, PopulationSolver) and solver.resumes and free:
            return _Ready(number, request, job, Member(solver, job))
        return _Ready(number, request, job, None)

    def _alone(self, ready: _Ready) -> Ending:
        self._start_clocks([ready])
        try:
            with advice_on_running_out():
                return ready.number, ready.request.run(ready.job)
        except Exception as error:
            return ready.number, error

    def _group(self, group: list[_Ready]) -> Iterator[Ending]:
        """XLA keeps a cohort on one CPU core, so without kernels a wave has a cohort for each."""
        members, devices = [ready.member for ready in group if ready.member], self.where.devices
        on_cpu = devices[0].platform == "cpu"
        cores = max(cpu_threads() // len(devices), 1)
        threads = 1 if members[0].backend.fills_device else min(cores, len(group))
        largest = max(member.footprint for member in members)
        if on_cpu:
            fitting = _MOST_FOR_A_CORE * (cores if members[0].backend.fills_device else 1)
        else:
            fitting = max(self.where.population(math.inf, largest), 1)
        waves = math.ceil(len(group) / (fitting * len(devices) * threads))
        rows = math.ceil(len(group) / (waves * threads * len(devices))) * len(devices)
        common = common_tables(members)

        def run(cohort: list[_Ready]) -> list[Found[Any] | Exception]:
            try:
                self._check_interrupts()
                with advice_on_running_out():
                    return run_cohort([r.member for r in cohort if r.member], rows, common, devices)
            except Exception as error:
                return [error] * len(cohort)

        with ThreadPoolExecutor(threads) as pool:
            for first in range(0, len(group), rows * threads):
                wave = group[first : first + rows * threads]
                self._start_clocks(wave)
                cohorts = [wave[at : at + rows] for at in range(0, len(wave), rows)]
                found = [one for cohort in pool.map(run, cohorts) for one in cohort]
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
            monitor.began, monitor.reserve = now, reserve
            monitor.allow(share if math.isfinite(share) else None)

    def _check_interrupts(self) -> None:
        if self.interrupted.is_set():
            raise InterruptedError("interrupted before it began")


def _rescored(ready: _Ready, found: Found[Any] | Exception) -> Result[Any] | Exception:
    try:
        return found if isinstance(found, Exception) else ready.request.result(ready.job, found)
    except Exception as error:
        return error
