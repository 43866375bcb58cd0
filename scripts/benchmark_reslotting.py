"""How much of a full re-plan's gain a budget of moves buys, from random storage.

    python scripts/benchmark_reslotting.py ORDERS [--shares 0.05 0.1] [--seconds 45] [--seed 1]

Every SKU has one slot. Gains are in pod visits of the newest fifth of the orders, which no plan
has seen. The full re-plan is the better of a plan from nothing and a re-slotting with no cap.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

import rmfs_gpu
from rmfs_gpu.io.orders import OrderOptions, read_orders

WIDTH = 8


def random_stock(orders: Path, seed: int) -> pl.DataFrame:
    skus = np.random.default_rng(seed).permutation(read_orders(orders, OrderOptions(), []).skus)
    pod, slot = np.divmod(np.arange(len(skus)), WIDTH)
    return pl.DataFrame({"pod": pod + 1, "slot": slot + 1, "sku": skus.tolist()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("orders", type=Path)
    parser.add_argument("--shares", type=float, nargs="+", default=[0.02, 0.1, 0.25])
    parser.add_argument("--seconds", type=float, default=45)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    stock = random_stock(args.orders, args.seed)
    common = {"time_limit": args.seconds, "seed": args.seed}

    fresh = rmfs_gpu.plan(args.orders, **common).summary["comparison"]["traffic"]
    fresh_gain = 1 - fresh["plan"]["pod_visits"] / fresh["random"]["pod_visits"]
    caps = [round(share * len(stock)) for share in args.shares] + [None]
    plans = [rmfs_gpu.plan(args.orders, stock=stock, max_moves=cap, **common) for cap in caps]
    gains = [plan.summary["comparison"]["gain"] for plan in plans]
    full = max(fresh_gain, gains[-1])
    print("| Cap | Moves | Groups | Largest group | Fewer pod visits | Of a full re-plan's gain |")
    print("|---|---|---|---|---|---|")
    for cap, plan, gain in zip(caps, plans, gains, strict=True):
        sizes = plan.moves.group_by("group").agg(pl.col("move").drop_nulls().n_unique())["move"]
        print(
            f"| {cap or 'none'} | {sizes.sum():,} | {len(sizes)} | {sizes.max()} | {gain:.1%} "
            f"| {gain / full:.1%} |"
        )
    print(f"| from nothing | | | | {fresh_gain:.1%} | {fresh_gain / full:.1%} |")


if __name__ == "__main__":
    main()
