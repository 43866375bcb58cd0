"""`solver=exact`: a problem's integer program, on HiGHS."""

import contextlib
import dataclasses
import os
import queue
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import check_writable, write_files
from rmfs_gpu._utils.packages import require_package
from rmfs_gpu.problems.common.contracts import WithExactModel
from rmfs_gpu.problems.common.milp import Formulation, running
from rmfs_gpu.search.runtime.monitor import DEFAULT_TIME_LIMIT, Monitor
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

_TOLERANCE = 1e-6  # the relative gap within which an objective and a bound count as equal
_LEAST_MAGNITUDE = 1e-3  # of the costs' scale, so that a bound of 0 has some tolerance too


@dataclasses.dataclass(frozen=True, kw_only=True)
class Exact(Sequential):
    """An iteration is a better solution. The bound is HiGHS's, proven to its tolerances."""

    name: ClassVar[str] = "exact"
    default_time_limit: ClassVar[float | None] = DEFAULT_TIME_LIMIT
    mps: str | os.PathLike[str] | None = None  # a file to write the model to, for another solver

    def __post_init__(self) -> None:
        checks.require(isinstance(self.mps, str | os.PathLike | None), "solver.mps must be a path")

    def check_skippable(self) -> None:
        checks.require(not self.mps, "the instance leaves nothing to choose, so it has no model")

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem = job.problem
        monitor = job.monitor
        assert isinstance(problem, WithExactModel)
        require_package("highspy", "solver=exact")
        formulation = problem.formulation()
        if self.mps is not None:
            path = Path(self.mps)
            check_writable(path.parent, [path.name], [])
            write_files(path.parent, {path.name: formulation.model.mps()})
        scale = formulation.model.scale()
        highs = formulation.model.highs(scale)
        start = _feasible_start(job, rng)
        if start is not None:
            _warm_start(highs, formulation, start)
            yield problem.objective(start), start
        try:
            for values in improvements(highs, monitor):
                with contextlib.suppress(InputError):  # feasible only within HiGHS's tolerance
                    solution = formulation.decode(values)
                    yield problem.objective(solution), solution
        finally:
            info = highs.getInfo()
            reached = monitor.history[-1].objective if monitor.history else None
            bound = info.mip_dual_bound * scale if info.valid else np.nan
            slack = _TOLERANCE * (abs(bound) + scale * _LEAST_MAGNITUDE)
            # A bound that a solution passes has been spoilt by rounding.
            if reached is None or monitor.lead(reached, bound) <= slack:
                monitor.tighten(bound)
        status = highs.modelStatusToString(highs.getModelStatus())
        checks.require(status != "Infeasible", "the instance is infeasible: HiGHS proves it")
        checks.require(monitor.history, f"HiGHS found no feasible solution ({status.lower()})")
        proven = status == "Optimal" and abs(monitor.history[-1].objective - bound) <= slack
        monitor.stop_reason = "optimal" if proven else stop_reason(highs, monitor)


def stop_reason(highs: Any, monitor: Monitor) -> str:
    """Why a run of `highs` ended with no proof, as a result's `stop_reason`."""
    if monitor.interrupted.is_set():
        return "interrupted"
    timed_out = highs.modelStatusToString(highs.getModelStatus()) == "Time limit reached"
    return "time_limit" if timed_out else "finished"


def improvements(highs: Any, monitor: Monitor) -> Iterator[Floats]:
    """Runs `highs` for the time that `monitor` has left, and yields each solution [variables]."""
    solutions: queue.SimpleQueue[Floats] = queue.SimpleQueue()
    highs.cbMipImprovingSolution.subscribe(
        lambda event: solutions.put(np.array(event.data_out.mip_solution))
    )
    with contextlib.closing(running(highs, monitor.seconds_left)) as polls:
        for _ in polls:
            if monitor.interrupted.is_set():
                highs.cancelSolve()
            while not solutions.empty():
                yield solutions.get()
    if highs.getSolution().value_valid:
        yield np.array(highs.getSolution().col_value)


def _feasible_start(job: Job[Any], rng: np.random.Generator) -> Any:
    if job.initial is not None:
        return job.initial
    space = job.problem.search_space()
    try:
        start = space.starts(rng, 1)[0]
        return job.problem.checked(space.decode(start.individual))
    except InputError:
        return None


def _warm_start(highs: Any, formulation: Formulation[Any], solution: Any) -> None:
    variables, values = formulation.encode(solution)
    highs.setSolution(variables.size, variables.ravel().astype(np.int32), np.ravel(values) * 1.0)
