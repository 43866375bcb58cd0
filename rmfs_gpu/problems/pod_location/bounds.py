"""Lower bounds on equation 7. Weights are multiplied in, and diagonals are 0."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from rmfs_gpu._utils.checks import Floats
from rmfs_gpu._utils.deadline import affordable

_MOST_ASSIGNED = 150_000  # pods times locations, up to which Gilmore-Lawler takes under 0.2 s
_SECONDS_A_PAIR = 3e-8  # of locations, for the sorted bound


def lower_bound(heat: Floats, flow: Floats, near: Floats, distance: Floats) -> float:
    """The better of the two bounds below, where both are cheap; with no time, loaded travel."""
    if not affordable(_SECONDS_A_PAIR * distance.size):
        return _least_loaded(heat, near)
    bound = sorted_bound(heat, flow, near, distance)
    if len(heat) * len(near) <= _MOST_ASSIGNED:
        return max(bound, gilmore_lawler(heat, flow, near, distance))
    return bound


def sorted_bound(heat: Floats, flow: Floats, near: Floats, distance: Floats) -> float:
    """The paper's: the largest flows on the shortest distances, for each term on its own.

    This is its first bound on empty travel. It takes the lesser of that and an unproven second,
    which can only be weaker.
    """
    flows = np.sort(flow[flow > 0])[::-1]
    lengths = distance[~np.eye(len(near), dtype=bool)]
    if len(flows) < len(lengths):
        lengths = np.partition(lengths, len(flows))[: len(flows)]
    return float(_least_loaded(heat, near) + flows @ np.sort(lengths) / 2)


def gilmore_lawler(heat: Floats, flow: Floats, near: Floats, distance: Floats) -> float:
    """Each pod's own flows on each location's shortest distances, then the best assignment."""
    others = len(heat) - 1
    flows = np.sort(flow, axis=1)[:, :0:-1]
    lengths = np.sort(distance, axis=1)[:, 1 : others + 1]
    cost = np.outer(heat, near) + flows @ lengths.T / 2
    return float(cost[linear_sum_assignment(cost)].sum())


def _least_loaded(heat: Floats, near: Floats) -> float:
    return float(np.sort(heat)[::-1] @ np.sort(near)[: len(heat)])
