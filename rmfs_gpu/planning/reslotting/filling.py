"""Putting SKUs into empty slots. The search moves them on from there, at no cost in moves."""

import heapq

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.planning.reslotting.rules import Rules

_FIRST_LOOK = 32  # empty slots; one of them nearly always suits


class Shelves:
    def __init__(self, rules: Rules, slots: Ints) -> None:
        self._rules = rules
        self.slots = slots.copy()
        empty = np.flatnonzero((slots < 0) & ~rules.fixed)
        self._empty = np.random.default_rng(0).permutation(empty)
        self._no_room: set[tuple[bytes, int]] = set()

    @property
    def full(self) -> bool:
        return not len(self._empty)

    def put(self, sku: int, twice_in_a_pod: bool = False) -> bool:
        """False if no empty slot suits."""
        rules = self._rules
        kind = rules.fits[sku].tobytes(), int(rules.foes[sku])
        if kind in self._no_room:
            return False
        for count in _FIRST_LOOK, len(self._empty):
            pod, slot = np.divmod(self._empty[:count], self.slots.shape[1])
            held = self.slots[pod]
            allowed = rules.fits[sku, rules.size[pod, slot]]
            allowed &= ~(rules.group[held] & rules.foes[sku]).any(1)
            for at in np.flatnonzero(allowed & (twice_in_a_pod | (held != sku).all(1)))[:1]:
                self.slots[pod[at], slot[at]] = sku
                self._empty[at] = self._empty[0]
                self._empty = self._empty[1:]
                return True
        if not allowed.any():
            self._no_room.add(kind)
        return False


def copies_in(slots: Ints, skus: int) -> Ints:
    return np.bincount(slots[slots >= 0], minlength=skus)


def topped_up(rules: Rules, slots: Ints, demand: Floats) -> Ints:
    """Each empty slot goes to the SKU with most demand for each of its slots (D'Hondt's rule)."""
    shelves = Shelves(rules, slots)
    copies = copies_in(slots, len(demand))
    queue = [(-demand[sku] / (copies[sku] + 1), sku) for sku in np.flatnonzero(demand * copies)]
    heapq.heapify(queue)
    while queue and not shelves.full:
        sku = heapq.heappop(queue)[1]
        if shelves.put(int(sku)):
            copies[sku] += 1
            heapq.heappush(queue, (-demand[sku] / (copies[sku] + 1), sku))
    return shelves.slots


def without_surplus(rules: Rules, slots: Ints, copies: Ints) -> Ints:
    """With no SKU in more slots than `copies`. Those that it does not have today go first."""
    stored = rules.stock.slots
    alike = rules.size[:, :, None] == rules.size[:, None]
    at_home = ((slots[:, :, None] == stored[:, None]) & alike).any(2) * 1 + (slots == stored)
    flat = slots.ravel().copy()
    order = np.lexsort((-(at_home + rules.fixed).ravel(), flat))
    nth = np.arange(len(flat)) - np.searchsorted(flat[order], flat[order])
    flat[order[nth >= copies[flat[order]]]] = -1
    return flat.reshape(slots.shape)
