"""The rows of `moves.csv`, in an order that can be carried out, and the stock that they leave."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.planning.moves.chains import Chain
from rmfs_gpu.planning.moves.groups import Group
from rmfs_gpu.planning.moves.pod_moves import Trade
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.stock import Stock

_PLACES = ("from_pod", "from_slot", "to_pod", "to_slot", "pod", "from_location", "to_location")
_COLUMNS = {
    **dict.fromkeys(("group", "step", "move"), pl.Int64),
    **dict.fromkeys(("action", "sku"), pl.String),
    "quantity": pl.Float64,
    **dict.fromkeys(_PLACES, pl.String),
    **dict.fromkeys(("gain", "gain_per_move"), pl.Float64),
    "gain_unit": pl.String,
}
_Row = dict[str, Any]


def worksheet(
    stock: Stock,
    groups: list[Group],
    trades: list[Trade],
    floor: Floor | None,
    slot_unit: str = "pod visits",
    units: Floats | None = None,
    top_ups: Floats | None = None,
) -> pl.DataFrame:
    """The table for `groups` of slot moves from today's `stock`, and then for `trades` of pods.

    `floor` names the locations, and may be None only if there are no trades. `slot_unit` is
    that of the groups' gains. `units` [pods, slots] are those after all moves, if any are known,
    and `top_ups` [pods, slots] are added to the stock before the first.
    """
    parts: list[tuple[list[_Row], float, int, str]] = []  # a group's rows, gain, moves and unit
    moves_made = 0
    step = 1
    if top_ups is not None and top_ups.any():
        added = [
            {"action": "top up", "sku": stock.skus[stock.slots.flat[slot]], "step": step}
            | {"quantity": float(top_ups.flat[slot]), **_place(stock, "to", slot)}
            for slot in np.flatnonzero(top_ups).tolist()
        ]
        parts.append((added, 0.0, 0, slot_unit))
        step += 1
    for group in groups:
        rows: list[_Row] = []
        for chain in group.chains:
            rows += [row | {"step": step} for row in _chain_rows(stock, chain, moves_made, units)]
            moves_made += chain.moves
            if not chain.needs_next:
                step += 1
        # Fills earn part of a needed group's gain, so it has no rate.
        parts.append((rows, group.gain, 0 if group.needed else group.moves, slot_unit))
    for trade in trades:
        assert floor is not None
        rows = [row | {"step": step} for row in _trade_rows(stock, floor, trade, moves_made)]
        parts.append((rows, trade.metres, 0 if trade.needed else trade.moves, "metres"))
        moves_made += trade.moves
        step += 1
    table: list[_Row] = []
    for number, (rows, gain, moves, unit) in enumerate(parts, 1):
        group_columns: _Row = {
            "group": number,
            "gain": round(float(gain), 2),
            "gain_unit": unit,
            "gain_per_move": round(gain / moves, 2) if moves else None,
        }
        table += [row | group_columns for row in rows]
    return pl.DataFrame(table, schema=_COLUMNS).with_columns(pl.col("quantity").fill_nan(None))


def _place(stock: Stock, side: str, slot: int) -> _Row:
    pod = stock.pods[slot // stock.slots.shape[1]]
    return {f"{side}_pod": pod, f"{side}_slot": stock.slot_names.flat[slot]}


def _chain_rows(
    stock: Stock, chain: Chain, moves_made: int, units: Floats | None
) -> Iterator[_Row]:
    """From its end backwards, so that every slot is empty when something is put in it."""
    place = functools.partial(_place, stock)

    def goods(action: str, slot: int, number: int) -> _Row:
        held = None if stock.quantity is None else float(stock.quantity.flat[slot])
        sku = stock.skus[stock.slots.flat[slot]]
        return {"action": action, "move": moves_made + number, "sku": sku, "quantity": held}

    slots = chain.slots
    if chain.closed:
        yield goods("set aside", slots[-1], 1) | place("from", slots[-1])
    first_number = 2 if chain.closed else 1
    for number, at in enumerate(reversed(range(len(slots) - 1)), first_number):
        yield (
            goods("move", slots[at], number) | place("from", slots[at]) | place("to", slots[at + 1])
        )
    if chain.closed:
        yield goods("put back", slots[-1], 1) | place("to", slots[0])
    elif chain.fill >= 0:
        brought = None if units is None else float(units.flat[slots[0]])
        fill = {"action": "fill", "sku": stock.skus[chain.fill], "quantity": brought}
        yield fill | place("to", slots[0])


def _trade_rows(stock: Stock, floor: Floor, trade: Trade, moves_made: int) -> list[_Row]:
    source = floor.names[trade.source]
    target = floor.names[trade.target]
    going = {"action": "move pod", "move": moves_made + trade.moves, "pod": stock.pods[trade.pod]}
    going |= {"from_location": source, "to_location": target}
    if trade.other < 0:
        return [going]
    other = {"move": moves_made + 1, "pod": stock.pods[trade.other]}
    return [
        other | {"action": "set pod aside", "from_location": target},
        going,
        other | {"action": "put pod back", "to_location": source},
    ]


def stock_after(
    stock: Stock, slots: Ints, groups: list[Group], a_slot: Floats, in_all: Floats | None
) -> Stock:
    """With the loads moved, and their units with them. A quantity is NaN where it is not known.

    Args:
        stock: As it stands. Without quantities, a slot has what a fill would bring.
        slots: [pods, slots] after the `groups` of moves.
        groups: The moves.
        a_slot: [skus] the units that a fill brings, or NaN.
        in_all: [skus] the units that there are for all of a SKU's fills, if those are limited.
    """
    today = np.append(a_slot, 0)[stock.slots] if stock.booked is None else stock.booked
    left = np.full(len(a_slot), np.inf) if in_all is None else in_all.copy()
    units = today.copy()
    for chain in (chain for group in groups for chain in group.chains):
        carried = today.flat[list(chain.slots)].tolist()
        first = carried[-1]  # of an open chain, what the books have for its empty slot
        if chain.fill >= 0:
            first = np.minimum(a_slot[chain.fill], left[chain.fill])
            left[chain.fill] -= first
        units.flat[list(chain.slots)] = [first, *carried[:-1]]
    below_zero = np.where(units < 0, -units, 0)
    return dataclasses.replace(
        stock, slots=slots, quantity=units + below_zero, miscounted=below_zero
    )
