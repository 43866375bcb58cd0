"""A set of moves, and whether held-out orders show it to be in vain."""

import dataclasses

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.evidence import FEWEST_ORDERS, Saving
from rmfs_gpu.planning.reslotting.groups import Group
from rmfs_gpu.planning.reslotting.measure import Measure
from rmfs_gpu.planning.reslotting.pod_moves import Trade, after_trades
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import orders_with_lines
from rmfs_gpu.warehouse.traffic import traffic


@dataclasses.dataclass(frozen=True)
class Proposal:
    """Slot moves and pod moves, with the layout that they lead to."""

    groups: list[Group]
    slots: Ints  # [pods, slots] after them all
    visits: Sparse  # [orders, pods] of the orders that it was made from
    trades: list[Trade]

    @property
    def moves(self) -> int:
        return sum(group.moves for group in self.groups)

    def with_needed_trades(self) -> "Proposal":
        """Without the pod moves that only save metres."""
        return dataclasses.replace(self, trades=[trade for trade in self.trades if trade.needed])


def _can_judge(newer: Sparse) -> bool:
    return orders_with_lines(newer) >= FEWEST_ORDERS


def slot_moves_in_vain(
    unmoved: Proposal, trial: Proposal, newer: Sparse, measure: Measure
) -> str | None:
    """A notice for the user, if what `trial` saves over `unmoved` could be chance, or nothing.

    `unmoved` only fills and mends, and `newer` [orders, skus] holds the held-out orders.
    """
    if trial.moves <= unmoved.moves:
        return None
    saving = Saving.of_costs(*(measure.replayed(newer, one.slots) for one in (unmoved, trial)))
    move = "further slot move" if unmoved.moves else "slot move"
    if not _can_judge(newer) or saving.low is None or saving.high is None:
        if saving.share > 0:
            return None
        return (
            f"no {move} is listed: the best that were found saved no {measure.unit} on the "
            "held-out orders, which are too few to be sure. holdout=0 lists them anyway"
        )
    if saving.low > 0:
        return None
    outcome = (
        f"saved {saving.share:z.1%} of {measure.unit} ({saving.low:z.1%} to {saving.high:z.1%}), "
        "which could be chance"
    )
    if saving.high < 0:
        outcome = (
            f"needed {-saving.share:.1%} more {measure.unit} ({-saving.high:.1%} to "
            f"{-saving.low:.1%}), so the older orders are a poor guide to the newer"
        )
    return (
        f"no {move} is worth making: on held-out orders the best that were found {outcome}. "
        "holdout=0 lists them anyway"
    )


def pod_moves_in_vain(
    trial: Proposal, newer: Sparse, placed: tuple[Floor, Ints] | None, measure: Measure
) -> str | None:
    """A notice for the user, if the trades of `trial` save no metres on `newer` [orders, skus].

    `placed` is the floor and each pod's location today.
    """
    needed = trial.with_needed_trades().trades
    if not (placed and len(trial.trades) > len(needed) and _can_judge(newer)):
        return None
    floor, location = placed
    visits = measure.visits(newer, trial.slots)
    before = traffic(visits, (floor, after_trades(location, needed))).travel
    after = traffic(visits, (floor, after_trades(location, trial.trades))).travel
    if before and after and after.robot_metres_per_order >= before.robot_metres_per_order:
        return (
            f"no {'further ' if needed else ''}pod move is worth making: on held-out orders the "
            "best that were found saved no metres. holdout=0 lists them anyway"
        )
    return None
