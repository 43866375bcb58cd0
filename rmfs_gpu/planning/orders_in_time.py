"""How much of a log can be replayed as often as a plan needs, within its time limit."""

import numpy as np

from rmfs_gpu._utils.checks import Sparse
from rmfs_gpu._utils.deadline import seconds_left
from rmfs_gpu.planning.comparing import wall_sizes_seconds
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.warehouse.replay import newest, replay_seconds
from rmfs_gpu.warehouse.slots import share_slots

# Even with no search, the plan and the ways that it is compared with have to be replayed.
_WHOLE_REPLAYS = 4
_MOST_OVERRUN = 5.0  # seconds; a plan is rather that late than made from fewer orders
_KEPT_A_STEP = 0.8  # of the lines


def orders_in_time(lines: Sparse, slots: int, goal: Goal, notices: list[str]) -> Sparse:
    """All of `lines` [orders, skus], or the newest and a notice, for a warehouse of `slots`."""
    demand = visit_counts(lines)
    copies = share_slots(demand, slots) if slots > len(demand) else np.ones_like(demand)

    def seconds(kept: Sparse) -> float:
        whole = _WHOLE_REPLAYS * replay_seconds(kept, copies, goal.open_orders)
        return whole + wall_sizes_seconds(kept, copies)

    allowed = max(seconds_left(), 0) + _MOST_OVERRUN
    kept = lines
    while seconds(kept) > allowed:
        fewer = newest(kept, int(_KEPT_A_STEP * kept.nnz))
        if fewer.nnz == kept.nnz:
            break
        kept = fewer
    if kept is not lines:
        notices.append(
            f"only the newest {kept.shape[0]:,} of the {lines.shape[0]:,} orders are used, since "
            f"replaying all would take about {seconds(lines):,.0f} s; give a longer time_limit"
        )
    return kept
