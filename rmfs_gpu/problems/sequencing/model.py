"""The sequencing problem, as users state it."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu._utils.sparse_rows import rows_of
from rmfs_gpu.problems.common.contracts import WithExactModel, WithTables
from rmfs_gpu.problems.common.milp import Formulation
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.problems.common.tables import NamedProblem, Outputs, WarehouseTables
from rmfs_gpu.problems.sequencing import bounds, exact, generator, reference
from rmfs_gpu.problems.sequencing.covering import Covering
from rmfs_gpu.problems.sequencing.needs import Needs, needs_of
from rmfs_gpu.problems.sequencing.oldest_first import dealt, oldest_first
from rmfs_gpu.problems.sequencing.reference import Backlog, PickSequence
from rmfs_gpu.problems.sequencing.starts import starts
from rmfs_gpu.problems.sequencing.tables import build, sequence_tables
from rmfs_gpu.search.protocol import Problem, SearchSpace
from rmfs_gpu.warehouse.correlation import as_lines

_MOST_WORK = 1e6  # of a line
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
        even_work: A picker's time for a line, in that for a pod, such as 2; or for each order
            [orders]. The objective then adds the time, likewise in pod visits, for which all
            stations wait until the busiest has ended, beyond 1% of the mean.
        open_at: [orders], the station at which each is open already, from 0, or -1. These orders
            have their station's first positions, and the others even out the shares.

    Examples:
        >>> problem = rmfs_gpu.Sequencing(
        ...     orders=[[0], [2], [1], [3]],
        ...     stock=[[0, 1], [2, 3]],
        ...     open_orders=1,
        ... )
        >>> rmfs_gpu.solve(problem, "exact").objective
        2.0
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
        even_work: ArrayLike | None = None,
        open_at: ArrayLike | None = None,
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
        self.open_at = _positions("open_at", open_at, count, least=-1)
        if self.open_at is not None and self.open_at.max() >= self.stations:
            raise InputError(f"open_at: there is no station {self.open_at.max()}")
        self.even_work = _work(even_work, np.diff(self.lines.indptr))
        self._backlog = Backlog(
            scipy.sparse.csr_array((self.lines.data, sku, self.lines.indptr)),
            np.where(np.isin(self.stock, ordered), np.searchsorted(ordered, self.stock), -1),
            self.open_orders,
            self.stations,
            np.zeros(count, np.int64) if self.earliest is None else self.earliest,
            np.full(count, count) if self.latest is None else self.latest,
            np.full(count, -1) if self.open_at is None else self.open_at,
            self.even_work if self.stations > 1 else None,
        )
        most = self._backlog.open_counts.max()
        checks.require(most <= self.open_orders, f"open_at has {most} orders at one station")
        dealt(self._backlog)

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
        """The solution that needs no search, and which no search's result is worse than.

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
        return self._backlog.cost(self.checked(solution))

    def details(self, solution: PickSequence) -> dict[str, Any]:
        return {
            "pod_visits": reference.visit_count(solution),
            "lines_per_visit": self.lines.nnz / reference.visit_count(solution),
            "oldest_first": reference.visit_count(self.oldest_first()),
        }

    def bound(self) -> float:
        busy = int(np.count_nonzero(self._backlog.shares))
        by_walls = bounds.lower_bound(self._needs, self.open_orders, busy)
        if by_walls >= len(np.unique(self._needs.holders.indices)):  # no cover has more pods
            return by_walls
        return max(by_walls, float(self._covering.bound))

    def default_solver(self) -> str:
        return "annealing"

    def default_solver_on_gpu(self) -> str:
        return "memetic"

    def search_space(self) -> SearchSpace[PickSequence]:
        from rmfs_gpu.problems.sequencing.space import SequencingSpace

        return SequencingSpace(self._backlog, self._needs, self._start, self.bound())

    def formulation(self) -> Formulation[PickSequence]:
        plain = self.even_work is None and self.open_at is None
        checks.require(plain, "solver=exact takes neither even_work nor open_at")
        return exact.formulation(self._backlog, self._needs)

    @functools.cached_property
    def _needs(self) -> Needs:
        return needs_of(self._backlog)

    @functools.cached_property
    def _covering(self) -> Covering:
        return Covering.of_holders(self._needs.holders)

    @functools.cached_property
    def _start(self) -> PickSequence:
        return min(starts(self._backlog, self._needs, self._covering), key=self._backlog.cost)

    def _arrays(self) -> dict[str, Any]:
        arrays = super()._arrays() | {"orders": self.lines}
        # A checkpoint lists its instance's arrays, and those of earlier releases lack these two.
        unset = [name for name in ("even_work", "open_at") if arrays[name] is None]
        return {name: array for name, array in arrays.items() if name not in unset}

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


def _positions(name: str, given: ArrayLike | None, orders: int, least: int = 0) -> Ints | None:
    if given is None:
        return None
    positions = checks.integers(name, given, ("orders",), least)
    checks.same_length(name, len(positions), "orders", orders)
    return positions


def _work(given: Any, lines: Ints) -> Floats | None:
    if given is None:
        return None
    if np.ndim(given) == 0:
        checks.number("even_work", given, 0, _MOST_WORK)
        given = given * lines
    work = checks.floats("even_work", given, ("orders",), least=0).astype(np.float64)
    checks.same_length("even_work", len(work), "orders", len(lines))
    return work
