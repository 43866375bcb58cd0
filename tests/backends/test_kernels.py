"""The kernels against plain Python: through the shim, under its sanitizers, and on a real GPU."""

import jax
import numpy as np
import pytest
import scipy.sparse
import truth
from cases import TINY, symmetric
from cupy_on_cpu import KernelFailure, shim_backend

import rmfs_gpu
from rmfs_gpu.devices import choose_backend, find_gpus
from rmfs_gpu.problems.pod_location import kernels as pod_kernels
from rmfs_gpu.problems.replenishment import kernels as slot_kernels

pytestmark = pytest.mark.xdist_group("kernels")


def ragged(pods, width, sparse=False):
    """Stored SKUs, repeats, spare slots, unequal room, a diagonal and both signs."""
    rng = np.random.default_rng(pods)
    full = rng.integers(-1, 25, (pods, width))
    stock = np.where(rng.random(full.shape) < 0.7, -1, full)
    stock[0] = -1
    pairs = symmetric(rng, 25, -0.3) * (symmetric(rng, 25) > 0.8 * sparse) + np.diag(rng.random(25))
    pairs[pairs > 0.9] *= 9  # so uneven that the auction, which is not a kernel, stays out
    demand = np.bincount(full[(stock < 0) & (full >= 0)], minlength=25)
    return rmfs_gpu.Replenishment(scipy.sparse.csr_array(pairs) if sparse else pairs, stock, demand)


def joint(**settings):
    sizes = {"skus": 40, "pods": 70, "slots_per_pod": 3, "orders": 150, "aisles": 35}
    return rmfs_gpu.Joint.generate(**sizes | settings)


CASES = {
    "dense": lambda: ragged(29, 5),
    "sparse": lambda: ragged(71, 3, sparse=True),
    "pods wider than a block": lambda: ragged(2, 70),
    "empty warehouse": lambda: rmfs_gpu.Replenishment.generate(skus=9, pods=4, empty_share=1),
    "signed groups": lambda: TINY["grouping"](0),
    "many SKUs": lambda: rmfs_gpu.Grouping.generate(skus=150, group_size=7),
    "asymmetric": lambda: TINY["pod_location"](0),
    "many pods": lambda: rmfs_gpu.PodLocation.generate(pods=70),
    "penalised": joint,
    "queues": lambda: rmfs_gpu.Scheduling.generate(orders=70, skus=20, robots=15),
    "waiting stations": lambda: TINY["scheduling"](0, station_ready=[30, 0]),
    "balanced": lambda: joint(aisles=2, sigma=0.3),
}


@pytest.fixture(autouse=True)
def short_launches(monkeypatch):
    monkeypatch.setattr(slot_kernels, "_ROUNDS", 3)
    monkeypatch.setattr(pod_kernels, "_MOST_ROUNDS", 30)


def check(backend, case, individuals=3):
    problem = CASES[case]()
    space, rng = problem.search_space(), np.random.default_rng(0)
    engine = backend.engine(space.operators)
    starts = [start.individual for start in space.starts(rng, individuals + 3)[3:]]
    population = backend.put(jax.tree.map(lambda *leaves: np.stack(leaves), *starts))

    def costs(population):
        found = np.asarray(engine.evaluate(population))
        for row, cost in enumerate(found):
            individual = jax.tree.map(lambda leaf, row=row: np.asarray(leaf)[row], population)
            exact = truth.score(problem, space.decode(individual))
            assert space.objective(cost) == pytest.approx(exact, rel=1e-4)
        return found

    before = costs(population)
    if engine.kernels.improve:
        keys = backend.put(rng.integers(2**32, size=individuals, dtype=np.uint32))
        frozen, hot = (backend.put(np.full(individuals, t, np.float32)) for t in (0, 1000))
        improved = engine.improve(keys, population, frozen)
        after = costs(improved)
        assert (after <= before + 1e-4).all()
        assert (after < before).any()
        np.testing.assert_array_equal(engine.improve(keys, population, frozen), improved)
        assert (costs(engine.improve(keys + 1, improved, hot)) > after).any()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("sanitizer", ["thread", "address,undefined"])
def test_kernels_agree_with_the_reference_and_are_clean(case, sanitizer):
    check(shim_backend(sanitizer), case)


@pytest.mark.parametrize("case", ["dense", "many pods", "penalised"])
def test_one_individual_in_a_block_of_the_real_size(case):
    check(shim_backend(threads=256), case, individuals=1)


@pytest.mark.parametrize("case", ["dense", "sparse", "asymmetric"])
def test_a_frozen_search_never_makes_a_losing_swap(case, monkeypatch):
    monkeypatch.setattr(slot_kernels, "_ROUNDS", 1)
    monkeypatch.setattr(pod_kernels, "_MOST_ROUNDS", 1)
    backend, space = shim_backend(threads=32), CASES[case]().search_space()
    engine = backend.engine(space.operators)
    starts = space.starts(np.random.default_rng(0), 6)
    population = backend.put(np.stack([start.individual for start in starts]))
    costs = [engine.evaluate(population)]
    for turn in range(12):
        keys = backend.put(np.arange(6, dtype=np.uint32) + 6 * turn)
        population = engine.improve(keys, population, backend.put(np.zeros(6, np.float32)))
        costs.append(engine.evaluate(population))
    assert (np.diff(costs, axis=0) <= 1e-4).all()
    assert (costs[-1] < costs[0]).any()


@pytest.mark.parametrize(
    ("case", "sanitizer", "old", "new"),
    [
        ("dense", "thread", "__syncthreads();  // the tile is loaded", ""),
        ("dense", "thread", "__syncthreads();  // the claims are settled", ""),
        ("dense", "thread", "__syncwarp();  // their flags are set", ""),
        ("many pods", "thread", "__syncthreads();  // the swap is made", ""),
        ("penalised", "thread", "__syncthreads();  // the loads are cleared", ""),
        ("queues", "thread", "__syncthreads();  // the picks are sorted", ""),
        ("dense", "address,undefined", "min(tile, pods - first_pod)", "tile"),
        (
            "many pods",
            None,
            "(term * (pods + 1) + pod) * (pods + 1);\n        const float* len",
            "pod * pods;\n        const float* len",
        ),
    ],
)
def test_a_removed_barrier_or_a_broken_index_is_caught(case, sanitizer, old, new):
    backend = shim_backend(sanitizer, edit=lambda source: source.replace(old, new))
    with pytest.raises(
        KernelFailure if sanitizer else AssertionError, match="Sanitizer" if sanitizer else None
    ):
        check(backend, case)


@pytest.mark.gpu
@pytest.mark.parametrize("individuals", [1, 3, 300])
@pytest.mark.parametrize("case", CASES)
def test_kernels_on_a_real_gpu(case, individuals):
    if not find_gpus():
        pytest.skip("no GPU")
    check(choose_backend("cupy", "gpu"), case, individuals)


@pytest.mark.gpu
@pytest.mark.parametrize("backend", ["jax", "cupy"])
@pytest.mark.parametrize("solver", ["ga", "memetic", "alns"])
@pytest.mark.parametrize("name", TINY)
def test_solves_on_a_real_gpu(name, solver, backend):
    if not find_gpus():
        pytest.skip("no GPU")
    problem = TINY[name](0)
    result = rmfs_gpu.solve(problem, solver, iterations=300, backend=backend, device="gpu")
    assert result.objective == pytest.approx(truth.optimum(problem))
