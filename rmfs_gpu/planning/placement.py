"""Where the pods of a plan stand."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.problems.pod_location.model import PodLocation
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.traffic import empty_legs, fetched

_MOST_SEARCHED = 500  # pods; only these get a dense matrix of pairs
_SPARE = 0.15  # further locations that the search may use, as a share of the pods


def busiest_nearest(heat: Floats | Ints, floor: Floor) -> Ints:
    """Each pod's location, for the least loaded travel."""
    location = np.empty(len(heat), np.int64)
    nearest = np.argsort(floor.station_distance, kind="stable")
    location[np.argsort(-heat, kind="stable")] = nearest[: len(heat)]
    return location


def place_pods(visits: Sparse, weight: Floats, floor: Floor, budget: PlanBudget) -> Ints:
    """The busiest pods go nearest, and a search then draws together those of the same orders."""
    location = busiest_nearest(weight @ fetched(visits), floor)
    if len(location) < 2 or not budget.allows():
        return location
    problem, pods, places = placing_problem(visits, weight, floor)
    start = np.arange(len(pods))
    found = budget.search("pod places", problem, Annealing(), 20 + len(pods) // 4, start)
    location[pods] = places[found.solution]
    return location


def placing_problem(visits: Sparse, weight: Floats, floor: Floor) -> tuple[PodLocation, Ints, Ints]:
    """Over the busiest pods and the nearest locations, which are returned with it.

    Its objective is the robot metres that are reported: loaded round trips, and empty legs.
    """
    visits = fetched(visits)
    heat = weight @ visits
    pods = np.argsort(-heat, kind="stable")[:_MOST_SEARCHED]
    count = len(pods) + int(_SPARE * len(pods)) * (len(pods) == len(heat))
    places = np.argsort(floor.station_distance, kind="stable")[:count]
    relevance = empty_legs(visits, weight, pods)
    near = floor.station_distance[places]
    distance = floor.distances(places)
    return PodLocation(heat[pods], relevance, near, distance, weights=(2, 1)), pods, places
