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
    """The checked arguments of `Shift`. Places are the rows of `travel`."""

    demand: Ints  # [orders, skus]
    stock: Ints  # [pods, skus]
    sku_size: Ints  # [skus]
    travel: Floats  # [places, places] seconds
    pod_at: Ints  # [pods] places
    robot_at: Ints  # [robots] places
    stations: Ints  # places
    handling_time: float
    release: Floats  # [orders] when each becomes known
    spare: Ints  # places where no pod stands, but one could
    refill: Ints  # [pods, skus] units that are to be stowed
    refill_stations: Ints  # places

    @property
    def every_station(self) -> Ints:
        """The places of the pick stations, and then of the replenishment stations."""
        return np.append(self.stations, self.refill_stations)

    def digest(self) -> str:
        """A fingerprint, by which a stored timetable is matched to its site."""
        return digest(vars(self))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Timetable:
    """The schedule of a shift, with times in seconds.

    All arrays but `picks` have an entry for each visit of a pod to a station.

    Attributes:
        batch: Counted from 0; each refill is a batch of its own.
        pod: That comes.
        robot: That carries it.
        station: Replenishment stations are numbered after the pick stations.
        home: The place to which the pod returns.
        release: Before this the visit was not known, so nothing moves for it.
        lifted: When the robot lifted the pod for this trip.
        arrival: When the pod reaches the station.
        start: Of the picks.
        end: Of the picks.
        picks: Rows (visit, order, sku, units).
        refill_first: No pick begins before the last refill ends.
        carry_on: A robot may take its pod straight into the next batch.
        empty_seconds: Of travel with no pod.
        loaded_seconds: Of travel with a pod, the way home included.
    """

    batch: Ints
    pod: Ints
    robot: Ints
    station: Ints
    home: Ints
    release: Floats
    lifted: Floats
    arrival: Floats
    start: Floats
    end: Floats
    picks: Ints
    refill_first: bool
    carry_on: bool
    empty_seconds: float
    loaded_seconds: float

    @property
    def makespan(self) -> float:
        """When the last visit ends, refills included."""
        return float(self.end.max())

    @property
    def queued_seconds(self) -> float:
        """The time that pods wait at stations, over all visits."""
        return float((self.start - self.arrival).sum())


def between(groups: Sequence[Floats], metric: Any) -> tuple[Floats, list[Ints]]:
    """Distances by `metric` among the points [count, 2] of all `groups`, and each group's rows."""
    points = np.concatenate(groups)
    ends = np.cumsum([len(group) for group in groups])
    return metric.between(points, points), np.split(np.arange(len(points)), ends[:-1])


def evenly(orders: int, arrival_seconds: float) -> Floats:
    """[orders] release times at equal gaps, from 0 to just before `arrival_seconds`."""
    checks.number("arrival_seconds", arrival_seconds, 0)
    return np.arange(orders) * (arrival_seconds / orders)
