"""Seconds and memory to read Online Retail, and a log with ten times its lines, on one core."""

import time
from pathlib import Path

import polars as pl
from figures import median_spread, spread
from logs import online_retail, read
from machine import peak_megabytes

from rmfs_gpu.io.tables.columns import candidates
from rmfs_gpu.io.tables.text import read_utf8

COPIES = 10


def measured(file, seed):
    """In a new process. The memory is what the reading adds after the imports."""
    before, began = peak_megabytes(), time.perf_counter()
    read(file)
    return time.perf_counter() - began, peak_megabytes() - before


def reading(bench):
    file = online_retail(bench)
    table = pl.read_csv(read_utf8(Path(file), []), infer_schema=False)
    order_id = pl.nth(candidates(table.columns, "order_id", None)[0])
    larger = bench.out / "repeated_log.csv"
    calls = {
        f"{len(table):,}, as given": (measured, file),
        f"{COPIES * len(table):,}, plain CSV": (measured, str(larger)),
    }
    try:
        pl.concat(table.with_columns(order_id + f"-{k}") for k in range(COPIES)).write_csv(larger)
        found = bench.results(calls, one_core=True, fresh=True)
    finally:
        larger.unlink(missing_ok=True)
    yield "Lines", "Seconds", "Peak MB"
    for lines, runs in found.items():
        seconds, megabytes = zip(*runs, strict=True)
        yield lines, median_spread(seconds, ".2f"), spread(megabytes, ",.0f")
