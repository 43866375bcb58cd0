"""The one host loop of the population solvers, each of which is a pure `_init` and `_step`."""

import contextlib
import dataclasses
import time
from abc import abstractmethod
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar

import jax
import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.errors import InputError
from rmfs_gpu.memory import require_memory
from rmfs_gpu.search.cooling import Cooling, Tick
from rmfs_gpu.search.islands import Archipelago, Mainland
from rmfs_gpu.search.peers import Peers
from rmfs_gpu.search.protocol import Engine, Problem, SearchSpace, Start
from rmfs_gpu.search.solver import Found, Job, Solver
from rmfs_gpu.search.state import State


@dataclasses.dataclass(frozen=True, kw_only=True)
class PopulationSolver(Solver):
    population: int | None = None  # in this process; None fits it to the instance and the device
    _fewest: ClassVar[int] = 2

    def __post_init__(self) -> None:
        if self.population is not None:
            checks.whole_number("solver.population", self.population, self._fewest)

    def _space(self, problem: Problem[Any]) -> SearchSpace[Any]:
        return problem.search_space()

    def _per_core(self, space: SearchSpace[Any]) -> float:
        return space.per_core

    def _patience(self, space: SearchSpace[Any]) -> int:
        return space.patience

    def _init(self, engine: Engine, state: State) -> State:
        return state

    def _rehearse(self, engine: Engine, state: State) -> None:
        """Run what a short budget might never reach, so that no later budget compiles anything."""

    @abstractmethod
    def _step(self, engine: Engine, state: State, tick: Tick) -> State: ...

    def _statistics(self, operators: Any, states: list[State]) -> dict[str, Any]:
        return {}

    def _run(self, job: Job[Any]) -> Found[Any]:
        space, monitor = self._space(job.problem), job.monitor
        peers = Peers(job.islands.peer_timeout) if job.islands.across_processes else None
        land = self._settle(job, space, peers.index if peers else 0)
        if peers:
            peers.agree_on(space.operators)
        before = time.perf_counter()
        with contextlib.suppress(InputError):  # a start may yet break a rule that the search mends
            job.problem.objective(space.decode(land.best()[1]()))
        monitor.keep_back(time.perf_counter() - before)

        def go_on() -> bool:
            cost, fetch = land.best()
            going = monitor.report(space.objective(cost), lambda: space.decode(fetch()))
            due = monitor.iteration > 0 and monitor.iteration % job.islands.interval == 0
            if going and due:
                land.migrate()
            if peers and (due or not going):
                if migrant := peers.meet(land.emigrant(), stopping=not going):
                    land.take_in(migrant)
                if peers.stop_reason == "peer_lost" or (peers.stop_reason and going):
                    monitor.stop_reason, going = peers.stop_reason, False
            return going

        cooling, rehearsal = Cooling(self._patience(space)), None
        with ThreadPoolExecutor(1) as aside:
            while go_on():
                rehearsal = rehearsal or aside.submit(land.begin())
                land.step(cooling.tick(monitor.done))
        states = land.states()
        statistics = {"population": sum(len(state.cost) for state in states)}
        if rehearsal is not None:
            rehearsal.result()
            statistics |= self._statistics(space.operators, states)
        if (islands := len(states) * (peers.count if peers else 1)) > 1:
            statistics |= {"islands": islands, "immigrants": int(sum(s.immigrants for s in states))}
        return Found(space.decode(land.best()[1]()), statistics)

    def _settle(
        self, job: Job[Any], space: SearchSpace[Any], process: int
    ) -> Mainland | Archipelago:
        devices = job.backend.devices
        size = job.backend.population(self._per_core(space), space.footprint)
        size = max(-(-self.population // len(devices)) if self.population else size, self._fewest)
        if devices[0].platform == "cpu":
            total = size * len(devices)
            require_memory(total * space.footprint, f"a population of {total:,}")
        rng = np.random.default_rng([job.seed, 1, process])  # not the instance generator's stream
        warm = [] if job.initial is None else [Start(space.encode(job.initial), space.warm_heat)]
        starts = warm + space.starts(rng, size * len(devices) - len(warm))
        states = [_first_state(rng, space, starts[k :: len(devices)]) for k in range(len(devices))]
        if len(devices) == 1:
            return Mainland(self, job.backend, space.operators, states[0])
        return Archipelago(self, devices, space.operators, states)


def _first_state(rng: np.random.Generator, space: SearchSpace[Any], starts: list[Start]) -> State:
    individuals = [start.individual for start in starts]
    arrays: tuple[Any, ...] = (
        rng.integers(2**32, dtype=np.uint32),
        jax.tree.map(lambda *leaves: np.stack(leaves), *individuals),
        np.zeros(len(starts), np.float32),
        np.array([start.heat for start in starts], np.float32),
        np.array([space.cold, space.hot], np.float32),
        individuals[0],
        np.float32(np.inf),
        np.int32(0),
    )
    return State(*arrays)
