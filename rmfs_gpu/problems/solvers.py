"""The solvers by name: those that suit every problem, and each problem's own."""

import dataclasses
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.common.contracts import WithExactModel
from rmfs_gpu.problems.common.exact import Exact
from rmfs_gpu.search.alns import ALNS
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.ga import GA
from rmfs_gpu.search.memetic import Memetic
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.solver import Solver

GENERAL_SOLVERS: tuple[type[Solver], ...] = (GA, Memetic, ALNS, Annealing)


def solvers_for(problem: type[Problem[Any]]) -> dict[str, type[Solver]]:
    """Those that suit a kind of problem, by name."""
    suited = list(GENERAL_SOLVERS)
    if issubclass(problem, WithExactModel):
        suited.append(Exact)
    suited += problem.dedicated_solvers()
    return {kind.name: kind for kind in suited}


SOLVERS = {name: kind for one in PROBLEMS.values() for name, kind in solvers_for(one).items()}


def solver_settings(name: str, **settings: Any) -> Solver:
    """The solver of that `name`, with any `settings` in place of its defaults.

    Examples:
        >>> rmfs_gpu.solver_settings("kim", ordering="mean").ordering
        'mean'
    """
    checks.one_of("solver", name, SOLVERS)
    kind: Any = SOLVERS[name]
    known = [field.name for field in dataclasses.fields(kind)]
    for setting in settings:
        checks.one_of(f"setting of {name}", setting, known)
    solver: Solver = kind(**settings)
    return solver


def choose_solver(solver: str | Solver | None, problem: Problem[Any]) -> Solver:
    """From a name, a settings object, or None for the default. It must suit the problem."""
    suited = solvers_for(type(problem))
    if not isinstance(solver, Solver):
        name = problem.default_solver() if solver is None or solver == "auto" else solver
        known = SOLVERS | suited
        checks.one_of("solver", name, known if name in list(known) else suited)
        solver = known[name]()
    checks.require(
        solver.name in suited or solver.name not in SOLVERS,
        f"solver {solver.name!r} does not suit {problem.name}; choose from {', '.join(suited)}",
    )
    return solver
