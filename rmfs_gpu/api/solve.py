"""`solve`."""

import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu.api.auto_solver import auto_solver
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.api.options.misspelling import naming_misspelt_options
from rmfs_gpu.io.results.checkpoints import CheckpointFile
from rmfs_gpu.problems.solvers import choose_solver
from rmfs_gpu.search.protocol import Backend, Problem, S
from rmfs_gpu.search.result import Result, unsearched_notice
from rmfs_gpu.search.runtime.interrupts import catch_interrupts
from rmfs_gpu.search.runtime.islands import Islands
from rmfs_gpu.search.runtime.monitor import Budget, Progress
from rmfs_gpu.search.runtime.request import Request
from rmfs_gpu.search.solver import Solver

CHECKPOINT_INTERVAL = 60.0  # seconds between saves, and so the work that a kill can lose


@naming_misspelt_options
def solve(
    problem: Problem[S],
    solver: str | Solver | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    stall: int | None = None,
    target: float | None = None,
    seed: int = 0,
    backend: str = "auto",
    device: str = "auto",
    islands: Islands | None = None,
    initial: S | None = None,
    callback: Callable[[Progress], object] | None = None,
    progress: bool | str = False,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_interval: float = CHECKPOINT_INTERVAL,
) -> Result[S]:
    """Search until a limit is reached, or Ctrl-C or SIGTERM arrives, and return the best found.

    Args:
        problem: The instance.
        solver: A name or a settings object. By default memetic, or on a CPU annealing for
            sequencing and the largest instances of pod location.
        time_limit: Seconds from this call, compilation included. It is 10 unless `iterations` or
            `stall` is given, or the solver is a published method with an end of its own.
        iterations: Stop after this many. Alone, it makes a run repeatable on one device.
        stall: Stop after this many iterations without a better solution.
        target: Stop at an objective this good.
        seed: For all random choices.
        backend: "auto", "jax" or "cupy".
        device: "auto", "cpu", "gpu", or "emulated": the CUDA kernels, built for this CPU.
        islands: How to spread over devices and processes. By default, over all local devices.
        initial: A feasible solution to start from. The result is never worse.
        callback: Called with a `Progress` after each iteration. A true return value stops.
        progress: Show progress on standard error. A string labels it.
        checkpoint: A file in which the search is saved, and from which the same call resumes.
        checkpoint_interval: Seconds between saves. The search is also saved when it stops.

    Examples:
        >>> problem = rmfs_gpu.PodLocation.generate(pods=6)
        >>> result = rmfs_gpu.solve(problem, "annealing", iterations=20)
        >>> result.bound <= result.objective == problem.objective(result.solution)
        True
    """
    began = time.perf_counter()
    budget = Budget(time_limit, iterations, stall, target)
    checks.require(callback is None or callable(callback), "callback must be callable")
    checks.require(isinstance(islands, Islands | None), "islands must be an rmfs_gpu.Islands")
    checks.number("checkpoint_interval", checkpoint_interval, 0)
    checks.require(isinstance(checkpoint, str | os.PathLike | None), "checkpoint must be a path")
    path = None if checkpoint is None else Path(checkpoint)
    request = make_request(problem, solver, budget, seed, initial, islands, device, path)
    if path is not None:
        request.checkpoints = CheckpointFile.for_request(request, path, checkpoint_interval)
    with catch_interrupts():
        result = request.solve(backend_for(request, backend, device), began, progress, callback)
    if notice := unsearched_notice([result]):
        warnings.warn(notice, RuntimeWarning, stacklevel=3)
    return result


def make_request(
    problem: Problem[S],
    solver: str | Solver | None,
    budget: Budget,
    seed: int,
    initial: S | None = None,
    islands: Islands | None = None,
    device: str = "cpu",
    checkpoint: Path | None = None,
) -> Request[S]:
    """Checks the arguments, which are those of `solve`, and finds the solver by its name."""
    given = type(problem).__name__
    checks.require(isinstance(problem, Problem), f"solve needs a problem instance, not {given}")
    if solver is None or solver == "auto":
        solver = auto_solver(problem, device, checkpoint)
    return Request(problem, choose_solver(solver, problem), budget, seed, initial, islands)


def backend_for(request: Request[Any], backend: str, device: str) -> Backend:
    """From the options of those names."""
    if request.solver.on_host and backend == "auto" and device != "emulated":
        backend = "jax"  # spares the check of kernels that it would not use
    return choose_backend(backend, device, request.islands.devices)
