"""The genetic algorithm."""

import dataclasses
import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils import checks
from rmfs_gpu.search import prng
from rmfs_gpu.search.annealing import WithLocalSearch, anneal
from rmfs_gpu.search.arrays import join_rows, rows
from rmfs_gpu.search.breeding import offspring
from rmfs_gpu.search.cooling import Phase
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.programs import jit
from rmfs_gpu.search.protocol import Engine, Population, SearchSpace
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.search.state import State, record

# With no local search an individual is cheap, so the default population is larger.
_POPULATION_FACTOR = 8
_MOST_PER_CORE = 8  # of the problem's own figure, before that factor
_LEAST_PER_CORE = 2  # with local search, so that a tournament has a choice
_LONGEST_COOLING = 10_000  # generations; the elite survives reheating, which then gains little


@dataclasses.dataclass(frozen=True, kw_only=True)
class PlainGA(PopulationSolver):
    """Selection, crossover, mutation and elitism alone, as the papers' genetic algorithms have."""

    name: ClassVar[str] = "ga"
    tournament: int = 3
    crossover: float = 0.5
    mutation: float = 0.9
    elite: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole_number("solver.tournament", self.tournament, 1)
        checks.number("solver.crossover", self.crossover, 0, 1)
        checks.number("solver.mutation", self.mutation, 0, 1)
        checks.number("solver.elite", self.elite, 0, 1)

    @property
    def uses_local_search(self) -> bool:
        return False

    def per_core(self, space: SearchSpace[Any]) -> float:
        return _POPULATION_FACTOR * min(max(space.per_core, 1), _MOST_PER_CORE)

    def array_settings(self, population: int) -> dict[str, Any]:
        return {
            "rates": np.array([self.crossover, self.mutation], np.float32),
            "elite": np.int32(min(math.ceil(self.elite * population), population - 1)),
        }

    def static_part(self) -> Self:
        return type(self)(tournament=self.tournament)

    def step(self, engine: Engine, state: State, phase: Phase) -> State:
        children = self._children(engine, state, phase)
        replaced: State = _replace(state, children, engine.evaluate(children))
        return replaced

    def _children(self, engine: Engine, state: State, phase: Phase) -> Population:
        rates = state.settings["rates"]
        return offspring(engine, state.key, state.population, state.cost, self.tournament, rates)


@dataclasses.dataclass(frozen=True, kw_only=True)
class GA(WithLocalSearch, PlainGA):
    """A genetic algorithm: tournament selection, crossover, mutation and elitism.

    An iteration is a generation. Each child is repaired by a little local search, whose
    temperature falls from one generation to the next.

    Args:
        population: Individuals in this process. None fits it to the instance and the device.
        tournament: Entrants for each parent, of which the best is selected.
        crossover: The chance that a child has two parents.
        mutation: The chance that a child is mutated.
        elite: The share of parents, best first, that replace the worst children.
        local_search: Rounds of it for each child. None is 2, and 0 is none.
    """

    local_search: int | None = None

    def per_core(self, space: SearchSpace[Any]) -> float:
        if self.local_search:
            return max(space.per_core, _LEAST_PER_CORE)
        return super().per_core(space)

    def patience(self, space: SearchSpace[Any], budget: Budget) -> int:
        # Hot children seldom beat the best, so they must cool before `stall` ends the search.
        return min(budget.stall or _LONGEST_COOLING, _LONGEST_COOLING)

    def static_part(self) -> Self:
        return type(self)(tournament=self.tournament, local_search=self.local_search)

    def _children(self, engine: Engine, state: State, phase: Phase) -> Population:
        bred = _with_children(state, super()._children(engine, state, phase))
        return anneal(engine, bred, phase, self.local_search or 0)


@jit
def _with_children(state: State, children: Population) -> State:
    return state._replace(key=~state.key, population=children)


@jit
def _replace(state: State, children: Population, cost: Array) -> State:
    """The next generation: the elite of the parents, and then the best children."""
    size = len(cost)
    elite = state.settings["elite"]
    rank = jnp.arange(size)
    best_parents = size + state.cost.argsort()  # they follow the children in `everyone`
    best_children = cost.argsort()[rank - elite]
    kept = jnp.where(rank < elite, best_parents, best_children)
    everyone = join_rows((children, cost), (state.population, state.cost))
    return record(state, *rows(everyone, kept))._replace(key=prng.advance(state.key))
