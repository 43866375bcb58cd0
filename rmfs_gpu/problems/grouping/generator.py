"""Random instances after sections VI-A and VI-C of Kim et al. (2020)."""

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints


def generate(skus: int, seed: int) -> tuple[Ints, Floats, Floats]:
    """Demand, co-order counts that could come from one log, and those counts after a drift."""
    checks.whole_number("seed", seed, 0)
    rng = np.random.default_rng(seed)
    demand = -np.sort(-rng.integers(100, 300, skus, endpoint=True))
    upper = np.zeros((skus, skus))
    forced = np.zeros((skus, skus))
    for sku in range(skus):
        later = slice(sku + 1, None)
        most = demand[later]
        row = upper[sku, later] = rng.integers(np.minimum(forced[sku, later], most), most + 1)
        # Two SKUs that both share many of this one's orders must share some with each other.
        np.maximum(forced[later, later], row[:, None] + row - demand[sku], out=forced[later, later])
    spread = rng.uniform(0.4, 0.5) * upper.sum() / max(skus * (skus - 1) / 2, 1)
    drifted = np.triu(np.maximum(upper + rng.normal(0, spread, upper.shape).round(), 0), 1)
    return demand, upper + upper.T, drifted + drifted.T
