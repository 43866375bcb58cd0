"""Rearrange a plan's slots for the fewest pod visits on a weighted order log."""

from typing import Any, ClassVar

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Floats, Ints, Sparse
from rmfs_gpu.problems.order_sets import WORD, pack
from rmfs_gpu.problems.pairing import Guide, choices
from rmfs_gpu.problems.pod_visits.operators import Plan, VisitOperators
from rmfs_gpu.search.protocol import Problem, SearchSpace, Start
from rmfs_gpu.warehouse.replay import replay

_MOST_ROWS = 32  # of words in an age
_LANES = 8  # ages come in whole vectors


def word_layout(orders: int) -> tuple[int, int]:
    """The ages that so many orders are cut into, and the words that each age takes."""
    words = max(-(-orders // WORD), 1)
    ages = _LANES * -(-words // (_MOST_ROWS * _LANES))
    return ages, -(-words // ages)


class PodVisits(Problem[Ints]):
    """Every SKU keeps the number of slots that it has in `start`.

    Orders are cut evenly into ages, oldest first, with one entry of `weight` for each. `room` is
    the number of orders to lay out for, so that a longer log can reuse the compiled program.
    `partners` [skus, few] only aims the moves.
    """

    name: ClassVar[str] = "pod_visits"
    maximise: ClassVar[bool] = False

    def __init__(
        self, lines: Sparse, weight: Floats, room: int, start: Ints, partners: Ints
    ) -> None:
        self.lines, self.weight, self.start, self.partners = lines, weight, start, partners
        ages, self.rows = word_layout(room)
        self.age = np.arange(lines.shape[0]) * ages // lines.shape[0]
        self._last: tuple[Ints, Sparse] | None = None  # a replay can take a second

    def checked(self, solution: Any) -> Ints:
        slots = checks.integers("solution", solution, ("pods", "slots"), least=-1)
        same = np.array_equal(np.sort(slots, axis=None), np.sort(self.start, axis=None))
        checks.require(same and slots.shape == self.start.shape, "each SKU must keep its slots")
        return slots

    def objective(self, solution: Ints) -> float:
        return float(np.diff(self.visits(self.checked(solution)).indptr) @ self.weight[self.age])

    def visits(self, slots: Ints) -> Sparse:
        if self._last is None or not np.array_equal(self._last[0], slots):
            self._last = slots, replay(self.lines, slots)
        return self._last[1]

    def search_space(self) -> SearchSpace[Ints]:
        return VisitSpace(self)


class VisitSpace(SearchSpace[Ints]):
    per_core = 0.5
    warm_heat = 1.0
    operators: VisitOperators

    def __init__(self, problem: PodVisits) -> None:
        self._problem, self._blank = problem, problem.lines.shape[1]
        start, age, ages = problem.start, problem.age, len(problem.weight)
        row, bit = np.divmod(np.arange(len(age)) - np.searchsorted(age, age), WORD)
        self._bit, self._words = (row * ages + age) * WORD + bit, problem.rows * ages
        order, sku = problem.lines.nonzero()
        copies = np.bincount(start[start >= 0], minlength=self._blank + 1)
        variance = np.bincount(sku, problem.weight[age[order]] ** 2, self._blank + 1)
        self._scattered = bool(copies.max() > 1)
        room = np.full(len(start), start.shape[1], np.int32)
        self.operators = VisitOperators(
            guide=Guide(room, choices(problem.partners, none=self._blank), None),
            wanted=pack(sku, self._bit[order], self._blank + 1, self._words),
            weight=problem.weight.astype(np.float32),
            spread=np.sqrt(1 + variance / np.maximum(copies, 1)).astype(np.float32),
            swap_steps=np.int32(16 if self._scattered else 8),
        )
        # In standard deviations of a count. Where orders can choose, gains are only estimates,
        # and heat would undo more than the search can find again.
        self.hot, self.cold = (0.04, 0.015) if self._scattered else (0.45, 0.05)
        self.patience = 50 + start.size // 2
        self.footprint = 40 * start.size * self._words

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        return [Start(self.encode(self._problem.start), 1.0)] * count

    def encode(self, solution: Ints) -> Plan:
        visits = None
        if self._scattered:
            order, pod = self._problem.visits(solution).nonzero()
            visits = pack(pod, self._bit[order], len(solution), self._words)
        return Plan(np.where(solution < 0, self._blank, solution).astype(np.int32), visits)

    def decode(self, individual: Plan) -> Ints:
        return np.where(individual.slots == self._blank, -1, individual.slots).astype(np.int64)

    def objective(self, cost: float) -> float:
        return cost
