"""Robots, pods and stations in time, as visits are added one after another."""

from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.shifts.site import Site, Timetable


class Visit(NamedTuple):
    """A pod's call at a station, before it is given its times."""

    batch: int
    pod: int
    robot: int
    station: int
    home: int  # the place to which the pod returns
    release: float  # nothing moves for the visit before this
    work: float  # seconds


class VisitTimes(NamedTuple):
    """In seconds from the start of the shift."""

    lifted: float  # when the robot lifted the pod for this trip
    arrival: float
    start: float
    end: float


class Clock:
    """After every visit, the state is as if the pod then went home. A further visit undoes that.

    Args:
        site: Where everything starts.
        refill_first: Whether picking waits until the last refill has ended.
        carry_on: Whether a robot may take its pod straight into the next batch.
        slowdown: A factor on all travel times.
    """

    def __init__(self, site: Site, refill_first: bool, carry_on: bool, slowdown: float = 1) -> None:
        self.site = site
        self._refill_first = refill_first
        self._carry_on = carry_on
        self._travel = site.travel * slowdown
        self._stations = site.every_station
        self.home = site.pod_at.copy()
        self._robot_at = site.robot_at.copy()
        self.station_free = np.zeros(len(self._stations))
        self._robot_free = np.zeros(len(site.robot_at))
        self._pod_free = np.zeros(len(site.pod_at))
        self._vacated = np.zeros(len(site.travel))  # [places] when a pod was last lifted there
        # Indices into `visits`, or -1.
        self._last_of_pod = np.full(len(site.pod_at), -1)
        self._last_of_robot = np.full(len(site.robot_at), -1)
        self._empty_seconds = 0.0
        self._loaded_seconds = 0.0
        self.visits: list[Visit] = []
        self.times: list[VisitTimes] = []

    @property
    def next_batch(self) -> int:
        """The number for a new batch."""
        return self.visits[-1].batch + 1 if self.visits else 0

    def batch_travel(self, release: float, pods: Ints) -> tuple[Floats, Floats]:
        """`robot_to_pod` [robots, pods] and `pod_to_station` [pods, stations] for a new batch.

        The batch may use `pods`, from the time `release`. The work under way is folded in: a pod
        that is still out counts as standing at its last station. Its own robot has it there when
        that visit ends. Another robot is charged for bringing it back there from its home.
        """
        release = self._not_before(release)
        place = self.home[pods].copy()
        lifted = self.lift_times(release, pods)
        for column, pod in enumerate(pods.tolist()):
            last = self._last_of_pod[pod]
            if last < 0:
                continue
            visit = self.visits[last]
            if self._continues_tour(visit._replace(batch=-1, release=release)):
                place[column] = self._stations[visit.station]
                lifted[:, column] += self._travel[visit.home, place[column]]
                lifted[visit.robot, column] = self.times[last].end
        return lifted, self._travel[place[:, None], self.site.stations]

    def lift_times(self, release: float, pods: Ints) -> Floats:
        """[robots, pods] when each robot could lift each of `pods` at its home, from `release`."""
        drive = self._travel[self._robot_at[:, None], self.home[pods]]
        setting_out = np.maximum(self._robot_free, release)[:, None]
        lifted: Floats = np.maximum(setting_out + drive, self._pod_free[pods])
        return lifted

    def last_robot(self, pod: int) -> int:
        """The robot of the pod's latest visit, or -1."""
        last = self._last_of_pod[pod]
        return -1 if last < 0 else self.visits[last].robot

    def next_times(self, visit: Visit) -> VisitTimes:
        """The times that `add` would give the visit."""
        visit = self._held_back(visit)
        if self._continues_tour(visit):
            last = self._last_of_pod[visit.pod]
            lifted, _, _, left = self.times[last]
            place = self._stations[self.visits[last].station]
        else:
            place = self.home[visit.pod]
            setting_out = max(self._robot_free[visit.robot], visit.release)
            at_pod = setting_out + self._travel[self._robot_at[visit.robot], place]
            lifted = max(at_pod, self._pod_free[visit.pod])
            left = lifted
        arrival = left + self._travel[place, self._stations[visit.station]]
        start = max(arrival, self.station_free[visit.station])
        return VisitTimes(lifted, arrival, start, start + visit.work)

    def add(self, visit: Visit) -> None:
        """Puts the visit last in its station's queue, and sends the pod home after it."""
        times = self.next_times(visit)
        place = self.home[visit.pod]
        pod = visit.pod
        robot = visit.robot
        station = self._stations[visit.station]
        if self._continues_tour(self._held_back(visit)):
            before = self._stations[self.visits[self._last_of_pod[pod]].station]
            self._loaded_seconds += self._travel[before, station] - self._travel[before, place]
        else:
            self._vacated[place] = times.lifted
            self._empty_seconds += self._travel[self._robot_at[robot], place]
            self._loaded_seconds += self._travel[place, station]
        self._loaded_seconds += self._travel[station, visit.home]
        back = max(times.end + self._travel[station, visit.home], self._vacated[visit.home])
        self._robot_free[robot] = back
        self._pod_free[pod] = back
        self._robot_at[robot] = visit.home
        self.home[pod] = visit.home
        self._last_of_robot[robot] = len(self.visits)
        self._last_of_pod[pod] = len(self.visits)
        self.station_free[visit.station] = times.end
        self.visits.append(visit)
        self.times.append(times)

    def timetable(self, picks: Ints) -> Timetable:
        """Of all visits so far, with `picks` as rows (visit, order, sku, units)."""
        batch, pod, robot, station, home, release, _ = map(np.array, zip(*self.visits, strict=True))
        lifted, arrival, start, end = np.array(self.times).T
        return Timetable(
            batch=batch,
            pod=pod,
            robot=robot,
            station=station,
            home=home,
            release=release,
            lifted=lifted,
            arrival=arrival,
            start=start,
            end=end,
            picks=picks,
            refill_first=self._refill_first,
            carry_on=self._carry_on,
            empty_seconds=float(self._empty_seconds),
            loaded_seconds=float(self._loaded_seconds),
        )

    def _not_before(self, release: float) -> float:
        refilled = self.station_free[len(self.site.stations) :].max(initial=0)
        return max(release, float(refilled)) if self._refill_first else release

    def _held_back(self, visit: Visit) -> Visit:
        picking = visit.station < len(self.site.stations)
        return visit._replace(release=self._not_before(visit.release)) if picking else visit

    def _continues_tour(self, visit: Visit) -> bool:
        """Whether the robot brings the pod straight from its last station."""
        last = self._last_of_pod[visit.pod]
        if last < 0 or last != self._last_of_robot[visit.robot]:
            return False
        known_in_time = self._carry_on and self.times[last].end >= visit.release
        return bool(known_in_time or self.visits[last].batch == visit.batch)
