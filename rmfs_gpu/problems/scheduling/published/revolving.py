"""The two-layer revolving algorithm of Zhen et al. (section 4.3, framework 1).

Its appendices were not available, so the relaxed model, the three sub-algorithms and the first
solution are this package's own.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Ints
from rmfs_gpu.problems.scheduling import bounds
from rmfs_gpu.problems.scheduling.batch import Batch, Picks
from rmfs_gpu.problems.scheduling.construction import construct, dispatch
from rmfs_gpu.problems.scheduling.reference import Schedule, makespan, order_picks
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

_POWER = 8  # the relaxed model sums finishes to this power, so that the latest count most
_MOST_BIAS = 2  # on a random dispatch's starts, in shortest visits; more strays further from greedy
_NEAR_ROBOT_BIAS = 3  # the power of a uniform draw: 1 is even, and more favours the nearest


class Choice(NamedTuple):
    """Everything but the sequences."""

    station: Ints  # [orders] psi
    robot: Ints  # [pods] alpha
    picks: Picks  # they imply theta


@dataclasses.dataclass(frozen=True, kw_only=True)
class Revolving(Sequential):
    """An iteration fixes two of robots, visits and clusters, and searches the third."""

    name: ClassVar[str] = "revolving"
    threshold: float = 0.01  # a procedure is skipped if its bound promises a smaller gain
    rounds: int = 50  # at most; each runs one procedure
    patience: int = 3  # procedures in a row with no gain
    moves: int = 10  # tried for each order line, on the relaxed model
    dispatches: int = 40  # for the sequences

    def __post_init__(self) -> None:
        checks.number("solver.threshold", self.threshold, 0, 1)
        for name in ("rounds", "patience", "moves", "dispatches"):
            checks.whole_number(f"solver.{name}", getattr(self, name), 1)

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem: Any = job.problem
        batch = problem.batch
        best = construct(batch, problem.cover, rng)[0] if job.initial is None else job.initial
        best_makespan = makespan(batch, best)
        # From a start that breaks `most_stops`, `best` may come to break other rules. The search
        # goes on from it, but does not report it.
        reported = best_makespan, best
        yield reported

        def in_time() -> bool:
            return job.monitor.seconds_left > 0 and not job.monitor.interrupted.is_set()

        stalled = 0
        for turn in range(self.rounds):
            choice = Choice(best.station, best.robot, order_picks(batch, best))
            visited = batch.visit_work(best.picks) > 0
            bound, move = _procedure(turn % 3, batch, choice, visited)
            stalled += 1
            if best_makespan - bound > self.threshold * best_makespan:
                value = _relaxed(batch, choice)
                for _ in range(self.moves * np.count_nonzero(batch.demand)):
                    if not in_time():
                        break
                    moved = move(batch, choice, visited, rng)
                    if moved is None:
                        continue
                    moved_value = _relaxed(batch, moved)
                    if moved_value <= value:
                        choice = moved
                        value = moved_value
                candidate = self._sequenced(batch, choice, rng, in_time)
                if makespan(batch, candidate) < best_makespan:
                    best = candidate
                    best_makespan = makespan(batch, candidate)
                    stalled = 0
                    if value < np.inf:
                        reported = best_makespan, best
            yield reported
            if stalled >= self.patience:
                return

    def _sequenced(
        self, batch: Batch, choice: Choice, rng: np.random.Generator, in_time: Callable[[], bool]
    ) -> Schedule:
        """The outer layer: the best of one plain dispatch and many with a random bias."""
        picks = batch.merged(choice.station, choice.picks)
        schedules = [dispatch(batch, choice.station, choice.robot, picks)]
        while len(schedules) < self.dispatches and in_time():
            jitter = rng.random((batch.pods, batch.stations)) * rng.random()
            bias = _MOST_BIAS * (1 + batch.handling_time) * jitter
            schedules.append(dispatch(batch, choice.station, choice.robot, picks, bias=bias))
        return min(schedules, key=lambda schedule: makespan(batch, schedule))


def _relaxed(batch: Batch, choice: Choice) -> float:
    """Stations and pods do not wait for each other: each finishes as soon as it alone could."""
    _, sku, pod, units = choice.picks
    drawn = np.bincount(pod * len(batch.sku_size) + sku, units, batch.stock.size)
    work = batch.visit_work(batch.merged(choice.station, choice.picks))
    used = work.any(1)
    work = work[used]
    visited = work > 0
    too_long = visited.sum(1).max() > batch.stop_limit
    overdrawn = (drawn[pod * len(batch.sku_size) + sku] > batch.stock[pod, sku]).any()
    if too_long or overdrawn or (choice.robot[used] < 0).any():
        return np.inf
    direct = (batch.lift_times(choice.robot)[:, None] + batch.pod_to_station)[used]
    arrival = np.where(visited, np.maximum(direct, batch.station_ready), 0)
    late_first = np.argsort(-arrival, axis=0), np.arange(batch.stations)
    station_finish = (arrival[late_first] + work[late_first].cumsum(0)).max(0)
    first = np.where(visited, arrival, np.inf).argmin(1)
    farthest = (batch.station_to_station[first] * visited).max(1)
    pod_finish = arrival[np.arange(len(first)), first] + farthest + work.sum(1)
    return float((station_finish**_POWER).sum() + (pod_finish**_POWER).sum())


_Move = Callable[[Batch, Choice, Bools, np.random.Generator], Choice | None]


def _procedure(turn: int, batch: Batch, choice: Choice, visited: Bools) -> tuple[float, _Move]:
    """The bound with two of the decisions fixed, and the move that searches the third."""
    if turn == 0:
        return bounds.given_robots_and_visits(batch, choice.robot, visited), _swap_orders
    if turn == 1:
        return bounds.given_visits_and_clusters(batch, visited, choice.station), _swap_robots
    return bounds.given_clusters_and_robots(batch, choice.station, choice.robot), _change_pod


def _swap_orders(
    batch: Batch, choice: Choice, visited: Bools, rng: np.random.Generator
) -> Choice | None:
    """Two orders trade stations, and are served by pods that call there anyway."""
    pair = rng.integers(len(choice.station), size=2)
    station = choice.station.copy()
    picks = choice.picks
    station[pair] = station[pair[::-1]]
    pod = picks.pod.copy()
    for pick in np.flatnonzero(np.isin(picks.order, pair)):
        enough = batch.stock[:, picks.sku[pick]] >= picks.units[pick]
        visitors = np.flatnonzero(enough & visited[:, station[picks.order[pick]]])
        if not len(visitors):
            return None
        pod[pick] = rng.choice(visitors)
    return Choice(station, choice.robot, picks._replace(pod=pod))


def _swap_robots(batch: Batch, choice: Choice, _: Bools, rng: np.random.Generator) -> Choice:
    """A pod in use swaps its robot for another, mostly a near one."""
    pod = rng.choice(choice.picks.pod)
    robot = choice.robot.copy()
    rank = int(rng.random() ** _NEAR_ROBOT_BIAS * batch.robots)
    taken = np.argsort(batch.robot_to_pod[:, pod])[rank]
    robot[robot == taken] = robot[pod]
    robot[pod] = taken
    return choice._replace(robot=robot)


def _change_pod(batch: Batch, choice: Choice, _: Bools, rng: np.random.Generator) -> Choice:
    """A station takes a SKU from another pod. One that had no robot gets the nearest idle one."""
    picks = choice.picks
    robot = choice.robot.copy()
    pick = rng.integers(len(picks.pod))
    at = choice.station[picks.order]
    other = rng.choice(np.flatnonzero(batch.stock[:, picks.sku[pick]]))
    alike = (picks.sku == picks.sku[pick]) & (at == at[pick]) & (picks.pod == picks.pod[pick])
    pod = np.where(alike, other, picks.pod)
    robot[~np.isin(np.arange(batch.pods), pod)] = -1
    if robot[other] < 0:
        idle = np.setdiff1d(np.arange(batch.robots), robot)
        if len(idle):
            robot[other] = idle[batch.robot_to_pod[idle, other].argmin()]
    return Choice(choice.station, robot, picks._replace(pod=pod))
