"""The two objectives of `rmfs plan`, under the rules and a cap on moves."""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Ints
from rmfs_gpu._utils.pair_matrices import top_of_rows, transposed
from rmfs_gpu.planning.discounted_pairs import DiscountedPairs
from rmfs_gpu.planning.pod_visits.model import PodVisits, VisitSpace
from rmfs_gpu.planning.pod_visits.objective import Slotting
from rmfs_gpu.planning.reslotting.operators import Layout, Limits, PairSwaps, VisitSwaps
from rmfs_gpu.planning.reslotting.rules import Rules
from rmfs_gpu.problems.common.pair_tables import as_table
from rmfs_gpu.problems.common.pairing import choices
from rmfs_gpu.problems.common.swap_kernels import ROUNDS_A_STEP
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search.protocol import Problem, SearchSpace, Start
from rmfs_gpu.warehouse.slots import holdings

_PARTNERS = 16
_HOMES = 8
_STEPS = 16  # in one call of the search over affinities
_LEAST_VISITS = 0.3  # that a move must save
_LEAST_AFFINITY = 0.01  # likewise, over a typical SKU's with its best partners


@dataclasses.dataclass(frozen=True)
class Scope:
    """What a search may change."""

    rules: Rules
    start: Ints  # keeps the rules and the cap
    still: Bools  # [pods, slots] that stay as in `start`
    most_moves: int

    def checked(self, slots: Ints) -> Ints:
        breach = self.rules.breach(slots)
        checks.require(breach is None, f"a rule is broken: {breach}")
        checks.require((slots == self.start)[self.still].all(), "a pinned slot has changed")
        checks.require(self.rules.moves(slots) <= self.most_moves, "there are too many moves")
        return slots

    def from_here(self, slots: Ints) -> "Scope":
        return dataclasses.replace(self, start=slots)

    def limits(self, least_price: float) -> Limits:
        rules = self.rules
        holders = transposed(holdings(rules.stock.slots, len(rules.stock.skus)))
        return Limits(
            stored=(rules.stock.slots % len(rules.fits)).astype(np.int32),
            homes=choices(top_of_rows(holders, _HOMES)[0], none=-1),
            fixed=self.still,
            size=rules.size.astype(np.int32),
            fits=rules.fits,
            group=rules.group.astype(np.int32),
            foes=rules.foes.astype(np.int32),
            least_price=np.float32(least_price),
        )


class _Reslotting(Problem[Ints]):
    def __init__(self, free: Problem[Ints], scope: Scope) -> None:
        self.free = free
        self.scope = scope

    def checked(self, solution: Any) -> Ints:
        return self.scope.checked(self.free.checked(solution))

    def objective(self, solution: Ints) -> float:
        return self.free.objective(self.checked(solution))


class CappedPairs(_Reslotting):
    name: ClassVar[str] = "capped_pairs"
    maximise: ClassVar[bool] = True
    free: DiscountedPairs

    def search_space(self) -> SearchSpace[Ints]:
        return _PairSpace(self.free, self.scope)


class CappedVisits(_Reslotting):
    name: ClassVar[str] = "capped_visits"
    maximise: ClassVar[bool] = False
    free: PodVisits

    def search_space(self) -> SearchSpace[Ints]:
        return _VisitSpace(self.free, self.scope)


class _Space(SearchSpace[Ints]):
    per_core = 0.5
    operators: PairSwaps | VisitSwaps

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._blank = len(scope.rules.fits) - 1
        self.patience = 200 + scope.start.size

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        return [Start(self.encode(self._scope.start), 1.0)] * count

    def encode(self, solution: Ints) -> Layout:
        left = self._scope.most_moves - self._scope.rules.moves(solution)
        return Layout(self._plan(solution), np.int32(left), self.operators.limits.least_price)

    def decode(self, individual: Layout) -> Ints:
        slots = individual.plan.slots
        return np.where(slots == self._blank, -1, slots).astype(np.int64)

    def _plan(self, slots: Ints) -> Slotting:
        return Slotting((slots % (self._blank + 1)).astype(np.int32), None)


class _PairSpace(_Space):
    hot = 0.5
    cold = 0.05

    def __init__(self, free: DiscountedPairs, scope: Scope) -> None:
        super().__init__(scope)
        (pods, width) = scope.start.shape
        columns = self._blank + 1
        partners, best = top_of_rows(free.affinity, _PARTNERS)
        strength = best[:, :4].mean(1)
        self._scale = float(strength[strength > 0].mean())
        tables = Tables(
            free_slots=np.full(pods, width, np.int32),
            partners=choices(partners, none=self._blank),
            homes=None,
            pairs=as_table(free.affinity, (columns, columns), self._scale, symmetric=True),
            beside=None,
            alone=None,
            repeat=None if free.repeat == 1 else np.float32(free.repeat),
        )
        spread = np.append(strength / self._scale, 0).clip(0.1).astype(np.float32)
        limits = scope.limits(_LEAST_AFFINITY)
        self.operators = PairSwaps(limits, tables, spread, _STEPS, ROUNDS_A_STEP * _STEPS)
        self.footprint = 64 * pods * width**3

    def objective(self, cost: float) -> float:
        return -cost * self._scale


class _VisitSpace(_Space):
    def __init__(self, free: PodVisits, scope: Scope) -> None:
        super().__init__(scope)
        self._free = space = VisitSpace(free)
        self.hot = space.hot
        self.cold = space.cold
        self.footprint = space.footprint
        self.operators = VisitSwaps(scope.limits(_LEAST_VISITS), space.operators)

    def objective(self, cost: float) -> float:
        return cost

    def _plan(self, slots: Ints) -> Slotting:
        return self._free.encode(slots)
