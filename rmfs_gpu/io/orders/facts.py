"""What an order log came to, by which a user sees whether it was read rightly."""

import re
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu.io.tables.headers import MOST_QUOTED
from rmfs_gpu.warehouse.orders import Orders

_BEST_SELLERS = 5
_LEAST_LINES = 100  # in fewer, any of the doubts may be chance
_MOST_SEEN_ONCE = 0.85  # of the SKUs
_MOST_ODD_CODES = 0.2  # of the SKUs
_ODD_CODES = {
    "hold a comma, a semicolon or a bar": re.compile(r"[,;|\t\n]"),
    "look like dates": re.compile(r"^(\d{4}-\d\d-\d\d|\d\d?([./-])\d\d?\2(19|20)\d\d)\b"),
}


def facts(orders: Orders, dates: pl.Series | None) -> dict[str, Any]:
    """Its counts. `dates` are its orders' seconds from 1970, if it has any."""
    demand = orders.demand
    best = np.argsort(-demand, kind="stable")[:_BEST_SELLERS]
    first, last = (None, None) if dates is None else days(dates)
    return {
        "orders": len(orders),
        "lines": int(orders.units.nnz),
        "skus": len(orders.skus),
        "first_day": first,
        "last_day": last,
        "lines_per_order": orders.units.nnz / len(orders),
        "best_sellers": [{"sku": orders.skus[sku], "orders": int(demand[sku])} for sku in best],
    }


def days(seconds: pl.Series) -> tuple[str, str]:
    """The first and the last of these times from 1970, as 2025-01-31."""
    times = seconds.to_numpy()
    first, last = (np.datetime64(int(time // 1), "s") for time in (times.min(), times.max()))
    return str(first.astype("M8[D]")), str(last.astype("M8[D]"))


def doubts(name: str, orders: Orders) -> list[str]:
    """Notices about the log `name`, where it makes little sense as it was read."""
    lines = orders.units.nnz
    if lines < _LEAST_LINES:
        return []
    found = []
    once = int((orders.demand == 1).sum())
    if once > _MOST_SEEN_ONCE * len(orders.skus):
        found.append(f"{once:,} of its {len(orders.skus):,} SKUs are ordered only once")
    if lines == len(orders):
        found.append("every order has one line")
    for what, pattern in _ODD_CODES.items():
        odd = list(filter(pattern.search, orders.skus))
        if len(odd) > _MOST_ODD_CODES * len(orders.skus):
            found.append(f"{len(odd):,} of its SKUs {what}, such as {odd[0][:MOST_QUOTED]!r}")
    remedy = "check columns.order_id, columns.sku and orders_format"
    return [f"{name} may be misread: {doubt}; {remedy}" for doubt in found]
