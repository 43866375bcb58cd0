"""The part of an instance that is open to choice: pods with room, and SKUs in demand."""

import numpy as np
import scipy.sparse

from rmfs_gpu.checks import Ints, Matrix
from rmfs_gpu.pair_matrices import submatrix, without_diagonal
from rmfs_gpu.warehouse.slots import holdings


class Reduced:
    def __init__(self, correlation: Matrix, stock: Ints, demand: Ints) -> None:
        self.pods = np.flatnonzero((stock < 0).any(1))
        self.skus = np.flatnonzero(demand)
        self.room = (stock[self.pods] < 0).sum(1)
        self.demand = demand[self.skus]
        self.alone = correlation.diagonal()[self.skus].astype(np.float64) / 2
        self.pairs = without_diagonal(submatrix(correlation, self.skus, self.skus))
        # [pods, skus]: each SKU's correlation with what a pod already stores.
        self.beside: Matrix | None = None
        stored = holdings(stock[self.pods], len(demand))
        if stored.nnz:
            present = np.unique(stored.indices)
            beside = stored[:, present] @ submatrix(correlation, present, self.skus)
            sparse = scipy.sparse.issparse(beside)
            self.beside = scipy.sparse.csr_array(beside) if sparse else np.asarray(beside)
