"""The one host loop of the population solvers, each of which is a pure `_init` and `_step`."""

import dataclasses
from abc import abstractmethod
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar, Self

import jax

from rmfs_gpu import checks
from rmfs_gpu.memory import require_memory
from rmfs_gpu.search.cooling import Tick
from rmfs_gpu.search.course import Course, longest_chunk, read_costs
from rmfs_gpu.search.islands import Archipelago, Mainland
from rmfs_gpu.search.peers import Peers
from rmfs_gpu.search.protocol import Backend, Engine, Problem, SearchSpace
from rmfs_gpu.search.solver import Found, Job, Solver
from rmfs_gpu.search.state import State


@dataclasses.dataclass(frozen=True, kw_only=True)
class PopulationSolver(Solver):
    population: int | None = None  # in this process; None fits it to the instance and the device
    resumes: ClassVar[bool] = True
    _fewest: ClassVar[int] = 2
    _local_search: ClassVar[bool] = True  # it calls `improve`

    def __post_init__(self) -> None:
        if self.population is not None:
            checks.whole_number("solver.population", self.population, self._fewest)

    def _space(self, problem: Problem[Any]) -> SearchSpace[Any]:
        return problem.search_space()

    def _per_core(self, space: SearchSpace[Any]) -> float:
        return space.per_core

    def _patience(self, space: SearchSpace[Any]) -> int:
        return space.patience

    def _dials(self, population: int) -> dict[str, Any]:
        """The settings that travel in the state, so that another value compiles nothing."""
        return {}

    def _rules(self) -> Self:
        """With only the settings that shape a compiled program."""
        return type(self)()

    def _init(self, engine: Engine, state: State) -> State:
        return state

    def _renew(self, engine: Engine, state: State) -> State:
        """What happens between two annealing runs."""
        return state

    @abstractmethod
    def _step(self, engine: Engine, state: State, phase: Any) -> State: ...

    def _advance(self, engine: Engine, state: State, tick: Tick) -> State:
        return self._step(engine, self._renew(engine, state) if tick.new_run else state, tick.phase)

    def _statistics(self, operators: Any, states: list[State]) -> dict[str, Any]:
        return {}

    def _fitted(self, job: Job[Any], space: SearchSpace[Any]) -> Job[Any]:
        backend = job.backend.for_search(space.operators, self._local_search)
        return dataclasses.replace(job, backend=backend)

    def _run(self, job: Job[Any]) -> Found[Any]:
        space, monitor = self._space(job.problem), job.monitor
        job = self._fitted(job, space)
        peers = Peers(job.islands.peer_timeout) if job.islands.across_processes else None
        process = peers.index if peers else 0
        layout = {"devices": len(job.backend.devices), "process": process, "padded": False}
        course = Course(job, space, self._patience(space), layout)
        land = self._settle(course, process)
        if peers:
            peers.agree_on(space.operators)

        def go_on() -> bool:
            going = course.report(*land.best(), land.states)
            due = monitor.iteration > 0 and monitor.iteration % job.islands.interval == 0
            if going and due:
                land.migrate()
            if peers and (due or not going):
                if migrant := peers.meet(land.emigrant(), stopping=not going):
                    land.take_in(migrant)
                if peers.stop_reason == "peer_lost" or (peers.stop_reason and going):
                    monitor.stop_reason, going = peers.stop_reason, False
            return going

        def run_chunk() -> deque[State]:
            count = min(monitor.longest_chunk(), longest_chunk(job.backend, land.state))
            if peers or len(job.backend.devices) > 1:  # a chunk must end where migrants arrive
                count = min(count, job.islands.interval - monitor.iteration % job.islands.interval)
            try:
                return read_costs([land.step(tick) for tick in course.ticks(count)])
            except KeyboardInterrupt:  # queued kernels call Python, which must not have exited
                jax.block_until_ready(land.state)
                raise

        rehearse, rehearsal = None, None
        unreported: deque[State] = deque()
        if course.saved:
            rehearse = land.begin()
            land.restore(course.resumed(land.states()))
        with ThreadPoolExecutor(1) as aside:
            while go_on():
                rehearse = rehearse or land.begin()
                rehearsal = rehearsal or aside.submit(rehearse)
                unreported = unreported or run_chunk()
                land.state = unreported.popleft()
        if rehearsal is not None:
            rehearsal.result()
        states = land.states()
        found = self._found(job.backend, space, states, land.best()[1]())
        if (islands := len(states) * (peers.count if peers else 1)) > 1:
            immigrants = int(sum(state.immigrants for state in states))
            found.statistics.update(islands=islands, immigrants=immigrants)
        return found

    def _found(
        self, backend: Backend, space: SearchSpace[Any], states: list[State], best: Any
    ) -> Found[Any]:
        statistics = {"population": sum(len(state.cost) for state in states)}
        if states[0].own is not None:
            statistics |= self._statistics(space.operators, states)
        return Found(space.decode(best), statistics, backend)

    def _settle(self, course: Course, process: int) -> Mainland | Archipelago:
        backend, space, devices = course.job.backend, course.space, course.job.backend.devices
        size = backend.population(self._per_core(space), space.footprint)
        size = max(-(-self.population // len(devices)) if self.population else size, self._fewest)
        size = course.saved.population if course.saved else size  # the next node may be another
        if devices[0].platform == "cpu":
            total = size * len(devices)
            require_memory(total * space.footprint, f"a population of {total:,}")
        states = course.first_states(size, len(devices), process, self._dials(size))
        if len(devices) == 1:
            return Mainland(self._rules(), backend, space.operators, states[0])
        return Archipelago(self._rules(), devices, backend.prepared(space.operators), states)
