"""The tables that a command's options name, read into orders, stock and floors."""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.api.options.call import COUNT, FLOOR_OPTIONS, Call
from rmfs_gpu.api.options.remembered_floor import with_floor_of
from rmfs_gpu.io.orders.log import read_order_export
from rmfs_gpu.io.orders.options import OrderOptions
from rmfs_gpu.io.results.summary import earlier_summary
from rmfs_gpu.io.stock.floors import read_floor, read_placement, read_robots
from rmfs_gpu.io.stock.skus import SkuTable, read_receipts
from rmfs_gpu.io.stock.slots import read_stock_export
from rmfs_gpu.io.tables.codes import matched_codes
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.planning.supply import Supply
from rmfs_gpu.warehouse.floor import Floor, block_floor, usual_locations
from rmfs_gpu.warehouse.orders import Names, Orders, in_code_order
from rmfs_gpu.warehouse.stock import Stock

_Value = TypeVar("_Value")
_OverSkus = TypeVar("_OverSkus", Orders, Stock)


class UserTables:
    """It is the `WarehouseTables` of `problems/common/tables.py`, which describes the methods."""

    def __init__(self, call: Call) -> None:
        self._call = call
        self._codes: dict[str, list[str]] = {}  # the SKUs of each table that has been read
        # For each of those tables, the SKUs that an earlier one spells otherwise.
        self._spellings: dict[str, dict[str, str]] = {}

    @property
    def notices(self) -> list[str]:
        return self._call.notices

    @property
    def seed(self) -> int:
        checks.whole_number("seed", self._call["seed"], 0)
        return int(self._call["seed"])

    def has(self, table: str) -> bool:
        return self._call.has(table)

    def name(self, table: str) -> str:
        return str(self._call[table] or self._call.source(table))

    def orders(self, most_urgent: str | None = None) -> Orders:
        """With priorities if the command has the option `most_urgent`, or it is given here."""
        source = self._call.source("orders")
        if source is None:
            raise InputError("give the order log with orders=FILE")
        options = {field.name: self._call[field.name] for field in dataclasses.fields(OrderOptions)}
        options["order_headers"] = self._call.source("order_headers")
        most_urgent = self._call.options.get("most_urgent", most_urgent)
        with_due = "due" in self._call["columns"]  # `rmfs simulate` and `sequence` have it
        orders, facts = read_order_export(
            source, OrderOptions(**options), self.notices, most_urgent, with_due
        )
        self._call.read.update(facts)
        orders = self._respelt(source, orders)
        descriptions = self._by_sku(source, dict(orders.descriptions))
        return dataclasses.replace(orders, descriptions=descriptions)

    def stock(self, with_rules: bool = False, option: str = "stock") -> Stock:
        """The table that `option` names. `with_rules` reads `size` and `pinned` too."""
        source = self._call.source(option)
        if source is None:
            problem = self._call["problem"]["name"]
            raise InputError(f"problem={problem} needs stock=FILE beside orders=FILE")
        # A plan's own slots.csv needs no names, whatever the stock beside it is called.
        is_plan = source.path is not None and source.path.name == "slots.csv" and self.has("before")
        columns = {} if is_plan and option == "stock" else self._call["stock_columns"]
        if source.path and source.path.name == "slots.csv" and earlier_summary(source.path.parent):
            # `decimal=comma` is meant for the user's exports, and would make 1.125 a thousand.
            source = dataclasses.replace(source, decimal="point")
        stock, self._call.read[option] = read_stock_export(
            source, columns, self.notices, with_rules
        )
        return self._respelt(source, stock)

    def sku_slots(self) -> dict[str, int | None]:
        return self._of_skus(SkuTable.slots)

    def sku_sizes(self) -> dict[str, int]:
        return self._of_skus(SkuTable.sizes)

    def sku_labels(self, role: str) -> dict[str, str]:
        """The "size" or the "group" of the SKUs that have one, as it is spelt."""
        return self._of_skus(lambda table: table.labels(role))

    def supply(self, skus: Names) -> Supply:
        """What the `skus` table says of these. Weights are read only for `max_pod_weight`."""
        units = self._of_skus(lambda table: table.amounts("units_per_slot"))
        weighed = self._call.has("max_pod_weight")
        weights = self._of_skus(lambda table: table.amounts("unit_weight")) if weighed else {}
        return Supply.over(skus, units, weights)

    def receipts(self) -> dict[str, float]:
        """The units that arrive, by SKU."""
        source = self._call.source("receipts")
        return {} if source is None else self._by_sku(source, read_receipts(source, self.notices))

    def with_listed_skus(self, orders: Orders) -> tuple[Orders, dict[str, int | None]]:
        source = self._call.source("skus")
        if source is None:
            return orders, {}
        set_slots = self.sku_slots()
        if ordered := [sku for sku in orders.skus if set_slots.get(sku) == 0]:
            raise InputError(f"{source}: SKU {ordered[0]!r} is ordered, so it cannot have 0 slots")
        listed = [sku for sku, slots in set_slots.items() if slots != 0]
        return orders.over(in_code_order(orders.skus, listed)), set_slots

    def floor(self, pods: int) -> Floor:
        return _floor(self._call, pods)

    @property
    def floor_is_users(self) -> bool:
        """Whether its stations are real ones. Ask once the floor is read."""
        return self._call.has("layout") or self._call["floor"]["stations"] is not None

    def placement(self, stock: Stock) -> tuple[Floor, Ints] | None:
        """From `placement`, or else from the `pods.csv` that a plan has beside its `slots.csv`."""
        call = self._call
        source = call.source("placement") or self._pods_beside("stock")
        if source is None:
            return None
        if source.path and not call.was_given(FLOOR_OPTIONS):
            call = with_floor_of(call, source.path.parent)
        floor = _floor(call, len(stock.pods))
        return floor, self._locations(source, stock, floor)

    def placement_before(self, before: Stock, floor: Floor) -> Ints | None:
        """From the `pods.csv` beside `before`, or else from `placement`."""
        source = self._pods_beside("before") or self._call.source("placement")
        return None if source is None else self._locations(source, before, floor)

    def placement_if_readable(self, stock: Stock) -> tuple[Floor, Ints] | None:
        """A placement that the user did not name may be unreadable, and only costs the metres."""
        call = self._call
        earlier_notices = len(call.notices)
        try:
            placed = self.placement(stock)
        except InputError as error:
            if call.was_given(f"placement|{FLOOR_OPTIONS}"):
                raise
            call.notices[earlier_notices:] = [f"robot metres are left out. {error}"]
            return None
        if placed is None:
            call.refuse(FLOOR_OPTIONS, "no placement=FILE says where the pods stand")
        return placed

    def robots(self, floor: Floor) -> tuple[Names, Floats] | int | None:
        count = robot_count(self._call)
        source = self._call.source("robots")
        if count is None and source is not None:
            return read_robots(source, floor, self.notices)
        return count

    def _pods_beside(self, option: str) -> Source | None:
        slots = self._call.path(option)
        if not slots or slots.name != "slots.csv":
            return None
        path = slots.with_name("pods.csv")
        placed = path.exists() and earlier_summary(slots.parent).get("placed", True)
        return Source(path, option="placement") if placed else None

    def _locations(self, source: Source, stock: Stock, floor: Floor) -> Ints:
        no_pods = set() if stock.left_out is None else set(stock.left_out.locations)
        return read_placement(source, stock.pods, floor, self.notices, no_pods)

    @functools.cached_property
    def _sku_table(self) -> SkuTable | None:
        source = self._call.source("skus")
        return None if source is None else SkuTable(source, self.notices)

    def _of_skus(self, column: Callable[[SkuTable], dict[str, _Value]]) -> dict[str, _Value]:
        if (table := self._sku_table) is None:
            return {}
        self._spelling(table.source, table.skus)
        return self._by_sku(table.source, column(table))

    def _spelling(self, source: Source, skus: Iterable[str]) -> dict[str, str]:
        """How the tables that were read before spell the `skus` of this one, where that differs."""
        if source.option not in self._spellings:
            codes = list(skus)
            earlier = set().union(*self._codes.values())
            others = " or ".join(self._codes)
            spelling = matched_codes(source.option, codes, others, earlier, self.notices)
            self._spellings[source.option] = spelling
            self._codes[source.option] = [spelling.get(code, code) for code in codes]
        return self._spellings[source.option]

    def _respelt(self, source: Source, table: _OverSkus) -> _OverSkus:
        if not (spelling := self._spelling(source, table.skus)):
            return table
        skus = np.array([spelling.get(sku, sku) for sku in table.skus], object)
        return dataclasses.replace(table, skus=skus).over(in_code_order(skus))

    def _by_sku(self, source: Source, values: dict[str, _Value]) -> dict[str, _Value]:
        spelling = self._spelling(source, values)
        return {spelling.get(sku, sku): value for sku, value in values.items()}


def robot_count(call: Call) -> int | None:
    """What `robots` says, if it is a number and not a file."""
    given = call.options.get("robots") or ""
    if not re.fullmatch(COUNT, given):
        return None
    checks.require(int(given) > 0, f"too few robots: robots={given}")
    return int(given)


def _floor(call: Call, pods: int) -> Floor:
    """The `layout`, or else a generated floor for the pods."""
    block = call["floor"]
    if (source := call.source("layout")) is None:
        call.notices.append("no layout was given, so distances are on a generated floor")
        for name, value in block.items():
            checks.whole_number(f"floor.{name}", 1 if value is None else value, 1)
        locations = block["locations"]
        if locations is None:
            locations = usual_locations(pods)
        floor = block_floor(locations, block["aisles"], block["stations"])
    else:
        unset = all(value is None for value in block.values())
        checks.require(unset, "floor options are for a generated floor; leave them out with layout")
        floor = read_floor(source, call.notices)
    floor.require_locations(pods)
    return floor
