"""Independent annealing runs: the memetic algorithm's local search with no breeding."""

import dataclasses
from typing import Any, ClassVar

import jax
from jax import Array

from rmfs_gpu.search import cooling, prng
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.protocol import Engine, Population
from rmfs_gpu.search.state import State, record


@dataclasses.dataclass(frozen=True, kw_only=True)
class Annealing(PopulationSolver):
    """An iteration is one round of local search on every chain. A finished run starts again."""

    name: ClassVar[str] = "annealing"
    least_population: ClassVar[int] = 1

    def step(self, engine: Engine, state: State, phase: Any) -> State:
        chains = anneal(engine, state, phase)
        moved: State = _move_on(state, chains, engine.evaluate(chains))
        return moved


def anneal(engine: Engine, state: State, phase: Any) -> Population:
    keys, temperature = _prepare(state, phase)
    return engine.improve(keys, state.population, temperature)


@jax.jit
def _prepare(state: State, phase: Array) -> tuple[Array, Array]:
    keys = prng.split(state.key, len(state.cost))
    return keys, cooling.temperature(state.temperatures, state.reheat_fraction, phase)


@jax.jit
def _move_on(state: State, chains: Population, cost: Array) -> State:
    return record(state, chains, cost)._replace(key=prng.advance(state.key))
