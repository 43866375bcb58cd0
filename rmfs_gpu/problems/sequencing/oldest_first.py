"""The simple way: orders open as they came, and a station fetches for its oldest."""

import heapq

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.sequencing.reference import Backlog, PickSequence, free_cells
from rmfs_gpu.warehouse.wall import wall_visits


def oldest_first(backlog: Backlog) -> PickSequence:
    """The orders are `dealt`, and each station picks as `warehouse/wall.py` does."""
    return picked_oldest_first(backlog, dealt(backlog))


def picked_oldest_first(backlog: Backlog, orders: list[Ints]) -> PickSequence:
    """For each station's `orders`."""
    rules = backlog.slots, backlog.open_orders
    return PickSequence(orders, [wall_visits(backlog.lines[own], *rules).pod for own in orders])


def dealt(backlog: Backlog) -> list[Ints]:
    """Each station's orders: those that are open there, and then its turns of those that wait."""
    position, station = free_cells(backlog.shares, backlog.open_counts)
    waiting = _queue(backlog, position.tolist())
    return [
        np.append(np.flatnonzero(backlog.open_at == at), waiting[station == at])
        for at in range(backlog.stations)
    ]


def _queue(backlog: Backlog, positions: list[int]) -> Ints:
    """The orders that wait, each turn going to the one due soonest, or on a tie to the oldest.

    If any sequence keeps to the orders' positions, this one does. Else it raises `InputError`.
    """
    earliest = backlog.earliest.tolist()
    latest = backlog.latest.tolist()
    by_earliest = np.argsort(backlog.earliest, kind="stable")[::-1]
    not_yet = by_earliest[backlog.open_at[by_earliest] < 0].tolist()
    ready: list[tuple[int, int]] = []
    taken = []
    for position in positions:
        while not_yet and earliest[not_yet[-1]] <= position:
            order = not_yet.pop()
            heapq.heappush(ready, (latest[order], order))
        if not ready:
            raise InputError(f"earliest leaves too few orders for position {position}")
        due, order = heapq.heappop(ready)
        if due < position:
            raise InputError(f"latest cannot be met: order {order} finds no position up to {due}")
        taken.append(order)
    return np.array(taken, np.int64)
