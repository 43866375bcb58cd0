"""The joint problem, prepared for the batched solvers."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.deadline import until_overdue
from rmfs_gpu._utils.outliers import tamed
from rmfs_gpu._utils.sparse_rows import entry_rows, rows_of
from rmfs_gpu.problems.common.order_sets import WORD
from rmfs_gpu.problems.common.padding import Padded, padded_size
from rmfs_gpu.problems.joint import reference
from rmfs_gpu.problems.joint.objective import Assignment, Lines
from rmfs_gpu.problems.joint.operators import JointOperators
from rmfs_gpu.problems.joint.placement import Aisles
from rmfs_gpu.problems.joint.reference import JointSolution, Workload
from rmfs_gpu.search.protocol import SearchSpace, Start
from rmfs_gpu.warehouse.replay import serving_pods, visit_matrix

# Orders choose their pods anew after each slot swap only where the pods are crowded and few.
_CROWDED = 3  # lines a slot, from which moving a slot with all its lines seldom pays
_MOST_RESELECTED_PODS = 14  # each swap that is tried costs a selection over all pods
# Temperatures for one line a slot, where a typical visit costs 1.
_HOT = 0.15
_COLD = 0.015
_RESELECTING_HOT = 0.02
_RESELECTING_COLD = 0.004
_STEPS = 24  # in one call of `improve`, between two placements of the pods
_MOST_ENTRIES_A_CALL = 80_000_000  # of all slots, over its steps, since a call cannot be stopped
_GREEDY_STARTS = 4  # each takes a replay, so a large population repeats them
_BASE_PATIENCE = 10  # calls of `improve` in an annealing run, besides one for each line
_ANNEALING_PER_CORE = 0.5  # individuals; XLA spreads a large one over two cores
_LINES_PER_CORE = 200  # summed over a core's individuals, so that small instances get more of them
_MOST_MEMETIC_LINES = 1000  # with more, a CPU has time for few generations
_LEAST_MEMETIC_PER_CORE = 4  # individuals, so that crossover has parents to choose from
_MOST_MEMETIC_PER_CORE = 8  # individuals; more would leave fewer generations
_MIDDLE_MEMETIC_PER_CORE = 2  # individuals, with more lines than one core is given
_MEMETIC_GENERATION = 0.25  # of `patience`; annealing a child longer leaves fewer generations
# Estimates of an individual's working memory.
_BYTES_PER_SLOT_ENTRY = 64  # a slot has an entry for each word of orders, and each slot of its pod
_BYTES_PER_LINE = 256


class JointSpace(SearchSpace[JointSolution]):
    """The search over `Assignment`s, with distances scaled so that a typical visit costs 1.

    Args:
        lines: [orders, skus].
        slots_per_sku: [skus].
        width: The slots of a pod.
        workload: The locations, and the aisle limit.
    """

    def __init__(self, lines: Sparse, slots_per_sku: Ints, width: int, workload: Workload) -> None:
        self._lines = lines
        self._copies = slots_per_sku
        self._width = width
        pods = int(slots_per_sku.sum()) // width
        self._nearest = np.argsort(workload.station_distance, kind="stable")
        near = workload.station_distance[self._nearest]
        self._scale = float(
            tamed(near[:pods]).mean() or tamed(near).mean() or workload.delta or 1.0
        )
        self._order = entry_rows(lines)
        demand = np.bincount(lines.indices, minlength=len(slots_per_sku))
        self.aisles = _aisle_tables(workload, self._nearest, self._scale, lines.nnz)
        self.lines = Lines(
            pods,
            width,
            order=self._order.astype(np.int32),
            sku=lines.indices.astype(np.int32),
            order_start=lines.indptr.astype(np.int32),
            by_sku=np.argsort(lines.indices, kind="stable").astype(np.int32),
            sku_start=np.append(0, demand.cumsum()).astype(np.int32),
            copies=np.append(slots_per_sku, 0).astype(np.int32),
            count=np.int64(lines.nnz).astype(np.int32),
        )
        # Moving a slot moves all of its lines, so temperatures go with the lines that it serves.
        crowding = max(lines.nnz / (pods * width), 1)
        self.hot = _HOT * crowding
        self.cold = _COLD * np.sqrt(crowding)
        reselect_above = None
        if crowding >= _CROWDED and pods <= _MOST_RESELECTED_PODS:
            self.hot = _RESELECTING_HOT * crowding
            self.cold = _RESELECTING_COLD * crowding
            reselect_above = np.float32(self.cold / 2)
        slot_entries = pods * width * (self.lines.words + width)
        steps = min(max(_MOST_ENTRIES_A_CALL // slot_entries, 1), _STEPS)
        self.operators = JointOperators(self.lines, self.aisles, reselect_above, steps=steps)
        self.patience = _BASE_PATIENCE + lines.nnz
        self.per_core = _ANNEALING_PER_CORE
        suits_memetic = lines.nnz <= _MOST_MEMETIC_LINES
        if lines.nnz <= _LINES_PER_CORE:
            per_core = max(_LINES_PER_CORE // lines.nnz, _LEAST_MEMETIC_PER_CORE)
            self.per_core = min(per_core, _MOST_MEMETIC_PER_CORE)
        elif suits_memetic:
            self.memetic_per_core = _MIDDLE_MEMETIC_PER_CORE
        if suits_memetic:
            self.generation = _MEMETIC_GENERATION
        self.footprint = _BYTES_PER_SLOT_ENTRY * slot_entries + _BYTES_PER_LINE * lines.nnz

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        """Random slots, greedy picks and decentralised places, as in the paper."""
        made = []
        for _ in until_overdue(range(min(count, _GREEDY_STARTS))):
            copies = np.repeat(np.arange(len(self._copies)), self._copies)
            slots = rng.permutation(copies).reshape(-1, self._width)
            pod = serving_pods(self._lines, slots)
            fetched = visit_matrix(self._lines, pod, len(slots))
            visits = np.bincount(fetched.indices, minlength=len(slots))
            location = np.empty(len(slots), np.int32)
            location[np.argsort(-visits, kind="stable")] = self.aisles.in_turns[: len(slots)]
            made.append(Start(Assignment(self._cells(slots, pod), location), 1.0))
        return [made[number % len(made)] for number in range(count)]

    def encode(self, solution: JointSolution) -> Assignment:
        slots = solution.slots
        pod = reference.serving_pods(solution, self._lines)
        location = np.argsort(self._nearest)[solution.location].astype(np.int32)
        return Assignment(self._cells(slots, pod), location)

    def decode(self, individual: Assignment) -> JointSolution:
        cell = individual.cell
        pods = len(individual.location)
        slots = np.full((pods, self._width), -1)
        slots.flat[cell] = self._lines.indices
        reference.deal_spare_copies(slots, self._copies)
        picks = rows_of(visit_matrix(self._lines, cell // self._width, pods))
        return JointSolution(slots, self._nearest[individual.location], picks)

    def objective(self, cost: float) -> float:
        return cost * self._scale

    def padded(self) -> SearchSpace[JointSolution]:
        """Lines, orders and SKUs are padded. Pods and the floor keep their sizes."""
        lines = self.lines
        operators = self.operators
        real = len(self._order)
        assert isinstance(operators, JointOperators)
        count = padded_size(real)
        skus = padded_size(lines.blank)
        orders = padded_size(lines.words * WORD)

        def longer(table: Ints, size: int) -> Ints:
            return np.pad(table, (0, size - len(table)), mode="edge")

        wider = dataclasses.replace(
            lines,
            order=longer(lines.order, count),
            sku=longer(lines.sku, count),
            by_sku=longer(lines.by_sku, count),
            order_start=longer(lines.order_start, orders + 1),
            sku_start=longer(lines.sku_start, skus + 1),
            copies=longer(lines.copies, skus + 1),
        )
        aisles = dataclasses.replace(self.aisles, limit=longer(self.aisles.limit, count + 1))
        return Padded(
            self,
            dataclasses.replace(operators, lines=wider, aisles=aisles),
            lambda assignment: assignment._replace(cell=longer(assignment.cell, count)),
            lambda assignment: assignment._replace(cell=assignment.cell[:real]),
        )

    def _cells(self, slots: Ints, pod: Ints) -> Ints:
        """[lines] the first cell with each line's SKU in its `pod` [lines]."""
        slot = (slots[pod] == self._lines.indices[:, None]).argmax(1)
        cells: Ints = (pod * self._width + slot).astype(np.int32)
        return cells


def _aisle_tables(workload: Workload, nearest: Ints, scale: float, most_visits: int) -> Aisles:
    """The floor as the search sees it.

    Args:
        workload: The locations, and the aisle limit.
        nearest: [locations], from the nearest to the farthest, which is how they are renumbered.
        scale: The distance that costs 1.
        most_visits: The most pod visits that an individual can have.
    """
    near: Floats = workload.station_distance[nearest] / scale
    aisle = workload.aisle[nearest]
    by_aisle = np.argsort(aisle, kind="stable")
    start = np.searchsorted(aisle[by_aisle], np.arange(workload.aisles))
    rank_in_aisle = np.argsort(by_aisle) - start[aisle]
    breach = 1 + near.max() * most_visits if workload.hard_limit else 0.0
    return Aisles(
        near=near.astype(np.float32),
        aisle=aisle.astype(np.int32),
        by_aisle=by_aisle.astype(np.int32),
        aisle_start=start.astype(np.int32),
        in_turns=np.argsort(rank_in_aisle, kind="stable").astype(np.int32),
        limit=workload.limits(most_visits).astype(np.int32),
        delta=np.float32(workload.delta / scale),
        breach=np.float32(breach),
    )
