"""Small, awkward instances that between them take every path through the kernels."""

import dataclasses

import jax
import numpy as np
import scipy.sparse
import truth
from cases import TINY, symmetric

import rmfs_gpu
from rmfs_gpu.problems.storage.model import Storage
from rmfs_gpu.problems.storage.reference import Pairs, Scope, Visits, ages_for
from rmfs_gpu.problems.storage.rules import Overload, PodWeights, Rules
from rmfs_gpu.warehouse.correlation import as_lines
from rmfs_gpu.warehouse.stock import Stock, serial_names

WIDTH = 5  # of most cases, since each width is compiled anew
CONCAVE = 100 * (1 - np.linspace(1, 0, 40) ** 6)


def ragged(pods, width=WIDTH, sparse=False, seed=0):
    """Stored SKUs, repeats, spare slots, unequal room, a diagonal and both signs."""
    rng = np.random.default_rng([pods, seed])
    full = rng.integers(-1, 25, (pods, width))
    stock = np.where(rng.random(full.shape) < 0.7, -1, full)
    stock[0] = -1
    pairs = symmetric(rng, 25, -0.3) * (symmetric(rng, 25) > 0.8 * sparse) + np.diag(rng.random(25))
    pairs[pairs > 0.9] *= 9  # so uneven that the auction stays out
    demand = np.bincount(full[(stock < 0) & (full >= 0)], minlength=25)
    return rmfs_gpu.Replenishment(scipy.sparse.csr_array(pairs) if sparse else pairs, stock, demand)


def shuffled_slots(pods, skus, seed=0):
    """Two slots are empty, and SKUs take the others in turn."""
    slots = np.append(np.arange(pods * WIDTH - 2) % skus, [-1, -1])
    return np.random.default_rng(seed).permutation(slots).reshape(pods, WIDTH)


def free(slots, skus):
    return Scope.of(Rules.of_empty(slots.shape, serial_names(skus, 0)), slots)


def discounted(pods=13, skus=20):
    rng = np.random.default_rng(0)
    pairs = scipy.sparse.csr_array(symmetric(rng, skus) * (symmetric(rng, skus) > 0.5))
    return Storage(Pairs(pairs, repeat=0.4), free(shuffled_slots(pods, skus), skus))


def polish(pods=13, skus=None, pod_cost=None, seed=0, orders=120, pod_weight=None, overloads=False):
    rng, skus = np.random.default_rng(seed), skus or pods * WIDTH - 2
    baskets = [rng.integers(skus, size=rng.integers(1, 12)) for _ in range(orders)]
    weight, partners = np.linspace(0.5, 1.5, ages_for(orders)), rng.integers(skus, size=(skus, 3))
    overload = Overload(np.append(rng.integers(100, size=skus), 0), 230, 0.4) if overloads else None
    visits = Visits(as_lines(baskets, skus), weight, partners, pod_cost, pod_weight, overload)
    return Storage(visits, free(shuffled_slots(pods, skus, seed), skus))


def within(problem, scope):
    return dataclasses.replace(problem, scope=scope)


def uneven(skus, widths=(1, 3, 40, 2, 3, 3, 4), most_moves=12):
    """Pods of several widths, of which one is wider than a warp."""
    exists = np.arange(max(widths)) < np.array(widths)[:, None]
    slots = np.full(exists.shape, -1)
    slots[exists] = np.random.default_rng(0).permutation(np.arange(exists.sum()) % skus)
    stock = Stock.numbered(slots, serial_names(skus, 0), first=0)
    stock = dataclasses.replace(stock, slot_names=np.where(exists, stock.slot_names, None))
    rules = Rules.of(stock, {}, {}, [])
    return Scope(rules, slots, rules.fixed, most_moves)


def scope(pods=13, skus=20, most_moves=7, weighed=False):
    """Two sizes of slot, pins, and two groups that share no pod."""
    rng, slots = np.random.default_rng(1), shuffled_slots(pods, skus)
    stock = dataclasses.replace(
        Stock.numbered(slots, serial_names(skus, 0), first=0),
        size=rng.choice(np.array(["small", "small", "large", None]), slots.shape),
        pinned=rng.random(slots.shape) < 0.1,
    )
    meet = {(one, other) for pod in slots.tolist() for one in pod for other in pod}
    foe = next(sku for sku in range(skus) if (0, sku) not in meet)
    rules = Rules.of(stock, {}, {"0": "food", str(foe): "acid"}, [["food", "acid"]])
    if weighed:
        load = np.append(rng.integers(1, 9, skus), 0)
        weights = PodWeights(load, load[slots].sum(1) + 2, limit=1)
        rules = rules.with_weights(weights, np.zeros(slots.shape, bool))
    return Scope(rules, slots, rules.fixed, most_moves)


def wide(pods=13, seed=0, stored=True):
    """Diffuse, so that it has a table of gains; and like `ragged`, or one slot a SKU."""
    rng = np.random.default_rng(seed)
    width = max(WIDTH + 1, 80 // pods)
    if not stored:
        skus = pods * width
        stock = np.full((pods, width), -1)
        return rmfs_gpu.Replenishment(symmetric(rng, skus), stock, np.ones(skus, int))
    full = rng.integers(-1, 45, (pods, width))
    stock = np.where(rng.random(full.shape) < 0.93, -1, full)
    demand = np.bincount(full[(stock < 0) & (full >= 0)], minlength=45)
    return rmfs_gpu.Replenishment(symmetric(rng, 45, -0.3) + np.diag(rng.random(45)), stock, demand)


def rugged(pods=33, locations=36, seed=0, asymmetric=True):
    """Random distances, so that it gets a tabu search."""
    rng = np.random.default_rng(seed)
    flow = rng.random((pods, pods)) if asymmetric else symmetric(rng, pods)
    distance = rng.random((locations, locations)) if asymmetric else symmetric(rng, locations)
    return rmfs_gpu.PodLocation(rng.random(pods), flow, rng.random(locations), distance)


def joint(**settings):
    sizes = {"skus": 40, "pods": 70, "slots_per_pod": 3, "orders": 150, "aisles": 35}
    return rmfs_gpu.Joint.generate(**sizes | settings)


def waiting_stations():
    plain = vars(rmfs_gpu.Scheduling.generate(orders=40, stations=3, skus=30).batch)
    waits = {"station_ready": [45, 0, 30], "orders_held": [0, 3, 2]}
    names = ["demand", "stock", "sku_size", "pod_to_station", "station_to_station", "robot_to_pod"]
    return rmfs_gpu.Scheduling(*(plain[name] for name in names), **waits)


def backlog(stations, delay=None):
    free = rmfs_gpu.Sequencing.generate(orders=43, skus=30, pods=14, slots_per_pod=3)
    latest = None if delay is None else (np.arange(43) + delay) // stations
    return rmfs_gpu.Sequencing(free.orders, free.stock, 3, stations, latest=latest)


CASES = {
    "dense": lambda: ragged(13),
    "sparse": lambda: ragged(13, sparse=True),
    "pods wider than a warp": lambda: ragged(2, 37),
    "auction": lambda: rmfs_gpu.Replenishment.generate(skus=60, pods=44, empty_share=1),
    "table": wide,
    "table, one slot a SKU": lambda: wide(stored=False),
    "discounted": discounted,
    "capped pairs": lambda: within(discounted(), scope()),
    "weighed pairs": lambda: within(discounted(), scope(most_moves=60, weighed=True)),
    "polish": polish,
    "concave polish": lambda: polish(pod_cost=CONCAVE),
    "weighted polish": lambda: polish(pod_cost=CONCAVE, pod_weight=np.linspace(0.3, 2, 13)),
    "scattered polish": lambda: polish(skus=20),
    "capped polish": lambda: within(polish(skus=20), scope()),
    "weighed polish": lambda: within(polish(), scope(skus=63, most_moves=30, weighed=True)),
    "uneven polish": lambda: within(polish(skus=56), uneven(56)),
    "uneven, scattered polish": lambda: within(polish(skus=45), uneven(45)),
    "polish of rare copies": lambda: polish(pods=70, skus=300, orders=80),
    "signed groups": lambda: TINY["grouping"](0),
    "large, unequal groups": lambda: rmfs_gpu.Grouping(
        symmetric(np.random.default_rng(0), 50), 40, room=[40, 3, 9, 1, 12]
    ),
    "asymmetric": lambda: TINY["pod_location"](0),
    "rectilinear": lambda: rmfs_gpu.PodLocation.generate(pods=100),
    "tabu": rugged,
    "tabu, symmetric": lambda: rugged(17, 17, asymmetric=False),
    "penalised": joint,
    "balanced": lambda: joint(aisles=2, sigma=0.3, pods=14, orders=200, batch=25),
    "queues": lambda: rmfs_gpu.Scheduling.generate(orders=70, skus=20, robots=15, most_stops=3),
    "waiting stations": waiting_stations,
    "backlog": lambda: backlog(stations=5),
    "backlog, with delays capped": lambda: backlog(stations=1, delay=4),
}


def score(problem, solution):
    """In plain Python, after the problem's own check of the rules."""
    solution, measure = problem.checked(solution), getattr(problem, "measure", None)
    if isinstance(measure, Visits):
        weight = np.rint(255 * measure.weight / measure.weight.max()) * measure.weight.max() / 255
        counts, weight = np.zeros(len(solution)), weight[measure.age]
        for order, row in enumerate(measure.lines.toarray()):
            counts[truth.greedy_pods(solution.tolist(), np.flatnonzero(row))] += weight[order]
        if measure.pod_cost is not None:
            knots = np.linspace(0, weight.sum(), len(measure.pod_cost))
            counts = np.interp(counts, knots, measure.pod_cost)
        cost = counts.sum() if measure.pod_weight is None else counts @ measure.pod_weight
        share, most, price = measure.overload or (np.zeros(solution.max() + 2), 0, 0)
        return cost + sum(price * max(sum(share[pod]) - most, 0) for pod in solution)
    if isinstance(measure, Pairs):
        return sum(
            affinity * measure.repeat**earlier
            for (one, other), affinity in np.ndenumerate(np.triu(measure.affinity.toarray()))
            for earlier in range(sum(one in pod and other in pod for pod in solution.tolist()))
        )
    return truth.score(problem, solution)


def space_of(problem):
    return problem.kernel_space() or problem.search_space()


def with_rounds(operators, rounds):
    """With so many rounds in a call of the kernel, and at most one auction."""
    if hasattr(operators, "layout"):
        fewer = {"rounds": rounds // 2 or 1, "refills": 1}
        fewer = {name: np.int32(n) for name, n in fewer.items() if name in operators.instance}
        return dataclasses.replace(operators, instance=operators.instance | fewer)
    if hasattr(operators, "settings"):
        return dataclasses.replace(
            operators, settings=operators.settings._replace(tries=np.int32(rounds))
        )
    counts = {"kernel_rounds": rounds, "steps": rounds, "cycle_steps": 1}
    known = {name: count for name, count in counts.items() if getattr(operators, name, 0)}
    return dataclasses.replace(operators, **known)


def population_of(space, size):
    starts = space.starts(np.random.default_rng(0), size + 3)[3:]  # the first few are heuristics
    return jax.tree.map(lambda *leaves: np.stack(leaves), *(start.individual for start in starts))


def individuals_of(population):
    size = len(jax.tree.leaves(population)[0])
    return [jax.tree.map(lambda x, k=k: np.asarray(x)[k], population) for k in range(size)]
