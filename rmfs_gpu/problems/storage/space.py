"""Storage, prepared for the batched solvers."""

from typing import Any

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.pair_matrices import top_of_rows
from rmfs_gpu.problems.common.pair_tables import as_table
from rmfs_gpu.problems.common.pairing import choices
from rmfs_gpu.problems.common.swap_kernels import ROUNDS_A_STEP
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.problems.storage.limits import Limits, with_blanks
from rmfs_gpu.problems.storage.objective import Curve, Layout
from rmfs_gpu.problems.storage.operators import PairSwaps
from rmfs_gpu.problems.storage.reference import Pairs, Scope, Visits
from rmfs_gpu.problems.storage.rules import Overload
from rmfs_gpu.search.protocol import SearchSpace, Start
from rmfs_gpu.warehouse.replay import lines_for
from rmfs_gpu.warehouse.slots import copies_in

_BASE_PATIENCE = 200  # calls of `improve`, to which each slot adds one

_PARTNERS = 16  # of each SKU, at which the search over affinities aims its moves
_PAIR_STEPS = 16  # in one call of that search
_LEAST_AFFINITY = 0.01  # that a move must gain, over a typical SKU's with its best partners
_BEST_PARTNERS = 4  # whose mean affinity scales a SKU's temperature
_LEAST_SPREAD = 0.1  # of a typical SKU's scale; at 0, a SKU with no partners would not anneal
_BYTES_PER_TERM = 64  # of working memory, for each swap of a pod and each slot that it bears on
_MOST_PADDING = 3  # times the swaps that pods really have, once they are padded to one width

LEAST_VISITS = 0.3  # that a move must save
# The polish's temperatures are in standard deviations of a count. The more of the orders need a
# pod, the more its SKUs cover for each other, and the hotter it must be to part them.
_HOT_BY_DENSITY = 2.3  # times the root of an average pod's lines for each order
_HOT_RANGE = (0.28, 0.8)
_COOLING = 6  # hot over cold
_WARMEST_COLD = 0.09
# Where orders can choose their pods, gains are only estimates, which age with each round. A high
# temperature would then undo more than the search can find again.
_CHOICE_TEMPERATURES = (0.04, 0.015)
_FEW_COPIES = 0.01  # of the slots. With no more second copies, each keeps the lines that it has.


class StorageSpace(SearchSpace[Ints]):
    """Its individuals are `Layout`s, unless a subclass says otherwise."""

    per_core = 0.5
    warm_reheat_fraction = 1.0

    def __init__(self, scope: Scope, least_price: float) -> None:
        self._scope = scope
        self._blank = len(scope.rules.fits) - 1
        self._least_price = least_price
        self.patience = _BASE_PATIENCE + int(scope.rules.stock.exists.sum())

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        if not count:
            return []
        return [Start(self.encode(self._scope.start), 1.0)] * count

    def encode(self, solution: Ints) -> Any:
        slots = with_blanks(solution, self._blank)
        if not self._scope.binds:
            return Layout(slots)
        return Layout(slots, None, *self._cap(self._scope.rules.moves(solution)))

    def decode(self, individual: Layout) -> Ints:
        return np.where(individual.slots == self._blank, -1, individual.slots).astype(np.int64)

    def objective(self, cost: float) -> float:
        return cost

    def _cap(self, moves: int) -> tuple[np.int32, np.float32]:
        return np.int32(self._scope.most_moves - moves), np.float32(self._least_price)


def narrow_pods(scope: Scope) -> tuple[Ints, int]:
    """The pods whose affinities are searched, and their width.

    That search pads all to the widest, so the few that would make it slow are left to the polish.
    """
    widths = scope.rules.stock.exists.sum(1)
    ranked = np.sort(widths).astype(float)
    padded = np.arange(1, len(ranked) + 1) * ranked**2
    whole = np.append(np.diff(ranked) > 0, True)  # the last pod of each width
    fits = whole & (padded <= _MOST_PADDING * (ranked**2).cumsum())
    width = int(max(ranked[fits].max(), ranked[min(1, len(ranked) - 1)]))
    return np.flatnonzero(widths <= width), width


class PairSpace(StorageSpace):
    """Affinities within a scope that binds. Temperatures are in units of a SKU's best ones."""

    hot = 0.5
    cold = 0.05
    warm_reheat_fraction = 0.5
    operators: PairSwaps

    def __init__(self, pairs: Pairs, scope: Scope, array_code: bool) -> None:
        super().__init__(scope, _LEAST_AFFINITY)
        narrow, width = narrow_pods(scope)
        pods = len(narrow)
        # A pod's own slots come first, since the columns after them are cut off.
        order = np.argsort(~scope.rules.stock.exists[narrow], axis=1, kind="stable")
        self._part = narrow[:, None], order[:, :width]
        columns = self._blank + 1
        partners, best = top_of_rows(pairs.affinity, _PARTNERS)
        strength = best[:, :_BEST_PARTNERS].mean(1)
        self._scale = float(strength[strength > 0].mean())
        tables = Tables(
            free_slots=np.full(pods, width, np.int32),
            partners=choices(partners, none=self._blank),
            homes=None,
            pairs=as_table(pairs.affinity, (columns, columns), self._scale, symmetric=True),
            beside=None,
            alone=None,
            repeat=None if pairs.repeat == 1 else np.float32(pairs.repeat),
        )
        spread = np.append(strength / self._scale, 0).clip(_LEAST_SPREAD).astype(np.float32)
        limits = Limits.of(scope, _LEAST_AFFINITY, self._part)
        self.operators = PairSwaps(limits, tables, spread, _PAIR_STEPS, ROUNDS_A_STEP * _PAIR_STEPS)
        self.footprint = _BYTES_PER_TERM * pods * width ** (3 if array_code else 2)

    def encode(self, solution: Ints) -> Layout:
        layout: Layout = super().encode(solution)
        return layout._replace(slots=layout.slots[self._part])

    def decode(self, individual: Layout) -> Ints:
        slots = self._scope.start.copy()
        slots[self._part] = super().decode(individual)
        return slots

    def objective(self, cost: float) -> float:
        return -cost * self._scale


def has_choice(slots: Ints) -> bool:
    """Whether so many of `slots` [pods, slots] hold second copies that orders must choose pods."""
    held = slots[slots >= 0]
    return len(held) - len(np.unique(held)) > _FEW_COPIES * len(held)


class VisitSpace(StorageSpace):
    """What the kernels' and the array code's search for fewest pod visits share."""

    def __init__(self, visits: Visits, scope: Scope, temperature: float) -> None:
        super().__init__(scope, LEAST_VISITS)
        self._visits = visits
        self._lines = lines_for(visits.lines, scope.start)
        self._copies = copies_in(scope.start, self._blank + 1)
        self._choice = has_choice(scope.start)
        density = self._lines.nnz / self._lines.shape[0] / len(scope.start)
        hot = float(np.clip(_HOT_BY_DENSITY * np.sqrt(density), *_HOT_RANGE))
        cold = min(hot / _COOLING, _WARMEST_COLD)
        temperatures = _CHOICE_TEMPERATURES if self._choice else (hot, cold)
        self.hot, self.cold = (temperature * one for one in temperatures)
        self._partners = choices(visits.partners, none=self._blank)
        variance = np.append((visits.unit * visits.parts[visits.age]) ** 2 @ self._lines, 0)
        self._spread = np.sqrt(1 + variance / self._copies.clip(1)).astype(np.float32)
        weight = visits.pod_weight
        self._pod_weight = None if weight is None else weight.astype(np.float32)

    def _overload(self, skus: Ints | slice = slice(None)) -> Overload | None:
        """With a row for each of these `skus`."""
        if (given := self._visits.overload) is None:
            return None
        share = given.share[skus].astype(np.int32)
        return Overload(share, np.int32(given.most), np.float32(given.price))

    def _curve(self, unit: float) -> Curve | None:
        """Over counts in which one of the orders' parts is `unit`."""
        if (cost := self._visits.pod_cost) is None:
            return None
        spacing = unit * self._visits.total / (len(cost) - 1)
        return Curve(cost.astype(np.float32), np.float32(spacing))
