"""The solvers by name."""

import dataclasses
from typing import Any

from rmfs_gpu import checks
from rmfs_gpu.problems.exact import Exact
from rmfs_gpu.problems.grouping.published.kim import Kim
from rmfs_gpu.problems.grouping.published.reoptimise import KimReoptimise
from rmfs_gpu.problems.joint.published.zhang import IGA, TwoStage
from rmfs_gpu.problems.pod_location.published.benders import Benders
from rmfs_gpu.problems.pod_location.published.zhai import IPGA, ZhaiMemetic
from rmfs_gpu.problems.pod_location.relaxation import Relaxation
from rmfs_gpu.problems.replenishment.published.li import AVNS, VNS, VNSSA, LiALNS
from rmfs_gpu.problems.replenishment.published.policies import CBS, DS, GCH, LCS, RND
from rmfs_gpu.problems.scheduling.published.revolving import Revolving
from rmfs_gpu.problems.scheduling.published.zhen import NearestRule, ThreeStage
from rmfs_gpu.search.alns import ALNS
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.ga import GA
from rmfs_gpu.search.memetic import Memetic
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.solver import Solver

_KINDS: tuple[Any, ...] = (
    *(GA, Memetic, ALNS, Annealing, Exact),
    *(LiALNS, GCH, VNS, VNSSA, AVNS, RND, LCS, DS, CBS),
    *(Kim, KimReoptimise),
    *(Relaxation, ZhaiMemetic, IPGA, Benders),
    *(IGA, TwoStage),
    *(NearestRule, ThreeStage, Revolving),
)
SOLVERS: dict[str, type[Solver]] = {kind.name: kind for kind in _KINDS}


def solver_settings(name: str, **settings: Any) -> Solver:
    """The settings object of any solver, such as `solver_settings("kim", ordering="mean")`."""
    checks.one_of("solver", name, SOLVERS)
    kind: Any = SOLVERS[name]
    known = [field.name for field in dataclasses.fields(kind)]
    for setting in settings:
        checks.one_of(f"setting of {name}", setting, known)
    solver: Solver = kind(**settings)
    return solver


def choose_solver(solver: str | Solver | None, problem: Problem[Any]) -> Solver:
    suited = [
        name for name, kind in SOLVERS.items() if problem.name in (kind.problems or [problem.name])
    ]
    if not isinstance(solver, Solver):
        name = problem.default_solver() if solver is None or solver == "auto" else solver
        checks.one_of("solver", name, SOLVERS if name in list(SOLVERS) else suited)
        solver = SOLVERS[name]()
    checks.require(
        problem.name in (solver.problems or [problem.name]),
        f"solver {solver.name!r} does not suit {problem.name}; choose from {', '.join(suited)}",
    )
    return solver
