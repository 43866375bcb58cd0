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
from rmfs_gpu.search.runtime.monitor import Budget, Progress
from rmfs_gpu.sweeps.study import Settings, Study

_WARM_UP_ITERATIONS = 2  # of a solve whose only purpose is to compile
# Increase it when the solvers get better, or a resumed study credits new trials with that gain.
_SOLVER_REVISION = 2


@dataclasses.dataclass(frozen=True)
class Case:
    """An instance, its name, and a seed to solve it with."""

    name: str
    problem: Problem[Any]
    seed: int


@dataclasses.dataclass
class TrialScorer:
    """Solves cases with a trial's settings. `study` stores the objectives of the `defaults`."""

    study: Study
    defaults: Settings
    budget: Budget  # of each solve
    solve: Callable[..., Result[Any]]  # `rmfs_gpu.solve`, with its back end and device set
    _compiled: set[Hashable] = dataclasses.field(default_factory=set)

    def loss(self, case: Case, settings: Settings) -> float:
        """The share by which the settings are worse than the defaults."""
        objective = self.objective(case, settings)
        baseline = self.cached_objective(case, self.defaults)
        return relative_loss(case, objective, baseline)

    def cached_objective(self, case: Case, settings: Settings) -> float:
        """Solved once for each number of cores, and then read from the study."""
        facts = [case.name, case.seed, len(usable_cores()), settings, _SOLVER_REVISION]
        key = json.dumps(facts, sort_keys=True)
        return float(self.study.cached(key, lambda: self.objective(case, settings)))

    def objective(self, case: Case, settings: Settings) -> float:
        """Solves the case anew. Raises `InterruptedError` if Ctrl-C cuts that short."""
        solver = solver_settings(**settings)
        limits = dataclasses.asdict(self.budget)
        if isinstance(solver, PopulationSolver) and self.budget.time_limit:
            # Compiling must not count against the trial that happens to come first.
            program = (case.name, solver.static_part(), solver.population)
            if program not in self._compiled:
                # A short limit can end the first call before its first iteration is compiled.
                for _ in range(2):
                    self.solve(case.problem, solver, **limits, callback=_is_warm)
            self._compiled.add(program)
        result = self.solve(case.problem, solver, seed=case.seed, **limits)
        if result.stop_reason == "interrupted":
            raise InterruptedError
        return result.objective


def _is_warm(progress: Progress) -> bool:
    return progress.iteration >= _WARM_UP_ITERATIONS


def relative_loss(case: Case, objective: float, baseline: float) -> float:
    """The share by which `objective` is worse than `baseline`. It is negative if it is better."""
    worse_by = baseline - objective if case.problem.maximise else objective - baseline
    return worse_by / (abs(baseline) or 1)
