"""Schedules as tables and a chart, under the user's names."""

import dataclasses
from typing import Literal, NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common.tables import Columns, Gantt, Outputs
from rmfs_gpu.problems.scheduling.batch import Batch
from rmfs_gpu.problems.scheduling.reference import Schedule, order_picks
from rmfs_gpu.warehouse.orders import Names

Kind = Literal["order", "sku", "pod", "robot", "station", "place"]


class TimedVisits(NamedTuple):
    """In the order in which they are listed."""

    pod: Ints  # [visits]
    robot: Ints  # [visits]
    station: Ints  # [visits]
    times: Floats  # [visits, 3] arrival, start and end, in seconds


@dataclasses.dataclass(frozen=True)
class Labels:
    """Things with no names are written as their indices."""

    names: dict[Kind, Names] = dataclasses.field(default_factory=dict)

    def of(self, kind: Kind, numbers: Ints) -> list[str]:
        """The names of those things of a kind."""
        return list(map(str, self.names[kind][numbers] if kind in self.names else numbers))

    def schedule_outputs(self, batch: Batch, schedule: Schedule, times: Floats) -> Outputs:
        """`times` [visits, 3] are as `Scheduling.times` gives them."""
        pod, station = schedule.visits.T
        visits = TimedVisits(pod, schedule.robot[pod], station, times)
        picks = order_picks(batch, schedule)
        return {
            "schedule.csv": self.visit_columns(visits),
            "picks.csv": self.pick_columns(np.column_stack([*picks, schedule.station[picks[0]]])),
            "gantt.png": self.gantt(visits, self.of("station", np.arange(batch.stations))),
        }

    def visit_columns(self, visits: TimedVisits) -> Columns:
        """For `schedule.csv`."""
        arrival, start, end = visits.times.T.round(6)
        return {
            "pod": self.of("pod", visits.pod),
            "robot": self.of("robot", visits.robot),
            "station": self.of("station", visits.station),
            "arrival": arrival,
            "start": start,
            "end": end,
        }

    def pick_columns(self, picks: Ints) -> Columns:
        """For `picks.csv`, from rows [picks, 5] of order, SKU, pod, units and station."""
        order, sku, pod, units, station = picks[np.lexsort(picks.T[::-1])].T
        return {
            "order": self.of("order", order),
            "sku": self.of("sku", sku),
            "pod": self.of("pod", pod),
            "units": units,
            "station": self.of("station", station),
        }

    def gantt(self, visits: TimedVisits, station_names: list[str]) -> Gantt:
        """For `gantt.png`, with a row for each of `station_names`."""
        _, start, end = visits.times.T
        pod_names = self.of("pod", np.arange(visits.pod.max() + 1))
        return Gantt(visits.station, visits.pod, start, end, station_names, pod_names)
