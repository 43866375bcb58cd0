"""A batch of orders as plain arrays, and the work that picking them takes."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.outliers import tamed

# The sizes of SKUs.
SMALL = 1
MEDIUM = 2
LARGE = 3


class Picks(NamedTuple):
    """Units of one order line that one pod gives, a row for each."""

    order: Ints
    sku: Ints
    pod: Ints
    units: Ints


def pick_time(size: Any, units: Any) -> Any:
    """Q(s, a): a second if small, a second for two units if medium, or 2 s a unit if large.

    `size` and `units` are NumPy or JAX arrays, which are broadcast together.
    """
    medium = (units + 1) // 2
    large = 2 * units
    return (size == SMALL) * (units > 0) + (size == MEDIUM) * medium + (size == LARGE) * large


@dataclasses.dataclass(frozen=True)
class Batch:
    """The checked arguments of `Scheduling`, and what follows from them."""

    demand: Ints  # [orders, skus]
    stock: Ints  # [pods, skus]
    sku_size: Ints  # [skus]
    pod_to_station: Floats  # [pods, stations]
    station_to_station: Floats  # [stations, stations]
    robot_to_pod: Floats  # [robots, pods]
    handling_time: float
    station_ready: Floats  # [stations]
    orders_held: Ints  # [stations]
    most_stops: int | None

    @property
    def pods(self) -> int:
        return len(self.stock)

    @property
    def stations(self) -> int:
        return len(self.station_ready)

    @property
    def robots(self) -> int:
        return len(self.robot_to_pod)

    @property
    def stop_limit(self) -> int:
        """The most stations on a pod's tour, which without `most_stops` is all."""
        return self.most_stops or self.stations

    @functools.cached_property
    def wanted(self) -> Ints:
        """[skus] units over all orders."""
        total: Ints = self.demand.sum(0)
        return total

    @functools.cached_property
    def useful(self) -> Ints:
        """The pods that hold an ordered SKU."""
        return np.flatnonzero(self.stock[:, self.wanted > 0].any(1))

    @functools.cached_property
    def quota(self) -> tuple[Ints, Ints]:
        """The fewest and the most new orders for each station, so that totals are most even."""
        orders = len(self.demand)
        held = self.orders_held
        levels = held.min() + np.arange(orders + 1)
        orders_to_reach = np.maximum(levels[:, None] - held, 0).sum(1)
        level = levels[orders_to_reach <= orders][-1]  # the highest that all stations can reach
        least = np.maximum(level - held, 0)
        if least.sum() == orders:
            return least, least
        return least, np.maximum(level + 1 - held, 0)

    @property
    def time_origin(self) -> float:
        """When anything can first happen. Times from then stay exact in float32 late in a shift."""
        return float(min(self.robot_to_pod[:, self.useful].min(), self.station_ready.min()))

    @property
    def sku_work(self) -> float:
        """Seconds to take all that is wanted of a typical SKU from one pod."""
        skus = np.flatnonzero(self.wanted)
        return float(tamed(self.work(skus, self.wanted[skus])).mean())

    def work(self, sku: Any, units: Any) -> Any:
        """Seconds to take `units` of `sku` from one pod. `sku` may be any index over the SKUs."""
        return self.handling_time * (units > 0) + pick_time(self.sku_size[sku], units)

    def merged(self, station: Ints, picks: Picks) -> Ints:
        """Rows (pod, station, sku, units): `picks`, summed by each order's `station` [orders]."""
        shape = (self.pods, self.stations, len(self.sku_size))
        cell = np.ravel_multi_index((picks.pod, station[picks.order], picks.sku), shape)
        cells, row = np.unique(cell, return_inverse=True)
        units = np.bincount(row, picks.units).astype(np.int64)
        return np.stack([*np.unravel_index(cells, shape), units], axis=1)[units > 0]

    def visit_work(self, rows: Ints) -> Floats:
        """[pods, stations] seconds, from rows (pod, station, sku, units) that do not repeat."""
        pod, station, sku, units = rows.T
        total = np.bincount(
            pod * self.stations + station, self.work(sku, units), self.pods * self.stations
        )
        return total.reshape(self.pods, self.stations).astype(np.float64)

    def lift_times(self, robot: Ints) -> Floats:
        """[pods] when each is lifted by its `robot` [pods]; never, if that is -1."""
        return np.where(robot >= 0, self.robot_to_pod[robot, np.arange(self.pods)], np.inf)
