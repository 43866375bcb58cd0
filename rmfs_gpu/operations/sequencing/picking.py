"""Stations' work, carried out against the units in each slot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.problems.sequencing.reference import PickSequence, replay
from rmfs_gpu.warehouse.slots import holdings, without_repeats


class Picks(NamedTuple):
    """Each takes some units from one slot for one order. All are [picks], in turn at a station."""

    station: Ints
    visit: Ints  # counted at its station
    pod: Ints
    slot: Ints
    order: Ints
    units: Floats

    @property
    def begins_visit(self) -> Ints:
        """The first pick of each visit."""
        changes = np.diff(self.visit, prepend=-1) | np.diff(self.station, prepend=-1)
        return np.flatnonzero(changes)

    def pods(self, stations: int) -> list[Ints]:
        """Each station's visits."""
        first = self.begins_visit
        return np.split(self.pod[first], np.searchsorted(self.station[first], range(1, stations)))


class Shelves:
    """`slots` [pods, slots] of `skus` SKUs, and a copy of their `quantity`, which picks reduce."""

    def __init__(self, slots: Ints, quantity: Floats, skus: int) -> None:
        self.quantity = quantity.copy()
        self.slots = np.where(quantity > 0, slots, -1)
        self._distinct = without_repeats(self.slots)
        holders = scipy.sparse.csr_array(holdings(self.slots, skus).T)
        self._holders = np.split(holders.indices, holders.indptr[1:-1])

    def take(self, pod: int, slot: int, wanted: float) -> float:
        """As many of the `wanted` units as the slot has."""
        taken = min(wanted, float(self.quantity[pod, slot]))
        self.quantity[pod, slot] -= taken
        if not self.quantity[pod, slot]:
            sku = self.slots[pod, slot]
            self.slots[pod, slot] = -1
            self._distinct[pod] = without_repeats(self.slots[pod, None])
            if sku not in self._distinct[pod]:
                self._holders[sku] = self._holders[sku][self._holders[sku] != pod]
        return taken

    def best_pod(self, skus: Sequence[int], open_lines: Ints) -> int:
        """Of the pods with one of `skus`, the first that has most of the `open_lines`.

        Those are [skus + 1], with a last 0 for an empty slot.
        """
        pods = np.concatenate([self._holders[sku] for sku in skus])
        offers = open_lines[self._distinct[pods]].sum(axis=1)
        return int(pods[offers == offers.max()].min())


def carry_out(units: Sparse, shelves: Shelves, open_orders: int, planned: PickSequence) -> Picks:
    """Picks all the orders of `units` [orders, skus], which `shelves` must be able to fill.

    A planned pod that has nothing to give does not come. If an order is unfinished when the plan
    has it close, or when the planned pods end, further pods are fetched for it by the rule of
    `warehouse/wall.py`. So with no planned pods, a station works oldest first.
    """
    as_planned = shelves.slots.copy()
    rows = []
    for station, (orders, pods) in enumerate(zip(planned.orders, planned.visits, strict=True)):
        own = units[orders]
        served = replay(own, as_planned, open_orders, pods).served
        closes = np.zeros(len(orders), np.int64)
        np.maximum.at(closes, own.tocoo().row, served)
        closes_at = closes.tolist()
        wall = _Wall(own, shelves, open_orders)
        for turn, pod in enumerate(pods.tolist()):
            wall.bring(pod)
            while late := [position for position in wall.lacking if closes_at[position] <= turn]:
                wall.fetch_for(late[0])
        while wall.lacking:
            wall.fetch_for(next(iter(wall.lacking)))
        picks = np.array(wall.picks, float).reshape(-1, 5)
        picks[:, 3] = orders[picks[:, 3].astype(np.int64)]
        rows.append(np.insert(picks, 0, station, axis=1))
    *numbers, taken = np.concatenate(rows).T
    station_of, visit, pod_of, slot, order = np.array(numbers, np.int64)
    return Picks(station_of, visit, pod_of, slot, order, taken)


class _Wall:
    """One station, whose orders are the rows of `units` and go by their positions."""

    def __init__(self, units: Sparse, shelves: Shelves, places: int) -> None:
        self.lacking: dict[int, dict[int, float]] = {}  # of each open order, the oldest first
        self.picks: list[tuple[int, int, int, int, float]] = []  # visit, pod, slot, position, units
        self._shelves = shelves
        self._places = places
        self._starts = units.indptr.tolist()
        self._lines = list(zip(units.indices.tolist(), units.data.tolist(), strict=True))
        self._open_lines = np.zeros(units.shape[1] + 1, np.int64)
        self._opened = 0
        self._visit = 0
        self._open_orders()

    def fetch_for(self, position: int) -> None:
        self.bring(self._shelves.best_pod(list(self.lacking[position]), self._open_lines))

    def bring(self, pod: int) -> None:
        """It serves the open orders, and then those that open in their places."""
        picks_before = len(self.picks)
        unserved = list(self.lacking)
        while unserved:
            for position in unserved:
                self._serve(position, pod)
            unserved = self._open_orders()
        self._visit += len(self.picks) > picks_before

    def _serve(self, position: int, pod: int) -> None:
        lacking = self.lacking[position]
        for slot, sku in enumerate(self._shelves.slots[pod].tolist()):
            if sku not in lacking:
                continue
            taken = self._shelves.take(pod, slot, lacking[sku])
            self.picks.append((self._visit, pod, slot, position, taken))
            lacking[sku] -= taken
            if not lacking[sku]:
                del lacking[sku]
                self._open_lines[sku] -= 1
        if not lacking:
            del self.lacking[position]

    def _open_orders(self) -> list[int]:
        free = min(self._places - len(self.lacking), len(self._starts) - 1 - self._opened)
        positions = list(range(self._opened, self._opened + free))
        self._opened += free
        for position in positions:
            lines = self._lines[self._starts[position] : self._starts[position + 1]]
            self.lacking[position] = dict(lines)
            for sku, _ in lines:
                self._open_lines[sku] += 1
        return positions
