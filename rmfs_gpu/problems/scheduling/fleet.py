"""Which pods to fetch when robots are few, and which robot fetches each."""

import numpy as np
import scipy.sparse
from scipy.optimize import linear_sum_assignment

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.common.milp import Model

_PROOF_NODES = 2000  # a limit on nodes, where one on time would not repeat


class TooFewRobots(InputError):
    """`order` is set if that order alone needs more, so that smaller batches cannot help."""

    def __init__(self, need: str, robots: int, order: int | None = None) -> None:
        super().__init__(need, robots, order)
        self.need = need
        self.robots = robots
        self.order = order

    def __str__(self) -> str:
        return self.naming(str(self.order))

    def naming(self, order: str) -> str:
        alone = self.order is not None
        return (
            f"too few robots: {f'order {order} alone needs' if alone else 'the orders need'} "
            f"{self.need} pods, each on a robot of its own, and there "
            f"{'is' if self.robots == 1 else 'are'} {self.robots:,}. Add robots, or "
            + ("split the order" if alone else "take the orders in batches (rmfs schedule)")
        )


def greedy_cover(stock: Ints, wanted: Ints) -> Ints:
    """Few pods that together hold the wanted units, which the whole stock must."""
    held = scipy.sparse.coo_array(np.minimum(stock, wanted))
    lacking = wanted.copy()
    units = held.data.copy()
    chosen = []
    while lacking.any():
        share = np.minimum(units, lacking[held.col]) / np.maximum(lacking[held.col], 1)
        chosen.append(pod := int(np.bincount(held.row, share).argmax()))
        lacking = np.maximum(lacking - stock[pod], 0)
        units[held.row == pod] = 0
    spare = stock[chosen].sum(0) - wanted
    for pod in chosen[::-1]:
        if (stock[pod] <= spare).all():
            spare -= stock[pod]
            chosen.remove(pod)
    return np.array(chosen, np.int64)


def cover_within(stock: Ints, wanted: Ints, robots: int) -> Ints:
    """Pods that hold the wanted units, no more than there are robots."""
    if len(greedy := greedy_cover(stock, wanted)) <= robots:
        return greedy
    held = scipy.sparse.coo_array(np.minimum(stock, wanted))
    model = Model(maximise=False)
    fetched = model.variables(len(stock), cost=1)
    model.add(model.rows(len(wanted), least=wanted)[held.col], fetched[held.row], held.data)
    highs = model.highs()
    highs.setOptionValue("mip_max_nodes", _PROOF_NODES)
    highs.setOptionValue("objective_target", robots + 0.5)
    # Once the root shows that the robots cannot suffice, the exact count is not worth waiting for.
    highs.cbMipInterrupt.subscribe(
        lambda event: event.data_out.mip_dual_bound > robots + 1e-6 and event.interrupt()
    )
    highs.run()
    found = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
    if len(found) <= robots and (stock[found].sum(0) >= wanted).all():
        return found
    proven = int(np.ceil(max(highs.getInfo().mip_dual_bound, 0) - 1e-6))
    need = f"at least {proven:,}" if proven > robots else f"{len(greedy):,} (the fewest found)"
    raise TooFewRobots(need, robots)


def cover_without(pod: int, stock: Ints, wanted: Ints, robots: int) -> Ints | None:
    others = stock * (np.arange(len(stock)) != pod)[:, None]
    if (others.sum(0) < wanted).any():
        return None
    return cover if len(cover := greedy_cover(others, wanted)) <= robots else None


def assign_robots(cost: Floats, pods: Ints) -> Ints:
    """[pods] robots at the least total `cost` [robots, pods], for the given pods; -1 otherwise."""
    robot = np.full(cost.shape[1], -1)
    chosen, column = linear_sum_assignment(cost[:, pods])
    robot[pods[column]] = chosen
    return robot
