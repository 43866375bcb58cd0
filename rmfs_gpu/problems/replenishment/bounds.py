"""An upper bound on equation 2."""

import numpy as np

from rmfs_gpu._utils.checks import Ints, Matrix
from rmfs_gpu._utils.deadline import affordable
from rmfs_gpu._utils.pair_matrices import top_of_rows
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.problems.replenishment.variant import Variant

_SECONDS_AN_ENTRY = 3e-8  # of the correlation


def upper_bound(correlation: Matrix, stock: Ints, demand: Ints, paired: bool) -> float:
    """Give every copy the best partners that any pod could offer it.

    A copy in a pod with r free slots earns its correlation with what is stored there, and half of
    that with each of at most r - 1 other new SKUs. So it earns no more than its best such pod and
    its r - 1 best partners. A SKU earns once in a pod, so in no more pods than have a free slot.
    Under equation 21 every copy can earn, with some of the partners, so only gains are counted.

    The arguments are those of `Replenishment`.
    """
    if not affordable(_SECONDS_AN_ENTRY * correlation.size):
        # Each new copy earns at most the largest correlation with every slot of its pod.
        return float(max(correlation.max(), 0) * stock.shape[1] * demand.sum())
    gains = (correlation + abs(correlation)) / 2 if paired else correlation
    part = Reduced(gains, stock, demand, Variant())
    if not len(part.skus):
        return 0.0
    partners = top_of_rows(part.pairs, int(part.free_slots.max()) - 1)[1]
    best = np.zeros(len(part.skus))
    for free_slots in np.unique(part.free_slots):
        earned = part.alone + partners[:, : free_slots - 1].sum(1) / 2
        if part.beside is not None:
            pods = np.flatnonzero(part.free_slots == free_slots)
            most = part.beside[pods].max(axis=0)
            earned += most if isinstance(most, np.ndarray) else most.toarray().ravel()
        best = np.maximum(best, earned)
    earning_copies = np.minimum(part.demand, np.inf if paired else len(part.pods))
    return float(best @ earning_copies)
