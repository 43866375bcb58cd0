"""From options to the objects that several commands share."""

from typing import Any

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.cli.config import Call
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.floors import read_floor
from rmfs_gpu.io.orders import OrderOptions, code_order, read_orders
from rmfs_gpu.io.stock import read_sku_slots
from rmfs_gpu.warehouse.floor import Floor, block_floor
from rmfs_gpu.warehouse.orders import Orders


def settings(group: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in group.items() if key != "name"}


def orders_from(call: Call) -> Orders:
    if (path := call.path("orders")) is None:
        raise InputError("give the order log with orders=FILE")
    options = OrderOptions(call["orders_format"], call["time_format"], call["columns"])
    return read_orders(path, options, call.notices)


def with_listed_skus(call: Call, orders: Orders) -> tuple[Orders, dict[str, int | None]]:
    """The orders, over the SKUs of the `skus` table too, and the slots that it sets."""
    if (path := call.path("skus")) is None:
        return orders, {}
    set_slots = read_sku_slots(path, call.notices)
    if ordered := [sku for sku in orders.skus if set_slots.get(sku) == 0]:
        raise InputError(f"{path}: SKU {ordered[0]!r} is ordered, so it cannot have 0 slots")
    names = {*orders.skus, *(sku for sku, slots in set_slots.items() if slots != 0)}
    return orders.over(np.array(sorted(names, key=code_order), object)), set_slots


def floor_from(call: Call, pods: int) -> Floor:
    """The `layout`, or else a generated floor with room for the pods."""
    block = call["floor"]
    if (path := call.path("layout")) is None:
        call.notices.append("no layout was given, so distances are on a generated floor")
        for name, value in block.items():
            checks.whole_number(f"floor.{name}", 1 if value is None else value, 1)
        locations = pods + pods // 5 if block["locations"] is None else block["locations"]
        floor = block_floor(locations, block["aisles"], block["stations"])
    else:
        unset = all(value is None for value in block.values())
        checks.require(unset, "floor options are for a generated floor; leave them out with layout")
        floor = read_floor(path, call.notices)
    floor.require_room(pods)
    return floor
