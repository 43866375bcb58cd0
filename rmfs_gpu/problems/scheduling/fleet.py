"""Which pods to fetch when robots are few, and which robot fetches each."""

import numpy as np
import scipy.sparse
from scipy.optimize import linear_sum_assignment

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.deadline import seconds_left
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.packages import is_installed, lacking
from rmfs_gpu.problems.common.milp import Model, run_in_time

_PROOF_NODES = 2000  # a limit on nodes, where one on time would not repeat
_TOLERANCE = 1e-6  # HiGHS's bound may miss a whole number by rounding


class TooFewRobots(InputError):
    """The orders need more pods than there are robots.

    Args:
        need: The number of pods, as the message words it.
        robots: How many there are.
        order: Set if that order alone needs more, so that smaller batches cannot help.
    """

    def __init__(self, need: str, robots: int, order: int | None = None) -> None:
        super().__init__(need, robots, order)
        self.need = need
        self.robots = robots
        self.order = order

    def __str__(self) -> str:
        return self.naming(str(self.order))

    def naming(self, order: str) -> str:
        """The message, with `order` as the name of the order at fault."""
        if self.order is None:
            subject = "the orders need"
            advice = "take the orders in batches (rmfs schedule)"
        else:
            subject = f"order {order} alone needs"
            advice = "split the order"
        verb = "is" if self.robots == 1 else "are"
        return (
            f"too few robots: {subject} {self.need} pods, each on a robot of its own, and there "
            f"{verb} {self.robots:,}. Add robots, or {advice}"
        )


def greedy_cover(stock: Ints, wanted: Ints) -> Ints:
    """Few pods that together hold `wanted` [skus], which the whole `stock` [pods, skus] must."""
    held = scipy.sparse.coo_array(np.minimum(stock, wanted))
    short = wanted.copy()
    units = held.data.copy()
    chosen = []
    while short.any():
        share = np.minimum(units, short[held.col]) / np.maximum(short[held.col], 1)
        pod = int(np.bincount(held.row, share).argmax())
        chosen.append(pod)
        short = np.maximum(short - stock[pod], 0)
        units[held.row == pod] = 0
    spare = stock[chosen].sum(0) - wanted
    for pod in chosen[::-1]:  # drop those that the others have made needless
        if (stock[pod] <= spare).all():
            spare -= stock[pod]
            chosen.remove(pod)
    return np.array(chosen, np.int64)


def cover_within(stock: Ints, wanted: Ints, robots: int) -> Ints:
    """At most `robots` pods of `stock` [pods, skus] that together hold `wanted` [skus].

    An integer program is tried if the greedy cover is too large. Raises `TooFewRobots`.
    """
    greedy = greedy_cover(stock, wanted)
    if len(greedy) <= robots:
        return greedy
    if not is_installed("highspy"):
        raise TooFewRobots(f"{len(greedy):,} ({lacking('highspy', 'a search for fewer')})", robots)
    held = scipy.sparse.coo_array(np.minimum(stock, wanted))
    model = Model(maximise=False)
    fetched = model.variables(len(stock), cost=1)
    model.add(model.rows(len(wanted), least=wanted)[held.col], fetched[held.row], held.data)
    highs = model.highs()
    highs.setOptionValue("mip_max_nodes", _PROOF_NODES)
    highs.setOptionValue("objective_target", robots + 0.5)
    # Once the root shows that the robots cannot suffice, the exact count is not worth waiting for.
    highs.cbMipInterrupt.subscribe(
        lambda event: event.data_out.mip_dual_bound > robots + _TOLERANCE and event.interrupt()
    )
    run_in_time(highs)
    cover = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
    if len(cover) <= robots and (stock[cover].sum(0) >= wanted).all():
        return cover
    proven = int(np.ceil(max(highs.getInfo().mip_dual_bound, 0) - _TOLERANCE))
    in_time = " in the time" if seconds_left() < 0 else ""
    found = f"{len(greedy):,} (the fewest found{in_time})"
    need = f"at least {proven:,}" if proven > robots else found
    raise TooFewRobots(need, robots)


def cover_without(pod: int, stock: Ints, wanted: Ints, robots: int) -> Ints | None:
    """A `greedy_cover` that leaves out `pod`, or None if it finds none within `robots` pods."""
    others = stock * (np.arange(len(stock)) != pod)[:, None]
    if (others.sum(0) < wanted).any():
        return None
    cover = greedy_cover(others, wanted)
    return cover if len(cover) <= robots else None


def assign_robots(cost: Floats, pods: Ints) -> Ints:
    """[pods] robots at the least total `cost` [robots, pods], for the given pods; -1 otherwise."""
    robot = np.full(cost.shape[1], -1)
    chosen, column = linear_sum_assignment(cost[:, pods])
    robot[pods[column]] = chosen
    return robot
