"""Random instances after sections VI-A and VI-C of Kim et al. (2020)."""

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints

_DEMAND_RANGE = (100, 300)  # orders for one SKU
_DRIFT_RANGE = (0.4, 0.5)  # the drift's standard deviation, as a share of the mean co-order count


def generate(skus: int, seed: int) -> tuple[Ints, Floats, Floats]:
    """Demand, co-order counts that could come from one log, and those counts after a drift.

    The demand is [skus], descending, and the counts are [skus, skus].
    """
    checks.whole_number("seed", seed, 0)
    rng = np.random.default_rng(seed)
    demand = -np.sort(-rng.integers(*_DEMAND_RANGE, skus, endpoint=True))
    upper = np.zeros((skus, skus))
    forced = np.zeros((skus, skus))
    for sku in range(skus):
        later = slice(sku + 1, None)
        most = demand[later]
        least = np.minimum(forced[sku, later], most)
        row = rng.integers(least, most + 1)
        upper[sku, later] = row
        # Two SKUs that both share many of this one's orders must share some with each other.
        np.maximum(forced[later, later], row[:, None] + row - demand[sku], out=forced[later, later])
    pairs = max(skus * (skus - 1) / 2, 1)
    spread = rng.uniform(*_DRIFT_RANGE) * upper.sum() / pairs
    drift = rng.normal(0, spread, upper.shape).round()
    drifted = np.triu(np.maximum(upper + drift, 0), 1)
    return demand, upper + upper.T, drifted + drifted.T
