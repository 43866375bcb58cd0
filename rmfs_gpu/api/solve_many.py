"""`solve_many`."""

import dataclasses
import functools
import itertools
import math
import os
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from rmfs_gpu._utils import checks
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.api.options.misspelling import naming_misspelt_options
from rmfs_gpu.api.solve import make_request
from rmfs_gpu.io.results.instances import load_instance
from rmfs_gpu.io.tables.paths import instance_files
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.result import Result, unsearched_notice
from rmfs_gpu.search.runtime.batch_runner import BatchRunner
from rmfs_gpu.search.runtime.interrupts import catch_interrupts
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.search.runtime.request import Request
from rmfs_gpu.search.solver import Solver

_Instance: TypeAlias = Problem[Any] | str | os.PathLike[str]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Run:
    """One solve of many. It has either a result or an error.

    Attributes:
        instance: The problem, or its file.
        solver: As it was given.
        seed: Of the search.
        result: None if it failed.
        error: Why it failed, or None.
    """

    instance: Problem[Any] | Path
    solver: str | Solver | None
    seed: int
    result: Result[Any] | None
    error: Exception | None


@naming_misspelt_options
def solve_many(
    instances: _Instance | Iterable[_Instance],
    solvers: str | Solver | Iterable[str | Solver | None] | None = None,
    *,
    seeds: int | Iterable[int] = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    stall: int | None = None,
    backend: str = "auto",
    device: str = "auto",
) -> list[Run]:
    """Solve every instance with every solver and seed, those of like shape in one program.

    Args:
        instances: Problems, files, folders or glob patterns; one, or several.
        solvers: Names or settings objects; one, or several. By default each instance's own.
        seeds: One, or several.
        time_limit: Seconds for the whole call. With no limit at all, a solve runs for 10.
        iterations: For each solve. Alone, it makes each repeatable, whatever runs beside it.
        stall: A solve stops after this many iterations without a better solution.
        backend: "auto", "jax" or "cupy".
        device: "auto", "cpu", "gpu" or "emulated". All of the process's devices are used.

    Returns:
        The runs, by instance, then solver, then seed. One that fails does not end the others.

    Examples:
        >>> problems = [rmfs_gpu.PodLocation.generate(pods=pods) for pods in (5, 6)]
        >>> runs = rmfs_gpu.solve_many(problems, "annealing", seeds=[0, 1], iterations=5)
        >>> [(run.seed, run.error) for run in runs]
        [(0, None), (1, None), (0, None), (1, None)]
    """
    began = time.perf_counter()
    budget = Budget(time_limit, iterations, stall)
    all_instances: list[Any] = []
    for given in _as_list(instances):
        if isinstance(given, str | os.PathLike):
            all_instances.extend(instance_files(given))
        else:
            all_instances.append(given)
    all_seeds = _as_list(seeds)
    for seed in all_seeds:
        checks.whole_number("a seed", seed, 0)
    combinations = list(itertools.product(all_instances, _as_list(solvers), all_seeds))
    load = functools.lru_cache(1)(load_instance)  # the runs of an instance are consecutive

    def request(instance: Any, solver: Any, seed: int) -> Request[Any]:
        problem = load(instance) if isinstance(instance, Path) else instance
        return make_request(problem, solver, budget, seed, device=device)

    with catch_interrupts() as interrupted:
        runner = BatchRunner(
            choose_backend(backend, device), began + (time_limit or math.inf), interrupted
        )
        outcomes = dict(runner.run([functools.partial(request, *one) for one in combinations]))
    runs = []
    for number, (instance, solver, seed) in enumerate(combinations):
        outcome = outcomes[number]
        result = outcome if isinstance(outcome, Result) else None
        error = outcome if isinstance(outcome, Exception) else None
        runs.append(Run(instance=instance, solver=solver, seed=seed, result=result, error=error))
    if notice := unsearched_notice([run.result for run in runs if run.result]):
        warnings.warn(notice, RuntimeWarning, stacklevel=3)
    return runs


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
