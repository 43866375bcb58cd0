"""A first schedule: share the orders, choose the pods, and dispatch."""

import itertools
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.scheduling.batch import Batch, Picks
from rmfs_gpu.problems.scheduling.fleet import assign_robots
from rmfs_gpu.problems.scheduling.reference import Schedule, assemble, pair_off

_TOUR_FULL = 1e9  # the price of a stop beyond `most_stops`


def construct(batch: Batch, cover: Ints, rng: np.random.Generator) -> tuple[Schedule, Picks]:
    robot = _urgent_robots(batch, cover)
    station = _share_orders(batch, robot, rng)
    picks = choose_pods(batch, station, robot, rng)
    return dispatch(batch, station, robot, batch.merged(station, picks)), picks


def order_counts(batch: Batch, rng: np.random.Generator) -> Ints:
    """Orders for each station. Those that can start first take the odd ones."""
    least, most = batch.quota
    by_start = np.argsort(_first_start(batch) + rng.random(batch.stations))
    odd = by_start[(most > least)[by_start]][: len(batch.demand) - least.sum()]
    counts: Ints = least + np.isin(np.arange(batch.stations), odd)
    return counts


def _first_start(batch: Batch) -> Floats:
    reach = batch.robot_to_pod.min(0)[:, None] + batch.pod_to_station
    start: Floats = np.maximum(reach[batch.useful].min(0), batch.station_ready)
    return start


def _urgent_robots(batch: Batch, cover: Ints) -> Ints:
    """The cover and the nearest other pods. Stations wait for the first, so those count most."""
    reach = batch.robot_to_pod + batch.pod_to_station.min(1)
    others = np.setdiff1d(batch.useful, cover)
    others = others[np.argsort(reach.min(0)[others], kind="stable")]
    late = reach - reach[:, batch.useful].min()
    cost = np.log1p(late / (1 + batch.handling_time))
    return assign_robots(cost, np.append(cover, others)[: batch.robots])


def _openers(batch: Batch, robot: Ints) -> tuple[Ints, Floats]:
    """A first pod for each station, its own if there are enough, and when it can start."""
    carried = np.flatnonzero(robot >= 0)
    start = np.maximum(
        (batch.lead(robot)[:, None] + batch.pod_to_station)[carried], batch.station_ready
    )
    opener = start.argmin(0)
    pods, stations = linear_sum_assignment(start)
    opener[stations] = pods
    return carried[opener], start[opener, np.arange(batch.stations)]


def _share_orders(batch: Batch, robot: Ints, rng: np.random.Generator) -> Ints:
    """Orders that are linked by SKUs stay together where they fit, since a SKU is handled once."""
    lines = scipy.sparse.csr_array(batch.demand > 0, dtype=np.float32)
    links = lines @ lines.T
    family = connected_components(links, directed=False)[1]
    neighbourly = reverse_cuthill_mckee(links, symmetric_mode=True)
    groups = [neighbourly[family[neighbourly] == number] for number in range(family.max() + 1)]

    def work(orders: Ints) -> float:
        return float(batch.work(slice(None), batch.demand[orders].sum(0)).sum())

    room = order_counts(batch, rng)
    (opener, load) = _openers(batch, robot)
    level = (load[room > 0].sum() + work(neighbourly)) / np.count_nonzero(room)
    groups.sort(key=lambda orders: (len(orders), work(orders) * rng.uniform(0.8, 1.2)))
    station = np.zeros(len(batch.demand), np.int64)

    def give(orders: Ints, place: Any) -> None:
        station[orders] = place
        room[place] -= len(orders)
        load[place] += work(orders)

    asked = np.array([batch.demand[orders].sum(0) for orders in groups])
    sizes = np.array(list(map(len, groups)))
    waiting = np.ones(len(groups), bool)
    for place in np.argsort(load):  # work for the pod that can be there first
        offer = batch.work(slice(None), np.minimum(asked, batch.stock[opener[place]])).sum(1)
        if (offer := offer / sizes * waiting * (sizes <= room[place])).any():
            waiting[offer.argmax()] = False
            give(groups[offer.argmax()], place)
    groups = list(itertools.compress(groups, waiting))
    while groups:
        orders = groups.pop()
        if len(orders) > (widest := room.max()):
            groups.append(orders[widest:])
            orders = orders[:widest]
        # Best is the station whose need of work for each open place these orders bring nearest
        # to that of all stations.
        usual = (level - load)[room > 0].sum() / room.sum()
        excess = load + usual * room - level
        price = excess * (work(orders) - usual * len(orders)) - room
        give(orders, np.where(room >= len(orders), price, np.inf).argmin())
    return station


def choose_pods(batch: Batch, station: Ints, robot: Ints, rng: np.random.Generator) -> Picks:
    """SKUs with few holders first, each from pods that are near, idle, or coming anyway."""
    arrival = batch.lead(robot)[:, None] + batch.pod_to_station
    stock = batch.stock * (robot >= 0)[:, None]
    busy = np.zeros(batch.pods)
    visited = np.zeros(arrival.shape, bool)
    detour = 2 * batch.station_to_station.mean()
    skus = np.flatnonzero(batch.wanted)
    found = []
    for sku in skus[np.argsort((stock[:, skus] > 0).sum(0) + rng.random(len(skus)))]:
        holders = np.flatnonzero(stock[:, sku])
        orders = np.flatnonzero(batch.demand[:, sku])
        for place in np.unique(station[orders]):
            mine = orders[station[orders] == place]
            asked = batch.demand[mine, sku]
            left = stock[holders, sku]
            stops = visited[holders].sum(1)
            further = ~visited[holders, place]
            price = arrival[holders, place] + busy[holders] + further * stops * detour
            price += _TOUR_FULL * (further & (stops >= (batch.most_stops or batch.stations)))
            ranked = np.lexsort((price, -np.minimum(left, asked.sum()), price >= _TOUR_FULL))
            line, source, units = pair_off(asked, left[ranked])
            pod = holders[ranked][source]
            np.subtract.at(stock[:, sku], pod, units)
            np.add.at(busy, pod, batch.work(sku, units))
            visited[pod, place] = True
            found.append((mine[line], np.full(len(pod), sku), pod, units))
    return Picks(*map(np.concatenate, zip(*found, strict=True)))


def dispatch(
    batch: Batch,
    station: Ints,
    robot: Ints,
    picks: Ints,
    bias: Floats | None = None,
    turn: Ints | None = None,
) -> Schedule:
    """Always begin the visit that can start first; on a tie, that of the pod with most left to do.

    `bias` [pods, stations] is added to the start in that choice. `turn` fixes each pod's route,
    and then the pod that arrived first wins a tie.
    """
    work = batch.visit_work(picks)
    pod, place = np.nonzero(work)
    arrival = batch.lead(robot)[pod] + batch.pod_to_station[pod, place]
    free = batch.station_ready.copy()
    to_do = work.sum(1)
    extra = np.zeros(len(pod)) if bias is None else bias[pod, place]
    made = np.zeros(batch.pods, np.int64)
    sequence = []
    for _ in pod:
        start = np.maximum(arrival, free[place])
        if turn is None:
            rank = start - 1e-6 * to_do[pod]
        else:
            rank = np.where(turn[pod, place] == made[pod], start + 1e-6 * arrival, np.inf)
        sequence.append(visit := int((rank + extra).argmin()))
        here = (pod[visit], place[visit])
        mine = pod == pod[visit]
        free[here[1]] = start[visit] + work[here]
        arrival[mine] = free[here[1]] + batch.station_to_station[here[1], place[mine]]
        extra[visit] = np.inf
        to_do[here[0]] -= work[here]
        made[here[0]] += 1
    return assemble(batch, station, robot, np.stack([pod, place], axis=1)[sequence], picks)
