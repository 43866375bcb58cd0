"""A proposal beside the warehouse as it stands, on replayed orders."""

import math

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.evidence import Comparison, Evidence, Milestone, PodLoads, Saving
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.reslotting.groups import Group, layouts
from rmfs_gpu.planning.reslotting.pod_moves import after_trades
from rmfs_gpu.planning.reslotting.proposals import Proposal
from rmfs_gpu.planning.wall_sizes import WallSizes
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import lines_for, orders_with_lines, replay
from rmfs_gpu.warehouse.traffic import traffic

MILESTONES = 16  # points on the curve of savings, each of which takes a replay


def evidence_for(
    trial: Proposal,
    unmoved: Proposal | None,
    stored: Ints,
    today: Ints,
    given: Sparse,
    held_out: bool,
    goal: Goal,
    placed: tuple[Floor, Ints] | None,
) -> Evidence:
    """What `trial` saves.

    Args:
        trial: The moves.
        unmoved: What fills and mending do alone, if that was searched for.
        stored: [pods, slots] the stock.
        today: What to compare with: `stored` itself, unless that holds nothing that is ordered.
        given: [orders, skus] to replay.
        held_out: Whether `trial` has not seen them.
        goal: How they are picked.
        placed: The floor and each pod's location today, if they are known.
    """
    replayed = lines_for(given, today)
    orders = orders_with_lines(replayed)
    before = replay(replayed, today, goal.open_orders)
    after = replay(replayed, trial.slots, goal.open_orders)

    def saving_with(slots: Ints) -> Saving:
        return Saving.between(before, replay(replayed, slots, goal.open_orders))

    size = max(math.ceil(len(trial.groups) / MILESTONES), 1)
    stages = [trial.groups[at : at + size] for at in range(0, len(trial.groups), size)]
    parts = [Group([chain for group in stage for chain in group.chains]) for stage in stages]
    made = np.cumsum([part.moves for part in parts]).tolist()
    curve = [
        Milestone(moves, saving_with(slots))
        for moves, slots in zip(made, layouts(stored, parts), strict=True)
    ]
    if unmoved and unmoved.groups and trial.moves > unmoved.moves:
        # The curve starts from what fills and mending do alone.
        saving = saving_with(unmoved.slots)
        better = [
            milestone
            for milestone in curve[:-1]
            if milestone.saving.share > saving.share and milestone.moves > unmoved.moves
        ]
        curve = [Milestone(unmoved.moves, saving), *better, curve[-1]]
    moved = None if placed is None else (placed[0], after_trades(placed[1], trial.trades))
    baseline = "current" if today is stored else "random"
    ways = {"plan": trial.slots, baseline: today}
    comparison = Comparison(
        held_out=held_out,
        planning_orders=trial.visits.shape[0],
        replayed_orders=given.shape[0],
        replayed_lines=int(given.nnz),
        unseen_sku_lines=int(given.nnz - replayed.nnz),
        traffic={"plan": traffic(after, moved, orders), baseline: traffic(before, placed, orders)},
        saving=Saving.between(before, after),
        curve=curve,
        goal=goal,
        wall_sizes=WallSizes.replayed(replayed, ways, goal.open_orders),
    )
    old_location = placed[1] if placed else None
    location = moved[1] if moved else None
    return Evidence(comparison, PodLoads.of(before, old_location), PodLoads.of(after, location))
