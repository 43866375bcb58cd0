"""A delivery: first into its SKUs' own slots, then into empty ones, and the rest is left over."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.planning.supply import ROUNDING, Supply
from rmfs_gpu.problems.storage.filling import SlotFiller
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.slots import copies_in
from rmfs_gpu.warehouse.stock import Stock


@dataclasses.dataclass(frozen=True)
class PutAway:
    """Where a delivery can go. `put_away.py` and the search then choose among the empty slots."""

    top_ups: Floats  # [pods, slots] units
    slots: Ints  # [pods, slots] today's, with the empty ones that are filled
    in_new_slots: Floats  # [skus] units
    left_over: Floats  # [skus] units that do not fit
    lines_a_slot: Floats  # [skus] that a new slot serves until it is empty


def put_away(
    rules: Rules,
    supply: Supply,
    received: Floats,
    most_weight: float | None,
    orders: Orders,
    planned: Ints | None = None,
) -> tuple[Rules, PutAway]:
    """The rules for the stock after its top-ups, and where the units `received` [skus] go.

    `most_weight` is that of a pod. If slots are few, SKUs in most `orders` come first.
    `planned` [pods, slots] has the SKUs for which empty slots are meant, after any releases.
    """
    stock = rules.stock
    added = _top_ups(stock, supply, received, most_weight)
    if stock.quantity is not None:
        stock = dataclasses.replace(stock, quantity=stock.quantity + added)
        rules = dataclasses.replace(rules, stock=stock)
    left = received - np.bincount(stock.slots[added > 0], added[added > 0], len(received))
    if most_weight is not None:
        stored = np.where(copies_in(stock.slots, len(left)) > 0, supply.heaviest_slots(stock), 0)
        heaviest = np.maximum(stored, np.fmin(left, supply.units_per_slot))
        # A SKU that gets no slot needs no weight.
        known = dataclasses.replace(
            supply, unit_weight=np.where(heaviest == 0, 0, supply.unit_weight)
        )
        rules = rules.with_weights(*known.pod_weights(most_weight, heaviest, stock))
    slots, left_over = _in_empty_slots(rules, supply, left, orders.demand, planned)
    a_line = (orders.units.sum(axis=0) / orders.demand.clip(1)).clip(ROUNDING)
    lines_a_slot = np.minimum(np.fmin(left, supply.units_per_slot) / a_line, orders.demand)
    return rules, PutAway(added, slots, left - left_over, left_over, lines_a_slot)


def _top_ups(stock: Stock, supply: Supply, received: Floats, most_weight: float | None) -> Floats:
    """[pods, slots] the units of `received` [skus] that fit beside those in `stock`.

    Pods that take most come first, so that a small delivery needs few.
    """
    if len(unknown := supply.skus[(received > 0) & np.isnan(supply.units_per_slot)]):
        raise InputError(
            f"receipts needs skus=FILE with the units_per_slot of each SKU that arrives, and "
            f"{len(unknown):,} have none, such as {unknown[0]!r}"
        )
    added = np.zeros(stock.slots.shape)
    if stock.quantity is None:
        return added
    left = received.copy()
    weight = np.append(np.nan_to_num(supply.unit_weight), 0)[stock.slots]
    room = (most_weight or np.inf) - (stock.quantity * weight).sum(1)
    space = np.append(np.nan_to_num(supply.units_per_slot), 0)[stock.slots] - stock.quantity
    taken = np.minimum(space.clip(0) / np.append(received.clip(ROUNDING), 1)[stock.slots], 1)
    taken *= np.append(received > 0, False)[stock.slots]
    pods = np.argsort(-taken.sum(1), kind="stable")
    for rank, slot in np.argwhere(taken[pods] > 0):
        pod = pods[rank]
        sku = stock.slots[pod, slot]
        units = min(left[sku], supply.units_per_slot[sku] - stock.quantity[pod, slot])
        if units * weight[pod, slot] > room[pod]:
            units = room[pod] // weight[pod, slot] if weight[pod, slot] else units
        added[pod, slot] = max(units, 0)
        left[sku] -= added[pod, slot]
        room[pod] -= added[pod, slot] * weight[pod, slot]
    return added


def _in_empty_slots(
    rules: Rules, supply: Supply, left: Floats, demand: Ints, planned: Ints | None
) -> tuple[Ints, Floats]:
    """The slots, and the units of `left` [skus] that remain. All get one before any gets two."""
    filler = SlotFiller(rules, rules.stock.slots)
    remaining = left.copy()
    if planned is not None:
        for slot in np.flatnonzero((rules.stock.slots < 0) & (planned >= 0)).tolist():
            if filler.replace(slot, sku := int(planned.flat[slot])):
                remaining[sku] = max(remaining[sku] - supply.units_per_slot[sku], 0)
    by_demand = np.argsort(-demand, kind="stable").tolist()
    waiting = [sku for sku in by_demand if remaining[sku] > ROUNDING]
    while waiting and not filler.full:
        placed = [sku for sku in waiting if filler.put(sku) or filler.put(sku, twice_in_a_pod=True)]
        remaining[placed] = np.maximum(remaining[placed] - supply.units_per_slot[placed], 0)
        waiting = [sku for sku in placed if remaining[sku] > ROUNDING]
    return filler.slots, np.where(remaining > ROUNDING, remaining, 0)
