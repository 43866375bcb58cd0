"""The base of the population solvers, each of which is a few pure functions of a `State`."""

import dataclasses
import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

from rmfs_gpu._utils import checks
from rmfs_gpu.search.cooling import CoolingStep, Phase
from rmfs_gpu.search.protocol import Engine, Problem, SearchSpace
from rmfs_gpu.search.runtime.islands import Islands
from rmfs_gpu.search.runtime.loop import run_population
from rmfs_gpu.search.runtime.monitor import Budget, Monitor
from rmfs_gpu.search.solver import Job, SearchOutcome, Solver
from rmfs_gpu.search.state import State

_SHORT_SECONDS = 120  # an estimate: no GPU has been measured
_NEEDS_KERNEL = "it needs a kernel, and so a GPU with CuPy, or a C++ compiler and backend=auto"


@dataclasses.dataclass(frozen=True, kw_only=True)
class PopulationSolver(Solver):
    """`init`, `step` and `restart` must be pure, since they may be traced into one program."""

    population: int | None = None  # in this process; None fits it to the instance and the device
    resumes: ClassVar[bool] = True
    least_population: ClassVar[int] = 2

    def __post_init__(self) -> None:
        if self.population is not None:
            checks.whole_number("solver.population", self.population, self.least_population)

    def run(self, job: Job[Any]) -> SearchOutcome[Any]:
        return run_population(self, *self.prepared(job, alone=True))

    def prepared(self, job: Job[Any], alone: bool = False) -> tuple[Job[Any], SearchSpace[Any]]:
        """The job, and its space: the kernel's if that runs, or the one that a checkpoint is of.

        A search that is `alone`, and not in a batch, may be moved to another device.
        """
        saved = job.checkpoints.load(None) if job.checkpoints else None
        has_own_space = type(self).search_space is not PopulationSolver.search_space
        may_use_kernel = not has_own_space and (saved is None or saved.is_of_kernel)
        if may_use_kernel and (space := job.problem.kernel_space()):
            job = self.on_best_device(job, space) if alone else job
            backend = job.backend.for_search(space.operators)
            if backend.kernel:
                return job, space
            job = dataclasses.replace(job, backend=backend)  # which knows why it has no kernel
        if saved and job.checkpoints:
            job.checkpoints.require(not saved.is_of_kernel, _NEEDS_KERNEL)
        space = self.search_space(job.problem)
        job = self.on_best_device(job, space) if alone else job
        return job, space

    def on_best_device(self, job: Job[Any], space: SearchSpace[Any]) -> Job[Any]:
        """A short search may leave a GPU for the CPU: many slow chains need time to cool."""
        is_short = (job.budget.time_limit or math.inf) < _SHORT_SECONDS
        is_laid_out = self.population or job.checkpoints or job.islands != Islands()
        if is_laid_out or not is_short:
            return job
        return dataclasses.replace(job, backend=job.backend.for_short_search(space.operators))

    def search_space(self, problem: Problem[Any]) -> SearchSpace[Any]:
        """The problem's, unless the solver has an encoding of its own."""
        return problem.search_space()

    def fitted(self, space: SearchSpace[Any], budget: Budget) -> Self:
        """With values for the settings that are None, but for the population."""
        return self

    @property
    def uses_local_search(self) -> bool:
        """Whether it calls `improve`, once it is fitted."""
        return True

    @property
    def share_after_recombining(self) -> float:
        """The share of the budget that is left when `recombine` is called. With 0 it never is."""
        return 0.0

    def per_core(self, space: SearchSpace[Any]) -> float:
        """Individuals for each CPU core, in the default population."""
        return space.per_core

    def patience(self, space: SearchSpace[Any], budget: Budget) -> int:
        """The most iterations between two calls of `restart`."""
        return space.patience

    def array_settings(self, population: int) -> dict[str, Any]:
        """The settings that travel as `state.settings`, so that another value compiles nothing."""
        return {}

    def static_part(self) -> Self:
        """A copy with only the settings that shape a compiled program."""
        return type(self)()

    def init(self, engine: Engine, state: State) -> State:
        """Sets up `state.solver_state`. The first population has been scored."""
        return state

    @abstractmethod
    def step(self, engine: Engine, state: State, phase: Phase) -> State:
        """One iteration."""

    def restart(self, engine: Engine, state: State) -> State:
        """What happens between two annealing runs."""
        return state

    def advance(self, engine: Engine, state: State, cooling_step: CoolingStep) -> State:
        """One iteration, after a restart if one is due."""
        if cooling_step.new_run:
            state = self.restart(engine, state)
        return self.step(engine, state, cooling_step.phase)

    def recombine(
        self, space: SearchSpace[Any], states: list[State], monitor: Monitor
    ) -> list[State]:
        """The host's one step in a search, on all islands' states. An annealing run follows."""
        return states

    def statistics(self, operators: Any, states: list[State]) -> dict[str, Any]:
        """For `Result.statistics`, from each island's last state."""
        return {}
