"""The sequencing problem, as users state it."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu._utils.sparse_rows import rows_of
from rmfs_gpu.problems.common.contracts import WithExactModel, WithTables
from rmfs_gpu.problems.common.milp import Formulation
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.problems.common.tables import NamedProblem, Outputs, WarehouseTables
from rmfs_gpu.problems.sequencing import bounds, exact, generator, reference
from rmfs_gpu.problems.sequencing.needs import Needs, needs_of
from rmfs_gpu.problems.sequencing.oldest_first import oldest_first, queue
from rmfs_gpu.problems.sequencing.reference import Backlog, PickSequence
from rmfs_gpu.problems.sequencing.tables import build, sequence_tables
from rmfs_gpu.search.protocol import Problem, SearchSpace
from rmfs_gpu.warehouse.correlation import as_lines

_BYTES_PER_STATION = 10_000  # an allowance for its arrays, even if it gets no order


class Sequencing(
    StoredProblem[PickSequence], WithExactModel[PickSequence], WithTables[PickSequence]
):
    """Give each station its orders and its pods, in turn, for the fewest pod visits.

    This is the problem of Boysen, Briskorn and Emde (2017), with several stations, which share the
    orders evenly. An order opens as soon as its station's put wall has a free place. A pod serves
    every open order, and each order that opens while it is there.

    Args:
        orders: A list with each order's SKU numbers, oldest first, or a SciPy sparse
            [orders, skus].
        stock: [pods, slots] SKUs, with -1 for an empty slot.
        open_orders: How many orders a station's put wall holds at once.
        stations: How many there are.
        earliest: [orders], the first position at its station that each may have, from 0.
        latest: [orders], likewise the last. The batched solvers also have the order make room by
            `open_orders` positions after that, or by when it does under `oldest_first`.
    """

    name: ClassVar[str] = "sequencing"
    maximise: ClassVar[bool] = False
    table_options: ClassVar[tuple[str, ...]] = ("stock", "problem.open_orders", "problem.stations")
    output_files: ClassVar[tuple[str, ...]] = ("sequence.csv", "visits.csv")

    def __init__(
        self,
        orders: Any,
        stock: ArrayLike,
        open_orders: int,
        stations: int = 1,
        earliest: ArrayLike | None = None,
        latest: ArrayLike | None = None,
    ) -> None:
        checks.whole_number("open_orders", open_orders, 1)
        checks.whole_number("stations", stations, 1)
        require_memory(_BYTES_PER_STATION * int(stations), f"sequencing at {stations:,} stations")
        self.open_orders = int(open_orders)
        self.stations = int(stations)
        self.stock = checks.integers("stock", stock, ("pods", "slots"), least=-1)
        self.lines = as_lines(orders, None)
        self.orders = rows_of(self.lines)
        count = len(self.orders)
        if len(empty := np.flatnonzero(np.diff(self.lines.indptr) == 0)):
            raise InputError(f"order {empty[0]} is empty")
        ordered, sku = np.unique(self.lines.indices, return_inverse=True)
        if len(unstocked := np.setdiff1d(ordered, self.stock)):
            raise InputError(f"SKU {unstocked[0]} is ordered, but no pod holds it")
        self.earliest = _positions("earliest", earliest, count)
        self.latest = _positions("latest", latest, count)
        self._backlog = Backlog(
            scipy.sparse.csr_array((self.lines.data, sku, self.lines.indptr)),
            np.where(np.isin(self.stock, ordered), np.searchsorted(ordered, self.stock), -1),
            self.open_orders,
            self.stations,
            np.zeros(count, np.int64) if self.earliest is None else self.earliest,
            np.full(count, count) if self.latest is None else self.latest,
        )
        queue(self._backlog)

    def __repr__(self) -> str:
        return (
            f"<Sequencing: {len(self.orders)} orders, {len(self.stock)} pods, "
            f"{counted(self.stations, 'station')} with {self.open_orders} open>"
        )

    @classmethod
    def generate(
        cls,
        *,
        orders: int = 200,
        skus: int = 400,
        pods: int = 100,
        slots_per_pod: int = 8,
        lines_per_order: float = 4,
        open_orders: int = 8,
        stations: int = 1,
        seed: int = 0,
    ) -> Self:
        """A random instance, in which a SKU's demand falls with its rank to the power 0.8.

        Args:
            orders: In the backlog.
            skus: At most `pods * slots_per_pod`. Slots are shared out by demand, and at random.
            pods: All of them are filled.
            slots_per_pod: Of every pod.
            lines_per_order: The mean of a geometric distribution, before repeats are merged.
            open_orders: As in the constructor.
            stations: As in the constructor.
            seed: Of the orders and the stock.
        """
        lines, stock = generator.generate(orders, skus, pods, slots_per_pod, lines_per_order, seed)
        return cls(lines, stock, open_orders, stations)

    def oldest_first(self) -> PickSequence:
        """The solution that needs no search, and from which every search starts.

        Orders are dealt to the stations in turn. Each fetches for its oldest open order: of the
        pods with one of its open lines, the one that serves most open lines of all orders.
        """
        return oldest_first(self._backlog)

    @classmethod
    def from_tables(
        cls, tables: WarehouseTables, settings: Mapping[str, Any]
    ) -> NamedProblem[PickSequence]:
        return build(cls, tables, settings)

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        sizes = {"orders": 30, "skus": 20, "pods": 9, "slots_per_pod": 3}
        return {cls.name: cls.generate(**sizes, open_orders=3, stations=3)}

    def numbered_outputs(self, solution: PickSequence) -> Outputs:
        orders, pods = np.arange(len(self.orders)), np.arange(len(self.stock))
        return sequence_tables(solution, orders, pods, first=0)

    def checked(self, solution: Any) -> PickSequence:
        return reference.checked(solution, self._backlog)

    def objective(self, solution: PickSequence) -> float:
        return float(reference.visit_count(self.checked(solution)))

    def details(self, solution: PickSequence) -> dict[str, Any]:
        return {
            "lines_per_visit": self.lines.nnz / reference.visit_count(solution),
            "oldest_first": reference.visit_count(self.oldest_first()),
        }

    def bound(self) -> float:
        return bounds.lower_bound(self._needs, self.open_orders, self.stations)

    def default_solver(self) -> str:
        return "annealing"

    def default_solver_on_gpu(self) -> str:
        return "memetic"

    def search_space(self) -> SearchSpace[PickSequence]:
        from rmfs_gpu.problems.sequencing.space import SequencingSpace

        return SequencingSpace(self._backlog, self._needs)

    def formulation(self) -> Formulation[PickSequence]:
        return exact.formulation(self._backlog, self._needs)

    @functools.cached_property
    def _needs(self) -> Needs:
        return needs_of(self._backlog)

    def _arrays(self) -> dict[str, Any]:
        return super()._arrays() | {"orders": self.lines}

    def _solution_arrays(self, solution: PickSequence) -> dict[str, Any]:
        arrays = {}
        for name, rows in vars(solution).items():
            arrays[name] = np.concatenate(rows)
            arrays[f"{name}_per_station"] = np.array([len(row) for row in rows])
        return arrays

    def _solution_from_arrays(self, arrays: dict[str, Any]) -> PickSequence:
        return PickSequence(_by_station(arrays, "orders"), _by_station(arrays, "visits"))


def _by_station(arrays: dict[str, Any], name: str) -> list[Ints]:
    joined = checks.integers(name, arrays[name], (name,), 0)
    per_station = f"{name}_per_station"
    counts = checks.integers(per_station, arrays[per_station], ("stations",), 0)
    checks.same_length(name, len(joined), per_station, int(counts.sum()))
    return np.split(joined, np.cumsum(counts)[:-1])


def _positions(name: str, given: ArrayLike | None, orders: int) -> Ints | None:
    if given is None:
        return None
    positions = checks.integers(name, given, ("orders",), least=0)
    checks.same_length(name, len(positions), "orders", orders)
    return positions
