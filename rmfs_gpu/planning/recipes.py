"""Choosing the objective that replays best, from the planning orders alone."""

import dataclasses

import numpy as np

from rmfs_gpu.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import Recipe, affinity, drifts, rescaled
from rmfs_gpu.planning.code_families import codes_are_related
from rmfs_gpu.planning.effort import Effort
from rmfs_gpu.planning.shelving import Shelving
from rmfs_gpu.problems.replenishment.discounted import DiscountedPairs
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.warehouse.replay import replay

_SCATTERED = 1.2  # slots a SKU, from which repeats of a pair matter
_RIVALS = {"repeat": (0.65, 0.25), "slot_power": (1.3, 1.0)}
_TRIALS = 5
_TRIAL_SECONDS = 0.8
_FEWEST_ORDERS = 1000  # a trial on fewer is decided by chance
_MOST_REPLAYED = 8000


def first_recipe(lines: Sparse, copies: Ints) -> Recipe:
    if copies.sum() < _SCATTERED * len(copies):
        return Recipe(drifts(lines), False)
    return Recipe(drifts(lines), True, repeat=0.45, slot_power=1.15)


def choose_recipe(lines: Sparse, shelving: Shelving, effort: Effort) -> Recipe:
    """Each rival is tried in a short search on the older four fifths, and replayed on the rest.

    The trials leave out the code families, which bear on all rivals alike.
    """
    (orders, skus), slots = lines.shape, shelving.slots
    recipe = first_recipe(lines, shelving.copies(np.ones(skus)))
    recipe = dataclasses.replace(recipe, code_families=codes_are_related(lines))
    if not recipe.scattered:
        return recipe
    if orders < _FEWEST_ORDERS or not effort.allows(
        _TRIALS * _TRIAL_SECONDS * (1 + slots / 20_000)
    ):
        return recipe
    older, newer = lines[: orders * 4 // 5], lines[orders * 4 // 5 :][:_MOST_REPLAYED]

    first_copies = recipe.copies(older, shelving)
    pairs = affinity(older, recipe, first_copies)
    quiet = dataclasses.replace(effort, progress=False)

    def problem_for(rival: Recipe) -> DiscountedPairs:
        copies = rival.copies(older, shelving)
        return DiscountedPairs(
            rescaled(pairs, first_copies, copies), copies, shelving.shape, rival.repeat
        )

    # Compile first, so that every trial has the same time to search.
    once = dataclasses.replace(quiet, iterations=1, thrifty=False, searches=[], histories=[])
    once.search("compile", problem_for(recipe), Annealing(), enough=1)
    seconds = quiet.seconds / _TRIALS

    def visits(rival: Recipe) -> int:
        trial = quiet.at_most(seconds).search(
            "trial", problem_for(rival), Annealing(), 20 + slots // 50
        )
        return int(replay(newer, trial.solution).nnz)

    fewest = visits(recipe)
    for setting, values in _RIVALS.items():
        for value in values if setting == "repeat" or shelving.open.any() else ():
            rival = dataclasses.replace(recipe, **{setting: value})  # type: ignore[arg-type]
            if effort.allows(_TRIAL_SECONDS / 2) and (found := visits(rival)) < fewest:
                recipe, fewest = rival, found
                break
    return recipe
