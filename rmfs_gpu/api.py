"""`solve`."""

import os
import time
from collections.abc import Callable

from rmfs_gpu import checks
from rmfs_gpu.backends.memory import advice_on_running_out
from rmfs_gpu.devices import choose_backend
from rmfs_gpu.request import CHECKPOINT_INTERVAL, Request
from rmfs_gpu.result import Result as Result
from rmfs_gpu.search.display import display
from rmfs_gpu.search.interrupts import catch_interrupts
from rmfs_gpu.search.islands import Islands
from rmfs_gpu.search.monitor import Budget, Progress
from rmfs_gpu.search.protocol import Problem, S
from rmfs_gpu.search.solver import Solver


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
        solver: A name or a settings object. By default memetic, or annealing if it is large.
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
    """
    began, budget = time.perf_counter(), Budget(time_limit, iterations, stall, target)
    checks.require(callback is None or callable(callback), "callback must be callable")
    islands = Islands() if islands is None else islands
    checks.require(isinstance(islands, Islands), "islands must be an rmfs_gpu.Islands")
    request = Request(problem, solver, budget, seed, initial, checkpoint, checkpoint_interval)
    return fulfil(request, began, backend, device, islands, progress, callback)


def fulfil(
    request: Request[S],
    began: float,
    backend: str,
    device: str,
    islands: Islands,
    progress: bool | str,
    callback: Callable[[Progress], object] | None = None,
    time_limit: float | None = None,
) -> Result[S]:
    """`time_limit` is what a command has left of the request's own."""
    label = (progress if isinstance(progress, str) else request.solver.name) if progress else None
    with catch_interrupts() as interrupted, display(label) as show, advice_on_running_out():
        if request.solver.on_host and backend == "auto" and device != "emulated":
            backend = "jax"  # spares the check of kernels that it would not use
        where = choose_backend(backend, device, islands.devices)
        job = request.job(where, islands, began, interrupted, show, callback)
        job.monitor.allow(time_limit)
        return request.run(job)
