"""The search for fewest pod visits, prepared for the kernels."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.problems.storage.kernels import Sizes, list_swaps
from rmfs_gpu.problems.storage.limits import SlotLimits, with_blanks
from rmfs_gpu.problems.storage.objective import Loads, OrderLists
from rmfs_gpu.problems.storage.operators import ListSwaps
from rmfs_gpu.problems.storage.reference import WEIGHT_BITS, Scope, Visits
from rmfs_gpu.problems.storage.space import LEAST_VISITS, VisitSpace
from rmfs_gpu.warehouse.replay import replay, serving_slots
from rmfs_gpu.warehouse.slots import copy_numbers

_ROUNDS = 32  # in one call of the kernel
_USUAL_PAIR = 8  # times the lines of an average pod
_MOST_COMMON = 32  # SKUs that line_choice.cuh follows as bits of a pod
_PODS_A_COMMON_COPY = 32  # at most; a rarer SKU is quicker to follow copy by copy
_BYTES_PER_LINE = 24  # of working memory, where orders can choose
_BYTES_PER_SLOT = 64


class ListSpace(VisitSpace):
    """Pod visits, for the kernels. Loads are numbered by SKU, then by their first slot."""

    operators: ListSwaps

    def __init__(self, visits: Visits, scope: Scope, temperature: float) -> None:
        super().__init__(visits, scope, temperature)
        self._exists = scope.rules.stock.exists
        widths = self._exists.sum(1)
        self._sku = np.sort(with_blanks(scope.start[self._exists], self._blank))
        lines = self._lines
        first_load = np.searchsorted(self._sku, np.arange(self._blank + 2))
        by_sku, served, choice = self._with_choice() if self._choice else self._without_choice()
        lists = OrderLists(
            np.append(0, widths.cumsum()).astype(np.int32),
            first_load.astype(np.int32),
            self._sku,
            by_sku,
            served,
            choice,
            np.float32(visits.unit),
            self._curve(1),
            self._pod_weight,
            self._overload(),
        )
        limits = None
        if scope.binds:
            self._home = self._homes()
            limits = SlotLimits.of(scope, self._home, LEAST_VISITS)
        usual_lines = _USUAL_PAIR * lines.nnz // len(widths) + 1
        sizes = Sizes(lines.shape[0], int(widths.max()), min(usual_lines, 2**31 - 1))
        self.operators = ListSwaps(limits, lists, self._partners, self._spread, sizes, _ROUNDS)
        self.footprint = (
            _BYTES_PER_SLOT * len(self._sku) + _BYTES_PER_LINE * lines.nnz * self._choice
        )
        a_warp = sizes.orders + (self._blank + 2 * len(widths)) * self._choice
        self.footprint += 4 * a_warp * list_swaps(lists, sizes.orders).warps

    def encode(self, solution: Ints) -> Loads:
        load = self._loads(solution)
        count = self._visits.counts(replay(self._lines, solution)).astype(np.int32)
        unchosen = np.full(self._lines.nnz, -1, np.int32) if self._choice else None
        if not self._scope.binds:
            return Loads(load, count, unchosen)
        home = self._home[load]
        moves = (home >= 0) & (home != self._scope.rules.compartment[self._exists])
        return Loads(load, count, unchosen, *self._cap(int(moves.sum())))

    def decode(self, individual: Loads) -> Ints:  # type: ignore[override]
        slots = np.full(self._exists.shape, -1)
        sku = self._sku[individual.load]
        slots[self._exists] = np.where(sku == self._blank, -1, sku)
        return slots

    def _loads(self, slots: Ints) -> Ints:
        """[slots] the load in each."""
        by_sku = np.argsort(with_blanks(slots[self._exists], self._blank), kind="stable")
        return np.argsort(by_sku).astype(np.int32)

    def _homes(self) -> Ints:
        """[loads] today's compartment of each, matched so that the start takes the fewest moves."""
        rules = self._scope.rules
        compartment = rules.compartment[self._exists]
        today, start = rules.stock.slots[self._exists], self._scope.start[self._exists]
        home = np.full(len(start), -1)
        left, arrived = np.flatnonzero(today >= 0), np.flatnonzero(start >= 0)
        for place in compartment, np.zeros_like(compartment):  # those that stay, then the rest
            were, are = _matched(
                place[left] * self._blank + today[left],
                place[arrived] * self._blank + start[arrived],
            )
            home[arrived[are]] = compartment[left[were]]
            left, arrived = np.delete(left, were), np.delete(arrived, are)
        return home[np.argsort(self._loads(self._scope.start))]

    def _without_choice(self) -> tuple[Ints, Ints, None]:
        """Each load's lines are those that it serves at the start."""
        lines, start = self._lines, self._scope.start
        load = np.full(start.shape, -1, np.int32)
        load[self._exists] = self._loads(start)
        serving = load.ravel()[serving_slots(lines, start)]
        by_load = self._sorted_by(serving, len(self._sku))
        first, end = by_load.indptr[:-1], by_load.indptr[1:]
        return self._entries(by_load), np.stack([first, end, end, end], 1).astype(np.int32), None

    def _with_choice(self) -> tuple[Ints, None, dict[str, Ints]]:
        lines = self._lines
        by_sku = self._sorted_by(lines.indices, self._blank)
        place = np.empty(lines.nnz, np.int32)
        place[by_sku.data] = np.arange(lines.nnz, dtype=np.int32)
        copies = self._copies[:-1]
        offers = (
            np.diff(by_sku.indptr) * copies * (copies * _PODS_A_COMMON_COPY >= len(self._exists))
        )
        most = np.argsort(-offers, kind="stable")[: min(np.count_nonzero(offers), _MOST_COMMON)]
        common = np.zeros(self._blank + 1, np.uint32)
        common[most] = 1 << np.arange(len(most))
        choice = {
            "first_line": lines.indptr.astype(np.int32),
            "line_sku": lines.indices.astype(np.int32),
            "place": place,
            "sku_first": by_sku.indptr.astype(np.int32),
            "common": common,
        }
        return self._entries(by_sku), None, choice

    def _sorted_by(self, column: Ints, columns: int) -> Sparse:
        """[orders, columns] in CSC form, with each line's number as its entry."""
        lines = self._lines
        parts = np.arange(lines.nnz, dtype=np.int32), column, lines.indptr
        return scipy.sparse.csr_array(parts, shape=(lines.shape[0], columns)).tocsc()

    def _entries(self, by_column: Sparse) -> Ints:
        """Orders are numbered by size, so that the marks of most lines stay in the cache."""
        number = np.argsort(np.argsort(-np.diff(self._lines.indptr), kind="stable"))
        line = (number << WEIGHT_BITS | self._visits.parts[self._visits.age]).astype(np.uint32)
        entries: Ints = line[by_column.indices]
        return entries


def _matched(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """Indices into each of as many pairs of equal values as there are."""
    most = max(len(first), len(second))
    numbered = np.unique(np.append(first, second), return_inverse=True)[1] * most + np.concatenate(
        [copy_numbers(one, np.argsort(one)) for one in (first, second)]
    )
    _, in_first, in_second = np.intersect1d(
        numbered[: len(first)], numbered[len(first) :], return_indices=True
    )
    return in_first, in_second
