"""The memetic algorithm: a GA whose children are annealed before they compete."""

import dataclasses
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.command_line import give_notice
from rmfs_gpu._utils.packages import is_installed, lacking, require_package
from rmfs_gpu.search import cooling, pool, prng
from rmfs_gpu.search.annealing import anneal
from rmfs_gpu.search.arrays import indices, join_rows, overwritten, rows, stacked
from rmfs_gpu.search.breeding import offspring
from rmfs_gpu.search.cooling import Phase
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.programs import jit
from rmfs_gpu.search.protocol import Engine, Individual, Operators, Population, SearchSpace
from rmfs_gpu.search.resampling import resample
from rmfs_gpu.search.runtime.monitor import Budget, Monitor
from rmfs_gpu.search.state import State, record

_COMPARED_AT_ONCE = 32  # individuals with all others; one at a time is a launch for each on a GPU
# No one reheat fraction suits every instance, so the children try a range.
_LEAST_REHEAT = 0.6  # of the `reheat` setting
_REHEAT_RANGE = 0.4  # above that, which reaches the whole setting
_PARTITION = 0.25  # of the budget
_LEAST_PARTITION_SECONDS = 4.0  # of a time limit; with less, a few chains do better
_LONGEST_POOLED_GENERATION = 100  # iterations; many rough children have more varied pods
_SEAM_REHEAT = 0.2  # repairs a recombined individual, and keeps its pods
_MOST_STALE = 12  # generations with no better leader, after which the population starts again


class Generation(NamedTuple):
    """The parents, then the best form that each child has had so far."""

    parents: Population
    parent_cost: Array
    children: Population
    child_cost: Array
    number: Array
    log_weight: Array  # [individuals] of each child, since they were last resampled
    coldness: Array  # 1 over the last iteration's temperature, or 0 before the first
    stale: Array  # generations since the leading parent was last beaten
    pool: Population | None  # earlier forms of the children, for `partition`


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
        selection: How hard the last generation is resampled as it cools. 1 is by Boltzmann's
            weights, which None means, and 0 is not at all.
        partition: The share of the budget that is left when HiGHS recombines the best pods that
            were seen. With 0 it never does, and None fits it to the instance.
    """

    name: ClassVar[str] = "memetic"
    tournament: int = 2
    crossover: float = 0.9
    mutation: float = 0.2
    reheat: float = 0.8
    diversity: float = 0.1
    generation_length: int | None = None
    selection: float | None = None
    partition: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole_number("solver.tournament", self.tournament, 1)
        for name in ("crossover", "mutation", "reheat", "diversity"):
            checks.number(f"solver.{name}", getattr(self, name), 0, 1)
        if self.generation_length is not None:
            checks.whole_number("solver.generation_length", self.generation_length, 1)
        if self.selection is not None:
            checks.number("solver.selection", self.selection, 0)
        if self.partition is not None:
            checks.number("solver.partition", self.partition, 0, 0.9)

    def fitted(self, space: SearchSpace[Any], budget: Budget) -> Self:
        partition = self.partition
        if space.partitioner is None:
            partition = 0.0
        elif partition is None:
            has_time = budget.iterations is not None
            if budget.time_limit is not None:
                has_time = budget.time_limit >= _LEAST_PARTITION_SECONDS
            partition = _PARTITION if space.partitioner.pays and has_time else 0.0
            if partition and not is_installed("highspy"):
                give_notice(f"{lacking('highspy', 'set partition')}. The search goes without")
                partition = 0.0
        elif partition:
            require_package("highspy", "solver.partition")
        selection = space.selection * (1.0 if self.selection is None else self.selection)
        reheat = space.child_reheat * self.reheat
        return dataclasses.replace(self, reheat=reheat, selection=selection, partition=partition)

    @property
    def share_after_recombining(self) -> float:
        return self.partition or 0.0

    def per_core(self, space: SearchSpace[Any]) -> float:
        if self.partition and space.partitioner:
            return space.partitioner.per_core
        return space.memetic_per_core or space.per_core

    def patience(self, space: SearchSpace[Any], budget: Budget) -> int:
        fitted = max(round(space.generation * space.patience), 1)
        if self.partition:
            fitted = min(fitted, _LONGEST_POOLED_GENERATION)
        return self.generation_length or fitted

    def array_settings(self, population: int) -> dict[str, Any]:
        return {
            "rates": np.array([self.crossover, self.mutation], np.float32),
            "reheat": np.float32(self.reheat),
            "diversity": np.float32(self.diversity),
            "selection": np.float32(self.selection),
        }

    def static_part(self) -> Self:
        return type(self)(tournament=self.tournament, partition=_PARTITION if self.partition else 0)

    def init(self, engine: Engine, state: State) -> State:
        return _first_generation(state, pooled=bool(self.partition))

    def step(self, engine: Engine, state: State, phase: Phase) -> State:
        children = anneal(engine, state, phase)
        return _record_children(state, children, engine.evaluate(children), phase)

    def restart(self, engine: Engine, state: State) -> State:
        generation = state.solver_state
        settings = state.settings
        traits = [
            engine.each(_traits, group) for group in (generation.parents, generation.children)
        ]
        parents, cost = _select_survivors(generation, traits, settings["diversity"])
        children = offspring(engine, state.key, parents, cost, self.tournament, settings["rates"])
        anew: Any = np.float32(getattr(engine.operators, "restart_reheat", 1))
        started: State = _start_generation(state, parents, cost, children, anew)
        return started

    def recombine(
        self, space: SearchSpace[Any], states: list[State], monitor: Monitor
    ) -> list[State]:
        assert space.partitioner is not None
        states = jax.device_get(states)
        generations = [state.solver_state for state in states]
        groups = [group for one in generations for group in (one.parents, one.children, one.pool)]
        everyone = jax.tree.map(lambda *leaves: np.concatenate(leaves), *groups)
        made = space.partitioner.recombine(everyone, monitor)
        return [_with_children(state, made or [state.best]) for state in states]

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


def _with_children(state: State, individuals: list[Individual]) -> State:
    """A state on the host, whose generation begins again with an even choice of `individuals`."""
    count = len(state.cost)
    chosen = [individuals[row * len(individuals) // count] for row in range(count)]
    children = stacked(chosen)
    generation = state.solver_state._replace(
        children=children,
        child_cost=np.full(count, np.inf, np.float32),
        log_weight=np.zeros(count, np.float32),
        coldness=np.float32(0),
        stale=np.int32(0),
    )
    reheat_fraction: Any = np.full(count, _SEAM_REHEAT, np.float32)
    return state._replace(
        population=children, reheat_fraction=reheat_fraction, solver_state=generation
    )


def _traits(operators: Operators, individual: Individual) -> Array:
    return operators.traits(individual)


def _first_generation(state: State, pooled: bool) -> State:
    count = len(state.cost)
    fields: dict[str, Any] = {
        "parents": state.population,
        "parent_cost": np.full(count, np.inf, np.float32),  # there are none yet, so none survives
        "children": state.population,
        "child_cost": state.cost,
        "number": np.int32(1),
        "log_weight": np.zeros(count, np.float32),
        "coldness": np.float32(0),
        "stale": np.int32(0),
        "pool": pool.filled_with(state.best) if pooled else None,
    }
    return state._replace(solver_state=Generation(**fields))


@jit
def _select_survivors(
    generation: Generation, traits: list[Array], diversity: Array
) -> tuple[Population, Array]:
    everyone, cost = join_rows(
        (generation.parents, generation.parent_cost), (generation.children, generation.child_cost)
    )
    kept = diverse_best(cost, jnp.concatenate(traits), len(generation.child_cost), diversity)
    return rows((everyone, cost), kept)


@jit
def _start_generation(
    state: State, parents: Population, cost: Array, children: Population, restart_reheat: Array
) -> State:
    """A population that has stopped gaining is forgotten, and its children are annealed anew."""
    reheat = state.settings["reheat"]
    key = prng.advance(state.key)
    before = state.solver_state
    stale = jnp.where(cost.min() < before.parent_cost.min(), 0, before.stale + 1)
    converged = stale >= _MOST_STALE
    reheat_fraction = reheat * (_LEAST_REHEAT + _REHEAT_RANGE * prng.uniform(key, cost.shape))
    unscored = jnp.full_like(cost, jnp.inf)
    generation = before._replace(
        parents=parents,
        parent_cost=jnp.where(converged, unscored, cost),
        children=children,
        child_cost=unscored,
        number=before.number + 1,
        log_weight=jnp.zeros_like(cost),
        coldness=jnp.float32(0),
        stale=stale,
    )
    return state._replace(
        key=prng.advance(key),
        population=children,
        reheat_fraction=jnp.where(converged, restart_reheat, reheat_fraction),
        solver_state=generation,
    )


def _record_children(state: State, children: Population, cost: Array, phase: Phase) -> State:
    state = record(state, children, cost)
    before = state.solver_state
    without_individuals = state._replace(
        population=None,
        best=None,
        solver_state=before._replace(parents=None, children=None, pool=None),
    )
    ranked, better, kept = _rank_children(without_individuals, phase)
    samples = before.pool
    if samples is not None:
        samples = pool.sampled(samples, children, before.number, phase.share)
    generation = ranked.solver_state._replace(
        parents=before.parents,
        children=overwritten(before.children, children, better),
        pool=samples,
    )
    population = overwritten(children, children, kept)
    recorded: State = ranked._replace(
        population=population, best=state.best, solver_state=generation
    )
    return recorded


@jit
def _rank_children(state: State, phase: Phase) -> tuple[State, Array, Array]:
    """It needs no individuals, so that instances of all sizes share its program.

    Returns the state, each child's row if this is its best form or else -1, and the rows that go
    on. They are resampled only in the last generation, since copies would be poor parents.
    """
    generation = state.solver_state
    cost = state.cost
    reheat_fraction = state.reheat_fraction
    coldness = 1 / cooling.temperature(state.temperatures, reheat_fraction.mean(), phase.share)
    cooled_by = jnp.where(generation.coldness > 0, coldness - generation.coldness, 0.0)
    strength = jnp.where(phase.last_run, state.settings["selection"], 0.0)
    log_weight = generation.log_weight - strength * cooled_by * (cost - cost.min())
    kept, log_weight = resample(~state.key, log_weight)
    better = jnp.where(cost < generation.child_cost, indices(len(cost)), -1)
    generation = generation._replace(
        child_cost=jnp.minimum(cost, generation.child_cost),
        log_weight=log_weight,
        coldness=coldness,
    )
    state = state._replace(
        key=prng.advance(state.key),
        cost=cost[kept],
        reheat_fraction=reheat_fraction[kept],
        solver_state=generation,
    )
    return state, better, kept
