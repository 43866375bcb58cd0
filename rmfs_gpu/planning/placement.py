"""Where the pods of a plan stand."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.problems.pod_location.model import PodLocation
from rmfs_gpu.search.by_width import ByWidth
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.traffic import empty_legs, fetched

_MOST_SEARCHED = 500  # pods; only these get a dense matrix of pairs
_SPARE = 0.15  # further locations that the search may use, as a share of the pods
# A search that may stop early runs a base number of iterations, and one more for every few pods.
_ITERATIONS = 20
_PODS_PER_ITERATION = 4


def busiest_nearest(heat: Floats | Ints, floor: Floor) -> Ints:
    """[pods] locations for the least loaded travel, where `heat` [pods] counts their visits."""
    location = np.empty(len(heat), np.int64)
    nearest = np.argsort(floor.station_distance, kind="stable")
    location[np.argsort(-heat, kind="stable")] = nearest[: len(heat)]
    return location


def place_pods(visits: Sparse, weight: Floats, floor: Floor, budget: PlanBudget) -> Ints:
    """[pods] locations, for `visits` [orders, pods] and each order's `weight` [orders].

    The busiest pods go nearest, and a search then draws together those of the same orders.
    """
    location = busiest_nearest(weight @ fetched(visits), floor)
    if len(location) < 2 or not budget.allows():
        return location
    problem, pods, places = placing_problem(visits, weight, floor)
    start = np.arange(len(pods))
    enough = _ITERATIONS + len(pods) // _PODS_PER_ITERATION
    result = budget.search("pod places", problem, ByWidth(), enough, start)
    location[pods] = places[result.solution]
    return location


def placing_problem(visits: Sparse, weight: Floats, floor: Floor) -> tuple[PodLocation, Ints, Ints]:
    """The problem over the busiest pods and the nearest locations, and the numbers of both.

    `visits` is [orders, pods], and `weight` [orders] is what each order counts.
    Its objective is the robot metres that are reported: loaded round trips, and empty legs.
    """
    visits = fetched(visits)
    heat = weight @ visits
    pods = np.argsort(-heat, kind="stable")[:_MOST_SEARCHED]
    count = len(pods)
    if len(pods) == len(heat):  # otherwise the next locations are taken by the pods left out
        count += int(_SPARE * len(pods))
    places = np.argsort(floor.station_distance, kind="stable")[:count]
    relevance = empty_legs(visits, weight, pods)
    station_distance = floor.station_distance[places]
    distance = floor.distances(places)
    problem = PodLocation(heat[pods], relevance, station_distance, distance, weights=(2, 1))
    return problem, pods, places
