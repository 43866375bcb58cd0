"""The warehouse while orders are picked: the units on its shelves, and each station's put wall.

The wall's replay, sequencing and the simulator all work on these. `state.hpp` is their compiled
twin, and `compiled_state.py` hands it the same arrays.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints

PARTS = 1e6  # of a unit. Quantities are whole numbers of these, so that they add up exactly.
MOST_UNITS = 1e9  # of a SKU in all orders; with far more, those sums would not be exact


def in_parts(units: Floats) -> Floats:
    """Rounded to whole `PARTS`."""
    parts: Floats = np.round(np.minimum(units, MOST_UNITS**2) * PARTS)
    return parts


class Pick(NamedTuple):
    """Some units from one slot of a pod."""

    slot: int
    units: float


class Shelves:
    """What the pods hold. A slot that runs out keeps its SKU, and serves no line until refilled.

    Args:
        slots: [pods, slots] SKUs, or -1.
        skus: How many there are.
        quantity: [pods, slots], which is copied. By default a slot holds as many as are asked for.
    """

    def __init__(self, slots: Ints, skus: int, quantity: Floats | None = None) -> None:
        self.slots = slots
        self.quantity = np.full(slots.shape, math.inf) if quantity is None else quantity.copy()
        self.holders: list[list[int]] = [[] for _ in range(skus)]  # the pods with units of each
        self.held: list[dict[int, list[int]]] = [{} for _ in slots]  # those SKUs, and their slots
        self.away: set[int] = set()  # pods that no station can call now
        self.walls: list[Wall] = []
        for pod, slot in np.argwhere(self.stocked >= 0).tolist():
            self._list(pod, slot)

    @property
    def stocked(self) -> Ints:
        """`slots`, with those that have run out as empty."""
        return np.where(self.quantity > 0, self.slots, -1)

    def take(self, pod: int, slot: int, wanted: float) -> float:
        """As many of the `wanted` units as the slot has."""
        there = float(self.quantity[pod, slot])
        if there > wanted:
            self.quantity[pod, slot] = there - wanted
            return wanted
        self.quantity[pod, slot] = 0
        sku = int(self.slots[pod, slot])
        self.held[pod][sku].remove(slot)
        if not self.held[pod][sku]:
            del self.held[pod][sku]
            self.holders[sku].remove(pod)
            for wall in self.walls:
                wall.follow_stock(pod, sku, -1)
        return there

    def refill(self, pod: int, slot: int, units: float) -> None:
        """Adds units to a slot of a pod that no wall has called."""
        if not self.quantity[pod, slot]:
            self._list(pod, slot)
        self.quantity[pod, slot] += units

    def _list(self, pod: int, slot: int) -> None:
        sku = int(self.slots[pod, slot])
        if sku not in self.held[pod]:
            self.holders[sku].append(pod)
            for wall in self.walls:
                wall.follow_stock(pod, sku, 1)
        self.held[pod].setdefault(sku, []).append(slot)


class Wall:
    """A station's open orders, and the pods that it has called.

    A line is *covered* while a called pod holds its SKU. For an order, the station calls, of the
    pods that hold one of its uncovered lines, the one with most uncovered lines of all open orders,
    and the first on a tie. A pod serves the open orders in the sequence in which they opened.
    """

    def __init__(self, shelves: Shelves) -> None:
        self.shelves = shelves
        self.lacking: dict[int, dict[int, float]] = {}  # the units of each open order, oldest first
        self.called: list[int] = []
        self._pods = len(shelves.held)
        # A pod's uncovered lines, times the pods, less its number: so the highest is called.
        self._rank = list(range(0, -self._pods, -1))
        self._waiting: dict[int, list[int]] = {}  # the open orders that lack each SKU, oldest first
        self._cover: dict[int, int] = {}  # the called pods that hold each SKU, if there are any
        self._turn: dict[int, int] = {}
        self._opened = 0
        shelves.walls.append(self)

    def open(self, order: int, lines: Iterable[tuple[int, float]]) -> None:
        """`lines` are its SKUs and their units."""
        self.lacking[order] = dict(lines)
        self._turn[order] = self._opened
        self._opened += 1
        for sku in self.lacking[order]:
            self._waiting.setdefault(sku, []).append(order)
            if sku not in self._cover:
                self._offer(sku, 1)

    def close(self, order: int) -> None:
        """Frees the place of an order that lacks nothing."""
        del self.lacking[order], self._turn[order]

    def cancel(self, order: int) -> None:
        """Frees the place of an order, whatever it lacks."""
        for sku in list(self.lacking[order]):
            self._end_line(order, sku)
        self.close(order)

    def covers(self, sku: int) -> bool:
        return sku in self._cover

    def wanted(self, sku: int) -> int:
        """How many open orders lack it."""
        return len(self._waiting.get(sku, ()))

    def offer(self, pod: int) -> int:
        """The uncovered lines that the pod holds."""
        return (self._rank[pod] + pod) // self._pods

    def covered(self, skus: Iterable[int]) -> int:
        """How many of these the called pods hold."""
        return sum(sku in self._cover for sku in skus)

    def best_pod(self, order: int) -> int | None:
        """The pod to call for an open order, or None if no pod that can be called would help."""
        holders, away = self.shelves.holders, self.shelves.away
        uncovered = (sku for sku in self.lacking[order] if sku not in self._cover)
        ranks = [self._rank[pod] for sku in uncovered for pod in holders[sku] if pod not in away]
        return -max(ranks) % self._pods if ranks else None

    def call(self, pod: int) -> None:
        """From now on the pod covers its SKUs."""
        self.called.append(pod)
        for sku in self.shelves.held[pod]:
            self._change_cover(sku, 1)

    def release(self, pod: int) -> None:
        """The reverse of `call`."""
        self.called.remove(pod)
        for sku in self.shelves.held[pod]:
            self._change_cover(sku, -1)

    def next_served(self, pod: int) -> int | None:
        """The oldest open order that lacks something in the pod."""
        firsts = [self._waiting[sku][0] for sku in self._waiting.keys() & self.shelves.held[pod]]
        return min(firsts, key=self._turn.__getitem__, default=None)

    def picks_for(self, order: int, pod: int) -> list[Pick]:
        """All that the pod has for the order, slot by slot."""
        lacking, held = self.lacking[order], self.shelves.held[pod]
        left = {sku: lacking[sku] for sku in held if sku in lacking}
        picks = []
        useful = [(slot, sku) for sku in left for slot in held[sku]]
        for slot, sku in sorted(useful):
            if left[sku]:
                picks.append(Pick(slot, min(float(self.shelves.quantity[pod, slot]), left[sku])))
                left[sku] -= picks[-1].units
        return picks

    def serve(self, order: int, pod: int) -> list[Pick]:
        """Makes those picks."""
        picks = self.picks_for(order, pod)
        lacking = self.lacking[order]
        for slot, units in picks:
            sku = int(self.shelves.slots[pod, slot])
            lacking[sku] -= self.shelves.take(pod, slot, units)
            if not lacking[sku]:
                self._end_line(order, sku)
        return picks

    def follow_stock(self, pod: int, sku: int, change: int) -> None:
        """The pod has just become a holder of the SKU (1), or has ceased to be one (-1)."""
        if sku not in self._cover:
            self._rank[pod] += change * self._pods * len(self._waiting.get(sku, ()))
        elif pod in self.called:
            self._change_cover(sku, change)

    def _end_line(self, order: int, sku: int) -> None:
        del self.lacking[order][sku]
        self._waiting[sku].remove(order)
        if not self._waiting[sku]:
            del self._waiting[sku]
        if sku not in self._cover:
            self._offer(sku, -1)

    def _change_cover(self, sku: int, change: int) -> None:
        before = self._cover.pop(sku, 0)
        if before + change:
            self._cover[sku] = before + change
        if sku in self._waiting and not (before and before + change):
            self._offer(sku, -change * len(self._waiting[sku]))

    def _offer(self, sku: int, lines: int) -> None:
        for pod in self.shelves.holders[sku]:
            self._rank[pod] += lines * self._pods


class Station:
    """A wall with no clock: orders open in turn as places come free, and one pod comes at a time.

    Args:
        shelves: To pick from.
        orders: Each one's SKUs and their units. An order goes by its position here.
        places: Of the wall.
    """

    def __init__(
        self, shelves: Shelves, orders: Iterable[Iterable[tuple[int, float]]], places: int
    ) -> None:
        self.wall = Wall(shelves)
        self.opened = 0
        self._orders = iter(orders)
        self._places = places
        self._open_orders()

    def bring(self, pod: int) -> Iterator[tuple[int, Pick]]:
        """Each pick and its order: for the open orders, and for those that open in their places."""
        wall = self.wall
        wall.call(pod)
        while (order := wall.next_served(pod)) is not None:
            yield from ((order, pick) for pick in wall.serve(order, pod))
            if not wall.lacking[order]:
                wall.close(order)
                self._open_orders()
        wall.release(pod)

    def pod_for(self, order: int) -> int:
        """`Wall.best_pod`, where the shelves can fill the order."""
        pod = self.wall.best_pod(order)
        assert pod is not None
        return pod

    def _open_orders(self) -> None:
        wall = self.wall
        while len(wall.lacking) < self._places and (lines := next(self._orders, None)) is not None:
            wall.open(self.opened, lines)
            if not wall.lacking[self.opened]:
                wall.close(self.opened)
            self.opened += 1


def order_lines(starts: Ints, skus: Ints, units: Floats) -> list[list[tuple[int, float]]]:
    """Each order's SKUs and their units, from the arrays of a CSR matrix [orders, skus]."""
    lines = list(zip(skus.tolist(), units.tolist(), strict=True))
    return [
        lines[first:end]
        for first, end in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True)
    ]
