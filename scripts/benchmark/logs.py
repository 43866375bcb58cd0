"""The public order logs, and simple ways to store their SKUs."""

import functools
from pathlib import Path

import polars as pl

from rmfs_gpu.io.orders.log import OrderOptions, read_orders
from rmfs_gpu.planning.simple_ways import simple_plans
from rmfs_gpu.warehouse.shelving import Shelving
from rmfs_gpu.warehouse.stock import Stock

WIDTH = 8
OPEN_ORDERS = 8
TITLES = {
    "online_retail": "Online Retail",
    "belgian_retail": "Belgian retail",
    "groceries": "Groceries",
}


def all_logs(bench):
    files = bench.files(*(f"orders/{name}.*" for name in TITLES))
    return {TITLES[Path(file).name.partition(".")[0]]: file for file in files}


def online_retail(bench):
    return bench.files("orders/online_retail.csv*")[0]


@functools.cache
def read(file):
    return read_orders(Path(file), OrderOptions(), [])


def past_and_future(file):
    """The older four fifths, over their own SKUs, and the newest fifth."""
    orders = read(file)
    split = len(orders) * 4 // 5
    past = orders[:split]
    return past.over(past.skus[past.demand > 0]), orders[split:]


def as_table(orders):
    lines = orders.units.tocoo()
    skus = orders.skus[lines.col].tolist()
    return pl.DataFrame({"order_id": lines.row, "sku": skus, "quantity": lines.data})


def simple_stocks(orders, slots_per_sku, seed):
    """Spare slots are shared by demand."""
    pods = -(-len(orders.skus) * slots_per_sku // WIDTH)
    copies = Shelving.for_skus(orders.skus, {}, pods, WIDTH).copies(orders.demand)
    plans = simple_plans(orders.demand, copies, (pods, WIDTH), seed)
    return {name: Stock.numbered(slots, orders.skus, first=1) for name, slots in plans.items()}
