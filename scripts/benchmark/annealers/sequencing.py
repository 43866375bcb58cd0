"""One station. Each place on its wall has a row of orders, each open over a window of visits.

A line that its window misses is charged a visit of its own. So every state stands for a feasible
sequence of at most its cost, and a move is scored from the few windows that it touches.
"""

import numpy as np

from annealers.chain import Chain, accepts, below, compiled, inlined
from rmfs_gpu import PickSequence

_SPARE_WINDOWS = 1.2  # those with no order let the places have unequal numbers of orders
_MOST_LINES = 62  # of an order, since each is a bit


@inlined
def _missed(offers, visits, order, first, last):
    """`offers[order, pod]` has a bit for each line that the pod holds, and its last column all."""
    lacking = offers[order, -1]
    for turn in range(first, last + 1):
        lacking &= ~offers[order, visits[turn]]
    # The pod must come again for the next order, if this one was to be done at once.
    count = 1 if lacking and first == last else 0
    while lacking:
        lacking &= lacking - 1
        count += 1
    return count


@inlined
def _windows(offers, visits, rows, bounds, place, first, last):
    total = 0
    for k in range(max(first, 0), min(last + 1, rows.shape[1])):
        total += _missed(offers, visits, rows[place, k], bounds[place, k], bounds[place, k + 1])
    return total


@inlined
def _over(offers, visits, rows, bounds, window_at, first, last):
    """The cost of all windows that have any of these visits."""
    total = 0
    for place in range(len(rows)):
        k = window_at[place, first]
        while k < rows.shape[1] and bounds[place, k] <= last:
            total += _missed(offers, visits, rows[place, k], bounds[place, k], bounds[place, k + 1])
            k += 1
    return total


@inlined
def _index(bounds, window_at, place, first, last):
    """Notes the first window that has each visit, after those windows have changed."""
    for k in range(max(first, 0), min(last + 1, bounds.shape[1] - 1)):
        for turn in range(bounds[place, k] + 1, bounds[place, k + 1] + 1):
            window_at[place, turn] = k


@inlined
def _shift(rng, bounds, place, k):
    """Moves an inner bound between its neighbours."""
    if 0 < k < bounds.shape[1] - 1:
        least, most = bounds[place, k - 1], bounds[place, k + 1]
        bounds[place, k] = least + below(rng, most - least + 1)


@compiled
def _moves(tables, state, rng, temperature, count):
    offers, useful, first_useful = tables
    visits, rows, bounds, window_at = state
    places, windows = rows.shape
    nobody = offers.shape[1] - 2  # the pod of a visit that is not made
    change = 0.0
    for _ in range(count):
        kind = below(rng, 16)
        place, k = below(rng, places), below(rng, windows)
        if kind < 4:  # another pod, or two visits in each other's turn
            one = other = below(rng, len(visits) - 3)
            old = visits[one]
            order = rows[place, window_at[place, one]]
            choices = first_useful[order + 1] - first_useful[order]
            if kind == 0:
                other += 1 + below(rng, 3)
                new = visits[other]
            elif choices and below(rng, 8):
                new = useful[first_useful[order] + below(rng, choices)]
            else:
                new = nobody
            if new == old:
                continue
            rise = 0 if kind == 0 else int(old == nobody) - int(new == nobody)
            rise -= _over(offers, visits, rows, bounds, window_at, one, other)
            visits[other], visits[one] = old, new
            rise += _over(offers, visits, rows, bounds, window_at, one, other)
            if accepts(rng, rise, temperature):
                change += rise
            else:
                visits[other], visits[one] = new, old
        elif kind < 8:  # a bound moves, and the orders on its two sides may change places
            if k == 0:
                continue
            old, before, after = bounds[place, k], rows[place, k - 1], rows[place, k]
            rise = -_windows(offers, visits, rows, bounds, place, k - 1, k)
            _shift(rng, bounds, place, k)
            if kind < 6:
                rows[place, k - 1], rows[place, k] = after, before
            rise += _windows(offers, visits, rows, bounds, place, k - 1, k)
            if accepts(rng, rise, temperature):
                change += rise
                _index(bounds, window_at, place, k - 1, k)
            else:
                bounds[place, k], rows[place, k - 1], rows[place, k] = old, before, after
        else:  # two orders in each other's window
            there, j = below(rng, places), below(rng, windows)
            if there == place and j == k:
                continue
            rise = -_windows(offers, visits, rows, bounds, place, k, k)
            rise -= _windows(offers, visits, rows, bounds, there, j, j)
            rows[place, k], rows[there, j] = rows[there, j], rows[place, k]
            rise += _windows(offers, visits, rows, bounds, place, k, k)
            rise += _windows(offers, visits, rows, bounds, there, j, j)
            if accepts(rng, rise, temperature):
                change += rise
            else:
                rows[place, k], rows[there, j] = rows[there, j], rows[place, k]
    return change


class Windows(Chain):
    """Only the start's length is used: a share of it is the room for visits."""

    KEPT = 3
    room = 0.7
    moves = staticmethod(_moves)

    def __init__(self, problem, start):
        if problem.stations > 1 or max(map(len, problem.orders)) > _MOST_LINES:
            raise ValueError(f"it takes one station, and orders of up to {_MOST_LINES} lines")
        self.orders = len(problem.orders)
        places = problem.open_orders
        windows = int(_SPARE_WINDOWS * self.orders / places) + 1
        self.nobody = pods = len(problem.stock)
        self.offers = offers = np.zeros((places * windows, pods + 2), np.int64)
        for order, skus in enumerate(problem.orders):
            bits = 1 << np.arange(len(skus))
            offers[order, :pods] = (problem.stock[:, :, None] == skus).any(1) @ bits
            offers[order, -1] = bits.sum()
        order, useful = np.nonzero(offers[:, :pods])
        self.tables = offers, useful.copy(), np.searchsorted(order, np.arange(len(offers) + 1))
        turns = max(int(self.room * len(start.visits[0])), 4)
        ends = np.linspace(0, turns - 1, windows + 1).astype(np.int64)
        window_at = np.searchsorted(ends[1:], np.arange(turns))
        rows = np.arange(len(offers)).reshape(windows, places).T.copy()
        tiled = (np.tile(row, (places, 1)) for row in (ends, window_at))
        self.state = np.full(turns, pods), rows, *tiled

    def charged(self, kept):
        """The orders as they open, and the pods, with those for the lines that are missed."""
        visits, rows, bounds = kept
        fetched = [[pod] for pod in visits]
        opening = []
        spans = zip(bounds[:, :-1].flat, bounds[:, 1:].flat, rows.flat, strict=True)
        for first, last, order in sorted(spans):
            offers = self.offers[order]
            lacking = int(offers[-1] & ~np.bitwise_or.reduce(offers[visits[first : last + 1]]))
            bits = (1 << line for line in range(lacking.bit_length()) if lacking >> line & 1)
            fetched[first] += [(offers & bit).argmax() for bit in bits]
            if lacking and first == last:
                fetched[first].append(visits[first])
            opening.append((first, first < last, bool(lacking), len(opening), order))
        return [entry[-1] for entry in sorted(opening)], np.concatenate(fetched)

    def solution(self, kept):
        orders, pods = map(np.array, self.charged(kept))
        return PickSequence([orders[orders < self.orders]], [pods[pods != self.nobody]])


class FewerTurns(Windows):
    room = 0.55
