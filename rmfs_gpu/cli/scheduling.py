"""A batch or a shift from a user's tables."""

import dataclasses

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Bools, Floats, Ints
from rmfs_gpu.cli.call import Call
from rmfs_gpu.cli.inputs import (
    FLOOR_OPTIONS,
    floor_from,
    orders_from,
    placement_from,
    robot_count,
    stock_from,
)
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.floors import read_robots
from rmfs_gpu.io.stock import read_sku_sizes
from rmfs_gpu.memory import require_memory
from rmfs_gpu.problems.scheduling.inputs import require_stock
from rmfs_gpu.problems.scheduling.model import Scheduling
from rmfs_gpu.report.schedules import Labels
from rmfs_gpu.shifts.model import Shift, between, evenly, top_up
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.orders import Names, Orders, positions
from rmfs_gpu.warehouse.stock import Stock, serial_names

TABLE_OPTIONS = (
    rf"stock|skus|placement|robots|{FLOOR_OPTIONS}|problem\.(handling_time|most_stops|speed)"
)
_MOST_SPARE = 500  # free locations, nearest to a station first, to which pods may return


@dataclasses.dataclass(frozen=True)
class Tables:
    """The tables, cut down to the SKUs and pods that are ordered or refilled."""

    orders: Orders
    stock: Ints  # [pods, skus]
    refill: Ints  # [pods, skus]
    sku_size: Ints
    floor: Floor
    location: Ints  # [pods]
    spare: Ints  # locations
    robots: Floats  # [robots, 2]
    labels: Labels
    speed: float
    handling_time: float

    def batch(self, most_stops: int | None) -> tuple[Scheduling, Labels]:
        pods, stations = self.floor.points[self.location], self.floor.stations
        from_stations = self.floor.metric.between(stations, np.concatenate([pods, stations]))
        out, onward = np.split(self._seconds(from_stations).T, [len(pods)])
        empty = self._seconds(self.floor.metric.between(self.robots, pods))
        goods = self.orders.units, self.stock, self.sku_size
        problem = Scheduling(*goods, out, onward, empty, self.handling_time, most_stops=most_stops)
        return problem, self.labels

    def shift(self, arrivals: float | str) -> tuple[Shift, Labels]:
        floor, stored = self.floor, np.append(self.location, self.spare)
        groups = floor.points[self.location], floor.points[self.spare], self.robots
        distance, (pods, spare, robots, stations, refilling) = between(
            (*groups, floor.stations, floor.refill_stations), floor.metric
        )
        if not isinstance(arrivals, str):
            release = evenly(len(self.orders), arrivals)
        elif self.orders.seconds is None:
            raise InputError("arrivals=log, but the orders have no time column")
        else:
            release = self.orders.seconds
        goods = self.orders.units, self.stock, self.sku_size
        places = self._seconds(distance), pods, robots, stations
        shift = Shift(*goods, *places, self.handling_time, release, spare, self.refill, refilling)
        return shift, dataclasses.replace(self.labels, place=floor.names[stored])

    def _seconds(self, distance: Floats) -> Floats:
        joined = np.isfinite(distance).all()
        checks.require(joined, "the floor has pods, robots or stations that no path joins")
        return distance / self.speed


def from_tables(call: Call) -> Tables:
    given, rule = call["problem"], call.options.get("refill", {"below": None, "to": 0})
    checks.positive("problem.speed", given["speed"])
    orders, stock = orders_from(call), stock_from(call)
    ids = serial_names(len(orders), 1) if orders.ids is None else orders.ids
    lines = orders.units.tocoo()
    for line in np.flatnonzero((lines.data % 1 != 0) | (lines.data >= 2**24))[:1]:
        raise InputError(
            f"{call['orders']}: order {ids[lines.row[line]]!r} asks for {lines.data[line]:g} of "
            f"SKU {orders.skus[lines.col[line]]!r}; scheduling needs whole units, below 2^24"
        )
    if rule["below"] is not None:
        checks.require(stock.quantity is not None, "refill.below needs the stock's quantity column")
    skus, held, refill = _units(orders, stock, rule["below"], rule["to"])
    orders = orders.over(skus)
    wanted = orders.units.sum(axis=0)
    require_stock(wanted, held.sum(0) + refill.sum(0), list(skus))
    pods = np.flatnonzero(held[:, wanted > 0].any(1) | refill.any(1))
    floor, location = placement_from(call, stock) or _in_turn(call, stock)
    free = np.setdiff1d(np.arange(len(floor.names)), location)
    spare = free[np.argsort(floor.station_distance[free], kind="stable")[:_MOST_SPARE]]
    robot_names, robots = _robots(call, floor, len(pods))
    return Tables(
        orders=orders,
        stock=held[pods],
        refill=refill[pods],
        sku_size=_sizes(call, skus),
        floor=floor,
        location=location[pods],
        spare=spare,
        robots=robots,
        labels=Labels(ids, skus, stock.pods[pods], robot_names, floor.station_names),
        speed=given["speed"],
        handling_time=given["handling_time"],
    )


def _units(orders: Orders, stock: Stock, below: int | None, level: int) -> tuple[Names, Ints, Ints]:
    """The SKUs that matter, then the units that each pod holds of them, and that it is to get."""
    filled: Bools = stock.slots >= 0
    quantity = np.full(filled.shape, np.inf) if stock.quantity is None else stock.quantity
    quantity = np.minimum(quantity, 2**29 // filled.shape[1]).astype(np.int64)
    stowed = top_up(quantity, filled, below, level)
    stowed = np.zeros_like(quantity) if stowed is None else stowed
    due = stock.skus[np.unique(stock.slots[stowed > 0])]
    skus = np.append(orders.skus, due[positions(due, orders.skus) < 0])
    require_memory(64 * len(skus) * (len(stock.pods) + len(orders)), "scheduling these orders")
    sku = np.append(positions(stock.skus, skus), -1)[stock.slots]
    pod, slot = np.nonzero(sku >= 0)
    held, refill = np.zeros((2, len(stock.pods), len(skus)), np.int64)
    np.add.at(held, (pod, sku[pod, slot]), quantity[pod, slot])
    np.add.at(refill, (pod, sku[pod, slot]), stowed[pod, slot])
    return skus, held, refill


def _in_turn(call: Call, stock: Stock) -> tuple[Floor, Ints]:
    floor = floor_from(call, len(stock.pods))
    if ((named := positions(stock.pods, floor.names)) >= 0).all():
        call.notices.append("no placement was given, so each pod is at the location of its name")
        return floor, named
    call.notices.append("no placement was given, so the pods take the floor's locations in turn")
    return floor, np.arange(len(stock.pods))


def _robots(call: Call, floor: Floor, pods: int) -> tuple[Names, Floats]:
    count, source = robot_count(call), call.source("robots")
    if count is None and source is not None:
        return read_robots(source, floor, call.notices)
    if count is None:
        call.notices.append(f"no robots were given, so each of the {pods:,} pods in use has one")
    count = count or pods
    require_memory(64 * count * (count + pods), f"a fleet of {count:,} robots")
    checks.whole_number("seed", call["seed"], 0)
    rng = np.random.default_rng([call["seed"], 2])
    return serial_names(count, 1), rng.choice(
        floor.points, count, replace=count > len(floor.points)
    )


def _sizes(call: Call, skus: Names) -> Ints:
    source = call.source("skus")
    sizes = {} if source is None else read_sku_sizes(source, call.notices)
    if unknown := sum(sku not in sizes for sku in skus):
        call.notices.append(f"SKUs with no size in skus=FILE, which count as small: {unknown:,}")
    return np.array([sizes.get(sku, 1) for sku in skus])
