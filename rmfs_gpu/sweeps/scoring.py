"""Scores of a solver's settings on instances and seeds, beside those of the defaults."""

import dataclasses
import json
from collections.abc import Callable, Hashable
from typing import Any

from rmfs_gpu._utils.cores import usable_cores
from rmfs_gpu.problems.solvers import solver_settings
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.result import Result
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.sweeps.study import Settings, Study


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    problem: Problem[Any]
    seed: int


@dataclasses.dataclass
class TrialScorer:
    study: Study
    defaults: Settings
    budget: Budget  # of each solve
    solve: Callable[..., Result[Any]]  # `rmfs_gpu.solve`, with its back end and device set
    _compiled: set[Hashable] = dataclasses.field(default_factory=set)

    def loss(self, case: Case, settings: Settings) -> float:
        """The share by which the settings are worse than the defaults."""
        return relative_loss(case, self.objective(case, settings), self.kept(case, self.defaults))

    def kept(self, case: Case, settings: Settings) -> float:
        key = json.dumps([case.name, case.seed, len(usable_cores()), settings], sort_keys=True)
        return float(self.study.kept(key, lambda: self.objective(case, settings)))

    def objective(self, case: Case, settings: Settings) -> float:
        solver = solver_settings(**settings)
        if isinstance(solver, PopulationSolver) and self.budget.time_limit:
            # Compiling must not count against the trial that happens to come first.
            if (
                program := (case.name, solver.static_part(), solver.population)
            ) not in self._compiled:
                self.solve(case.problem, solver, iterations=2)
            self._compiled.add(program)
        result = self.solve(case.problem, solver, seed=case.seed, **dataclasses.asdict(self.budget))
        if result.stop_reason == "interrupted":
            raise InterruptedError
        return result.objective


def relative_loss(case: Case, objective: float, usual: float) -> float:
    return (usual - objective if case.problem.maximise else objective - usual) / (abs(usual) or 1)
