"""Small warehouses for the simulator and the dispatcher."""

import numpy as np
import polars as pl


def table(columns, rows):
    return pl.DataFrame(rows, columns.split(), orient="row")


def warehouse(seed, orders=40, stations=2, most_units=None):
    """Keywords: scattered stock, with a SKU twice in a pod, and some ordered that no pod holds."""
    rng = np.random.default_rng(seed)
    cells = [(f"p{pod:02}", f"s{slot}", f"k{rng.integers(14)}") for pod, slot in np.ndindex(12, 3)]
    stock = table("pod slot sku", cells)
    if most_units:
        stock = stock.with_columns(quantity=(1 + rng.integers(most_units, size=len(stock))) / 2)
    times = np.sort(rng.integers(30 * orders, size=orders)).tolist()
    lines = [
        (f"o{order}", f"k{sku}", rng.integers(1, 6) / 2, times[order])
        for order in range(orders)
        for sku in rng.choice(14, rng.integers(1, 4), replace=False)
    ]
    places = [(f"L{at}", "storage", at % 4 * 1.3, 3.0 + at // 4 * 7) for at in range(12)]
    places += [(f"P{at}", "pick", at * 2.0, 0.0) for at in range(stations)]
    return {
        "orders": table("order_id sku quantity time", lines),
        "stock": stock,
        "layout": table("id kind x y", [*places, ("R", "replenish", 0.0, 20.0)]),
        "placement": table("pod location", [(f"p{at:02}", f"L{at}") for at in range(12)]),
    }
