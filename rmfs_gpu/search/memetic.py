"""The memetic algorithm: a GA whose children are annealed before they compete."""

import dataclasses
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu import checks
from rmfs_gpu.search import noise
from rmfs_gpu.search.annealing import anneal
from rmfs_gpu.search.arrays import join_rows, rows, where_rows
from rmfs_gpu.search.breeding import offspring
from rmfs_gpu.search.loop import PopulationSolver
from rmfs_gpu.search.protocol import Engine, Individual, Operators, Population, SearchSpace
from rmfs_gpu.search.state import State, record

_COMPARED_AT_ONCE = 32  # individuals with all others; one at a time is a launch for each on a GPU


class Lineage(NamedTuple):
    """The parents, then the best form that each child has had so far."""

    parents: Population
    parent_cost: Array
    grown: Population
    grown_cost: Array
    generation: Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class Memetic(PopulationSolver):
    """An iteration is one round of local search on every child; a generation takes many."""

    name: ClassVar[str] = "memetic"
    tournament: int = 2  # entrants for each parent
    crossover: float = 0.9  # the chance that a child has two parents
    mutation: float = 0.2  # the chance that it is mutated
    reheat: float = 0.8  # the hottest start for a child, from 0 (cold) to 1 (hot)
    diversity: float = 0.1  # survivors differ in this share of their traits, where they can
    generation_length: int | None = None  # iterations; None fits it to the instance

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole_number("solver.tournament", self.tournament, 1)
        for name in ("crossover", "mutation", "reheat", "diversity"):
            checks.number(f"solver.{name}", getattr(self, name), 0, 1)
        if self.generation_length is not None:
            checks.whole_number("solver.generation_length", self.generation_length, 1)

    def _patience(self, space: SearchSpace[Any]) -> int:
        return self.generation_length or max(round(space.generation * space.patience), 1)

    def _dials(self, population: int) -> dict[str, Any]:
        return {
            "rates": np.array([self.crossover, self.mutation], np.float32),
            "reheat": np.float32(self.reheat),
            "diversity": np.float32(self.diversity),
        }

    def _rules(self) -> Self:
        return type(self)(tournament=self.tournament)

    def _init(self, engine: Engine, state: State) -> State:
        founded: State = _found(state)
        return founded

    def _step(self, engine: Engine, state: State, phase: Any) -> State:
        children = anneal(engine, state, phase)
        grown: State = _grow(state, children, engine.evaluate(children))
        return grown

    def _renew(self, engine: Engine, state: State) -> State:
        own, dials = state.own, state.dials
        traits = [engine.each(_traits, group) for group in (own.parents, own.grown)]
        parents, cost = _survive(own, traits, dials["diversity"])
        children = offspring(engine, state.key, parents, cost, self.tournament, dials["rates"])
        born: State = _bear(state, parents, cost, children, dials["reheat"])
        return born

    def _statistics(self, operators: Any, states: list[State]) -> dict[str, Any]:
        return {"generations": int(states[0].own.generation)}


def diverse_best(cost: Array, traits: Array, count: int, diversity: Array) -> Array:
    """The `count` best, where one that is too like a better one ranks behind all that are not."""
    order = cost.argsort()
    ranked = traits[order]
    apart = jax.lax.map(
        lambda own: (ranked != own).mean(1, dtype=jnp.float32), ranked, batch_size=_COMPARED_AT_ONCE
    )
    crowded = jnp.tril(apart < diversity, -1).any(1) | jnp.isinf(cost[order])
    return order[crowded.argsort(stable=True)[:count]]


def _traits(operators: Operators, individual: Individual) -> Array:
    return operators.traits(individual)


@jax.jit
def _found(state: State) -> State:
    nobody = jnp.full_like(state.cost, jnp.inf)
    own = Lineage(state.population, nobody, state.population, state.cost, jnp.int32(1))
    return state._replace(own=own)


@jax.jit
def _survive(own: Lineage, traits: list[Array], diversity: Array) -> tuple[Population, Array]:
    everyone, cost = join_rows((own.parents, own.parent_cost), (own.grown, own.grown_cost))
    kept = diverse_best(cost, jnp.concatenate(traits), len(own.grown_cost), diversity)
    return rows((everyone, cost), kept)


@jax.jit
def _bear(
    state: State, parents: Population, cost: Array, children: Population, reheat: Array
) -> State:
    key = noise.advance(state.key)
    # No one heat suits every instance, so the children try a range.
    heat = reheat * (0.6 + 0.4 * noise.uniform(key, cost.shape))
    unknown = jnp.full_like(cost, jnp.inf)
    own = Lineage(parents, cost, children, unknown, state.own.generation + 1)
    return state._replace(key=noise.advance(key), population=children, heat=heat, own=own)


@jax.jit
def _grow(state: State, children: Population, cost: Array) -> State:
    own = state.own
    grown = where_rows(cost < own.grown_cost, children, own.grown)
    own = own._replace(grown=grown, grown_cost=jnp.minimum(cost, own.grown_cost))
    return record(state, children, cost)._replace(key=noise.advance(state.key), own=own)
