"""Independent annealing runs: the memetic algorithm's local search with no breeding."""

import dataclasses
from typing import Any, ClassVar, Self

from jax import Array

from rmfs_gpu._utils import checks
from rmfs_gpu.search import cooling, prng
from rmfs_gpu.search.cooling import Phase
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.programs import jit, jit_with_static
from rmfs_gpu.search.protocol import Engine, Population, SearchSpace
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.search.state import State, record

_ROUNDS = 2  # in an iteration of the GA or ALNS, so that most of the time goes to the local search
_MOST_ROUNDS = 16  # each is a further copy of the local search in a batch's program


@dataclasses.dataclass(frozen=True, kw_only=True)
class Annealing(PopulationSolver):
    """Simulated annealing, in many independent chains.

    An iteration is one round of local search on every chain. A finished run starts again.

    Args:
        population: Chains in this process. None fits it to the instance and the device.
    """

    name: ClassVar[str] = "annealing"
    least_population: ClassVar[int] = 1

    def step(self, engine: Engine, state: State, phase: Phase) -> State:
        chains = anneal(engine, state, phase)
        return record(state, chains, engine.evaluate(chains))._replace(key=_advanced(state.key))


class WithLocalSearch(PopulationSolver):
    """A solver whose iteration ends with some rounds of local search, or with none."""

    local_search: int | None  # each subclass declares the field, so that it comes last

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.local_search is not None:
            checks.whole_number("solver.local_search", self.local_search, 0)
            checks.number("solver.local_search", self.local_search, 0, _MOST_ROUNDS)

    def fitted(self, space: SearchSpace[Any], budget: Budget) -> Self:
        rounds = _ROUNDS if self.local_search is None else self.local_search
        return dataclasses.replace(self, local_search=rounds)  # type: ignore[call-arg]

    @property
    def uses_local_search(self) -> bool:
        return bool(self.local_search)


def anneal(engine: Engine, state: State, phase: Phase, rounds: int = 1) -> Population:
    """The population after rounds of local search, each individual at its temperature."""
    population = state.population
    for turn in range(rounds):
        keys, temperature = _keys_and_temperatures(
            state.key, state.temperatures, state.reheat_fraction, phase, turn
        )
        population = engine.improve(keys, population, temperature)
    return population


# These take no individuals, so that instances of all sizes share their programs.
_advanced = jit(prng.advance)


@jit_with_static(4)
def _keys_and_temperatures(
    key: Array, temperatures: Array, reheat_fraction: Array, phase: Phase, turn: int
) -> tuple[Array, Array]:
    count = len(reheat_fraction)
    keys = prng.split(key, (turn + 1) * count)[-count:]
    return keys, cooling.temperature(temperatures, reheat_fraction, phase.share)
