"""Where the pods of a plan stand."""

import numpy as np
import scipy.sparse

from rmfs_gpu.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.effort import Effort
from rmfs_gpu.problems.pod_location.model import PodLocation
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.traffic import fetched

_MOST_SEARCHED = 500  # pods; only these get a dense matrix of pairs
_SPARE = 0.15  # further locations that the search may use, as a share of the pods


def busiest_nearest(heat: Floats | Ints, floor: Floor) -> Ints:
    """Each pod's location, for the least loaded travel."""
    location = np.empty(len(heat), np.int64)
    nearest = np.argsort(floor.station_distance, kind="stable")
    location[np.argsort(-heat, kind="stable")] = nearest[: len(heat)]
    return location


def place_pods(visits: Sparse, weight: Floats, floor: Floor, effort: Effort) -> Ints:
    """The busiest pods go nearest, and a search then draws together those of the same orders.

    Its objective is the robot metres that are reported: a round trip for each visit, and, for an
    order of k pods in random sequence, k - 1 empty legs shared among its k (k - 1) / 2 pairs.
    """
    visits = fetched(visits)
    heat = weight @ visits
    location = busiest_nearest(heat, floor)
    pods = np.argsort(-heat, kind="stable")[:_MOST_SEARCHED]
    if len(pods) < 2 or not effort.allows():
        return location
    count = len(pods) + int(_SPARE * len(pods)) * (len(pods) == len(heat))
    places = np.argsort(floor.station_distance, kind="stable")[:count]
    share = 2 * weight / np.maximum(np.diff(visits.indptr), 1)
    busy = visits[:, pods]
    relevance = busy.T @ (scipy.sparse.diags_array(share) @ busy)
    near, distance = floor.station_distance[places], floor.distances(places)
    problem = PodLocation(heat[pods], relevance, near, distance, weights=(2, 1))
    start = np.arange(len(pods))
    found = effort.search("pod places", problem, Annealing(), 20 + len(pods) // 4, start)
    location[pods] = places[found.solution]
    return location
