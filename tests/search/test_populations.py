"""Selection, recombination and the choice of solver."""

import itertools
import math
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import truth
from cases import TINY, symmetric
from hypothesis import given
from hypothesis import strategies as st
from kernel_cases import rugged

import rmfs_gpu
from rmfs_gpu import InputError, Memetic, solve
from rmfs_gpu._utils.outliers import tamed
from rmfs_gpu.api import auto_solver as auto
from rmfs_gpu.problems.common.slot_crossover import matching_pods
from rmfs_gpu.problems.joint.crossover import inherit_pods
from rmfs_gpu.problems.pod_location import space as pod_location_space
from rmfs_gpu.problems.replenishment.partition import PodPartitioner
from rmfs_gpu.search import cooling
from rmfs_gpu.search.by_width import ByWidth
from rmfs_gpu.search.resampling import resample

seeds = st.integers(0, 2**31)
NO_LIMIT = SimpleNamespace(seconds_left=math.inf, interrupted=threading.Event())
on_tiny_pod_location = pytest.mark.xdist_group("pod_location")
on_medium_replenishment = pytest.mark.xdist_group("medium replenishment")


def medium_replenishment():
    return rmfs_gpu.Replenishment.generate(skus=90, pods=40, empty_share=0.7)


@given(seeds, st.sampled_from([0.01, 3, 1000]))
def test_copies_are_within_one_of_their_weights_share(seed, spread):
    log_weight = np.random.default_rng(seed).normal(0, spread, 16).astype(np.float32)
    kept, after = map(np.asarray, jax.jit(resample)(np.uint32(seed), log_weight))
    weight = np.exp(log_weight.astype(float) - log_weight.max())
    if weight.sum() ** 2 / (weight**2).sum() > 0.6 * 16:
        np.testing.assert_equal((kept, after), (np.arange(16), log_weight))
    else:
        assert np.abs(np.bincount(kept, minlength=16) - 16 * weight / weight.sum()).max() < 1.001
        assert not after.any()


@given(seeds, st.integers(0, 30))
def test_pods_are_matched_one_to_one_and_a_renumbering_is_undone(seed, swaps):
    rng = np.random.default_rng(seed)
    renumbering = np.append(rng.permutation(9), [9, 10])  # the last two are padding
    counterpart = np.repeat(renumbering, 5)
    counterpart[45:] = 11
    for pair in rng.integers(45, size=(swaps, 2)):
        counterpart[pair] = counterpart[pair[::-1]]
    match = np.asarray(jax.jit(matching_pods)(counterpart.reshape(11, 5).astype(np.int32)))
    assert sorted(match[:9]) == list(range(9))
    assert match[9:].tolist() == [9, 10]
    if swaps <= 2:
        np.testing.assert_array_equal(renumbering[match], np.arange(11))


def test_a_joint_child_keeps_the_picks_of_both_parents():
    problem = rmfs_gpu.Joint.generate(skus=30, pods=16, slots_per_pod=4, orders=90)
    space = problem.search_space()
    mother, father = (start.individual for start in space.starts(np.random.default_rng(0), 2))
    cross = jax.jit(inherit_pods)

    def pods(cell):
        return {tuple(np.flatnonzero(cell // 4 == pod)) for pod in range(16)} - {()}

    whole = 0
    for key in np.arange(20, dtype=np.uint32):
        renumbered = (mother.cell + 8) % 64
        assert pods(np.asarray(cross(space.lines, key, mother.cell, renumbered))) == pods(
            mother.cell
        )
        child = np.asarray(cross(space.lines, key, mother.cell, father.cell))
        problem.checked(space.decode(mother._replace(cell=child)))
        whole += len(pods(child) & pods(father.cell))
    assert whole >= 20


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("empty", [False, True])
def test_a_pool_with_every_pod_is_recombined_into_the_optimum(seed, empty):
    problem = TINY["replenishment"](seed)
    if empty:
        correlation = symmetric(np.random.default_rng(seed), 5, -0.3)
        problem = rmfs_gpu.Replenishment(correlation, np.full((2, 3), -1), [2, 1, 1, 1, 0])
    space = problem.search_space()
    start = space.starts(np.random.default_rng(0), 1)[0].individual
    free = problem.reduced().free
    orders = sorted(set(itertools.permutations(start[free])))
    pool = np.repeat(start[None], len(orders), 0)
    pool[:, free] = orders
    made = [
        truth.score(problem, problem.checked(space.decode(one)))
        for one in space.partitioner.recombine(pool, NO_LIMIT)
    ]
    assert max(made) == pytest.approx(truth.optimum(problem))


@on_medium_replenishment
def test_partitioning_beats_all_that_its_pool_came_from_and_survives_a_stop(tmp_path):
    problem, solver, seen = medium_replenishment(), Memetic(population=8, partition=0.25), []
    unbroken = solve(problem, solver, iterations=24, callback=lambda p: seen.append(p.objective))
    assert unbroken.objective > seen[18]
    assert unbroken.objective == pytest.approx(truth.score(problem, unbroken.solution))
    for stop in 17, 18, 19:
        run = {"iterations": 24, "checkpoint": tmp_path / f"{stop}.npz"}
        solve(problem, solver, **run, callback=lambda p, stop=stop: p.iteration == stop)
        np.testing.assert_array_equal(solve(problem, solver, **run).solution, unbroken.solution)


@on_medium_replenishment
def test_an_interrupt_while_partitioning_resumes_to_the_same_solution(tmp_path, monkeypatch):
    run = {"problem": medium_replenishment(), "solver": Memetic(population=8), "iterations": 24}
    with monkeypatch.context() as patch:
        patch.setattr(PodPartitioner, "recombine", lambda _, __, monitor: monitor.interrupted.set())
        stopped = solve(**run, checkpoint=tmp_path / "a.npz")
    assert (stopped.stop_reason, stopped.iterations) == ("interrupted", 18)
    resumed = solve(**run, checkpoint=tmp_path / "a.npz")
    np.testing.assert_array_equal(resumed.solution, solve(**run).solution)


@on_medium_replenishment
def test_the_ga_cools_before_it_stalls(monkeypatch):
    step, cooled = rmfs_gpu.GA.step, []

    def noting_the_phase(solver, engine, state, phase):
        cooled.append(float(phase.share))
        return step(solver, engine, state, phase)

    monkeypatch.setattr(rmfs_gpu.GA, "step", noting_the_phase)
    result = solve(medium_replenishment(), rmfs_gpu.GA(population=8), stall=15)
    assert result.stop_reason == "stall"
    assert cooled[:15] == pytest.approx(np.arange(1, 16) / 15), "cold by the earliest stall"
    assert result.objective > 1.05 * result.history[0].objective


@pytest.mark.slow
def test_islands_share_their_pods_and_repeat():
    script = """if True:
        import rmfs_gpu as r
        problem = r.Replenishment.generate(skus=90, pods=40, empty_share=0.7)
        for _ in range(2):
            result = r.solve(problem, r.Memetic(population=8), iterations=24)
            print(result.statistics["islands"], result.objective)
    """
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    first, again = printed.splitlines()
    assert first == again
    assert first.startswith("2 ")


@on_medium_replenishment
def test_selection_copies_individuals_only_if_it_is_on(tmp_path):
    def distinct_individuals(selection):
        solver = Memetic(population=8, partition=0, selection=selection)
        file = tmp_path / f"{selection}.npz"
        solve(
            medium_replenishment(),
            solver,
            iterations=30,
            checkpoint=file,
            callback=lambda p: p.iteration == 9,
        )
        return len(np.unique(np.load(file)["state/population"][0], axis=0))

    assert distinct_individuals(50) < distinct_individuals(0) == 8


@pytest.mark.parametrize(
    "build",
    [
        lambda: Memetic(selection=-1),
        lambda: Memetic(partition=1),
        lambda: rmfs_gpu.GA(local_search=1.5),
        lambda: rmfs_gpu.ALNS(local_search=99),
    ],
)
def test_wrong_settings_are_named(build):
    with pytest.raises(InputError, match="solver.(selection|partition|local_search)"):
        build()


def test_only_values_above_a_wide_gap_are_tamed():
    heavy_tail = np.random.default_rng(0).lognormal(0, 1.5, 1000)
    assert tamed(heavy_tail) is heavy_tail
    assert tamed(np.array([*range(10), 1e6, -1e9])).tolist() == [*range(10), 9, -9]


def with_entry(matrix, value):
    changed = np.array(matrix, float)
    changed[1, 2] = changed[2, 1] = value
    return changed


def forbidding(name, value):
    """An instance with one entry at `value`, or as it was generated."""
    if name == "replenishment":
        plain = rmfs_gpu.Replenishment.generate(skus=60, pods=40, empty_share=0.7)
        correlation = with_entry(plain.correlation, -value) if value else plain.correlation
        return rmfs_gpu.Replenishment(correlation, plain.stock, plain.demand)
    if name == "grouping":
        similarity = rmfs_gpu.Grouping.generate(skus=22, group_size=4).similarity
        return rmfs_gpu.Grouping(with_entry(similarity, -value) if value else similarity, 4)
    plain = rmfs_gpu.PodLocation.generate(pods=30)
    distance = with_entry(plain.distance, value) if value else plain.distance
    return rmfs_gpu.PodLocation(
        plain.heat, plain.relevance, plain.station_distance, distance, plain.weights
    )


@pytest.mark.parametrize("value", [1e6, -1e6])
@pytest.mark.parametrize("name", ["replenishment", "grouping", "pod_location"])
def test_one_huge_entry_leaves_the_temperatures_as_they_were(name, value):
    def temperatures(value):
        space = forbidding(name, value).search_space()
        return space.objective(space.hot), space.objective(space.cold)

    if name == "pod_location":
        value = abs(value)
    assert temperatures(value) == pytest.approx(temperatures(0), rel=0.2)


@on_tiny_pod_location
def test_a_checkpoint_whose_costs_were_in_other_units_resumes_truly(tmp_path, monkeypatch):
    problem, seen = TINY["pod_location"](0), []
    run = {"iterations": 30, "checkpoint": tmp_path / "a.npz"}
    with monkeypatch.context() as patch:
        patch.setattr(pod_location_space, "tamed", lambda values: 30 * values)
        solve(problem, **run, callback=lambda p: p.iteration == 1)
    result = solve(problem, **run, callback=lambda p: seen.append((p.objective, p.solution())))
    for estimate, solution in seen:
        assert estimate == pytest.approx(truth.score(problem, solution), rel=1e-4)
    assert result.objective == pytest.approx(truth.optimum(problem))


@on_tiny_pod_location
def test_auto_goes_on_with_a_checkpoints_solver(tmp_path):
    run = {"problem": TINY["pod_location"](0), "iterations": 9, "checkpoint": tmp_path / "a.npz"}
    solve(**run, solver="annealing", callback=lambda p: p.iteration == 3)
    resumed = solve(**run)
    assert (resumed.solver, resumed.statistics["resumed_at"]) == ("annealing", 3)


def test_auto_anneals_only_one_chain_or_a_large_instance_on_a_cpu(monkeypatch):
    large = rmfs_gpu.PodLocation.generate(pods=400, orders=50)
    assert auto.auto_solver(TINY["grouping"](0), "auto", population=1) == "annealing"
    assert auto.auto_solver(rmfs_gpu.Grouping.generate(skus=200), "auto") == "memetic"
    monkeypatch.setattr(auto, "find_gpus", lambda: ["a GPU"])
    assert [auto.auto_solver(large, device) for device in ("cpu", "auto")] == [
        "annealing",
        "memetic",
    ]


@on_tiny_pod_location
@pytest.mark.parametrize(("population", "solver"), [(1, "annealing"), (None, "memetic")])
def test_a_plans_search_says_which_solver_its_width_chose(population, solver):
    chosen = ByWidth(population=population)
    assert solve(TINY["pod_location"](0), chosen, iterations=2).solver == solver


def test_a_stale_tabu_population_restarts_with_every_pod_kicked(monkeypatch):
    """A tabu search's temperature is the share of pods that it kicks."""
    kicks = []
    step = Memetic.step

    def noting_the_kick(solver, engine, state, phase):
        shares = cooling.temperature(state.temperatures, state.reheat_fraction, phase.share)
        kicks.append(np.asarray(shares))
        return step(solver, engine, state, phase)

    monkeypatch.setattr(Memetic, "step", noting_the_kick)
    solve(rugged(16, 16), Memetic(population=8), iterations=60)
    whole = [at for at, shares in enumerate(kicks) if shares.min() >= 1]
    assert len(whole) in (1, 2)  # 12 generations of 2 iterations gain nothing before each
    assert whole[0] >= 24
    assert np.delete(kicks, whole, 0).max() < 0.25
