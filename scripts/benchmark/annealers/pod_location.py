"""Swaps of two pods' locations. Spare locations hold pods that nobody fetches."""

import numpy as np

from annealers.chain import Chain, accepts, below, compiled

_NEIGHBOURS = 24
_MOST_IN_FLOAT64 = 200  # locations; beyond, float32 keeps the tables in the cache


def symmetric_form(problem, start):
    """Heat, station distance, flow and distance, all padded, and each pod's location.

    The cost is then heat times station distance, plus flow times distance for each pair once.
    """
    flow, distance = problem.relevance.astype(float), problem.distance.astype(float)
    if not (np.allclose(flow, flow.T) or np.allclose(distance, distance.T)):
        raise ValueError("the flows or the distances must be symmetric")
    spare = 0, len(distance) - len(flow)
    loaded, empty = problem.weights
    flow = np.pad(empty * (flow + flow.T) / 2, spare)
    distance = (distance + distance.T) / 2
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    at = np.append(start, np.setdiff1d(np.arange(len(distance)), start))
    return np.pad(loaded * problem.heat, spare), problem.station_distance, flow, distance, at


@compiled
def _swaps(tables, state, rng, temperature, count):
    heat, near, flow, neighbours, pods = tables
    at, pod_at, to_pod = state
    change = 0.0
    for _ in range(count):
        one = below(rng, pods)
        here = at[one]
        if neighbours.shape[1] and below(rng, 4):
            there = neighbours[here, below(rng, neighbours.shape[1])]
        else:
            there = below(rng, len(at))
        other = pod_at[there]
        if one == other:
            continue
        total = flow[0, 0]  # a zero of the tables' type, so that the loop is vectorised in it
        for pod in range(pods):
            total += (flow[one, pod] - flow[other, pod]) * (to_pod[there, pod] - to_pod[here, pod])
        rise = total + 2.0 * flow[one, other] * to_pod[here, other]
        rise += (heat[one] - heat[other]) * (near[there] - near[here])
        if accepts(rng, rise, temperature):
            at[one], at[other] = there, here
            pod_at[here], pod_at[there] = other, one
            for row in range(len(at)):
                to_pod[row, one], to_pod[row, other] = to_pod[row, other], to_pod[row, one]
            change += rise
    return change


class Swaps(Chain):
    """A move is scored by one vectorised pass over the two pods' flows."""

    neighbours = 0
    moves = staticmethod(_swaps)

    def __init__(self, problem, start):
        heat, near, flow, distance, at = symmetric_form(problem, start)
        kind = np.float64 if len(at) <= _MOST_IN_FLOAT64 else np.float32
        nearest = np.argsort(distance, axis=1)[:, 1 : 1 + self.neighbours].copy()
        self.pods = len(start)
        self.tables = heat, near, flow.astype(kind), nearest, self.pods
        self.state = at, np.argsort(at), np.ascontiguousarray(distance[:, at], kind)

    def solution(self, kept):
        return kept[0][: self.pods]


class NearSwaps(Swaps):
    """Most moves are to a location nearby, since few others are accepted on a large floor."""

    neighbours = _NEIGHBOURS
