"""What plans and re-slotting save on orders that they have not seen. Each run has one core."""

import time

import numpy as np
import polars as pl
from figures import spread
from logs import (
    OPEN_ORDERS,
    WIDTH,
    all_logs,
    as_table,
    online_retail,
    past_and_future,
    read,
    simple_stocks,
)
from machine import peak_megabytes

import rmfs_gpu
from rmfs_gpu.io.stock.slots import slots_table
from rmfs_gpu.planning.evidence import LABELS
from rmfs_gpu.search.runtime.stages import DEFAULT_TIME_LIMIT

RESLOTTING_SECONDS = 15
CAPS = (0.02, 0.1, 0.25)  # shares of the slots
FLEETS = ((4, 8), (8, 96))  # stations and robots: robots are scarce, and then ample
MOVES = (100, 300, 1000)
LARGE_SKUS = 100_000
LARGE_ORDERS = 1_600_000


def planned(file, open_orders, scale, seed):
    limit = None if scale == 1 else scale * DEFAULT_TIME_LIMIT
    made = rmfs_gpu.plan(file, open_orders=open_orders, time_limit=limit, seed=seed)
    comparison = made.summary["comparison"]
    ways = comparison["traffic"]
    simple = min((way for way in ways if way != "plan"), key=lambda way: ways[way]["pod_visits"])
    pair = ways["plan"], ways[simple]
    return {
        "simple": LABELS[simple],
        "visits": [way["pod_visits_per_order"] for way in pair],
        "metres": [way["travel"]["robot_metres_per_order"] for way in pair],
        "saving": comparison["saving"],
    }


def plans(bench):
    calls = {
        (log, wall): (planned, file, wall, bench.scale)
        for wall in (1, OPEN_ORDERS)
        for log, file in all_logs(bench).items()
    }
    yield (
        *("Log", "Open orders", "Best simple way", "Pod visits an order: plan, simple"),
        *("Fewer pod visits", "95% interval", "Fewer robot metres"),
    )
    for key, runs in bench.results(calls, one_core=True).items():
        visits, metres = (np.array([run[part] for run in runs]) for part in ("visits", "metres"))
        low, high = (np.mean([run["saving"][end] for run in runs]) for end in ("low", "high"))
        yield (
            *key,
            " or ".join(sorted({run["simple"] for run in runs})),
            "{:.2f}, {:.2f}".format(*visits.mean(0)),
            spread(1 - visits[:, 0] / visits[:, 1], ".1%"),
            f"{low:.1%} to {high:.1%}",
            spread(1 - metres[:, 0] / metres[:, 1], ".1%"),
        )


def planned_for_fleet(file, stations, robots, seconds, seed):
    options = {"floor": {"stations": stations}, "robots": robots, "time_limit": seconds}
    comparison = rmfs_gpu.plan(file, seed=seed, **options).summary["comparison"]
    return comparison["throughput"] | {"simple": comparison["best_simple"]}


def throughput(bench):
    calls = {
        (log, *fleet): (planned_for_fleet, file, *fleet, DEFAULT_TIME_LIMIT * bench.scale)
        for fleet in FLEETS
        for log, file in all_logs(bench).items()
    }
    yield (
        *("Log", "Stations", "Robots", "Orders an hour: plan, simple", "More orders an hour"),
        *("95% interval", "Robots needed: plan, simple"),
    )
    for key, runs in bench.results(calls, one_core=True).items():
        rates = [[run["orders_per_hour"][way] for way in ("plan", run["simple"])] for run in runs]
        low, high = (np.mean([run["gain"][end] or 0 for run in runs]) for end in ("low", "high"))
        fleets = [(run["robots_after"], run["robots_before"]) for run in runs]
        fleets = [pair for pair in fleets if all(pair)]
        yield (
            *key,
            "{:.1f}, {:.1f}".format(*np.mean(rates, 0)),
            spread((run["gain"]["share"] for run in runs), ".1%"),
            f"{low:.1%} to {high:.1%}",
            "{:.0f}, {:.0f}".format(*np.mean(fleets, 0)) if fleets else "not found in the time",
        )


def reslotted(file, cap, seconds, seed):
    """From random storage. With no `cap`, the plan is made from nothing."""
    past, future = past_and_future(file)
    stock = slots_table(simple_stocks(past, 1, seed)["random"])
    start = {"stock": stock, "max_moves": round(cap * len(stock))} if cap else {}
    made = rmfs_gpu.plan(as_table(past), holdout=0, time_limit=seconds, seed=seed, **start)
    before, after = (rmfs_gpu.evaluate(as_table(future), s).pod_visits for s in (stock, made.slots))
    moves = made.summary["work"]["slot_moves"] if cap else None
    return {"gain": 1 - after / before, "moves": moves}


def reslotting(bench):
    file, seconds = online_retail(bench), RESLOTTING_SECONDS * bench.scale
    calls = {cap: (reslotted, file, cap, seconds) for cap in (*CAPS, None)}
    found = bench.results(calls, one_core=True)
    full = np.array([run["gain"] for run in found[None]])
    yield "Cap on moves", "Moves made", "Fewer pod visits", "Of a new plan's gain"
    for cap, runs in found.items():
        gains = [run["gain"] for run in runs]
        yield (
            f"{cap:.0%} of the slots" if cap else "A plan from nothing",
            spread((run["moves"] for run in runs), ",.0f") if cap else "",
            spread(gains, ".1%"),
            spread(gains / full, ".0%"),
        )


def moved(file, cap, seconds, seed):
    """From SKU-code order. Planned until October, and simulated on the orders that follow."""
    stock = slots_table(simple_stocks(read(file), 1, seed)["sku_code"])
    options = {"stock": stock, "max_moves": cap, "time_limit": seconds, "seed": seed}
    made = rmfs_gpu.plan(file, until="2011-10-31", open_orders=OPEN_ORDERS, **options)
    stations, robots = FLEETS[0]
    floor = {"robots": robots, "floor": {"stations": stations}, "since": "2011-11-01"}
    gains = [
        rmfs_gpu.simulate(file, made.slots, before=stock, policy=policy, **floor).summary["gain"]
        for policy in ("oldest_first", "optimised")
    ]
    labour = made.summary["labour"]
    return labour["hours"], labour["payback_days"], *(gain["share"] for gain in gains)


def payback(bench):
    file, seconds = online_retail(bench), DEFAULT_TIME_LIMIT * bench.scale
    found = bench.results({cap: (moved, file, cap, seconds) for cap in MOVES}, one_core=True)
    yield (
        *("Moves", "Hours of labour", "Days to pay them back"),
        *("More orders an hour, oldest first", "With the dispatcher"),
    )
    for cap, runs in found.items():
        yield f"{cap:,}", *map(spread, zip(*runs, strict=True), (".1f", ".0f", ".1%", ".1%"))


def planned_large(seconds, seed):
    """Each order draws from one hidden family, which would fill a pod. A fifth add any SKU."""
    rng = np.random.default_rng(seed)
    families = rng.permutation(LARGE_SKUS).reshape(-1, WIDTH)
    order = np.repeat(np.arange(LARGE_ORDERS), rng.integers(2, 6, LARGE_ORDERS))
    family = rng.integers(len(families), size=LARGE_ORDERS)[order]
    sku = families[family, rng.integers(WIDTH, size=len(order))]
    mixed = np.flatnonzero(rng.random(LARGE_ORDERS) < 0.2)
    sku = np.append(sku, rng.integers(LARGE_SKUS, size=len(mixed)))
    orders = pl.DataFrame({"order_id": np.append(order, mixed), "sku": sku})
    began = time.perf_counter()
    made = rmfs_gpu.plan(orders, holdout=0, time_limit=seconds, seed=seed)
    taken, peak = time.perf_counter() - began, peak_megabytes()
    pod, slot = np.divmod(np.arange(LARGE_SKUS), WIDTH)
    hidden = pl.DataFrame({"pod": pod + 1, "slot": slot + 1, "sku": families.ravel()})
    ours, theirs = (rmfs_gpu.evaluate(orders, stock).pod_visits for stock in (made.slots, hidden))
    polished = any(search["stage"].endswith("polish") for search in made.summary["searches"])
    return made.summary["read"]["lines"] / 1e6, taken, peak / 1000, polished, ours / theirs


def large_plan(bench):
    call = planned_large, DEFAULT_TIME_LIMIT * bench.scale
    runs = bench.results({"large": call}, one_core=True, fresh=True)["large"]
    yield "SKUs", "Million lines", "Seconds", "Peak GB", "Polished", "Pod visits over the families'"
    figures = map(spread, zip(*runs, strict=True), (".1f", ".0f", ".2f", ".0%", ".4f"))
    yield f"{LARGE_SKUS:,}", *figures
