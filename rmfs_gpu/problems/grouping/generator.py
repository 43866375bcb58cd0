"""Random instances after sections VI-A and VI-C of Kim et al. (2020)."""

import numpy as np
from numpy.typing import NDArray

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints

_DEMAND_RANGE = (100, 300)  # orders for one SKU
_DRIFT_RANGE = (0.4, 0.5)  # the drift's standard deviation, as a share of the mean co-order count
_FIRST_BLOCK = 8  # earlier SKUs that are compared at once; each further block is twice as large


def generate(skus: int, seed: int) -> tuple[Ints, Floats, Floats]:
    """Demand, co-order counts that could come from one log, and those counts after a drift.

    The demand is [skus], descending, and the counts are [skus, skus].
    """
    checks.whole_number("seed", seed, 0)
    rng = np.random.default_rng(seed)
    demand = -np.sort(-rng.integers(*_DEMAND_RANGE, skus, endpoint=True))
    counts = np.zeros((skus, skus), np.int16)
    for sku in range(skus - 1):
        counts[sku, sku + 1 :] = rng.integers(_forced(counts, demand, sku), demand[sku + 1 :] + 1)
    upper = counts.astype(np.float64)
    pairs = max(skus * (skus - 1) / 2, 1)
    spread = rng.uniform(*_DRIFT_RANGE) * upper.sum() / pairs
    drift = rng.normal(0, spread, upper.shape).round()
    drifted = np.triu(np.maximum(upper + drift, 0), 1)
    return demand, upper + upper.T, drifted + drifted.T


def _forced(counts: NDArray[np.int16], demand: Ints, sku: int) -> Ints:
    """The fewest orders that `sku` shares with each later SKU, given the earlier rows of `counts`.

    Two SKUs that both share many of a third one's orders must share some with each other. Those
    third SKUs with the fewest orders outside `sku` force the most, so the others are seldom needed.
    """
    outside = (demand[:sku] - counts[:sku, sku]).astype(np.int16)
    thirds = np.argsort(outside, kind="stable")
    most = demand[sku + 1 :]
    forced = np.zeros(len(most), np.int64)
    done = 0
    while done < sku:
        could_rise = np.flatnonzero(forced < most - outside[thirds[done]])
        if not len(could_rise):
            break
        block = thirds[done : 2 * done + _FIRST_BLOCK]
        shared = counts[block, sku + 1 : sku + 2 + could_rise[-1]] - outside[block, None]
        head = forced[: shared.shape[1]]
        np.maximum(head, shared.max(0), out=head)
        done += len(block)
    return forced
