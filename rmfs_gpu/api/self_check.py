"""A back end against the NumPy reference, on small instances of every problem."""

import dataclasses
import time
from typing import Any

import jax
import numpy as np

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.backends.hardware import CupyBackend
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.replenishment.model import Replenishment
from rmfs_gpu.problems.storage.model import Storage
from rmfs_gpu.search.arrays import stacked
from rmfs_gpu.search.protocol import Backend, Population, Problem, SearchSpace

_INDIVIDUALS = 4  # checked in each case; more would delay every start on a GPU
_TOLERANCE = 1e-4  # relative; a back end works in float32, and the reference in float64
_TIMED_PER_CORE = 8  # individuals in a timed call; with fewer, the call's overhead weighs more


def small_cases() -> dict[str, Problem[Any]]:
    """Every problem's, then those of the objectives of `rmfs plan`."""
    kinds: list[type[Problem[Any]]] = [*PROBLEMS.values(), Storage]
    return {name: case for kind in kinds for name, case in kind.check_cases().items()}


def kernel_faults(backend: CupyBackend) -> list[str]:
    """The first GPU runs every case. Each further one runs the case that needs teams of blocks."""
    faults = [f"{case} {fault}" for case, fault in check_backend(backend).items() if fault]
    for gpu in backend.devices[1:]:
        alone = dataclasses.replace(backend, devices=[gpu])
        if fault := _fault(alone, Replenishment.check_cases()["replenishment (auction)"]):
            faults.append(f"on GPU {gpu.id}, replenishment {fault}")
    return faults


def check_backend(backend: Backend) -> dict[str, str | None]:
    """What is wrong with each case, or None."""
    return {name: _fault(backend, problem) for name, problem in small_cases().items()}


def evaluations_a_second(backend: Backend, problem: Problem[Any], seconds: float = 0.3) -> float:
    """How many individuals of `problem` the back end scores a second, timed for `seconds`."""
    space = searched_space(problem, backend)
    size = max(backend.population(_TIMED_PER_CORE, space.footprint), 1)
    engine = backend.engine(space.operators)
    population = _starts(backend, space, size)
    jax.block_until_ready(engine.evaluate(population))
    began = time.perf_counter()
    calls = 0
    while (spent := time.perf_counter() - began) < seconds:
        jax.block_until_ready(engine.evaluate(population))
        calls += 1
    return calls * size / spent


def searched_space(problem: Problem[Any], backend: Backend) -> SearchSpace[Any]:
    """The one that the population solvers would search on that back end."""
    problem = problem.on(backend)
    space = problem.kernel_space()
    return space if space and backend.for_search(space.operators).kernel else problem.search_space()


def _starts(backend: Backend, space: SearchSpace[Any], size: int) -> Population:
    individuals = [start.individual for start in space.starts(np.random.default_rng(0), size)]
    return backend.put(stacked(individuals))


def _fault(backend: Backend, problem: Problem[Any]) -> str | None:
    space = searched_space(problem, backend)
    engine = backend.engine(space.operators)
    populations = [_starts(backend, space, _INDIVIDUALS)]
    # Where only evaluation has a kernel, compiling JAX's local search would delay every start.
    if backend.for_search(space.operators).kernel:
        keys = backend.put(np.arange(_INDIVIDUALS, dtype=np.uint32))
        zero_temperature = backend.put(np.zeros(_INDIVIDUALS, np.float32))
        populations.append(engine.improve(keys, populations[0], zero_temperature))
    costs = [np.asarray(engine.evaluate(population)) for population in populations]
    for population, cost in zip(jax.device_get(populations), costs, strict=True):
        for row in range(_INDIVIDUALS):
            solution = space.decode(jax.tree.map(lambda leaf, row=row: leaf[row], population))
            try:
                exact = problem.objective(solution)
            except InputError as error:
                return f"is made infeasible: {error}"
            scored = space.objective(float(cost[row]))
            if not np.isclose(scored, exact, rtol=_TOLERANCE):
                return f"scores {scored:.7g}, where the reference has {exact:.7g}"
    if len(costs) == 2:
        before, after = costs
        # A kernel that holds all operators has a cost of its own, with fines or a soft maximum.
        worse = (after > before + _TOLERANCE * np.abs(before)) & (not space.of_kernel)
        if worse.any() or not (after < before).any():
            return "is not improved by the local search"
    return None
