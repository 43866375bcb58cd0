"""The difference between two layouts, as short chains of moves that can each be made alone."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.storage.rules import Rules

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
        return len(self.slots) if self.closed else len(self.slots) - 1

    def after(self, stored: Ints) -> list[int]:
        """What its slots hold once it is made, from today's `stored` [pods, slots]."""
        held = stored.flat[list(self.slots)].tolist()
        return [held[-1] if self.closed else self.fill, *held[:-1]]


def chains(rules: Rules, target: Ints) -> list[Chain]:
    """From today's stock to `target` [pods, slots], but for the order of slots in a compartment."""
    stored = rules.stock.slots.ravel().tolist()
    compartment = rules.compartment.ravel().tolist()
    free = np.flatnonzero(~rules.fixed).tolist()
    arriving = Counter((compartment[slot], int(target.flat[slot])) for slot in free)
    leaving: dict[int, list[int]] = defaultdict(list)  # slots, by SKU
    empty: dict[int, list[int]] = defaultdict(list)  # slots, by compartment
    for slot in free:
        if stored[slot] < 0:
            empty[compartment[slot]].append(slot)
        elif arriving[compartment[slot], stored[slot]]:
            arriving[compartment[slot], stored[slot]] -= 1
        else:
            leaving[stored[slot]].append(slot)

    # A move is an edge between compartments, and carries the slot that it starts from.
    edges: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    fills: dict[int, list[int]] = defaultdict(list)  # SKUs, by compartment
    balance: Counter[int] = Counter()  # moves into a compartment, less those out of it
    for destination, sku in arriving.elements():
        if leaving[sku]:
            slot = leaving[sku].pop()
            edges[compartment[slot]][destination].append(slot)
            balance[destination] += 1
            balance[compartment[slot]] -= 1
        elif sku >= 0:
            fills[destination].append(sku)
    for destination, surplus in balance.items():
        for _ in range(surplus):
            edges[destination][_OUTSIDE].append(empty[destination].pop())
        for _ in range(-surplus):
            edges[_OUTSIDE][destination].append(_OUTSIDE)

    result = [
        Chain((slot,), closed=False, fill=fills[destination].pop())
        for destination, slots in empty.items()
        for slot in slots
        if fills[destination]
    ]
    for cycle in _cycles(edges):
        if _OUTSIDE in cycle:
            cut = cycle.index(_OUTSIDE)
            slots = (*cycle[cut + 1 :], *cycle[:cut])
            waiting = fills[compartment[slots[0]]]
            result.append(Chain(slots, closed=False, fill=waiting.pop() if waiting else -1))
        else:
            result.append(Chain(tuple(cycle), closed=True))
    return result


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
            # The latest stop on the trail to which an edge leads back.
            back = next((at for at in reversed(range(len(trail))) if trail[at] in onward), None)
            head = next(iter(onward)) if back is None else trail[back]
            slots.append(use(trail[-1], head))
            if back is None:
                trail.append(head)
            else:
                yield slots[back:]
                del trail[back + 1 :]
                del slots[back:]
