"""A back end against the NumPy reference, on small instances of every problem."""

import dataclasses
import time
from typing import Any

import jax
import numpy as np

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.once import in_background, made_once
from rmfs_gpu.backends.gpu_choice import GpuChoice
from rmfs_gpu.backends.hardware import CupyBackend
from rmfs_gpu.backends.kernel_use import kernel_use
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.storage.model import Storage
from rmfs_gpu.search.arrays import stacked
from rmfs_gpu.search.protocol import Backend, Population, Problem, SearchSpace

_INDIVIDUALS = 4  # checked in each case; more would delay every start on a GPU
_TOLERANCE = 1e-4  # relative; a back end works in float32, and the reference in float64
_TIMED_PER_CORE = 8  # individuals in a timed call; with fewer, the call's overhead weighs more


@made_once
def small_cases() -> dict[str, Problem[Any]]:
    """Every problem's, then those of the objectives of `rmfs plan`."""
    kinds: list[type[Problem[Any]]] = [*PROBLEMS.values(), Storage]
    return {name: case for kind in kinds for name, case in kind.check_cases().items()}


def kernel_faults(backend: CupyBackend, kernel: str) -> list[str]:
    """In the cases whose moves that kernel makes. They run side by side, on each of the GPUs."""
    cases = {
        name: case
        for name, case in small_cases().items()
        if kernel in kernels_of(case, backend)[:1]
    }
    faults = {
        f"{name} on GPU {gpu.id}" if len(backend.devices) > 1 else name: in_background(
            case_fault, dataclasses.replace(backend, devices=[gpu]), case
        )
        for gpu in backend.devices
        for name, case in cases.items()
    }
    return [f"{where} {fault.result()}" for where, fault in faults.items() if fault.result()]


def kernels_of(problem: Problem[Any], backend: Backend) -> list[str]:
    """Those that a search of it launches, the one that makes the moves first."""
    use = kernel_use(searched_space(problem, backend).operators)
    return [kernel.name for kernel in (use.moves, *use.others) if kernel] if use else []


def unchecked(backend: Backend) -> Backend:
    """For a check that is to be made now, whatever an earlier one found."""
    if isinstance(backend, GpuChoice):
        return CupyBackend(backend.devices, backend.reason, backend.launch)
    return backend


def check_backend(backend: Backend) -> dict[str, str | None]:
    """What is wrong with each case, or None."""
    return {name: case_fault(backend, problem) for name, problem in small_cases().items()}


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


def case_fault(backend: Backend, problem: Problem[Any]) -> str | None:
    """What is wrong with the back end's scores or local search, or None."""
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
