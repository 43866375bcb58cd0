"""The problems whose one kernel holds all operators: any size and option, and checkpoints."""

import jax
import numpy as np
import pytest
import truth
from cases import TINY
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from stand_ins import needs_compiler

import rmfs_gpu
from rmfs_gpu import Grouping, InputError, Joint, Scheduling, solve

pytestmark = [needs_compiler, pytest.mark.xdist_group("kernel spaces")]
KERNELS = {"grouping": "group_moves", "joint": "line_moves", "scheduling": "schedule_moves"}
BREEDING = rmfs_gpu.Memetic(population=3, generation_length=2, mutation=0.7)


def any_grouping(rng):
    skus, size = rng.integers(2, 40), rng.integers(2, 14)
    room = rng.integers(1, size + 1, skus) if rng.random() < 0.5 else None
    similarity = rng.normal(size=(skus, skus)) * (rng.random((skus, skus)) < rng.random())
    if room is not None:
        room[0] = size
        room = room[: np.searchsorted(room.cumsum(), skus) + rng.integers(1, 3)]
    return Grouping(similarity, int(size), room)


def any_joint(rng):
    pods, width = rng.integers(2, 12), rng.integers(1, 6)
    skus, locations = rng.integers(1, pods * width + 1), pods + rng.integers(4)
    copies = 1 + np.bincount(rng.integers(skus, size=pods * width - skus), minlength=skus)
    sizes = rng.integers(1, min(skus, 40) + 1, rng.integers(1, 30))
    orders = [rng.choice(skus, size, replace=False) for size in sizes]
    floor = rng.integers(9, size=locations), rng.integers(3, size=locations)
    return Joint(orders, copies, int(width), *floor, rng.random(), rng.choice([0, 0.25, 50]))


def any_scheduling(rng):
    orders, skus, pods, stations = rng.integers(1, [25, 12, 9, 5])
    demand = rng.integers(6, size=(orders, skus)) * (rng.random((orders, skus)) < 0.4)
    demand[np.arange(orders), rng.integers(skus, size=orders)] += 1
    stock = rng.multinomial(demand.sum(0) + rng.integers(5, size=skus), rng.dirichlet([0.5] * pods))
    travel = (
        rng.random(shape) * 30 for shape in [(pods, stations), (stations,) * 2, (pods + 1, pods)]
    )
    waits = {
        "station_ready": rng.random(stations) * 60,
        "orders_held": rng.integers(4, size=stations),
    }
    return Scheduling(demand, stock.T, rng.integers(1, 4, skus), *travel, rng.random() * 6, **waits)


@pytest.mark.parametrize("build", [any_grouping, any_joint, any_scheduling])
@settings(phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_every_best_solution_of_any_instance_is_feasible_and_estimated_truly(build, seed):
    problem, seen = build(np.random.default_rng(seed)), []
    solve(
        problem, BREEDING, iterations=6, callback=lambda p: seen.append((p.objective, p.solution()))
    )
    for estimate, solution in seen:
        assert truth.score(problem, solution) == pytest.approx(estimate, rel=1e-4, abs=1e-4)


def test_a_tight_aisle_limit_is_kept_whether_it_is_a_rule_or_only_dear():
    sizes = {"skus": 60, "pods": 40, "orders": 200, "aisles": 5, "sigma": 0.9}
    free = solve(Joint.generate(**sizes, delta=0), iterations=20)
    assert not free.details["aisle_limit_holds"]
    for limit in {"hard_limit": True}, {"delta": 100}:
        kept = solve(Joint.generate(**sizes, **limit), iterations=20)
        assert kept.details["aisle_limit_holds"]
        assert free.objective < kept.objective < 1.6 * free.objective


@pytest.mark.parametrize(
    "generate",
    [
        lambda size: Grouping.generate(skus=size),
        lambda size: Joint.generate(skus=size, pods=size // 2, aisles=3, orders=4 * size),
        lambda size: Scheduling.generate(orders=size, stations=size // 20, pods=size // 2),
    ],
    ids=KERNELS,
)
def test_a_new_size_compiles_nothing_alone_or_in_a_batch(generate):
    compiled = []

    def solved(*sizes):
        problems = [generate(size) for size in sizes]
        runs = rmfs_gpu.solve_many(problems, "annealing", iterations=2)
        return [solve(problems[0], "annealing", iterations=2), *(run.result for run in runs)]

    def listen(event, *_, **__):
        compiled.extend([event] * event.endswith("backend_compile_duration"))

    solved(40, 45)
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        results = solved(90, 61)
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    assert not compiled
    assert all(result.kernel in KERNELS.values() for result in results)


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernels_checkpoint_resumes_to_the_same_result_and_needs_the_kernel(name, tmp_path):
    problem, file = TINY[name](0), tmp_path / "a.npz"
    options = {"solver": BREEDING, "iterations": 9}
    unbroken = solve(problem, **options)
    solve(problem, **options, checkpoint=file, callback=lambda at: at.iteration == 3)
    with pytest.raises(InputError, match="it needs a kernel"):
        solve(problem, **options, checkpoint=file, backend="jax")
    resumed = solve(problem, **options, checkpoint=file)
    assert resumed.statistics == unbroken.statistics | {"resumed_at": 3}
    assert resumed.kernel == KERNELS[name]
    assert [point[1] for point in resumed.history] == [point[1] for point in unbroken.history]


@pytest.mark.xdist_group("grouping")
def test_a_checkpoint_of_array_code_goes_on_as_array_code(tmp_path):
    options = {"solver": "annealing", "iterations": 9, "checkpoint": tmp_path / "a.npz"}
    solve(TINY["grouping"](0), **options, backend="jax", callback=lambda at: at.iteration == 3)
    resumed = solve(TINY["grouping"](0), **options)
    assert resumed.statistics["resumed_at"] == 3
    assert resumed.kernel is None


def test_a_search_that_could_not_begin_says_so(rmfs):
    with pytest.warns(RuntimeWarning, match="the search could hardly begin"):
        solve(Joint.generate(), time_limit=1e-6)
    with pytest.warns(RuntimeWarning, match="2 of the 2 searches could hardly begin"):
        rmfs_gpu.solve_many(Joint.generate(), seeds=[0, 1], time_limit=1e-6)
    assert "could hardly begin" in rmfs("solve problem=joint time_limit=0.000001")[2]
