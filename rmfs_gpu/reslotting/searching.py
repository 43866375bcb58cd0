"""The best layout within a scope: a search over pair affinities, then on replayed orders."""

from rmfs_gpu.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import Recipe, affinity
from rmfs_gpu.planning.contents import POLISH_SECONDS, can_polish, polish_problem
from rmfs_gpu.planning.effort import Effort
from rmfs_gpu.problems.replenishment.discounted import DiscountedPairs
from rmfs_gpu.reslotting.filling import copies_in
from rmfs_gpu.reslotting.model import CappedPairs, CappedVisits, Scope
from rmfs_gpu.search.annealing import Annealing


def best_layout(lines: Sparse, recipe: Recipe, scope: Scope, effort: Effort, room: int) -> Ints:
    """`room` is the length of the longest log that will be planned."""
    slots, loose = scope.start, ~scope.still
    if not scope.most_moves:
        loose &= scope.rules.stock.slots < 0
    if loose.any(1).sum() < 2 or (slots[loose] < 0).all() or not effort.allows(0.1):
        return slots
    copies = copies_in(slots, lines.shape[1])
    pairs = affinity(lines, recipe, copies.clip(1))
    if not pairs.nnz:
        return slots
    polish = can_polish(slots.shape, recipe, room) and effort.allows(1.5 * POLISH_SECONDS)
    share = (0.6 if recipe.scattered else 0.3) if polish else 1.0
    problem = CappedPairs(DiscountedPairs(pairs, copies, slots.shape, recipe.repeat), scope)
    first = effort.share(share)
    slots = first.search("pod contents", problem, Annealing(), 100 + slots.size // 4).solution
    if not polish or not effort.allows(POLISH_SECONDS / 2):
        return slots
    visits = CappedVisits(polish_problem(lines, recipe, room, slots, pairs), scope.from_here(slots))
    return effort.search("polish", visits, Annealing(), 60 + slots.size // 10).solution
