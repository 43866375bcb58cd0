"""The solvers by name."""

from typing import Any

from rmfs_gpu import checks
from rmfs_gpu.problems.pod_location.relaxation import Relaxation
from rmfs_gpu.search.alns import ALNS
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.ga import GA
from rmfs_gpu.search.memetic import Memetic
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.solver import Solver

SOLVERS: dict[str, type[Solver]] = {
    kind.name: kind for kind in (GA, Memetic, ALNS, Annealing, Relaxation)
}


def choose_solver(solver: str | Solver | None, problem: Problem[Any]) -> Solver:
    if not isinstance(solver, Solver):
        name = problem.default_solver() if solver is None or solver == "auto" else solver
        checks.one_of("solver", name, SOLVERS)
        solver = SOLVERS[name]()
    suited = [
        name for name, kind in SOLVERS.items() if problem.name in (kind.problems or [problem.name])
    ]
    checks.require(
        problem.name in (solver.problems or [problem.name]),
        f"solver {solver.name!r} does not suit {problem.name}; choose from {', '.join(suited)}",
    )
    return solver
