"""Simple ways to store, which a plan has to beat."""

import numpy as np

from rmfs_gpu._utils.checks import Ints


def simple_plans(demand: Ints, copies: Ints, shape: tuple[int, int], seed: int) -> dict[str, Ints]:
    """SKUs must be numbered in code order.

    A ranking is laid out once for all SKUs, then again for those with a second slot, and so on,
    since copies that stood side by side in one pod would be wasted.
    """
    sku = np.repeat(np.arange(len(copies)), copies)
    nth = np.arange(len(sku)) - np.repeat(copies.cumsum() - copies, copies)
    rng = np.random.default_rng([seed, 2])  # not the stream that may have generated the log
    orders = {
        "random": rng.permutation(len(sku)),
        # Ties fall at random, or this would be partly the code order.
        "sales_rank": np.lexsort((rng.permutation(len(copies))[sku], -demand[sku], nth)),
        "sku_code": np.lexsort((sku, nth)),
    }
    empty = np.full(shape[0] * shape[1] - len(sku), -1)
    return {name: np.append(sku[order], empty).reshape(shape) for name, order in orders.items()}
