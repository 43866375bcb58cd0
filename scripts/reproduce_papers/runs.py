"""Solve generated instances over several seeds, with two cores kept busy."""

import dataclasses
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from typing import Any, Self

import numpy as np

from rmfs_gpu import solve
from rmfs_gpu.problems.solvers import SOLVERS

WORKERS = 2
DEFAULT = "auto"
_MOST_WARM_UPS = 3  # compiling the start may use up a whole call


@dataclasses.dataclass(frozen=True)
class Runs:
    """Each field has one entry for each seed."""

    objective: np.ndarray
    bound: np.ndarray
    stop_reason: np.ndarray


class Runner:
    """Sequential methods run two at a time, one on each core. A batched one has both."""

    def __init__(self, seeds: int, time_scale: float) -> None:
        self.seeds = range(seeds)
        self.time_scale = time_scale
        context = multiprocessing.get_context("spawn")  # JAX's threads do not survive a fork
        numbers = context.SimpleQueue()
        for number in range(WORKERS):
            numbers.put(number)
        self._pool = ProcessPoolExecutor(WORKERS, context, _take_a_core, (numbers,))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def compare(
        self, kind: type, instances: list[dict[str, Any]], limits: dict[str, float | None]
    ) -> list[dict[str, Runs]]:
        """For each of `instances`, the runs of each solver.

        Args:
            kind: The problem.
            instances: The arguments of its `generate`. With no `seed`, each run's seed draws one.
            limits: Each solver's seconds before scaling, or None to let it run to its end.
        """
        jobs = {
            (row, solver, seed): (kind, sizes, solver, limit and limit * self.time_scale, seed)
            for row, sizes in enumerate(instances)
            for solver, limit in limits.items()
            for seed in self.seeds
        }
        sent = {
            key: self._pool.submit(_run, *job) for key, job in jobs.items() if _sequential(key[1])
        }
        done = {key: future.result() for key, future in sent.items()}
        done |= {key: _run(*job) for key, job in jobs.items() if key not in sent}

        def runs(row: int, solver: str) -> Runs:
            fields = zip(*(done[row, solver, seed] for seed in self.seeds), strict=True)
            return Runs(*map(np.array, fields))

        return [{solver: runs(row, solver) for solver in limits} for row in range(len(instances))]

    def caption(self, limits: dict[str, float | None]) -> str:
        """The seeds and the time limits that a table was made with."""
        seeds = len(self.seeds)
        spread = "One seed" if seeds == 1 else f"Mean ± standard deviation over {seeds} seeds"
        timed = [
            f"{'default' if solver == DEFAULT else f'`{solver}`'} {limit * self.time_scale:g} s"
            for solver, limit in limits.items()
            if limit
        ]
        return f"{spread}. Time limits: {', '.join(timed)}." if timed else f"{spread}."


def _take_a_core(numbers: Any) -> None:
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[numbers.get() % len(cores)]})


def _sequential(solver: str) -> bool:
    return solver != DEFAULT and SOLVERS[solver].on_host


def _run(
    kind: Any, sizes: dict[str, Any], solver: str, seconds: float | None, seed: int
) -> tuple[float, float, str]:
    problem = kind.generate(**{"seed": seed} | sizes)
    options = {"time_limit": seconds, "seed": seed}
    if not _sequential(solver):
        for _ in range(_MOST_WARM_UPS):
            warm_up = solve(problem, solver, callback=lambda step: step.iteration > 0, **options)
            if warm_up.iterations:
                break
    result = solve(problem, solver, **options)
    return result.objective, result.bound, result.stop_reason
