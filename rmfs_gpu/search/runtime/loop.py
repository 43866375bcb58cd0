"""One population search, on the islands of one process or of several."""

from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from rmfs_gpu._utils.deadline import overdue
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu._utils.once import in_background
from rmfs_gpu.search.protocol import SearchSpace
from rmfs_gpu.search.runtime.control import SearchControl, host_loop, longest_chunk
from rmfs_gpu.search.runtime.islands import IslandRing, SingleIsland
from rmfs_gpu.search.runtime.peers import Peers
from rmfs_gpu.search.solver import Job, SearchOutcome
from rmfs_gpu.search.state import State

if TYPE_CHECKING:
    from rmfs_gpu.search.population import PopulationSolver


def run_population(
    solver: "PopulationSolver", job: Job[Any], space: SearchSpace[Any]
) -> SearchOutcome[Any]:
    """Searches until the monitor says to stop."""
    peers = Peers(job.islands.peer_timeout) if job.islands.across_processes else None
    process = peers.index if peers else 0
    layout = {"devices": len(job.backend.devices), "process": process, "padded": False}
    control = SearchControl(solver, job, space, layout)
    first = _first_states(control, process)
    if overdue() and not (peers or control.saved) and (outcome := control.unsearched(first)):
        return outcome  # scoring the population would first have to compile
    islands = _islands(control, first)
    if peers:
        peers.agree_on(space.operators)

    warm_up = None
    warming_up = None
    if control.saved:
        warm_up = islands.begin()
        islands.restore(control.resumed(islands.states()))

    def queue_chunk() -> list[State]:
        nonlocal warm_up, warming_up
        if warm_up is None:
            warm_up = islands.begin()
        if warming_up is None and control.expects_restart:
            warming_up = in_background(warm_up)
        if control.recombination_due:
            recombined = control.recombined(islands.states())
            if recombined is None:
                return []
            islands.restore(recombined)
        return _queue_steps(control, islands, warming_up)

    host_loop(islands, lambda: _report_and_migrate(control, islands, peers), queue_chunk)
    states = islands.states()
    _, fetch_best = islands.best()
    outcome = control.outcome(states, fetch_best())
    island_count = len(states) * (peers.count if peers else 1)
    if island_count > 1:
        immigrants = int(sum(state.immigrants for state in states))
        outcome.statistics.update(islands=island_count, immigrants=immigrants)
    return outcome


def _first_states(control: SearchControl, process: int) -> list[State]:
    solver = control.solver
    space = control.space
    backend = control.job.backend
    devices = backend.devices
    if control.saved:  # whose size holds, since the next node may be another
        size = control.saved.population
    elif solver.population:
        per_device = -(-solver.population // len(devices))  # rounded up
        size = max(per_device, solver.least_population)
    else:
        fitted = backend.population(solver.per_core(space), space.footprint)
        size = max(fitted, solver.least_population)
    if devices[0].platform == "cpu":
        total = size * len(devices)
        require_memory(total * space.footprint, f"a population of {total:,}")
    return control.first_states(size, len(devices), process)


def _islands(control: SearchControl, states: list[State]) -> SingleIsland | IslandRing:
    solver = control.solver.static_part()
    operators = control.space.operators
    backend = control.job.backend
    if len(backend.devices) == 1:
        will_improve = control.solver.uses_local_search and control.job.budget.iterations != 0
        return SingleIsland(solver, backend, operators, states[0], will_improve)
    return IslandRing(solver, backend.devices, backend.prepared(operators), states)


def _report_and_migrate(
    control: SearchControl, islands: SingleIsland | IslandRing, peers: Peers | None
) -> bool:
    """Says whether to go on."""
    monitor = control.job.monitor
    best_cost, fetch_best = islands.best()
    go_on = control.report(best_cost, fetch_best, islands.states)
    due = monitor.iteration > 0 and monitor.iteration % control.job.islands.interval == 0
    if go_on and due:
        islands.migrate()
    if peers and (due or not go_on):
        if migrant := peers.exchange(islands.emigrant(), stopping=not go_on):
            islands.take_in(migrant)
        if peers.stop_reason == "peer_lost" or (peers.stop_reason and go_on):
            monitor.stop_reason = peers.stop_reason
            return False
    return go_on


def _queue_steps(
    control: SearchControl, islands: SingleIsland | IslandRing, warming_up: Future[object] | None
) -> list[State]:
    job = control.job
    # Compiling a restart cannot be stopped, so a search against the clock alone does not wait.
    on_the_clock = job.budget.iterations is None and job.budget.stall is None
    may_restart = not on_the_clock or (warming_up is not None and warming_up.done())
    count = min(job.monitor.longest_chunk(), longest_chunk(job.backend, islands.state))
    if job.islands.across_processes or len(job.backend.devices) > 1:
        until_migration = job.islands.interval - job.monitor.iteration % job.islands.interval
        count = min(count, until_migration)
    return [islands.step(step) for step in control.cooling_steps(count, may_restart)]
