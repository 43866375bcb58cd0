"""Starts that keep the rules: SKUs put into empty slots, and pods brought within their weight."""

import heapq
from typing import Any

import numpy as np

from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu.problems.replenishment.greedy import random_fill
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.slots import copies_in, copy_numbers

_FIRST_LOOK = 32  # empty slots; one of them nearly always suits
_LIGHTEST_SLOTS = 2048  # of the lightest pods; one of them nearly always helps


class SlotFiller:
    """Puts SKUs into random empty slots of a copy of `slots` [pods, slots], within `rules`."""

    def __init__(self, rules: Rules, slots: Ints) -> None:
        self._rules = rules
        self.slots = slots.copy()
        empty = np.flatnonzero((slots < 0) & ~rules.fixed)
        self._empty = np.random.default_rng(0).permutation(empty)
        self._unplaceable: set[tuple[bytes, int, int]] = set()  # kinds of SKU that no slot suits

    @property
    def full(self) -> bool:
        return not len(self._empty)

    def kind(self, sku: int) -> tuple[bytes, int, int]:
        """SKUs of one kind suit the same slots."""
        rules = self._rules
        load = 0 if rules.weights is None else int(rules.weights.load[sku])
        return rules.fits[sku].tobytes(), int(rules.foes[sku]), load

    def put(self, sku: int, twice_in_a_pod: bool = False) -> bool:
        """Give `sku` one more slot, or return false if no empty slot suits."""
        if self.kind(sku) in self._unplaceable:
            return False
        for count in _FIRST_LOOK, len(self._empty):
            pod, slot = np.divmod(self._empty[:count], self.slots.shape[1])
            allowed = self._suit(sku, pod, slot)
            suitable = allowed if twice_in_a_pod else allowed & (self.slots[pod] != sku).all(1)
            if suitable.any():
                at = suitable.argmax()
                self.slots[pod[at], slot[at]] = sku
                self._empty[at] = self._empty[0]
                self._empty = self._empty[1:]
                return True
        if not allowed.any():
            self._unplaceable.add(self.kind(sku))
        return False

    def replace(self, slot: int, sku: int) -> bool:
        """Put `sku` in this flat slot, whatever it holds, or return false if it does not suit."""
        held = self.slots.flat[slot]
        self.slots.flat[slot] = -1
        suits = bool(self._suit(sku, *np.divmod([slot], self.slots.shape[1]))[0])
        self.slots.flat[slot] = sku if suits else held
        if suits and held < 0:
            self._empty = self._empty[self._empty != slot]
        return suits

    def _suit(self, sku: int, pod: Ints, slot: Ints) -> Bools:
        """Whether each of these empty slots could take `sku`."""
        rules = self._rules
        allowed: Bools = rules.fits[sku, rules.size[pod, slot]]
        allowed &= ~(rules.group[self.slots[pod]] & rules.foes[sku]).any(1)
        allowed &= rules.spare_weight(self.slots, pod) >= self.kind(sku)[2]
        return allowed


def topped_up(rules: Rules, slots: Ints, demand: Floats, most: Ints | None = None) -> Ints:
    """Each empty slot goes to the SKU with most demand for each of its slots (D'Hondt's rule).

    `slots` is [pods, slots], and `demand` is [skus]. A SKU with no slot or no demand gets none.
    Nor does one that has its `most` [skus].
    """
    filler = SlotFiller(rules, slots)
    copies = copies_in(slots, len(demand))
    queue = [(-demand[sku] / (copies[sku] + 1), sku) for sku in np.flatnonzero(demand * copies)]
    heapq.heapify(queue)
    while queue and not filler.full:
        sku = heapq.heappop(queue)[1]
        if (most is None or copies[sku] < most[sku]) and filler.put(int(sku)):
            copies[sku] += 1
            heapq.heappush(queue, (-demand[sku] / (copies[sku] + 1), sku))
    return filler.slots


def without_surplus(rules: Rules, slots: Ints, copies: Ints) -> Ints:
    """`slots` [pods, slots], with no SKU in more of them than `copies` [skus].

    A SKU first loses the slots that it does not have today.
    """
    stored = rules.stock.slots
    offset = rules.compartment * len(rules.fits) + 1
    same_compartment = np.isin(offset + slots, offset + stored)
    same_slot = slots == stored
    priority = same_compartment.astype(int) + same_slot + rules.fixed
    flat = slots.ravel().copy()
    by_sku = np.lexsort((-priority.ravel(), flat))
    flat[copy_numbers(flat, by_sku) >= copies[flat]] = -1
    return flat.reshape(slots.shape)


def lightened(rules: Rules, slots: Ints) -> Ints | None:
    """`slots` [pods, slots] after a few swaps that keep the other rules, or None if none do.

    Each is the swap that most lessens the sum of the squares of the pods' excess weights.
    """
    if rules.weights is None:
        return slots
    load, room, _ = rules.weights
    slots = slots.copy()
    excess = load[slots].sum(1) - room
    if excess.sum() > 0:
        return None
    while excess.max() > 0:
        lightest = np.argsort(excess, kind="stable")
        for pod in lightest[::-1][: np.count_nonzero(excess > 0)]:
            swap = _best_swap(
                rules, slots, excess, pod, lightest[: _LIGHTEST_SLOTS // slots.shape[1] + 1]
            )
            if swap := swap or _best_swap(rules, slots, excess, pod, lightest):
                break
        else:
            return None
        slot, other, other_slot = swap
        slots[pod, slot], slots[other, other_slot] = slots[other, other_slot], slots[pod, slot]
        excess[[pod, other]] = load[slots[[pod, other]]].sum(1) - room[[pod, other]]
    return slots


def _best_swap(
    rules: Rules, slots: Ints, excess: Ints, pod: int, others: Ints
) -> tuple[int, int, int] | None:
    """A slot of `pod`, and one of the `others` with a slot of its own."""
    assert rules.weights is not None
    others = others[others != pod]
    own = slots[pod][:, None, None]  # [slot, other pod, its slot]
    theirs = slots[others]
    shed = (rules.weights.load[own] - rules.weights.load[theirs]).astype(float)

    def squared(over: Any) -> Any:
        return np.square(np.maximum(over, 0.0))

    taken = excess[others, None]
    gain = (
        squared(excess[pod]) + squared(taken) - squared(excess[pod] - shed) - squared(taken + shed)
    )
    allowed = ~rules.fixed[pod][:, None, None] & ~rules.fixed[others]
    allowed &= (
        rules.fits[own, rules.size[others]] & rules.fits[theirs, rules.size[pod][:, None, None]]
    )
    allowed &= (rules.foes[own] & np.bitwise_or.reduce(rules.group[theirs], axis=1)[:, None]) == 0
    allowed &= (rules.foes[theirs] & np.bitwise_or.reduce(rules.group[slots[pod]])) == 0
    gain = np.where(allowed & (shed > 0), gain, 0)
    if gain.max(initial=0) <= 0:
        return None
    slot, other, other_slot = np.unravel_index(gain.argmax(), gain.shape)
    return int(slot), int(others[other]), int(other_slot)


def with_copies(slots: Ints, copies: Ints) -> Ints:
    """`slots` [pods, slots], changed as little as it takes to give each SKU its `copies` [skus]."""
    flat = slots.ravel().copy()
    by_sku = np.argsort(flat, kind="stable")
    flat[copy_numbers(flat, by_sku) >= copies[flat]] = -1
    missing = copies - copies_in(flat, len(copies))
    free_slots = np.full(len(slots), slots.shape[1])
    return random_fill(np.random.default_rng(0), flat.reshape(slots.shape), free_slots, missing)
