"""Where SKU codes follow product families, the code says much of a SKU with few orders so far.

SKUs are numbered in the order of their codes.
"""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Sparse

_FAMILY = 3  # neighbouring codes in a supposed order
_FEWEST_PAIRS = 100
_LEAST_SHARE = 0.05
_LEAST_LIFT = 3


def codes_are_related(lines: Sparse) -> bool:
    """Whether the newest orders often name neighbouring codes, and far more than distant ones."""
    orders, skus = lines.shape
    if not _FAMILY < skus <= orders // 2:  # or the supposed orders would drown the real ones
        return False
    newest = lines[orders * 4 // 5 :].tocsc()

    def pairs(gap: int) -> int:
        return int((newest * newest[:, (np.arange(skus) + gap) % skus]).nnz)

    # Codes may also follow demand, and best sellers meet by chance; so the distant are not far off.
    by_chance = pairs(min(50, skus // 2))
    return pairs(1) >= max(_FEWEST_PAIRS, _LEAST_SHARE * newest.nnz, _LEAST_LIFT * by_chance)


def with_families(lines: Sparse) -> Sparse:
    """With one more order for each run of neighbouring codes, among the fairly new ones."""
    skus = lines.shape[1]
    cut = lines.shape[0] * 3 // 4
    runs = scipy.sparse.diags_array(
        np.ones(_FAMILY),
        offsets=range(_FAMILY),
        shape=(skus - _FAMILY + 1, skus),
        dtype=lines.dtype,
    )
    return scipy.sparse.vstack([lines[:cut], runs, lines[cut:]], format="csr")
