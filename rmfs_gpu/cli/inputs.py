"""From options to the objects that several commands share."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Ints
from rmfs_gpu.cli.call import COUNT, Call
from rmfs_gpu.cli.remembered_floor import with_floor_of
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.codes import code_order, near_misses
from rmfs_gpu.io.floors import read_floor, read_placement
from rmfs_gpu.io.orders import OrderOptions, read_orders
from rmfs_gpu.io.source import Source
from rmfs_gpu.io.stock import read_sku_labels, read_sku_slots, read_stock
from rmfs_gpu.io.summary import earlier_summary
from rmfs_gpu.warehouse.floor import Floor, block_floor
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.stock import Stock

READING_OPTIONS = r"(floor|columns)\..*|(orders|time)_format|order_ids|encoding|sheet|decimal"
FLOOR_OPTIONS = r"layout|floor\..*"


def settings(group: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in group.items() if key != "name"}


def orders_from(call: Call) -> Orders:
    if (source := call.source("orders")) is None:
        raise InputError("give the order log with orders=FILE")
    options = {field.name: call[field.name] for field in dataclasses.fields(OrderOptions)}
    orders = read_orders(source, OrderOptions(**options), call.notices)
    _compare_codes(call, source, orders.skus)
    return orders


def stock_from(call: Call, with_rules: bool = False) -> Stock:
    if (source := call.source("stock")) is None:
        raise InputError(f"problem={call['problem']['name']} needs stock=FILE beside orders=FILE")
    stock = read_stock(source, call.notices, with_rules)
    _compare_codes(call, source, stock.skus)
    return stock


def _compare_codes(call: Call, source: Source, skus: Iterable[str]) -> None:
    codes = list(skus)
    for option, others in call.codes.items():
        call.notices.extend(near_misses(source.option, codes, option, others))
    call.codes[source.option] = codes


def placement_from(call: Call, stock: Stock) -> tuple[Floor, Ints] | None:
    """From `placement`, or else from the `pods.csv` that a plan has beside its `slots.csv`."""
    source, slots = call.source("placement"), call.path("stock")
    if source is None and slots and slots.name == "slots.csv":
        placed = earlier_summary(slots.parent).get("placed", True)
        path = next(slots.parent.glob("pods.csv"), None) if placed else None
        source = None if path is None else Source(path, option="placement")
    if source is None:
        return None
    if source.path and not any(re.fullmatch(FLOOR_OPTIONS, key) for key in call.given):
        call = with_floor_of(call, source.path.parent)
    floor = floor_from(call, len(stock.pods))
    return floor, read_placement(source, stock.pods, floor, call.notices)


def with_listed_skus(
    call: Call, orders: Orders, no_stock: bool = False
) -> tuple[Orders, dict[str, int | None]]:
    """The orders, over the SKUs of the `skus` table too, and the slots that it sets."""
    if (source := call.source("skus")) is None:
        return orders, {}
    set_slots = read_sku_slots(source, call.notices, no_stock)
    _compare_codes(call, source, set_slots)
    if ordered := [sku for sku in orders.skus if set_slots.get(sku) == 0]:
        raise InputError(f"{source}: SKU {ordered[0]!r} is ordered, so it cannot have 0 slots")
    names = {*orders.skus, *(sku for sku, slots in set_slots.items() if slots != 0)}
    return orders.over(np.array(sorted(names, key=code_order), object)), set_slots


def sku_labels_from(call: Call) -> tuple[dict[str, str], dict[str, str]]:
    """The sizes and the groups that the `skus` table gives."""
    source = call.source("skus")
    return ({}, {}) if source is None else read_sku_labels(source)


def floor_from(call: Call, pods: int) -> Floor:
    """The `layout`, or else a generated floor with room for the pods."""
    block = call["floor"]
    if (source := call.source("layout")) is None:
        call.notices.append("no layout was given, so distances are on a generated floor")
        for name, value in block.items():
            checks.whole_number(f"floor.{name}", 1 if value is None else value, 1)
        locations = pods + pods // 5 if block["locations"] is None else block["locations"]
        floor = block_floor(locations, block["aisles"], block["stations"])
    else:
        unset = all(value is None for value in block.values())
        checks.require(unset, "floor options are for a generated floor; leave them out with layout")
        floor = read_floor(source, call.notices)
    floor.require_room(pods)
    return floor


def robot_count(call: Call) -> int | None:
    """What `robots` says, if it is a number and not a file."""
    given = call.options.get("robots") or ""
    if not re.fullmatch(COUNT, given):
        return None
    checks.require(int(given) > 0, f"too few robots: robots={given}")
    return int(given)
