"""The objectives in the plainest Python, and their optima by enumeration.

Nothing here uses the package's own arithmetic.
"""

import itertools
from collections import Counter

import numpy as np
import scipy.sparse


def dense(matrix):
    return matrix.toarray() if scipy.sparse.issparse(matrix) else np.asarray(matrix, float)


def replenishment(problem, slots):
    correlation, total, placed = dense(problem.correlation), 0.0, Counter()
    for before, after in zip(problem.stock.tolist(), slots.tolist(), strict=True):
        assert all(old in (-1, new) for old, new in zip(before, after, strict=True))
        arrivals = [new for old, new in zip(before, after, strict=True) if old == -1 and new != -1]
        placed.update(arrivals)
        for sku in set(arrivals):
            total += sum(correlation[sku, other] / 2 for other in set(arrivals))
            total += sum(correlation[sku, other] for other in set(before) - {-1})
    assert placed == +Counter(dict(enumerate(problem.demand.tolist())))
    return total


def best_replenishment(problem):
    empty = problem.stock < 0
    items = [sku for sku, count in enumerate(problem.demand) for _ in range(count)]
    items += [-1] * (empty.sum() - len(items))
    best = -np.inf
    for arrangement in set(itertools.permutations(items)):
        slots = problem.stock.copy()
        slots[empty] = arrangement
        best = max(best, replenishment(problem, slots))
    return best


def pod_location(problem, at):
    assert len(set(at)) == len(at) == len(problem.heat)
    assert set(at) <= set(range(len(problem.distance)))
    loaded = sum(heat * problem.station_distance[at[pod]] for pod, heat in enumerate(problem.heat))
    pairs = itertools.permutations(range(len(at)), 2)
    empty = sum(problem.relevance[i, j] * problem.distance[at[i], at[j]] for i, j in pairs) / 2
    return problem.weights[0] * loaded + problem.weights[1] * empty


def best_pod_location(problem):
    places = itertools.permutations(range(len(problem.distance)), len(problem.heat))
    return min(pod_location(problem, at) for at in places)


def joint_cost(problem, visits, at):
    loads = [0] * (max(problem.aisle) + 1)
    for pod, count in visits.items():
        loads[problem.aisle[at[pod]]] += count
    cost = sum(count * problem.station_distance[at[pod]] for pod, count in visits.items())
    if max(loads) * len(loads) * problem.sigma <= sum(loads):
        return cost
    return np.inf if problem.hard_limit else cost + problem.delta * (max(loads) - min(loads))


def joint(problem, solution):
    slots, at = solution.slots.tolist(), solution.location.tolist()
    assert Counter(itertools.chain(*slots)) == +Counter(dict(enumerate(problem.slots_per_sku)))
    assert {len(pod) for pod in slots} == {problem.slots_per_pod}
    assert len(set(at)) == len(at) == len(slots)
    for order, pods in zip(problem.orders, solution.picks, strict=True):
        assert set(order) <= {sku for pod in pods for sku in slots[pod]}
    return joint_cost(problem, Counter(pod for pods in solution.picks for pod in set(pods)), at)


def best_joint(problem):
    items = [sku for sku, count in enumerate(problem.slots_per_sku) for _ in range(count)]
    width, best = problem.slots_per_pod, np.inf
    contents = {
        tuple(sorted(tuple(sorted(row[k : k + width])) for k in range(0, len(row), width)))
        for row in set(itertools.permutations(items))
    }
    for pods in contents:
        covers = [
            [chosen for chosen in subsets(len(pods)) if set(order) <= held(pods, chosen)]
            for order in problem.orders
        ]
        for stops in {tuple(sorted(itertools.chain(*c))) for c in itertools.product(*covers)}:
            for at in itertools.permutations(range(len(problem.aisle)), len(pods)):
                best = min(best, joint_cost(problem, Counter(stops), at))
    return best


def subsets(count):
    sizes = range(1, count + 1)
    return [chosen for size in sizes for chosen in itertools.combinations(range(count), size)]


def held(pods, chosen):
    return {sku for pod in chosen for sku in pods[pod]}


def greedy_pods(pods, order):
    """The pods that an order fetches, one at a time. Lines that no pod holds are left out."""
    remaining, fetched = set(order) & held(pods, range(len(pods))), []
    while remaining:
        offers = [len(remaining & set(pod)) for pod in pods]
        fetched.append(offers.index(max(offers)))
        remaining -= set(pods[fetched[-1]])
    return sorted(fetched)


def score(problem, solution):
    return globals()[problem.name](problem, solution)


def optimum(problem):
    return globals()[f"best_{problem.name}"](problem)
