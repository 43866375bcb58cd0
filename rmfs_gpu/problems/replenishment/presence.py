"""Between slot matrices and the paper's 0/1 matrix of SKUs by pods."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.replenishment.transport import transport
from rmfs_gpu.warehouse.slots import holdings


def to_matrix(new: Ints, skus: int) -> Sparse:
    """The matrix [skus, pods] of the `new` SKUs [pods, slots], which are -1 in other slots."""
    return scipy.sparse.csr_array(holdings(new, skus).T, dtype=np.int64)


def from_matrix(matrix: Sparse, stock: Ints, demand: Ints) -> Ints:
    """A solution [pods, slots] that places each SKU in just the pods that `matrix` gives it.

    Args:
        matrix: [skus, pods], of 0 and 1.
        stock: [pods, slots], -1 where empty.
        demand: [skus]. Copies beyond those in `matrix` join others of their SKU.
    """
    shape = [len(demand), len(stock)]
    checks.require(
        list(matrix.shape) == shape,
        f"matrix must have shape [skus, pods], {shape}, not {list(matrix.shape)}",
    )
    checks.require(np.isin(matrix.data, (0, 1)).all(), "matrix must hold only 0 and 1")
    sku, pod = matrix.nonzero()
    extra = demand - np.bincount(sku, minlength=len(demand))
    free_slots = (stock < 0).sum(1) - np.bincount(pod, minlength=len(stock))
    if (extra < 0).any():
        wrong = np.flatnonzero(extra < 0)[0]
        raise InputError(f"matrix puts SKU {wrong} in more pods than its demand, {demand[wrong]}")
    if (free_slots < 0).any():
        wrong = np.flatnonzero(free_slots < 0)[0]
        raise InputError(f"matrix puts more SKUs in pod {wrong} than it has empty slots")
    further, short = transport(extra, free_slots, sku, pod)  # presence hides second copies in a pod
    if len(short):
        raise InputError(f"the pods that matrix gives SKU {short[0]} have no room for its demand")
    sku = np.repeat(sku, 1 + further)
    pod = np.repeat(pod, 1 + further)
    free = stock < 0
    new_in_pod = np.bincount(pod, minlength=len(stock))
    filled = free & (free.cumsum(1) <= new_in_pod[:, None])
    solution = stock.copy()
    solution[filled] = sku[np.argsort(pod, kind="stable")]
    return solution
