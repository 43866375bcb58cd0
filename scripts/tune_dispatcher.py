"""Fits the weights of `policy=optimised` by an evolution strategy, and prints them.

    python scripts/tune_dispatcher.py FOLDER [--generations 60]

FOLDER is the benchmark's. Only the older four fifths of each log are used, so that the newest stay
unseen. The aim is the geometric mean of orders an hour, over floors and fleets of several kinds.
"""

import argparse
import dataclasses
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu.operations.dispatching.weights import FITTED, Weights
from rmfs_gpu.operations.simulation.events import simulate
from rmfs_gpu.operations.simulation.site import Demand, Rules, Site, Timing
from rmfs_gpu.operations.simulation.study import busiest_nearest
from rmfs_gpu.warehouse.floor import block_floor, usual_locations

sys.path.append(str(Path(__file__).with_name("benchmark")))
from logs import past_and_future, simple_stocks

# The log, the way to store, slots a SKU, stations, robots, and the orders of one run.
CASES = (
    ("online_retail", "sku_code", 1, 3, 7, 600),
    ("online_retail", "random", 2, 6, 36, 500),
    ("belgian_retail", "sku_code", 2, 5, 10, 700),
    ("belgian_retail", "sales_rank", 1, 4, 28, 700),
    ("groceries", "sku_code", 3, 3, 3, 1500),
    ("groceries", "random", 2, 4, 6, 1500),
    ("groceries", "sku_code", 4, 4, 16, 1500),
)
MOST_SKUS = 5000  # the best sellers, so that the floors are of a usual size
SIGNED = ("new_pod", "any_order", "hot_shared", "hot_new", "order_age", "hand_on_slack")
SIGNED_STEP = 0.3  # in place of a step in the logarithm
WAIT_PRICE = 0.02  # in log orders an hour, of the log time that the slowest orders are open
CHILDREN, PARENTS, STEP = 24, 6, 0.5


def case_of(folder, log, way, slots_per_sku, stations, robots, orders):
    past, _ = past_and_future(next(folder.glob(f"orders/{log}.*")))
    past = past.over(past.skus[np.sort(np.argsort(-past.demand)[:MOST_SKUS])])
    lines = past.lines[np.flatnonzero(np.diff(past.lines.indptr))]
    slots = simple_stocks(past, slots_per_sku, 0)[way].slots
    floor = block_floor(usual_locations(len(slots)), stations=stations)
    site = Site(slots, None, floor, busiest_nearest(slots, lines, floor.mean_distance, 8), Timing())
    return site, Demand(lines, np.zeros(lines.shape[0], np.int64)), Rules(robots), orders


def changed(weights, steps):
    values = dataclasses.asdict(weights)
    for name, step in zip(values, steps, strict=True):
        value = values[name]
        values[name] = value + SIGNED_STEP * step if name in SIGNED else value * np.exp(step)
    values |= {name: min(values[name], 1.0) for name in ("wanted", "needed")}
    return Weights(**{name: float(f"{value:.3g}") for name, value in values.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--generations", type=int, default=60)
    given = parser.parse_args()
    cases = [case_of(given.folder, *case) for case in CASES]
    rng, weights = np.random.default_rng(0), FITTED
    shares = np.log(PARENTS + 0.5) - np.log(np.arange(1, PARENTS + 1))
    for generation in range(given.generations):
        runs = []  # other orders each time, so that none is fitted
        for site, demand, rules, orders in cases:
            first = rng.integers(len(demand.arrival) - orders)
            runs.append((site, demand.part(slice(first, first + orders)), rules))

        def figures(candidate, runs=runs):
            logs = [simulate(*run, candidate) for run in runs]
            longest = [np.quantile(log.finished - log.opened, 0.995) for log in logs]
            return np.log([[log.orders_per_hour for log in logs], longest])

        steps = rng.normal(size=(CHILDREN // 2, len(dataclasses.fields(weights))))
        steps = np.vstack([steps, -steps]) * STEP * (1 - 0.6 * generation / given.generations)
        with ThreadPoolExecutor(cpu_threads()) as pool:
            children = (changed(weights, step) for step in steps)
            found, longest = np.stack(list(pool.map(figures, children)), axis=1)
        best = np.argsort((WAIT_PRICE * longest - found).mean(1))[:PARENTS]
        weights = changed(weights, shares @ steps[best] / shares.sum())
        plain = [simulate(*run[:2], Rules(run[2].robots, "pod_match")) for run in runs]
        ratios = np.exp(found[best].mean(0)) / [log.orders_per_hour for log in plain]
        print(generation, "over pod_match:", *ratios.round(3), file=sys.stderr)
    print(weights)


if __name__ == "__main__":
    main()
