"""Seconds and peak memory to read an order log, and a log with ten times its lines.

    python scripts/benchmark_reading.py ORDERS.csv

Both are written as plain CSV first. Each copy in the larger log has order ids of its own. Every
reading is in a new process, and the memory is what it adds to that process after its imports.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from rmfs_gpu.io.columns import candidates
from rmfs_gpu.io.orders import OrderOptions, read_orders
from rmfs_gpu.io.text import read_utf8


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20


def measure(path: Path) -> tuple[int, float, float]:
    before = peak_megabytes()
    began = time.perf_counter()
    orders = read_orders(path, OrderOptions(), [])
    return len(orders), time.perf_counter() - began, peak_megabytes() - before


def write_copies(log: Path, copies: int, target: Path) -> int:
    """Returns the number of lines. Anything but a comma-separated table is repeated as it is."""
    text = read_utf8(log, []).removesuffix(b"\n") + b"\n"
    header = text.partition(b"\n")[0].decode().split(",")
    with target.open("wb") as file:
        if not (found := candidates(header, "order_id", None)):
            file.write(text * copies)
            return text.count(b"\n") * copies
        table = pl.read_csv(text, infer_schema=False)
        for copy in range(copies):
            renamed = table.with_columns(pl.nth(found[0]) + f"-{copy}")
            renamed.write_csv(file, include_header=copy == 0)
    return len(table) * copies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("orders", type=Path, help="a comma-separated table, or baskets")
    log = parser.parse_args().orders
    print(f"{'log':10}{'lines':>12}{'orders':>10}{'seconds':>9}{'peak MB':>9}")
    # A process of its own for each task, since a child starts from its parent's peak memory.
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        once = Path(folder, "1.csv")
        tenfold = Path(folder, "10.csv")
        lines = pool.apply(write_copies, (log, 1, once))
        pool.apply(write_copies, (log, 10, tenfold))
        for name, path, copies in ("as given", log, 1), ("1x", once, 1), ("10x", tenfold, 10):
            orders, seconds, megabytes = pool.apply(measure, (path,))
            print(f"{name:10}{lines * copies:12,}{orders:10,}{seconds:9.2f}{megabytes:9,.0f}")


if __name__ == "__main__":
    main()
