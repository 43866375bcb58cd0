"""Choosing the objective that replays best, from the planning orders alone."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import (
    ObjectiveSettings,
    affinity,
    codes_are_related,
    drifts,
    rescaled,
    start_of_newest_fifth,
)
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.simple_ways import simple_plans
from rmfs_gpu.planning.wall_model import fitted_window
from rmfs_gpu.problems.storage.filling import with_copies
from rmfs_gpu.problems.storage.model import Storage
from rmfs_gpu.problems.storage.reference import Pairs, Scope
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.warehouse.shelving import Shelving
from rmfs_gpu.warehouse.stock import serial_names

_SCATTERED = 1.2  # slots a SKU, from which repeats of a pair matter
_DEFAULT_REPEAT = 0.45  # nearer 1, pods fill with copies of the same few pairs
_DEFAULT_SLOT_POWER = 1.15  # above 1, best sellers get more than their share of the spare slots
_CANDIDATES = {"repeat": (0.65, 0.25), "slot_power": (1.3, 1.0)}  # either side of the defaults
# With a wall, a best seller rides on visits for other orders, so it needs fewer copies. These are
# added to the defaults in proportion to the share of a visit's orders that ride along.
_WALL_REPEAT = 0.3
_WALL_SLOT_POWER = -0.5
_WALL_STEPS = {"slot_power": (-0.3, 0.25), "repeat": (0.2, -0.25)}  # from there to the candidates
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


def for_wall(
    settings: ObjectiveSettings, lines: Sparse, slots: Ints, open_orders: int | None
) -> ObjectiveSettings:
    """`settings` for a put wall, fitted by replaying `lines` on any `slots` [pods, slots]."""
    if open_orders is None:
        return settings
    window = fitted_window(lines, slots, open_orders)
    settings = dataclasses.replace(settings, open_orders=int(open_orders), window=window)
    if not settings.scattered:
        return settings
    riding = 1 - 1 / int(open_orders)
    return dataclasses.replace(
        settings,
        repeat=round(settings.repeat + _WALL_REPEAT * riding, 2),
        slot_power=round(settings.slot_power + _WALL_SLOT_POWER * riding, 2),
    )


def _candidates(settings: ObjectiveSettings) -> dict[str, tuple[float, ...]]:
    if settings.open_orders is None:
        return dict(_CANDIDATES)
    return {
        name: tuple(round(getattr(settings, name) + step, 2) for step in steps)
        for name, steps in _WALL_STEPS.items()
    }


def untried_settings(
    lines: Sparse, shelving: Shelving, open_orders: int | None
) -> ObjectiveSettings:
    """For a new plan from `lines` [orders, skus], before any trial."""
    settings = default_settings(lines, shelving.copies(np.ones(lines.shape[1])))
    settings = dataclasses.replace(settings, code_families=codes_are_related(lines))
    if open_orders is None:
        return settings
    demand = visit_counts(lines)
    by_rank = simple_plans(demand, shelving.copies(demand), shelving.shape, 0)["sales_rank"]
    return for_wall(settings, lines, by_rank, open_orders)


def choose_settings(
    lines: Sparse, shelving: Shelving, budget: PlanBudget, score: ReplayScore | None = None
) -> ObjectiveSettings:
    """The settings that replay best on `lines` [orders, skus], if `budget` allows trials.

    Each candidate is tried in a short search on the older four fifths, and replayed on the rest.
    The trials leave out the code families, which bear on all candidates alike. `score` judges them,
    by default on the visits of orders picked one by one.
    """
    score = score or ReplayScore(Goal(), lines)
    orders, skus = lines.shape
    slots = shelving.slots
    settings = untried_settings(lines, shelving, score.goal.open_orders)
    if not settings.scattered:
        return settings
    needed_seconds = _TRIALS * _TRIAL_SECONDS * (1 + slots / _TRIAL_SLOTS)
    if orders < _FEWEST_ORDERS or not budget.may_run("the choice of settings", needed_seconds):
        return settings
    cut = start_of_newest_fifth(lines)
    older = lines[:cut]
    on_newer = score.on(lines[cut:][:_MOST_REPLAYED])

    first_copies = settings.copies(older, shelving)
    pairs = affinity(older, settings, first_copies)
    quiet = dataclasses.replace(budget, progress=False)

    empty = Rules.of_empty(shelving.shape, serial_names(skus, 0))

    def problem_for(candidate: ObjectiveSettings) -> Storage:
        copies = candidate.copies(older, shelving)
        scope = Scope.of(empty, with_copies(empty.stock.slots, copies))
        return Storage(Pairs(rescaled(pairs, first_copies, copies), candidate.repeat), scope)

    # Compile first, so that every trial has the same time to search.
    once = dataclasses.replace(quiet, iterations=1, stop_early=False, searches=[], histories=[])
    once.search("compile", problem_for(settings), Annealing(), enough=1)
    seconds = quiet.seconds / _TRIALS
    enough = _TRIAL_ITERATIONS + slots // _SLOTS_PER_ITERATION

    def replayed(candidate: ObjectiveSettings) -> tuple[float, float]:
        trial = quiet.at_most(seconds).search("trial", problem_for(candidate), Annealing(), enough)
        return on_newer(trial.solution)

    least = replayed(settings)
    for setting, values in _candidates(settings).items():
        if setting == "slot_power" and not shelving.open.any():
            continue  # the user has set every SKU's slots
        for value in values:
            if not budget.allows(_TRIAL_SECONDS / 2):
                continue
            candidate = dataclasses.replace(settings, **{setting: value})  # type: ignore[arg-type]
            cost = replayed(candidate)
            if cost < least:
                settings = candidate
                least = cost
                break
    return settings
