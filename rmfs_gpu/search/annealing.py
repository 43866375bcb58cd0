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
    """Simulated annealing, in many independent chains.

    An iteration is one round of local search on every chain. A finished run starts again.

    Args:
        population: Chains in this process. None fits it to the instance and the device.
    """

    name: ClassVar[str] = "annealing"
    least_population: ClassVar[int] = 1

    def step(self, engine: Engine, state: State, phase: Any) -> State:
        chains = anneal(engine, state, phase)
        recorded: State = _record_chains(state, chains, engine.evaluate(chains))
        return recorded


def anneal(engine: Engine, state: State, phase: Any) -> Population:
    """The population after one round of local search, at `phase` (0 to 1) of the annealing run."""
    keys, temperature = _keys_and_temperatures(state, phase)
    return engine.improve(keys, state.population, temperature)


@jax.jit
def _keys_and_temperatures(state: State, phase: Array) -> tuple[Array, Array]:
    keys = prng.split(state.key, len(state.cost))
    return keys, cooling.temperature(state.temperatures, state.reheat_fraction, phase)


@jax.jit
def _record_chains(state: State, chains: Population, cost: Array) -> State:
    return record(state, chains, cost)._replace(key=prng.advance(state.key))
