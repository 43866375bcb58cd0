"""The difference between two layouts, as short chains of moves that can each be made alone."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.planning.reslotting.rules import Rules

_OUTSIDE = -1  # stands for the empty slots, so that an open chain is a cycle too


@dataclasses.dataclass(frozen=True)
class Chain:
    """Each slot's SKU goes to the next slot. Slots are flat indices.

    If `closed`, the last one's goes to the first. If not, the last is empty today, and the first
    gets `fill`, which may be -1. A chain of one slot only fills it.
    """

    slots: tuple[int, ...]
    closed: bool
    fill: int = -1
    needs_next: bool = False  # a rule may be broken until the next chain is made too

    @property
    def moves(self) -> int:
        return len(self.slots) - (not self.closed)

    def after(self, stored: Ints) -> list[int]:
        """What its slots then hold."""
        held = stored.flat[list(self.slots)].tolist()
        return [held[-1] if self.closed else self.fill, *held[:-1]]


def chains(rules: Rules, target: Ints) -> list[Chain]:
    """They lead to `target`, but for the order of slots in a compartment."""
    stored = rules.stock.slots.ravel().tolist()
    place = rules.compartment.ravel().tolist()
    free = np.flatnonzero(~rules.fixed).tolist()
    arriving = Counter((place[slot], int(target.flat[slot])) for slot in free)
    leaving: dict[int, list[int]] = defaultdict(list)
    empty: dict[int, list[int]] = defaultdict(list)
    for slot in free:
        if stored[slot] < 0:
            empty[place[slot]].append(slot)
        elif arriving[place[slot], stored[slot]]:
            arriving[place[slot], stored[slot]] -= 1
        else:
            leaving[stored[slot]].append(slot)

    # A move is an edge between compartments, and carries the slot that it starts from.
    edges: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    fills: dict[int, list[int]] = defaultdict(list)
    balance: Counter[int] = Counter()
    for there, sku in arriving.elements():
        if leaving[sku]:
            slot = leaving[sku].pop()
            edges[place[slot]][there].append(slot)
            balance[there] += 1
            balance[place[slot]] -= 1
        elif sku >= 0:
            fills[there].append(sku)
    for there, surplus in balance.items():
        for _ in range(surplus):
            edges[there][_OUTSIDE].append(empty[there].pop())
        for _ in range(-surplus):
            edges[_OUTSIDE][there].append(_OUTSIDE)

    found = [
        Chain((slot,), False, fills[there].pop())
        for there, slots in empty.items()
        for slot in slots
        if fills[there]
    ]
    for cycle in _cycles(edges):
        if _OUTSIDE in cycle:
            cut = cycle.index(_OUTSIDE)
            slots = (*cycle[cut + 1 :], *cycle[:cut])
            waiting = fills[place[slots[0]]]
            found.append(Chain(slots, False, waiting.pop() if waiting else -1))
        else:
            found.append(Chain(tuple(cycle), True))
    return found


def _cycles(edges: dict[int, dict[int, list[int]]]) -> Iterator[list[int]]:
    """Every edge once. Plain swaps go first, and then a walk turns back as soon as it can."""

    def use(tail: int, head: int) -> int:
        slot = edges[tail][head].pop()
        if not edges[tail][head]:
            del edges[tail][head]
        return slot

    for tail in list(edges):
        for head in list(edges[tail]):
            while head in edges[tail] and tail in edges[head]:
                yield [use(tail, head), use(head, tail)]
    for start in list(edges):
        trail = [start]
        slots = []
        while onward := edges[trail[-1]]:
            back = next((at for at in reversed(range(len(trail))) if trail[at] in onward), None)
            head = next(iter(onward)) if back is None else trail[back]
            slots.append(use(trail[-1], head))
            if back is None:
                trail.append(head)
            else:
                yield slots[back:]
                del trail[back + 1 :], slots[back:]
