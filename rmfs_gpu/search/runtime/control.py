"""The host's side of a population search: its loop, starts, cooling and checkpoints."""

import contextlib
import dataclasses
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import jax
import numpy as np

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.search.arrays import stacked
from rmfs_gpu.search.cooling import Cooling, CoolingStep
from rmfs_gpu.search.programs import begin_search
from rmfs_gpu.search.protocol import Backend, Individual, SearchSpace, Start
from rmfs_gpu.search.runtime.snapshots import Snapshot, flattened, in_units_of, unflattened
from rmfs_gpu.search.solver import Job, SearchOutcome
from rmfs_gpu.search.state import State

if TYPE_CHECKING:
    from rmfs_gpu.search.population import PopulationSolver

_HELD_BYTES = 2**28  # of states that wait to be reported


class SearchControl:
    """Makes a search's first states, plans its cooling, and reports and saves its iterations.

    `layout` says how the search is spread over devices, which a checkpoint must share.
    """

    def __init__(
        self,
        solver: "PopulationSolver",
        job: Job[Any],
        space: SearchSpace[Any],
        layout: dict[str, Any],
    ) -> None:
        begin_search()
        solver = solver.fitted(space, job.budget)
        backend = job.backend.for_search(space.operators, solver.uses_local_search)
        self.solver = solver
        self.job = dataclasses.replace(job, backend=backend)
        self.space = space
        self.saved = job.checkpoints.load(layout) if job.checkpoints else None
        self._layout = layout
        patience = solver.patience(space, job.budget)
        self._cooling = Cooling(patience, end=1 - solver.share_after_recombining)
        self._coolings: deque[Cooling] = deque()  # after each iteration that is not yet reported
        self._last_saved = time.perf_counter()

    def first_states(self, size: int, islands: int, process: int) -> list[State]:
        """One for each of this process's islands, with `size` individuals that are not scored."""
        job = self.job
        space = self.space
        settings = self.solver.array_settings(size)
        rng = np.random.default_rng([job.seed, 1, process])  # not the instance generator's stream
        starts: list[Start] = []
        if job.initial is not None:
            starts.append(Start(space.encode(job.initial), space.warm_reheat_fraction))
        starts += space.starts(rng, size * islands - len(starts))
        # Rescoring is timed once, so that the budget can keep that long for the result.
        before = time.perf_counter()
        with contextlib.suppress(InputError):  # a start may yet break a rule that the search mends
            job.problem.objective(space.decode(starts[0].individual))
        job.monitor.reserve = time.perf_counter() - before
        return [first_state(rng, space, starts[k::islands], settings) for k in range(islands)]

    def unsearched(self, states: list[State]) -> SearchOutcome[Any] | None:
        """The first start of `first_states` as the outcome, or None if it breaks a rule."""
        solution = self.space.decode(states[0].best)
        try:
            objective = self.job.problem.objective(solution)
        except InputError:
            return None
        monitor = self.job.monitor
        if monitor.report(objective, lambda: solution):  # an outer deadline has passed
            monitor.stop_reason = "time_limit"
        return SearchOutcome(solution, {"population": 1}, self.job.backend)

    def resumed(self, fresh: list[State]) -> list[State]:
        """The saved states in the form of the `fresh` ones, with the clocks set to match."""
        assert self.saved is not None
        assert self.job.checkpoints is not None
        arrays = in_units_of(self.saved, self.space)
        states = unflattened(arrays, fresh, self.job.checkpoints)
        self._cooling = Cooling(**self.saved.clock["cooling"])
        self.job.monitor.resume(self.saved.clock["monitor"])
        return states

    def cooling_steps(self, count: int, may_restart: bool = True) -> list[CoolingStep]:
        """For the next iterations, which are then reported one by one, until a stop.

        There are fewer if the host is to recombine.
        """
        monitor = self.job.monitor
        cooling = self._cooling
        cooling_steps = []
        for ahead in range(count):
            if ahead and cooling.end < 1 and monitor.done_after(ahead) >= cooling.end:
                break  # so that the host recombines at the same iteration, whatever the chunks
            cooling = dataclasses.replace(cooling)
            cooling_steps.append(cooling.cooling_step(monitor.done_after(ahead), may_restart))
            self._coolings.append(cooling)
        monitor.begin_chunk(len(cooling_steps))
        return cooling_steps

    @property
    def expects_restart(self) -> bool:
        """Whether the present annealing run looks like ending before the budget does."""
        cooling = self._cooling
        if cooling.age >= cooling.patience:
            return True
        by_budget = cooling.share_by_budget(self.job.monitor.done)
        return cooling.age > 1 and cooling.age / cooling.patience > by_budget

    @property
    def recombination_due(self) -> bool:
        """Asked between two chunks."""
        return self._cooling.end < 1 and self.job.monitor.done >= self._cooling.end

    def recombined(self, states: list[State]) -> list[State] | None:
        """After the solver's step on the host, from which a new annealing run begins.

        None if an interrupt cut it short. The last iteration is then to be reported again.
        """
        monitor = self.job.monitor
        with monitor.between_iterations():
            states = self.solver.recombine(self.space, states, monitor)
        if monitor.interrupted.is_set():
            monitor.iteration -= 1
            return None
        self._cooling = Cooling(self._cooling.patience, began=monitor.done)
        return states

    def report(
        self, cost: float, best: Callable[[], Individual], states: Callable[[], list[State]]
    ) -> bool:
        """Says whether to go on. A snapshot is taken here, and a resumed search reports again.

        Args:
            cost: The least so far, from `evaluate`.
            best: Fetches the individual of that cost, if it is needed.
            states: Fetches each island's state, for a snapshot.
        """
        monitor = self.job.monitor
        checkpoints = self.job.checkpoints
        space = self.space
        if self._coolings:
            self._cooling = self._coolings.popleft()
        go_on = monitor.report(space.objective(cost), lambda: space.decode(best()))
        if checkpoints is None or monitor.iteration <= 0:
            return go_on
        due = time.perf_counter() - self._last_saved >= checkpoints.interval
        if due or not go_on:
            cooling = dataclasses.asdict(self._cooling)
            clock = {"monitor": monitor.clock(), "cooling": cooling, "of_kernel": space.of_kernel}
            snapshot = Snapshot(flattened(states()), clock)
            checkpoints.save(snapshot, self._layout, space.decode(best()))
            self._last_saved = time.perf_counter()
        return go_on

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
    state_bytes = int(sum(leaf.nbytes for leaf in jax.tree.leaves(state)))
    return max(_HELD_BYTES // state_bytes, 1)


class Stepped(Protocol):
    """The islands of one search, or a batch of searches."""

    state: State  # the last that was queued, or that is to be reported


def host_loop(
    search: Stepped, report: Callable[[], bool], queue_chunk: Callable[[], list[State]]
) -> None:
    """Queues chunks of iterations and reports them one by one, until `report` returns False.

    `queue_chunk` returns the state after each iteration, or none to have the last reported again.
    """
    unreported: deque[State] = deque()
    while report():
        if not unreported:
            try:
                unreported = read_costs(queue_chunk())
            except KeyboardInterrupt:  # queued kernels call Python, which must not have exited
                jax.block_until_ready(search.state)
                raise
        if unreported:
            search.state = unreported.popleft()


def read_costs(states: list[State]) -> deque[State]:
    """One wait for the device, after which each state's `best_cost` is on the host."""
    jax.device_get([state.best_cost for state in states])
    return deque(states)


def first_state(
    rng: np.random.Generator, space: SearchSpace[Any], starts: list[Start], settings: Any
) -> State:
    """One island's unscored state, in NumPy arrays. `settings` come from `array_settings`."""
    individuals = [start.individual for start in starts]
    fields: dict[str, Any] = {
        "key": rng.integers(2**32, dtype=np.uint32),
        "population": stacked(individuals),
        "cost": np.zeros(len(starts), np.float32),
        "reheat_fraction": np.array([start.reheat_fraction for start in starts], np.float32),
        "temperatures": np.array([space.cold, space.hot], np.float32),
        "best": individuals[0],
        "best_cost": np.float32(np.inf),
        "immigrants": np.int32(0),
        "settings": settings,
    }
    return State(**fields)
