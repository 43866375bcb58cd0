"""Where the pods of a plan stand."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.deadline import overdue, until_overdue
from rmfs_gpu.planning.affinity import start_of_newest_fifth
from rmfs_gpu.planning.aisle_limit import after_relief, is_within, shaken_into_limit
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.throughput import fleet_distance
from rmfs_gpu.problems.pod_location.model import PodLocation
from rmfs_gpu.search.by_width import ByWidth
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.traffic import empty_legs, fetched, traffic

_MOST_SEARCHED = 500  # pods; only these get a dense matrix of pairs
_SPARE = 0.15  # further locations that the search may use, as a share of the pods
# A search that may stop early runs a base number of iterations, and one more for every few pods.
_ITERATIONS = 15
_PODS_PER_ITERATION = 40
_TOLL_ROUNDS = 100
_TOLL_STEP = 0.1  # of the floor's depth, at first, for an aisle with twice its limit
_FEWEST_RECENT_VISITS = 1000  # the aisle loads of fewer are mostly chance


def busiest_nearest(heat: Floats | Ints, distance: Floats) -> Ints:
    """[pods] locations for the least loaded travel, by `heat` [pods] and `distance` [locations]."""
    location = np.empty(len(heat), np.int64)
    nearest = np.argsort(distance, kind="stable")
    location[np.argsort(-heat, kind="stable")] = nearest[: len(heat)]
    return location


def usable_locations(floor: Floor, pods: int, limits_aisles: bool) -> Ints:
    """Those that `place_pods` may choose: the nearest, or any to keep a limit on aisles."""
    nearest = np.argsort(floor.mean_distance, kind="stable")
    return nearest if limits_aisles else nearest[: max(pods, _searched_locations(pods))]


def place_pods(
    visits: Sparse,
    weight: Floats,
    floor: Floor,
    budget: PlanBudget | None,
    max_aisle_share: float | None = None,
    for_fleet: bool = False,
) -> Ints:
    """[pods] locations. The busiest go nearest, and a search draws together those of one order.

    Args:
        visits: [orders, pods] from a replay.
        weight: [orders] how much each counts.
        floor: The locations.
        budget: For the search, or None to leave it out.
        max_aisle_share: Of `visits`. It is met if a way is found, so the caller must check.
        for_fleet: Robots then serve all stations at once, so the pods of one order need no search.
    """
    heat = weight @ fetched(visits)
    distance = fleet_distance(heat, floor) if for_fleet else floor.mean_distance
    if max_aisle_share is not None:
        distance = distance + _aisle_tolls(heat, floor, distance, max_aisle_share)[floor.aisle]
    locations = [busiest_nearest(heat, distance)]
    if len(heat) > 1 and not for_fleet and budget is not None and budget.may_run("pod places"):
        problem, pods, places = placing_problem(visits, weight, floor, distance)
        enough = _ITERATIONS + len(pods) // _PODS_PER_ITERATION
        result = budget.search("pod places", problem, ByWidth(), enough, np.arange(len(pods)))
        locations.append(locations[0].copy())
        locations[-1][pods] = places[result.solution]
    if max_aisle_share is None:
        return locations[-1]
    return _best_within(locations, visits, floor, max_aisle_share)


def placing_problem(
    visits: Sparse, weight: Floats, floor: Floor, station_distance: Floats | None = None
) -> tuple[PodLocation, Ints, Ints]:
    """The problem over the busiest pods and the nearest locations, and the numbers of both.

    Its objective is the robot metres that are reported: loaded round trips, and empty legs.

    Args:
        visits: [orders, pods] from a replay.
        weight: [orders] how much each counts.
        floor: The locations.
        station_distance: [locations], in place of the floor's own.
    """
    if station_distance is None:
        station_distance = floor.mean_distance
    visits = fetched(visits)
    heat = weight @ visits
    pods = np.argsort(-heat, kind="stable")[:_MOST_SEARCHED]
    places = np.argsort(station_distance, kind="stable")[: _searched_locations(len(heat))]
    relevance = empty_legs(visits, weight, pods)
    distance = floor.distances(places)
    problem = PodLocation(heat[pods], relevance, station_distance[places], distance, weights=(2, 1))
    return problem, pods, places


def _searched_locations(pods: int) -> int:
    """If some pods are left out of the search, they take the next locations, and none is spare."""
    return _MOST_SEARCHED if pods > _MOST_SEARCHED else pods + int(_SPARE * pods)


def _aisle_tolls(heat: Floats, floor: Floor, distance: Floats, limit: float) -> Floats:
    """[aisles] metres to add, so that placing the busiest nearest comes close to the limit."""
    toll = np.zeros(len(floor.aisle_names))
    depth = np.ptp(floor.mean_distance) + 1
    tried = []
    for turn in until_overdue(range(_TOLL_ROUNDS)):
        location = busiest_nearest(heat, distance + toll[floor.aisle])
        load = np.bincount(floor.aisle[location], heat, len(toll)) / max(heat.sum(), 1)
        excess = load / limit - 1
        tried.append((excess.clip(0).sum(), toll))
        toll = np.maximum(toll + _TOLL_STEP * depth * excess / np.sqrt(1 + turn), 0)
    return min(tried, key=lambda pair: pair[0])[1]


def _best_within(locations: list[Ints], visits: Sparse, floor: Floor, limit: float) -> Ints:
    """The one with the fewest metres once overloaded aisles are relieved.

    Demand drifts, so the limit is sought for the newest fifth of the orders too, if there is time.
    """
    counts = visit_counts(visits)
    if not visits.nnz:
        return locations[-1]
    recent = visits[start_of_newest_fifth(visits) :]
    spans = [counts / visits.nnz]
    if recent.nnz >= _FEWEST_RECENT_VISITS and not overdue():
        spans.append(visit_counts(recent) / recent.nnz)
    shares = np.stack(spans)

    def score(location: Ints) -> tuple[bool, float]:
        travel = traffic(visits, (floor, location)).travel
        assert travel is not None
        return not is_within(counts, floor, location, limit), travel.robot_metres_per_order

    def relieved(location: Ints) -> Ints:
        """For all spans if that can be done, and then for the whole log, where it must be."""
        return after_relief(shares[:1], floor, after_relief(shares, floor, location, limit), limit)

    return shaken_into_limit(counts, floor, min(map(relieved, locations), key=score), limit)
