"""A floor whose events are told from outside. Here all goes by numbers, and is not checked."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from rmfs_gpu.operations.dispatching.policy import Policy, Seen, drive_of_nearest, nearest_robot
from rmfs_gpu.operations.dispatching.weights import FITTED
from rmfs_gpu.operations.simulation.site import Rules, Site
from rmfs_gpu.warehouse.state import Pick, Shelves, Wall

IDLE = "idle"
COMING = "on its way to a station"
QUEUEING = "at a station, with no picks to make"
PICKING = "at a station, with picks to make"
STORING = "storing its pod"
LOST = "lost"
AT_WORK = (IDLE, COMING, QUEUEING, PICKING, STORING)


@dataclasses.dataclass
class Robot:
    """`place` is a pod's, or a station's from -1 down. The rest is -1 where it does not apply."""

    doing: str
    place: int
    pod: int = -1
    station: int = -1
    order: int = -1  # that is picked for


class Step(NamedTuple):
    """What to do next. The fields are those of `Action`, with -1 for none."""

    kind: str
    station: int = -1
    order: int = -1
    robot: int = -1
    pod: int = -1
    picks: tuple[Pick, ...] = ()


class LiveFloor:
    """It keeps nothing of an order that has ended."""

    def __init__(self, site: Site, skus: int, rules: Rules) -> None:
        self.site, self.rules = site, rules
        self.shelves = Shelves(site.slots, skus, site.quantity)
        self.walls = [Wall(self.shelves) for _ in site.floor.stations]
        self.policy = Policy(site, rules, self.shelves, FITTED)
        self.robots = [Robot(IDLE, -1 - robot % len(self.walls)) for robot in range(rules.robots)]
        self.queues: list[list[int]] = [[] for _ in self.walls]  # of robots, as they arrived
        self.lacking: dict[int, dict[int, float]] = {}  # of the orders that wait, by SKU
        self.unseen: dict[int, int] = {}  # the due times of those beyond the backlog
        self.arrivals = 0

    def add_order(self, lines: dict[int, float], due: int) -> int:
        """Returns its number."""
        self.lacking[self.arrivals], self.unseen[self.arrivals] = lines, due
        self.arrivals += 1
        return self.arrivals - 1

    def cancel(self, order: int) -> dict[int, float]:
        """Returns the units that it no longer claims. Picks that were asked for count as made."""
        self.policy.forget(order)
        if order in self.lacking:
            self.unseen.pop(order, None)
            return self.lacking.pop(order)
        wall = next(wall for wall in self.walls if order in wall.lacking)
        for robot in self.robots:
            if robot.order == order:
                wall.serve(order, robot.pod)
                robot.order = -1
        left = dict(wall.lacking[order])
        wall.cancel(order)
        return left

    def arrive(self, number: int) -> None:
        self.robots[number].doing = QUEUEING
        self.queues[self.robots[number].station].append(number)

    def serve(self, number: int) -> None:
        robot = self.robots[number]
        if robot.order >= 0:
            self.walls[robot.station].serve(robot.order, robot.pod)
        robot.doing, robot.order = QUEUEING, -1

    def free(self, number: int) -> None:
        robot = self.robots[number]
        self.policy.robots += robot.doing == LOST
        self.shelves.away.discard(robot.pod)
        self.robots[number] = Robot(IDLE, robot.pod if robot.pod >= 0 else robot.place)

    def lose(self, number: int) -> None:
        """Its pod stays away, and picks that were asked for count as not made."""
        robot = self.robots[number]
        if robot.station >= 0:
            self._leave_station(number)
        self.policy.robots -= 1
        self.robots[number] = Robot(LOST, robot.place)

    def decide(self, now: int) -> list[Step]:
        return [*self._close(), *self._open(now), *self._pick(), *self._send(now)]

    def state(self) -> dict[str, Any]:
        """For JSON: all but the site and the units on the shelves."""
        seen = self.policy.visible | self.policy.open
        return {
            "robots": [dataclasses.astuple(robot) for robot in self.robots],
            "queues": self.queues,
            "waiting": [[order, list(lines.items())] for order, lines in self.lacking.items()],
            "unseen": list(self.unseen.items()),
            "walls": [
                [[order, list(lines.items())] for order, lines in wall.lacking.items()]
                for wall in self.walls
            ],
            "seen": [
                [order, list(one.weights.items()), one.due, one.turn] for order, one in seen.items()
            ],
            "away": sorted(self.shelves.away),
            "counts": [self.arrivals, self.policy.gone],
        }

    def restore(self, state: dict[str, Any]) -> None:
        """The reverse of `state`, on a floor that is new."""
        self.robots = [Robot(*fields) for fields in state["robots"]]
        self.queues = state["queues"]
        self.lacking = {order: dict(lines) for order, lines in state["waiting"]}
        self.unseen = dict(state["unseen"])
        for wall, orders in zip(self.walls, state["walls"], strict=True):
            for order, lines in orders:
                wall.open(order, lines)
        for order, weights, due, turn in state["seen"]:
            if turn < 0:
                self.policy.see(order, Seen(dict(weights), due))
            else:
                self.policy.open[order] = Seen(dict(weights), due, turn)
        for robot in self.robots:
            if robot.station >= 0:
                self.walls[robot.station].call(robot.pod)
        self.shelves.away.update(state["away"])
        self.arrivals, self.policy.gone = state["counts"]
        self.policy.robots = sum(robot.doing != LOST for robot in self.robots)

    def _close(self) -> Iterator[Step]:
        for station, wall in enumerate(self.walls):
            for order in [order for order, lines in wall.lacking.items() if not lines]:
                wall.close(order)
                self.policy.forget(order)
                yield Step("close", station, order)

    def _open(self, now: int) -> Iterator[Step]:
        policy = self.policy
        while True:
            for order in list(
                itertools.islice(self.unseen, self.rules.window - len(policy.visible))
            ):
                policy.see(order, policy.weighed(self.lacking[order], self.unseen.pop(order)))
            if (opening := policy.next_order(now)) is None:
                return
            station, order = opening
            self.walls[station].open(order, self.lacking.pop(order).items())
            yield Step("open", station, order)

    def _pick(self) -> Iterator[Step]:
        """At each station the first pod serves one order, or leaves if it has no more to give."""
        for station, (wall, queue) in enumerate(zip(self.walls, self.queues, strict=True)):
            while queue and (robot := self.robots[number := queue[0]]).doing == QUEUEING:
                if (order := wall.next_served(robot.pod)) is not None:
                    robot.doing, robot.order = PICKING, order
                    picks = tuple(wall.picks_for(order, robot.pod))
                    yield Step("pick", station, order, number, robot.pod, picks)
                    continue
                self._leave_station(number)
                if (onward := self.policy.onward(station, robot.pod)) is None:
                    robot.doing, robot.station = STORING, -1
                    yield Step("store", robot=number, pod=robot.pod)
                else:
                    yield self._carry("hand on", number, robot.pod, onward)

    def _send(self, now: int) -> Iterator[Step]:
        idle = {number: one.place for number, one in enumerate(self.robots) if one.doing == IDLE}
        stations = set(range(len(self.walls)) if idle else ())
        loads = {at: load for at in stations if (load := self.policy.load(at)) is not None}
        while idle and loads:
            station = min(loads, key=lambda at: (loads[at], at))
            pod = self.policy.best_pod(station, now, drive_of_nearest(self.site, idle))
            del loads[station]
            if pod is not None:
                number = nearest_robot(self.site, idle, pod)[1]
                del idle[number]
                self.shelves.away.add(pod)
                yield self._carry("fetch", number, pod, station)
                if (load := self.policy.load(station)) is not None:
                    loads[station] = load

    def _carry(self, kind: str, number: int, pod: int, station: int) -> Step:
        self.robots[number] = Robot(COMING, self.robots[number].place, pod, station)
        self.walls[station].call(pod)
        return Step(kind, station, robot=number, pod=pod)

    def _leave_station(self, number: int) -> None:
        robot = self.robots[number]
        self.walls[robot.station].release(robot.pod)
        if number in self.queues[robot.station]:
            self.queues[robot.station].remove(number)
