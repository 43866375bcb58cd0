"""Swaps of two new copies between pods. The demand must fill every empty slot."""

import numpy as np

from annealers.chain import Chain, accepts, below, compiled, inlined


@inlined
def _replaced(held, first, pairs, beside, pod, seat, new):
    """What `pod` gains with `new` in that seat. Only a SKU's first copy in a pod earns."""
    old = held[seat]
    gained = np.float64(beside[pod, new])
    lost = np.float64(beside[pod, old])
    has_new = has_old = False
    seen = np.uint64(0)
    for other in range(first[pod], first[pod + 1]):
        if other == seat:
            continue
        sku = held[other]
        has_new |= sku == new
        has_old |= sku == old
        bit = np.uint64(1) << np.uint64(sku & 63)  # spares most searches for an earlier copy
        repeated = False
        if seen & bit:
            for earlier in range(first[pod], other):
                repeated |= earlier != seat and held[earlier] == sku
        seen |= bit
        if not repeated:
            gained += pairs[new, sku]
            lost += pairs[old, sku]
    return (0.0 if has_new else gained) - (0.0 if has_old else lost)


@compiled
def _swaps(tables, state, rng, temperature, count):
    pod, first, pairs, beside = tables
    held = state[0]
    change = 0.0
    for _ in range(count):
        one, other = below(rng, len(held)), below(rng, len(held))
        if pod[one] == pod[other] or held[one] == held[other]:
            continue
        gain = _replaced(held, first, pairs, beside, pod[one], one, held[other])
        gain += _replaced(held, first, pairs, beside, pod[other], other, held[one])
        if accepts(rng, -gain, temperature):
            held[one], held[other] = held[other], held[one]
            change -= gain
    return change


@inlined
def _looked_up(earns, copies, pairs, pod, old, new):
    leaves = copies[pod, old] == 1
    gain = -earns[pod, old] if leaves else 0.0
    if copies[pod, new] == 0:
        gain += earns[pod, new] - (pairs[old, new] if leaves else 0.0)
    return gain


@inlined
def _update(earns, copies, pairs, pod, old, new):
    copies[pod, old] -= 1
    copies[pod, new] += 1
    left, came = 1.0 * (copies[pod, old] == 0), 1.0 * (copies[pod, new] == 1)
    for sku in range(len(pairs)):
        earns[pod, sku] += came * pairs[new, sku] - left * pairs[old, sku]


@compiled
def _tabled_swaps(tables, state, rng, temperature, count):
    pod, _, pairs, _ = tables
    held, earns, copies = state
    change = 0.0
    for _ in range(count):
        one, other = below(rng, len(held)), below(rng, len(held))
        here, there, mine, theirs = pod[one], pod[other], held[one], held[other]
        if here == there or mine == theirs:
            continue
        gain = _looked_up(earns, copies, pairs, here, mine, theirs)
        gain += _looked_up(earns, copies, pairs, there, theirs, mine)
        if accepts(rng, -gain, temperature):
            _update(earns, copies, pairs, here, mine, theirs)
            _update(earns, copies, pairs, there, theirs, mine)
            held[one], held[other] = theirs, mine
            change -= gain
    return change


class Swaps(Chain):
    """A move is scored from the two pods' slots."""

    moves = staticmethod(_swaps)

    def __init__(self, problem, start):
        self.stock = problem.stock
        self.empty = problem.stock < 0
        pods, pod = np.unique(np.nonzero(self.empty)[0], return_inverse=True)
        pairs = np.array(problem.correlation, np.float32)
        beside = np.array([pairs[np.unique(row[row >= 0])].sum(0) for row in self.stock[pods]])
        np.fill_diagonal(pairs, 0)
        self.tables = pod, np.searchsorted(pod, np.arange(len(pods) + 1)), pairs, beside
        self.state = (start[self.empty],)

    def solution(self, kept):
        slots = self.stock.copy()
        slots[self.empty] = kept[0]
        return slots


class TabledSwaps(Swaps):
    """A move is scored in O(1) from what each SKU would earn in each pod, which suits wide pods."""

    moves = staticmethod(_tabled_swaps)

    def __init__(self, problem, start):
        super().__init__(problem, start)
        pod, first, pairs, beside = self.tables
        held = self.state[0]
        copies = np.zeros(beside.shape, np.int8)
        np.add.at(copies, (pod, held), 1)
        mates = [pairs[np.unique(row)].sum(0, np.float64) for row in np.split(held, first[1:-1])]
        self.state = held, beside + np.array(mates), copies
