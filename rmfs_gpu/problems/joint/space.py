"""The joint problem, prepared for the batched solvers."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.problems.common.order_sets import WORD
from rmfs_gpu.problems.common.padding import Padded, padded_size
from rmfs_gpu.problems.joint import reference
from rmfs_gpu.problems.joint.objective import Lines, Ties
from rmfs_gpu.problems.joint.operators import JointOperators
from rmfs_gpu.problems.joint.placement import Aisles
from rmfs_gpu.problems.joint.reference import JointSolution, Workload
from rmfs_gpu.search.protocol import SearchSpace, Start
from rmfs_gpu.warehouse.replay import serving_pods, visit_matrix
from rmfs_gpu.warehouse.slots import holdings

# Lines a slot, and pods, at which choosing anew pays.
_CROWDED = 3
_MOST_RESELECTED = 14
_GREEDY_STARTS = 4  # each takes a replay, so a large population repeats them


class JointSpace(SearchSpace[JointSolution]):
    def __init__(
        self, lines: Sparse, slots_per_sku: Ints, width: int, workload: Workload, bred: bool
    ) -> None:
        """A `bred` instance is small enough for many generations."""
        self._lines = lines
        self._copies = slots_per_sku
        self._width = width
        pods = int(slots_per_sku.sum()) // width
        self._nearest = np.argsort(workload.station_distance, kind="stable")
        near = workload.station_distance[self._nearest]
        self._scale = float(near[:pods].mean() or near.mean() or workload.delta or 1.0)
        self._order = np.repeat(np.arange(lines.shape[0]), np.diff(lines.indptr))
        demand = np.bincount(lines.indices, minlength=len(slots_per_sku))
        tables = (
            self._order,
            lines.indices,
            lines.indptr,
            np.argsort(lines.indices, kind="stable"),
            np.append(0, demand.cumsum()),
            np.append(slots_per_sku, 0),
            np.int64(lines.nnz),
        )
        self.aisles = aisle_tables(workload, self._nearest, self._scale, lines.nnz)
        self.lines = Lines(pods, width, *(table.astype(np.int32) for table in tables))
        # Moving a slot moves all of its lines, so heat goes with the lines that a slot serves.
        crowding = max(lines.nnz / (pods * width), 1)
        self.hot = 0.15 * crowding
        self.cold = 0.015 * np.sqrt(crowding)
        reselect_above = None
        if crowding >= _CROWDED and pods <= _MOST_RESELECTED:
            self.hot = 0.02 * crowding
            self.cold = 0.004 * crowding
            reselect_above = np.float32(self.cold / 2)
        self.operators = JointOperators(self.lines, self.aisles, reselect_above, steps=24)
        self.patience = 10 + lines.nnz
        self.per_core = 0.5
        if bred:
            self.per_core = min(max(200 // lines.nnz, 4), 8)
            self.generation = 0.25
        self.footprint = 64 * pods * width * (self.lines.words + width) + 256 * lines.nnz

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        """Random slots, greedy picks and decentralised places, as in the paper."""
        made = []
        for _ in range(min(count, _GREEDY_STARTS)):
            copies = np.repeat(np.arange(len(self._copies)), self._copies)
            slots = rng.permutation(copies).reshape(-1, self._width)
            pod = serving_pods(self._lines, slots)
            visits = np.bincount(
                visit_matrix(self._lines, pod, len(slots)).indices, minlength=len(slots)
            )
            location = np.empty(len(slots), np.int32)
            location[np.argsort(-visits, kind="stable")] = self.aisles.in_turns[: len(slots)]
            made.append(Start(Ties(self._cells(slots, pod), location), 1.0))
        return [made[number % len(made)] for number in range(count)]

    def encode(self, solution: JointSolution) -> Ties:
        slots = solution.slots
        lines = self._lines
        fetched = reference.visit_matrix(solution.picks, lines.shape[0], len(slots))
        holders = holdings(slots, lines.shape[1]).T.tocsr()[lines.indices].tocoo()
        picked = fetched[self._order[holders.row], holders.col] > 0
        pod = np.full(lines.nnz, len(slots))
        np.minimum.at(pod, holders.row[picked], holders.col[picked])
        location = np.argsort(self._nearest)[solution.location].astype(np.int32)
        return Ties(self._cells(slots, pod), location)

    def decode(self, individual: Ties) -> JointSolution:
        cell = individual.cell
        pods = len(individual.location)
        slots = np.full((pods, self._width), -1)
        slots.flat[cell] = self._lines.indices
        spare = self._copies - np.bincount(slots[slots >= 0], minlength=len(self._copies))
        slots.T[slots.T < 0] = np.repeat(np.arange(len(spare)), spare)
        picks = reference.rows_of(visit_matrix(self._lines, cell // self._width, pods))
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
            lambda ties: ties._replace(cell=longer(ties.cell, count)),
            lambda ties: ties._replace(cell=ties.cell[:real]),
        )

    def _cells(self, slots: Ints, pod: Ints) -> Ints:
        slot = (slots[pod] == self._lines.indices[:, None]).argmax(1)
        cells: Ints = (pod * self._width + slot).astype(np.int32)
        return cells


def aisle_tables(workload: Workload, nearest: Ints, scale: float, most_visits: int) -> Aisles:
    near: Floats = workload.station_distance[nearest] / scale
    aisle = workload.aisle[nearest]
    aisles = workload.aisles
    by_aisle = np.argsort(aisle, kind="stable")
    start = np.searchsorted(aisle[by_aisle], np.arange(aisles))
    turn = np.argsort(by_aisle) - start[aisle]
    return Aisles(
        near=near.astype(np.float32),
        aisle=aisle.astype(np.int32),
        by_aisle=by_aisle.astype(np.int32),
        aisle_start=start.astype(np.int32),
        in_turns=np.argsort(turn, kind="stable").astype(np.int32),
        limit=workload.limits(most_visits).astype(np.int32),
        delta=np.float32(workload.delta / scale),
        breach=np.float32(workload.hard_limit * (1 + near.max() * most_visits)),
    )
