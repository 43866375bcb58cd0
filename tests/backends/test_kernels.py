"""The kernels against plain Python: with real warps under the sanitizers, and on a real GPU."""

import jax
import numpy as np
import pytest
import truth
from cases import TINY, slow_if
from kernel_cases import CASES, individuals_of, population_of, score, space_of, with_rounds
from stand_ins import EagerEmulator, ThreadedDevice, backend_on, needs_compiler

import rmfs_gpu
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.backends.devices import find_gpus
from rmfs_gpu.search.alns import _rebuild
from rmfs_gpu.search.breeding import _child

THREAD, ADDRESS = "thread", "address,undefined"
POLISHES = [case for case in CASES if "polish" in case]
LONG_POLISHES = [
    case for case in POLISHES if case not in ("polish", "scattered polish", "uneven polish")
]
threads, addresses = (pytest.mark.xdist_group(f"{name} sanitizer") for name in (THREAD, ADDRESS))


def check(backend, case, individuals, rounds=3):
    """Scores, searches frozen and hot, and scores again. Returns the hot population."""
    problem = CASES[case]()
    space = space_of(problem)
    engine = backend.engine(with_rounds(space.operators, rounds))
    population = backend.put(population_of(space, individuals))

    def costs(population):
        found = np.asarray(engine.evaluate(population))
        for cost, individual in zip(found, individuals_of(population), strict=True):
            exact = score(problem, space.decode(individual))
            assert space.objective(cost) == pytest.approx(exact, rel=1e-4), "wrong score"
        return found

    before = costs(population)
    if backend.for_search(space.operators).kernel:
        keys = backend.put(np.arange(individuals, dtype=np.uint32))
        frozen, hot = (backend.put(np.full(individuals, t, np.float32)) for t in (0, 50))
        improved = engine.improve(keys, population, frozen)
        assert costs(improved).sum() < before.sum(), "no gain"
        population = engine.improve(keys + 1, population, hot)
        assert (costs(population) != costs(improved)).any()
        if space.of_kernel:
            both, choice = np.ones(2, np.float32), np.int32([0, len(space.operators.destroyers)])
            population = engine.each(_child, keys, population, improved, shared=(both,))
            population = engine.each(_rebuild, keys, population, hot, shared=(choice,))[0]
            costs(population)
    return jax.device_get(population)


@needs_compiler
@threads
@pytest.mark.parametrize("case", [slow_if(case == "polish of rare copies", case) for case in CASES])
def test_a_team_of_blocks_agrees_with_the_reference_and_has_no_race(case):
    device = ThreadedDevice(THREAD)
    check(backend_on(device), case, individuals=1)
    if case in ("dense", "polish", "rectilinear", "auction"):
        assert max(grid.team_blocks for grid in device.grids) == 2


@needs_compiler
@addresses
@pytest.mark.parametrize("case", [slow_if(case in LONG_POLISHES, case) for case in CASES])
def test_blocks_that_take_jobs_in_turn_agree_with_the_reference_and_stay_in_bounds(case):
    check(backend_on(ThreadedDevice(ADDRESS, block_warps=1)), case, individuals=3, rounds=2)


@needs_compiler
@threads
@pytest.mark.parametrize("case", ["auction", "rectilinear"])
def test_blocks_of_the_real_size(case):
    device = ThreadedDevice(THREAD, block_warps=8, blocks=1)
    check(backend_on(device), case, individuals=2, rounds=2)
    assert max(grid.block_warps for grid in device.grids) == 8


@needs_compiler
@pytest.mark.parametrize("case", CASES)
def test_the_size_of_a_team_changes_no_result(case):
    if space_of(CASES[case]()).of_kernel:
        pytest.skip("an individual has one warp")
    alone, shared = (check(backend_on(EagerEmulator(n)), case, 1, rounds=12) for n in (1, 2))
    np.testing.assert_equal(jax.tree.leaves(alone), jax.tree.leaves(shared))


@needs_compiler
@pytest.mark.parametrize(
    ("case", "sanitizer", "old", "new"),
    [
        pytest.param(*fault, marks=threads if fault[1] == THREAD else addresses)
        for fault in [
            ("dense", THREAD, "team.sync();  // the claims are settled", "__syncthreads();"),
            ("dense", THREAD, "__syncwarp();  // the affinities are looked up", ""),
            ("scattered polish", THREAD, "team.sync();  // the holders are known", ""),
            ("polish", THREAD, "__syncwarp();  // the next load may have the same orders", ""),
            ("rectilinear", THREAD, "team.sync();  // the table is up to date", ""),
            ("table", THREAD, "team.sync();  // the pairs have traded", ""),
            ("tabu", THREAD, "team.sync();  // the offers are in", ""),
            ("auction", THREAD, "team.sync();  // the bids are in", ""),
            ("penalised", THREAD, "__syncwarp();  // the moves are queued", ""),
            ("backlog", THREAD, "__syncwarp();  // the swaps are screened", ""),
            ("polish", ADDRESS, "lanes(given.orders)", "lanes(given.orders + 1)"),
            ("queues", None, "handling * handled[visit]", "handling"),
            ("asymmetric", None, "(term * stride + pod) * stride", "pod * stride"),
        ]
    ],
)
def test_a_removed_barrier_or_a_broken_index_is_caught(case, sanitizer, old, new):
    device = ThreadedDevice(sanitizer, edit=lambda source: source.replace(old, new))
    # ThreadSanitizer remembers few accesses to each word, so one run can miss a race.
    for _ in range(5 if sanitizer == THREAD else 1):
        try:
            check(backend_on(device), case, individuals=1)
        except Exception as error:
            if ("Sanitizer" if sanitizer else "wrong score") in str(error):
                return
    pytest.fail("the fault was not reported")


@pytest.mark.gpu
@pytest.mark.parametrize("individuals", [1, 3, 300])
@pytest.mark.parametrize("case", CASES)
def test_kernels_on_a_real_gpu(case, individuals):
    if not find_gpus():
        pytest.skip("no GPU")
    first, again = (check(choose_backend("cupy", "gpu"), case, individuals) for _ in range(2))
    np.testing.assert_equal(jax.tree.leaves(first), jax.tree.leaves(again))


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
