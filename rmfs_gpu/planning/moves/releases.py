"""Slots that are given up when new SKUs or a delivery find none. No unit is dropped."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.io.orders.times import SECONDS_PER_DAY
from rmfs_gpu.io.tables.numbers import amounts
from rmfs_gpu.planning.moves.fills import Fills
from rmfs_gpu.planning.supply import ROUNDING, Supply
from rmfs_gpu.problems.storage.filling import SlotFiller
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.replay import newest, serving_slots
from rmfs_gpu.warehouse.slots import copies_in, copy_numbers
from rmfs_gpu.warehouse.stock import Stock


class Release(NamedTuple):
    """Slots are flat indices."""

    slot: int
    sku: int
    units: float  # NaN if the stock has no quantities
    into: int  # another slot of the SKU, or -1 if there are no units to carry


class Room(NamedTuple):
    """How room is made."""

    releases: list[Release]
    retired: list[int]  # SKUs that no longer sell, and that go without a slot
    slots: Ints  # [pods, slots] with the SKUs for which it is made


@dataclasses.dataclass(frozen=True)
class Idleness:
    """Which SKUs no longer sell."""

    days: Floats  # [skus] from each one's last order to the log's; infinite if it has none
    limit: float

    @classmethod
    def of(cls, orders: Orders, limit: float) -> Self:
        """In a log without times, every order counts as recent."""
        seconds = np.zeros(len(orders)) if orders.seconds is None else orders.seconds
        days = np.full(len(orders.skus), np.inf)
        ago = (seconds.max() - seconds) / SECONDS_PER_DAY
        np.minimum.at(days, orders.units.indices, ago[entry_rows(orders.units)])
        return cls(days, limit)

    @property
    def idle(self) -> Bools:
        return self.days >= self.limit

    def table(self, stock: Stock) -> pl.DataFrame | None:
        """The rows of `idle_stock.csv`, longest idle first, or None if there are none."""
        slots = copies_in(stock.slots, len(self.days))
        skus = np.flatnonzero(self.idle & (slots > 0))
        if not len(skus):
            return None
        skus = skus[np.argsort(-self.days[skus], kind="stable")]
        columns = {"sku": pl.Series(stock.skus[skus].tolist(), dtype=pl.String)}
        columns["slots"] = pl.Series(slots[skus])
        if (booked := stock.booked) is not None:
            held = stock.slots >= 0
            units = np.bincount(stock.slots[held], booked[held]).astype(float)
            columns["quantity"] = pl.Series(amounts(units[skus]))
        days = [int(one) if np.isfinite(one) else None for one in self.days[skus]]
        return pl.DataFrame(columns | {"days_since_order": pl.Series(days, dtype=pl.Int64)})


def room_made(
    fills: Fills, supply: Supply, lines: Sparse, idleness: Idleness, most_weight: float | None
) -> Room:
    """For the SKUs or the delivery that `fills` has no empty slots for."""
    rules, kept = fills.rules, fills.set_slots
    slots, wanted = rules.stock.slots, fills.lacking
    if delivery := fills.delivery:
        slots = delivery.slots
        counts = np.ceil(np.nan_to_num(delivery.left_over / supply.units_per_slot) - ROUNDING)
        counts = counts.clip(0, slots.size).astype(np.int64)
        skus = np.repeat(np.arange(len(kept)), counts)
        wanted = skus[np.argsort(copy_numbers(skus, np.arange(len(skus))), kind="stable")]
        topped_up = copies_in(rules.stock.slots[delivery.top_ups > 0], len(kept)) > 0
        arrives = topped_up | (delivery.in_new_slots + delivery.left_over > 0)
        kept = np.where(arrives, slots.size, kept)
    if not len(wanted):
        return Room([], [], slots)
    releaser = _Releaser(rules, supply, lines, idleness, kept, most_weight, not delivery)
    return releaser.for_skus(wanted, slots)


@dataclasses.dataclass
class _Releaser:
    """Gives up slots of the stock in `rules`, each for a SKU that it then suits.

    First come those with no units of SKUs that are `idle`, and then further slots of a SKU whose
    units fit into another, by the fewest lines served.

    Attributes:
        rules: With any weights.
        supply: A slot takes `units_per_slot`, or else as much as the SKU's fullest has.
        lines: [orders, skus].
        idleness: Of the SKUs.
        kept: [skus] slots that each keeps in any case.
        most_weight: Of a pod.
        merges_uncounted: Whether slots may be merged if neither their units nor room are known.
    """

    rules: Rules
    supply: Supply
    lines: Sparse
    idleness: Idleness
    kept: Ints
    most_weight: float | None
    merges_uncounted: bool

    def __post_init__(self) -> None:
        stock = self.rules.stock
        self._units = (
            np.full(stock.slots.shape, np.nan) if stock.booked is None else stock.booked.copy()
        )
        self._room = np.where(
            np.isnan(self.supply.units_per_slot),
            self.supply.heaviest_slots(stock),
            self.supply.units_per_slot,
        )
        self._slots_of: dict[int, list[int]] = defaultdict(list)
        for slot in np.flatnonzero(stock.slots >= 0).tolist():
            self._slots_of[int(stock.slots.flat[slot])].append(slot)
        self._taken_in: set[int] = set()  # slots that another was merged into

    def for_skus(self, wanted: Ints, slots: Ints) -> Room:
        """For those of the `wanted` SKUs that find no empty one of `slots` [pods, slots]."""
        filler = SlotFiller(self.rules, slots)
        days, idle = self.idleness.days, self.idleness.idle
        # A SKU that is only listed may be a novelty. One whose orders have ended can wait.
        can_wait = idle & np.isfinite(days) & (self.kept == 0)
        releases: list[Release] = []
        candidates: list[int] | None = None
        without = []
        hopeless = set()
        for sku in sorted(wanted.tolist(), key=lambda sku: days[sku] if can_wait[sku] else -1):
            if filler.put(sku) or filler.put(sku, twice_in_a_pod=True):
                continue
            if can_wait[sku]:
                without.append(sku)
            elif filler.kind(sku) not in hopeless:
                candidates = self._candidates() if candidates is None else candidates
                if release := self._release(candidates, filler, sku):
                    releases.append(release)
                else:
                    hopeless.add(filler.kind(sku))
        without += [release.sku for release in releases if not self._slots_of[release.sku]]
        return Room(releases, without, filler.slots)

    def _candidates(self) -> list[int]:
        """Best last."""
        stored = self.rules.stock.slots
        served = serving_slots(newest(self.lines), stored)
        lines = np.bincount(served[served >= 0], minlength=stored.size)
        slots = np.flatnonzero((stored >= 0) & ~self.rules.fixed & ~(self._units < 0))
        sku, is_empty = stored.flat[slots], self._units.flat[slots] == 0
        sold_out = is_empty & self.idleness.idle[sku]
        rank = np.lexsort((-self.idleness.days[sku], lines[slots], ~is_empty, ~sold_out))
        possible = sold_out | (copies_in(stored, len(self.kept))[sku] > 1)
        return [int(slot) for slot in slots[rank[possible[rank]]][::-1]]

    def _release(self, candidates: list[int], filler: SlotFiller, coming: int) -> Release | None:
        """The first of `candidates` that can be given up, and that suits the SKU `coming`."""
        for at in reversed(range(len(candidates))):
            slot = candidates[at]
            sku, units = int(self.rules.stock.slots.flat[slot]), float(self._units.flat[slot])
            own = self._slots_of[sku]
            is_last = len(own) == 1 and not (units == 0 and self.idleness.idle[sku])
            into = -1 if units == 0 else next(self._takers(slot, sku, units), None)
            if is_last or len(own) <= self.kept[sku] or slot in self._taken_in or into is None:
                del candidates[at]
            elif filler.replace(slot, coming):
                del candidates[at]
                own.remove(slot)
                if into >= 0:
                    self._units.flat[[slot, into]] = 0, self._units.flat[into] + units
                    self._taken_in.add(into)
                return Release(slot, sku, units, into)
        return None

    def _takers(self, slot: int, sku: int, units: float) -> Iterator[int]:
        """The SKU's other slots with room for these units, those of the same pod first."""
        stored = self.rules.stock.slots
        width = stored.shape[1]
        weight = np.nan_to_num(self.supply.unit_weight)
        for other in sorted(self._slots_of[sku], key=lambda other: other // width != slot // width):
            held = self._units.flat[other]
            if other == slot or self.rules.fixed.flat[other] or held < 0:
                continue
            if np.isnan(units):
                if self.merges_uncounted and np.isnan(self._room[sku]):
                    yield other
            elif held + units <= self._room[sku] + ROUNDING:
                pod = other // width
                after = self._units[pod].clip(0) @ weight[stored[pod]] + units * weight[sku]
                if pod == slot // width or after <= (self.most_weight or np.inf):
                    yield other


def after_releases(stock: Stock, releases: list[Release]) -> Stock:
    """With those slots empty, and their units in the others."""
    slots = stock.slots.copy()
    quantity = None if stock.quantity is None else stock.quantity.copy()
    for slot, _, units, into in releases:
        slots.flat[slot] = -1
        if quantity is not None and into >= 0:
            quantity.flat[[slot, into]] = 0, quantity.flat[into] + units
    return dataclasses.replace(stock, slots=slots, quantity=quantity)
