"""A few second copies, taken out for the polish and put back after it.

With even one, every order has a choice of pods, and the polish would need several times the time
and memory to follow it.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.pair_matrices import entries
from rmfs_gpu.warehouse.slots import copies_in, holdings

_FEW = 0.01  # of the slots; more bear too much on where the other SKUs belong


def without_few_spares(slots: Ints, pairs: Sparse) -> Ints:
    """If second copies are few, each SKU keeps only the slot where it has most affinity.

    `slots` is [pods, slots], and `pairs` holds the affinities [skus, skus].
    """
    cells = np.flatnonzero(slots >= 0)
    sku = slots.flat[cells]
    spares = len(cells) - len(np.unique(sku))
    if not 0 < spares <= _FEW * slots.size:
        return slots
    pod_affinity = holdings(slots, pairs.shape[0]) @ pairs  # [pods, skus]
    affinity = entries(pod_affinity, cells // slots.shape[1], sku)
    best_first = cells[np.argsort(-affinity, kind="stable")]
    _, first_of_sku = np.unique(slots.flat[best_first], return_index=True)
    kept = best_first[first_of_sku]
    fewer = np.full_like(slots, -1)
    fewer.flat[kept] = slots.flat[kept]
    return fewer


def with_spares(slots: Ints, copies: Ints, pairs: Sparse) -> Ints:
    """`slots`, with the missing copies matched to its empty slots for the most affinity.

    `slots` is [pods, slots], `copies` [skus] is what each SKU is due, and `pairs` is [skus, skus].
    """
    missing = copies - copies_in(slots, len(copies))
    sku = np.repeat(np.arange(len(copies)), missing)
    empty = np.flatnonzero(slots < 0)
    if not len(sku):
        return slots
    held = holdings(slots, len(copies))[empty // slots.shape[1]]
    affinity = (held @ pairs[:, sku]).toarray()
    affinity[held[:, sku].toarray() > 0] = -1  # a second copy in one pod saves nothing
    cell, copy = linear_sum_assignment(affinity, maximize=True)
    filled = slots.copy()
    filled.flat[empty[cell]] = sku[copy]
    return filled
