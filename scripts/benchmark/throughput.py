"""Evaluations a second beside vectorised NumPy, and how a step grows with the instance."""

import time

import jax
import numpy as np

from rmfs_gpu import Grouping, Joint, PodLocation, Replenishment, Scheduling
from rmfs_gpu.api.devices import choose_backend

_POPULATION = 256


def seconds_each(call, at_least=0.5):
    """The median call, after a first one that may compile."""
    jax.block_until_ready(call())
    times = []
    while sum(times) < at_least or len(times) < 3:
        began = time.perf_counter()
        jax.block_until_ready(call())
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def _prepared(problem, size):
    space = problem.search_space()
    backend = choose_backend("jax", "cpu")
    starts = [start.individual for start in space.starts(np.random.default_rng(0), size)]
    people = jax.tree.map(lambda *leaves: np.stack(leaves), *starts)
    return space, backend.engine(space.operators), backend.put(people)


def _correlation(problem, space, slots):
    """On the same reduced tables, so that only the array library differs."""
    tables = space.operators.tables
    (one, other) = np.triu_indices(slots.shape[2], 1)
    pairs = tables.pairs.values
    beside = tables.beside.values
    rows = np.arange(slots.shape[1], dtype=np.int32)[:, None] * len(pairs)

    def costs():
        held = np.sort(slots, axis=2)
        held[:, :, 1:][held[:, :, 1:] == held[:, :, :-1]] = tables.blank
        together = pairs.take(held[:, :, one] * len(pairs) + held[:, :, other])
        return -together.sum((1, 2)) - beside.take(rows + held).sum((1, 2))

    return costs


def _distance(problem, space, at):
    """Only over the pairs of pods that are related, and each pair once."""
    travel = space.operators.travel
    one, other = np.nonzero(np.triu(travel.flow[0]))
    flow = travel.flow[0][one, other]
    distance = travel.distance[0]
    heat = travel.heat[:-1]

    def costs():
        legs = distance.take(at.take(one, 1) * len(distance) + at.take(other, 1))
        return legs @ flow + travel.near[at] @ heat

    return costs


def _workload(problem, space, ties):
    lines = space.operators.lines
    aisles = space.operators.aisles
    count = len(ties.cell)
    row = np.arange(count)[:, None]
    orders = len(problem.orders)
    width = len(aisles.aisle_start)

    def costs():
        fetched = np.zeros((count, lines.pods, orders), bool)
        fetched[row, ties.cell // lines.width, lines.order] = True
        visits = fetched.sum(2, dtype=np.int32)
        cells = (row * width + aisles.aisle[ties.location]).ravel()
        loads = np.bincount(cells, visits.ravel(), count * width).reshape(count, -1)
        uneven = loads.max(1) * problem.sigma > loads.mean(1)
        penalty = uneven * aisles.delta * np.ptp(loads, axis=1)
        return (visits * aisles.near[ties.location]).sum(1) + penalty

    return costs


def evaluations(options):
    yield "Objective", "Instance", "NumPy, a second", "Ours, a second", "Times faster"
    for name, problem, plain in (
        (
            "correlation",
            Replenishment.generate(skus=2000, pods=1000, slots_per_pod=7),
            _correlation,
        ),
        ("distance", PodLocation.generate(pods=416, locations=503, orders=9537), _distance),
        ("workload", Joint.generate(skus=500, pods=400, orders=1500), _workload),
    ):
        space, engine, people = _prepared(problem, _POPULATION)
        theirs = plain(problem, space, jax.tree.map(np.asarray, people))
        np.testing.assert_allclose(engine.evaluate(people), theirs(), rtol=1e-4)
        slow = seconds_each(theirs)
        fast = seconds_each(lambda e=engine, p=people: e.evaluate(p))
        rates = (f"{_POPULATION / seconds:,.0f}" for seconds in (slow, fast))
        yield name, repr(problem).strip("<>").partition(": ")[2], *rates, f"{slow / fast:.1f}"


def _rate(problem, operators, seconds):
    """Of the loop that dominates one individual's `improve`, counted from the shapes."""
    if isinstance(problem, PodLocation):  # products that make and update the table of costs
        travel = operators.travel
        ranks = travel.pods + int(operators.steps) * min(len(travel.near) // 16, 48)
        work = 2 * ranks * travel.pods * len((travel.axes or travel).near)
        return f"{work / seconds / 1e9:.0f} GFLOP/s"
    if isinstance(problem, Grouping):  # two passes over the similarity for each trade
        read = 2 * (int(operators.steps) + 1) * operators.pods.similarity.nbytes
    elif isinstance(problem, Replenishment):  # a row of the correlation for each slot
        read = (
            int(operators.cycle_steps)
            * problem.stock.size
            * operators.tables.pairs.values[0].nbytes
        )
    else:  # chains of small steps, bound by neither
        return ""
    return f"{read / seconds / 1e9:.1f} GB/s"


def steps(options):
    """One call of `improve`, on all cores, beside the machine's own rates."""
    populations = (1, 2, 8)
    block = np.ones((2048, 2048), np.float32)
    yield "Instance", *(f"ms, population {size}" for size in populations), "Best rate"
    for problem in (
        *(PodLocation.generate(pods=pods) for pods in (100, 400, 1200)),
        *(
            Replenishment.generate(skus=skus, pods=pods, slots_per_pod=8, empty_share=1)
            for skus, pods in ((500, 250), (2000, 250), (2000, 1000))
        ),
        *(Grouping.generate(skus=skus) for skus in (250, 1000)),
        *(Joint.generate(skus=pods, pods=pods, orders=4 * pods) for pods in (200, 800)),
        *(Scheduling.generate(group=group) for group in ("ISG3", "ISG5")),
    ):
        times = []
        for size in populations:
            space, engine, people = _prepared(problem, size)
            call = np.arange(size, dtype=np.uint32), people, np.full(size, space.cold, np.float32)
            times.append(seconds_each(lambda e=engine, c=call: e.improve(*c), 0.3))
        rate = _rate(problem, space.operators, min(np.divide(times, populations)))
        yield repr(problem).strip("<>"), *(f"{1000 * seconds:.1f}" for seconds in times), rate
    blanks = [""] * len(populations)
    large = np.ones(2**26, np.float32)
    product = 2 * 2048**3 / seconds_each(lambda: block @ block) / 1e9
    yield "This machine: a large matrix product", *blanks, f"{product:.0f} GFLOP/s"
    stream = 2 * large.nbytes / seconds_each(lambda: np.negative(large, out=large)) / 1e9
    yield "This machine: one core through memory", *blanks, f"{stream:.0f} GB/s"
