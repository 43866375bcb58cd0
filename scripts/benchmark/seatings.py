"""The storage problems as permutations with compiled costs, for peers that bring only a search.

`x[seat]` is the thing in each seat. `cost(x)` is minimised. `offers(x, seats)` is what the thing
in each of those seats would cost in each of them, while all other things stay.
"""

import numba
import numpy as np

from rmfs_gpu import JointSolution


def ranks(values):
    """The permutation `x` for which `sorted(values)[x]` is `values`."""
    return np.argsort(np.argsort(values, kind="stable"))


class ReplenishmentSeating:
    """Seats are the empty slots, and things the copies in demand."""

    def __init__(self, problem, start):
        self.problem = problem
        self.empty = problem.stock < 0
        self.start = ranks(start[self.empty])
        self.sku = np.sort(start[self.empty])
        self.pod = np.nonzero(self.empty)[0]
        stored = problem.stock
        self.first = np.searchsorted(self.pod, np.arange(len(stored) + 1))
        self.pairs = np.pad(problem.correlation, (0, 1)).astype(np.float32)
        distinct = [np.unique(row[row >= 0]) for row in stored]
        self.beside = np.array([self.pairs[row].sum(0) for row in distinct])

    def cost(self, x):
        return -_correlation(self.sku[x], self.pod, self.first, self.pairs, self.beside)

    def offers(self, x, seats):
        return -_joining(self.sku[x], seats, self.pod, self.first, self.pairs, self.beside)

    def solution(self, x):
        slots = self.problem.stock.copy()
        slots[self.empty] = self.sku[x]
        return slots


@numba.njit(cache=True)
def _correlation(held, pod, first, pairs, beside):
    total = 0.0
    counted = np.ones(len(held), np.bool_)
    for seat, sku in enumerate(held):
        earned = beside[pod[seat], sku]
        for other in range(first[pod[seat]], seat):
            counted[seat] &= held[other] != sku
            earned += pairs[sku, held[other]] * counted[other]
        total += earned * counted[seat]
    return total


@numba.njit(cache=True)
def _joining(held, seats, pod, first, pairs, beside):
    loose = held[seats]
    earned = np.zeros((len(seats), len(seats)))
    held[seats] = -1
    for column, here in enumerate(pod[seats]):
        for row, sku in enumerate(loose):
            earned[row, column] = beside[here, sku]
            for other in held[first[here] : first[here + 1]]:
                if other == sku:
                    earned[row, column] = 0
                    break
                earned[row, column] += pairs[sku, other]
    return earned


class GroupingSeating:
    """Seats are the places in full groups. Each group takes its best member as the centroid."""

    def __init__(self, problem, start):
        self.similarity = problem.similarity
        self.size = problem.group_size
        self.start = np.argsort(start, kind="stable")

    def cost(self, x):
        return -_pulls(x.reshape(-1, self.size), self.similarity)[0]

    def offers(self, x, seats):
        return -_regrouped(x.reshape(-1, self.size), seats, self.similarity)

    def solution(self, x):
        centroids = _pulls(x.reshape(-1, self.size), self.similarity)[1]
        return np.repeat(centroids, self.size)[np.argsort(x)]


@numba.njit(cache=True)
def _pulls(groups, similarity):
    total = 0.0
    centroids = np.zeros(len(groups), np.int64)
    for number, group in enumerate(groups):
        best = -np.inf
        for centroid in group:
            pull = 0.0
            for member in group:
                pull += similarity[member, centroid]
            if pull > best:
                best = pull
                centroids[number] = centroid
        total += best
    return total, centroids


@numba.njit(cache=True)
def _regrouped(groups, seats, similarity):
    earned = np.zeros((len(seats), len(seats)))
    size = groups.shape[1]
    for column, seat in enumerate(seats):
        trials = np.empty((len(seats), size), groups.dtype)
        trials[:] = groups[seat // size]
        trials[:, seat % size] = groups.ravel()[seats]
        for row in range(len(seats)):
            earned[row, column] = _pulls(trials[row : row + 1], similarity)[0]
    return earned


class PodLocationSeating:
    """Seats are locations. Spare ones hold pods that nobody fetches."""

    def __init__(self, problem, start):
        self.pods = len(problem.heat)
        locations = len(problem.distance)
        self.start = np.argsort(np.append(start, np.setdiff1d(np.arange(locations), start)))
        spare = (0, locations - self.pods)
        (loaded, empty) = problem.weights
        self.heat = np.pad(loaded * problem.heat, spare)
        self.near = problem.station_distance
        self.flow = np.pad(empty * problem.relevance, spare).astype(np.float32)
        np.fill_diagonal(self.flow, 0)
        self.distance = problem.distance.astype(np.float32)
        self.links = np.nonzero(np.triu(self.flow))
        self.weights = self.flow[self.links]

    def cost(self, x):
        return _travel(x, self.heat, self.near, *self.links, self.weights, self.distance)

    def offers(self, x, seats):
        flow = self.flow[x[seats]][:, x]
        flow[:, seats] = 0
        return flow @ self.distance[seats].T + np.outer(self.heat[x[seats]], self.near[seats])

    def solution(self, x):
        return np.argsort(x)[: self.pods]


@numba.njit(cache=True, fastmath=True)
def _travel(x, heat, near, one, other, weights, distance):
    at = np.empty_like(x)
    total = 0.0
    for location, pod in enumerate(x):
        at[pod] = location
        total += heat[pod] * near[location]
    for link, weight in enumerate(weights):
        total += weight * distance[at[one[link]], at[other[link]]]
    return total


class JointSeating:
    """Seats are slots. Orders cover their lines greedily, and the busiest pods stand nearest."""

    def __init__(self, problem, start):
        self.problem = problem
        self.width = problem.slots_per_pod
        self.start = ranks(start.slots.ravel())
        self.sku = np.sort(start.slots, axis=None)
        self.nearest = np.argsort(problem.station_distance, kind="stable")[: len(start.slots)]
        self.first_copy = np.append(0, problem.slots_per_sku.cumsum())
        self.lines = np.concatenate(problem.orders)
        self.first_line = np.cumsum([0, *map(len, problem.orders)])
        orders = np.repeat(np.arange(len(problem.orders)), np.diff(self.first_line))
        wanted = np.zeros((len(problem.orders), len(problem.slots_per_sku)), np.float32)
        wanted[orders, self.lines] = 1
        self.together = wanted.T @ wanted
        self.together /= np.sqrt(np.outer(problem.slots_per_sku, problem.slots_per_sku))
        np.fill_diagonal(self.together, -self.together.max())

    def cost(self, x):
        problem = self.problem
        visits = -np.sort(-self._served(x)[1])
        loads = np.bincount(problem.aisle[self.nearest], visits, problem.aisle.max() + 1)
        uneven = loads.max() * problem.sigma > loads.mean()
        travel = visits @ problem.station_distance[self.nearest]
        return travel + uneven * problem.delta * np.ptp(loads)

    def offers(self, x, seats):
        mates = self.sku[x].reshape(-1, self.width)[seats // self.width]
        others = np.arange(self.width) != seats[:, None] % self.width
        return -(self.together[self.sku[x[seats]]][:, mates] * others).sum(2)

    def solution(self, x):
        pod, visits = self._served(x)
        picks = [np.unique(pods) for pods in np.split(pod, self.first_line[1:-1])]
        slots = self.sku[x].reshape(-1, self.width)
        return JointSolution(slots, self.nearest[ranks(-visits)], picks)

    def _served(self, x):
        return _cover(x, self.width, self.first_copy, self.lines, self.first_line)


@numba.njit(cache=True)
def _cover(x, width, first_copy, lines, first_line):
    """The pod that serves each line, and each pod's visits."""
    home = np.empty_like(x)
    for seat, copy in enumerate(x):
        home[copy] = seat // width
    served = np.full(len(lines), -1)
    visits = np.zeros(len(x) // width, np.int64)
    offer = np.zeros_like(visits)
    for order in range(len(first_line) - 1):
        mine = range(first_line[order], first_line[order + 1])
        while True:
            best = -1
            most = 0
            for line in mine:
                if served[line] < 0:
                    for pod in home[first_copy[lines[line]] : first_copy[lines[line] + 1]]:
                        offer[pod] += 1
                        if offer[pod] > most or (offer[pod] == most and pod < best):
                            best = pod
                            most = offer[pod]
            if best < 0:
                break
            visits[best] += 1
            for line in mine:
                if served[line] < 0:
                    for pod in home[first_copy[lines[line]] : first_copy[lines[line] + 1]]:
                        offer[pod] = 0
                        if pod == best:
                            served[line] = best
    return served, visits
