"""The order in which one pod calls at its stations."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints

MOST_EXACT = 9  # stops; the table below doubles with each


def shortest_route(first: Floats, legs: Floats, back: Floats) -> tuple[float, Ints]:
    """Its length and its stops, from the legs to, between and back from them.

    Exact (Held and Karp) up to `MOST_EXACT` stops, and by nearest neighbour beyond.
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
    left = subsets[-1]
    onward = back
    stops = []
    while left:
        stops.append(int((length[left] + onward).argmin()))
        left = left ^ bit[stops[-1]]
        onward = legs[:, stops[-1]]
    return float((length[-1] + back).min()), np.array(stops[::-1])


def nearest_route(first: Floats, legs: Floats) -> Ints:
    onward = first
    route = []
    waiting = np.ones(len(first), bool)
    while waiting.any():
        route.append(stop := int(np.where(waiting, onward, np.inf).argmin()))
        waiting[stop] = False
        onward = legs[stop]
    return np.array(route)
