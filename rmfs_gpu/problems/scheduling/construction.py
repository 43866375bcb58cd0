"""A first schedule: share the orders, choose the pods, and dispatch."""

import itertools
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.deadline import until_overdue
from rmfs_gpu.problems.scheduling.batch import Batch, Picks
from rmfs_gpu.problems.scheduling.fleet import assign_robots, cover_without
from rmfs_gpu.problems.scheduling.reference import Schedule, assemble, pair_off

_BUILT_STARTS = 4  # each takes a dispatch, so a large population repeats them
_TOUR_FULL = 1e9  # the price of a stop beyond `most_stops`
_WORK_JITTER = (0.8, 1.2)  # a factor on a group's work when groups are sorted, so starts differ
_DETOUR_LEGS = 2  # the price of a further stop, in mean legs for each stop that the pod has
_TIE_BREAK = 1e-6  # the weight of a second criterion, too small to outweigh a real difference


def first_schedules(
    batch: Batch,
    cover: Ints,
    rng: np.random.Generator,
    count: int,
    with_one_cover: int = _BUILT_STARTS,
) -> list[tuple[Schedule, Picks]]:
    """At most `count` of `construct`'s, or `with_one_cover` where every pod can have a robot."""
    few_robots = batch.robots < len(batch.useful)
    covers = [cover] * min(count, _BUILT_STARTS if few_robots else with_one_cover)
    if few_robots:  # few moves replace a pod whose lines must be split
        left_out = rng.permutation(cover)
        for start, pod in until_overdue(zip(range(1, len(covers)), left_out, strict=False)):
            other = cover_without(pod, batch.stock, batch.wanted, batch.robots)
            if other is not None:
                covers[start] = other
    return [construct(batch, pods, rng) for pods in until_overdue(covers)]


def construct(batch: Batch, cover: Ints, rng: np.random.Generator) -> tuple[Schedule, Picks]:
    """A schedule by greedy rules, and its picks by order. It may break `most_stops`.

    The pods of `cover`, which hold all ordered units, are sure to get robots.
    """
    robot = _urgent_robots(batch, cover)
    station = _share_orders(batch, robot, rng)
    picks = choose_pods(batch, station, robot, rng)
    return dispatch(batch, station, robot, batch.merged(station, picks)), picks


def order_counts(batch: Batch, rng: np.random.Generator) -> Ints:
    """[stations] how many orders each gets. Those that can start first take the odd ones."""
    least, most = batch.quota
    by_start = np.argsort(_first_start(batch) + rng.random(batch.stations))
    odd = by_start[(most > least)[by_start]][: len(batch.demand) - least.sum()]
    counts: Ints = least + np.isin(np.arange(batch.stations), odd)
    return counts


def _first_start(batch: Batch) -> Floats:
    arrival = batch.robot_to_pod.min(0)[:, None] + batch.pod_to_station
    start: Floats = np.maximum(arrival[batch.useful].min(0), batch.station_ready)
    return start


def _urgent_robots(batch: Batch, cover: Ints) -> Ints:
    """The cover and the nearest other pods. Stations wait for the first, so those count most."""
    arrival = batch.robot_to_pod + batch.pod_to_station.min(1)
    others = np.setdiff1d(batch.useful, cover)
    others = others[np.argsort(arrival.min(0)[others], kind="stable")]
    late = (arrival - arrival[:, batch.useful].min()).clip(0)
    cost = np.log1p(late / (1 + batch.handling_time))
    return assign_robots(cost, np.append(cover, others)[: batch.robots])


def _first_pods(batch: Batch, robot: Ints) -> tuple[Ints, Floats]:
    """A first pod for each station, a different one if there are enough, and when it can start."""
    carried = np.flatnonzero(robot >= 0)
    arrival = batch.lift_times(robot)[:, None] + batch.pod_to_station
    start = np.maximum(arrival[carried], batch.station_ready)
    first_pod = start.argmin(0)
    pods, stations = linear_sum_assignment(start)
    first_pod[stations] = pods
    return carried[first_pod], start[first_pod, np.arange(batch.stations)]


def _share_orders(batch: Batch, robot: Ints, rng: np.random.Generator) -> Ints:
    """Orders that are linked by SKUs stay together where they fit, since a SKU is handled once."""
    lines = scipy.sparse.csr_array(batch.demand > 0, dtype=np.float32)
    links = lines @ lines.T
    component = connected_components(links, directed=False)[1]
    linked_order = reverse_cuthill_mckee(links, symmetric_mode=True)
    groups = [
        linked_order[component[linked_order] == number] for number in range(component.max() + 1)
    ]

    def work(orders: Ints) -> float:
        return float(batch.work(slice(None), batch.demand[orders].sum(0)).sum())

    free_slots = order_counts(batch, rng)
    first_pod, load = _first_pods(batch, robot)
    even_load = (load[free_slots > 0].sum() + work(linked_order)) / np.count_nonzero(free_slots)
    groups.sort(key=lambda orders: (len(orders), work(orders) * rng.uniform(*_WORK_JITTER)))
    station = np.zeros(len(batch.demand), np.int64)

    def assign(orders: Ints, place: Any) -> None:
        station[orders] = place
        free_slots[place] -= len(orders)
        load[place] += work(orders)

    asked = np.array([batch.demand[orders].sum(0) for orders in groups])
    sizes = np.array(list(map(len, groups)))
    waiting = np.ones(len(groups), bool)
    for place in np.argsort(load):  # work for the pod that can be there first
        servable = batch.work(slice(None), np.minimum(asked, batch.stock[first_pod[place]])).sum(1)
        fits = sizes <= free_slots[place]
        work_per_order = servable / sizes * waiting * fits
        if work_per_order.any():
            best = work_per_order.argmax()
            waiting[best] = False
            assign(groups[best], place)
    groups = list(itertools.compress(groups, waiting))
    while groups:
        orders = groups.pop()
        most_free = free_slots.max()
        if len(orders) > most_free:
            groups.append(orders[most_free:])
            orders = orders[:most_free]
        # Best is the station whose need of work for each free slot these orders bring nearest
        # to that of all stations.
        work_per_slot = (even_load - load)[free_slots > 0].sum() / free_slots.sum()
        excess = load + work_per_slot * free_slots - even_load
        price = excess * (work(orders) - work_per_slot * len(orders)) - free_slots
        assign(orders, np.where(free_slots >= len(orders), price, np.inf).argmin())
    return station


def choose_pods(batch: Batch, station: Ints, robot: Ints, rng: np.random.Generator) -> Picks:
    """SKUs with few holders first, each from pods that are near, idle, or coming anyway.

    `station` [orders] is where each order is picked. Only pods with a `robot` [pods] are used.
    """
    arrival = batch.lift_times(robot)[:, None] + batch.pod_to_station
    stock = batch.stock * (robot >= 0)[:, None]
    busy = np.zeros(batch.pods)
    visited = np.zeros(arrival.shape, bool)
    detour = _DETOUR_LEGS * batch.station_to_station.mean()
    skus = np.flatnonzero(batch.wanted)
    picks = []
    holder_counts = (stock[:, skus] > 0).sum(0)
    for sku in skus[np.argsort(holder_counts + rng.random(len(skus)))]:
        holders = np.flatnonzero(stock[:, sku])
        orders = np.flatnonzero(batch.demand[:, sku])
        for place in np.unique(station[orders]):
            local_orders = orders[station[orders] == place]
            asked = batch.demand[local_orders, sku]
            left = stock[holders, sku]
            stops = visited[holders].sum(1)
            further = ~visited[holders, place]
            price = arrival[holders, place] + busy[holders] + further * stops * detour
            price += _TOUR_FULL * (further & (stops >= batch.stop_limit))
            # Pods within the limit on stops first, then those that give most, then the cheapest.
            ranked = np.lexsort((price, -np.minimum(left, asked.sum()), price >= _TOUR_FULL))
            line, source, units = pair_off(asked, left[ranked])
            pod = holders[ranked][source]
            np.subtract.at(stock[:, sku], pod, units)
            np.add.at(busy, pod, batch.work(sku, units))
            visited[pod, place] = True
            picks.append((local_orders[line], np.full(len(pod), sku), pod, units))
    return Picks(*map(np.concatenate, zip(*picks, strict=True)))


def dispatch(
    batch: Batch,
    station: Ints,
    robot: Ints,
    picks: Ints,
    bias: Floats | None = None,
    turn: Ints | None = None,
) -> Schedule:
    """Always begin the visit that can start first; on a tie, that of the pod with most left to do.

    Args:
        batch: The instance.
        station: [orders].
        robot: [pods]; -1 for none.
        picks: Rows (pod, station, sku, units) that do not repeat.
        bias: [pods, stations] seconds that are added to the start in that choice.
        turn: [pods, stations] each stop's place in its pod's route, from 0. This fixes the routes,
            and the pod that arrived first then wins a tie.
    """
    work = batch.visit_work(picks)
    pod, place = np.nonzero(work)
    arrival = batch.lift_times(robot)[pod] + batch.pod_to_station[pod, place]
    free = batch.station_ready.copy()
    to_do = work.sum(1)
    extra = np.zeros(len(pod)) if bias is None else bias[pod, place]
    stops_made = np.zeros(batch.pods, np.int64)
    sequence = []
    for _ in range(len(pod)):
        start = np.maximum(arrival, free[place])
        if turn is None:
            rank = start - _TIE_BREAK * to_do[pod]
        else:
            is_next_stop = turn[pod, place] == stops_made[pod]
            rank = np.where(is_next_stop, start + _TIE_BREAK * arrival, np.inf)
        visit = int((rank + extra).argmin())
        sequence.append(visit)
        served = pod[visit]
        here = place[visit]
        same_pod = pod == served
        free[here] = start[visit] + work[served, here]
        arrival[same_pod] = free[here] + batch.station_to_station[here, place[same_pod]]
        extra[visit] = np.inf  # never chosen again
        to_do[served] -= work[served, here]
        stops_made[served] += 1
    return assemble(batch, station, robot, np.stack([pod, place], axis=1)[sequence], picks)
