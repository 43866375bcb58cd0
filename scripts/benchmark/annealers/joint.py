"""Swaps of slots, swaps of locations, and other pods for an order's lines.

A move changes only the lines that it touches, and is undone from a log if it is refused.
"""

import numpy as np

from annealers.chain import Chain, accepts, below, compiled, inlined
from rmfs_gpu import JointSolution


@inlined
def _penalty(loads, sigma, delta):
    most = least = total = loads[0]
    for aisle in range(1, len(loads)):
        most, least, total = max(most, loads[aisle]), min(least, loads[aisle]), total + loads[aisle]
    return delta * (most - least) if most * len(loads) * sigma > total else 0.0


@inlined
def _serve(line, order, pod, served, taken, visits, loads, at, near, aisle):
    """Gives the line to `pod`, and returns the change in travel."""
    old = served[line]
    served[line] = pod
    rise = 0.0
    taken[order, old] -= 1
    if taken[order, old] == 0:
        visits[old] -= 1
        loads[aisle[at[old]]] -= 1
        rise -= near[at[old]]
    taken[order, pod] += 1
    if taken[order, pod] == 1:
        visits[pod] += 1
        loads[aisle[at[pod]]] += 1
        rise += near[at[pod]]
    return rise


@inlined
def _exchange(one, other, copy_sku, home, copy_in, holds):
    """Swaps the copies in two slots."""
    width = len(copy_in) // len(holds)
    for seat, to in (one, other), (other, one):
        copy = copy_in[seat]
        holds[seat // width, copy_sku[copy]] -= 1
        holds[to // width, copy_sku[copy]] += 1
        home[copy] = to
    copy_in[one], copy_in[other] = copy_in[other], copy_in[one]


@inlined
def _relocate(here, there, at, pod_at, visits, loads, near, aisle):
    one, other = pod_at[here], pod_at[there]
    moved = visits[one] - visits[other]
    loads[aisle[here]] -= moved
    loads[aisle[there]] += moved
    at[one], at[other] = there, here
    pod_at[here], pod_at[there] = other, one
    return moved * (near[there] - near[here])


@compiled
def _moves(tables, state, rng, temperature, count):
    order_of, sku_of, first_line, by_sku, first_by_sku, copy_sku, first_copy = tables[:7]
    near, aisle, sigma, delta = tables[7:]
    copy_in, at, served, home, pod_at, holds, taken, visits, loads = state
    width = len(copy_in) // len(holds)
    log = np.empty((2 * len(served), 2), np.int64)
    penalty = _penalty(loads, sigma, delta)
    change = 0.0
    for _ in range(count):
        kind = below(rng, 16)
        line = below(rng, len(served))
        order, sku = order_of[line], sku_of[line]
        lines = first_line[order + 1] - first_line[order]
        copy = first_copy[sku] + below(rng, first_copy[sku + 1] - first_copy[sku])
        rise = 0.0
        logged = 0
        one = other = -1
        if kind == 0:
            one, other = at[served[line]], below(rng, len(at))
            rise = _relocate(one, other, at, pod_at, visits, loads, near, aisle)
        elif kind < 8:  # another pod serves this line, or all that it can of the order
            pod = home[copy] // width
            for mate in range(first_line[order], first_line[order + 1]):
                wanted = mate == line or (kind < 5 and holds[pod, sku_of[mate]] > 0)
                if wanted and served[mate] != pod:
                    log[logged, 0], log[logged, 1] = mate, served[mate]
                    logged += 1
                    rise += _serve(mate, order, pod, served, taken, visits, loads, at, near, aisle)
        else:  # a copy goes to a pod that the order fetches, or to any that is fetched
            mate = first_line[order] + below(rng, lines) if kind < 14 else below(rng, len(served))
            one, other = home[copy], served[mate] * width + below(rng, width)
            if one // width == other // width or holds[other // width, sku]:
                continue
            _exchange(one, other, copy_sku, home, copy_in, holds)
            for seat, former in (other, one), (one, other):
                moved, came, left = copy_sku[copy_in[seat]], seat // width, former // width
                for index in range(first_by_sku[moved], first_by_sku[moved + 1]):
                    mate = by_sku[index]
                    its, pod = order_of[mate], served[mate]
                    if pod == left and not holds[left, moved]:
                        least = 1e30
                        for spare in range(first_copy[moved], first_copy[moved + 1]):
                            holder = home[spare] // width
                            cost = 0.0 if taken[its, holder] else near[at[holder]]
                            if cost < least:
                                pod, least = holder, cost
                    elif taken[its, pod] == 1 and (
                        taken[its, came] > 0 or near[at[came]] < near[at[pod]]
                    ):
                        pod = came
                    if pod != served[mate]:
                        log[logged, 0], log[logged, 1] = mate, served[mate]
                        logged += 1
                        rise += _serve(
                            mate, its, pod, served, taken, visits, loads, at, near, aisle
                        )
        after = _penalty(loads, sigma, delta)
        if accepts(rng, rise + after - penalty, temperature):
            change += rise + after - penalty
            penalty = after
            continue
        for entry in range(logged - 1, -1, -1):
            mate, pod = log[entry, 0], log[entry, 1]
            _serve(mate, order_of[mate], pod, served, taken, visits, loads, at, near, aisle)
        if kind == 0:
            _relocate(one, other, at, pod_at, visits, loads, near, aisle)
        elif one >= 0:
            _exchange(one, other, copy_sku, home, copy_in, holds)
    return change


class Moves(Chain):
    """`taken` counts the lines that each order takes from each pod."""

    KEPT = 3
    moves = staticmethod(_moves)

    def __init__(self, problem, start):
        self.shape = pods, width = start.slots.shape
        near, aisle = problem.station_distance, problem.aisle
        skus = np.arange(len(problem.slots_per_sku) + 1)
        sku_of = np.concatenate(problem.orders)
        self.first_line = np.cumsum([0, *map(len, problem.orders)])
        order_of = np.repeat(np.arange(len(problem.orders)), np.diff(self.first_line))
        by_sku = np.argsort(sku_of)
        home = np.argsort(start.slots, axis=None)
        self.copy_sku = start.slots.ravel()[home]
        self.tables = (
            *(order_of, sku_of, self.first_line, by_sku, np.searchsorted(sku_of[by_sku], skus)),
            *(self.copy_sku, np.searchsorted(self.copy_sku, skus)),
            *(near, aisle, problem.sigma, problem.delta),
        )
        holds = np.zeros((pods, len(skus)), np.int8)
        np.add.at(holds, (home // width, self.copy_sku), 1)
        picks = (np.asarray(start.picks[order]) for order in order_of)
        served = np.array([p[holds[p, sku].argmax()] for p, sku in zip(picks, sku_of, strict=True)])
        taken = np.zeros((len(problem.orders), len(near)), np.int16)
        np.add.at(taken, (order_of, served), 1)
        visits = (taken > 0).sum(0)
        at = np.append(start.location, np.setdiff1d(np.arange(len(near)), start.location))
        loads = np.bincount(aisle[at], visits).astype(np.int64)
        self.state = np.argsort(home), at, served, home, np.argsort(at), holds, taken, visits, loads

    def solution(self, kept):
        copy_in, at, served = kept
        picks = [np.unique(pods) for pods in np.split(served, self.first_line[1:-1])]
        return JointSolution(self.copy_sku[copy_in].reshape(self.shape), at[: self.shape[0]], picks)
