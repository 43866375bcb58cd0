"""`solve` and its result."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any, Generic

from rmfs_gpu import checks
from rmfs_gpu.backends.memory import advice_on_running_out
from rmfs_gpu.devices import choose_backend
from rmfs_gpu.errors import InputError
from rmfs_gpu.search.display import display
from rmfs_gpu.search.interrupts import catch_interrupts
from rmfs_gpu.search.islands import Islands
from rmfs_gpu.search.monitor import Budget, Improvement, Monitor, Progress
from rmfs_gpu.search.protocol import Problem, S
from rmfs_gpu.search.solver import Found, Job, Solver
from rmfs_gpu.solvers import choose_solver


@dataclasses.dataclass(frozen=True, kw_only=True)
class Result(Generic[S]):
    solution: S  # always feasible
    objective: float  # recomputed from the solution in float64
    bound: float | None  # proven: no solution is better
    history: list[Improvement] = dataclasses.field(repr=False)  # (seconds, best objective)
    details: dict[str, Any]  # the problem's own, such as aisle loads
    stop_reason: str
    iterations: int
    seconds: float
    setup_seconds: float  # until the first iteration ended, compilation included
    solver: str
    backend: str
    device: str
    backend_reason: str  # why that back end and device were chosen
    statistics: dict[str, Any] = dataclasses.field(repr=False)  # the solver's own

    @property
    def gap(self) -> float | None:
        """The distance to the bound, as a share of the larger of the two."""
        if self.bound is None:
            return None
        return abs(self.bound - self.objective) / (max(abs(self.bound), abs(self.objective)) or 1)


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
        device: "auto", "cpu" or "gpu".
        islands: How to spread over devices and processes. By default, over all local devices.
        initial: A feasible solution to start from. The result is never worse.
        callback: Called with a `Progress` after each iteration. A true return value stops.
        progress: Show progress on standard error. A string labels it.
    """
    began = time.perf_counter()
    given = type(problem).__name__
    checks.require(isinstance(problem, Problem), f"solve needs a problem instance, not {given}")
    checks.whole_number("seed", seed, 0)
    checks.require(callback is None or callable(callback), "callback must be callable")
    budget = Budget(time_limit, iterations, stall, target)
    islands = Islands() if islands is None else islands
    checks.require(isinstance(islands, Islands), "islands must be an rmfs_gpu.Islands")
    chosen = choose_solver(solver, problem)
    budget = budget.or_default(chosen.default_time_limit)
    label = (progress if isinstance(progress, str) else chosen.name) if progress else None
    with catch_interrupts() as interrupted, display(label) as show, advice_on_running_out():
        initial = None if initial is None else _checked_warm_start(problem, initial)
        warm = None if initial is None else problem.objective(initial)
        if chosen.on_host and backend == "auto":
            backend = "jax"  # spares the check of kernels that it would not use
        where = choose_backend(backend, device, islands.devices)
        monitor = Monitor(problem, budget, problem.bound(), began, interrupted, show, callback)
        if (forced := problem.only_solution()) is None:
            found = chosen._run(Job(problem, int(seed), initial, where, monitor, islands))
        else:
            unwritten = getattr(chosen, "mps", None)
            checks.require(
                not unwritten, "the instance leaves nothing to choose, so it has no model"
            )
            found, monitor.stop_reason = Found(forced), "optimal"
        solution, objective = found.solution, problem.objective(found.solution)
        if initial is not None and warm is not None and monitor.lead(warm, objective) > 0:
            solution, objective = initial, warm
    bound = monitor.bound
    if bound is not None and 0 < monitor.lead(objective, bound) <= 1e-6 * abs(bound):
        bound = objective  # they differ by rounding, or by HiGHS's tolerance
    return Result(
        solution=solution,
        objective=objective,
        bound=bound,
        history=monitor.closed_history(objective),
        details=problem.details(solution),
        stop_reason=monitor.stop_reason,
        iterations=max(monitor.iteration, 0),
        seconds=monitor.seconds,
        setup_seconds=monitor.ready,
        solver=chosen.name,
        backend="host" if chosen.on_host else where.name,
        device="cpu" if chosen.on_host else where.device_name,
        backend_reason="this solver needs no back end" if chosen.on_host else where.reason,
        statistics=found.statistics,
    )


def _checked_warm_start(problem: Problem[S], initial: S) -> S:
    try:
        return problem.checked(initial)
    except InputError as error:
        raise InputError(f"initial: {error}") from None
