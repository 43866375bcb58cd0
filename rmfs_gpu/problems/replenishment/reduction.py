"""The part of an instance that is open to choice: pods with free slots, and SKUs in demand."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Ints, Matrix
from rmfs_gpu._utils.pair_matrices import submatrix, without_diagonal
from rmfs_gpu.problems.replenishment.variant import Variant, layers
from rmfs_gpu.warehouse.slots import holdings


class Reduced:
    """Its solutions are matrices [pods, width] of new SKUs, renumbered, and `blank`.

    The arguments are as in `Replenishment`. Below, `pods` and `skus` count only those that are
    kept, and `width` is the most free slots in a pod.

    Attributes:
        pods: [pods], their numbers in the whole instance.
        skus: [skus], likewise.
        blank: The SKU number that stands for an empty slot.
        free_slots: [pods], how many each has.
        free: [pods, width], which entries are slots rather than padding.
        demand: [skus].
        alone: [skus], what a SKU earns by itself: half the correlation's diagonal.
        pairs: [skus, skus], the correlation without its diagonal.
        counted: How many layers earn.
        stored_layers: How many layers the stored SKUs make.
        beside: [pods, skus], each SKU's correlation with what a pod stores, or None if they store
            nothing. A variant has such a block for each layer, and then a block of zeros.
        kind: [pods, width], each slot's kind.
        allowed: [skus + 1, kinds], whether a SKU fits a kind of slot.
    """

    def __init__(self, correlation: Matrix, stock: Ints, demand: Ints, variant: Variant) -> None:
        self.stock = stock
        self.whole_demand = demand
        self.variant = variant
        self.pods = np.flatnonzero((stock < 0).any(1))
        self.skus = np.flatnonzero(demand)
        self.blank = len(self.skus)
        self.free_slots = (stock[self.pods] < 0).sum(1)
        self.free = np.arange(self.free_slots.max(initial=0)) < self.free_slots[:, None]
        self.demand = demand[self.skus]
        self.alone = correlation.diagonal()[self.skus].astype(np.float64) / 2
        self.pairs = without_diagonal(submatrix(correlation, self.skus, self.skus))
        stored = stock[self.pods]
        self.counted = self.free.shape[1] if variant.paired else 1
        layer = layers(stored) if variant.paired else np.zeros_like(stored)
        self.stored_layers = int(layer[stored >= 0].max(initial=0)) + 1
        if not variant.plain:
            blocks = range(self.stored_layers + 1)
            stored = np.concatenate([np.where(layer == k, stored, -1) for k in blocks])
        self.beside: Matrix | None = None
        held = holdings(stored, len(demand))
        if held.nnz:
            present = np.unique(held.indices)
            beside = held[:, present] @ submatrix(correlation, present, self.skus)
            sparse = scipy.sparse.issparse(beside)
            self.beside = scipy.sparse.csr_array(beside) if sparse else np.asarray(beside)
        # Padding is of kind 0, which only `blank` fits.
        self.kind = self.free.astype(np.int32)
        allowed = np.ones((self.blank, 1), bool)
        if variant.kind is not None and variant.allowed is not None:
            self.kind[self.free] = 1 + variant.kind[stock < 0]
            allowed = variant.allowed[self.skus]
        with_padding_kind = np.pad(allowed, ((0, 0), (1, 0)))
        self.allowed = np.pad(with_padding_kind, ((0, 1), (0, 0)), constant_values=True)

    def encode(self, solution: Ints) -> Ints:
        """The reduced slots [pods, width] of a solution to the whole instance."""
        new = solution[self.stock < 0]
        slots = np.full(self.free.shape, self.blank, np.int32)
        slots[self.free] = np.where(new < 0, self.blank, np.searchsorted(self.skus, new))
        return slots

    def decode(self, slots: Ints) -> Ints:
        """The reverse of `encode`."""
        solution = self.stock.copy()
        solution[solution < 0] = np.append(self.skus, -1)[slots[self.free]]
        return solution
