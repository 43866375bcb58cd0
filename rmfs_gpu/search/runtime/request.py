"""One solve, from its checked arguments to its rescored result."""

import threading
import time
from collections.abc import Callable
from typing import Generic

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.deadline import deadline
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.search.protocol import Backend, Problem, S
from rmfs_gpu.search.result import Result
from rmfs_gpu.search.runtime.device_memory import advice_on_running_out
from rmfs_gpu.search.runtime.display import Show, display
from rmfs_gpu.search.runtime.interrupts import catch_interrupts
from rmfs_gpu.search.runtime.islands import Islands
from rmfs_gpu.search.runtime.monitor import Budget, Monitor, Progress
from rmfs_gpu.search.runtime.snapshots import CheckpointStore
from rmfs_gpu.search.solver import Job, SearchOutcome, Solver

_BOUND_TOLERANCE = 1e-6  # rounding, or HiGHS's tolerance, may take an objective past the bound


class Request(Generic[S]):
    """The arguments are those of `rmfs_gpu.solve`."""

    def __init__(
        self,
        problem: Problem[S],
        solver: Solver,
        budget: Budget,
        seed: int,
        initial: S | None = None,
        islands: Islands | None = None,
    ) -> None:
        checks.whole_number("seed", seed, 0)
        self.problem = problem
        self.solver = solver
        self.budget = budget.or_default(solver.default_time_limit)
        self.seed = int(seed)
        self.islands = islands or Islands()
        self.checkpoints: CheckpointStore | None = None
        try:
            self.initial = None if initial is None else problem.checked(initial)
        except InputError as error:
            raise InputError(f"initial: {error}") from None
        self._initial_objective = None if self.initial is None else problem.objective(self.initial)

    def solve(
        self,
        backend: Backend,
        began: float,
        progress: bool | str = False,
        callback: Callable[[Progress], object] | None = None,
        time_limit: float | None = None,
    ) -> Result[S]:
        """Runs it alone.

        Args:
            backend: What runs the search.
            began: When its clock started, on `time.perf_counter`.
            progress: Show progress on standard error. A string labels it.
            callback: Called after each iteration. A true return value stops.
            time_limit: What a command has left of the budget's, if that is less.
        """
        label = None
        if progress:
            label = progress if isinstance(progress, str) else self.solver.name
        with catch_interrupts() as interrupted, display(label) as show, advice_on_running_out():
            limit = time_limit or self.budget.time_limit
            with deadline(limit and began + limit - time.perf_counter(), interrupted):
                job = self.job(backend, began, interrupted, show, callback)
                job.monitor.allow(time_limit)
                return self.run(job)

    def job(
        self,
        backend: Backend,
        began: float,
        interrupted: threading.Event,
        show: Show,
        callback: Callable[[Progress], object] | None = None,
    ) -> Job[S]:
        """What the solver is given, with a new monitor."""
        problem = self.problem.on(backend)
        monitor = Monitor(problem, self.budget, problem.bound(), began, interrupted, show, callback)
        return Job(
            problem,
            self.seed,
            self.initial,
            backend,
            monitor,
            self.islands,
            self.budget,
            self.checkpoints,
        )

    def run(self, job: Job[S]) -> Result[S]:
        """Runs the solver, unless there is only one solution."""
        only_solution = self.problem.only_solution()
        if only_solution is None:
            return self.result(job, self.solver.run(job))
        self.solver.check_skippable()
        job.monitor.stop_reason = "optimal"
        return self.result(job, SearchOutcome(only_solution))

    def result(self, job: Job[S], outcome: SearchOutcome[S]) -> Result[S]:
        """Checks and rescores the solution. `initial` takes its place if that is better."""
        monitor = job.monitor
        backend = outcome.backend or job.backend
        on_host = self.solver.on_host
        solution = outcome.solution
        objective = self.problem.objective(solution)
        before = self._initial_objective
        if self.initial is not None and before is not None and monitor.lead(before, objective) > 0:
            solution = self.initial
            objective = before
        bound = monitor.bound
        if bound is not None:
            past_bound = monitor.lead(objective, bound)
            if 0 < past_bound <= _BOUND_TOLERANCE * abs(bound):
                bound = objective
        return Result(
            solution=solution,
            objective=objective,
            bound=bound,
            history=monitor.closed_history(objective),
            details=self.problem.details(solution),
            stop_reason=monitor.stop_reason,
            iterations=max(monitor.iteration, 0),
            seconds=monitor.seconds,
            setup_seconds=monitor.ready,
            solver=outcome.solver or self.solver.name,
            backend="host" if on_host else backend.name,
            device="cpu" if on_host else backend.device_name,
            backend_reason="this solver needs no back end" if on_host else backend.reason,
            statistics=outcome.statistics | monitor.resumption,
            kernel=backend.kernel,
        )
