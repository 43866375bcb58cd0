"""A population on one device, or sharded over several as islands on a ring."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.once import in_background, made_once
from rmfs_gpu.search.arrays import host_row, stacked
from rmfs_gpu.search.cooling import CoolingStep, Phase
from rmfs_gpu.search.programs import jit
from rmfs_gpu.search.protocol import Backend, Individual, LocalSearch, Population
from rmfs_gpu.search.state import Migrant, SolverSteps, State, emigrant, scored, take_in

_AXIS = "island"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Islands:
    """How a search spreads over devices and processes.

    Each device holds one island: a population that sends its leader to the next, round a ring.

    Args:
        devices: The most of this process's devices to use. None is all.
        interval: Iterations between migrations.
        across_processes: Also migrate between the processes of `jax.distributed`, which must have
            been initialised.
        peer_timeout: Seconds after which a silent process counts as dead, and the search stops.
    """

    devices: int | None = None
    interval: int = 25
    across_processes: bool = False
    peer_timeout: float = 60.0

    def __post_init__(self) -> None:
        if self.devices is not None:
            checks.whole_number("islands.devices", self.devices, 1)
        checks.whole_number("islands.interval", self.interval, 1)
        checks.flag("islands.across_processes", self.across_processes)
        checks.positive("islands.peer_timeout", self.peer_timeout)


class SingleIsland:
    """One device. Steps are run piece by piece, so that a back end can replace a piece."""

    def __init__(
        self,
        solver: SolverSteps,
        backend: Backend,
        operators: LocalSearch,
        state: State,
        will_improve: bool = False,
    ) -> None:
        self._solver = solver
        self._backend = backend
        self._engine = backend.engine(operators)
        state = backend.put(state)
        self._compiling = None
        compile_improve = getattr(self._engine, "compile_improve", None)
        if will_improve and compile_improve:  # its program is compiled beside the others
            keys = backend.put(np.zeros(len(state.cost), np.uint32))
            first_call = keys, state.population, state.reheat_fraction
            self._compiling = in_background(compile_improve, *first_call)
        self.state = scored(self._engine, state)

    def begin(self) -> Callable[[], object]:
        """Runs `init`. Returns a warm-up that compiles `restart`; a short run need not call it."""
        self.state = self._backend.put(self._solver.init(self._engine, self.state))
        state = self.state
        return lambda: jax.block_until_ready(self._solver.restart(self._engine, state))

    def step(self, cooling_step: CoolingStep) -> State:
        if self._compiling:
            self._compiling.result()
            self._compiling = None
        self.state = self._solver.advance(self._engine, self.state, cooling_step)
        return self.state

    def migrate(self) -> None:
        """There is no other island here."""

    def best(self) -> tuple[float, Callable[[], Individual]]:
        """The least cost so far, and a function that fetches its individual."""
        return float(self.state.best_cost), functools.partial(jax.device_get, self.state.best)

    def emigrant(self) -> Migrant:
        migrant: Migrant = jax.device_get(emigrant(self.state))
        return migrant

    def take_in(self, migrant: Migrant) -> None:
        self.state = take_in(self.state, self._backend.put(migrant))

    def states(self) -> list[State]:
        return [self.state]

    def restore(self, states: list[State]) -> None:
        self.state = self._backend.put(states[0])


class IslandRing:
    """Several devices. Each runs whole steps on its own island, inside one `shard_map`."""

    def __init__(
        self,
        solver: SolverSteps,
        devices: Sequence[Any],
        operators: LocalSearch,
        states: list[State],
    ) -> None:
        self._solver = solver
        self._mesh = Mesh(np.array(devices), (_AXIS,))
        self._operators = jax.device_put(operators, NamedSharding(self._mesh, PartitionSpec()))
        self.restore(states)
        self.state: State = self._mapped(_score)

    def begin(self) -> Callable[[], object]:
        self.state = self._mapped(_init)
        # Warmed up in this thread: collectives that two threads start at once could deadlock.
        self._mapped(_new_run, Phase(np.float32(0), np.False_))
        self._mapped(_migrate)
        return lambda: None

    def step(self, cooling_step: CoolingStep) -> State:
        action = _new_run if cooling_step.new_run else _same_run
        program = sharded(action, self._solver, self._mesh)
        state: State = program(self._operators, self.state, cooling_step.phase)
        self.state = state
        return state

    def migrate(self) -> None:
        self.state = self._mapped(_migrate)

    def best(self) -> tuple[float, Callable[[], Individual]]:
        cost = np.asarray(self.state.best_cost)
        best = self.state.best
        return float(cost.min()), lambda: host_row(best, int(cost.argmin()))

    def emigrant(self) -> Migrant:
        state = jax.device_get(self.state)
        island, row = np.unravel_index(state.cost.argmin(), state.cost.shape)
        leader = jax.tree.map(lambda leaf: leaf[island, row], state.population)
        _, fetch_best = self.best()
        return Migrant(leader, state.cost.min(), fetch_best(), state.best_cost.min())

    def take_in(self, migrant: Migrant) -> None:
        self.state = self._mapped(_take_in, migrant)

    def states(self) -> list[State]:
        return [host_row(self.state, island) for island in range(self._mesh.size)]

    def restore(self, states: list[State]) -> None:
        by_island = NamedSharding(self._mesh, PartitionSpec(_AXIS))
        self.state = jax.device_put(stacked(states), by_island)

    def _mapped(self, action: Callable[..., State], shared: Any = None) -> State:
        program = sharded(action, self._solver, self._mesh)
        state: State = jax.block_until_ready(program(self._operators, self.state, shared))
        return state


@dataclasses.dataclass
class TracedEngine:
    """An engine for use inside a compiled program."""

    operators: Any

    def each(self, function: Callable[..., Any], *rows: Any, shared: tuple[Any, ...] = ()) -> Any:
        return jax.vmap(lambda row: function(self.operators, *row, *shared))(rows)

    def evaluate(self, population: Population) -> Array:
        cost: Array = jax.vmap(self.operators.evaluate)(population)
        return cost

    def improve(self, keys: Array, population: Population, temperature: Array) -> Population:
        return jax.vmap(self.operators.improve)(keys, population, temperature)


@made_once
def sharded(action: Callable[..., State], solver: SolverSteps, mesh: Mesh) -> Any:
    """A program that runs `action(solver, engine, state, shared)` on every island of `mesh`.

    It takes the operators, the states stacked along an axis of islands, and `shared`.
    """

    def on_island(operators: LocalSearch, states: State, shared: Any) -> Any:
        state = jax.tree.map(lambda leaf: leaf[0], states)
        state = action(solver, TracedEngine(operators), state, shared)
        return jax.tree.map(lambda leaf: leaf[None], state)

    whole = PartitionSpec()
    split = PartitionSpec(_AXIS)
    specs = (whole, split, whole)
    return jit(
        jax.shard_map(on_island, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False)
    )


def _score(_: SolverSteps, engine: TracedEngine, state: State, __: None) -> State:
    return scored(engine, state)


def _init(solver: SolverSteps, engine: TracedEngine, state: State, _: None) -> State:
    return solver.init(engine, state)


def _same_run(solver: SolverSteps, engine: TracedEngine, state: State, phase: Phase) -> State:
    return solver.advance(engine, state, CoolingStep(phase, new_run=False))


def _new_run(solver: SolverSteps, engine: TracedEngine, state: State, phase: Phase) -> State:
    return solver.advance(engine, state, CoolingStep(phase, new_run=True))


def _migrate(_: SolverSteps, __: TracedEngine, state: State, ___: None) -> State:
    count = jax.lax.axis_size(_AXIS)
    ring = [(island, (island + 1) % count) for island in range(count)]
    joined: State = take_in(state, jax.lax.ppermute(emigrant(state), _AXIS, ring))
    return joined


def _take_in(_: SolverSteps, __: TracedEngine, state: State, migrant: Migrant) -> State:
    joined: State = take_in(state, migrant)
    return joined
