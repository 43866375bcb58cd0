"""The host's side of one population search: its starts, its cooling and its checkpoints."""

import contextlib
import dataclasses
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.search.cooling import Cooling, CoolingStep
from rmfs_gpu.search.protocol import Backend, Individual, SearchSpace, Start
from rmfs_gpu.search.runtime.snapshots import Snapshot, flattened, unflattened
from rmfs_gpu.search.solver import Job, SearchOutcome
from rmfs_gpu.search.state import State

if TYPE_CHECKING:
    from rmfs_gpu.search.population import PopulationSolver

_HELD_BYTES = 2**28  # of states that wait to be reported


class SearchControl:
    """`layout` says how the search is spread over devices, which a checkpoint must share."""

    def __init__(
        self,
        solver: "PopulationSolver",
        job: Job[Any],
        space: SearchSpace[Any],
        layout: dict[str, Any],
    ) -> None:
        backend = job.backend.for_search(space.operators, solver.uses_local_search)
        self.solver = solver
        self.job = dataclasses.replace(job, backend=backend)
        self.space = space
        self.saved = job.checkpoints.load(layout) if job.checkpoints else None
        self._layout = layout
        self._cooling = Cooling(solver.patience(space))
        self._coolings: deque[Cooling] = deque()  # after each iteration that is not yet reported
        self._last_saved = time.perf_counter()

    def first_states(self, size: int, islands: int, process: int) -> list[State]:
        """One for each of this process's islands, with `size` individuals that are not scored."""
        job = self.job
        space = self.space
        settings = self.solver.array_settings(size)
        rng = np.random.default_rng([job.seed, 1, process])  # not the instance generator's stream
        warm = (
            []
            if job.initial is None
            else [Start(space.encode(job.initial), space.warm_reheat_fraction)]
        )
        starts = warm + space.starts(rng, size * islands - len(warm))
        before = time.perf_counter()
        with contextlib.suppress(InputError):  # a start may yet break a rule that the search mends
            job.problem.objective(space.decode(starts[0].individual))
        job.monitor.reserve = time.perf_counter() - before
        return [first_state(rng, space, starts[k::islands], settings) for k in range(islands)]

    def resumed(self, fresh: list[State]) -> list[State]:
        """The saved states in the form of the `fresh` ones, with the clocks set to match."""
        assert self.saved is not None
        assert self.job.checkpoints is not None
        states = unflattened(self.saved.arrays, fresh, self.job.checkpoints)
        self._cooling = Cooling(**self.saved.clock["cooling"])
        self.job.monitor.resume(self.saved.clock["monitor"])
        return states

    def cooling_steps(self, count: int) -> list[CoolingStep]:
        """For the next iterations, which are then reported one by one, until a stop."""
        monitor = self.job.monitor
        cooling = self._cooling
        cooling_steps = []
        monitor.begin_chunk(count)
        for ahead in range(count):
            cooling = dataclasses.replace(cooling)
            cooling_steps.append(cooling.cooling_step(monitor.done_after(ahead)))
            self._coolings.append(cooling)
        return cooling_steps

    def report(
        self, cost: float, best: Callable[[], Individual], states: Callable[[], list[State]]
    ) -> bool:
        """Says whether to go on. A snapshot is taken here, and a resumed search reports again."""
        monitor = self.job.monitor
        checkpoints = self.job.checkpoints
        space = self.space
        if self._coolings:
            self._cooling = self._coolings.popleft()
        going = monitor.report(space.objective(cost), lambda: space.decode(best()))
        due = (
            checkpoints is not None
            and time.perf_counter() - self._last_saved >= checkpoints.interval
        )
        if checkpoints is not None and monitor.iteration > 0 and (due or not going):
            clock = {"monitor": monitor.clock(), "cooling": dataclasses.asdict(self._cooling)}
            checkpoints.save(
                Snapshot(flattened(states()), clock), self._layout, space.decode(best())
            )
            self._last_saved = time.perf_counter()
        return going

    def outcome(self, states: list[State], best: Individual) -> SearchOutcome[Any]:
        """From each island's last state, and the best individual of all."""
        statistics = {"population": sum(len(state.cost) for state in states)}
        if states[0].solver_state is not None:
            statistics |= self.solver.statistics(self.space.operators, states)
        return SearchOutcome(self.space.decode(best), statistics, self.job.backend)


def longest_chunk(backend: Backend, state: State) -> int:
    """The iterations that are queued between two reads of the device, at most.

    Each one's state is kept until then, so that a search can stop at any of them.
    """
    if not backend.fills_device:
        return 1
    return max(_HELD_BYTES // int(sum(leaf.nbytes for leaf in jax.tree.leaves(state))), 1)


def read_costs(states: list[State]) -> deque[State]:
    """One wait for the device, after which each state's `best_cost` is on the host."""
    jax.device_get([state.best_cost for state in states])
    return deque(states)


def first_state(
    rng: np.random.Generator, space: SearchSpace[Any], starts: list[Start], settings: Any
) -> State:
    individuals = [start.individual for start in starts]
    arrays: tuple[Any, ...] = (
        rng.integers(2**32, dtype=np.uint32),
        jax.tree.map(lambda *leaves: np.stack(leaves), *individuals),
        np.zeros(len(starts), np.float32),
        np.array([start.reheat_fraction for start in starts], np.float32),
        np.array([space.cold, space.hot], np.float32),
        individuals[0],
        np.float32(np.inf),
        np.int32(0),
        settings,
    )
    return State(*arrays)
