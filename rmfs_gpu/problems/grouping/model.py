"""The grouping problem, as users state it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu._utils.pair_matrices import as_dense
from rmfs_gpu.problems.common.contracts import WithExactModel, WithTables
from rmfs_gpu.problems.common.milp import Formulation
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.problems.common.tables import (
    NamedProblem,
    Outputs,
    WarehouseTables,
)
from rmfs_gpu.problems.grouping import bounds, exact, generator, reference
from rmfs_gpu.problems.grouping.tables import build
from rmfs_gpu.search.protocol import Problem, SearchSpace

if TYPE_CHECKING:
    from rmfs_gpu.search.solver import Solver


_BYTES_PER_PAIR = 64  # an allowance for all the dense [skus, skus] arrays


class Grouping(StoredProblem[Ints], WithExactModel[Ints], WithTables[Ints]):
    """Group the SKUs, one group a pod, for the most similarity to their centroids (P1).

    A solution is each SKU's centroid. The number of groups is free.

    Args:
        similarity: [skus, skus], of a member (row) to a centroid (column).
        group_size: The most SKUs in a group.
        room: [pods] free slots, if pods differ; none above `group_size`. Each pod takes one group.
        demand: [skus], the orders for each SKU. Only the paper's own methods and `split` use it.
        previous_similarity: [skus, skus], before it changed, for `solver="kim_reoptimise"`.

    Examples:
        >>> problem = rmfs_gpu.Grouping(
        ...     similarity=[[0, 8, 5, 0], [9, 0, 0, 6], [7, 0, 0, 1], [0, 4, 1, 0]],
        ...     group_size=2,
        ... )
        >>> rmfs_gpu.solve(problem, "exact").objective
        13.0
    """

    name: ClassVar[str] = "grouping"
    maximise: ClassVar[bool] = True
    table_options: ClassVar[tuple[str, ...]] = ("problem.group_size",)
    output_files: ClassVar[tuple[str, ...]] = ("groups.csv",)

    def __init__(
        self,
        similarity: Any,
        group_size: int,
        room: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        previous_similarity: Any = None,
    ) -> None:
        matrix = checks.pair_matrix("similarity", similarity, "skus")
        skus = matrix.shape[0]
        require_size(skus)
        checks.whole_number("group_size", group_size, 1)
        self.similarity = as_dense(matrix).astype(np.float64)
        self.group_size = int(group_size)
        self.room = None if room is None else checks.integers("room", room, ("pods",), least=0)
        if self.room is not None:
            total = self.room.sum()
            checks.require(total >= skus, f"too few slots: {skus} SKUs, and room for {total}")
            checks.require(self.room.max() <= group_size, "room must not be above group_size")
        self.demand = None if demand is None else checks.floats("demand", demand, ("skus",), 0)
        if self.demand is not None:
            checks.same_length("demand", len(self.demand), "similarity", skus)
        self.previous_similarity = None
        if previous_similarity is not None:
            before = checks.pair_matrix("previous_similarity", previous_similarity, "skus")
            checks.same_length("previous_similarity", before.shape[0], "similarity", skus)
            self.previous_similarity = as_dense(before)
        free_slots = np.full(skus, group_size) if self.room is None else self.room[self.room > 0]
        largest_first = np.sort(free_slots)[::-1]
        self.capacities: Ints = np.minimum(largest_first[:skus], skus)

    def __repr__(self) -> str:
        return f"<Grouping: {len(self.similarity)} SKUs, groups of up to {self.group_size}>"

    @classmethod
    def generate(
        cls, *, skus: int = 100, group_size: int = 5, changed: bool = False, seed: int = 0
    ) -> Self:
        """A random instance of `skus` SKUs in groups of up to `group_size`, after section VI-A.

        With `changed`, the similarities then drift as in section VI-C, and the earlier ones are
        kept as `previous_similarity`. `seed` is for all random draws.
        """
        checks.whole_number("skus", skus, 1)
        checks.flag("changed", changed)
        require_size(skus)
        demand, before, after = generator.generate(skus, seed)
        if changed:
            return cls(after, group_size, demand=demand, previous_similarity=before)
        return cls(before, group_size, demand=demand)

    def split(self, reserve: Mapping[int, float]) -> Self:
        """With some SKUs in two parts (section VII), which are then grouped as any two SKUs.

        `reserve` gives, for each such SKU, the orders that its second pod must serve. The second
        parts are numbered after the last SKU, in the order given.
        """
        if self.demand is None:
            raise InputError("splitting a SKU needs the problem's demand")
        skus = len(self.demand)
        checks.require(isinstance(reserve, Mapping), "reserve must map SKUs to their orders")
        for sku, orders in reserve.items():
            checks.whole_number("a SKU to split", sku, 0)
            checks.require(sku in range(skus), f"there is no SKU {sku!r} to split")
            checks.positive(f"the reserve of SKU {sku}", orders)
            checks.number(f"the reserve of SKU {sku}", orders, 0, self.demand[sku] / 2)
        origin = np.array([*range(skus), *reserve])
        share = np.append(np.ones(skus), [reserve[sku] / self.demand[sku] for sku in reserve])
        share[origin[skus:]] -= share[skus:]
        similarity = self.similarity[np.ix_(origin, origin)] * np.outer(share, share)
        return type(self)(similarity, self.group_size, self.room, self.demand[origin] * share)

    @classmethod
    def from_tables(
        cls, tables: WarehouseTables, settings: Mapping[str, Any]
    ) -> NamedProblem[Ints]:
        return build(cls, tables, settings)

    @classmethod
    def dedicated_solvers(cls) -> tuple[type["Solver"], ...]:
        from rmfs_gpu.problems.grouping.published.kim import Kim
        from rmfs_gpu.problems.grouping.published.reoptimise import KimReoptimise

        return Kim, KimReoptimise

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        return {cls.name: cls.generate(skus=14, group_size=4)}

    def numbered_outputs(self, solution: Ints) -> Outputs:
        return {"groups.csv": {"sku": np.arange(len(solution)), "centroid": solution}}

    def checked(self, solution: Any) -> Ints:
        return reference.checked(solution, len(self.similarity), self.capacities)

    def objective(self, solution: Ints) -> float:
        return reference.objective(self.checked(solution), self.similarity)

    def details(self, solution: Ints) -> dict[str, Any]:
        return {"groups": len(np.unique(self.checked(solution)))}

    def bound(self) -> float:
        return bounds.upper_bound(self.similarity, self.capacities)

    def only_solution(self) -> Ints | None:
        return np.arange(len(self.similarity)) if self.capacities[0] == 1 else None

    def search_space(self) -> SearchSpace[Ints]:
        from rmfs_gpu.problems.grouping.space import GroupingSpace

        return GroupingSpace(self.similarity, self.capacities)

    def kernel_space(self) -> SearchSpace[Ints]:
        from rmfs_gpu.problems.grouping.kernel_space import GroupingKernelSpace
        from rmfs_gpu.problems.grouping.space import GroupingSpace

        return GroupingKernelSpace(GroupingSpace(self.similarity, self.capacities))

    def formulation(self) -> Formulation[Ints]:
        return exact.formulation(self.similarity, self.capacities)


def require_size(skus: int) -> None:
    """Refuse a number of SKUs whose dense matrices would not fit in memory."""
    require_memory(_BYTES_PER_PAIR * skus**2, f"grouping {skus:,} SKUs")
