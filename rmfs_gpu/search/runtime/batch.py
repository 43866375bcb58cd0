"""Many searches of one shape, advanced by one compiled program that is sharded over the devices."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu._utils.once import made_once
from rmfs_gpu.search.arrays import host_row, stacked, where_rows
from rmfs_gpu.search.cooling import Phase
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.programs import jit
from rmfs_gpu.search.runtime.control import SearchControl, host_loop, longest_chunk
from rmfs_gpu.search.runtime.islands import TracedEngine
from rmfs_gpu.search.solver import Job, SearchOutcome
from rmfs_gpu.search.state import SolverSteps, State, scored

_AXIS = "solve"
_WHOLE = PartitionSpec()
_SPLIT = PartitionSpec(_AXIS)
# The solves fill the device between them, so each has the population of about so many cores.
_CORES_A_SOLVE = 2


class BatchMember:
    """One search, ready to run beside others. Its result does not depend on which they are."""

    def __init__(self, solver: PopulationSolver, job: Job[Any]) -> None:
        job, space = solver.prepared(job)
        space = space.padded()
        space.partitioner = None  # a batch has no step on the host
        layout = {"devices": 1, "process": 0, "padded": True}
        self.control = SearchControl(solver, job, space, layout)
        self.solver = self.control.solver
        self.backend = self.control.job.backend
        if self.control.saved:
            size = self.control.saved.population
        else:
            wanted = round(_CORES_A_SOLVE * self.solver.per_core(space))
            power_of_two = 1 << (wanted - 1).bit_length()
            size = solver.population or max(power_of_two, solver.least_population)
        self.footprint = size * space.footprint
        require_memory(self.footprint, f"a population of {size:,}")
        (self.state,) = self.control.first_states(size, islands=1, process=0)
        self.tables, self.tree = jax.tree.flatten(self.backend.prepared(space.operators))

    @property
    def shape(self) -> Hashable:
        """Members for which this is equal can share a program."""
        leaves = [*self.tables, *jax.tree.leaves(self.state)]
        array_types = tuple((np.shape(leaf), leaf.dtype) for leaf in leaves)
        return self.solver.static_part(), self.tree, array_types


def common_tables(members: Sequence[BatchMember]) -> tuple[bool, ...]:
    """For each of the operators' arrays, whether all members have it alike, and can share it."""
    return tuple(
        all(np.array_equal(first, other) for other in others)
        for first, *others in zip(*(member.tables for member in members), strict=True)
    )


def run_batch(
    members: Sequence[BatchMember], rows: int, common: tuple[bool, ...], devices: Sequence[Any]
) -> list[SearchOutcome[Any] | Exception]:
    """Runs the members until all have stopped. Returns each one's outcome, or its error.

    Args:
        members: Searches of one `shape`.
        rows: Of the batch, a multiple of the devices. Spare rows repeat the last member.
        common: From `common_tables`.
        devices: Those that share the rows.
    """
    mesh = Mesh(np.array(devices), (_AXIS,))
    first = members[0]
    spare = rows - len(members)

    def shard(trees: Sequence[Any]) -> Any:
        padded = [*trees, *[trees[-1]] * spare]
        return jax.device_put(stacked(padded), NamedSharding(mesh, _SPLIT))

    tables = [
        jax.device_put(column[0], NamedSharding(mesh, _WHOLE)) if alike else shard(column)
        for alike, *column in zip(common, *(member.tables for member in members), strict=True)
    ]
    start, restart, step = _programs(first.solver.static_part(), first.tree, common, mesh)
    states = start(tables, shard([member.state for member in members]))
    ended: dict[int, SearchOutcome[Any] | Exception] = {}
    if any(member.control.saved for member in members):
        member_states = [host_row(states, row) for row in range(len(members))]
        for row, member in enumerate(members):
            if not member.control.saved:
                continue
            try:
                member_states[row] = member.control.resumed([member_states[row]])[0]
            except Exception as error:  # one solve's fault must not end the others
                ended[row] = error
        states = shard(member_states)

    batch = _Batch(states)

    def queue_chunk() -> list[State]:
        running = {row: member.control for row, member in enumerate(members) if row not in ended}
        count = min(control.job.monitor.longest_chunk() for control in running.values())
        count = min(count, longest_chunk(first.backend, batch.state))
        shares = np.zeros((count, rows), np.float32)
        last_runs = np.zeros((count, rows), bool)
        new_runs = np.zeros((count, rows), bool)
        for row, control in running.items():
            phases, new_runs[:, row] = zip(*control.cooling_steps(count), strict=True)
            shares[:, row], last_runs[:, row] = zip(*phases, strict=True)
        chunk = []
        for share, last_run, new_run in zip(shares, last_runs, new_runs, strict=True):
            if new_run.any():
                batch.state = restart(tables, batch.state, new_run)
            batch.state = step(tables, batch.state, Phase(share, last_run))
            chunk.append(batch.state)
        return chunk

    def report() -> bool:
        best_costs = np.asarray(batch.state.best_cost)[: len(members)].tolist()
        for row, cost in enumerate(best_costs):
            if row not in ended and (outcome := _outcome(members[row], cost, batch.state, row)):
                ended[row] = outcome
        return len(ended) < len(members)

    jax.block_until_ready(restart(tables, states, np.zeros(rows, bool)))  # compiles before the run
    del states  # or the first population would stay in memory
    host_loop(batch, report, queue_chunk)
    return [ended[row] for row in range(len(members))]


@dataclasses.dataclass
class _Batch:
    state: State  # with a first axis of rows


def _outcome(
    member: BatchMember, cost: float, states: State, row: int
) -> SearchOutcome[Any] | Exception | None:
    """Reports an iteration of one member. None if its search goes on."""
    try:
        if member.control.report(
            cost, lambda: host_row(states.best, row), lambda: [host_row(states, row)]
        ):
            return None
        state = host_row(states, row)
        return member.control.outcome([state], state.best)
    except Exception as error:
        return error


@made_once
def _programs(
    solver: SolverSteps, tree: Any, common: tuple[bool, ...], mesh: Mesh
) -> tuple[Any, ...]:
    """The compiled start, restart and step of a whole batch."""

    def each(action: Callable[..., State], tables: list[Any], *rows: Any) -> State:
        def one(member_tables: list[Any], *row: Any) -> State:
            return action(TracedEngine(tree.unflatten(member_tables)), *row)

        axes = [None if alike else 0 for alike in common]
        return jax.vmap(one, (axes, *[0] * len(rows)))(tables, *rows)

    def begun(engine: TracedEngine, state: State) -> State:
        return solver.init(engine, scored(engine, state))

    def start(tables: list[Any], states: State) -> State:
        return each(begun, tables, states)

    def restart(tables: list[Any], states: State, new_run: Array) -> State:
        return where_rows(new_run, each(solver.restart, tables, states), states)

    def step(tables: list[Any], states: State, phase: Phase) -> State:
        return each(solver.step, tables, states, phase)

    def compiled(function: Callable[..., State], rows: int) -> Any:
        specs = ([_WHOLE if alike else _SPLIT for alike in common], *[_SPLIT] * rows)
        return jit(
            jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=_SPLIT, check_vma=False)
        )

    return compiled(start, 1), compiled(restart, 2), compiled(step, 2)
