"""Equation 2 on an empty warehouse, where a pair earns less in each further pod that it shares.

As published, it pays in full for every repeat, and so fills pods with copies of the same few pairs.
"""

from typing import Any, ClassVar

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.pair_matrices import entries
from rmfs_gpu.problems.replenishment import reference
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.problems.replenishment.space import ReplenishmentSpace
from rmfs_gpu.problems.replenishment.variant import Variant
from rmfs_gpu.search.protocol import Problem, SearchSpace
from rmfs_gpu.warehouse.slots import holdings


class DiscountedPairs(Problem[Ints]):
    """A pair in m pods earns its affinity times 1 + repeat + ... + repeat^(m - 1).

    Args:
        affinity: [skus, skus], symmetric.
        copies: [skus] slots that each SKU must get.
        shape: The pods, and the slots in each.
        repeat: What a pair earns in a further pod, over the last. With 1 it is as published.
    """

    name: ClassVar[str] = "discounted_pairs"
    maximise: ClassVar[bool] = True

    def __init__(
        self, affinity: Sparse, copies: Ints, shape: tuple[int, int], repeat: float
    ) -> None:
        self.affinity = affinity
        self.copies = copies
        self.repeat = repeat
        self.stock = np.full(shape, -1)

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        scores = np.triu(np.random.default_rng(0).random((20, 20)), 1)
        scores[scores < 0.9] = 0
        affinity = scipy.sparse.csr_array(scores + scores.T)
        return {"pod contents": cls(affinity, np.full(20, 2), (8, 5), repeat=0.5)}

    def checked(self, solution: Any) -> Ints:
        return reference.checked(solution, self.stock, self.copies)

    def objective(self, solution: Ints) -> float:
        held = holdings(self.checked(solution), len(self.copies))
        shared = scipy.sparse.triu(held.T @ held, 1, format="coo")
        multiplier = shared.data  # the pods that each pair shares
        if self.repeat < 1:
            multiplier = (1 - self.repeat**multiplier) / (1 - self.repeat)
        return float(entries(self.affinity, shared.row, shared.col) @ multiplier)

    def search_space(self) -> SearchSpace[Ints]:
        part = Reduced(self.affinity, self.stock, self.copies, Variant())
        return ReplenishmentSpace(part, self.repeat)
