"""The order in which one pod calls at its stations."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints

MOST_EXACT = 9  # stops; the table below doubles with each


def shortest_route(first: Floats, legs: Floats, back: Floats) -> tuple[float, Ints]:
    """The length of the shortest route, and its stops in order.

    Exact (Held and Karp) up to `MOST_EXACT` stops, and by nearest neighbour beyond.

    Args:
        first: [stops] travel from the start to each.
        legs: [stops, stops] travel between them.
        back: [stops] travel from each to the end.
    """
    count = len(first)
    if count > MOST_EXACT:
        route = nearest_route(first, legs)
        return float(first[route[0]] + legs[route[:-1], route[1:]].sum() + back[route[-1]]), route
    bit = 1 << np.arange(count)
    subsets = np.arange(1 << count)
    length = np.full((len(subsets), count), np.inf)  # through a subset, ending at one of its stops
    length[bit, np.arange(count)] = first
    for size in range(2, count + 1):
        layer = subsets[np.bitwise_count(subsets) == size, None]
        shortest = (length[layer ^ bit] + legs.T).min(2)
        length[layer[:, 0]] = np.where(layer & bit, shortest, np.inf)
    remaining = subsets[-1]
    onward = back
    stops = []
    while remaining:  # from the last stop backwards
        stop = int((length[remaining] + onward).argmin())
        stops.append(stop)
        remaining = remaining ^ bit[stop]
        onward = legs[:, stop]
    return float((length[-1] + back).min()), np.array(stops[::-1])


def nearest_route(first: Floats, legs: Floats) -> Ints:
    """The stops by nearest neighbour, from travel `first` [stops] and `legs` [stops, stops]."""
    onward = first
    route = []
    waiting = np.ones(len(first), bool)
    while waiting.any():
        stop = int(np.where(waiting, onward, np.inf).argmin())
        route.append(stop)
        waiting[stop] = False
        onward = legs[stop]
    return np.array(route)
