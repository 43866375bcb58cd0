"""The solvers by name."""

from rmfs_gpu import checks
from rmfs_gpu.search.alns import ALNS
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.ga import GA
from rmfs_gpu.search.memetic import Memetic
from rmfs_gpu.search.solver import Solver

SOLVERS: dict[str, type[Solver]] = {kind.name: kind for kind in (GA, Memetic, ALNS, Annealing)}


def choose_solver(solver: str | Solver | None, problem: str) -> Solver:
    if not isinstance(solver, Solver):
        name = Memetic.name if solver is None or solver == "auto" else solver
        checks.one_of("solver", name, SOLVERS)
        solver = SOLVERS[name]()
    suited = [name for name, kind in SOLVERS.items() if problem in (kind.problems or [problem])]
    checks.require(
        problem in (solver.problems or [problem]),
        f"solver {solver.name!r} does not suit {problem}; choose from {', '.join(suited)}",
    )
    return solver
