"""The joint problem, as users state it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu._utils.sparse_rows import rows_of
from rmfs_gpu.problems.common.contracts import WithExactModel, WithTables
from rmfs_gpu.problems.common.milp import Formulation
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.problems.common.tables import (
    NamedProblem,
    Outputs,
    WarehouseTables,
    numbered_places,
    numbered_slots,
)
from rmfs_gpu.problems.joint import bounds, exact, generator, reference
from rmfs_gpu.problems.joint.reference import JointSolution, Workload
from rmfs_gpu.problems.joint.tables import build
from rmfs_gpu.search.protocol import Problem, SearchSpace
from rmfs_gpu.warehouse.correlation import as_lines

if TYPE_CHECKING:
    from rmfs_gpu.search.solver import Solver

# Aisle numbers may skip, but arrays are as long as the highest, so a far larger one is refused.
_AISLE_NUMBERS_PER_LOCATION = 4
_SPARE_AISLE_NUMBERS = 64
# Estimates of the memory that an instance needs.
_BYTES_PER_SLOT_AND_ORDER = 4
_BYTES_PER_LINE = 2000


class Joint(StoredProblem[JointSolution], WithExactModel[JointSolution], WithTables[JointSolution]):
    """Fill the pods, place them, and pick each order's pods, for the least travel (equations 1-13).

    Each pod visit costs its location's distance to a station. If the busiest aisle has more than
    1 / sigma times the mean load, delta times the range of the loads is added.

    Args:
        orders: A list with each order's SKU numbers, or a SciPy sparse [orders, skus].
        slots_per_sku: [skus]. Together they must fill whole pods.
        slots_per_pod: Of every pod.
        station_distance: [locations], at least as many as pods.
        aisle: [locations], numbered from 0.
        sigma: From 0, no limit, to 1, equal loads.
        delta: The weight of the penalty.
        hard_limit: Make the aisle limit a rule. The search raises an error if it cannot meet it.

    Examples:
        >>> problem = rmfs_gpu.Joint(
        ...     orders=[[0, 1], [0, 1], [0], [2, 3]],
        ...     slots_per_sku=[1, 1, 1, 1],
        ...     slots_per_pod=2,
        ...     station_distance=[1, 4],
        ...     aisle=[0, 1],
        ...     sigma=0.7,
        ...     delta=0.25,
        ... )
        >>> rmfs_gpu.solve(problem, "exact").objective
        7.5
    """

    name: ClassVar[str] = "joint"
    maximise: ClassVar[bool] = False
    table_options: ClassVar[tuple[str, ...]] = (
        "skus",
        "layout",
        "floor",
        "problem.pods",
        "problem.slots_per_pod",
        "problem.sigma",
        "problem.delta",
        "problem.hard_limit",
    )
    output_files: ClassVar[tuple[str, ...]] = ("slots.csv", "pods.csv")

    def __init__(
        self,
        orders: Any,
        slots_per_sku: ArrayLike,
        slots_per_pod: int,
        station_distance: ArrayLike,
        aisle: ArrayLike,
        sigma: float = 0.7,
        delta: float = 0.25,
        hard_limit: bool = False,
    ) -> None:
        self.slots_per_sku = checks.integers("slots_per_sku", slots_per_sku, ("skus",), least=0)
        checks.whole_number("slots_per_pod", slots_per_pod, 1)
        checks.number("sigma", sigma, 0, 1)
        checks.number("delta", delta, 0)
        checks.flag("hard_limit", hard_limit)
        checks.require(len(self.slots_per_sku), "slots_per_sku is empty")
        self.slots_per_pod = int(slots_per_pod)
        self.hard_limit = bool(hard_limit)
        self.sigma = float(sigma)
        self.delta = float(delta)
        self.lines = as_lines(orders, len(self.slots_per_sku))
        self.orders = rows_of(self.lines)
        distance = checks.floats("station_distance", station_distance, ("locations",), 0)
        self.station_distance = distance.astype(np.float64)
        self.aisle = checks.integers("aisle", aisle, ("locations",), least=0)
        checks.same_length("aisle", len(self.aisle), "station_distance", len(distance))
        self._check_fit()
        self.workload = Workload(self.station_distance, self.aisle, sigma, delta, self.hard_limit)

    def _check_fit(self) -> None:
        total = int(self.slots_per_sku.sum())
        width = self.slots_per_pod
        locations = len(self.aisle)
        empty_orders = np.flatnonzero(np.diff(self.lines.indptr) == 0)
        if len(empty_orders):
            raise InputError(f"order {empty_orders[0]} is empty")
        unstocked = np.flatnonzero((self.lines.sum(axis=0) > 0) & (self.slots_per_sku == 0))
        if len(unstocked):
            raise InputError(f"SKU {unstocked[0]} is ordered, but has no slot")
        checks.require(
            total % width == 0, f"slots_per_sku adds up to {total}, which is no multiple of {width}"
        )
        pods = total // width
        aisles = self.aisle.max(initial=0) + 1
        used = len(np.unique(self.aisle))
        checks.require(pods <= locations, f"too few locations: {pods} pods, {locations} locations")
        most_aisles = _AISLE_NUMBERS_PER_LOCATION * locations + _SPARE_AISLE_NUMBERS
        checks.require(aisles <= most_aisles, f"aisle {aisles - 1}: number the aisles from 0")
        checks.require(
            not self.hard_limit or min(pods, used) >= self.sigma * aisles,
            f"the hard aisle limit cannot be met: sigma={self.sigma:g} needs visits in "
            f"{np.ceil(self.sigma * aisles):g} aisles, and only {min(pods, used)} can have a pod",
        )
        needed = _BYTES_PER_SLOT_AND_ORDER * total * len(self.orders)
        needed += _BYTES_PER_LINE * self.lines.nnz
        require_memory(
            needed, f"a joint instance of {total:,} slots and {len(self.orders):,} orders"
        )

    def __repr__(self) -> str:
        pods = self.slots_per_sku.sum() // self.slots_per_pod
        return f"<Joint: {len(self.slots_per_sku)} SKUs, {pods} pods, {len(self.orders)} orders>"

    @classmethod
    def generate(
        cls,
        *,
        skus: int = 250,
        pods: int = 200,
        slots_per_pod: int = 8,
        orders: int = 500,
        batch: int = 5,
        locations: int | None = None,
        aisles: int | None = None,
        stations: int | None = 1,
        sigma: float = 0.7,
        delta: float = 0.25,
        hard_limit: bool = False,
        seed: int = 0,
    ) -> Self:
        """A random instance with ABC demand, on a generated floor.

        Args:
            skus: At most `pods * slots_per_pod`. Slots are shared out by demand.
            pods: All of them are filled.
            slots_per_pod: Of every pod.
            orders: Each has one to three lines.
            batch: So many orders are picked as one.
            locations: By default, a fifth more than the pods.
            aisles: By default, fitted to the locations.
            stations: With None, one for every three aisles.
            sigma: As in the constructor.
            delta: As in the constructor.
            hard_limit: As in the constructor.
            seed: Of the orders. The floor is not random.
        """
        demand = generator.demand(skus, pods, slots_per_pod, orders, batch, seed)
        floor = generator.floor(pods, locations, aisles, stations)
        return cls(*demand, slots_per_pod, *floor, sigma, delta, hard_limit)

    @classmethod
    def from_tables(
        cls, tables: WarehouseTables, settings: Mapping[str, Any]
    ) -> NamedProblem[JointSolution]:
        return build(cls, tables, settings)

    @classmethod
    def dedicated_solvers(cls) -> tuple[type["Solver"], ...]:
        from rmfs_gpu.problems.joint.published.two_stage_2 import TwoStage2
        from rmfs_gpu.problems.joint.published.zhang import IGA, TwoStage

        return IGA, TwoStage, TwoStage2

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        return {cls.name: cls.generate(skus=12, pods=7, slots_per_pod=3, orders=40, aisles=3)}

    def numbered_outputs(self, solution: JointSolution) -> Outputs:
        return {
            "slots.csv": numbered_slots(solution.slots),
            "pods.csv": numbered_places(solution.location),
        }

    def checked(self, solution: Any) -> JointSolution:
        return reference.checked(
            solution, self.lines, self.slots_per_sku, self.slots_per_pod, self.workload
        )

    def objective(self, solution: JointSolution) -> float:
        solution = self.checked(solution)
        return self.workload.cost(reference.pod_visits(solution), solution.location)

    def details(self, solution: JointSolution) -> dict[str, Any]:
        solution = self.checked(solution)
        visits = reference.pod_visits(solution)
        loads = self.workload.loads(visits, solution.location)
        return {
            "distance": float(visits @ self.station_distance[solution.location]),
            "pod_visits": int(visits.sum()),
            "aisle_loads": [int(load) for load in loads],
            "aisle_limit_holds": self.workload.holds(loads),
        }

    def bound(self) -> float:
        return bounds.lower_bound(self.lines, self.slots_per_pod, self.station_distance)

    def search_space(self) -> SearchSpace[JointSolution]:
        from rmfs_gpu.problems.joint.space import JointSpace

        return JointSpace(self.lines, self.slots_per_sku, self.slots_per_pod, self.workload)

    def kernel_space(self) -> SearchSpace[JointSolution] | None:
        from rmfs_gpu.problems.joint import kernel_space

        arguments = self.lines, self.slots_per_sku, self.slots_per_pod
        if not kernel_space.fits(*arguments):
            return None
        return kernel_space.JointKernelSpace(*arguments, self.workload)

    def formulation(self) -> Formulation[JointSolution]:
        return exact.formulation(self.lines, self.slots_per_sku, self.slots_per_pod, self.workload)

    def _arrays(self) -> dict[str, Any]:
        return super()._arrays() | {"orders": self.lines}

    def _solution_arrays(self, solution: JointSolution) -> dict[str, Any]:
        picks = reference.picks_matrix(solution.picks, len(self.orders), len(solution.slots))
        return {"slots": solution.slots, "location": solution.location, "picks": picks}

    def _solution_from_arrays(self, arrays: dict[str, Any]) -> JointSolution:
        return JointSolution(arrays["slots"], arrays["location"], rows_of(arrays["picks"]))
