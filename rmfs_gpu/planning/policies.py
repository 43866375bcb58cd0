"""Simple ways to store, which a plan has to beat."""

import numpy as np

from rmfs_gpu._utils.checks import Ints


def simple_plans(demand: Ints, copies: Ints, shape: tuple[int, int], seed: int) -> dict[str, Ints]:
    """Slots [pods, slots] for each simple way, by name. SKUs must be numbered in code order.

    A ranking is laid out once for all SKUs, then again for those with a second slot, and so on,
    since copies that stood side by side in one pod would be wasted.

    Args:
        demand: [skus] orders for each SKU.
        copies: [skus] slots for each SKU.
        shape: The pods, and the slots in each.
        seed: For the random way, and for ties in demand.
    """
    sku = np.repeat(np.arange(len(copies)), copies)
    copy_number = np.arange(len(sku)) - np.repeat(copies.cumsum() - copies, copies)
    rng = np.random.default_rng([seed, 2])  # not the stream that may have generated the log
    shuffled = rng.permutation(len(sku))
    tie_break = rng.permutation(len(copies))  # or the sales rank would be partly the code order
    rankings = {
        "random": shuffled,
        "sales_rank": np.lexsort((tie_break[sku], -demand[sku], copy_number)),
        "sku_code": np.lexsort((sku, copy_number)),
    }
    empty = np.full(shape[0] * shape[1] - len(sku), -1)
    return {
        name: np.append(sku[ranking], empty).reshape(shape) for name, ranking in rankings.items()
    }
