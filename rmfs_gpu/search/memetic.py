"""The memetic algorithm: a GA whose children are annealed before they compete."""

import dataclasses
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils import checks
from rmfs_gpu.search import prng
from rmfs_gpu.search.annealing import anneal
from rmfs_gpu.search.arrays import join_rows, rows, where_rows
from rmfs_gpu.search.breeding import offspring
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.protocol import Engine, Individual, Operators, Population, SearchSpace
from rmfs_gpu.search.state import State, record

_COMPARED_AT_ONCE = 32  # individuals with all others; one at a time is a launch for each on a GPU
# No one reheat fraction suits every instance, so the children try a range.
_LEAST_REHEAT = 0.6  # of the `reheat` setting
_REHEAT_RANGE = 0.4  # above that, which reaches the whole setting


class Generation(NamedTuple):
    """The parents, then the best form that each child has had so far."""

    parents: Population
    parent_cost: Array
    children: Population
    child_cost: Array
    number: Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class Memetic(PopulationSolver):
    """A genetic algorithm whose children are annealed before they compete with their parents.

    An iteration is one round of local search on every child; a generation takes many.

    Args:
        population: Individuals in this process. None fits it to the instance and the device.
        tournament: Entrants for each parent, of which the best is selected.
        crossover: The chance that a child has two parents.
        mutation: The chance that a child is mutated.
        reheat: The hottest start for a child's annealing, from 0 (cold) to 1 (hot).
        diversity: Survivors differ in at least this share of their traits, where they can.
        generation_length: Iterations in a generation. None fits it to the instance.
    """

    name: ClassVar[str] = "memetic"
    tournament: int = 2
    crossover: float = 0.9
    mutation: float = 0.2
    reheat: float = 0.8
    diversity: float = 0.1
    generation_length: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole_number("solver.tournament", self.tournament, 1)
        for name in ("crossover", "mutation", "reheat", "diversity"):
            checks.number(f"solver.{name}", getattr(self, name), 0, 1)
        if self.generation_length is not None:
            checks.whole_number("solver.generation_length", self.generation_length, 1)

    def patience(self, space: SearchSpace[Any]) -> int:
        return self.generation_length or max(round(space.generation * space.patience), 1)

    def array_settings(self, population: int) -> dict[str, Any]:
        return {
            "rates": np.array([self.crossover, self.mutation], np.float32),
            "reheat": np.float32(self.reheat),
            "diversity": np.float32(self.diversity),
        }

    def static_part(self) -> Self:
        return type(self)(tournament=self.tournament)

    def init(self, engine: Engine, state: State) -> State:
        first: State = _first_generation(state)
        return first

    def step(self, engine: Engine, state: State, phase: Any) -> State:
        children = anneal(engine, state, phase)
        recorded: State = _record_children(state, children, engine.evaluate(children))
        return recorded

    def restart(self, engine: Engine, state: State) -> State:
        generation = state.solver_state
        settings = state.settings
        traits = [
            engine.each(_traits, group) for group in (generation.parents, generation.children)
        ]
        parents, cost = _select_survivors(generation, traits, settings["diversity"])
        children = offspring(engine, state.key, parents, cost, self.tournament, settings["rates"])
        started: State = _start_generation(state, parents, cost, children, settings["reheat"])
        return started

    def statistics(self, operators: Any, states: list[State]) -> dict[str, Any]:
        return {"generations": int(states[0].solver_state.number)}


def diverse_best(cost: Array, traits: Array, count: int, diversity: Array) -> Array:
    """The indices of the best, where one too like a better one ranks behind all that are not.

    Args:
        cost: [individuals]. Those of infinite cost rank last.
        traits: [individuals, traits], from the operators' `traits`.
        count: How many to keep.
        diversity: Two that differ in a smaller share of their traits are too alike.
    """
    order = cost.argsort()
    ranked = traits[order]

    def differing_share(one: Array) -> Array:
        return (ranked != one).mean(1, dtype=jnp.float32)

    difference = jax.lax.map(differing_share, ranked, batch_size=_COMPARED_AT_ONCE)
    like_a_better_one = jnp.tril(difference < diversity, -1).any(1)
    demoted = like_a_better_one | jnp.isinf(cost[order])
    return order[demoted.argsort(stable=True)[:count]]


def _traits(operators: Operators, individual: Individual) -> Array:
    return operators.traits(individual)


@jax.jit
def _first_generation(state: State) -> State:
    population = state.population
    parent_cost = jnp.full_like(state.cost, jnp.inf)  # there are no parents yet, so none survives
    generation = Generation(population, parent_cost, population, state.cost, jnp.int32(1))
    return state._replace(solver_state=generation)


@jax.jit
def _select_survivors(
    generation: Generation, traits: list[Array], diversity: Array
) -> tuple[Population, Array]:
    everyone, cost = join_rows(
        (generation.parents, generation.parent_cost), (generation.children, generation.child_cost)
    )
    kept = diverse_best(cost, jnp.concatenate(traits), len(generation.child_cost), diversity)
    return rows((everyone, cost), kept)


@jax.jit
def _start_generation(
    state: State, parents: Population, cost: Array, children: Population, reheat: Array
) -> State:
    key = prng.advance(state.key)
    reheat_fraction = reheat * (_LEAST_REHEAT + _REHEAT_RANGE * prng.uniform(key, cost.shape))
    unscored = jnp.full_like(cost, jnp.inf)
    generation = Generation(parents, cost, children, unscored, state.solver_state.number + 1)
    return state._replace(
        key=prng.advance(key),
        population=children,
        reheat_fraction=reheat_fraction,
        solver_state=generation,
    )


@jax.jit
def _record_children(state: State, children: Population, cost: Array) -> State:
    generation = state.solver_state
    best_forms = where_rows(cost < generation.child_cost, children, generation.children)
    least_cost = jnp.minimum(cost, generation.child_cost)
    generation = generation._replace(children=best_forms, child_cost=least_cost)
    return record(state, children, cost)._replace(
        key=prng.advance(state.key), solver_state=generation
    )
