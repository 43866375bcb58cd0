"""The replenishment problem, as users state it."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from rmfs_gpu import checks
from rmfs_gpu.checks import Ints, Sparse
from rmfs_gpu.problems.milp import Formulation
from rmfs_gpu.problems.replenishment import bounds, exact, generator, presence, reference, variant
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.problems.stored import StoredProblem

if TYPE_CHECKING:
    from rmfs_gpu.search.protocol import SearchSpace


class Replenishment(StoredProblem[Ints]):
    """Fill empty slots so that correlated SKUs share pods (Li et al. 2024, equations 2 to 13).

    The objective, which is maximised, adds up the correlation of each pair of new SKUs in a pod,
    and of each new SKU with each stored one. A solution is `stock` with the demand filled in.

    Args:
        correlation: [skus, skus], symmetric, dense or SciPy sparse.
        stock: [pods, slots], the SKU in each slot, or -1 where it is empty.
        demand: [skus], the slots that each SKU must get. Some may be left over.
        fits: [skus, slots] or [skus, pods, slots], true where a SKU may go (section VI).
        paired: Use equation 21, where a pair earns once for each copy of the scarcer SKU in a pod.
    """

    name: ClassVar[str] = "replenishment"
    maximise: ClassVar[bool] = True

    def __init__(
        self,
        correlation: Any,
        stock: ArrayLike,
        demand: ArrayLike,
        fits: Any = None,
        paired: bool = False,
    ) -> None:
        self.correlation = checks.pair_matrix("correlation", correlation, "skus")
        checks.symmetric("correlation", self.correlation)
        self.stock = checks.integers("stock", stock, ("pods", "slots"), least=-1)
        self.demand = checks.integers("demand", demand, ("skus",), least=0)
        skus, wanted, empty = len(self.demand), self.demand.sum(), (self.stock < 0).sum()
        checks.same_length("demand", skus, "correlation", self.correlation.shape[0])
        checks.require(self.stock.size, "stock has no slots")
        highest = self.stock.max()
        checks.require(highest < skus, f"stock holds SKU {highest}, but there are {skus} SKUs")
        checks.require(
            wanted <= empty, f"too few slots: demand needs {wanted}, but only {empty} are empty"
        )
        self._variant = variant.variant_of(fits, paired, (skus, *self.stock.shape))
        self.fits, self.paired = None if fits is None else np.asarray(fits, bool), bool(paired)
        diagonal = self.correlation.diagonal().any()
        checks.require(
            not (paired and diagonal), "with paired, the correlation's diagonal must be 0"
        )
        if fits is not None:  # raises if there is no solution
            variant.fitting_fill(np.random.default_rng(0), self._variant, self.stock, self.demand)

    def __repr__(self) -> str:
        pods, slots = self.stock.shape
        sizes = f"{len(self.demand)} SKUs, {pods} pods of {slots} slots"
        return f"<Replenishment: {sizes}, {self.demand.sum()} to fill>"

    @classmethod
    def generate(
        cls,
        *,
        skus: int = 500,
        pods: int = 500,
        slots_per_pod: int = 5,
        empty_share: float = 0.25,
        most_empty: int | None = 1000,
        paired: bool = False,
        seed: int = 0,
    ) -> Self:
        """An instance of the paper's kind. `most_empty` does not cap an `empty_share` of 1."""
        arrays = generator.generate(skus, pods, slots_per_pod, empty_share, most_empty, seed)
        return cls(*arrays, paired=paired)

    def checked(self, solution: Any) -> Ints:
        slots = reference.checked(solution, self.stock, self.demand)
        reference.check_fits(slots, self.stock, self._variant)
        return slots

    def objective(self, solution: Ints) -> float:
        return reference.objective(
            self.checked(solution), self.correlation, self.stock, self.paired
        )

    def bound(self) -> float:
        return bounds.upper_bound(self.correlation, self.stock, self.demand, self.paired)

    def only_solution(self) -> Ints | None:
        return None if self.demand.any() else self.stock.copy()

    def search_space(self) -> "SearchSpace[Ints]":
        from rmfs_gpu.problems.replenishment.space import ReplenishmentSpace

        return ReplenishmentSpace(self._reduced())

    def formulation(self) -> Formulation[Ints]:
        return exact.formulation(self._reduced())

    def to_matrix(self, solution: Ints) -> Sparse:
        """The 0/1 matrix [skus, pods] of the pods in which each SKU is newly placed."""
        return presence.to_matrix(self._new(self.checked(solution)), len(self.demand))

    def from_matrix(self, matrix: Any) -> Ints:
        """A solution with that matrix, and so with the same objective. Dense or sparse."""
        checks.require(
            self._variant.plain, "with fits or paired, the matrix does not fix a solution"
        )
        if not scipy.sparse.issparse(matrix):
            matrix = checks.floats("matrix", matrix, ("skus", "pods"))
        return presence.from_matrix(scipy.sparse.csr_array(matrix), self.stock, self.demand)

    def _reduced(self) -> Reduced:
        return Reduced(self.correlation, self.stock, self.demand, self._variant)

    def _new(self, solution: Ints) -> Ints:
        return np.where(self.stock < 0, solution, -1)
