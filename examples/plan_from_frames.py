"""Plans a warehouse from a data frame, and sequences the next orders on it. No file is read."""

import numpy as np
import polars as pl

import rmfs_gpu

ITERATIONS = 5  # to be quick; for real work, leave it out or give a time_limit

# Made-up orders: each has three lines from one of five ranges of eight SKUs.
rng = np.random.default_rng(0)
ranges = rng.permutation(40).reshape(5, 8)
lines = [
    (order, f"S{sku}")
    for order in range(400)
    for sku in rng.choice(rng.choice(ranges), 3, replace=False)
]
orders = pl.DataFrame(lines, schema=["order_id", "sku"], orient="row")
history = orders.filter(pl.col("order_id") < 300)
waiting = orders.filter(pl.col("order_id") >= 300)

plan = rmfs_gpu.plan(history, open_orders=8, iterations=ITERATIONS)
print(plan.slots.group_by("pod", maintain_order=True).agg(pl.col("sku").str.join(" ")))

today = rmfs_gpu.sequence(waiting, stock=plan.slots, stations=3, iterations=ITERATIONS)
print(f"Pod visits: {today.oldest_first_visits} oldest first, {today.pod_visits} sequenced")
