"""Which SKUs share a pod, in a warehouse that starts empty."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings, affinity
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.planning.code_families import with_families
from rmfs_gpu.planning.contents_search import ContentsSearch, can_polish
from rmfs_gpu.planning.discounted_pairs import DiscountedPairs
from rmfs_gpu.problems.replenishment.greedy import random_fill
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.shelving import Shelving


def plan_contents(
    lines: Sparse,
    settings: ObjectiveSettings,
    shelving: Shelving,
    solver: Solver,
    budget: PlanBudget,
    max_orders: int,
    start: Ints | None = None,
) -> Ints:
    """The SKU in each slot [pods, slots], or -1.

    Args:
        lines: [orders, skus], oldest first.
        settings: The objective, and how spare slots are shared.
        shelving: The pods to fill.
        solver: For the search over affinities. The polish always anneals.
        budget: For both searches.
        max_orders: The length of the longest log that will be planned.
        start: [pods, slots] an earlier plan to carry on from, whose copies may differ.
    """
    copies = settings.copies(lines, shelving)
    if settings.code_families:
        lines = with_families(lines)
        max_orders = max_orders + len(copies)
    pairs = DiscountedPairs(
        affinity(lines, settings, copies), copies, shelving.shape, settings.repeat
    )
    initial = None if start is None else with_copies(start, copies)
    return ContentsSearch(pairs, lines, settings, max_orders).run(solver, budget, initial)


def sparing_the_polish(
    settings: ObjectiveSettings, shelving: Shelving, max_orders: int
) -> ObjectiveSettings:
    """`settings` without code families, if those would make the log too long to polish."""
    shape = shelving.shape
    longer = max_orders + len(shelving.fixed)
    if can_polish(shape, settings, max_orders) and not can_polish(shape, settings, longer):
        return dataclasses.replace(settings, code_families=False)
    return settings


def with_copies(slots: Ints, copies: Ints) -> Ints:
    """`slots` [pods, slots], changed as little as it takes to give each SKU its `copies` [skus]."""
    flat = slots.ravel().copy()
    by_sku = np.argsort(flat, kind="stable")
    sku = flat[by_sku]
    copy_number = np.arange(len(flat)) - np.searchsorted(sku, sku)
    flat[by_sku[copy_number >= copies[sku]]] = -1
    missing = copies - np.bincount(flat[flat >= 0], minlength=len(copies))
    free_slots = np.full(len(slots), slots.shape[1])
    return random_fill(np.random.default_rng(0), flat.reshape(slots.shape), free_slots, missing)
