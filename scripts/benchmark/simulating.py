"""The time and memory of `rmfs simulate`, on all cores."""

import time

import numpy as np
import polars as pl
from figures import median_spread, spread
from logs import WIDTH, online_retail, read
from machine import peak_megabytes

import rmfs_gpu

LINES = (100_000, 1_000_000, 10_000_000)
STATIONS = 20
ROBOTS = 200
SLOTS_PER_SKU = 2


def simulated(file, count, seed):
    """Orders are drawn from the log until they have `count` lines, and the stock is at random."""
    rng = np.random.default_rng(seed)
    log = read(file).lines
    drawn = log[rng.integers(log.shape[0], size=round(count * log.shape[0] / log.nnz))].tocoo()
    orders = pl.DataFrame({"order_id": drawn.row, "sku": drawn.col})
    skus = rng.permutation(np.repeat(np.arange(log.shape[1]), SLOTS_PER_SKU))
    pod, slot = np.divmod(np.arange(len(skus)), WIDTH)
    stock = pl.DataFrame({"pod": pod, "slot": slot, "sku": skus})
    del log, drawn
    began = time.perf_counter()
    options = {"floor": {"stations": STATIONS}, "robots": ROBOTS, "time_limit": 600}
    timings = rmfs_gpu.simulate(orders, stock, policy="oldest_first", **options).summary["timings"]
    return time.perf_counter() - began, timings["first_run"], peak_megabytes() / 1000


def simulation(bench):
    calls = {count: (simulated, online_retail(bench), count) for count in LINES}
    yield "Order lines", "Seconds, whole call", "Of them, one run of all orders", "Peak GB"
    for count, runs in bench.results(calls, fresh=True).items():
        whole, one, peak = zip(*runs, strict=True)
        yield (
            f"{count:,}",
            median_spread(whole, ".1f"),
            median_spread(one, ".2f"),
            spread(peak, ".2f"),
        )
