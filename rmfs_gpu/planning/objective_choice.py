"""Choosing the objective that replays best, from the planning orders alone."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import (
    ObjectiveSettings,
    affinity,
    drifts,
    rescaled,
    start_of_newest_fifth,
)
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.planning.code_families import codes_are_related
from rmfs_gpu.planning.discounted_pairs import DiscountedPairs
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.shelving import Shelving

_SCATTERED = 1.2  # slots a SKU, from which repeats of a pair matter
_DEFAULT_REPEAT = 0.45  # nearer 1, pods fill with copies of the same few pairs
_DEFAULT_SLOT_POWER = 1.15  # above 1, best sellers get more than their share of the spare slots
_CANDIDATES = {"repeat": (0.65, 0.25), "slot_power": (1.3, 1.0)}  # either side of the defaults
_TRIALS = 5  # the defaults, and each candidate
_TRIAL_SECONDS = 0.8  # that a trial needs in a small warehouse
_TRIAL_SLOTS = 20_000  # for each so many slots, it needs as long again
# A trial that may stop early runs a base number of iterations, and one more for so many slots.
_TRIAL_ITERATIONS = 20
_SLOTS_PER_ITERATION = 50
_FEWEST_ORDERS = 1000  # a trial on fewer is decided by chance
_MOST_REPLAYED = 8000  # orders, which bounds the time to score a trial


def default_settings(lines: Sparse, copies: Ints) -> ObjectiveSettings:
    """The settings without trials, for `lines` [orders, skus] and `copies` [skus] slots a SKU."""
    if copies.sum() < _SCATTERED * len(copies):
        return ObjectiveSettings(drifts(lines), scattered=False)
    return ObjectiveSettings(
        drifts(lines), scattered=True, repeat=_DEFAULT_REPEAT, slot_power=_DEFAULT_SLOT_POWER
    )


def choose_settings(lines: Sparse, shelving: Shelving, budget: PlanBudget) -> ObjectiveSettings:
    """The settings that replay best on `lines` [orders, skus], if `budget` allows trials.

    Each candidate is tried in a short search on the older four fifths, and replayed on the rest.
    The trials leave out the code families, which bear on all candidates alike.
    """
    orders, skus = lines.shape
    slots = shelving.slots
    settings = default_settings(lines, shelving.copies(np.ones(skus)))
    settings = dataclasses.replace(settings, code_families=codes_are_related(lines))
    if not settings.scattered:
        return settings
    needed_seconds = _TRIALS * _TRIAL_SECONDS * (1 + slots / _TRIAL_SLOTS)
    if orders < _FEWEST_ORDERS or not budget.allows(needed_seconds):
        return settings
    cut = start_of_newest_fifth(lines)
    older = lines[:cut]
    newer = lines[cut:][:_MOST_REPLAYED]

    first_copies = settings.copies(older, shelving)
    pairs = affinity(older, settings, first_copies)
    quiet = dataclasses.replace(budget, progress=False)

    def problem_for(candidate: ObjectiveSettings) -> DiscountedPairs:
        copies = candidate.copies(older, shelving)
        return DiscountedPairs(
            rescaled(pairs, first_copies, copies), copies, shelving.shape, candidate.repeat
        )

    # Compile first, so that every trial has the same time to search.
    once = dataclasses.replace(quiet, iterations=1, stop_early=False, searches=[], histories=[])
    once.search("compile", problem_for(settings), Annealing(), enough=1)
    seconds = quiet.seconds / _TRIALS
    enough = _TRIAL_ITERATIONS + slots // _SLOTS_PER_ITERATION

    def replayed_visits(candidate: ObjectiveSettings) -> int:
        trial = quiet.at_most(seconds).search("trial", problem_for(candidate), Annealing(), enough)
        return int(replay(newer, trial.solution).nnz)

    fewest = replayed_visits(settings)
    for setting, values in _CANDIDATES.items():
        if setting == "slot_power" and not shelving.open.any():
            continue  # the user has set every SKU's slots
        for value in values:
            if not budget.allows(_TRIAL_SECONDS / 2):
                continue
            candidate = dataclasses.replace(settings, **{setting: value})  # type: ignore[arg-type]
            visits = replayed_visits(candidate)
            if visits < fewest:
                settings = candidate
                fewest = visits
                break
    return settings
