"""Scores of a solver's settings on instances and seeds, beside those of the defaults."""

import dataclasses
import json
from collections.abc import Hashable
from typing import Any

from rmfs_gpu.api import solve
from rmfs_gpu.search.loop import PopulationSolver
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.solvers import solver_settings
from rmfs_gpu.sweeps.shares import usable_cores
from rmfs_gpu.sweeps.study import Settings, Study


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    problem: Problem[Any]
    seed: int


@dataclasses.dataclass
class Bench:
    study: Study
    defaults: Settings
    how: dict[str, Any]  # the budget, back end and device of each solve
    _compiled: set[Hashable] = dataclasses.field(default_factory=set)

    def loss(self, case: Case, settings: Settings) -> float:
        """The share by which the settings are worse than the defaults."""
        return relative_loss(case, self.objective(case, settings), self.kept(case, self.defaults))

    def kept(self, case: Case, settings: Settings) -> float:
        key = json.dumps([case.name, case.seed, len(usable_cores()), settings], sort_keys=True)
        return float(self.study.kept(key, lambda: self.objective(case, settings)))

    def objective(self, case: Case, settings: Settings) -> float:
        solver = solver_settings(**settings)
        if isinstance(solver, PopulationSolver) and self.how["time_limit"]:
            # Compiling must not count against the trial that happens to come first.
            if (program := (case.name, solver._rules(), solver.population)) not in self._compiled:
                where = {key: self.how[key] for key in ("backend", "device")}
                solve(case.problem, solver, iterations=2, **where)
            self._compiled.add(program)
        result = solve(case.problem, solver, seed=case.seed, **self.how)
        if result.stop_reason == "interrupted":
            raise InterruptedError
        return result.objective


def relative_loss(case: Case, objective: float, usual: float) -> float:
    return (usual - objective if case.problem.maximise else objective - usual) / (abs(usual) or 1)
