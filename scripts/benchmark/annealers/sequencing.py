"""One station. First its orders are annealed, with greedy pods, and then orders and pods alike.

A change can alter every later visit, so a move is scored by a replay.
"""

import numpy as np

from annealers.chain import Chain, accepts, below, compiled, inlined
from rmfs_gpu import PickSequence

_REACH = 24  # places, of a move to nearby


@compiled
def _replay(tables, orders, planned, made):
    """Fetches those `planned` pods that serve a line, then greedy ones. Fills and counts `made`."""
    first_line, sku_of, slots, holds, holder, first_holder, places = tables[:7]
    wanted = np.zeros(holds.shape[1], np.int64)  # a bit for each place on the wall that lacks it
    lacking = np.zeros(places, np.int64)
    order_at = np.zeros(places, np.int64)
    offer = np.zeros(len(slots))
    opened = visits = turn = 0
    pod = len(slots)  # the row of `holds` that is empty
    while True:
        for place in range(places):
            while lacking[place] == 0 and opened < len(orders):
                order = order_at[place] = orders[opened]
                opened += 1
                for line in range(first_line[order], first_line[order + 1]):
                    if not holds[pod, sku_of[line]]:
                        wanted[sku_of[line]] |= 1 << place
                        lacking[place] += 1
        pod = -1
        while pod < 0 and turn < len(planned):
            for slot in range(slots.shape[1]):
                if wanted[slots[planned[turn], slot]]:
                    pod = planned[turn]
            turn += 1
        if pod < 0:
            offer[:] = 0
            most = 0.0
            for place in range(places):
                for line in range(first_line[order_at[place]], first_line[order_at[place] + 1]):
                    sku = sku_of[line]
                    if wanted[sku] >> place & 1:
                        weight = (
                            1 + 1 / lacking[place]
                        )  # an order that is nearly done frees a place
                        for index in range(first_holder[sku], first_holder[sku + 1]):
                            offer[holder[index]] += weight
                            if offer[holder[index]] > most:
                                pod = holder[index]
                                most = offer[pod]
        if pod < 0:
            return visits
        made[visits] = pod
        visits += 1
        for slot in range(slots.shape[1]):
            sku = slots[pod, slot]
            if wanted[sku]:
                for place in range(places):
                    lacking[place] -= wanted[sku] >> place & 1
                wanted[sku] = 0


@inlined
def _rearrange(rng, row, length):
    """Swaps two entries, or moves one."""
    one = below(rng, length)
    other = one + below(rng, 2 * _REACH + 1) - _REACH if below(rng, 3) else below(rng, length)
    other = min(max(other, 0), length - 1)
    moved = row[one]
    if below(rng, 2):
        row[one] = row[other]
    else:
        step = 1 if other > one else -1
        for index in range(one, other, step):
            row[index] = row[index + step]
    row[other] = moved


@compiled
def _moves(tables, state, rng, temperature, count):
    slots, holder, first_holder, keeps_visits = tables[2], tables[4], tables[5], tables[7]
    orders, visits, length = state
    tried, planned, made = orders.copy(), visits.copy(), visits.copy()
    change = 0.0
    for _ in range(count):
        kept = length[0] if keeps_visits else 0
        for index in range(len(orders)):
            tried[index] = orders[index]
        for index in range(kept):
            planned[index] = visits[index]
        kind = below(rng, 8) if keeps_visits else 0
        if kind < 2:
            _rearrange(rng, tried, len(tried))
        elif kind < 6:
            _rearrange(rng, planned, kept)
        else:  # another pod with one of a visit's SKUs
            visit = below(rng, kept)
            sku = slots[planned[visit], below(rng, slots.shape[1])]
            copies = first_holder[sku + 1] - first_holder[sku]
            if copies < 2:
                continue
            planned[visit] = holder[first_holder[sku] + below(rng, copies)]
        after = _replay(tables, tried, planned[:kept], made)
        if accepts(rng, after - length[0], temperature):
            change += after - length[0]
            length[0] = after
            for index in range(len(orders)):
                orders[index] = tried[index]
            for index in range(after):
                visits[index] = made[index]
    return change


class Orders(Chain):
    KEPT = 3
    keeps_visits = False
    moves = staticmethod(_moves)

    def __init__(self, problem, start):
        sku_of = np.concatenate(problem.orders)
        blank = problem.stock.max() + 1
        slots = np.where(problem.stock < 0, blank, problem.stock)
        holds = np.zeros((len(slots) + 1, blank + 1), bool)
        holds[np.arange(len(slots))[:, None], slots] = True
        sku, holder = np.nonzero(holds.T)
        self.tables = (
            *(np.cumsum([0, *map(len, problem.orders)]), sku_of, slots, holds, holder.copy()),
            *(np.searchsorted(sku, np.arange(blank + 2)), problem.open_orders, self.keeps_visits),
        )
        (orders,), (planned,) = np.array(start.orders), np.array(start.visits)
        visits = np.zeros(len(sku_of) + 1, np.int64)
        length = _replay(self.tables, orders, planned if self.keeps_visits else planned[:0], visits)
        self.state = orders, visits, np.array([length])

    def solution(self, kept):
        orders, visits, (length,) = kept
        return PickSequence([orders], [visits[:length]])


class OrdersAndVisits(Orders):
    keeps_visits = True
