"""Choosing the objective that replays best, from the planning orders alone."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings, affinity, drifts, rescaled
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.planning.code_families import codes_are_related
from rmfs_gpu.planning.discounted_pairs import DiscountedPairs
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.shelving import Shelving

_SCATTERED = 1.2  # slots a SKU, from which repeats of a pair matter
_RIVALS = {"repeat": (0.65, 0.25), "slot_power": (1.3, 1.0)}
_TRIALS = 5
_TRIAL_SECONDS = 0.8
_FEWEST_ORDERS = 1000  # a trial on fewer is decided by chance
_MOST_REPLAYED = 8000


def default_settings(lines: Sparse, copies: Ints) -> ObjectiveSettings:
    if copies.sum() < _SCATTERED * len(copies):
        return ObjectiveSettings(drifts(lines), False)
    return ObjectiveSettings(drifts(lines), True, repeat=0.45, slot_power=1.15)


def choose_settings(lines: Sparse, shelving: Shelving, budget: PlanBudget) -> ObjectiveSettings:
    """Each rival is tried in a short search on the older four fifths, and replayed on the rest.

    The trials leave out the code families, which bear on all rivals alike.
    """
    (orders, skus) = lines.shape
    slots = shelving.slots
    settings = default_settings(lines, shelving.copies(np.ones(skus)))
    settings = dataclasses.replace(settings, code_families=codes_are_related(lines))
    if not settings.scattered:
        return settings
    if orders < _FEWEST_ORDERS or not budget.allows(
        _TRIALS * _TRIAL_SECONDS * (1 + slots / 20_000)
    ):
        return settings
    older = lines[: orders * 4 // 5]
    newer = lines[orders * 4 // 5 :][:_MOST_REPLAYED]

    first_copies = settings.copies(older, shelving)
    pairs = affinity(older, settings, first_copies)
    quiet = dataclasses.replace(budget, progress=False)

    def problem_for(rival: ObjectiveSettings) -> DiscountedPairs:
        copies = rival.copies(older, shelving)
        return DiscountedPairs(
            rescaled(pairs, first_copies, copies), copies, shelving.shape, rival.repeat
        )

    # Compile first, so that every trial has the same time to search.
    once = dataclasses.replace(quiet, iterations=1, stop_early=False, searches=[], histories=[])
    once.search("compile", problem_for(settings), Annealing(), enough=1)
    seconds = quiet.seconds / _TRIALS

    def visits(rival: ObjectiveSettings) -> int:
        trial = quiet.at_most(seconds).search(
            "trial", problem_for(rival), Annealing(), 20 + slots // 50
        )
        return int(replay(newer, trial.solution).nnz)

    fewest = visits(settings)
    for setting, values in _RIVALS.items():
        for value in values if setting == "repeat" or shelving.open.any() else ():
            rival = dataclasses.replace(settings, **{setting: value})  # type: ignore[arg-type]
            if budget.allows(_TRIAL_SECONDS / 2) and (found := visits(rival)) < fewest:
                settings = rival
                fewest = found
                break
    return settings
