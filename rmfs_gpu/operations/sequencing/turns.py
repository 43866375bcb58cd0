"""When each order may have its turn: urgent ones first, and none too long after its arrival.

A turn is a place in the whole backlog. Stations work side by side, so the turns from
`position * stations` on are each station's order at that position.
"""

import heapq
from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints


class Turns(NamedTuple):
    """A queue that keeps the rules, and how far a search may depart from it."""

    queue: Ints  # [turns] the order, by its arrival
    earliest: Ints  # [turns] the first turn that this order may have
    latest: Ints  # [turns] and the last


def turns(priority: Floats, max_delay: int | None, due: Floats | None = None) -> Turns:
    """For orders of that `priority` [orders], which are listed as they arrived.

    Each turn goes to the most urgent order, of those to the soonest `due` [orders], and then to the
    oldest, unless one has fallen `max_delay` places behind. Orders of one priority that follow each
    other may then trade turns.
    """
    count = len(priority)
    max_delay = count if max_delay is None else min(max_delay, count)
    soonest = np.zeros(count) if due is None else due
    by_urgency = list(zip((-priority).tolist(), soonest.tolist(), range(count), strict=True))
    heapq.heapify(by_urgency)
    waiting = [True] * count
    taken = []
    for turn in range(count):
        order = turn - max_delay
        while order < 0 or not waiting[order]:
            *_, order = heapq.heappop(by_urgency)
        waiting[order] = False
        taken.append(order)
    queue = np.array(taken, np.int64)
    run = np.append(0, priority[queue][1:] != priority[queue][:-1]).cumsum()
    last_of_run = np.searchsorted(run, run, side="right") - 1
    return Turns(queue, np.searchsorted(run, run), np.minimum(last_of_run, queue + max_delay))


def with_due_as_priority(priority: Floats, due: Floats) -> Floats:
    """[orders] ranks, for which an earlier `due` counts after the `priority`."""
    pairs = np.column_stack([priority, -due])
    return np.unique(pairs, axis=0, return_inverse=True)[1].ravel().astype(np.float64)
