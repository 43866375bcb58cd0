"""The rows of `moves.csv`, in an order that can be carried out, and the stock that they leave."""

import dataclasses
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.planning.moves.chains import Chain
from rmfs_gpu.planning.moves.groups import Group
from rmfs_gpu.planning.moves.labour import Effort, Labour
from rmfs_gpu.planning.moves.pod_moves import Trade
from rmfs_gpu.planning.moves.releases import Release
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
    "trips": pl.Int64,
    "hours": pl.Float64,
}
_Row = dict[str, Any]
_LOADS = ("move", "put back", "fill", "top up", "merge")  # actions that take a worker's hands


class _Part(NamedTuple):
    """A group's rows, step by step."""

    steps: list[list[_Row]]
    unit: str
    gain: float = 0.0
    moves: float = 0  # for its gain a move, if it has one


def worksheet(
    stock: Stock,
    groups: list[Group],
    trades: list[Trade],
    floor: Floor | None,
    slot_unit: str = "pod visits",
    units: Floats | None = None,
    top_ups: Floats | None = None,
    releases: Sequence[Release] = (),
    effort: Effort | None = None,
) -> pl.DataFrame:
    """The table for any releases, then `groups` of slot moves, and then `trades` of pods.

    Args:
        stock: Today's, but after the releases and top-ups.
        groups: One that takes too long is cut into several, which share its gain by their loads.
        trades: Of pods.
        floor: Names the locations. It may be None only if there are no trades.
        slot_unit: Of the groups' gains.
        units: [pods, slots] after all moves, if any are known.
        top_ups: [pods, slots] units that are added to a pod before any move touches it.
        releases: Of slots.
        effort: For the hours.
    """
    effort = effort or Effort()
    numbers = itertools.count(1)
    parts = [_Part([[_release_row(stock, one)] for one in releases], slot_unit)]
    added: dict[str, list[_Row]] = defaultdict(list)  # by pod
    for slot in [] if top_ups is None else np.flatnonzero(top_ups).tolist():
        assert top_ups is not None
        row = {"action": "top up", "sku": stock.skus[stock.slots.flat[slot]]}
        row |= {"quantity": float(top_ups.flat[slot]), **_place(stock, "to", slot)}
        added[row["to_pod"]].append(row)
    for group in groups:
        steps: list[list[_Row]] = [[]]
        for chain in group.chains:
            rows = list(
                _chain_rows(stock, chain, [next(numbers) for _ in range(chain.moves)], units)
            )
            if group.needed:  # a pod that is filled too comes only once
                steps[-1] += [row for pod in sorted(_pods(rows)) for row in added.pop(pod, [])]
            steps[-1] += rows
            steps += [] if chain.needs_next else [[]]
        # Fills earn part of a needed group's gain, so it has no rate.
        parts.append(_Part(steps[:-1], slot_unit, group.gain, 0 if group.needed else group.moves))
    parts.insert(1, _Part(list(added.values()), slot_unit))
    for trade in trades:
        assert floor is not None
        rows = _trade_rows(stock, floor, trade, [next(numbers) for _ in range(trade.moves)])
        parts.append(_Part([rows], "metres", trade.metres, 0 if trade.needed else trade.moves))
    table = list(_numbered([piece for part in parts for piece in _cut(part, effort)], effort))
    return pl.DataFrame(table, schema=_COLUMNS).with_columns(pl.col("quantity").fill_nan(None))


def labour_of(table: pl.DataFrame, effort: Effort) -> Labour:
    """Of a `worksheet`."""
    trips = int(table.unique("group")["trips"].sum())
    return Labour(trips, effort.hours(int(table["action"].is_in(_LOADS).sum()), trips))


def _loads(rows: list[_Row]) -> int:
    return sum(row["action"] in _LOADS for row in rows)


def _pods(rows: list[_Row]) -> set[str]:
    """Those that come to a station. A slot with no units is released in the books alone."""
    handled = (row for row in rows if row["action"] != "release")
    return {row[side] for row in handled for side in ("from_pod", "to_pod") if side in row}


def _cut(part: _Part, effort: Effort) -> Iterator[_Part]:
    """Between steps, into about equal pieces that each fit between two breaks."""
    loads = [_loads(step) for step in part.steps]
    if sum(loads) <= effort.most_loads:
        yield from [part] if part.steps else []
        return
    size = math.ceil(sum(loads) / math.ceil(sum(loads) / effort.most_loads))
    pieces: list[list[int]] = [[]]
    held = 0
    for at, count in enumerate(loads):
        if held and (held >= size or held + count > effort.most_loads):
            pieces.append([])
            held = 0
        pieces[-1].append(at)
        held += count
    for piece in pieces:
        share = sum(loads[at] for at in piece) / sum(loads)
        steps = [part.steps[at] for at in piece]
        yield _Part(steps, part.unit, share * part.gain, share * part.moves)


def _numbered(parts: list[_Part], effort: Effort) -> Iterator[_Row]:
    """Within a group, a pod stays at the station from one step to the next."""
    step_numbers = itertools.count(1)
    for number, part in enumerate(parts, 1):
        pods = [set(), *map(_pods, part.steps)]
        trips = sum(len(now - before) for before, now in itertools.pairwise(pods))
        of_group: _Row = {
            "group": number,
            "gain": round(float(part.gain), 2),
            "gain_unit": part.unit,
            "gain_per_move": round(part.gain / part.moves, 2) if part.moves else None,
            "trips": trips,
            "hours": round(effort.hours(sum(map(_loads, part.steps)), trips), 2),
        }
        for rows in part.steps:
            step = next(step_numbers)
            yield from (row | of_group | {"step": step} for row in rows)


def _release_row(stock: Stock, release: Release) -> _Row:
    row = {"action": "release", "sku": stock.skus[release.sku], "quantity": release.units}
    if release.into >= 0:
        row |= {"action": "merge", **_place(stock, "to", release.into)}
    return row | _place(stock, "from", release.slot)


def _place(stock: Stock, side: str, slot: int) -> _Row:
    pod = stock.pods[slot // stock.slots.shape[1]]
    return {f"{side}_pod": pod, f"{side}_slot": stock.slot_names.flat[slot]}


def _chain_rows(
    stock: Stock, chain: Chain, numbers: list[int], units: Floats | None
) -> Iterator[_Row]:
    """From its end backwards, so that every slot is empty when something is put in it."""
    place = functools.partial(_place, stock)

    def goods(action: str, slot: int, number: int) -> _Row:
        held = None if stock.quantity is None else float(stock.quantity.flat[slot])
        sku = stock.skus[stock.slots.flat[slot]]
        return {"action": action, "move": numbers[number - 1], "sku": sku, "quantity": held}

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


def _trade_rows(stock: Stock, floor: Floor, trade: Trade, numbers: list[int]) -> list[_Row]:
    source = floor.names[trade.source]
    target = floor.names[trade.target]
    going = {"action": "move pod", "move": numbers[-1], "pod": stock.pods[trade.pod]}
    going |= {"from_location": source, "to_location": target}
    if trade.other < 0:
        return [going]
    other = {"move": numbers[0], "pod": stock.pods[trade.other]}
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
