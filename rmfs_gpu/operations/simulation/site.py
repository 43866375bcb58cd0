"""What a simulation is given, and the log that it returns. Times are whole milliseconds."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.warehouse.floor import Floor

POLICIES = ("optimised", "oldest_first", "pod_match")
NEVER_DUE = 2**62
REFILL_MODES = ("concurrent", "separate")
MOST_DELAY = 2**31  # places, which is as good as no limit
MOST_ROBOTS = 100_000
_MOST_SECONDS = 1e6  # of one step, so that a long run's milliseconds stay exact
_KEPT_DISTANCES = 2**25  # between pods of a grid, each row of which takes a search


@dataclasses.dataclass(frozen=True)
class Timing:
    """The `timing` options, checked."""

    speed: float = 1.0  # metres a second
    lift: float = 3.0  # seconds to lift a pod, or to put it down
    pod: float = 5.0  # of a picker, for each pod
    line: float = 10.0  # and for each line

    def __post_init__(self) -> None:
        checks.positive("timing.speed", self.speed)
        checks.number("timing.speed", self.speed, 1 / _MOST_SECONDS)
        for name in "lift", "pod", "line":
            checks.number(f"timing.{name}", getattr(self, name), 0, _MOST_SECONDS)

    @property
    def steps(self) -> tuple[int, int, int]:
        """`lift`, `pod` and `line` in milliseconds."""
        return round(1000 * self.lift), round(1000 * self.pod), round(1000 * self.line)

    def drive(self, metres: Floats) -> Ints:
        """Milliseconds, rounded up."""
        times: Ints = np.ceil(1000 * metres / self.speed).astype(np.int64)
        return times


class Refill(NamedTuple):
    """Slots with fewer than `below` are filled to `to`, both in `PARTS` of a unit."""

    below: int
    to: int
    first: bool  # those that are low at the start are filled before any picking


@dataclasses.dataclass(frozen=True)
class Rules:
    """How the floor is run. The fields are the options of these names, checked."""

    robots: int
    policy: str = "optimised"
    backlog: int = 200
    max_delay: int = 200
    open_orders: int = 8
    robots_per_station: int = 8

    def __post_init__(self) -> None:
        for name in "robots", "backlog", "open_orders", "robots_per_station":
            checks.whole_number(name, getattr(self, name), 1)
        checks.number("robots", self.robots, 1, MOST_ROBOTS)
        checks.whole_number("max_delay", self.max_delay, 0)
        checks.one_of("policy", self.policy, POLICIES)

    @property
    def window(self) -> int:
        """Among how many of the oldest orders the next to open is chosen."""
        return 1 if self.policy == "oldest_first" else self.backlog


@dataclasses.dataclass(frozen=True)
class Site:
    """A stock on its floor. Replenishment stations are numbered after the pick stations."""

    slots: Ints  # [pods, slots] SKUs, or -1
    quantity: Floats | None  # [pods, slots] in `PARTS` of a unit; None if they never run out
    floor: Floor
    location: Ints  # [pods] to which each returns
    timing: Timing
    refill: Refill | None = None

    @functools.cached_property
    def stations(self) -> Floats:
        """[stations, 2] x and y of those that are used."""
        floor = self.floor
        return np.vstack([floor.stations, floor.refill_stations]) if self.refill else floor.stations

    @functools.cached_property
    def homes(self) -> Floats:
        """[pods, 2] x and y."""
        return self.floor.points[self.location]

    @functools.cached_property
    def to_stations(self) -> Ints:
        """[pods, stations] the time to drive, either way."""
        metres = self.floor.metric.between(self.stations, self.homes).T
        if not np.isfinite(metres).all():
            pod, station = np.argwhere(~np.isfinite(metres))[0]
            raise InputError(
                f"station {self.floor.station_names[station]} cannot be reached from location "
                f"{self.floor.names[self.location[pod]]}; join the halls, or simulate each alone"
            )
        return self.timing.drive(metres)

    @functools.cached_property
    def between_stations(self) -> Ints:
        """[stations, stations] the time to drive."""
        return self.timing.drive(self.floor.metric.between(self.stations, self.stations))

    @functools.cached_property
    def mean_drive(self) -> Ints:
        """[pods] the time to a pick station."""
        picking = len(self.floor.stations)
        mean: Ints = self.to_stations[:, :picking].sum(1) // picking
        return mean

    @functools.cached_property
    def trip(self) -> int:
        """The mean of `mean_drive`, and a second at least."""
        return max(int(self.mean_drive.mean()), 1000)

    @functools.cached_property
    def from_pod(self) -> Callable[[int], Ints]:
        """Gives, for a pod, the times [pods] to drive from each pod's place to its own."""

        @functools.lru_cache(max(_KEPT_DISTANCES // len(self.homes), 1))
        def row(pod: int) -> Ints:
            return self.timing.drive(self.floor.metric.between(self.homes[[pod]], self.homes)[0])

        return row


class Demand(NamedTuple):
    """Orders that the stock can fill, oldest first."""

    units: Sparse  # [orders, skus] in `PARTS` of a unit
    arrival: Ints  # [orders], never falling
    due: Ints | None = None  # [orders], or `NEVER_DUE`

    def part(self, orders: slice | Ints) -> "Demand":
        """Some of the orders, which all wait from the start, and are never due."""
        units = self.units[orders]
        return Demand(units, np.zeros(units.shape[0], np.int64))


class Trips(NamedTuple):
    """[trips] each, in the sequence in which robots were sent."""

    robot: Ints
    pod: Ints
    station: Ints
    sent: Ints
    lifted: Ints
    arrived: Ints
    start: Ints  # when the picker turns to it
    end: Ints
    free: Ints  # when the pod is back in its place, or goes on
    handed_on: Ints  # 1 if it goes straight on to another station

    @property
    def taken_over(self) -> Bools:
        """[trips] whether the robot already carries the pod, from its trip before."""
        by_robot = np.argsort(self.robot, kind="stable")
        carried = np.zeros(len(by_robot), bool)
        carried[by_robot[1:]] = self.handed_on[by_robot[:-1]]
        return carried


class Transfers(NamedTuple):
    """[transfers] each: units that are picked from a slot for an order, or stowed in it."""

    trip: Ints
    time: Ints  # when it is done
    order: Ints  # -1 if they are stowed
    slot: Ints  # of the trip's pod
    units: Ints  # in `PARTS` of a unit


class Log(NamedTuple):
    """All that has happened."""

    trips: Trips
    transfers: Transfers
    station: Ints  # [orders]
    opened: Ints
    finished: Ints

    @property
    def makespan(self) -> int:
        """Until the last pick, and 1 ms at least."""
        return max(int(self.finished.max()), 1)

    @property
    def orders_per_hour(self) -> float:
        return len(self.finished) * 3.6e6 / self.makespan
