"""Choosing among layouts by replay, since the searches' objectives only estimate the goal."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.placement import busiest_nearest
from rmfs_gpu.planning.pod_share import ShareLimit, with_queues
from rmfs_gpu.planning.throughput import Simulated, fleet_distance
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import newest, replay
from rmfs_gpu.warehouse.traffic import Travel, traffic
from rmfs_gpu.warehouse.wall import is_compiled

_WALL_LINES = 200_000  # that a score replays, at a wall and in C++
_SLOW_LINES = 40_000  # and in any other case
_FEW_STATIONS = 8  # with more, a simulation takes longer, and so gets fewer lines
_MOST_REPEATS = 8  # of a short log, each in another sequence


@dataclasses.dataclass(frozen=True)
class ReplayScore:
    """Scores slots [pods, slots] on some planning orders. Lower is better."""

    goal: Goal
    lines: Sparse  # [orders, skus]
    floor: Floor | None = None  # needed for metres, and for a fleet
    location: Ints | None = None  # [pods] if they stay where they are; else the busiest go nearest
    share_limit: ShareLimit | None = None
    _runs: dict[bytes, Simulated] = dataclasses.field(default_factory=dict, init=False)  # by layout

    def on_newest(self) -> "ReplayScore":
        """For as many of the newest orders as can be replayed several times in a search."""
        return self.on(newest(self.lines, self._most_lines))

    @property
    def _most_lines(self) -> int:
        if not (self.goal.open_orders and is_compiled()):
            return _SLOW_LINES
        stations = self.goal.stations if self.goal.robots and self.goal.stations else 1
        return max(_WALL_LINES * _FEW_STATIONS // max(stations, _FEW_STATIONS), _SLOW_LINES)

    def on(self, lines: Sparse) -> "ReplayScore":
        """For `lines` [orders, skus].

        With a wall, any change shifts all later visits, which adds chance to a score. So a short
        log is replayed in several sequences.
        """
        repeats = min(self._most_lines // max(lines.nnz, 1), _MOST_REPEATS)
        if self.goal.open_orders is not None and repeats > 1:
            orders = lines.shape[0]
            rng = np.random.default_rng(0)
            shuffles = [rng.permutation(orders) for _ in range(repeats - 1)]
            lines = lines[np.concatenate([np.arange(orders), *shuffles])]
        return dataclasses.replace(self, lines=lines)

    def __call__(self, slots: Ints) -> tuple[float, float]:
        """First how far one pod alone is over the limit on aisles, and then the cost."""
        visits = self.visits(slots)
        if not visits.nnz:
            return 0.0, 0.0
        excess = max(visit_counts(visits).max() / visits.nnz - (self.goal.max_aisle_share or 1), 0)
        if self.goal.robots:  # the simulator itself shows what a pod's share costs
            return excess, self.simulated(slots, visits).steady_time
        cost = self._travel(visits)[0].robot_metres_per_order if self.goal.in_metres else visits.nnz
        if self.share_limit:
            cost = with_queues(cost, self.share_limit.excess(slots), float(visits.data.mean()))
        return excess, cost

    def best(self, layouts: Iterable[Ints]) -> Ints:
        """The first of those with the lowest score."""
        return min(layouts, key=self)

    def cheapest(self, layouts: Iterable[Ints]) -> Ints:
        """The first of those with the lowest cost, even if a pod is over the limit."""
        goal = dataclasses.replace(self.goal, robots=None)
        score = dataclasses.replace(self, goal=goal, share_limit=None)
        return min(layouts, key=lambda slots: score(slots)[1])

    def simulated(self, slots: Ints, visits: Sparse | None = None) -> Simulated:
        """With the goal's fleet. Any `visits` are those of `slots`."""
        assert self.floor is not None
        if (key := slots.tobytes()) not in self._runs:
            location = self.location
            if location is None:
                heat = visit_counts(self.visits(slots) if visits is None else visits)
                location = busiest_nearest(heat, fleet_distance(heat, self.floor))
            self._runs[key] = Simulated.of(self.goal, self.floor, self.lines, slots, location)
        return self._runs[key]

    def visits(self, slots: Ints) -> Sparse:
        """[orders, pods] from the replay."""
        return replay(self.lines, slots, self.goal.open_orders)

    def pod_weight(self, slots: Ints) -> Floats | None:
        """[pods] the cost of a visit to each, over the mean. None if visits are just counted."""
        if not (self.goal.in_metres or self.goal.robots) or not (visits := self.visits(slots)).nnz:
            return None
        if self.goal.robots:
            costs = self.simulated(slots, visits).visit_costs()
            return costs / costs[visits.indices].mean() if costs.min() > 0 else None
        travel, trip = self._travel(visits)
        if not travel.robot_metres_per_order:
            return None
        visits_per_order = visits.nnz / visits.shape[0]
        metres: Floats = trip * visits_per_order + travel.empty_metres_per_order
        return metres / travel.robot_metres_per_order

    def _travel(self, visits: Sparse) -> tuple[Travel, Floats]:
        """The travel, and [pods] the loaded metres of a visit to each."""
        floor = self.floor
        assert floor is not None
        location = self.location
        if location is None:
            location = busiest_nearest(visit_counts(visits), floor.mean_distance)
        travel = traffic(visits, (floor, location), visits.shape[0]).travel
        assert travel is not None
        return travel, 2 * floor.mean_distance[location]
