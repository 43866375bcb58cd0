"""Rearrange a plan's slots for the fewest pod visits on a weighted order log."""

from typing import Any, ClassVar

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Floats, Ints, Sparse
from rmfs_gpu.problems.order_sets import WORD, pack
from rmfs_gpu.problems.pairing import Guide, choices
from rmfs_gpu.problems.pod_visits.objective import Curve, OrderSets, Plan
from rmfs_gpu.problems.pod_visits.operators import VisitOperators
from rmfs_gpu.problems.swap_kernels import ROUNDS_A_STEP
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

    A pod costs the weight of the orders that fetch it. With `pod_cost` [knots] it costs a function
    of that: those values at even steps from no order to all orders, and straight between them.
    """

    name: ClassVar[str] = "pod_visits"
    maximise: ClassVar[bool] = False

    def __init__(
        self,
        lines: Sparse,
        weight: Floats,
        room: int,
        start: Ints,
        partners: Ints,
        pod_cost: Floats | None = None,
    ) -> None:
        rising = pod_cost is None or (len(pod_cost) > 1 and (np.diff(pod_cost) >= 0).all())
        checks.require(rising, "pod_cost needs two or more values, and they must not fall")
        self.pod_cost = pod_cost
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
        visits, weight = self.visits(self.checked(solution)), self.weight[self.age]
        if self.pod_cost is None:
            return float(np.diff(visits.indptr) @ weight)
        counts = np.bincount(
            visits.indices, np.repeat(weight, np.diff(visits.indptr)), len(solution)
        )
        knots = np.linspace(0, weight.sum(), len(self.pod_cost))
        return float(np.interp(counts, knots, self.pod_cost).sum())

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
        curve = None
        if problem.pod_cost is not None:
            spacing = problem.weight[age].sum() / (len(problem.pod_cost) - 1)
            curve = Curve(problem.pod_cost.astype(np.float32), np.float32(spacing))
        wanted = pack(sku, self._bit[order], self._blank + 1, self._words)
        steps = 16 if self._scattered else 8
        self.operators = VisitOperators(
            guide=Guide(room, choices(problem.partners, none=self._blank), None),
            orders=OrderSets(wanted, problem.weight.astype(np.float32), curve),
            spread=np.sqrt(1 + variance / np.maximum(copies, 1)).astype(np.float32),
            width=start.shape[1],
            swap_steps=steps,
            # Where orders can choose, gains are estimates that age with each round.
            kernel_rounds=steps if self._scattered else ROUNDS_A_STEP * steps,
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
