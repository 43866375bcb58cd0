"""The polish against plain Python: both its forms, at every width, and within limits."""

import dataclasses
import itertools

import jax
import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st
from kernel_cases import (
    CONCAVE,
    discounted,
    free,
    individuals_of,
    polish,
    population_of,
    score,
    uneven,
    with_rounds,
    within,
)
from stand_ins import EagerEmulator, backend_on, needs_compiler

from rmfs_gpu import solve
from rmfs_gpu.problems.storage.model import Storage
from rmfs_gpu.problems.storage.reference import Visits, ages_for
from rmfs_gpu.problems.storage.space import narrow_pods
from rmfs_gpu.warehouse.correlation import as_lines
from rmfs_gpu.warehouse.replay import serving_slots

EMULATED = backend_on(EagerEmulator(1))
COSTS = {
    "plain": {},
    "concave": {"pod_cost": CONCAVE},
    "weighted": {"pod_cost": CONCAVE, "pod_weight": np.array([0.5, 2])},
    "overloaded": {"overloads": True},
}


def swapped(slots, one, other):
    changed = slots.copy()
    changed.flat[[one, other]] = slots.flat[[other, one]]
    return changed


def searched(problem, temperature, rounds):
    """The space, and the individual after one call of the kernel."""
    space = problem.search_space()
    engine = EMULATED.engine(with_rounds(space.operators, rounds))
    after = engine.improve(np.uint32([7]), population_of(space, 1), np.float32([temperature]))
    return space, individuals_of(after)[0]


@pytest.mark.parametrize("backend", ["jax", "auto"])
@pytest.mark.parametrize("copies", [1, 2])
def test_polishing_counts_visits_truly_and_lowers_them(copies, backend):
    rng, families = np.random.default_rng(0), np.arange(24).reshape(6, 4)
    orders = [rng.choice(rng.choice(families), 3, replace=False) for _ in range(300)]
    start = rng.permutation(np.repeat(np.arange(24), copies)).reshape(-1, 4)
    visits = Visits(
        as_lines(orders, 24), np.linspace(0.5, 1.5, ages_for(300)), families.repeat(4, 0)
    )
    problem, seen = Storage(visits, free(start, 24)), []
    options = {"iterations": 20, "backend": backend, "callback": lambda p: seen.append(p.objective)}
    result = solve(problem, "annealing", **options)
    assert seen[-1] == pytest.approx(score(problem, result.solution), rel=1e-5)
    assert result.objective == pytest.approx(seen[-1], rel=1e-5)
    assert seen[-1] / 300 < 1.25 < 1.8 < seen[0] / 300


@needs_compiler
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("cost", COSTS)
def test_a_frozen_kernel_ends_where_no_swap_of_two_pods_gains(cost, seed):
    problem = polish(2, seed=seed, **COSTS[cost])
    space, individual = searched(problem, 0, rounds=30)
    slots = space.decode(individual)
    reached = score(problem, slots)
    assert reached < score(problem, problem.scope.start)
    for one, other in itertools.product(range(5), range(5, 10)):
        assert score(problem, swapped(slots, one, other)) >= reached - 1e-3


@pytest.mark.parametrize("cost", COSTS)
def test_the_array_code_scores_each_swap_as_a_recount_does(cost):
    problem = dataclasses.replace(polish(2, **COSTS[cost]), array_code=True)
    space, start = problem.search_space(), problem.scope.start
    orders, layout = jax.device_put(space.operators.orders), space.encode(start)
    held = layout.slots[:, None]
    (gains,) = np.asarray(orders.gains(np.array([[0], [1]]), held, orders.wanted[held], None))
    before = score(problem, start)
    assert float(orders.cost(layout)) == pytest.approx(before, rel=1e-5)
    assert problem.objective(start) == pytest.approx(before)
    assert (gains > -1e20).sum() >= 21
    for mine, theirs in np.argwhere(gains > -1e20):
        after = score(problem, swapped(start, mine, 5 + theirs))
        assert gains[mine, theirs] == pytest.approx(before - after, abs=1e-3)


@needs_compiler
@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_keeps_its_counts_and_the_cap_on_pods_of_any_widths(seed, copies):
    rng = np.random.default_rng(seed)
    widths = rng.permutation([1, 200, *rng.integers(1, 30, 5)])
    skus = widths.sum() // copies
    scope = uneven(skus, widths, most_moves=[9, 10_000][seed % 2])
    problem = within(
        polish(skus=skus, pod_cost=CONCAVE, pod_weight=1 + rng.random(7), overloads=seed > 1), scope
    )
    space, individual = searched(problem, 1, rounds=20)
    slots = space.decode(individual)
    assert 0 < scope.rules.moves(slots) <= scope.most_moves - individual.moves_left
    cost = jax.device_put(space.operators).evaluate(individual)
    assert cost == pytest.approx(score(problem, slots), rel=1e-5)


@needs_compiler
def test_the_kernels_arrays_follow_the_lines_and_not_the_slots_times_the_orders():
    def words(problem):
        space = problem.search_space()
        parts = space.operators, space.encode(problem.scope.start)
        return sum(np.size(leaf) for leaf in jax.tree.leaves(parts))

    few_orders, many_orders = (polish(pods=1000, orders=orders) for orders in (100, 5000))
    more_lines = many_orders.measure.lines.nnz - few_orders.measure.lines.nnz
    assert words(many_orders) - words(few_orders) == more_lines
    narrow, one_wide = (
        within(polish(skus=1000), uneven(1000, widths)) for widths in ([4] * 250, [200] + [4] * 200)
    )
    assert words(one_wide) <= words(narrow)


@pytest.mark.parametrize("backend", ["jax", "auto"])
def test_a_few_second_copies_are_polished_with_the_lines_that_they_have(backend):
    problem = polish(pods=21, skus=102, orders=200)
    assert np.bincount(problem.scope.start[problem.scope.start >= 0]).max() == 2
    result = solve(problem, "annealing", iterations=10, backend=backend)
    assert result.kernel != "copy_swaps"
    assert result.objective == pytest.approx(score(problem, result.solution))
    assert result.objective < 0.9 * score(problem, problem.scope.start)


@pytest.mark.parametrize("backend", ["jax", "auto"])
def test_one_wide_pod_is_left_out_of_the_search_over_affinities(backend):
    scope = uneven(20, widths=[3, 4, 4, 60, 4, 4, 4])
    pods, width = narrow_pods(scope)
    assert (pods.tolist(), width) == ([0, 1, 2, 4, 5, 6], 4)
    problem = within(discounted(), scope)
    slots = solve(problem, "annealing", iterations=10, backend=backend).solution
    assert (slots[3] == scope.start[3]).all()
    assert (slots != scope.start).any()
    assert scope.rules.moves(slots) <= scope.most_moves


@given(st.integers(0, 2**31))
def test_a_line_is_served_by_a_slot_of_a_pod_that_its_order_fetches(seed):
    rng = np.random.default_rng(seed)
    slots = rng.permutation(np.append(np.arange(14), rng.integers(-1, 14, 4))).reshape(6, 3)
    orders = [np.sort(rng.permutation(14)[: rng.integers(1, 7)]) for _ in range(12)]
    lines = as_lines(orders, 14)
    serving = serving_slots(lines, slots)
    assert (slots.flat[serving] == lines.indices).all()
    for order, own in zip(orders, np.split(serving, lines.indptr[1:-1]), strict=True):
        assert set(own // 3) == set(truth.greedy_pods(slots.tolist(), order))
