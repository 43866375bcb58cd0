"""The pod location problem, as users state it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.pair_matrices import as_dense
from rmfs_gpu.problems.common.contracts import WithExactModel, WithTables
from rmfs_gpu.problems.common.milp import Formulation
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.problems.common.tables import (
    NamedProblem,
    Outputs,
    WarehouseTables,
    numbered_places,
)
from rmfs_gpu.problems.pod_location import bounds, exact, generator, reference
from rmfs_gpu.problems.pod_location.tables import build
from rmfs_gpu.search.protocol import Problem, SearchSpace
from rmfs_gpu.warehouse.floor import usual_locations

if TYPE_CHECKING:
    from rmfs_gpu.search.solver import Solver

_MOST_MEMETIC = 400  # locations; beyond, a CPU has time for few generations


class PodLocation(StoredProblem[Ints], WithExactModel[Ints], WithTables[Ints]):
    """Give each pod a location, for the least loaded and empty travel (equation 7).

    Loaded travel is each pod's heat times its distance to a station. Empty travel is each pair's
    relevance times its distance, as the mean of both directions. A solution is each pod's location.

    Args:
        heat: [pods], how often each pod is fetched.
        relevance: [pods, pods], how often one is fetched after another. The diagonal is ignored.
        station_distance: [locations], at least as many as pods.
        distance: [locations, locations].
        weights: Of a metre of loaded and of empty travel.

    Examples:
        >>> problem = rmfs_gpu.PodLocation(
        ...     heat=[5, 3, 2],
        ...     relevance=[[0, 0, 4], [0, 0, 0], [4, 0, 0]],
        ...     station_distance=[1, 2, 3],
        ...     distance=[[0, 1, 2], [1, 0, 1], [2, 1, 0]],
        ...     weights=(1, 1),
        ... )
        >>> rmfs_gpu.solve(problem, "exact").objective
        22.0
    """

    name: ClassVar[str] = "pod_location"
    maximise: ClassVar[bool] = False
    table_options: ClassVar[tuple[str, ...]] = (
        "stock",
        "layout",
        "floor",
        "problem.locations",
        "problem.weights",
        "problem.exact_orders",
    )
    output_files: ClassVar[tuple[str, ...]] = ("pods.csv",)

    def __init__(
        self,
        heat: ArrayLike,
        relevance: Any,
        station_distance: ArrayLike,
        distance: Any,
        weights: ArrayLike = (0.7, 0.3),
    ) -> None:
        self.heat = checks.floats("heat", heat, ("pods",), 0).astype(np.float64)
        near = checks.floats("station_distance", station_distance, ("locations",), 0)
        self.station_distance = near.astype(np.float64)
        pods = len(self.heat)
        locations = len(near)
        checks.require(pods <= locations, f"too few locations: {pods} pods, {locations} locations")
        reference.require_size(pods, locations)
        self.relevance = as_dense(checks.pair_matrix("relevance", relevance, "pods", 0))
        self.distance = as_dense(checks.pair_matrix("distance", distance, "locations", 0))
        checks.same_length("heat", pods, "relevance", len(self.relevance))
        checks.same_length("station_distance", locations, "distance", len(self.distance))
        given = checks.floats("weights", weights, ("2",), 0)
        checks.require(len(given) == 2, "weights must be two numbers: (loaded, empty)")
        self.weights = (float(given[0]), float(given[1]))

    def __repr__(self) -> str:
        return f"<PodLocation: {len(self.heat)} pods, {len(self.distance)} locations>"

    @classmethod
    def generate(
        cls,
        *,
        pods: int = 100,
        locations: int | None = None,
        orders: int | None = None,
        aisles: int | None = None,
        stations: int | None = None,
        weights: ArrayLike = (0.7, 0.3),
        probabilities: str | None = None,
        mean_heat: float | None = None,
        mean_relevance: float | None = None,
        seed: int = 0,
    ) -> Self:
        """Random orders on a generated floor.

        Args:
            pods: How many there are.
            locations: By default, a fifth more than the pods.
            orders: By default, 20 for each pod.
            aisles: By default, fitted to the locations.
            stations: By default, one for every three aisles.
            weights: As in the constructor.
            probabilities: Of the orders: by default "certain", or "uniform" on 0 to 1. An order
                adds its probability to heat and relevance.
            mean_heat: Scales the heat to this mean, as the paper's tables 4 and 5 give it.
            mean_relevance: Likewise, over all pairs of pods.
            seed: Of the orders. The floor is not random.
        """
        checks.whole_number("pods", pods, 1)
        locations = usual_locations(pods) if locations is None else locations
        checks.whole_number("locations", locations, 1)
        reference.require_size(pods, locations)
        kind = "certain" if probabilities is None else probabilities
        heat, relevance, near, distance = generator.generate(
            pods, locations, orders, aisles, stations, kind, seed
        )
        heat = generator.with_mean("mean_heat", heat, pods, mean_heat)
        pairs = pods * (pods - 1)
        relevance = generator.with_mean("mean_relevance", relevance, pairs, mean_relevance)
        return cls(heat, relevance, near, distance, weights)

    @classmethod
    def from_tables(
        cls, tables: WarehouseTables, settings: Mapping[str, Any]
    ) -> NamedProblem[Ints]:
        return build(cls, tables, settings)

    @classmethod
    def dedicated_solvers(cls) -> tuple[type["Solver"], ...]:
        from rmfs_gpu.problems.pod_location.published.benders import Benders
        from rmfs_gpu.problems.pod_location.published.zhai import IPGA, ZhaiMemetic
        from rmfs_gpu.problems.pod_location.relaxation import Relaxation

        return Relaxation, ZhaiMemetic, IPGA, Benders

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        heat, near = np.random.default_rng(0).random((2, 20))
        flow, distance = np.random.default_rng(1).random((2, 20, 20))
        return {
            cls.name: cls.generate(pods=11),
            "pod_location (tabu)": cls(heat, flow, near, distance),
        }

    def numbered_outputs(self, solution: Ints) -> Outputs:
        return {"pods.csv": numbered_places(solution)}

    def checked(self, solution: Any) -> Ints:
        return reference.checked(solution, len(self.heat), len(self.distance))

    def objective(self, solution: Ints) -> float:
        loaded, empty = self._travel(solution)
        return self.weights[0] * loaded + self.weights[1] * empty

    def details(self, solution: Ints) -> dict[str, Any]:
        loaded, empty = self._travel(solution)
        return {"loaded_travel": loaded, "empty_travel": empty}

    def bound(self) -> float:
        return bounds.lower_bound(*self.weighted())

    def default_solver(self) -> str:
        return "annealing" if len(self.distance) > _MOST_MEMETIC else "memetic"

    def default_solver_on_gpu(self) -> str:
        return "memetic"

    def only_solution(self) -> Ints | None:
        return np.array([self.station_distance.argmin()]) if len(self.heat) == 1 else None

    def search_space(self) -> SearchSpace[Ints]:
        from rmfs_gpu.problems.pod_location.space import PodLocationSpace

        return PodLocationSpace(*self.weighted())

    def formulation(self) -> Formulation[Ints]:
        return exact.formulation(*self.weighted())

    def _travel(self, solution: Ints) -> tuple[float, float]:
        arrays = self.heat, self.relevance, self.station_distance, self.distance
        return reference.travel(self.checked(solution), *arrays)

    def weighted(self) -> tuple[Floats, Floats, Floats, Floats]:
        """With the weights multiplied in, and the diagonals cleared."""
        flow, distance = (m.astype(np.float64) for m in (self.relevance, self.distance))
        flow *= self.weights[1]
        for matrix in flow, distance:
            np.fill_diagonal(matrix, 0)
        return self.weights[0] * self.heat, flow, self.station_distance, distance
