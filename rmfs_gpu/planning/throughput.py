"""Layouts in the simulator: what a visit costs a fleet, and the orders an hour of each way."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.operations.simulation.events import is_compiled, simulate
from rmfs_gpu.operations.simulation.fleet import FleetCurve
from rmfs_gpu.operations.simulation.site import Demand, Log, Rules, Site, Timing
from rmfs_gpu.operations.simulation.study import NEAR_PEAK, Gain, gain
from rmfs_gpu.operations.simulation.usage import Usage
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import lines_for, newest
from rmfs_gpu.warehouse.state import PARTS

_MOST_LINES = 200_000  # the newest, in one simulation
_MOST_LINES_IN_PYTHON = 3_000
_SECONDS_A_LINE = 1e-6
_SECONDS_A_LINE_IN_PYTHON = 1e-4
_LEAST_SECONDS = 0.5
_SIMULATIONS = 16  # of each way, of spans for the interval, and of other fleets
_MOST_PICKS = 0.9  # the share of the picks whose time scores a layout
_EMPTY_LEGS = 64  # places from which robots are taken to come; on a grid, each takes a search
_PLACING_ROUNDS = 3


@dataclasses.dataclass(frozen=True)
class Throughput:
    """Ways to store, simulated on the same orders. The plan is compared with one of the others."""

    orders: int
    orders_per_hour: dict[str, float]  # by way
    gain: Gain
    pickers_busy: float  # with the plan
    target: float  # what the other way finishes, or `NEAR_PEAK` of its peak if that is less
    robots_before: int | None  # the smallest fleets for `target`, unless time ran out
    robots_after: int | None


@dataclasses.dataclass(frozen=True)
class Simulated:
    """The newest of some orders on one layout, oldest first, with stock that never runs out."""

    site: Site
    demand: Demand
    rules: Rules
    log: Log

    @classmethod
    def of(cls, goal: Goal, floor: Floor, lines: Sparse, slots: Ints, at: Ints) -> "Simulated":
        """`lines` [orders, skus] on `slots` [pods, slots], whose pods stand `at` [pods]."""
        assert goal.robots is not None
        assert goal.open_orders is not None
        lines = lines_for(lines, slots)
        lines = newest(lines[np.flatnonzero(np.diff(lines.indptr))], most_lines())
        demand = Demand(PARTS * lines.astype(np.float64), np.zeros(lines.shape[0], np.int64))
        site = Site(slots, None, floor, at, goal.timing)
        rules = Rules(goal.robots, "oldest_first", open_orders=goal.open_orders)
        return cls(site, demand, rules, simulate(site, demand, rules))

    @property
    def rate(self) -> float:
        return self.log.orders_per_hour

    @property
    def steady_time(self) -> float:
        """Until most lines are picked. The very end is down to a few large orders, and chance."""
        return float(np.quantile(self.log.transfers.time, _MOST_PICKS))

    @property
    def pickers_busy(self) -> float:
        return Usage.of(self.log, self.site, self.rules.robots).pickers_busy

    def gain_on(self, before: "Simulated") -> Gain:
        """Both must have the same orders."""
        return gain(self.rate / before.rate - 1, before.site, self.site, self.demand, self.rules)

    def visit_costs(self) -> Floats:
        """[pods] the seconds by which a visit to each delays the last order, roughly.

        A robot's seconds count as far as pickers wait, and a picker's as far as they do not.
        """
        site, busy = self.site, self.pickers_busy
        heat = np.bincount(self.log.trips.pod, minlength=len(site.slots))
        robot = robot_seconds(site.floor, site.location, heat, site.timing)
        picker = site.timing.pod
        return (1 - busy) * robot / self.rules.robots + busy * picker / len(site.stations)


def most_lines() -> int:
    """Of one simulation."""
    return _MOST_LINES if is_compiled() else _MOST_LINES_IN_PYTHON


def comparing_seconds(goal: Goal, lines: Sparse) -> float:
    """The likely time for all simulations of a comparison on `lines` [orders, skus]."""
    if goal.robots is None:
        return 0.0
    a_line = _SECONDS_A_LINE if is_compiled() else _SECONDS_A_LINE_IN_PYTHON
    return _LEAST_SECONDS + float(_SIMULATIONS * a_line * min(lines.nnz, most_lines()))


def compared(runs: Mapping[str, Simulated], other: str) -> Throughput:
    """The run named "plan" beside the `other`."""
    before, after = runs[other], runs["plan"]
    curves = [
        FleetCurve(run.site, run.demand, run.rules, rates={run.rules.robots: run.rate})
        for run in (before, after)
    ]
    difference = after.gain_on(before)
    curves[0].measure([curves[0].most_busy])
    target = min(before.rate, NEAR_PEAK * curves[0].peak)
    if after.rate < target:
        curves[1].measure([curves[1].most_busy])
    fleets = [curve.smallest(target) for curve in curves]
    if not all(curve.complete for curve in curves):
        fleets = [None, None]
    rates = {name: run.rate for name, run in runs.items()}
    return Throughput(
        len(after.log.finished), rates, difference, after.pickers_busy, target, *fleets
    )


def robot_seconds(floor: Floor, location: Ints, heat: Floats | Ints, timing: Timing) -> Floats:
    """[pods] of a visit, but for the picks and the queue. `heat` [pods] are the visits to each."""
    metres = 2 * floor.mean_distance[location] + _empty_legs(floor, location, heat)[location]
    seconds: Floats = metres / timing.speed + 2 * timing.lift + timing.pod
    return seconds


def fleet_distance(heat: Floats | Ints, floor: Floor) -> Floats:
    """[locations] half the metres that a visit adds, if the busiest of pods [pods] go nearest.

    A robot comes from the last pod that it put down, which is any, as often as it is fetched.
    So busy pods should stand near one another, as well as near the stations.
    """
    distance = floor.mean_distance
    hottest = np.sort(heat.astype(float))[::-1]
    for _ in range(_PLACING_ROUNDS):
        nearest = np.argsort(distance, kind="stable")[: len(heat)]
        distance = floor.mean_distance + _empty_legs(floor, nearest, hottest)
    return distance


def _empty_legs(floor: Floor, location: Ints, heat: Floats | Ints) -> Floats:
    """[locations] the mean metres from pods at `location` [pods], by their `heat` [pods]."""
    by_heat = np.argsort(-heat, kind="stable")
    evenly = (np.arange(_EMPTY_LEGS) + 0.5) / _EMPTY_LEGS * heat.sum()
    pods = by_heat[np.searchsorted(heat[by_heat].cumsum(), evenly)]
    metres: Floats = floor.metric.between(floor.points[location[pods]], floor.points).mean(0)
    return metres
