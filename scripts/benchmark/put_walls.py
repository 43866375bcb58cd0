"""Sequencing and replays at a put wall, on the public logs. Each run has one core."""

import functools
import time
from unittest import mock

import numpy as np
from figures import median_spread, spread
from logs import (
    OPEN_ORDERS,
    all_logs,
    as_table,
    online_retail,
    past_and_future,
    read,
    simple_stocks,
)
from ours import solved

import rmfs_gpu
from rmfs_gpu.io.stock.slots import slots_table
from rmfs_gpu.warehouse import wall
from rmfs_gpu.warehouse.replay import newest, replay
from rmfs_gpu.warehouse.state import Shelves, Station

PLAN_SECONDS = 15
WINDOW_SECONDS = 1
BACKLOG = 200
COMPARED = 1000  # orders
BACKLOG_SECONDS = 2
REPLAYED_LINES = 1_000_000


def _sequenced(orders, slots, seconds, seed):
    """Pod visits, oldest first and sequenced. The wall is empty between two backlogs."""
    lines = orders.lines[np.flatnonzero(np.diff(orders.lines.indptr))]
    visits = 0
    for first in range(0, lines.shape[0], BACKLOG):
        problem = rmfs_gpu.Sequencing(lines[first : first + BACKLOG], slots, OPEN_ORDERS)
        visits += solved(problem, None, seed, time_limit=seconds).objective
    return int(replay(lines, slots, OPEN_ORDERS).nnz), visits


def both(file, scale, seed):
    past, future = past_and_future(file)
    replayed = future[:COMPARED].over(past.skus)
    before = min(
        simple_stocks(past, 1, seed).values(),
        key=lambda stock: replay(replayed.lines, stock.slots, OPEN_ORDERS).nnz,
    )
    options = {"open_orders": OPEN_ORDERS, "time_limit": PLAN_SECONDS * scale, "seed": seed}
    pods = slots_table(before)["pod"].n_unique()
    table = rmfs_gpu.plan(as_table(past), pods=pods, holdout=0, **options).slots.sort("pod", "slot")
    number = {sku: index for index, sku in enumerate(past.skus)}
    after = np.reshape([number.get(sku, -1) for sku in table["sku"]], before.slots.shape)
    seconds = WINDOW_SECONDS * scale
    simple, sequenced = _sequenced(replayed, before.slots, seconds, seed)
    planned, together = _sequenced(replayed, after, seconds, seed)
    return simple, planned, sequenced, together


def sequencing(bench):
    calls = {log: (both, file, bench.scale) for log, file in all_logs(bench).items()}
    yield "Log", "Pod visits, simple storage", "Saved by our plan", "By sequencing", "By both"
    for log, runs in bench.results(calls, one_core=True).items():
        simple, *others = np.transpose(runs)
        yield log, spread(simple, ",.0f"), *(spread(1 - way / simple, ".1%") for way in others)


@functools.cache
def _newest_backlog(file):
    orders = read(file)
    slots = simple_stocks(orders, 1, 0)["sku_code"].slots
    return rmfs_gpu.Sequencing(orders[-BACKLOG:].lines, slots, OPEN_ORDERS)


def backlog_saving(file, backend, seconds, seed):
    result = solved(_newest_backlog(file), None, seed, time_limit=seconds, backend=backend)
    rules = result.details["oldest_first"], _nearest_to_done(_newest_backlog(file))
    return [1 - result.objective / visits for visits in rules]


def _nearest_to_done(problem):
    """The visits if orders open as they came, and pods come for the one with fewest lines left."""
    orders = ([(sku, 1) for sku in order.tolist()] for order in problem.orders)
    station = Station(Shelves(problem.stock, problem.stock.max() + 1), orders, problem.open_orders)
    visits, lacking = 0, station.wall.lacking
    while lacking:
        pod = station.pod_for(min(lacking, key=lambda order: len(lacking[order])))
        visits += bool(list(station.bring(pod)))
    return visits


def backlog(bench):
    logs, backends, seconds = all_logs(bench), ("auto", "jax"), BACKLOG_SECONDS * bench.scale
    calls = {(log, b): (backlog_saving, logs[log], b, seconds) for log in logs for b in backends}
    found = bench.results(calls, one_core=True)
    yield (
        "Log",
        "Saved on oldest first",
        "On nearest to done",
        "On oldest first, with `backend=jax`",
    )
    for log in logs:
        kernel, array_code = (np.transpose(found[log, backend]) for backend in backends)
        yield log, *(spread(saved, ".1%") for saved in (*kernel, array_code[0]))


def replay_seconds(file, compiled, seed):
    orders = read(file)
    repeats = REPLAYED_LINES // orders.units.nnz + 1
    lines = newest(orders.lines[np.tile(np.arange(len(orders)), repeats)], REPLAYED_LINES)
    slots = simple_stocks(orders, 1, seed)["sales_rank"].slots
    if compiled and not wall.is_compiled():
        raise RuntimeError("there is no C++ compiler")
    with mock.patch.object(wall, "is_compiled", return_value=compiled):
        began = time.perf_counter()
        replay(lines, slots, OPEN_ORDERS)
        return time.perf_counter() - began


def wall_replay(bench):
    file = online_retail(bench)
    calls = {"C++": (replay_seconds, file, True), "Python": (replay_seconds, file, False)}
    yield "Replay", "Seconds"
    for language, times in bench.results(calls, one_core=True).items():
        yield language, median_spread(times, ".2f")
