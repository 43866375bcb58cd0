"""Replenishment from a user's orders and stock."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.common.tables import NamedProblem, Outputs, WarehouseTables
from rmfs_gpu.warehouse.correlation import co_orders, jaccard
from rmfs_gpu.warehouse.orders import in_code_order, positions
from rmfs_gpu.warehouse.slots import copies_in, share_slots

if TYPE_CHECKING:
    from rmfs_gpu.problems.replenishment.model import Replenishment


_CORRELATIONS = {"jaccard": jaccard, "co_orders": co_orders}


def build(
    kind: type["Replenishment"], tables: WarehouseTables, settings: Mapping[str, Any]
) -> NamedProblem[Ints]:
    """The stock's empty slots are filled as the `skus` table says, or else by demand.

    Args:
        kind: The problem's class, whose module imports this one.
        tables: The user's tables.
        settings: The keys of the problem's config.
    """
    checks.one_of("problem.correlation", settings["correlation"], _CORRELATIONS)
    orders = tables.orders()
    stock = tables.stock()
    wanted = tables.sku_slots()
    skus = in_code_order(orders.skus, stock.skus, wanted)
    if not stock.exists.all():  # a further SKU, which goes with nothing, pads the smaller pods
        skus = np.append(skus, np.array([None]))
    if stock.quantity is not None:
        tables.notices.append(
            "a slot with no units counts as empty; one that is filled has 0 until you count it in"
        )
    orders = orders.over(skus)
    stored = np.append(positions(stock.skus, skus), -1)[stock.stocked]
    slots = np.where(stock.exists, stored, len(skus) - 1)
    demand: Ints = np.zeros(len(skus), np.int64)
    if tables.has("skus"):
        demand[positions(wanted, skus)] = [
            1 if count is None else count for count in wanted.values()
        ]
    else:
        tables.notices.append("no skus=FILE was given, so the empty slots are shared out by demand")
        demand = _refill(orders.demand, slots)
    correlate = _CORRELATIONS[settings["correlation"]]
    correlation = correlate(orders.lines, partners=settings["partners"])

    def outputs(solution: Ints) -> Outputs:
        return {"slots.csv": dataclasses.replace(stock, slots=solution, skus=skus)}

    return NamedProblem(kind(correlation, slots, demand, paired=settings["paired"]), outputs)


def _refill(demand: Ints, slots: Ints) -> Ints:
    """A slot for each ordered SKU that has none, and the other empty ones by demand."""
    missing = (demand > 0) & (copies_in(slots, len(demand)) == 0)
    empty = (slots < 0).sum()
    spare = int(empty - missing.sum())
    counts = f"{missing.sum():,} ordered SKUs have no slot, but only {empty:,} are empty"
    checks.require(spare >= 0, f"too few slots: {counts}")
    # `share_slots` first gives every SKU one slot, which is taken back.
    refill: Ints = missing + share_slots(demand, spare + len(demand)) - 1
    return refill
