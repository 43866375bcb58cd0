"""What a population solver carries from one iteration to the next."""

from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import overwritten, rows, where_rows
from rmfs_gpu.search.cooling import CoolingStep, Phase
from rmfs_gpu.search.programs import jit
from rmfs_gpu.search.protocol import Engine, Individual, Population


class State(NamedTuple):
    """One island's search, as arrays. A checkpoint stores them by these fields' names."""

    key: Array
    population: Population
    cost: Array  # [individuals]
    reheat_fraction: Array  # [individuals] at the start of the annealing run
    temperatures: Array  # [2] cold and hot
    best: Individual  # ever seen
    best_cost: Array
    immigrants: Array  # how many were taken in from other islands
    settings: Any  # the solver's numeric settings
    solver_state: Any = None  # whatever else the solver carries


class SolverSteps(Protocol):
    """A population solver's pure functions. They can be run as they are, or traced."""

    def __hash__(self) -> int: ...

    def init(self, engine: Engine, state: State) -> State: ...

    def restart(self, engine: Engine, state: State) -> State: ...

    def step(self, engine: Engine, state: State, phase: Phase) -> State: ...

    def advance(self, engine: Engine, state: State, cooling_step: CoolingStep) -> State: ...


def record(state: State, population: Population, cost: Array) -> State:
    """The state with a new population and its costs [individuals], and `best` kept up to date."""
    leader, best_cost = _new_best(cost, state.best_cost)
    best = overwritten(state.best, population, leader)
    return state._replace(population=population, cost=cost, best=best, best_cost=best_cost)


def scored(engine: Engine, state: State) -> State:
    """A first state, with the costs of its population."""
    return record(state, state.population, engine.evaluate(state.population))


@jit
def _new_best(cost: Array, best_cost: Array) -> tuple[Array, Array]:
    """Its row, or -1 if there is none, and the best cost."""
    return jnp.where(cost.min() < best_cost, cost.argmin(), -1), jnp.minimum(cost.min(), best_cost)


class Migrant(NamedTuple):
    """What one island sends to the next."""

    leader: Individual  # of the present population
    cost: Any
    best: Individual  # ever seen
    best_cost: Any


@jit
def emigrant(state: State) -> Migrant:
    """Copies of the island's leading individual and of its best ever."""
    leader = state.cost.argmin()
    return Migrant(rows(state.population, leader), state.cost[leader], state.best, state.best_cost)


@jit
def take_in(state: State, migrant: Migrant) -> State:
    """The migrant replaces the worst individual, if it is better. The better `best` is kept."""
    is_worst = jnp.arange(len(state.cost)) == state.cost.argmax()
    replaced = is_worst & (migrant.cost < state.cost)
    arrival = jax.tree.map(lambda leaf: leaf[None], (migrant.leader, migrant.cost))
    population, cost = where_rows(replaced, arrival, (state.population, state.cost))
    return state._replace(
        population=population,
        cost=cost,
        best=where_rows(migrant.best_cost < state.best_cost, migrant.best, state.best),
        best_cost=jnp.minimum(migrant.best_cost, state.best_cost),
        immigrants=state.immigrants + replaced.any(),
    )
