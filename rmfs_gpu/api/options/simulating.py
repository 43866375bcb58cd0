"""The floors, stocks and orders that the options of `rmfs simulate` state."""

import dataclasses
from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.operations.simulation.site import REFILL_MODES, Refill, Rules, Site, Timing
from rmfs_gpu.operations.simulation.study import busiest_nearest
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.orders import Orders, in_code_order, positions
from rmfs_gpu.warehouse.state import MOST_UNITS, PARTS, in_parts
from rmfs_gpu.warehouse.stock import Stock


class Warehouse(NamedTuple):
    """A stock with its names, and as the simulator has it."""

    stock: Stock
    site: Site


def checked_rules(call: Call) -> Rules:
    """Refuses wrong options before anything is read."""
    checks.require(call.has("orders"), "give the orders with orders=FILE")
    checks.require(
        call.has("stock"), "give the warehouse's stock, or a plan's folder, with stock=FILE"
    )
    checks.require(call.has("robots"), "give the size of the fleet, as in robots=20")
    for name in "target", "time_limit":
        if call.has(name):
            checks.positive(name, call[name])
    if call.has("arrivals"):
        checks.one_of("arrivals", call["arrivals"], ["log"])
    Timing(**call["timing"])
    _refill(call)
    return _rules(call)


def placed_warehouse(call: Call) -> tuple[Warehouse, Rules]:
    """For a dispatcher, which has no orders by which to place the pods."""
    checks.require(call.has("stock"), "give the warehouse's stock, or a plan's folder")
    rules, timing = _rules(call), Timing(**call["timing"])
    tables = UserTables(call)
    stock = tables.stock()
    if (placed := tables.placement(stock)) is None:
        raise InputError("give placement, which says where the pods stand")
    return Warehouse(stock, Site(stock.slots, _in_parts(stock), *placed, timing)), rules


def _rules(call: Call) -> Rules:
    return Rules(**{field.name: call[field.name] for field in dataclasses.fields(Rules)})


def _in_parts(stock: Stock) -> Floats | None:
    return None if stock.quantity is None else in_parts(stock.quantity.clip(0, MOST_UNITS))


def orders_and_warehouses(call: Call) -> tuple[Orders, dict[str, Warehouse]]:
    """The orders, and by option "stock" and any "before", over the same SKUs and on one floor."""
    tables = UserTables(call)
    stocks = {name: tables.stock(option=name) for name in ("stock", "before") if call.has(name)}
    orders = tables.orders()
    checks.require(
        orders.seconds is not None or not call.has("arrivals"),
        "arrivals=log, but the orders have no time column; name it with columns.time=NAME",
    )
    for name, stock in stocks.items():
        checks.require(
            (positions(orders.skus, stock.skus) >= 0).any(),
            f"{call.source(name)} holds none of the SKUs that are ordered",
        )
    skus = in_code_order(orders.skus, *(stock.skus for stock in stocks.values()))
    orders = orders.over(skus)
    floor, location = tables.placement(stocks["stock"]) or (None, None)
    floor = floor or tables.floor(max(len(stock.pods) for stock in stocks.values()))
    locations = {"stock": location}
    if "before" in stocks:
        floor.require_locations(len(stocks["before"].pods))
        locations["before"] = tables.placement_before(stocks["before"], floor)
    refill = _refill(call)
    if refill:
        floor = _with_refill_stations(call, floor)
        counted = any(stock.quantity is not None for stock in stocks.values())
        checks.require(counted, "refill.below needs the stock's quantity column")
    warehouses = {}
    for name, stock in stocks.items():
        stock = stock.over(skus)
        quantity = _in_parts(stock)
        at = locations[name]
        at = _busiest_nearest(call, name, stock, orders, floor) if at is None else at
        own_refill = None if quantity is None else refill
        site = Site(stock.slots, quantity, floor, at, Timing(**call["timing"]), own_refill)
        warehouses[name] = Warehouse(stock, site)
    return orders, warehouses


def _refill(call: Call) -> Refill | None:
    given = call["refill"]
    if given["below"] is None:
        call.refuse(r"refill\.(to|mode|stations)", "refill.below is not set")
        return None
    checks.number("refill.below", given["below"], 1 / PARTS, MOST_UNITS)
    checks.number("refill.to", given["to"], given["below"], MOST_UNITS)
    checks.one_of("refill.mode", given["mode"], REFILL_MODES)
    checks.whole_number("refill.stations", given["stations"], 1)
    return Refill(
        round(given["below"] * PARTS), round(given["to"] * PARTS), given["mode"] == "separate"
    )


def _with_refill_stations(call: Call, floor: Floor) -> Floor:
    """A generated floor has one opposite each pick station, of which `refill.stations` are used."""
    if call.has("layout"):
        call.refuse(r"refill\.stations", "the layout has its own")
        if not len(floor.refill_stations):
            raise InputError(
                f"refill.below needs a replenish station; {call.source('layout')} has none"
            )
        return floor
    most = len(floor.refill_stations)
    if call.was_given(r"refill\.stations"):
        checks.number("refill.stations", call["refill"]["stations"], 1, most)
    used = min(call["refill"]["stations"], most)
    kept = ((np.arange(used) + 0.5) * most / used).astype(int)
    picking = len(floor.stations)
    names = np.append(floor.station_names[:picking], floor.station_names[picking + kept])
    return dataclasses.replace(
        floor, refill_stations=floor.refill_stations[kept], station_names=names
    )


def _busiest_nearest(call: Call, option: str, stock: Stock, orders: Orders, floor: Floor) -> Ints:
    call.notices.append(
        f"no placement says where the pods of {option}=FILE stand, so its busiest pods are put "
        "nearest to the stations"
    )
    return busiest_nearest(stock.slots, orders.lines, floor.mean_distance, call["open_orders"])
