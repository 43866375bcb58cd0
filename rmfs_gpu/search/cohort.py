"""Many searches of one shape, advanced by one compiled program that is sharded over the devices."""

from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from rmfs_gpu.memory import require_memory
from rmfs_gpu.search.arrays import where_rows
from rmfs_gpu.search.course import Course, longest_chunk, read_costs
from rmfs_gpu.search.islands import TracedEngine
from rmfs_gpu.search.loop import PopulationSolver
from rmfs_gpu.search.once import made_once
from rmfs_gpu.search.solver import Found, Job
from rmfs_gpu.search.state import Rules, State, record

_AXIS = "solve"
_WHOLE, _SPLIT = PartitionSpec(), PartitionSpec(_AXIS)


class Member:
    """One search, ready to run beside others. Its result does not depend on which they are."""

    def __init__(self, solver: PopulationSolver, job: Job[Any]) -> None:
        space = solver._space(job.problem).padded()
        job = solver._fitted(job, space)
        self.backend = job.backend
        layout = {"devices": 1, "process": 0, "padded": True}
        self.solver, self.course = solver, Course(job, space, solver._patience(space), layout)
        # The solves fill the device between them, so each has about what two cores would get.
        fitted = 1 << (round(2 * solver._per_core(space)) - 1).bit_length()
        size = solver.population or max(fitted, solver._fewest)
        size = self.course.saved.population if self.course.saved else size
        self.footprint = size * space.footprint
        require_memory(self.footprint, f"a population of {size:,}")
        (self.state,) = self.course.first_states(size, 1, 0, solver._dials(size))
        self.tables, self._tree = jax.tree.flatten(job.backend.prepared(space.operators))

    @property
    def shape(self) -> Hashable:
        """Members for which this is equal can share a program."""
        leaves = [*self.tables, *jax.tree.leaves(self.state)]
        return self.solver._rules(), self._tree, tuple((np.shape(x), x.dtype) for x in leaves)


def common_tables(members: Sequence[Member]) -> tuple[bool, ...]:
    """Those that all have alike are held once."""
    return tuple(
        all(np.array_equal(first, other) for other in others)
        for first, *others in zip(*(member.tables for member in members), strict=True)
    )


def run_cohort(
    members: Sequence[Member], rows: int, common: tuple[bool, ...], devices: Sequence[Any]
) -> list[Found[Any] | Exception]:
    """`rows` is a multiple of the devices. Those beyond the members repeat the last one."""
    mesh, first, spare = Mesh(np.array(devices), (_AXIS,)), members[0], rows - len(members)

    def spread(trees: Sequence[Any]) -> Any:
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *trees, *[trees[-1]] * spare)
        return jax.device_put(stacked, NamedSharding(mesh, _SPLIT))

    tables = [
        jax.device_put(column[0], NamedSharding(mesh, _WHOLE)) if alike else spread(column)
        for alike, *column in zip(common, *(member.tables for member in members), strict=True)
    ]
    start, renew, step = _programs(first.solver._rules(), first._tree, common, mesh)
    states = start(tables, spread([member.state for member in members]))
    ended: dict[int, Found[Any] | Exception] = {}
    if any(member.course.saved for member in members):
        each = [_row(states, row) for row in range(len(members))]
        for row, member in enumerate(members):
            try:
                each[row] = (
                    member.course.resumed([each[row]])[0] if member.course.saved else each[row]
                )
            except Exception as error:  # one solve's fault must not end the others
                ended[row] = error
        states = spread(each)

    def run_chunk(states: State) -> deque[State]:
        going = {row: member.course for row, member in enumerate(members) if row not in ended}
        count = min(course.job.monitor.longest_chunk() for course in going.values())
        count = min(count, longest_chunk(first.backend, states))
        phases, new_runs = np.zeros((count, rows), np.float32), np.zeros((count, rows), bool)
        for row, course in going.items():
            phases[:, row], new_runs[:, row] = zip(*course.ticks(count), strict=True)
        chunk = []
        for phase, new_run in zip(phases, new_runs, strict=True):
            states = step(
                tables, renew(tables, states, new_run) if new_run.any() else states, phase
            )
            chunk.append(states)
        return read_costs(chunk)

    unreported: deque[State] = deque()
    jax.block_until_ready(renew(tables, states, np.zeros(rows, bool)))  # compiles before the run
    while True:
        for row, cost in enumerate(np.asarray(states.best_cost)[: len(members)].tolist()):
            if row not in ended and (outcome := _outcome(members[row], cost, states, row)):
                ended[row] = outcome
        if len(ended) == len(members):
            return [ended[row] for row in range(len(members))]
        unreported = unreported or run_chunk(states)
        states = unreported.popleft()


def _outcome(member: Member, cost: float, states: State, row: int) -> Found[Any] | Exception | None:
    try:
        if member.course.report(cost, lambda: _row(states.best, row), lambda: [_row(states, row)]):
            return None
        state = _row(states, row)
        return member.solver._found(member.backend, member.course.space, [state], state.best)
    except Exception as error:
        return error


def _row(tree: Any, row: int) -> Any:
    return jax.tree.map(lambda leaf: np.asarray(leaf)[row], tree)


@made_once
def _programs(rules: Rules, tree: Any, common: tuple[bool, ...], mesh: Mesh) -> tuple[Any, ...]:
    def each(action: Callable[..., State], tables: list[Any], *rows: Any) -> State:
        def one(own: list[Any], *row: Any) -> State:
            return action(TracedEngine(tree.unflatten(own)), *row)

        axes = [None if alike else 0 for alike in common]
        return jax.vmap(one, (axes, *[0] * len(rows)))(tables, *rows)

    def scored(engine: TracedEngine, state: State) -> State:
        cost = engine.evaluate(state.population)
        return rules._init(engine, record(state, state.population, cost))

    def start(tables: list[Any], states: State) -> State:
        return each(scored, tables, states)

    def renew(tables: list[Any], states: State, new_run: Array) -> State:
        return where_rows(new_run, each(rules._renew, tables, states), states)

    def step(tables: list[Any], states: State, phase: Array) -> State:
        return each(rules._step, tables, states, phase)

    def compiled(function: Callable[..., State], rows: int) -> Any:
        specs = ([_WHOLE if alike else _SPLIT for alike in common], *[_SPLIT] * rows)
        return jax.jit(
            jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=_SPLIT, check_vma=False)
        )

    return compiled(start, 1), compiled(renew, 2), compiled(step, 2)
