"""Orders, batch by batch, on top of the work that is fixed (Zhen et al. 2023, 6.1 and 6.2)."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.scheduling import reference
from rmfs_gpu.problems.scheduling.fleet import TooFewRobots, cover_within, greedy_cover
from rmfs_gpu.problems.scheduling.model import Scheduling
from rmfs_gpu.problems.scheduling.reference import Schedule, TourTooLong
from rmfs_gpu.shifts.clock import Clock, Visit
from rmfs_gpu.shifts.site import Site

# The share of the fleet that a shrunken batch aims to leave free. One that needs every robot leaves
# the search no choice of pods.
_SPARE_ROBOTS = 0.15


class _SolvedBatch(NamedTuple):
    problem: Scheduling
    schedule: Schedule
    pods: Ints  # the site's index of each of the problem's pods
    skus: Ints  # and of each of its SKUs


@dataclasses.dataclass
class Batcher:
    """Cuts a site's orders into batches, solves each, and adds its visits to the clock."""

    site: Site
    clock: Clock
    stock: Ints  # [pods, skus], drawn down as batches are fixed
    most_stops: int | None
    solve: Callable[[Scheduling, int], Schedule]  # also told how many orders wait, these included

    def run(self, release: Floats, most_orders: int) -> Ints:
        """Adds every order's visits to the clock. Returns rows (visit, order, sku, units).

        No order is planned before its `release` [orders], and a batch has at most `most_orders`.
        """
        for order in np.flatnonzero(self.site.demand.sum(1) > len(self.site.robot_at)):
            self._require_robots(int(order))  # before hours go into the batches ahead of it
        waiting = np.argsort(release, kind="stable")
        picks = []
        held = np.zeros(len(self.site.stations), np.int64)
        while len(waiting):
            now = float(release[waiting[0]])
            known = waiting[release[waiting] <= now]
            orders = self._within_fleet(known[:most_orders])
            while (solved := self._try_batch(orders, now, held, len(waiting))) is None:
                orders = orders[: len(orders) // 2]
            picks.append(self._commit(orders, known[len(orders) :], now, solved))
            held += np.bincount(solved.schedule.station, minlength=len(held))
            waiting = waiting[len(orders) :]
        return np.concatenate(picks)

    def _within_fleet(self, orders: Ints) -> Ints:
        """The first of `orders`, as many as the robots can fetch pods for."""
        robots = len(self.site.robot_at)
        while len(orders) > 1:
            wanted = self.site.demand[orders].sum(0)
            needed = len(greedy_cover(self.stock[:, wanted > 0], wanted[wanted > 0]))
            if needed <= robots:
                break
            fitting = int(len(orders) * (1 - _SPARE_ROBOTS) * robots / needed)
            orders = orders[: max(fitting, 1)]
        if len(orders) == 1:
            self._require_robots(int(orders[0]))
        return orders

    def _require_robots(self, order: int) -> None:
        wanted = self.site.demand[order]
        robots = len(self.site.robot_at)
        try:
            cover_within(self.stock[:, wanted > 0], wanted[wanted > 0], robots)
        except TooFewRobots as error:
            raise TooFewRobots(error.need, robots, order) from None

    def _try_batch(self, orders: Ints, now: float, held: Ints, waiting: int) -> _SolvedBatch | None:
        """None if the solver could not keep to `most_stops`."""
        site = self.site
        skus = np.flatnonzero(site.demand[orders].any(0))
        pods = np.flatnonzero(self.stock[:, skus].any(1))
        robot_to_pod, pod_to_station = self.clock.batch_travel(now, pods)
        problem = Scheduling(
            site.demand[orders][:, skus],
            self.stock[pods][:, skus],
            site.sku_size[skus],
            pod_to_station,
            site.travel[site.stations][:, site.stations],
            robot_to_pod,
            site.handling_time,
            np.maximum(self.clock.station_free[: len(held)], now),
            held,
            self.most_stops,
        )
        try:
            return _SolvedBatch(problem, self.solve(problem, waiting), pods, skus)
        except TourTooLong:  # a single order never breaks the limit, so halving ends
            return None

    def _commit(self, orders: Ints, backlog: Ints, now: float, solved: _SolvedBatch) -> Ints:
        """Draws the stock and adds the visits. Returns rows (visit, order, sku, units)."""
        problem, schedule, pods, skus = solved
        clock = self.clock
        batch = problem.batch
        number = clock.next_batch
        picks = reference.order_picks(batch, schedule)
        work = batch.visit_work(schedule.picks)
        np.subtract.at(self.stock, (pods[picks.pod], skus[picks.sku]), picks.units)
        last_station = {int(pods[pod]): station for pod, station in schedule.visits.tolist()}
        home = self._homes(last_station, backlog)
        visit = np.zeros(work.shape, np.int64)
        for pod, station in schedule.visits.tolist():
            visit[pod, station] = len(clock.visits)
            site_pod = int(pods[pod])
            robot = int(schedule.robot[pod])
            clock.add(
                Visit(number, site_pod, robot, station, home[site_pod], now, work[pod, station])
            )
        served = visit[picks.pod, schedule.station[picks.order]]
        return np.stack([served, orders[picks.order], skus[picks.sku], picks.units], axis=1)

    def _homes(self, last_station: dict[int, int], backlog: Ints) -> dict[int, int]:
        """Each pod's old place or a free one, for the least travel there and, if needed, back.

        Only places that were free before this batch are offered, so no pod waits for another.
        """
        site = self.site
        pods = np.array(list(last_station))
        homes = self.clock.home[pods]
        if len(backlog):
            free = np.setdiff1d(np.append(site.pod_at, site.spare), self.clock.home)
            places = np.append(homes, free)
            holds = self.stock > 0
            lines = (site.demand[backlog] > 0).sum(0)
            # The chance that the backlog needs a pod, if a SKU's holders share its lines evenly.
            reuse = np.minimum(holds[pods] @ (lines / np.maximum(holds.sum(0), 1)), 1)
            cost = site.travel[site.stations[list(last_station.values())]][:, places]
            cost = cost + reuse[:, None] * site.travel[places][:, site.stations].mean(1)
            of_other_pod = ~np.eye(len(homes), dtype=bool)
            cost[:, : len(homes)][of_other_pod] = np.inf
            homes = places[linear_sum_assignment(cost)[1]]
        return dict(zip(last_station, homes.tolist(), strict=True))
