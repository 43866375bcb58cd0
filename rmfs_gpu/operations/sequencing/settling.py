"""One-line orders, settled without a search.

Such an order needs a place on the wall for one visit only. So the fewest pods that hold all the
demand are chosen, and each of these orders is given one of them. The other orders are searched with
the stock that is left. A pod's one-line orders then pass through a place that is free while it is
there anyway, or else get a visit of their own.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.operations.sequencing.picking import Picks, Work
from rmfs_gpu.operations.sequencing.wave import Wave
from rmfs_gpu.problems.sequencing.covering import Covering
from rmfs_gpu.problems.sequencing.reference import PickSequence, even_shares, replay

# The share of one-line orders from which settling beats a search of all orders together. In a small
# backlog that search is good, so it takes more.
_SHARE_OF_MANY, _SHARE_OF_FEW = 0.5, 0.9
_MANY_ORDERS = 1000


def is_worth_settling(sizes: Ints) -> bool:
    """For orders of so many lines each."""
    least = _SHARE_OF_MANY if len(sizes) > _MANY_ORDERS else _SHARE_OF_FEW
    return bool(len(sizes) and (sizes == 1).mean() >= least)


def settled(wave: Wave, search: Callable[[Ints, Floats], Work]) -> Work:
    """For a `wave` whose orders may have any turn.

    `search` sequences some of its orders from a quantity [pods, slots], in the wave's numbers.
    """
    count, skus = wave.units.shape
    cover = Covering.of_stock(wave.slots, wave.quantity, wave.units.sum(axis=0)).fewest_pods()
    alone, left = _one_line_picks(wave, cover)
    others = np.setdiff1d(np.arange(count), alone.order)
    searched = search(others, left) if len(others) else Work.idle(wave.stations)
    picks = Picks.joined([alone, searched.picks])
    tied = wave.tied(picks, np.arange(skus + 1) < skus)
    waiting: dict[int, list[int]] = defaultdict(list)  # orders, by pod
    for order, pod in sorted(set(zip(alone.order.tolist(), alone.pod.tolist(), strict=True))):
        waiting[pod].append(order)
    planned = PickSequence(searched.orders, searched.picks.pods(wave.stations))
    whole = _with_one_line_orders(planned, waiting, tied)
    return Work(list(whole.orders), tied.picks(whole))


def _one_line_picks(wave: Wave, cover: Ints) -> tuple[Picks, Floats]:
    """For the one-line orders that a single pod of the `cover` can fill, and the units left.

    The largest go first, each to the pod that fits it most tightly, or the first on a tie.
    """
    units, left = wave.units, wave.quantity.copy()
    holders: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, slot in np.argwhere(wave.slots[cover] >= 0).tolist():
        holders[int(wave.slots[cover[at], slot])][int(cover[at])].append(slot)
    orders = np.flatnonzero(np.diff(units.indptr) == 1)
    rows = []
    for order in orders[np.argsort(-units.data[units.indptr[orders]], kind="stable")].tolist():
        pods, wanted = holders[units.indices[units.indptr[order]]], units.data[units.indptr[order]]
        held = ((sum(left[pod, slot] for slot in slots), pod) for pod, slots in pods.items())
        _, pod = min((one for one in held if one[0] >= wanted), default=(0, -1))
        for slot in pods[pod] if pod >= 0 else ():
            if taken := min(left[pod, slot], wanted):
                rows.append((0, 0, pod, slot, order, taken))
                left[pod, slot] -= taken
                wanted -= taken
    return Picks.of_rows(rows), left


def _with_one_line_orders(
    planned: PickSequence, waiting: dict[int, list[int]], tied: Wave
) -> PickSequence:
    """Adds the `waiting` orders of each pod, so that the stations have equal numbers of orders."""
    counts = np.array([len(orders) for orders in planned.orders])
    room = (even_shares(tied.units.shape[0], counts) - counts).tolist()
    passing: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)  # by pod and station
    for station, (orders, pods) in enumerate(zip(planned.orders, planned.visits, strict=True)):
        own = tied.units[orders]
        opened, _, served = replay(own, tied.slots, tied.open_orders, pods)
        closes = np.zeros(len(orders), np.int64)
        np.maximum.at(closes, own.tocoo().row, served)
        visits = np.arange(len(pods))
        before = np.searchsorted(opened, visits)
        staying = before - np.searchsorted(np.sort(np.maximum(closes, opened + 1)), visits, "right")
        for visit in np.flatnonzero(staying < tied.open_orders).tolist():
            passing[int(pods[visit])].setdefault(station, (int(before[visit]), visit))

    added: list[list[tuple[int, int, list[int]]]] = [[] for _ in room]  # position, visit and orders
    own_visits: list[list[int]] = [[] for _ in room]

    def give(station: int, pod: int, position: int, visit: int) -> None:
        orders, waiting[pod] = waiting[pod][: room[station]], waiting[pod][room[station] :]
        room[station] -= len(orders)
        added[station].append((position, visit, orders))

    for pod in sorted(waiting, key=lambda pod: len(waiting[pod])):
        for station in sorted(passing[pod], key=lambda station: -room[station]):
            give(station, pod, *passing[pod][station])
    queue = [(-len(orders), pod) for pod, orders in waiting.items() if orders]
    heapq.heapify(queue)
    while queue:
        pod = heapq.heappop(queue)[1]
        station = int(np.argmax(room))
        give(station, pod, counts[station], len(planned.visits[station]) + len(own_visits[station]))
        own_visits[station].append(pod)
        if waiting[pod]:
            heapq.heappush(queue, (-len(waiting[pod]), pod))

    sequences = []
    for orders, groups in zip(planned.orders, map(sorted, added), strict=True):
        positions = [position for position, _, own in groups for _ in own]
        sequences.append(
            np.insert(orders, positions, [order for *_, own in groups for order in own])
        )
    pods_in_turn = zip(planned.visits, own_visits, strict=True)
    return PickSequence(
        sequences, [np.append(one, more).astype(np.int64) for one, more in pods_in_turn]
    )
