"""What a shift starts from, and the timetable that it ends with."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.digest import digest


@dataclasses.dataclass(frozen=True)
class Site:
    """Places are the rows of `travel`."""

    demand: Ints  # [orders, skus]
    stock: Ints  # [pods, skus]
    sku_size: Ints  # [skus]
    travel: Floats  # [places, places] seconds
    pod_at: Ints  # [pods]
    robot_at: Ints  # [robots]
    stations: Ints  # places
    handling_time: float
    release: Floats  # [orders]
    spare: Ints  # places where no pod stands, but one could
    refill: Ints  # [pods, skus]
    refill_stations: Ints  # places

    @property
    def every_station(self) -> Ints:
        return np.append(self.stations, self.refill_stations)

    def digest(self) -> str:
        return digest(vars(self))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Timetable:
    """All arrays but `picks` have an entry for each visit of a pod to a station."""

    batch: Ints  # counted from 0; each refill is a batch of its own
    pod: Ints
    robot: Ints
    station: Ints  # replenishment stations are numbered after the pick stations
    home: Ints  # the place to which the pod returns
    release: Floats  # before this the visit was not known, so nothing moves for it
    lifted: Floats  # when the robot lifted the pod for this trip
    arrival: Floats
    start: Floats
    end: Floats
    picks: Ints  # rows (visit, order, sku, units)
    refill_first: bool  # no pick begins before the last refill ends
    carry_on: bool  # a robot may take its pod straight into the next batch
    empty_seconds: float  # of travel with no pod
    loaded_seconds: float  # with one, the way home included

    @property
    def makespan(self) -> float:
        return float(self.end.max())

    @property
    def queued_seconds(self) -> float:
        return float((self.start - self.arrival).sum())


def between(groups: Sequence[Floats], metric: Any) -> tuple[Floats, list[Ints]]:
    """Distances among all the groups' points, and each group's rows."""
    points = np.concatenate(groups)
    ends = np.cumsum([len(group) for group in groups])
    return metric.between(points, points), np.split(np.arange(len(points)), ends[:-1])


def evenly(orders: int, arrival_seconds: float) -> Floats:
    checks.number("arrival_seconds", arrival_seconds, 0)
    return np.arange(orders) * (arrival_seconds / orders)
