"""Lower bounds on the makespan, after propositions 2 and 3 of Zhen et al."""

import numpy as np

from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu.problems.scheduling.batch import Batch
from rmfs_gpu.problems.scheduling.routes import MOST_EXACT, shortest_route


def proposition_2(batch: Batch) -> float:
    """The first arrival anywhere, plus an even share of the least possible work."""
    first = _first_arrival(batch, batch.robot_to_pod.min(0), batch.useful)
    return first + _least_work(batch, batch.wanted) / batch.stations


def lower_bound(batch: Batch) -> float:
    """Proposition 2 with each station's own first arrival, or the wait for the remotest SKU."""
    start = earliest_starts(batch)
    first = np.sort(start[batch.useful].min(0)[batch.quota[1] > 0])
    # The finish if the work is shared by the one, two, ... stations that can start first.
    shared = (first.cumsum() + _least_work(batch, batch.wanted)) / np.arange(1, len(first) + 1)
    holds = batch.stock[:, batch.wanted > 0] > 0
    sku_start = np.where(holds, start.min(1)[:, None], np.inf).min(0)
    remotest_sku = sku_start.max() + batch.handling_time + 1
    return float(max(proposition_2(batch), shared.min(), remotest_sku))


def earliest_starts(batch: Batch) -> Floats:
    """[pods, stations] the soonest that each visit can start.

    Travel times need not obey the triangle inequality, so detours count.
    """
    arrival = batch.robot_to_pod.min(0)[:, None] + batch.pod_to_station
    for _ in range(batch.stations - 1):
        onward = arrival[:, :, None] + batch.handling_time + 1 + batch.station_to_station
        before = arrival
        arrival = np.minimum(before, onward.min(1))
        if (arrival == before).all():
            break
    start: Floats = np.maximum(arrival, batch.station_ready)
    return start


def given_robots_and_visits(batch: Batch, robot: Ints, visited: Bools) -> float:
    """Proposition 3, LB(alpha, theta), for `robot` [pods] and `visited` [pods, stations]."""
    return _longest_tour(batch, batch.lift_times(robot), visited)


def given_clusters_and_robots(batch: Batch, cluster: Ints, robot: Ints) -> float:
    """Proposition 3, LB(psi, alpha), for `cluster` [orders] and `robot` [pods]."""
    first = _first_arrival(batch, batch.lift_times(robot), np.flatnonzero(robot >= 0))
    return first + _heaviest_cluster(batch, cluster)


def given_visits_and_clusters(batch: Batch, visited: Bools, cluster: Ints) -> float:
    """Proposition 3, LB(theta, psi), for `visited` [pods, stations] and `cluster` [orders]."""
    lifted = batch.robot_to_pod.min(0)
    first = _first_arrival(batch, lifted, np.flatnonzero(visited.any(1)))
    return max(_longest_tour(batch, lifted, visited), first + _heaviest_cluster(batch, cluster))


def _first_arrival(batch: Batch, lifted: Floats, pods: Ints) -> float:
    return float((lifted + batch.pod_to_station.min(1))[pods].min())


def _least_work(batch: Batch, units: Ints) -> float:
    """Each SKU is handled once: the paper's charge for each order line is too high."""
    return float(batch.work(slice(None), units).sum())


def _heaviest_cluster(batch: Batch, cluster: Ints) -> float:
    return max(_least_work(batch, batch.demand[cluster == one].sum(0)) for one in set(cluster))


def _longest_tour(batch: Batch, lifted: Floats, visited: Bools) -> float:
    """The makespan ends before pods return, and a stop may take one unit, not a whole order."""
    longest = 0.0
    for pod in np.flatnonzero(visited.any(1)):
        stops = np.flatnonzero(visited[pod])
        first = batch.pod_to_station[pod, stops]
        legs = batch.station_to_station[stops][:, stops]
        if len(stops) <= MOST_EXACT:
            travel = shortest_route(first, legs, np.zeros(len(stops)))[0]
        else:  # every stop but the first is entered by at least its shortest leg
            entering = np.where(np.eye(len(stops)), np.inf, legs).min(0)
            travel = entering.sum() + (first - entering).min()
        longest = max(longest, lifted[pod] + travel + len(stops) * (batch.handling_time + 1))
    return float(longest)
