"""The three-stage method of Zhen et al. (section 4.1), and the nearest-pod rule (section 5.2.2)."""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu._utils.deadline import overdue, seconds_left
from rmfs_gpu.problems.scheduling.batch import Batch
from rmfs_gpu.problems.scheduling.construction import dispatch, order_counts
from rmfs_gpu.problems.scheduling.fleet import assign_robots, greedy_cover
from rmfs_gpu.problems.scheduling.reference import Schedule, makespan
from rmfs_gpu.problems.scheduling.routes import nearest_route, shortest_route
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

_LEAST_JITTER = 0.8  # a pod's worth is scaled by a draw from here to 1; less varies restarts more


@dataclasses.dataclass(frozen=True, kw_only=True)
class ThreeStage(Sequential):
    """Clusters and pods, then stations and routes, then robots, each blind to the next."""

    name: ClassVar[str] = "three_stage"
    restarts: int = 20  # of the clustering

    def __post_init__(self) -> None:
        checks.whole_number("solver.restarts", self.restarts, 1)

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem: Any = job.problem
        batch = problem.batch
        cover = problem.cover
        tried: list[tuple[Ints, Ints]] = []
        while not tried or (len(tried) < self.restarts and seconds_left() > 0):
            cluster = _cluster(batch, rng)
            tried.append((cluster, _within_fleet(batch, cover, cluster, _fewest_pods)))
        cluster, picks = min(tried, key=lambda pair: _count_visits(pair[1]))
        station, picks, route = self._place(batch, cover, cluster, picks)
        visited = batch.visit_work(picks) > 0
        turn = np.zeros((batch.pods, batch.stations), int)
        fetched = np.flatnonzero(visited.any(1))
        for pod in fetched.tolist():
            stops = np.flatnonzero(visited[pod])
            turn[pod, stops[route(pod, tuple(stops))]] = np.arange(len(stops))
        robot = assign_robots(batch.robot_to_pod, fetched)
        schedule: Schedule = dispatch(batch, station, robot, picks, turn=turn)
        yield makespan(batch, schedule), schedule

    def _place(
        self, batch: Batch, cover: Ints, cluster: Ints, picks: Ints
    ) -> tuple[Ints, Ints, Callable[[int, tuple[int, ...]], Ints]]:
        """Stage 2: clusters swap stations while that shortens the longest round trips.

        Returns each order's station, the picks by station, and what orders a pod's stops.
        """

        @functools.cache
        def tour(pod: int, stops: tuple[int, ...]) -> tuple[float, Ints]:
            ends = batch.pod_to_station[pod, stops]
            return shortest_route(ends, batch.station_to_station[np.ix_(stops, stops)], ends)

        def lengths(station: Ints) -> list[float]:
            trips = []
            for pod, clusters in served.items():
                stops = tuple(sorted(station[clusters].tolist()))
                trips.append(tour(pod, stops)[0])
            return sorted(trips, reverse=True)

        served = {pod: np.unique(picks[picks[:, 0] == pod, 1]) for pod in set(picks[:, 0].tolist())}
        station = np.arange(batch.stations)
        counts = np.bincount(cluster, minlength=batch.stations)
        best = lengths(station)
        improved = True
        while improved:
            improved = False
            for pair in map(list, itertools.combinations(range(batch.stations), 2)):
                swapped = station.copy()
                swapped[pair] = station[pair[::-1]]
                even = (batch.quota[0][swapped] <= counts) & (counts <= batch.quota[1][swapped])
                if not even.all() or overdue():
                    continue
                swapped_lengths = lengths(swapped)
                if swapped_lengths < best:
                    station = swapped
                    best = swapped_lengths
                    improved = True
        picks[:, 1] = station[picks[:, 1]]
        return station[cluster], picks, lambda pod, stops: tour(pod, stops)[1]


@dataclasses.dataclass(frozen=True, kw_only=True)
class NearestRule(ThreeStage):
    """The same clusters, but each station calls the nearest pod that has anything it lacks."""

    name: ClassVar[str] = "nearest"

    def _place(
        self, batch: Batch, cover: Ints, cluster: Ints, picks: Ints
    ) -> tuple[Ints, Ints, Callable[[int, tuple[int, ...]], Ints]]:
        def route(pod: int, stops: tuple[int, ...]) -> Ints:
            legs = batch.station_to_station[np.ix_(stops, stops)]
            return nearest_route(batch.pod_to_station[pod, stops], legs)

        return cluster, _within_fleet(batch, cover, cluster, _nearest_pods), route


def _count_visits(picks: Ints) -> int:
    return len(np.unique(picks[:, :2], axis=0))


def _cluster(batch: Batch, rng: np.random.Generator) -> Ints:
    """Stage 1: a cluster takes an order that its pods can serve, or else the pod that adds most."""
    lines = scipy.sparse.csr_array(batch.demand > 0, dtype=np.float64)
    holds: Floats = (batch.stock > 0).astype(np.float64)
    cluster = np.full(len(batch.demand), -1)
    for number, count in enumerate(order_counts(batch, rng)):
        lacking = np.ones(len(batch.sku_size))
        while count:
            missing_lines = lines @ lacking
            waiting = cluster < 0
            served = rng.permutation(np.flatnonzero(waiting & (missing_lines == 0)))[:count]
            if len(served):
                cluster[served] = number
                count = count - len(served)
                continue
            # Orders that are nearly served count most.
            order_weight = waiting / np.maximum(missing_lines, 1) ** 2
            worth = holds @ (lacking * (lines.T @ order_weight))
            pod = (worth * rng.uniform(_LEAST_JITTER, 1, len(worth))).argmax()
            lacking *= 1 - holds[pod]
    return cluster


def _fewest_pods(batch: Batch, station: int, stock: Ints, wanted: Ints) -> Ints:
    return greedy_cover(stock, wanted)


def _nearest_pods(batch: Batch, station: int, stock: Ints, wanted: Ints) -> Ints:
    return np.argsort(batch.pod_to_station[:, station], kind="stable")


def _within_fleet(
    batch: Batch, cover: Ints, cluster: Ints, ranked: Callable[[Batch, int, Ints, Ints], Ints]
) -> Ints:
    """Rows (pod, cluster, sku, units). If robots would run short, only the cover is drawn on."""

    def draw(allowed: Bools) -> Ints:
        stock = batch.stock * allowed[:, None]
        rows = []
        for number in np.unique(cluster):
            wanted = batch.demand[cluster == number].sum(0)
            for pod in ranked(batch, number, stock, wanted):
                taken = np.minimum(stock[pod], wanted)
                stock[pod] = stock[pod] - taken
                wanted = wanted - taken
                rows += [(pod, number, sku, taken[sku]) for sku in np.flatnonzero(taken)]
        return np.array(rows)

    picks = draw(np.ones(batch.pods, bool))
    enough = len(np.unique(picks[:, 0])) <= batch.robots
    return picks if enough else draw(np.isin(np.arange(batch.pods), cover))
