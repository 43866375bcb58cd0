"""A back end against the NumPy reference, on small instances of every problem."""

import time
from typing import Any

import jax
import numpy as np
import scipy.sparse

from rmfs_gpu.errors import InputError
from rmfs_gpu.problems.grouping.model import Grouping
from rmfs_gpu.problems.joint.model import Joint
from rmfs_gpu.problems.pod_location.model import PodLocation
from rmfs_gpu.problems.pod_visits.model import PodVisits, word_layout
from rmfs_gpu.problems.replenishment.discounted import DiscountedPairs
from rmfs_gpu.problems.replenishment.model import Replenishment
from rmfs_gpu.problems.scheduling.model import Scheduling
from rmfs_gpu.search.protocol import Backend, Population, Problem, SearchSpace

_INDIVIDUALS = 4
_TOLERANCE = 1e-4


def small_cases() -> dict[str, Problem[Any]]:
    dense = Replenishment.generate(skus=20, pods=9, slots_per_pod=5, empty_share=0.6)
    strong = scipy.sparse.csr_array(dense.correlation * (dense.correlation > 0.9))
    return {
        "replenishment": dense,
        "replenishment (sparse)": Replenishment(strong, dense.stock, dense.demand),
        "replenishment (auction)": _needing_teams(),
        "grouping": Grouping.generate(skus=14, group_size=4),
        "pod_location": PodLocation.generate(pods=11),
        "joint": Joint.generate(skus=12, pods=7, slots_per_pod=3, orders=40, aisles=3),
        "scheduling": Scheduling.generate(group="ISG2"),
        "pod contents": DiscountedPairs(strong, np.full(20, 2), (8, 5), repeat=0.5),
        "polish": _polish(copies=1),
        "polish (several slots a SKU)": _polish(copies=2),
    }


def _needing_teams() -> Replenishment:
    """With enough pods for a GPU to spread an individual over two blocks."""
    return Replenishment.generate(skus=60, pods=48, empty_share=1)


def _polish(copies: int) -> PodVisits:
    rng, skus, orders = np.random.default_rng(0), 20, 300
    lines = scipy.sparse.csr_array(rng.random((orders, skus)) < 0.15, dtype=np.float32)
    start = rng.permutation(np.repeat(np.arange(skus), copies)).reshape(-1, 5)
    weight = np.linspace(0.5, 1.5, word_layout(orders)[0])
    return PodVisits(lines, weight, orders, start, rng.integers(skus, size=(skus, 4)))


def check_backend(backend: Backend) -> dict[str, str | None]:
    """What is wrong with each case, or None."""
    return {name: _fault(backend, problem) for name, problem in small_cases().items()}


def check_further_device(backend: Backend) -> str | None:
    """One case, for a device beside one that has passed them all."""
    return _fault(backend, _needing_teams())


def evaluations_a_second(backend: Backend, problem: Problem[Any], seconds: float = 0.3) -> float:
    space = problem.search_space()
    size = max(backend.population(8, space.footprint), 1)
    engine, population = backend.engine(space.operators), _starts(backend, space, size)
    jax.block_until_ready(engine.evaluate(population))
    began, calls = time.perf_counter(), 0
    while (spent := time.perf_counter() - began) < seconds:
        jax.block_until_ready(engine.evaluate(population))
        calls += 1
    return calls * size / spent


def _starts(backend: Backend, space: SearchSpace[Any], size: int) -> Population:
    made = [start.individual for start in space.starts(np.random.default_rng(0), size)]
    return backend.put(jax.tree.map(lambda *leaves: np.stack(leaves), *made))


def _fault(backend: Backend, problem: Problem[Any]) -> str | None:
    space = problem.search_space()
    engine, populations = backend.engine(space.operators), [_starts(backend, space, _INDIVIDUALS)]
    # Where only evaluation has a kernel, compiling JAX's local search would delay every start.
    if backend.for_search(space.operators).kernel:
        keys = backend.put(np.arange(_INDIVIDUALS, dtype=np.uint32))
        frozen = backend.put(np.zeros(_INDIVIDUALS, np.float32))
        populations.append(engine.improve(keys, populations[0], frozen))
    costs = [np.asarray(engine.evaluate(population)) for population in populations]
    for population, cost in zip(jax.device_get(populations), costs, strict=True):
        for row in range(_INDIVIDUALS):
            solution = space.decode(jax.tree.map(lambda leaf, row=row: leaf[row], population))
            try:
                exact = problem.objective(solution)
            except InputError as error:
                return f"is made infeasible: {error}"
            if not np.isclose(found := space.objective(float(cost[row])), exact, rtol=_TOLERANCE):
                return f"scores {found:.7g}, where the reference has {exact:.7g}"
    if len(costs) == 2:
        worse = costs[1] > costs[0] + _TOLERANCE * np.abs(costs[0])
        if worse.any() or not (costs[1] < costs[0]).any():
            return "is not improved by the local search"
    return None
