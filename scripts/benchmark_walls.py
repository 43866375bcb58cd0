"""Seconds to replay a million order lines at a put wall of 8, in C++ and in Python.

    python scripts/benchmark_walls.py ORDERS.csv

The log is repeated up to a million lines, and is picked from storage by sales rank.
"""

import argparse
import time
from pathlib import Path
from unittest import mock

import numpy as np

from rmfs_gpu.io.orders import OrderOptions, read_orders
from rmfs_gpu.planning.policies import simple_plans
from rmfs_gpu.warehouse import wall
from rmfs_gpu.warehouse.replay import newest, replay
from rmfs_gpu.warehouse.shelving import Shelving

LINES = 1_000_000
OPEN_ORDERS = 8
WIDTH = 8


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("orders", type=Path)
    orders = read_orders(parser.parse_args().orders, OrderOptions(), [])
    repeats = LINES // orders.units.nnz + 1
    lines = newest(orders.lines[np.tile(np.arange(len(orders)), repeats)], LINES)
    print(f"{'slots a SKU':>11}{'lines':>11}{'visits':>9}{'replay':>8}{'seconds':>9}")
    for slots_per_sku in 1, 2:
        pods = -(-len(orders.skus) * slots_per_sku // WIDTH)
        shelving = Shelving.for_skus(orders.skus, {}, pods, WIDTH)
        copies = shelving.copies(orders.demand)
        slots = simple_plans(orders.demand, copies, shelving.shape, seed=0)["sales_rank"]
        for compiled in (True, False) if wall.is_compiled() else (False,):
            with mock.patch.object(wall, "is_compiled", return_value=compiled):
                began = time.perf_counter()
                visits = replay(lines, slots, OPEN_ORDERS).nnz
                seconds = time.perf_counter() - began
            language = "C++" if compiled else "Python"
            print(f"{slots_per_sku:11}{lines.nnz:11,}{visits:9,}{language:>8}{seconds:9.2f}")


if __name__ == "__main__":
    main()
