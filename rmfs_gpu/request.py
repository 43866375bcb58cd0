"""One solve, from its checks to its rescored result."""

import dataclasses
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.digest import digest
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.checkpoints import CheckpointFile
from rmfs_gpu.io.output import check_writable
from rmfs_gpu.problems.stored import StoredProblem
from rmfs_gpu.result import Result
from rmfs_gpu.search.display import Show
from rmfs_gpu.search.islands import Islands
from rmfs_gpu.search.monitor import Budget, Monitor, Progress
from rmfs_gpu.search.protocol import Backend, Problem, S
from rmfs_gpu.search.solver import Found, Job, Solver
from rmfs_gpu.solvers import choose_solver

CHECKPOINT_INTERVAL = 60.0


class Request(Generic[S]):
    """The arguments are those of `solve`."""

    def __init__(
        self,
        problem: Problem[S],
        solver: str | Solver | None,
        budget: Budget,
        seed: int,
        initial: S | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        checkpoint_interval: float = CHECKPOINT_INTERVAL,
    ) -> None:
        given = type(problem).__name__
        checks.require(isinstance(problem, Problem), f"solve needs a problem instance, not {given}")
        checks.whole_number("seed", seed, 0)
        checks.number("checkpoint_interval", checkpoint_interval, 0)
        self.problem, self.seed, self.solver = problem, int(seed), choose_solver(solver, problem)
        self.budget = budget.or_default(self.solver.default_time_limit)
        try:
            self.initial = None if initial is None else problem.checked(initial)
        except InputError as error:
            raise InputError(f"initial: {error}") from None
        self._warm = None if self.initial is None else problem.objective(self.initial)
        self._checkpoint, self._interval = None, checkpoint_interval
        if checkpoint is not None:
            checks.require(isinstance(checkpoint, str | os.PathLike), "checkpoint must be a path")
            checks.require(self.solver.resumes, f"solver {self.solver.name} keeps no checkpoint")
            self._checkpoint = Path(checkpoint)
            check_writable(self._checkpoint.parent, [self._checkpoint.name], [])

    def job(
        self,
        where: Backend,
        islands: Islands,
        began: float,
        interrupted: threading.Event,
        show: Show,
        callback: Callable[[Progress], object] | None = None,
    ) -> Job[S]:
        problem = self.problem
        monitor = Monitor(problem, self.budget, problem.bound(), began, interrupted, show, callback)
        return Job(problem, self.seed, self.initial, where, monitor, islands, self._keeper(islands))

    def run(self, job: Job[S]) -> Result[S]:
        if (forced := self.problem.only_solution()) is None:
            return self.result(job, self.solver._run(job))
        unwritten = getattr(self.solver, "mps", None)
        checks.require(not unwritten, "the instance leaves nothing to choose, so it has no model")
        job.monitor.stop_reason = "optimal"
        return self.result(job, Found(forced))

    def result(self, job: Job[S], found: Found[S]) -> Result[S]:
        monitor, where, on_host = job.monitor, found.backend or job.backend, self.solver.on_host
        solution, objective = found.solution, self.problem.objective(found.solution)
        initial, warm, bound = self.initial, self._warm, monitor.bound
        if initial is not None and warm is not None and monitor.lead(warm, objective) > 0:
            solution, objective = initial, warm
        if bound is not None and 0 < monitor.lead(objective, bound) <= 1e-6 * abs(bound):
            bound = objective  # they differ by rounding, or by HiGHS's tolerance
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
            solver=self.solver.name,
            backend="host" if on_host else where.name,
            device="cpu" if on_host else where.device_name,
            backend_reason="this solver needs no back end" if on_host else where.reason,
            statistics=found.statistics | monitor.resumption,
            kernel=where.kernel,
        )

    def _keeper(self, islands: Islands) -> CheckpointFile | None:
        if self._checkpoint is None:
            return None
        problem, solver = self.problem, self.solver
        assert isinstance(problem, StoredProblem)
        start = None if self.initial is None else digest(problem._solution_arrays(self.initial))
        settings: dict[str, Any] = {"solver": solver.name, "seed": self.seed, "initial": start}
        settings |= {f"solver.{name}": value for name, value in vars(solver).items()}
        settings |= dataclasses.asdict(self.budget) | {"islands.interval": islands.interval}
        plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in settings.items()}
        instance = {name: digest({name: part}) for name, part in problem._arrays().items()}
        return CheckpointFile(self._checkpoint, self._interval, problem, instance, plain)
