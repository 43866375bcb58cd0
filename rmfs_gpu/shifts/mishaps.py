"""A timetable under slower travel or without some robots (Zhen et al. 2023, 5.3.6 and 5.3.7)."""

import collections
import dataclasses
import itertools

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.shifts.clock import Clock, Visit
from rmfs_gpu.shifts.site import Site, Timetable


def rescore(site: Site, planned: Timetable, slowdown: float, missing: Ints) -> Timetable:
    """Stations, picks and routes stay, and so do the queues but for the missing robots' pods.

    Args:
        site: The one that `planned` was made for.
        planned: The timetable to replay.
        slowdown: A factor on all travel times.
        missing: The indices of the robots that are out of service.
    """
    clock = Clock(site, planned.refill_first, planned.carry_on, slowdown)
    work = planned.end - planned.start
    columns = (
        planned.batch,
        planned.pod,
        planned.robot,
        planned.station,
        planned.home,
        planned.release,
        work,
    )
    visits = list(map(Visit, *(column.tolist() for column in columns)))
    present = set(range(len(site.robot_at))) - set(missing.tolist())
    for _, batch in itertools.groupby(visits, lambda visit: visit.batch):
        _BatchReplay(clock, list(batch), present).run()
    position = {
        (visit.batch, visit.pod, visit.station): index for index, visit in enumerate(clock.visits)
    }
    new_index = np.array([position[visit.batch, visit.pod, visit.station] for visit in visits])
    return clock.timetable(np.column_stack([new_index[planned.picks[:, 0]], planned.picks[:, 1:]]))


@dataclasses.dataclass
class _BatchReplay:
    """A stranded pod goes to a robot that has finished, and joins each queue as it arrives."""

    clock: Clock
    visits: list[Visit]
    present: set[int]  # robots

    def run(self) -> None:
        planned = collections.deque(visit for visit in self.visits if visit.robot in self.present)
        self._to_do = collections.Counter(visit.robot for visit in planned)
        self._stranded: dict[int, list[Visit]] = {}
        self._taken_over: list[list[Visit]] = []
        for visit in self.visits:
            if visit.robot not in self.present:
                self._stranded.setdefault(visit.pod, []).append(visit)
        while planned or self._stranded or self._taken_over:
            due = self.clock.next_times(planned[0]).start if planned else np.inf
            self._take_over(due)
            ready = [(self.clock.next_times(tour[0]).arrival, tour) for tour in self._taken_over]
            arrival, tour = min(ready, key=lambda pair: pair[0], default=(np.inf, []))
            visit = tour.pop(0) if arrival < due else planned.popleft()
            self._taken_over = [tour for tour in self._taken_over if tour]
            self._to_do[visit.robot] -= 1
            self.clock.add(visit)

    def _take_over(self, by: float) -> None:
        """Gives stranded pods to the idle robots that can lift them by the time `by`."""
        while self._stranded:
            idle = [robot for robot in self.present if not self._to_do[robot]]
            if not idle:
                return
            pods = np.array(list(self._stranded))
            lifted = self.clock.lift_times(self.visits[0].release, pods)[idle]
            if lifted.min() > by:  # a nearer robot may yet finish
                return
            row, column = np.unravel_index(lifted.argmin(), lifted.shape)
            tour = [visit._replace(robot=idle[row]) for visit in self._stranded.pop(pods[column])]
            self._to_do[idle[row]] = len(tour)
            self._taken_over.append(tour)
