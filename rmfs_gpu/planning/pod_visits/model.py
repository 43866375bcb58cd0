"""Rearrange a plan's slots for the fewest pod visits on a weighted order log."""

import math
from typing import Any, ClassVar

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.pod_visits.objective import Curve, OrderSets, Slotting
from rmfs_gpu.planning.pod_visits.operators import VisitOperators
from rmfs_gpu.problems.common.order_sets import WORD, pack
from rmfs_gpu.problems.common.pairing import Guide, choices
from rmfs_gpu.problems.common.swap_kernels import ROUNDS_A_STEP
from rmfs_gpu.search.protocol import Problem, SearchSpace, Start
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.slots import copies_in

_MOST_ROWS = 32  # of words in an age
_LANES = 8  # ages come in whole vectors
# The first and last temperatures, in standard deviations of a count.
_TEMPERATURES = (0.45, 0.05)
# With several slots a SKU, orders can choose their pods and gains are only estimates. A high
# temperature would then undo more than the search can find again.
_SCATTERED_TEMPERATURES = (0.04, 0.015)
_SWAP_STEPS = 8  # in one call of `improve`
_SCATTERED_SWAP_STEPS = 16  # likewise, where each call ends with all orders choosing pods anew
_BASE_PATIENCE = 50  # calls of `improve`, to which the warehouse's size adds
_SLOTS_PER_CALL = 2  # that add one call to the patience
_BYTES_PER_WORD = 40  # of working memory, for each slot and word of an order set


def word_layout(orders: int) -> tuple[int, int]:
    """The ages that so many orders are cut into, and the words that each age takes."""
    words = max(math.ceil(orders / WORD), 1)
    ages = _LANES * math.ceil(words / (_MOST_ROWS * _LANES))
    return ages, math.ceil(words / ages)


class PodVisits(Problem[Ints]):
    """The fewest weighted pod visits. Every SKU keeps the number of slots that it has in `start`.

    Args:
        lines: [orders, skus], oldest first. The orders are cut evenly into ages.
        weight: [ages] what a visit counts, for the ages of `word_layout(max_orders)`.
        max_orders: The orders to lay out for, so that a longer log can reuse the compiled program.
        start: [pods, slots] SKUs, or -1.
        partners: [skus, few] SKUs worth joining, which only aim the moves.
        pod_cost: [knots]. Without it, a pod costs the weight of the orders that fetch it. With it,
            a pod costs a function of that: these values at even steps from no order to all orders,
            and straight between them.
        pod_weight: [pods] above 0. It scales `pod_cost` for each pod, as its distance would.
        temperature: Scales the search's. Where `pod_cost` flattens, gains are smaller.
    """

    name: ClassVar[str] = "pod_visits"
    maximise: ClassVar[bool] = False

    def __init__(
        self,
        lines: Sparse,
        weight: Floats,
        max_orders: int,
        start: Ints,
        partners: Ints,
        pod_cost: Floats | None = None,
        pod_weight: Floats | None = None,
        temperature: float = 1.0,
    ) -> None:
        rising = pod_cost is None or (len(pod_cost) > 1 and (np.diff(pod_cost) >= 0).all())
        checks.require(rising, "pod_cost needs two or more values, and they must not fall")
        checks.require(pod_weight is None or pod_cost is not None, "pod_weight needs a pod_cost")
        self.pod_cost = pod_cost
        self.pod_weight = pod_weight
        self.temperature = temperature
        self.lines = lines
        self.weight = weight
        self.start = start
        self.partners = partners
        ages, self.rows = word_layout(max_orders)
        self.age = np.arange(lines.shape[0]) * ages // lines.shape[0]
        self._last: tuple[Ints, Sparse] | None = None  # a replay can take a second

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        return {
            "polish": _random_case(copies=1),
            "polish (several slots a SKU)": _random_case(copies=2),
            "polish (put wall, metres)": _random_case(copies=1, curved=True),
        }

    def checked(self, solution: Any) -> Ints:
        slots = checks.integers("solution", solution, ("pods", "slots"), least=-1)
        same = np.array_equal(np.sort(slots, axis=None), np.sort(self.start, axis=None))
        checks.require(same and slots.shape == self.start.shape, "each SKU must keep its slots")
        return slots

    def objective(self, solution: Ints) -> float:
        visits = self.visits(self.checked(solution))
        weight = self.weight[self.age]
        if self.pod_cost is None:
            return float(np.diff(visits.indptr) @ weight)
        visit_weight = np.repeat(weight, np.diff(visits.indptr))
        counts = np.bincount(visits.indices, visit_weight, minlength=len(solution))
        knots = np.linspace(0, weight.sum(), len(self.pod_cost))
        costs = np.interp(counts, knots, self.pod_cost)
        return float(costs.sum() if self.pod_weight is None else costs @ self.pod_weight)

    def visits(self, slots: Ints) -> Sparse:
        """[orders, pods] from a replay on `slots` [pods, slots]."""
        if self._last is None or not np.array_equal(self._last[0], slots):
            self._last = slots, replay(self.lines, slots)
        return self._last[1]

    def search_space(self) -> SearchSpace[Ints]:
        return VisitSpace(self)


def _random_case(copies: int, curved: bool = False, skus: int = 20, orders: int = 300) -> PodVisits:
    rng = np.random.default_rng(0)
    lines = scipy.sparse.csr_array(rng.random((orders, skus)) < 0.15, dtype=np.float32)
    start = rng.permutation(np.repeat(np.arange(skus), copies)).reshape(-1, 5)
    weight = np.linspace(0.5, 1.5, word_layout(orders)[0])
    partners = rng.integers(skus, size=(skus, 4))
    if not curved:
        return PodVisits(lines, weight, orders, start, partners)
    pod_cost = orders * np.sqrt(np.linspace(0, 1, 50))
    return PodVisits(lines, weight, orders, start, partners, pod_cost, 1 + rng.random(len(start)))


class VisitSpace(SearchSpace[Ints]):
    """Packs the orders into bit sets. On the device, an empty slot holds one SKU past the last."""

    per_core = 0.5
    warm_reheat_fraction = 1.0
    operators: VisitOperators

    def __init__(self, problem: PodVisits) -> None:
        self._problem = problem
        self._blank = problem.lines.shape[1]
        start = problem.start
        age = problem.age
        ages = len(problem.weight)
        position_in_age = np.arange(len(age)) - np.searchsorted(age, age)
        row, bit = np.divmod(position_in_age, WORD)
        self._bit = (row * ages + age) * WORD + bit  # [orders] where each is in an order set
        self._words = problem.rows * ages
        order, sku = problem.lines.nonzero()
        copies = copies_in(start, self._blank + 1)
        variance = np.bincount(sku, problem.weight[age[order]] ** 2, self._blank + 1)
        self._scattered = bool(copies.max() > 1)
        free_slots = np.full(len(start), start.shape[1], np.int32)
        curve = None
        if problem.pod_cost is not None:
            spacing = problem.weight[age].sum() / (len(problem.pod_cost) - 1)
            curve = Curve(problem.pod_cost.astype(np.float32), np.float32(spacing))
        pod_weight = None if problem.pod_weight is None else problem.pod_weight.astype(np.float32)
        wanted = pack(sku, self._bit[order], self._blank + 1, self._words)
        steps = _SCATTERED_SWAP_STEPS if self._scattered else _SWAP_STEPS
        self.operators = VisitOperators(
            guide=Guide(free_slots, choices(problem.partners, none=self._blank), None),
            orders=OrderSets(wanted, problem.weight.astype(np.float32), curve, pod_weight),
            spread=np.sqrt(1 + variance / np.maximum(copies, 1)).astype(np.float32),
            width=start.shape[1],
            swap_steps=steps,
            # Where orders can choose, gains are estimates that age with each round.
            kernel_rounds=steps if self._scattered else ROUNDS_A_STEP * steps,
        )
        hot, cold = _SCATTERED_TEMPERATURES if self._scattered else _TEMPERATURES
        self.hot = problem.temperature * hot
        self.cold = problem.temperature * cold
        self.patience = _BASE_PATIENCE + start.size // _SLOTS_PER_CALL
        self.footprint = _BYTES_PER_WORD * start.size * self._words

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        return [Start(self.encode(self._problem.start), 1.0)] * count

    def encode(self, solution: Ints) -> Slotting:
        visits = None
        if self._scattered:
            order, pod = self._problem.visits(solution).nonzero()
            visits = pack(pod, self._bit[order], len(solution), self._words)
        return Slotting(np.where(solution < 0, self._blank, solution).astype(np.int32), visits)

    def decode(self, individual: Slotting) -> Ints:
        return np.where(individual.slots == self._blank, -1, individual.slots).astype(np.int64)

    def objective(self, cost: float) -> float:
        return cost
