"""The scheduling problem, as users state it."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.problems.common.contracts import WithExactModel, WithTables
from rmfs_gpu.problems.common.milp import Formulation
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.problems.common.tables import (
    NamedProblem,
    Outputs,
    WarehouseTables,
)
from rmfs_gpu.problems.scheduling import bounds, exact, fleet, generator, reference
from rmfs_gpu.problems.scheduling.batch import Batch
from rmfs_gpu.problems.scheduling.inputs import LONGEST, checked_goods, require_stock, seconds
from rmfs_gpu.problems.scheduling.labels import Labels
from rmfs_gpu.problems.scheduling.reference import Schedule
from rmfs_gpu.problems.scheduling.tables import build
from rmfs_gpu.search.protocol import Problem, SearchSpace
from rmfs_gpu.warehouse.floor import Rectilinear

if TYPE_CHECKING:
    from rmfs_gpu.search.solver import Solver


class Scheduling(StoredProblem[Schedule], WithExactModel[Schedule], WithTables[Schedule]):
    """Give orders to stations, pods to orders and robots to pods, for the earliest last pick.

    This is model M_Batch. Stations share the orders evenly. A robot carries one pod, which calls
    at each of its stations once and waits its turn there. Times are in seconds.

    Args:
        demand: [orders, skus] units.
        stock: [pods, skus] units.
        sku_size: [skus]. 1 takes a second for any number of units, 2 a second for two units, and
            3 two seconds a unit.
        pod_to_station: [pods, stations].
        station_to_station: [stations, stations].
        robot_to_pod: [robots, pods].
        handling_time: For each SKU of a visit.
        station_ready: [stations] when each has finished its earlier work.
        orders_held: [stations] earlier orders, which count when the new ones are shared.
        most_stops: The most stations on a pod's tour. A search that cannot keep to it raises.

    Examples:
        >>> problem = rmfs_gpu.Scheduling(
        ...     demand=[[3, 1]],
        ...     stock=[[5, 0], [0, 5]],
        ...     sku_size=[2, 3],
        ...     pod_to_station=[[10], [12]],
        ...     station_to_station=[[0]],
        ...     robot_to_pod=[[2, 9], [9, 2]],
        ...     handling_time=5,
        ... )
        >>> rmfs_gpu.solve(problem, "exact").objective
        26.0
    """

    name: ClassVar[str] = "scheduling"
    maximise: ClassVar[bool] = False
    table_options: ClassVar[tuple[str, ...]] = (
        "stock",
        "skus",
        "placement",
        "robots",
        "layout",
        "floor",
        "problem.handling_time",
        "problem.most_stops",
        "problem.speed",
    )
    output_files: ClassVar[tuple[str, ...]] = ("schedule.csv", "picks.csv", "gantt.png")

    def __init__(
        self,
        demand: Any,
        stock: Any,
        sku_size: ArrayLike,
        pod_to_station: ArrayLike,
        station_to_station: ArrayLike,
        robot_to_pod: ArrayLike,
        handling_time: float = 5.0,
        station_ready: ArrayLike | None = None,
        orders_held: ArrayLike | None = None,
        most_stops: int | None = None,
    ) -> None:
        self.demand, self.stock, self.sku_size = checked_goods(demand, stock, sku_size)
        require_stock(self.demand.sum(0), self.stock.sum(0))
        self.pod_to_station = seconds("pod_to_station", pod_to_station, ("pods", "stations"))
        pods, stations = self.pod_to_station.shape
        checks.same_length("pod_to_station", pods, "stock", len(self.stock))
        checks.require(stations, "there is no station")
        self.station_to_station = seconds(
            "station_to_station", station_to_station, ("stations", "stations")
        )
        self.robot_to_pod = seconds("robot_to_pod", robot_to_pod, ("robots", "pods"))
        checks.same_length("a row of robot_to_pod", self.robot_to_pod.shape[1], "stock", pods)
        checks.number("handling_time", handling_time, 0, LONGEST)
        self.handling_time = float(handling_time)
        zeros = np.zeros(stations)
        ready = zeros if station_ready is None else station_ready
        self.station_ready = seconds("station_ready", ready, ("stations",))
        held = zeros if orders_held is None else orders_held
        self.orders_held = checks.integers("orders_held", held, ("stations",), least=0)
        for name in "station_to_station", "station_ready", "orders_held":
            for length in getattr(self, name).shape:
                checks.same_length(name, length, "pod_to_station", stations)
        if most_stops is not None:
            checks.whole_number("most_stops", most_stops, 1)
        self.most_stops = None if most_stops is None else min(int(most_stops), stations)
        self.batch = Batch(**self._arrays())
        self.cover = fleet.cover_within(self.stock, self.batch.wanted, len(self.robot_to_pod))

    def __repr__(self) -> str:
        batch = self.batch
        return (
            f"<Scheduling: {len(self.demand)} orders, {counted(batch.stations, 'station')}, "
            f"{batch.pods} pods, {batch.robots} robots>"
        )

    @classmethod
    def generate(
        cls,
        *,
        group: str = "ISG3",
        orders: int | None = None,
        stations: int | None = None,
        skus: int | None = None,
        pods: int | None = None,
        robots: int | None = None,
        layout: str = "one_long_side",
        lines: int | None = None,
        size_shares: Sequence[float] = (0.5, 0.3, 0.2),
        least_skus_per_pod: int = 1,
        pods_per_sku: int | None = None,
        handling_time: float = 5.0,
        most_stops: int | None = None,
        seed: int = 0,
    ) -> Self:
        """One of the paper's groups ISG1 to ISG6, with any of its sizes replaced.

        Args:
            group: Gives `orders`, `stations`, `skus` and `pods`, where they are None.
            orders: How many there are.
            stations: Likewise.
            skus: Likewise.
            pods: Likewise.
            robots: By default one for each pod.
            layout: Where the stations stand: "one_long_side", "two_long_sides", "one_short_side",
                "two_short_sides" or "three_sides".
            lines: In every order. By default an order has one to three.
            size_shares: Of small, medium and large SKUs.
            least_skus_per_pod: A pod draws from this many SKUs to 24.
            pods_per_sku: Puts each SKU in this many pods instead, or more if its orders need them.
            handling_time: As for the class.
            most_stops: Likewise.
            seed: The same one gives the same instance.
        """
        warehouse = generator.warehouse(
            group=group,
            orders=orders,
            stations=stations,
            skus=skus,
            pods=pods,
            robots=robots,
            layout=layout,
            lines=lines,
            size_shares=size_shares,
            least_skus_per_pod=least_skus_per_pod,
            pods_per_sku=pods_per_sku,
            seed=seed,
        )
        metric = Rectilinear()
        return cls(
            warehouse.demand,
            warehouse.stock,
            warehouse.sku_size,
            metric.between(warehouse.pods, warehouse.stations),
            metric.between(warehouse.stations, warehouse.stations),
            metric.between(warehouse.robots, warehouse.pods),
            handling_time,
            most_stops=most_stops,
        )

    @classmethod
    def from_tables(
        cls, tables: WarehouseTables, settings: Mapping[str, Any]
    ) -> NamedProblem[Schedule]:
        return build(cls, tables, settings)

    @classmethod
    def dedicated_solvers(cls) -> tuple[type["Solver"], ...]:
        from rmfs_gpu.problems.scheduling.published.revolving import Revolving
        from rmfs_gpu.problems.scheduling.published.zhen import NearestRule, ThreeStage

        return NearestRule, ThreeStage, Revolving

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        return {cls.name: cls.generate(group="ISG2")}

    def numbered_outputs(self, solution: Schedule) -> Outputs:
        return Labels().schedule_outputs(self.batch, solution, self.times(solution))

    def checked(self, solution: Any) -> Schedule:
        return reference.checked(self.batch, solution)

    def objective(self, solution: Schedule) -> float:
        return reference.makespan(self.batch, self.checked(solution))

    def times(self, solution: Schedule) -> Floats:
        """[visits, 3] the arrival, start and end of each of the solution's visits, in seconds."""
        return reference.visit_times(self.batch, self.checked(solution))

    def details(self, solution: Schedule) -> dict[str, Any]:
        arrival, start, end = self.times(solution).T
        return {
            "pods_fetched": len(np.unique(np.asarray(solution.visits)[:, 0])),
            "pod_visits": len(start),
            "seconds_queued": float((start - arrival).sum()),
            "share_picking": round(float((end - start).sum() / end.max() / self.batch.stations), 4),
        }

    def bound(self) -> float:
        return bounds.lower_bound(self.batch)

    def search_space(self) -> SearchSpace[Schedule]:
        from rmfs_gpu.problems.scheduling.space import SchedulingSpace

        return SchedulingSpace(self.batch, self.cover)

    def kernel_space(self) -> SearchSpace[Schedule] | None:
        from rmfs_gpu.problems.scheduling.kernel_space import SchedulingKernelSpace, fits

        return SchedulingKernelSpace(self.batch, self.cover) if fits(self.batch) else None

    def formulation(self) -> Formulation[Schedule]:
        return exact.formulation(self.batch, self.cover)

    def _solution_arrays(self, solution: Schedule) -> dict[str, Any]:
        return dataclasses.asdict(solution)

    def _solution_from_arrays(self, arrays: dict[str, Any]) -> Schedule:
        return Schedule(**arrays)
