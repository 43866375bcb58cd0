"""The search for pod contents: first over pair affinities, then polished on replayed orders."""

import dataclasses

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.pair_matrices import top_of_rows
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.planning.discounted_pairs import DiscountedPairs
from rmfs_gpu.planning.pod_visits.model import PodVisits, word_layout
from rmfs_gpu.planning.spare_copies import with_spares, without_few_spares
from rmfs_gpu.problems.common.order_sets import WORD
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.solver import Solver

POLISH_SECONDS = 4.0  # with less, compiling would take most of it
_PAIR_SECONDS = 4.5  # enough to compile the first search and still run it
_PAIR_SHARE = 0.2  # of the time; with one slot a SKU, the polish makes most of the gain
_SCATTERED_PAIR_SHARE = 0.6  # with several, the polish can only estimate its gains
_MOST_WORDS = 20_000_000  # slots times words of order sets: 80 MB an array
_POLISH_PARTNERS = 24  # of each SKU, at which the polish aims its moves
_WIDEST_POLISHED = 24  # slots a pod; the compiled program grows with them
_SCATTERED_ARRAYS = 3  # of order sets with several slots a SKU, where otherwise there is one
# A search that may stop early runs a base number of iterations, and one more for every few slots.
_PAIR_ITERATIONS = 100
_SLOTS_PER_PAIR_ITERATION = 4
_POLISH_ITERATIONS = 30
_SLOTS_PER_POLISH_ITERATION = 10


@dataclasses.dataclass(frozen=True)
class ContentsSearch:
    """For an empty warehouse. Re-slotting overrides the methods after `run`."""

    pairs: DiscountedPairs
    lines: Sparse  # [orders, skus]
    settings: ObjectiveSettings
    max_orders: int  # of the longest log that will be planned, so that all share a program

    def run(self, solver: Solver, budget: PlanBudget, start: Ints | None = None) -> Ints:
        """Slots [pods, slots]. `solver` and `start` are for the first of the two searches."""
        shape = self.pairs.stock.shape
        size = self.pairs.stock.size
        polishing = (
            can_polish(shape, self.settings, self.max_orders)
            and self.pairs.affinity.nnz > 0
            and budget.allows(self.least_seconds())
        )
        problem = self.pair_problem()
        pair_budget = budget.at_most(self.pair_seconds(budget.seconds)) if polishing else budget
        enough = _PAIR_ITERATIONS + size // _SLOTS_PER_PAIR_ITERATION
        slots = pair_budget.search("pod contents", problem, solver, enough, start).solution
        if not polishing or not budget.allows(POLISH_SECONDS / 2):
            return slots
        enough = self.least_polish_iterations() + size // _SLOTS_PER_POLISH_ITERATION
        polished = budget.search("polish", self.polish_problem(slots), Annealing(), enough)
        return self.finished(polished.solution)

    def pair_problem(self) -> Problem[Ints]:
        """What the first search solves."""
        return self.pairs

    def polish_problem(self, slots: Ints) -> Problem[Ints]:
        """What the second search solves, from the first one's `slots` [pods, slots]."""
        return self._visits(without_few_spares(slots, self.pairs.affinity))

    def finished(self, slots: Ints) -> Ints:
        """The polished slots, with what `polish_problem` left out."""
        return with_spares(slots, self.pairs.copies, self.pairs.affinity)

    def least_seconds(self) -> float:
        """For both searches. With less, only the first is run."""
        return POLISH_SECONDS / (1 - self._pair_share(_PAIR_SHARE))

    def pair_seconds(self, seconds: float) -> float:
        """The first search's part of the time."""
        return max(self._pair_share(_PAIR_SHARE) * seconds, min(_PAIR_SECONDS, seconds / 2))

    def least_polish_iterations(self) -> int:
        """At which the polish of a tiny warehouse may stop early."""
        return _POLISH_ITERATIONS

    def _pair_share(self, with_one_slot: float) -> float:
        return _SCATTERED_PAIR_SHARE if self.settings.scattered else with_one_slot

    def _visits(self, slots: Ints) -> PodVisits:
        return polish_problem(
            self.lines, self.settings, self.max_orders, slots, self.pairs.affinity
        )


def can_polish(shape: tuple[int, ...], settings: ObjectiveSettings, max_orders: int) -> bool:
    """Whether the order sets of so many (pods, slots) fit in memory, and a swap can be made."""
    pods, width = shape
    arrays = _SCATTERED_ARRAYS if settings.scattered else 1
    fits = pods * width * max_orders / WORD <= _MOST_WORDS / arrays
    return fits and pods > 1 and 1 < width <= _WIDEST_POLISHED


def polish_problem(
    lines: Sparse, settings: ObjectiveSettings, max_orders: int, slots: Ints, pairs: Sparse
) -> PodVisits:
    """The problem of the fewest pod visits.

    Args:
        lines: [orders, skus], oldest first.
        settings: Says whether newer orders count for more.
        max_orders: The length of the longest log that will be planned.
        slots: [pods, slots] to start from.
        pairs: [skus, skus] affinities, which only aim the moves.
    """
    ages, _ = word_layout(max_orders)
    partners, _ = top_of_rows(pairs, _POLISH_PARTNERS)
    return PodVisits(lines, settings.recency(ages), max_orders, slots, partners)
