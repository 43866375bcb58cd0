"""The one host loop of the population solvers, each of which is a pure `_init` and `_step`."""

import contextlib
import dataclasses
import functools
import time
from abc import abstractmethod
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu import checks
from rmfs_gpu.errors import InputError
from rmfs_gpu.memory import require_memory
from rmfs_gpu.search.arrays import rows, where_rows
from rmfs_gpu.search.cooling import Cooling, Tick
from rmfs_gpu.search.protocol import Engine, Individual, Population, Problem, SearchSpace, Start
from rmfs_gpu.search.solver import Found, Job, Solver


class State(NamedTuple):
    key: Array
    population: Population
    cost: Array  # [individuals]
    heat: Array  # [individuals] at the start of the annealing run
    limits: Array  # the temperatures (cold, hot)
    best: Individual
    best_cost: Array
    own: Any = None  # whatever else the solver carries


def record(state: State, population: Population, cost: Array) -> State:
    """The state with a new population, and the best individual ever seen."""
    leader = cost.argmin()
    better = cost[leader] < state.best_cost
    return state._replace(
        population=population,
        cost=cost,
        best=where_rows(better, rows(population, leader), state.best),
        best_cost=jnp.minimum(cost[leader], state.best_cost),
    )


compiled_record = jax.jit(record)


@dataclasses.dataclass(frozen=True, kw_only=True)
class PopulationSolver(Solver):
    population: int | None = None  # None fits it to the instance and the device
    _fewest: ClassVar[int] = 2

    def __post_init__(self) -> None:
        if self.population is not None:
            checks.whole_number("solver.population", self.population, self._fewest)

    def _space(self, problem: Problem[Any]) -> SearchSpace[Any]:
        return problem.search_space()

    def _per_core(self, space: SearchSpace[Any]) -> float:
        return space.per_core

    def _patience(self, space: SearchSpace[Any]) -> int:
        return space.patience

    def _init(self, engine: Engine, state: State) -> State:
        return state

    def _rehearse(self, engine: Engine, state: State) -> None:
        """Run what a short budget might never reach, so that no later budget compiles anything."""

    @abstractmethod
    def _step(self, engine: Engine, state: State, tick: Tick) -> State: ...

    def _statistics(self, engine: Engine, state: State) -> dict[str, Any]:
        return {}

    def _run(self, job: Job[Any]) -> Found[Any]:
        space, monitor = self._space(job.problem), job.monitor
        fitted = job.backend.population(self._per_core(space), space.footprint)
        size = self.population or max(fitted, self._fewest)
        require_memory(size * space.footprint, f"a population of {size:,}")
        engine = job.backend.engine(space.operators)
        state = job.backend.put(_first_state(job, space, size))
        state = compiled_record(state, state.population, engine.evaluate(state.population))

        def fetch(best: Individual) -> Any:
            return space.decode(jax.device_get(best))

        before = time.perf_counter()
        with contextlib.suppress(InputError):  # a start may yet break a rule that the search mends
            job.problem.objective(fetch(state.best))
        monitor.keep_back(time.perf_counter() - before)

        cooling = Cooling(self._patience(space))
        rehearsal = None
        with ThreadPoolExecutor(1) as aside:
            while monitor.report(
                space.objective(float(state.best_cost)), functools.partial(fetch, state.best)
            ):
                if monitor.iteration == 0:
                    state = job.backend.put(self._init(engine, state))
                    rehearsal = aside.submit(self._rehearse, engine, state)
                state = self._step(engine, state, cooling.tick(monitor.done))
        if rehearsal is not None:
            rehearsal.result()
        statistics = self._statistics(engine, state) if monitor.iteration else {}
        return Found(fetch(state.best), {"population": size, **statistics})


def _first_state(job: Job[Any], space: SearchSpace[Any], size: int) -> State:
    rng = np.random.default_rng([job.seed, 1])  # not the stream that generated the instance
    warm = [] if job.initial is None else [Start(space.encode(job.initial), space.warm_heat)]
    starts = warm + space.starts(rng, size - len(warm))
    individuals = [start.individual for start in starts]
    arrays: tuple[Any, ...] = (
        rng.integers(2**32, dtype=np.uint32),
        jax.tree.map(lambda *leaves: np.stack(leaves), *individuals),
        np.zeros(size, np.float32),
        np.array([start.heat for start in starts], np.float32),
        np.array([space.cold, space.hot], np.float32),
        individuals[0],
        np.float32(np.inf),
    )
    return State(*arrays)
