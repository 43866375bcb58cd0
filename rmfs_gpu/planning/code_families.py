"""Where SKU codes follow product families, the code says much of a SKU with few orders so far.

SKUs are numbered in the order of their codes.
"""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Sparse
from rmfs_gpu.planning.affinity import start_of_newest_fifth

_FAMILY = 3  # neighbouring codes in a synthetic order
_FAMILY_POSITION = 0.75  # of the way through the log; later, synthetic orders would weigh more
# Codes count as related only if the pairs of neighbours in the newest orders reach all three.
_FEWEST_PAIRS = 100  # fewer could be chance
_LEAST_SHARE = 0.05  # of the lines; fewer would say little of most SKUs
_LEAST_LIFT = 3  # times the pairs of distant codes
# Codes may also follow demand, and best sellers meet by chance; so the distant are not far off.
_DISTANT_GAP = 50


def codes_are_related(lines: Sparse) -> bool:
    """Whether the newest orders often name neighbouring codes, and far more than distant ones."""
    orders, skus = lines.shape
    if not _FAMILY < skus <= orders // 2:  # or the synthetic orders would outweigh the real ones
        return False
    newest = lines[start_of_newest_fifth(lines) :].tocsc()

    def pairs(gap: int) -> int:
        """How often an order names two codes that are `gap` apart."""
        shifted = newest[:, (np.arange(skus) + gap) % skus]
        return int((newest * shifted).nnz)

    by_chance = pairs(min(_DISTANT_GAP, skus // 2))
    return pairs(1) >= max(_FEWEST_PAIRS, _LEAST_SHARE * newest.nnz, _LEAST_LIFT * by_chance)


def with_families(lines: Sparse) -> Sparse:
    """`lines` [orders, skus], with a fairly new synthetic order for each run of adjacent codes."""
    orders, skus = lines.shape
    cut = int(orders * _FAMILY_POSITION)
    runs = scipy.sparse.diags_array(
        np.ones(_FAMILY),
        offsets=range(_FAMILY),
        shape=(skus - _FAMILY + 1, skus),
        dtype=lines.dtype,
    )
    return scipy.sparse.vstack([lines[:cut], runs, lines[cut:]], format="csr")
