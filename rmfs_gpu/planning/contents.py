"""Which SKUs share a pod: a search over pair affinities, polished on replayed orders."""

import dataclasses

import numpy as np

from rmfs_gpu.checks import Ints, Sparse
from rmfs_gpu.pair_matrices import top_of_rows
from rmfs_gpu.planning.affinity import Recipe, affinity
from rmfs_gpu.planning.code_families import with_families
from rmfs_gpu.planning.effort import Effort
from rmfs_gpu.planning.shelving import Shelving
from rmfs_gpu.planning.spare_copies import with_spares, without_few_spares
from rmfs_gpu.problems.order_sets import WORD
from rmfs_gpu.problems.pod_visits.model import PodVisits, word_layout
from rmfs_gpu.problems.replenishment.discounted import DiscountedPairs
from rmfs_gpu.problems.replenishment.greedy import random_fill
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.solver import Solver

_MOST_WORDS = 20_000_000  # slots times words of order sets: 80 MB an array
_PAIR_SECONDS = 4.5  # enough to compile the first search and still run it
POLISH_SECONDS = 4.0  # with less, compiling would take most of it
_POLISH_PARTNERS = 24
_WIDEST_POLISHED = 24  # slots a pod; the compiled program grows with them


def plan_contents(
    lines: Sparse,
    recipe: Recipe,
    shelving: Shelving,
    solver: Solver,
    effort: Effort,
    room: int,
    start: Ints | None = None,
) -> Ints:
    """Slots [pods, slots]. `room` is the length of the longest log that will be planned."""
    shape, slots, copies = shelving.shape, shelving.slots, recipe.copies(lines, shelving)
    if recipe.code_families:
        lines, room = with_families(lines), room + len(copies)
    pairs = affinity(lines, recipe, copies)
    pair_share = 0.6 if recipe.scattered else 0.2
    polish = (
        can_polish(shape, recipe, room)
        and pairs.nnz > 0
        and effort.allows(POLISH_SECONDS / (1 - pair_share))
    )
    problem = DiscountedPairs(pairs, copies, shape, recipe.repeat)
    initial = None if start is None else with_copies(start, copies)
    seconds = max(pair_share * effort.seconds, min(_PAIR_SECONDS, effort.seconds / 2))
    searching = effort.at_most(seconds) if polish else effort
    plan = searching.search("pod contents", problem, solver, 100 + slots // 4, initial).solution
    if not polish or not effort.allows(POLISH_SECONDS / 2):
        return plan
    visits = polish_problem(lines, recipe, room, without_few_spares(plan, pairs), pairs)
    polished = effort.search("polish", visits, Annealing(), 30 + slots // 10).solution
    return with_spares(polished, copies, pairs)


def sparing_the_polish(recipe: Recipe, shelving: Shelving, room: int) -> Recipe:
    """Without code families, if their supposed orders would make the log too long to polish."""
    shape, longer = shelving.shape, room + len(shelving.fixed)
    if can_polish(shape, recipe, room) and not can_polish(shape, recipe, longer):
        return dataclasses.replace(recipe, code_families=False)
    return recipe


def can_polish(shape: tuple[int, ...], recipe: Recipe, room: int) -> bool:
    fits = shape[0] * shape[1] * room / WORD <= _MOST_WORDS / (3 if recipe.scattered else 1)
    return fits and shape[0] > 1 and 1 < shape[1] <= _WIDEST_POLISHED


def polish_problem(
    lines: Sparse, recipe: Recipe, room: int, slots: Ints, pairs: Sparse
) -> PodVisits:
    weight = recipe.recency(word_layout(room)[0])
    return PodVisits(lines, weight, room, slots, top_of_rows(pairs, _POLISH_PARTNERS)[0])


def with_copies(slots: Ints, copies: Ints) -> Ints:
    """`slots`, changed as little as it takes to give each SKU its copies."""
    flat = slots.ravel().copy()
    order = np.argsort(flat, kind="stable")
    nth = np.arange(len(flat)) - np.searchsorted(flat[order], flat[order])
    flat[order[nth >= copies[flat[order]]]] = -1
    missing = copies - np.bincount(flat[flat >= 0], minlength=len(copies))
    room = np.full(len(slots), slots.shape[1])
    return random_fill(np.random.default_rng(0), flat.reshape(slots.shape), room, missing)
