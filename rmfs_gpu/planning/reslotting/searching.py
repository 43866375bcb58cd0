"""The best layout within a scope: planning's two searches, under the rules and the cap."""

import dataclasses

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings, affinity
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.planning.contents_search import POLISH_SECONDS, ContentsSearch
from rmfs_gpu.planning.discounted_pairs import DiscountedPairs
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.reslotting.model import CappedPairs, CappedVisits, Scope
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.warehouse.slots import copies_in

_PAIR_SHARE = 0.3  # of the time, with one slot a SKU
_LEAST_SECONDS = 0.1  # with less, the budget is as good as spent
_BOTH_SEARCHES_SECONDS = 1.5 * POLISH_SECONDS  # with less, the polish is left out
_POLISH_ITERATIONS = 60  # the fewest, for a polish that may stop early


def best_layout(
    lines: Sparse,
    settings: ObjectiveSettings,
    scope: Scope,
    budget: PlanBudget,
    max_orders: int,
    score: ReplayScore,
) -> Ints:
    """The SKU in each slot [pods, slots], or -1. It is `scope.start` if no search can be run.

    Args:
        lines: [orders, skus], oldest first.
        settings: The objective.
        scope: The start, and what may change.
        budget: For both searches.
        max_orders: The length of the longest log that will be planned.
        score: Judges layouts by the plan's goal.
    """
    slots = scope.start
    movable = ~scope.frozen
    if not scope.most_moves:
        movable &= scope.rules.stock.slots < 0  # only fills can be rearranged without a move
    nothing_to_swap = movable.any(1).sum() < 2 or (slots[movable] < 0).all()
    if nothing_to_swap or not budget.allows(_LEAST_SECONDS):
        return slots
    copies = copies_in(slots, lines.shape[1])
    scores = affinity(lines, settings, copies.clip(1))
    if not scores.nnz:
        return slots
    pairs = DiscountedPairs(scores, copies, slots.shape, settings.repeat)
    return _CappedSearch(pairs, lines, settings, max_orders, score, scope).run(Annealing(), budget)


@dataclasses.dataclass(frozen=True)
class _CappedSearch(ContentsSearch):
    scope: Scope

    def pair_problem(self) -> Problem[Ints]:
        return CappedPairs(self.pairs, self.scope)

    def polish_start(self, slots: Ints, budget: PlanBudget) -> Ints:
        return slots if self.score.goal.is_plain else self.score.best([slots, self.scope.start])

    def polish_problem(self, slots: Ints, settings: ObjectiveSettings) -> Problem[Ints]:
        return CappedVisits(self._visits(slots, settings), self.scope.from_here(slots))

    def finished(self, polished: Ints, start: Ints) -> Ints:
        return polished

    def least_seconds(self) -> float:
        return _BOTH_SEARCHES_SECONDS

    def pair_seconds(self, seconds: float) -> float:
        return self._pair_share(_PAIR_SHARE) * seconds

    def least_polish_iterations(self) -> int:
        return _POLISH_ITERATIONS
