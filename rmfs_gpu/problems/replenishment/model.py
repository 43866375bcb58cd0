"""The replenishment problem, as users state it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.problems.common.contracts import WithExactModel, WithTables
from rmfs_gpu.problems.common.milp import Formulation
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.problems.common.tables import (
    NamedProblem,
    Outputs,
    WarehouseTables,
    numbered_slots,
)
from rmfs_gpu.problems.replenishment import bounds, exact, generator, presence, reference, variant
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.problems.replenishment.tables import build
from rmfs_gpu.search.protocol import Problem, SearchSpace

if TYPE_CHECKING:
    from rmfs_gpu.search.solver import Solver

_STRONG = 0.9  # the sparse check case keeps the correlations above this, about a tenth of them


class Replenishment(StoredProblem[Ints], WithExactModel[Ints], WithTables[Ints]):
    """Fill empty slots so that correlated SKUs share pods (Li et al. 2024, equations 2 to 13).

    The objective, which is maximised, adds up the correlation of each pair of new SKUs in a pod,
    and of each new SKU with each stored one. A solution is `stock` with the demand filled in.

    Args:
        correlation: [skus, skus], symmetric, dense or SciPy sparse.
        stock: [pods, slots], the SKU in each slot, or -1 where it is empty.
        demand: [skus], the slots that each SKU must get. Some may be left over.
        fits: [skus, slots] or [skus, pods, slots], true where a SKU may go (section VI).
        paired: Use equation 21, where a pair earns once for each copy of the scarcer SKU in a pod.

    Examples:
        >>> problem = rmfs_gpu.Replenishment(
        ...     correlation=[[0, 0, 5, 4], [0, 0, 3, 1], [5, 3, 0, 0], [4, 1, 0, 0]],
        ...     stock=[[0, -1], [1, -1]],
        ...     demand=[0, 0, 1, 1],
        ... )
        >>> rmfs_gpu.solve(problem, "exact").objective
        7.0
    """

    name: ClassVar[str] = "replenishment"
    maximise: ClassVar[bool] = True
    table_options: ClassVar[tuple[str, ...]] = (
        "stock",
        "skus",
        "problem.correlation",
        "problem.partners",
        "problem.paired",
    )
    output_files: ClassVar[tuple[str, ...]] = ("slots.csv",)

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
        skus = len(self.demand)
        wanted = self.demand.sum()
        empty = (self.stock < 0).sum()
        checks.same_length("demand", skus, "correlation", self.correlation.shape[0])
        checks.require(self.stock.size, "stock has no slots")
        highest = self.stock.max()
        checks.require(highest < skus, f"stock holds SKU {highest}, but there are {skus} SKUs")
        checks.require(
            wanted <= empty, f"too few slots: demand needs {wanted}, but only {empty} are empty"
        )
        self.variant = variant.variant_of(fits, paired, (skus, *self.stock.shape))
        self.fits = None if fits is None else np.asarray(fits, bool)
        self.paired = bool(paired)
        has_diagonal = self.correlation.diagonal().any()
        checks.require(
            not (paired and has_diagonal), "with paired, the correlation's diagonal must be 0"
        )
        if fits is not None:  # raises if there is no solution
            variant.fitting_fill(np.random.default_rng(0), self.variant, self.stock, self.demand)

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
        correlations: str | None = None,
        paired: bool = False,
        seed: int = 0,
    ) -> Self:
        """A random instance of the paper's kind: a full warehouse, with some slots emptied.

        Args:
            skus: How many there are. The full warehouse holds each at least once.
            pods: How many there are.
            slots_per_pod: The same for every pod.
            empty_share: The share of the slots to empty, from 0 to 1.
            most_empty: A cap on their number, or None. It does not cap an `empty_share` of 1.
            correlations: By default "uniform" on 0 to 1. The "mean_of_two" such numbers is
                the kind that fits the paper's tables.
            paired: Use equation 21.
            seed: For the random draws.
        """
        kind = "uniform" if correlations is None else correlations
        arrays = generator.generate(skus, pods, slots_per_pod, empty_share, most_empty, kind, seed)
        return cls(*arrays, paired=paired)

    @classmethod
    def from_tables(
        cls, tables: WarehouseTables, settings: Mapping[str, Any]
    ) -> NamedProblem[Ints]:
        return build(cls, tables, settings)

    @classmethod
    def dedicated_solvers(cls) -> tuple[type["Solver"], ...]:
        from rmfs_gpu.problems.replenishment.published.li import AVNS, VNS, VNSSA, LiALNS
        from rmfs_gpu.problems.replenishment.published.policies import CBS, DS, GCH, LCS, RND

        return LiALNS, GCH, VNS, VNSSA, AVNS, RND, LCS, DS, CBS

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        dense = cls.generate(skus=20, pods=9, slots_per_pod=5, empty_share=0.6)
        strong = scipy.sparse.csr_array(dense.correlation * (dense.correlation > _STRONG))
        return {
            "replenishment": dense,
            "replenishment (sparse)": cls(strong, dense.stock, dense.demand),
            # It has enough pods for a GPU to spread an individual over two blocks.
            "replenishment (auction)": cls.generate(
                skus=60, pods=320, slots_per_pod=3, empty_share=0.6
            ),
            "replenishment (table)": cls.generate(skus=40, pods=14, empty_share=1),
        }

    def numbered_outputs(self, solution: Ints) -> Outputs:
        return {"slots.csv": numbered_slots(solution)}

    def checked(self, solution: Any) -> Ints:
        slots = reference.checked(solution, self.stock, self.demand)
        reference.check_fits(slots, self.stock, self.variant)
        return slots

    def objective(self, solution: Ints) -> float:
        return reference.objective(
            self.checked(solution), self.correlation, self.stock, self.paired
        )

    def bound(self) -> float:
        return bounds.upper_bound(self.correlation, self.stock, self.demand, self.paired)

    def only_solution(self) -> Ints | None:
        return None if self.demand.any() else self.stock.copy()

    def search_space(self) -> SearchSpace[Ints]:
        from rmfs_gpu.problems.replenishment.space import ReplenishmentSpace

        return ReplenishmentSpace(self.reduced())

    def formulation(self) -> Formulation[Ints]:
        return exact.formulation(self.reduced())

    def to_matrix(self, solution: Ints) -> Sparse:
        """The 0/1 matrix [skus, pods] of where `solution` [pods, slots] newly places each SKU."""
        return presence.to_matrix(self._new(self.checked(solution)), len(self.demand))

    def from_matrix(self, matrix: Any) -> Ints:
        """A solution with that `matrix` [skus, pods], dense or sparse, and so its objective."""
        checks.require(
            self.variant.plain, "with fits or paired, the matrix does not fix a solution"
        )
        if not scipy.sparse.issparse(matrix):
            matrix = checks.floats("matrix", matrix, ("skus", "pods"))
        return presence.from_matrix(scipy.sparse.csr_array(matrix), self.stock, self.demand)

    def reduced(self) -> Reduced:
        """The part of the instance that is open to choice."""
        return Reduced(self.correlation, self.stock, self.demand, self.variant)

    def _new(self, solution: Ints) -> Ints:
        return np.where(self.stock < 0, solution, -1)
