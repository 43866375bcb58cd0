"""The search for pod contents: first over pair affinities, then polished on replayed orders."""

import dataclasses
import functools
from collections.abc import Callable
from typing import TypeAlias

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.planning.discounted_pairs import DiscountedPairs
from rmfs_gpu.planning.pod_visits.model import PodVisits
from rmfs_gpu.planning.polish import can_polish, polish_problem
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.spare_copies import with_spares, without_few_spares
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.slots import copies_in

Search: TypeAlias = Callable[[Problem[Ints]], Ints]

POLISH_SECONDS = 4.0  # with less, compiling would take most of it
_PAIR_SECONDS = 4.5  # enough to compile the first search and still run it
_PAIR_SHARE = 0.2  # of the time; with one slot a SKU, the polish makes most of the gain
_SCATTERED_PAIR_SHARE = 0.6  # with several, the polish can only estimate its gains
_SCATTERED_WALL_PAIR_SHARE = 0.4  # leaves time to share the spare slots by replay
# A search that may stop early runs a base number of iterations, and one more for every few slots.
_PAIR_ITERATIONS = 100
_SLOTS_PER_PAIR_ITERATION = 4
_POLISH_ITERATIONS = 30
_SLOTS_PER_POLISH_ITERATION = 10
# The fitted window is stretched, since orders that need only busy pods free their places early.
_WINDOW_STRETCHES = (1.5, 2.5, 1.0)
_MOST_SLOTS_RETRIED = 1000  # a larger warehouse needs all its time for the first of them


@dataclasses.dataclass(frozen=True)
class ContentsSearch:
    """The two searches. Planning from nothing and re-slotting override the methods after `run`."""

    pairs: DiscountedPairs
    lines: Sparse  # [orders, skus]
    settings: ObjectiveSettings
    max_orders: int  # of the longest log that will be planned, so that all share a program
    score: ReplayScore

    def run(self, solver: Solver, budget: PlanBudget, start: Ints | None = None) -> Ints:
        """Slots [pods, slots]. `solver` and `start` are for the first of the two searches."""
        polishing = (
            self.can_polish()
            and self.pairs.affinity.nnz > 0
            and budget.allows(self.least_seconds())
        )
        if polishing and start is not None and self._pairs_would_undo_the_polish():
            return self._polished(self.polish_start(start, budget), budget)
        problem = self.pair_problem()
        pair_budget = budget
        if polishing or self.shares_spare_slots():
            pair_budget = budget.at_most(self.pair_seconds(budget.seconds))
        enough = _PAIR_ITERATIONS + self.pairs.stock.size // _SLOTS_PER_PAIR_ITERATION
        slots = pair_budget.search("pod contents", problem, solver, enough, start).solution
        slots = self.polish_start(slots, budget.share(0.5) if polishing else budget)
        if not polishing or not budget.allows(POLISH_SECONDS / 2):
            return slots
        return self._polished(slots, budget)

    def pair_problem(self) -> Problem[Ints]:
        """What the first search solves."""
        return self.pairs

    def can_polish(self) -> bool:
        """Whether the second search suits a warehouse of this size."""
        return can_polish(self.pairs.stock.shape, self.settings, self.max_orders)

    def polish_start(self, slots: Ints, budget: PlanBudget) -> Ints:
        """Where the second search starts, given the first one's `slots` [pods, slots]."""
        return slots

    def shares_spare_slots(self) -> bool:
        """Whether `polish_start` needs time of its own."""
        return False

    def polish_problem(self, slots: Ints, settings: ObjectiveSettings) -> Problem[Ints]:
        """What the second search solves, from `slots` [pods, slots]."""
        return self._visits(without_few_spares(slots, self.pairs.affinity), settings)

    def polish(self, slots: Ints, settings: ObjectiveSettings, search: Search) -> Ints:
        """One run of the second search, from `slots` [pods, slots]."""
        return self.finished(search(self.polish_problem(slots, settings)), slots)

    def finished(self, polished: Ints, start: Ints) -> Ints:
        """The `polished` slots, with what `polish_problem` left out of its `start`."""
        copies = copies_in(start, len(self.pairs.copies))
        return with_spares(polished, copies, self.pairs.affinity)

    def least_seconds(self) -> float:
        """For both searches. With less, only the first is run."""
        return POLISH_SECONDS / (1 - self._pair_share(_PAIR_SHARE))

    def pair_seconds(self, seconds: float) -> float:
        """The first search's part of the time."""
        return max(self._pair_share(_PAIR_SHARE) * seconds, min(_PAIR_SECONDS, seconds / 2))

    def least_polish_iterations(self) -> int:
        """At which the polish of a tiny warehouse may stop early."""
        return _POLISH_ITERATIONS

    def _pairs_would_undo_the_polish(self) -> bool:
        """Affinities know nothing of walls or metres. With spare slots they still gain most."""
        return not (self.score.goal.is_plain or self.settings.scattered)

    def _polished(self, slots: Ints, budget: PlanBudget) -> Ints:
        attempts = self._polish_settings()
        for number, settings in enumerate(attempts):
            if number and not budget.allows(POLISH_SECONDS / 4):
                break
            share = budget.share(1 / (len(attempts) - number))
            polished = self.polish(slots, settings, functools.partial(self._anneal, share))
            slots = polished if self.score.goal.is_plain else self.score.best([polished, slots])
        return slots

    def _anneal(self, budget: PlanBudget, problem: Problem[Ints]) -> Ints:
        more = self.pairs.stock.size // _SLOTS_PER_POLISH_ITERATION
        enough = self.least_polish_iterations() + more
        return budget.search("polish", problem, Annealing(), enough).solution

    def _polish_settings(self) -> list[ObjectiveSettings]:
        """One for each polish. Replay decides which is kept."""
        window = self.settings.window
        if window is None or self.settings.scattered:
            return [self.settings]
        retried = self.pairs.stock.size <= _MOST_SLOTS_RETRIED
        return [
            dataclasses.replace(self.settings, window=1 + stretch * (window - 1))
            for stretch in (_WINDOW_STRETCHES if retried else _WINDOW_STRETCHES[:1])
        ]

    def _pair_share(self, with_one_slot: float) -> float:
        if not self.settings.scattered:
            return with_one_slot
        return _SCATTERED_WALL_PAIR_SHARE if self.shares_spare_slots() else _SCATTERED_PAIR_SHARE

    def _visits(self, slots: Ints, settings: ObjectiveSettings) -> PodVisits:
        return polish_problem(
            self.lines,
            settings,
            self.max_orders,
            slots,
            self.pairs.affinity,
            self.score.pod_weight(slots),
            self.score.goal.max_aisle_share,
        )
