"""The dispatcher: beside plain and strong rules, and as a control system uses it."""

import heapq
import itertools
import time
from unittest import mock

import numpy as np
import polars as pl
from figures import median_spread, spread
from logs import WIDTH, all_logs, online_retail, past_and_future, read, simple_stocks
from machine import peak_megabytes

import rmfs_gpu
from rmfs_gpu.operations.dispatching.policy import Policy
from rmfs_gpu.operations.dispatching.weights import FITTED
from rmfs_gpu.operations.simulation import reference
from rmfs_gpu.operations.simulation.events import simulate
from rmfs_gpu.operations.simulation.site import Demand, Rules, Site, Timing
from rmfs_gpu.operations.simulation.study import busiest_nearest
from rmfs_gpu.warehouse.floor import block_floor, usual_locations

STATIONS, FLEETS, ORDERS = 4, (4, 8, 32), 1000
LIVE_STATIONS, LIVE_ROBOTS, WAITING, EVENTS = 20, 200, 1000, 1_000_000


class StrongRule(Policy):
    """As docs/results/benchmarks.md describes it."""

    def _best_order(self, wall, orders):
        holders = self._shelves.holders
        open_skus = {sku for lines in wall.lacking.values() for sku in lines}
        needed = {holders[sku][0] for sku in open_skus if len(holders[sku]) == 1}
        near = open_skus.union(*(self._shelves.held[pod] for pod in {*needed, *wall.called}))
        skus = {order: self.visible[order].weights for order in orders}
        return max(orders, key=lambda order: len(near.intersection(skus[order])) / len(skus[order]))

    def load(self, station):
        coming = len(self._walls[station].called)
        return coming if coming < self._most_coming else None

    def best_pod(self, station, now, to_robot):
        wall = self._walls[station]
        left = {at: len(lines) - wall.covered(lines) for at, lines in wall.lacking.items()}
        pods = map(wall.best_pod, sorted(left, key=left.get))
        return next((pod for pod in pods if pod is not None), None)

    def onward(self, station, pod):
        offers = [wall.offer(pod) * (len(wall.called) < 2) for wall in self._walls]
        return int(np.argmax(offers)) if max(offers) else None


def dispatched(file, robots, count, seed):
    """Orders an hour by each rule, and the hours that the slowest order is open."""
    past, future = past_and_future(file)
    lines = future.over(past.skus).lines
    lines = lines[np.flatnonzero(np.diff(lines.indptr))]
    first = np.random.default_rng(seed).integers(max(lines.shape[0] - count, 1))
    demand = Demand(lines, np.zeros(lines.shape[0], np.int64)).part(slice(first, first + count))
    slots = simple_stocks(past, 1, seed)["sku_code"].slots
    floor = block_floor(usual_locations(len(slots)), stations=STATIONS)
    at = busiest_nearest(slots, past.lines, floor.mean_distance, 8)
    site = Site(slots, None, floor, at, Timing())
    logs = [simulate(site, demand, Rules(robots, name)) for name in ("oldest_first", "pod_match")]
    with mock.patch.object(reference, "Policy", StrongRule):
        logs.append(reference.simulate(site, demand, Rules(robots), FITTED))
    logs.append(simulate(site, demand, Rules(robots)))
    return [log.orders_per_hour for log in logs], [
        float((log.finished - log.opened).max() / 3.6e6) for log in logs
    ]


def dispatch(bench):
    count = max(round(ORDERS * bench.scale), 20)
    logs = all_logs(bench).items()
    calls = {(log, n): (dispatched, file, n, count) for log, file in logs for n in FLEETS}
    yield (
        *("Log", "Robots", "Orders an hour, `optimised`", "Over `oldest_first`"),
        *(
            "Over `pod_match`",
            "Over the strong rule",
            "Longest hours open: `optimised`, `pod_match`",
        ),
    )
    for key, runs in bench.results(calls, one_core=True).items():
        rates, hours = np.transpose(runs, (1, 2, 0))
        gains = (spread(rates[-1] / other - 1, "+.1%") for other in rates[:-1])
        yield (
            *key,
            f"{rates[-1].mean():.1f}",
            *gains,
            f"{hours[-1].mean():.1f}, {hours[1].mean():.1f}",
        )


def driven(file, events, seed):
    """Each drive takes 20 to 60 s. A new order arrives whenever one opens."""
    rng, log = np.random.default_rng(seed), read(file)
    skus = rng.permutation(np.repeat(log.skus, 2)).tolist()
    pod, slot = np.divmod(np.arange(len(skus)), WIDTH)
    pods = np.unique(pod)
    dispatcher = rmfs_gpu.Dispatcher(
        pl.DataFrame({"pod": pod, "slot": slot, "sku": skus}),
        robots=LIVE_ROBOTS,
        floor={"stations": LIVE_STATIONS},
        placement=pl.DataFrame({"pod": pods, "location": [f"L{at + 1}" for at in pods]}),
    )
    ids, lines = map(str, itertools.count()), log.lines

    def new_order(_=None):
        order = rng.integers(len(log))
        wanted = log.skus[lines.indices[slice(*lines.indptr[order : order + 2])]]
        dispatcher.order_arrived(next(ids), wanted.tolist())

    for _ in range(WAITING):
        new_order()
    follows = {
        "open": new_order,
        "fetch": dispatcher.pod_arrived,
        "hand on": dispatcher.pod_arrived,
        "pick": dispatcher.pod_served,
        "store": dispatcher.robot_free,
    }
    now, due, turn = 0.0, [], itertools.count()
    seconds, peaks = np.ones(events), []
    for event in range(events):
        began = time.perf_counter()
        actions = dispatcher.decide(now)
        seconds[event] = time.perf_counter() - began
        for action in (action for action in actions if action.kind in follows):
            takes = 0 if action.kind == "open" else 10 * len(action.picks) or rng.uniform(20, 60)
            heapq.heappush(due, (now + takes, next(turn), action.kind, action.robot))
        now, _, kind, robot = heapq.heappop(due)
        follows[kind](robot)
        if event + 1 in (events // 10, events):
            peaks.append(peak_megabytes())
    return *(1000 * np.quantile(seconds, [0.5, 0.99, 1])).tolist(), *peaks


def dispatcher(bench):
    events = max(round(EVENTS * bench.scale), 100)
    calls = {"live": (driven, online_retail(bench), events)}
    runs = bench.results(calls, one_core=True, fresh=True)["live"]
    yield "Events", "Median ms", "99% within ms", "Longest ms", "Peak MB after a tenth", "After all"
    styles = ".2f", ".1f", ",.0f", ".0f", ".0f"
    yield f"{events:,}", *map(median_spread, zip(*runs, strict=True), styles)
