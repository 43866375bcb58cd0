"""Each operator keeps individuals feasible, and each solver clearly beats its own start."""

import jax
import numpy as np
import pytest
import truth
from cases import slow_if
from stand_ins import needs_compiler

import rmfs_gpu
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.problems.solvers import SOLVERS
from rmfs_gpu.search.alns import _rebuild
from rmfs_gpu.search.breeding import _child

MEDIUM = {
    "replenishment": lambda: rmfs_gpu.Replenishment.generate(skus=90, pods=40, empty_share=0.7),
    "grouping": lambda: rmfs_gpu.Grouping.generate(skus=43, group_size=5),
    "pod_location": lambda: rmfs_gpu.PodLocation.generate(pods=40),
    "joint": lambda: rmfs_gpu.Joint.generate(skus=30, pods=16, slots_per_pod=4, orders=90),
    "scheduling": lambda: rmfs_gpu.Scheduling.generate(orders=30, stations=3, skus=24, robots=9),
    "sequencing": lambda: rmfs_gpu.Sequencing.generate(
        orders=41, skus=30, pods=12, slots_per_pod=4, open_orders=3, stations=3
    ),
}
SIZE = 8
ALL_IN_A_KERNEL = ("grouping", "joint", "scheduling")  # their array code is only the fallback


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        slow_if(
            solver != "memetic" and name not in ALL_IN_A_KERNEL,
            name,
            solver,
            marks=[pytest.mark.xdist_group(f"medium {name}")],
        )
        for name in MEDIUM
        for solver in ("memetic", "ga", "alns")
    ],
)
def test_a_solver_clearly_beats_its_own_start(name, solver):
    problem = MEDIUM[name]()
    settings = SOLVERS[solver](population=SIZE)
    result = rmfs_gpu.solve(problem, settings, iterations=30)
    start = result.history[0].objective
    assert (result.objective - start) * (1 if problem.maximise else -1) > 0.01 * start
    assert result.objective == pytest.approx(truth.score(problem, result.solution))


@pytest.mark.parametrize(
    ("name", "in_kernel"),
    [slow_if(name != "pod_location", name, False) for name in MEDIUM]
    + [pytest.param(name, True, marks=needs_compiler) for name in ALL_IN_A_KERNEL],
)
def test_every_operator_keeps_a_whole_population_feasible(name, in_kernel):
    problem, rng = MEDIUM[name](), np.random.default_rng(0)
    backend = choose_backend(*(("cupy", "emulated") if in_kernel else ("jax", "cpu")))
    space = problem.kernel_space() if in_kernel else problem.search_space()
    engine = backend.engine(space.operators)
    starts = [start.individual for start in space.starts(rng, SIZE)]
    population = backend.put(jax.tree.map(lambda *leaves: np.stack(leaves), *starts))
    heat = backend.put(np.full(SIZE, 50 * space.hot, np.float32))
    destroyers, repairers = len(space.operators.destroyers), len(space.operators.repairers)

    def keys():
        return backend.put(rng.integers(2**32, size=SIZE, dtype=np.uint32))

    changes = []

    def check(changed):
        individuals = [jax.tree.map(lambda x, k=k: np.asarray(x)[k], changed) for k in range(SIZE)]
        for individual, cost in zip(individuals, engine.evaluate(changed), strict=True):
            exact = truth.score(problem, space.decode(individual))
            assert space.objective(float(cost)) == pytest.approx(exact, rel=1e-5)
        pairs = zip(jax.tree.leaves(changed), jax.tree.leaves(population), strict=True)
        changes.append(any((new != old).any() for new, old in pairs))
        return changed

    for rates in [(0, 1), (1, 0)] * 3:  # mutation first, since the starts may all be alike
        fathers = jax.tree.map(lambda leaf: leaf[::-1], population)
        rates = np.array(rates, np.float32)
        population = check(engine.each(_child, keys(), population, fathers, shared=(rates,)))
        population = check(engine.improve(keys(), population, heat))
    for destroyer in range(destroyers):
        for repairer in range(repairers):
            chosen = backend.put(np.array([destroyer, destroyers + repairer], np.int32))
            population = check(engine.each(_rebuild, keys(), population, heat, shared=(chosen,))[0])
    assert changes.count(False) <= in_kernel  # a kernel's rebuild keeps no move that loses
