"""A batch from a user's orders, stock, floor and robots."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.problems.common.tables import NamedProblem, Outputs, WarehouseTables
from rmfs_gpu.problems.scheduling.batch import SMALL
from rmfs_gpu.problems.scheduling.inputs import require_stock, top_up
from rmfs_gpu.problems.scheduling.labels import Labels
from rmfs_gpu.problems.scheduling.reference import Schedule
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.orders import Names, Orders, positions
from rmfs_gpu.warehouse.stock import Stock, serial_names

if TYPE_CHECKING:
    from rmfs_gpu.problems.scheduling.model import Scheduling


_MOST_SPARE = 500  # free locations, nearest to a station first, to which pods may return
_MOST_POD_UNITS = 2**29  # shared by a pod's slots, so that even unlimited stock fits 32 bits


@dataclasses.dataclass(frozen=True)
class SchedulingTables:
    """The tables, cut down to the SKUs and pods that are ordered or refilled."""

    orders: Orders
    stock: Ints  # [pods, skus] units
    refill: Ints  # [pods, skus] units that are to be stowed
    sku_size: Ints  # [skus]
    floor: Floor
    location: Ints  # [pods] on the floor
    spare: Ints  # free locations
    robots: Floats  # [robots, 2]
    labels: Labels
    speed: float  # of a robot, in metres a second

    def seconds(self, distance: Floats) -> Floats:
        """The time that a robot takes for these metres."""
        joined = np.isfinite(distance).all()
        checks.require(joined, "the floor has pods, robots or stations that no path joins")
        return distance / self.speed


def build(
    kind: type["Scheduling"], tables: WarehouseTables, settings: Mapping[str, Any]
) -> NamedProblem[Schedule]:
    """All orders of `tables` as one batch of class `kind`, under the problem's `settings`."""
    read = read_tables(tables, settings["speed"])
    metric = read.floor.metric
    pods = read.floor.points[read.location]
    stations = read.floor.stations
    from_stations = metric.between(stations, np.concatenate([pods, stations]))
    pod_to_station, station_to_station = np.split(read.seconds(from_stations).T, [len(pods)])
    problem = kind(
        read.orders.units,
        read.stock,
        read.sku_size,
        pod_to_station,
        station_to_station,
        read.seconds(metric.between(read.robots, pods)),
        settings["handling_time"],
        most_stops=settings["most_stops"],
    )

    def outputs(schedule: Schedule) -> Outputs:
        return read.labels.schedule_outputs(problem.batch, schedule, problem.times(schedule))

    return NamedProblem(problem, outputs)


def read_tables(
    tables: WarehouseTables, speed: float, refill_below: int | None = None, refill_to: int = 0
) -> SchedulingTables:
    """Reads and checks what a batch or a shift needs.

    Args:
        tables: The user's.
        speed: Of a robot, in metres a second.
        refill_below: A slot with fewer units is to be refilled. None refills nothing.
        refill_to: The units that such a slot is brought up to.
    """
    checks.positive("problem.speed", speed)
    orders = tables.orders()
    stock = tables.stock()
    ids = orders.names
    lines = orders.units.tocoo()
    wrong = np.flatnonzero((lines.data % 1 != 0) | (lines.data >= 2**24))
    if len(wrong):
        line = wrong[0]
        raise InputError(
            f"{tables.name('orders')}: order {ids[lines.row[line]]!r} asks for "
            f"{lines.data[line]:g} of SKU {orders.skus[lines.col[line]]!r}; "
            "scheduling needs whole units, below 2^24"
        )
    if refill_below is not None:
        checks.require(stock.quantity is not None, "refill.below needs the stock's quantity column")
    skus, held, refill = _units(orders, stock, refill_below, refill_to)
    orders = orders.over(skus)
    wanted = orders.units.sum(axis=0)
    require_stock(wanted, held.sum(0) + refill.sum(0), list(skus))
    pods = np.flatnonzero(held[:, wanted > 0].any(1) | refill.any(1))
    floor, location = tables.placement(stock) or _default_placement(tables, stock)
    free = np.setdiff1d(np.arange(len(floor.names)), location)
    spare = free[np.argsort(floor.station_distance[free], kind="stable")[:_MOST_SPARE]]
    robot_names, robots = _robots(tables, floor, len(pods))
    labels = Labels(
        {
            "order": ids,
            "sku": skus,
            "pod": stock.pods[pods],
            "robot": robot_names,
            "station": floor.station_names,
        }
    )
    return SchedulingTables(
        orders=orders,
        stock=held[pods],
        refill=refill[pods],
        sku_size=_sizes(tables, skus),
        floor=floor,
        location=location[pods],
        spare=spare,
        robots=robots,
        labels=labels,
        speed=speed,
    )


def _units(orders: Orders, stock: Stock, below: int | None, level: int) -> tuple[Names, Ints, Ints]:
    """The SKUs that matter, then the units that each pod holds of them, and that it is to get."""
    filled: Bools = stock.slots >= 0
    quantity = np.full(filled.shape, np.inf) if stock.quantity is None else stock.quantity
    quantity = np.minimum(quantity, _MOST_POD_UNITS // filled.shape[1]).astype(np.int64)
    stowed = top_up(quantity, filled, below, level)
    stowed = np.zeros_like(quantity) if stowed is None else stowed
    due = stock.skus[np.unique(stock.slots[stowed > 0])]
    skus = np.append(orders.skus, due[positions(due, orders.skus) < 0])
    require_memory(64 * len(skus) * (len(stock.pods) + len(orders)), "scheduling these orders")
    # [pods, slots] indices into `skus`; -1 for an empty slot, or a SKU that does not matter.
    sku = np.append(positions(stock.skus, skus), -1)[stock.slots]
    pod, slot = np.nonzero(sku >= 0)
    held, refill = np.zeros((2, len(stock.pods), len(skus)), np.int64)
    np.add.at(held, (pod, sku[pod, slot]), quantity[pod, slot])
    np.add.at(refill, (pod, sku[pod, slot]), stowed[pod, slot])
    return skus, held, refill


def _default_placement(tables: WarehouseTables, stock: Stock) -> tuple[Floor, Ints]:
    floor = tables.floor(len(stock.pods))
    named = positions(stock.pods, floor.names)
    if (named >= 0).all():
        tables.notices.append("no placement was given, so each pod is at the location of its name")
        return floor, named
    tables.notices.append("no placement was given, so the pods take the floor's locations in turn")
    return floor, np.arange(len(stock.pods))


def _robots(tables: WarehouseTables, floor: Floor, pods: int) -> tuple[Names, Floats]:
    given = tables.robots(floor)
    if isinstance(given, tuple):
        return given
    if given is None:
        tables.notices.append(f"no robots were given, so each of the {pods:,} pods in use has one")
    count = given or pods
    require_memory(64 * count * (count + pods), f"a fleet of {count:,} robots")
    rng = np.random.default_rng([tables.seed, 2])
    points = rng.choice(floor.points, count, replace=count > len(floor.points))
    return serial_names(count, 1), points


def _sizes(tables: WarehouseTables, skus: Names) -> Ints:
    sizes = tables.sku_sizes()
    unknown = sum(sku not in sizes for sku in skus)
    if unknown:
        tables.notices.append(f"SKUs with no size in skus=FILE, which count as small: {unknown:,}")
    return np.array([sizes.get(sku, SMALL) for sku in skus])
