"""Where pods can stand, and how far robots drive. Distances are in metres."""

import dataclasses
import functools
from typing import Protocol

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.warehouse.orders import Names
from rmfs_gpu.warehouse.stock import serial_names

_BLOCK_DISTANCES = 4_000_000  # that are held at once
_BLOCK_LENGTH = 10  # locations between two cross aisles of a generated floor
_CLEARANCE = 4  # between a generated floor's storage and its stations
_AISLE_PITCH = 3  # an aisle and the row of locations on each side of it
_LOCATIONS_PER_AISLE_SQUARED = 2 * _AISLE_PITCH  # makes a generated floor about as deep as wide
_PODS_PER_SPARE_LOCATION = 5
_AISLES_PER_STATION = 3  # of a generated floor, by default


class Metric(Protocol):
    """Driving distances between points, which are given as [points, 2] x and y."""

    def between(self, sources: Floats, targets: Floats) -> Floats:
        """[sources, targets] from their (x, y)."""

    def to_nearest(self, sources: Floats, targets: Floats) -> Floats:
        """[sources] the distance from each to the nearest target."""

    def mean_leg(self, sources: Floats, targets: Floats) -> float:
        """The mean distance from each source to its own target."""


class Rectilinear:
    """Robots drive along the axes, and pass under pods."""

    def between(self, sources: Floats, targets: Floats) -> Floats:
        x, y = sources.T
        to_x, to_y = targets.T
        distance: Floats = np.abs(x[:, None] - to_x) + np.abs(y[:, None] - to_y)
        return distance

    def to_nearest(self, sources: Floats, targets: Floats) -> Floats:
        blocks = np.array_split(sources, 1 + len(sources) * len(targets) // _BLOCK_DISTANCES)
        return np.concatenate([self.between(block, targets).min(1) for block in blocks])

    def mean_leg(self, sources: Floats, targets: Floats) -> float:
        return float(np.abs(sources - targets).sum(1).mean())


@dataclasses.dataclass(frozen=True)
class Floor:
    """Storage locations and stations. A pick station must be reachable from every location."""

    names: Names  # [locations]
    points: Floats  # [locations, 2] x and y
    aisle: Ints  # [locations]
    aisle_names: Names  # [aisles]
    stations: Floats  # [pick stations, 2]
    metric: Metric
    station_names: Names  # the pick stations, then the replenishment stations
    refill_stations: Floats  # [replenishment stations, 2]
    station_distance: Floats = dataclasses.field(init=False)  # [locations] to the nearest

    def __post_init__(self) -> None:
        checks.require(len(self.names), "the floor has no storage location")
        checks.require(len(self.stations), "the floor has no pick station")
        nearest = self.metric.to_nearest(self.points, self.stations)
        if len(cut_off := np.flatnonzero(np.isinf(nearest))):
            x, y = self.points[cut_off[0]]
            others = f", nor from {len(cut_off) - 1} more" if len(cut_off) > 1 else ""
            raise InputError(
                f"no station can be reached from location {self.names[cut_off[0]]} "
                f"(x={x:g}, y={y:g}){others}"
            )
        object.__setattr__(self, "station_distance", nearest)

    @functools.cached_property
    def mean_distance(self) -> Floats:
        """[locations] over the stations that can be reached, since any of them may call a pod."""
        total, reached = np.zeros((2, len(self.points)))
        count = 1 + len(self.points) * len(self.stations) // _BLOCK_DISTANCES
        for stations in np.array_split(self.stations, min(count, len(self.stations))):
            distance = self.metric.between(stations, self.points)
            total += np.nan_to_num(distance, posinf=0).sum(0)
            reached += np.isfinite(distance).sum(0)
        mean: Floats = total / reached
        return mean

    def require_locations(self, pods: int) -> None:
        """Refuses more `pods` than there are locations."""
        have = len(self.names)
        checks.require(pods <= have, f"too few locations: {pods} pods do not fit on {have}")

    def require_connected(self, locations: Ints) -> None:
        """Refuses `locations` between which a robot cannot drive."""
        points = self.points[locations]
        cut_off = np.isinf(self.metric.to_nearest(points, points[:1]))
        if cut_off.any():
            first, second = self.names[locations[0]], self.names[locations[cut_off.argmax()]]
            raise InputError(
                f"location {second} cannot be reached from location {first}; join the halls, or "
                "give each as a floor of its own"
            )

    def distances(self, locations: Ints) -> Floats:
        """Between the given locations only: a large floor's pairs would not fit in memory."""
        self.require_connected(locations)
        return self.metric.between(self.points[locations], self.points[locations])


def usual_locations(pods: int) -> int:
    """Of a generated floor. The spare ones give pods a choice of place."""
    return pods + pods // _PODS_PER_SPARE_LOCATION


def block_floor(locations: int, aisles: int | None = None, stations: int | None = None) -> Floor:
    """Aisles with a row of locations on each side, between pick and replenishment stations.

    Args:
        locations: The number of storage locations.
        aisles: By default, as many as make the floor about square.
        stations: Of each kind. By default, one for every three aisles.
    """
    checks.whole_number("locations", locations, 1)
    if aisles is None:
        aisles = max(round(np.sqrt(locations / _LOCATIONS_PER_AISLE_SQUARED)), 1)
    checks.whole_number("aisles", aisles, 1)
    checks.require(aisles <= locations, f"{aisles} aisles are too many for {locations} locations")
    if stations is None:
        stations = max(aisles // _AISLES_PER_STATION, 1)
    checks.whole_number("stations", stations, 1)
    place, aisle = np.divmod(np.arange(locations), aisles)
    depth, side = np.divmod(place, 2)
    x = _AISLE_PITCH * aisle + 2 * side
    y = _CLEARANCE + depth + depth // _BLOCK_LENGTH
    points = np.stack([x, y], axis=1)
    station_x = np.floor((np.arange(stations) + 0.5) * _AISLE_PITCH * aisles / stations)
    return Floor(
        names="L" + serial_names(locations, 1),
        points=points.astype(np.float64),
        aisle=aisle,
        aisle_names=serial_names(aisles, 1),
        stations=np.stack([station_x, np.zeros(stations)], axis=1),
        metric=Rectilinear(),
        station_names=np.append("P" + serial_names(stations, 1), "R" + serial_names(stations, 1)),
        refill_stations=np.stack([station_x, np.full(stations, y.max() + _CLEARANCE)], axis=1),
    )


def inferred_aisles(points: Floats) -> tuple[Ints, Names]:
    """Aisles for a floor that names none: its rows or its columns, whichever are fewer.

    Where the locations `points` [locations, 2] do not line up, they are cut into strips instead.
    Returns each location's aisle, and the aisles' names.
    """
    axis = int(len(np.unique(points[:, 1])) <= len(np.unique(points[:, 0])))
    coordinates, line = np.unique(points[:, axis], return_inverse=True)
    most_aisles = 2 * np.sqrt(len(points)) + 1  # about twice the rows of a full square
    lines_per_aisle = int(len(coordinates) / most_aisles) + 1
    names = np.array([f"{'xy'[axis]}={at:g}" for at in coordinates[::lines_per_aisle]], object)
    return line // lines_per_aisle, names
