"""What an order log came to, by which a user sees whether it was read rightly."""

from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu.io.orders.times import SECONDS_PER_DAY
from rmfs_gpu.warehouse.orders import Orders

_BEST_SELLERS = 5


def facts(orders: Orders, dates: pl.Series | None) -> dict[str, Any]:
    """The summary's counts. `dates` are the orders' seconds from 1970, if it has any."""
    demand = orders.demand
    best = np.argsort(-demand, kind="stable")[:_BEST_SELLERS]
    first, last = (None, None) if dates is None else days(dates)
    return {
        "orders": len(orders),
        "lines": int(orders.units.nnz),
        "skus": len(orders.skus),
        "first_day": first,
        "last_day": last,
        "busiest_day": None if dates is None else _busiest_day(orders, dates),
        "lines_per_order": orders.units.nnz / len(orders),
        "best_sellers": [{"sku": orders.skus[sku], "orders": int(demand[sku])} for sku in best],
    }


def _busiest_day(orders: Orders, dates: pl.Series) -> dict[str, Any]:
    """By lines, which are the pickers' work."""
    numbers, day = np.unique(dates.to_numpy() // SECONDS_PER_DAY, return_inverse=True)
    lines = np.bincount(day, np.diff(orders.units.indptr))
    busiest = lines.argmax()
    return {
        "day": str(np.datetime64(int(numbers[busiest]), "D")),
        "orders": int((day == busiest).sum()),
        "lines": int(lines[busiest]),
    }


def days(seconds: pl.Series) -> tuple[str, str]:
    """The first and the last of these times from 1970, as 2025-01-31."""
    times = seconds.to_numpy()
    first, last = (np.datetime64(int(time // 1), "s") for time in (times.min(), times.max()))
    return str(first.astype("M8[D]")), str(last.astype("M8[D]"))
